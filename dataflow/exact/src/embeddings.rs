//! Counting matches with distinct vertices one by one, which is quickest where they are few.

use std::cmp::Reverse;

use cegstat_stats::internal::motif::{Arm, Motif};
use cegstat_store::{VertexId, times_in};

use crate::bound_motif::BoundMotif;
use crate::budget::{Budget, Spent};
use crate::index::Index;

struct Search<'a> {
    motif: BoundMotif,
    /// Each node with its arms to the nodes before it.
    order: Vec<(usize, Vec<Arm>)>,
    /// The vertices that can start a part.
    everyone: Vec<VertexId>,
    values: Vec<VertexId>,
    budget: &'a Budget,
}

pub(crate) fn count(index: &Index, motif: &Motif, budget: &Budget) -> Result<u128, Spent> {
    let bound = BoundMotif::new(index, motif);
    let mut order: Vec<(usize, Vec<Arm>)> = Vec::new();
    let mut is_placed = vec![false; motif.nodes.len()];
    loop {
        let backs = |node: usize| bound.arms[node].iter().copied().filter(|arm| is_placed[arm.to]);
        let size = |node: usize| bound.members[node].as_ref().map_or(usize::MAX, Vec::len);
        let rank = |&node: &usize| (backs(node).count(), bound.arms[node].len(), Reverse(size(node)));
        let Some(node) = (0..motif.nodes.len()).filter(|&node| !is_placed[node]).max_by_key(rank) else { break };
        order.push((node, backs(node).collect()));
        is_placed[node] = true;
    }
    let everyone = index.share.vertices().map(|(id, _)| id).collect();
    Search { motif: bound, order, everyone, values: vec![VertexId::MAX; motif.nodes.len()], budget }.extend(0)
}

impl Search<'_> {
    /// The vertices that the node of this step can take, with the matches of its links.
    fn offers(&self, step: usize) -> Vec<(VertexId, u128)> {
        let (node, backs) = &self.order[step];
        let lists = || backs.iter().map(|&arm| self.motif.back(arm).neighbours(self.values[arm.to]));
        let shortest = lists().min_by_key(|list| list.len()).unwrap_or(&self.everyone);
        self.budget.spend(shortest.len() + 4);
        let offer = |id: VertexId| {
            let own = match &self.motif.members[*node] {
                Some(members) => members[members.binary_search_by_key(&id, |member| member.0).ok()?].1,
                None => 1,
            };
            let ways = lists().try_fold(own, |ways, list| {
                Some(ways.saturating_mul(times_in(list, id) as u128)).filter(|&ways| ways > 0)
            })?;
            (!self.values.contains(&id)).then_some((id, ways))
        };
        shortest.chunk_by(|a, b| a == b).filter_map(|run| offer(run[0])).collect()
    }

    fn extend(&mut self, step: usize) -> Result<u128, Spent> {
        self.budget.check()?;
        let node = self.order[step].0;
        let mut total = 0u128;
        for (id, ways) in self.offers(step) {
            self.values[node] = id;
            let further = if step + 1 < self.order.len() { self.extend(step + 1)? } else { 1 };
            total = total.saturating_add(ways.saturating_mul(further));
        }
        self.values[node] = VertexId::MAX;
        Ok(total)
    }
}
