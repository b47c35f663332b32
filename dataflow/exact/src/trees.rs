//! Exact counting with no regard to what must differ. Leaves are summed into their parents; while a cycle remains, one
//! of its nodes takes each of its values in turn, which opens the cycle.
//!
//! Sums and products saturate, so `u128::MAX` stands for any count that is too large.

use std::borrow::Cow;
use std::cmp::Reverse;

use cegstat_stats::internal::motif::{Arm, Motif};
use cegstat_store::{VertexId, times_in};
use foldhash::HashMap;
use rayon::prelude::*;

use crate::bound_motif::BoundMotif;
use crate::budget::{Budget, Spent};
use crate::index::Index;
use crate::relation::Relation;

/// For each vertex, ascending, the rows of what has been summed into a node.
type Weights = [(VertexId, u128)];

#[derive(Clone)]
enum Slot<'w> {
    /// The node has been summed into another, has been given a value, or is another part's.
    Gone,
    /// Every vertex, with weight 1.
    Any,
    Weighted(Cow<'w, Weights>),
}

/// A slot for each node. The links between those that are not gone are still to be joined.
struct State<'w>(Vec<Slot<'w>>);

impl<'w> Slot<'w> {
    fn weights(&self) -> Option<&Weights> {
        if let Self::Weighted(weights) = self { Some(weights) } else { None }
    }

    fn is_gone(&self) -> bool {
        matches!(self, Self::Gone)
    }

    fn borrowed(&self) -> Slot<'_> {
        match self {
            Self::Weighted(weights) => Slot::Weighted(Cow::Borrowed(weights)),
            Self::Any => Slot::Any,
            Self::Gone => Slot::Gone,
        }
    }

    /// Keeps the vertices of `list`, each as often as it is there.
    fn restrict(&mut self, list: &[VertexId]) {
        let runs = || list.chunk_by(|a, b| a == b).map(|run| (run[0], run.len() as u128)).collect();
        *self = Self::Weighted(Cow::Owned(self.weights().map_or_else(runs, |weights| among(weights, list).collect())));
    }
}

/// The entries of `weights` for the vertices of `list`, each times how often it is there.
fn among<'a>(weights: &'a Weights, list: &'a [VertexId]) -> impl Iterator<Item = (VertexId, u128)> + 'a {
    let (few_weights, few_listed) = if weights.len() < list.len() { (weights, &[][..]) } else { (&[][..], list) };
    let by_list = few_listed.chunk_by(|a, b| a == b).filter_map(|run| {
        let (id, weight) = weights[weights.binary_search_by_key(&run[0], |entry| entry.0).ok()?];
        Some((id, weight, run.len()))
    });
    let by_weights =
        few_weights.iter().map(|&(id, weight)| (id, weight, times_in(list, id))).filter(|entry| entry.2 > 0);
    by_weights
        .chain(by_list)
        .map(|(id, weight, times)| (id, if times == 1 { weight } else { weight.saturating_mul(times as u128) }))
}

fn sum(weights: impl IntoIterator<Item = (VertexId, u128)>) -> u128 {
    weights.into_iter().fold(0, |total, (_, weight)| total.saturating_add(weight))
}

pub struct Counting<'a> {
    motif: BoundMotif,
    vertices: u64,
    budget: &'a Budget,
}

impl<'a> Counting<'a> {
    /// The motif's labels must be loaded.
    pub fn new(index: &Index, motif: &Motif, budget: &'a Budget) -> Self {
        Self { motif: BoundMotif::new(index, motif), vertices: index.store.vertices(), budget }
    }

    pub fn total(&self) -> Result<u128, Spent> {
        let total = self.solve(self.start(), true);
        self.budget.check().map(|()| total)
    }

