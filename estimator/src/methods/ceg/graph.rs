//! The one traversal of a CEG: a dynamic programme over sets of edges that enumerates no path.

use cegstat_stats::internal::vars::VarSet;
use cegstat_stats::{EdgeSet, Join};
use foldhash::HashMap;

use super::longest::Longest;
use crate::statistics::markov::MarkovTable;

/// Up to this many edges, sets are indexed by an array and the search is never cut short.
pub(crate) const DENSE_EDGES: usize = 12;
/// About the most hops that a search tries.
const EFFORT: usize = 8_000_000;

/// An edge of the CEG, from the subquery `from` to `from | join`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Hop {
    pub from: EdgeSet,
    /// A stored join, or one edge that closes a large cycle.
    pub join: EdgeSet,
    pub rate: f64,
}

/// What is known of all paths to one subquery.
pub(crate) trait Paths {
    type Value: Clone;

    /// The value of the one path to the empty subquery.
    fn start(&mut self) -> Self::Value;
    fn extend(&mut self, paths: &Self::Value, hop: Hop) -> Self::Value;
    fn merge(&mut self, paths: &mut Self::Value, more: Self::Value);
    /// A bounded search keeps the subqueries for which this is largest.
    fn promise(&self, paths: &Self::Value) -> (i32, f64);
}

struct Stored {
    set: EdgeSet,
    edges: [u8; 3],
    /// By which of its edges a subquery has: the extension rate, or NaN if that is no hop.
    rates: [f64; 8],
}

impl Stored {
    /// Which of its edges `subquery` has.
    #[inline(always)]
    fn code(&self, subquery: EdgeSet) -> usize {
        let [a, b, c] = self.edges.map(|edge| subquery.0 >> edge & 1);
        (a | b << 1 | c << 2) as usize
    }
}

/// The rate at which an edge closes the shortest path between its ends, given as edges.
pub(crate) type Closing<'a> = &'a dyn Fn(usize, &[usize]) -> f64;

pub(crate) struct Ceg<'a> {
    join: &'a Join,
    h: usize,
    stored: Vec<Stored>,
    closing: Option<Closing<'a>>,
    has_cycles: bool,
}

/// The subqueries that a traversal reached, by size.
pub(crate) struct Reached<V> {
    pub layers: Vec<Vec<(EdgeSet, V)>>,
    pub was_bounded: bool,
}

impl<V> Reached<V> {
    pub(crate) fn whole(mut self) -> V {
        self.layers.pop().and_then(|mut last| last.pop()).expect("every subquery has a hop").1
    }
}

impl<'a> Ceg<'a> {
    /// CEG_O of a connected join, or with `closing` CEG_OCR.
    pub(crate) fn new(join: &'a Join, table: &MarkovTable, closing: Option<Closing<'a>>) -> Self {
        let stored = table.iter().filter(|(set, _)| set.len() == table.h).map(|(set, count)| {
            let mut members = set.iter();
            let first = members.next().unwrap_or(0);
            let edges = [first, members.next().unwrap_or(first), members.next().unwrap_or(first)];
            let rates = std::array::from_fn(|code| {
                let overlap: EdgeSet = (0..3).filter(|bit| code >> bit & 1 == 1).map(|bit| edges[bit]).collect();
                table
                    .get(overlap)
                    .filter(|_| overlap != set)
                    .map_or(f64::NAN, |part| count / part.max(f64::MIN_POSITIVE))
            });
            (Stored { set, edges: edges.map(|edge| edge as u8), rates }, count)
        });
        // Only the empty subquery may take a join that it does not overlap.
        let stored = stored.map(|(mut stored, count)| {
            stored.rates[0] = count;
            stored
        });
        let has_cycles = join.edges().len() >= join.vars(join.all()).count_ones() as usize;
        Self { join, h: table.h, stored: stored.collect(), closing, has_cycles }
    }

    /// CEG_O of a tree, in which vertex labels and loops do not go first.
    pub(crate) fn acyclic(join: &'a Join, table: &MarkovTable) -> Self {
        Self { has_cycles: false, ..Self::new(join, table, None) }
    }

    /// Replaces each stored rate by its logarithm.
    pub(crate) fn logarithms(mut self) -> Self {
        self.stored
            .iter_mut()
            .flat_map(|stored| &mut stored.rates)
            .filter(|rate| !rate.is_nan())
            .for_each(|rate| *rate = rate.ln());
        self
    }

