//! Folding: a store with its overlay, written again as its next generation.
//!
//! Ids follow from the set of names, so vertices that come or go move the others. The workers [`survey`] their shards,
//! the launcher writes the names and says how ids move, and the workers [`rewrite`] their shards without any name.

use std::path::Path;

use cegstat_base::Result;
use cegstat_stats::internal::literal;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::properties::PropertyList;
use cegstat_stats::{Label, LabelName, Labels};
use serde::{Deserialize, Serialize};

use super::buckets::{Buckets, Scatter};
use super::identities::Unneeded;
use super::names_writer::NamesWriter;
use super::options::ImportOptions;
use super::shard::write_shards;
use super::team::{Peers, Team, spool};
use crate::manifest::Manifest;
use crate::names::small_number;
use crate::properties::Owner;
use crate::ranked::Bitmap;
use crate::record::{HalfEdge, VertexId};
use crate::share::Share;
use crate::store::Store;

/// What some shards have.
#[derive(Default, Serialize, Deserialize)]
pub struct Survey {
    /// The vertices that have an edge or a label.
    living: Bitmap,
    /// The others that have properties, which they keep for when they get an edge again.
    dormant: Vec<VertexId>,
}

impl Survey {
    pub fn absorb(&mut self, other: Self) {
        self.living.absorb(&other.living);
        self.dormant.extend(other.dormant);
    }
}

pub fn survey(shares: &[Share]) -> Result<Survey> {
    let mut survey = Survey::default();
    for share in shares {
        share.verify_all()?;
        for (id, vertex) in share.shards().flat_map(|shard| share.shard(shard)) {
            if !vertex.is_empty() {
                survey.living.insert(id);
            } else if !share.own_properties(id).is_empty() {
                survey.dormant.push(id);
            }
        }
    }
    Ok(survey)
}

/// How the next generation differs.
#[derive(Serialize, Deserialize)]
pub struct Renumbering {
    /// All but what its shards will tell.
    #[serde(with = "crate::manifest::whole")]
    next: Manifest,
    /// The vertices that it has.
    living: Bitmap,
    /// The ids that came from the file of names, and of those the ones before which a name of the log now stands.
    stored: VertexId,
    insertions: Vec<VertexId>,
    /// The new id of each name of the log.
    added: Vec<VertexId>,
    /// Each label's new one, if it has an edge.
    labels: Vec<Label>,
    /// The values of all literals, by their new ids, if the graph had none so far.
    literals: Vec<(VertexId, Vec<u8>)>,
}

/// Writes the names of `next`, whose manifest is empty so far.
pub fn renumber(store: &Store, Survey { mut living, dormant }: Survey, mut next: Manifest) -> Result<Renumbering> {
    let (names, earlier) = (&store.names, store.manifest());
    let stored = names.stored();
    next.vertices = living.iter().count() as u64;
    // The properties of a literal follow from its name.
    for id in dormant.into_iter().filter(|&id| literal::properties(&names.name(id)).is_none()) {
        living.insert(id);
    }
    let mut fresh: Vec<VertexId> = (stored..earlier.ids).filter(|&id| living.contains(id)).collect();
    fresh.sort_by_cached_key(|&id| (small_number(&names.name(id)).unwrap_or(u32::MAX), names.name(id)));
    let insertions: Vec<VertexId> =
        fresh.iter().map(|&id| names.place(&names.name(id)).unwrap_or_else(|after| after)).collect();

    let graph = &earlier.property_graph;
    let lacks_values = !graph.drops_literals && !graph.keys.contains(literal::LANGUAGE);
    let mut file = NamesWriter::create(&next.folder(&store.snapshot.root))?;
    let mut added = vec![0; (earlier.ids - stored) as usize];
    let mut literals = Vec::new();
    let mut kept = living.iter().take_while(|&id| id < stored).peekable();
    let mut fresh = fresh.into_iter().zip(&insertions).peekable();
    while let Some(id) =
        fresh.next_if(|(_, after)| kept.peek().is_none_or(|id| *after <= id)).map(|(id, _)| id).or_else(|| kept.next())
    {
        if id >= stored {
            added[(id - stored) as usize] = file.next_id();
        }
        match names.number(id) {
            Some(number) => file.push_number(number)?,
            None => {
                let name = names.name(id);
                let id = file.push_text(&name)?;
                literals.extend(lacks_values.then(|| literal::properties(&name)).flatten().map(|list| (id, list)));
            }
        }
    }
    drop(kept);
    next.ids = file.next_id();
    next.names = file.finish(true)?;
    next.fingerprint = earlier.fingerprint;
    names.file.check()?;

    let mut used: Vec<_> =
        earlier.labels.iter().filter(|&(label, _)| store.label_size(label) > 0).map(|(_, name)| name.clone()).collect();
    used.sort_unstable();
    next.labels = Labels::from(used);
    let parallel = graph.parallel.keys().filter_map(|&label| next.labels.get(earlier.labels.name(label)));
    next.property_graph.parallel = parallel.map(|label| (label, 1)).collect();
    next.property_graph.is_multigraph = graph.is_multigraph;
    next.property_graph.drops_literals = graph.drops_literals;
    next.property_graph.keys.clone_from(&graph.keys);
    next.typing.clone_from(&earlier.typing);
    let is_lost = |name: &&LabelName| graph.is_multigraph && !name.is_vertex() && next.labels.get(name).is_none();
    let simple = earlier.labels.names().iter().filter(is_lost).filter(|name| !earlier.allows_parallels(name));
    next.typing.simple_labels.extend(simple.map(|name| name.text().into()));
    let labels = earlier.labels.names().iter().map(|name| next.labels.get(name).unwrap_or(Label(0))).collect();
    Ok(Renumbering { next, living, stored, insertions, added, labels, literals })
}

