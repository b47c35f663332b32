//! The joins around changed vertices and pairs, counted once before a batch and once after it.

use cegstat_stats::internal::ports::Port;
use foldhash::HashMap;

use crate::flow::{Flow, push_record, records};
use crate::kernel::{Counter, Layout, Neighbourhood, Vector};
use cegstat_base::Result;
use cegstat_store::{DegreeVector, Share, VertexId};

/// The degree vectors of all changed vertices, whoever owns them.
pub(super) struct Degrees(HashMap<VertexId, Vec<u32>>);

impl Degrees {
    /// Every worker tells all others of its `own`.
    pub(super) fn exchange(flow: &mut Flow, share: &Share, own: &[VertexId]) -> Result<Self> {
        let (mut all, peers) = (HashMap::default(), flow.peers());
        let mut stage = flow.stage(|words| all.extend(records(words).map(|([id], degrees)| (id, degrees.to_vec()))));
        for (id, vertex) in share.each(own) {
            (0..peers).try_for_each(|peer| stage.send(peer, |words| push_record(words, [id], vertex.degrees().0)))?;
        }
        stage.finish()?;
        Ok(Self(all))
    }

    pub(super) fn of(&self, id: VertexId) -> DegreeVector<'_> {
        DegreeVector(self.0.get(&id).map_or(&[], Vec::as_slice))
    }

    /// For each vertex, by how much its degrees differ from `earlier`.
    pub(super) fn since(&self, earlier: &Self) -> HashMap<VertexId, Vec<(Port, i64)>> {
        let difference = |id: VertexId| {
            let signed = |degrees: DegreeVector, sign: i64| {
                degrees.map(|(port, degree)| (port, sign * i64::from(degree))).collect::<Vec<_>>()
            };
            let mut terms = [signed(self.of(id), 1), signed(earlier.of(id), -1)].concat();
            differential_dataflow::consolidation::consolidate(&mut terms);
            (id, terms)
        };
        self.0.keys().copied().map(difference).collect()
    }
}

/// Counts the parallel edges at the vertices `own`, and the triangles that have a side in the sorted `pairs`.
pub(super) fn count(
    flow: &mut Flow,
    share: &Share,
    layout: Layout,
    own: &[VertexId],
    pairs: &[[VertexId; 2]],
    degrees: &Degrees,
    counter: &mut Counter,
) -> Result<()> {
    let (mut vector, mut around) = (Vector::new(layout), HashMap::<VertexId, Neighbourhood>::default());
    for (id, vertex) in share.each(own) {
        let neighbourhood = around.entry(id).or_default();
        neighbourhood.set(vertex);
        vector.set(vertex.degrees());

        counter.parallels(id, &vector, neighbourhood.links());
    }
    if !counter.three {
        return Ok(());
    }

    // The lighter end's links go to the heavier. A triangle is counted at the first of its changed sides.
    let pair = |a: VertexId, b: VertexId| [a.min(b), a.max(b)];
    let mut stage = flow.stage(|words| {
        for ([light, heavy], links) in records(words) {
            let (links, side) = (links.as_chunks().0, pair(light, heavy));
            let is_earlier = |other| other < side && pairs.binary_search(&other).is_ok();
            let to_heavy = Neighbourhood::towards(links, heavy);
            for back in Neighbourhood::groups(links) {
                let third = back[0][0];
                let onward = Neighbourhood::towards(around[&heavy].links(), third);
                if onward.is_empty()
                    || side.contains(&third)
                    || is_earlier(pair(light, third))
                    || is_earlier(pair(heavy, third))
                {
                    continue;
                }
                for (p, at_p) in Neighbourhood::ports(to_heavy) {
                    for (q, at_q) in Neighbourhood::ports(onward) {
                        for (r, at_r) in Neighbourhood::ports(back) {
                            counter.parallel_triangles([p, q, r.reverse()], [at_p, at_q, at_r]);
                        }
                    }
                }
            }
        }
    });
    for &[a, b] in pairs {
        let weight = |id| degrees.of(id).map(|(_, degree)| u64::from(degree)).sum::<u64>();
        let (light, heavy) = if weight(a) <= weight(b) { (a, b) } else { (b, a) };
        let links = around.get(&light).map(Neighbourhood::links);
        if let Some(links) = links.filter(|links| !Neighbourhood::towards(links, heavy).is_empty()) {
            stage
                .send(share.partition.owner(heavy), |words| push_record(words, [light, heavy], links.as_flattened()))?;
        }
    }
    stage.finish()
}