    fn start(&self) -> State<'_> {
        State(
            self.motif
                .members
                .iter()
                .map(|members| members.as_deref().map_or(Slot::Any, |members| Slot::Weighted(members.into())))
                .collect(),
        )
    }

    /// The arms of `node` that are still to be joined.
    fn arms<'s>(&'s self, state: &'s State, node: usize) -> impl Iterator<Item = Arm> + 's {
        self.motif.arms[node].iter().copied().filter(move |arm| !state.0[arm.to].is_gone() && !state.0[node].is_gone())
    }

    /// Sums leaves into their parents, cheapest first, until only cycles and lone nodes are left.
    fn peel(&self, state: &mut State) {
        loop {
            let leaves = (0..state.0.len()).filter_map(|node| {
                let mut arms = self.arms(state, node);
                arms.next().filter(|_| arms.next().is_none()).map(|arm| (node, arm))
            });
            let cost = |&(leaf, arm): &(usize, Arm)| {
                let up = self.motif.along(arm);
                state.0[leaf].weights().map_or(0, |weights| weights.len() * up.len() / up.keys.len().max(1))
            };
            let Some((leaf, arm)) = leaves.min_by_key(cost) else { return };
            let summed = self.send(
                state.0[leaf].weights(),
                self.motif.along(arm),
                state.0[arm.to].weights(),
                self.motif.back(arm),
            );
            state.0[arm.to] = Slot::Weighted(summed.into());
            state.0[leaf] = Slot::Gone;
        }
    }

    /// The parent's weights with the leaf's summed in, from whichever side has fewer edges to follow.
    fn send(
        &self,
        leaf: Option<&Weights>,
        up: &Relation,
        parent: Option<&Weights>,
        down: &Relation,
    ) -> Vec<(VertexId, u128)> {
        let follow = |weights: &Weights, by: &Relation| {
            weights.iter().map(|(id, _)| by.neighbours(*id).len() + 1).sum::<usize>()
        };
        let pull = parent.map_or(down.len(), |parent| follow(parent, down));
        let push = leaf.map_or(usize::MAX, |leaf| follow(leaf, up));
        let steps = if leaf.is_some() { push.min(pull) } else { parent.map_or(down.keys.len(), <[_]>::len) };
        self.budget.spend(steps + 16);
        let below = |list: &[VertexId]| leaf.map_or(list.len() as u128, |leaf| sum(among(leaf, list)));
        let mut summed: Vec<(VertexId, u128)> = match (leaf, parent) {
            (Some(leaf), _) if push <= pull.saturating_mul(2) => {
                let mut sums: HashMap<VertexId, u128> = HashMap::default();
                for &(id, weight) in leaf {
                    for &above in up.neighbours(id) {
                        sums.entry(above).and_modify(|sum| *sum = sum.saturating_add(weight)).or_insert(weight);
                    }
                }
                let Some(parent) = parent else {
                    let mut sums: Vec<_> = sums.into_iter().collect();
                    sums.sort_unstable_by_key(|entry| entry.0);
                    return sums;
                };
                parent.iter().filter_map(|&(id, weight)| Some((id, weight.saturating_mul(*sums.get(&id)?)))).collect()
            }
            (_, Some(parent)) => {
                parent.iter().map(|&(id, weight)| (id, weight.saturating_mul(below(down.neighbours(id))))).collect()
            }
            (_, None) => down.lists().map(|(id, list)| (id, below(list))).collect(),
        };
        summed.retain(|entry| entry.1 > 0);
        summed
    }

    /// The values of `node` that have all its arms' ports.
    fn values(&self, state: &State, node: usize) -> Vec<(VertexId, u128)> {
        let relations: Vec<&Relation> = self.arms(state, node).map(|arm| self.motif.along(arm)).collect();
        let mut values = state.0[node].weights().map(<[_]>::to_vec).unwrap_or_else(|| {
            let fewest = relations.iter().map(|relation| &relation.keys).min_by_key(|keys| keys.len());
            fewest.into_iter().flatten().map(|&id| (id, 1)).collect()
        });
        self.budget.spend(values.len());
        values.retain(|&(id, _)| relations.iter().all(|relation| !relation.neighbours(id).is_empty()));
        values
    }

    /// The rows in which `node` is `id`, without its own weight.
    fn given(&self, state: &State, node: usize, id: VertexId) -> u128 {
        let mut rest = State(state.0.iter().map(Slot::borrowed).collect());
        rest.0[node] = Slot::Gone;
        for arm in self.arms(state, node) {
            rest.0[arm.to].restrict(self.motif.along(arm).neighbours(id));
            self.budget.spend(rest.0[arm.to].weights().map_or(0, <[_]>::len) + 16);
        }
        self.solve(rest, false)
    }

    /// Moves the connected part of `first` out of `state`.
    fn take_part<'w>(&self, state: &mut State<'w>, first: usize) -> State<'w> {
        let mut part = State(vec![Slot::Gone; state.0.len()]);
        let mut waiting = vec![first];
        while let Some(node) = waiting.pop() {
            if !state.0[node].is_gone() {
                waiting.extend(self.arms(state, node).map(|arm| arm.to));
                part.0[node] = std::mem::replace(&mut state.0[node], Slot::Gone);
            }
        }
        part
    }

    fn solve(&self, mut state: State, parallel: bool) -> u128 {
        if state.0.iter().any(|slot| slot.weights().is_some_and(<[_]>::is_empty)) || self.budget.check().is_err() {
            return 0;
        }
        self.peel(&mut state);
        let mut total = 1u128;
        for node in 0..state.0.len() {
            if !state.0[node].is_gone() && self.arms(&state, node).next().is_none() {
                let rows = state.0[node].weights().map_or(self.vertices.into(), |weights| sum(weights.iter().copied()));
                total = total.saturating_mul(rows);
                state.0[node] = Slot::Gone;
            }
        }
        while let Some(first) = state.0.iter().position(|slot| !slot.is_gone()).filter(|_| total > 0) {
            let part = self.take_part(&mut state, first);
            // A node on many links opens many cycles; among those, one with few values is cheapest.
            let rank = |&node: &usize| {
                let keys = self.arms(&part, node).map(|arm| self.motif.along(arm).keys.len());
                (Reverse(self.arms(&part, node).count()), keys.chain(part.0[node].weights().map(<[_]>::len)).min())
            };
            let node = (0..part.0.len()).min_by_key(rank).unwrap_or(first);
            let values = self.values(&part, node);
            let rows = |&(id, weight): &(_, u128)| weight.saturating_mul(self.given(&part, node, id));
            total = total.saturating_mul(if parallel {
                values.par_iter().map(rows).reduce(|| 0, u128::saturating_add)
            } else {
                values.iter().map(rows).fold(0, u128::saturating_add)
            });
        }
        total
    }
}
