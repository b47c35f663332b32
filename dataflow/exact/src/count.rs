//! Exact counting. Leaves are summed into their parents; while a cycle remains, one of its variables
//! takes each of its values in turn, which opens the cycle.
//!
//! Sums and products saturate, so `u128::MAX` stands for any count that is too large.

use std::borrow::Cow;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use cegstat_stats::internal::vars::vars_in;
use cegstat_stats::{EdgeSet, Join, Var};
use foldhash::HashMap;
use rayon::prelude::*;

use crate::index::Index;
use crate::relation::Relation;
use cegstat_store::VertexId;

/// For each vertex, ascending, the rows of what has been summed into a variable.
type Weights = [(VertexId, u128)];

#[derive(Clone)]
struct State<'w> {
    edges: EdgeSet,
    /// `None` is every vertex with weight 1.
    weights: Vec<Option<Cow<'w, Weights>>>,
}

pub struct Counting<'a> {
    index: &'a Index<'a>,
    join: &'a Join,
    work: AtomicU64,
    limit: u64,
    deadline: Option<Instant>,
}

/// The entries of `weights` for the vertices of `list`.
fn among<'a>(weights: &'a Weights, list: &'a [VertexId]) -> impl Iterator<Item = (VertexId, u128)> + 'a {
    let (few_weights, few_listed) = if weights.len() < list.len() { (weights, &[][..]) } else { (&[][..], list) };
    let found =
        few_listed.iter().filter_map(|id| Some(weights[weights.binary_search_by_key(id, |entry| entry.0).ok()?]));
    few_weights.iter().copied().filter(|(id, _)| list.binary_search(id).is_ok()).chain(found)
}

fn sum(weights: impl IntoIterator<Item = (VertexId, u128)>) -> u128 {
    weights.into_iter().fold(0, |total, (_, weight)| total.saturating_add(weight))
}

impl State<'_> {
    fn restrict(&mut self, var: Var, list: &[VertexId]) {
        let weights = &mut self.weights[usize::from(var)];
        *weights = Some(match weights {
            Some(weights) => among(weights, list).collect(),
            None => list.iter().map(|&id| (id, 1)).collect(),
        });
    }

    fn size(&self, var: Var) -> Option<usize> {
        self.weights[usize::from(var)].as_deref().map(<[_]>::len)
    }
}

impl<'a> Counting<'a> {
    /// Counting gives up after about `limit` steps.
    pub fn new(index: &'a Index<'a>, join: &'a Join, limit: u64) -> Self {
        Self { index, join, work: AtomicU64::new(0), limit, deadline: None }
    }

    /// It also gives up at `deadline`.
    pub fn until(self, deadline: Option<Instant>) -> Self {
        Self { deadline, limit: self.limit.min(u64::MAX / 4), ..self }
    }

    fn has_given_up(&self) -> bool {
        if self.deadline.is_some_and(|deadline| Instant::now() > deadline) {
            self.work.fetch_max(self.limit + 1, Relaxed);
        }
        self.work.load(Relaxed) > self.limit
    }

    pub fn total(&self) -> Option<u128> {
        let total = self.solve(self.start(), true);
        (self.work.load(Relaxed) <= self.limit).then_some(total)
    }

    /// The rows of a connected join for each value of `root`.
    pub fn by_root(&self, root: Var) -> Vec<(VertexId, u128)> {
        let mut state = self.start();
        self.peel(&mut state, Some(root));
        let values = self.values(&state, root);
        values.iter().map(|&(id, weight)| (id, weight.saturating_mul(self.given(&state, root, id)))).collect()
    }

