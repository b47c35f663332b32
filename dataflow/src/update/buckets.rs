//! What a batch does to the rows in the sketch's buckets.
//!
//! A join changes by the sum, over its edges, of the matches in which that edge is a changed one, the earlier edges are
//! in the graph after the batch, and the later ones in the graph before it. An edge that only ends in a leaf counts by
//! its degree.

use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::revision::Entry;
use cegstat_stats::internal::sketch::Sketch;
use cegstat_stats::{JoinEdge, Label};
use cegstat_store::{Edge, EdgeChange, Manifest, Share, VertexId, times_in};
use foldhash::HashMap;

/// The vertices of a join's variables. The sketch splits by the first.
type Row = [Option<VertexId>; 4];

/// An edge of a join, and whether it is matched in the graph after the batch.
type Open = (JoinEdge, bool);

struct Versions<'a> {
    before: &'a Share,
    /// The neighbours that each list gains and loses.
    changes: HashMap<(VertexId, Port), Vec<(VertexId, i128)>>,
}

impl Versions<'_> {
    /// Hands `take` the root of each way to match `open` from `row`, with its number of rows.
    fn extend(&self, row: Row, open: &[Open], rows: i128, take: &mut impl FnMut(VertexId, i128)) {
        let vertex = |var| row[usize::from(var)];
        let is_leaf = |var| var != 0 && open.iter().filter(|(edge, _)| edge.touches(var)).count() == 1;
        // The edge, its end that is placed, and whether its neighbours must be gone through one by one.
        let choice = |(at, (edge, _)): (usize, &Open)| {
            let from = [edge.src, edge.dst].into_iter().find(|&var| vertex(var).is_some())?;
            Some((vertex(edge.other(from)).is_none() && !is_leaf(edge.other(from)), at, from))
        };
        let Some((is_listed, at, from)) = open.iter().enumerate().filter_map(choice).min() else {
            return row[0].into_iter().for_each(|root| take(root, rows));
        };
        let (edge, is_after) = open[at];
        let list = (vertex(from).unwrap_or_default(), edge.port_at(from));
        let stored = self.before.vertex(list.0).neighbours(list.1);
        let changes = self.changes.get(&list).filter(|_| is_after).map_or(&[][..], Vec::as_slice);
        let rest = [&open[..at], &open[at + 1..]].concat();
        let to = edge.other(from);
        if is_listed {
            for (neighbour, sign) in stored.iter().map(|&neighbour| (neighbour, 1)).chain(changes.iter().copied()) {
                let mut row = row;
                row[usize::from(to)] = Some(neighbour);
                self.extend(row, &rest, rows * sign, take);
            }
            return;
        }
        let gained: i128 =
            changes.iter().filter(|change| vertex(to).is_none_or(|to| to == change.0)).map(|change| change.1).sum();
        let matches = vertex(to).map_or(stored.len(), |to| times_in(stored, to)) as i128 + gained;
        if matches != 0 {
            self.extend(row, &rest, rows * matches, take);
        }
    }
}

/// `before` is the whole graph before `changes`, and `manifest` has all their labels.
pub(super) fn differences(
    sketch: &Sketch,
    before: &Share,
    manifest: &Manifest,
    changes: &[EdgeChange],
    bucket: impl Fn(VertexId) -> u8,
) -> Vec<(Entry, i128)> {
    let mut versions = Versions { before, changes: HashMap::default() };
    let mut by_label: HashMap<Label, Vec<(Edge, i128)>> = HashMap::default();
    for &(edge, is_added) in changes {
        let sign = if is_added { 1 } else { -1 };
        by_label.entry(edge.label).or_default().push((edge, sign));
        for (vertex, half) in edge.halves(manifest.is_vertex_label(edge.label)) {
            versions.changes.entry((vertex, half.port())).or_default().push((half.neighbour(), sign));
        }
    }
    let mut buckets: HashMap<VertexId, u8> = HashMap::default();
    let mut entries = Vec::new();
    for (number, join) in (0..).zip(sketch.counts.keys().map(|rooted| &rooted.0)) {
        let mut sums: HashMap<u8, i128> = HashMap::default();
        let mut take =
            |root, rows| *sums.entry(*buckets.entry(root).or_insert_with(|| bucket(root))).or_default() += rows;
        for (at, own) in join.iter().enumerate() {
            let Some(changed) = by_label.get(&own.label) else { continue };
            let open: Vec<Open> = join
                .iter()
                .enumerate()
                .filter(|(other, _)| *other != at)
                .map(|(other, &edge)| (edge, other < at))
                .collect();
            for &(edge, sign) in changed.iter().filter(|(edge, _)| !own.is_loop() || edge.src == edge.dst) {
                let mut row = Row::default();
                row[usize::from(own.src)] = Some(edge.src);
                row[usize::from(own.dst)] = Some(edge.dst);
                versions.extend(row, &open, sign, &mut take);
            }
        }
        entries.extend(
            sums.into_iter().filter(|sum| sum.1 != 0).map(|(bucket, rows)| (Entry::BucketCount(number, bucket), rows)),
        );
    }
    entries
}