    /// The paths with the most hops, if this is the CEG of a small tree.
    pub(crate) fn longest(&self) -> Option<Longest> {
        let edges = self.join.edges().len();
        if self.has_cycles || edges > DENSE_EDGES {
            return None;
        }
        let mut longest = Longest::new(edges, self.stored.len() * self.h);
        for stored in &self.stored {
            longest.start(stored.set, stored.rates[0]);
            for edge in stored.set.iter() {
                let overlap = stored.set - EdgeSet::single(edge);
                let rate = stored.rates[stored.code(overlap)];
                if !rate.is_nan() && !overlap.is_empty() {
                    longest.hop(overlap, edge, rate);
                }
            }
        }
        Some(longest)
    }

    #[inline(always)]
    fn stored_hops(&self, from: EdgeSet, mut take: impl FnMut(Hop)) {
        for stored in &self.stored {
            let code = stored.code(from);
            if !stored.rates[code].is_nan() && (code != 0 || from.is_empty()) {
                take(Hop { from, join: stored.set, rate: stored.rates[code] });
            }
        }
    }

    /// The hops of a join with cycles or loops. If any closes a cycle, only those count.
    fn cyclic_hops(&self, from: EdgeSet, hops: &mut Vec<Hop>) {
        let (vars, join) = (self.join.vars(from), self.join);
        self.stored_hops(from, |hop| {
            // With closing rates, a stored join may not close a cycle that it does not hold.
            if self.closing.is_none() || join.vars(hop.join) & vars == join.vars(hop.join & from) {
                hops.push(hop);
            }
        });
        if let Some(closing) = self.closing {
            for edge in (join.all() - from).iter().filter(|&edge| join.edges()[edge].vars() & !vars == 0) {
                let path = join.shortest_path(from, join.edges()[edge].src, join.edges()[edge].dst);
                let path = path.filter(|path| path.len() >= self.h);
                hops.extend(path.map(|path| Hop { from, join: EdgeSet::single(edge), rate: closing(edge, &path) }));
            }
        }
        let closes = |hop: &Hop| {
            let new_vars: VarSet = join.vars(hop.join) & !vars;
            (hop.join - from).len() + usize::from(from.is_empty()) > new_vars.count_ones() as usize
        };
        if hops.iter().any(closes) {
            hops.retain(closes);
        }
    }

    /// Once it `is_late`, it hurries to the end by any path.
    pub(crate) fn traverse<P: Paths>(&self, paths: &mut P, is_late: impl Fn() -> bool) -> Reached<P::Value> {
        let edges = self.join.edges().len();
        let width = if edges <= DENSE_EDGES { usize::MAX } else { (EFFORT / edges / self.stored.len().max(1)).max(1) };
        let mut layers: Vec<Vec<(EdgeSet, P::Value)>> = vec![Vec::new(); edges + 1];
        // One more than each subquery's place in its layer.
        let (mut dense, mut sparse) =
            (vec![0u32; if edges <= DENSE_EDGES { 1 << edges } else { 0 }], HashMap::default());
        let (mut was_bounded, mut hops) = (false, Vec::new());
        layers[0].push((EdgeSet(0), paths.start()));
        for size in 0..edges {
            let (done, later) = layers.split_at_mut(size + 1);
            if done[size].len() > width {
                done[size].sort_by(|a, b| {
                    let (a, b) = (paths.promise(&a.1), paths.promise(&b.1));
                    b.0.cmp(&a.0).then(b.1.total_cmp(&a.1))
                });
                done[size].drain(width..).for_each(|(set, _)| _ = sparse.remove(&set));
                was_bounded = true;
            }
            for (at, (from, value)) in done[size].iter().enumerate() {
                if at % 16 == 1 && is_late() {
                    break;
                }
                let mut take = |hop: Hop| {
                    let (to, extended) = (hop.from | hop.join, paths.extend(value, hop));
                    let layer = &mut later[(hop.join - hop.from).iter().count() - 1];
                    match dense.get_mut(to.0 as usize).unwrap_or_else(|| sparse.entry(to).or_default()) {
                        place @ 0 => {
                            layer.push((to, extended));
                            *place = layer.len() as u32;
                        }
                        place => paths.merge(&mut layer[*place as usize - 1].1, extended),
                    }
                };
                if self.has_cycles {
                    self.cyclic_hops(*from, &mut hops);
                    hops.drain(..).for_each(take);
                } else {
                    self.stored_hops(*from, &mut take);
                }
            }
        }
        Reached { layers, was_bounded }
    }
}