    fn start(&self) -> State<'static> {
        let mut state =
            State { edges: self.join.all() - self.join.loops(), weights: vec![None; self.join.var_count()] };
        self.index.constants(self.join).for_each(|(var, id)| state.restrict(var, &[id]));
        for edge in self.join.loops().iter() {
            let var = self.join.edges()[edge].src;
            state.restrict(var, &self.relation(edge, var).keys);
        }
        state
    }

    fn relation(&self, edge: usize, from: Var) -> &'a Relation {
        self.index.relation(self.join.edges()[edge].port_at(from))
    }

    fn at(&self, state: &State, var: Var) -> EdgeSet {
        state.edges.iter().filter(|&edge| self.join.edges()[edge].touches(var)).collect()
    }

    /// Sums leaves into their parents, cheapest first, until only cycles and `keep` are left.
    fn peel(&self, state: &mut State, keep: Option<Var>) {
        loop {
            let ends = vars_in(self.join.vars(state.edges)).filter(|&var| Some(var) != keep);
            let leaves = ends.map(|var| (var, self.at(state, var))).filter(|(_, edges)| edges.len() == 1);
            let costs =
                leaves.flat_map(|(leaf, edges)| edges.iter().map(move |edge| (leaf, edge))).map(|(leaf, edge)| {
                    let (up, weights) = (self.relation(edge, leaf), state.weights[usize::from(leaf)].as_deref());
                    (weights.map_or(0, |weights| weights.len() * up.len() / up.keys.len().max(1)), leaf, edge)
                });
            let Some((_, leaf, edge)) = costs.min() else { return };
            let parent = self.join.edges()[edge].other(leaf);
            let [below, above] = [leaf, parent].map(|var| state.weights[usize::from(var)].take());
            let summed =
                self.send(below.as_deref(), self.relation(edge, leaf), above.as_deref(), self.relation(edge, parent));
            state.weights[usize::from(parent)] = Some(summed.into());
            state.edges = state.edges - EdgeSet::single(edge);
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
        self.work.fetch_add(steps as u64 + 16, Relaxed);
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

    /// The values of `var` that have all its edges' ports.
    fn values(&self, state: &State, var: Var) -> Vec<(VertexId, u128)> {
        let relations: Vec<&Relation> = self.at(state, var).iter().map(|edge| self.relation(edge, var)).collect();
        let mut values = state.weights[usize::from(var)].as_deref().map(<[_]>::to_vec).unwrap_or_else(|| {
            let fewest = relations.iter().map(|relation| &relation.keys).min_by_key(|keys| keys.len());
            fewest.into_iter().flatten().map(|&id| (id, 1)).collect()
        });
        self.work.fetch_add(values.len() as u64, Relaxed);
        values.retain(|&(id, _)| relations.iter().all(|relation| !relation.neighbours(id).is_empty()));
        values
    }

    /// The rows in which `var` is `id`, without its own weight.
    fn given(&self, state: &State, var: Var, id: VertexId) -> u128 {
        let (edges, weights) =
            (self.at(state, var), state.weights.iter().map(|weights| weights.as_deref().map(Cow::Borrowed)));
        let mut rest = State { edges: state.edges - edges, weights: weights.collect() };
        rest.weights[usize::from(var)] = None;
        for edge in edges.iter() {
            let other = self.join.edges()[edge].other(var);
            rest.restrict(other, self.relation(edge, var).neighbours(id));
            self.work.fetch_add(rest.size(other).unwrap_or(0) as u64 + 16, Relaxed);
        }
        self.solve(rest, false)
    }

    fn solve(&self, mut state: State, parallel: bool) -> u128 {
        let is_empty = |state: &State| state.weights.iter().flatten().any(|weights| weights.is_empty());
        if is_empty(&state) || self.has_given_up() {
            return 0;
        }
        self.peel(&mut state, None);
        let (core, mut total) = (self.join.vars(state.edges), 1u128);
        for (_, weights) in state.weights.iter_mut().enumerate().filter(|(var, _)| core >> var & 1 == 0) {
            total = total.saturating_mul(weights.take().map_or(1, |weights| sum(weights.iter().copied())));
        }
        let parts = if core == 0 { Vec::new() } else { self.join.components(state.edges) };
        for edges in parts.into_iter().take(if total == 0 { 0 } else { usize::MAX }) {
            let vars = self.join.vars(edges);
            let own = state
                .weights
                .iter()
                .enumerate()
                .map(|(var, weights)| weights.as_deref().filter(|_| vars >> var & 1 == 1));
            let part = State { edges, weights: own.map(|weights| weights.map(Cow::Borrowed)).collect() };
            // A variable on many edges opens many cycles; among those, one with few values is cheapest.
            let rank = |&var: &Var| {
                let keys = self.at(&part, var).iter().map(|edge| self.relation(edge, var).keys.len());
                (std::cmp::Reverse(self.at(&part, var).len()), keys.chain(part.size(var)).min())
            };
            let Some(var) = vars_in(vars).min_by_key(rank) else { continue };
            let (values, rows) = (self.values(&part, var), |&(id, weight): &(_, u128)| {
                weight.saturating_mul(self.given(&part, var, id))
            });
            total = total.saturating_mul(if parallel {
                values.par_iter().map(rows).reduce(|| 0, u128::saturating_add)
            } else {
                values.iter().map(rows).fold(0, u128::saturating_add)
            });
        }
        total
    }
}