/// Writes this process's shards of the next generation to `folder`, and gives the whole manifest.
pub fn rewrite(
    shares: &[Share],
    earlier: &Manifest,
    renumbering: Renumbering,
    folder: &Path,
    options: &ImportOptions,
    peers: &mut dyn Peers,
) -> Result<Manifest> {
    /// A search among the insertions starts from that of the block of this many ids.
    const BLOCK: usize = 256;
    let Renumbering { mut next, living, stored, insertions, added, labels, literals } = renumbering;
    let (is_kept, living) = (&living, living.ranked());
    let before = |block: usize| insertions.partition_point(|&after| (after as usize) < block * BLOCK);
    let blocks: Vec<usize> = (0..stored as usize / BLOCK + 2).map(before).collect();
    let moved = |id: VertexId| match id.checked_sub(stored) {
        Some(of_log) => added[of_log as usize],
        None => {
            let (start, end) = (blocks[id as usize / BLOCK], blocks[id as usize / BLOCK + 1]);
            (living.rank(id) + start + insertions[start..end].partition_point(|&after| after <= id)) as VertexId
        }
    };
    let relabelled = |port: Port| port.with_label(labels[port.label().0 as usize]);

    let rank = peers.rank();
    let spool = spool(folder, options)?;
    let mut team = Team::new(Some(peers), folder, options);
    let records = earlier.edges() + earlier.property_graph.files.iter().map(|file| file.words / 3).sum::<u64>();
    let buckets = Buckets::new(&spool, &next, earlier.shards.len(), records, team.working_set / 2);
    let has_properties = !earlier.property_graph.keys.is_empty() || !literals.is_empty();
    team.in_parallel(shares.iter().collect(), |share| {
        let mut scatter = Scatter::new(&buckets);
        let all = share.shards().flat_map(|shard| share.shard(shard));
        for (old, vertex) in all.filter(|&(old, _)| is_kept.contains(old)) {
            let id = moved(old);
            for (port, list) in vertex.lists().map(|(port, list)| (relabelled(port), list)) {
                list.iter().try_for_each(|&neighbour| scatter.half_edge(id, HalfEdge::new(port, moved(neighbour))))?;
            }
            for (mut owner, list) in if has_properties { share.properties(old) } else { Vec::new() } {
                if let Owner::Edge { label, dst } = owner {
                    owner = Owner::Edge { label: labels[label.0 as usize], dst: moved(dst) };
                }
                scatter.properties(id, owner, list)?;
            }
        }
        scatter.finish()
    })?;
    let mut scatter = Scatter::new(&buckets);
    literals
        .iter()
        .filter(|_| rank == 0)
        .try_for_each(|(id, list)| scatter.properties(*id, Owner::Vertex, PropertyList(list)))?;
    scatter.finish()?;
    write_shards(&mut team, &buckets, &Unneeded, has_properties, &mut next).map(|_| next)
}
