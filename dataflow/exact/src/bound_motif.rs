//! A motif with the edges and vertices that its links and nodes may match.

use std::sync::Arc;

use cegstat_stats::internal::motif::{Arm, Motif};
use cegstat_store::{VertexId, times_in};

use crate::index::Index;
use crate::relation::Relation;

pub(crate) struct BoundMotif {
    pub arms: Vec<Vec<Arm>>,
    /// For each link, the edges from each of its ends.
    relations: Vec<[Arc<Relation>; 2]>,
    /// For each node that has conditions or loops: its vertices, ascending, with the matches of its loops.
    pub members: Vec<Option<Vec<(VertexId, u128)>>>,
}

impl BoundMotif {
    pub(crate) fn new(index: &Index, motif: &Motif) -> Self {
        let relations: Vec<_> = motif.links.iter().map(|link| index.matches(link, motif.semantics)).collect();
        let once = |ids: &[VertexId]| -> Vec<(VertexId, u128)> { ids.iter().map(|&id| (id, 1)).collect() };
        let mut members: Vec<_> = motif.nodes.iter().map(|node| index.members(node).map(|ids| once(&ids))).collect();
        for (link, [relation, _]) in motif.links.iter().zip(&relations).filter(|(link, _)| link.is_loop()) {
            members[link.ends[0]].get_or_insert_with(|| once(&relation.keys)).retain_mut(|(id, weight)| {
                *weight = weight.saturating_mul(times_in(relation.neighbours(*id), *id) as u128);
                *weight > 0
            });
        }
        Self { arms: motif.arms(), relations, members }
    }

    /// The edges from the arm's node.
    pub(crate) fn along(&self, arm: Arm) -> &Relation {
        &self.relations[arm.link][arm.end]
    }

    /// The edges to the arm's node.
    pub(crate) fn back(&self, arm: Arm) -> &Relation {
        &self.relations[arm.link][1 - arm.end]
    }
}
