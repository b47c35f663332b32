//! The cheapest plan that can be made of the subqueries whose sizes are known, by dynamic programming.

use cegstat_stats::EdgeSet;
use foldhash::HashMap;

use super::heuristic::Rows;
use super::tree::{Plan, Subplan};
use crate::base::error::{Error, Result};
use crate::query::Query;

/// Plans cost nearly the same if they differ by this share, without the last join, which all have.
const NEARLY: f64 = 0.05;
/// The most of them whose bounds are compared for one join.
const MOST_TIES: usize = 3;

/// A number of rows that a subquery does not exceed.
pub(super) type Bound<'a> = &'a mut dyn FnMut(EdgeSet) -> f64;

struct Best {
    rows: f64,
    cost: f64,
}

/// The last join of a plan.
#[derive(Clone, Copy)]
struct Split {
    sides: [EdgeSet; 2],
    /// The least cost of both.
    cost: f64,
}

pub(super) struct Search {
    best: HashMap<EdgeSet, Best>,
    /// The subqueries that have a plan, by their number of edges.
    sets: Vec<EdgeSet>,
    is_left_deep: bool,
}

impl Search {
    pub(super) fn new(mut subplans: Vec<Subplan>, is_left_deep: bool) -> Self {
        let mut search = Self { best: HashMap::default(), sets: Vec::new(), is_left_deep };
        subplans.sort_by_key(|subplan| (subplan.edges.len(), subplan.edges.0));
        for Subplan { edges, rows } in subplans {
            if let Some(inputs) = search.inputs(edges) {
                search.add(edges, rows, inputs);
            }
        }
        search
    }

    /// The same as with all `sets`, which are by size. It asks for the `rows` of only those whose inputs cost little
    /// more than those of a `known` plan of each of `parts`.
    pub(super) fn pruned(known: &Self, parts: &[EdgeSet], sets: &[EdgeSet], rows: Rows) -> Result<Self> {
        let mut search = Self::new(Vec::new(), known.is_left_deep);
        let ceiling =
            parts.iter().map(|&part| known.inputs(part).unwrap_or(f64::INFINITY)).fold(0.0, f64::max) * (1.0 + NEARLY);
        for &edges in sets {
            if let Some(inputs) = search.inputs(edges).filter(|&inputs| inputs <= ceiling) {
                search.add(edges, rows(edges)?, inputs);
            }
        }
        Ok(search)
    }

    /// The least cost of the inputs of a subquery's last join.
    fn inputs(&self, edges: EdgeSet) -> Option<f64> {
        if edges.len() == 1 { Some(0.0) } else { self.splits(edges).iter().map(|split| split.cost).reduce(f64::min) }
    }

    fn add(&mut self, edges: EdgeSet, rows: f64, inputs: f64) {
        self.best.insert(edges, Best { rows, cost: if edges.len() == 1 { 0.0 } else { rows + inputs } });
        self.sets.push(edges);
    }

    fn splits(&self, edges: EdgeSet) -> Vec<Split> {
        let split = |left: EdgeSet| {
            let right = edges - left;
            let is_new = if self.is_left_deep { right.len() > 1 || left.0 < right.0 } else { left.0 < right.0 };
            let cost = || Some(self.best.get(&left)?.cost + self.best.get(&right)?.cost);
            is_new.then(cost).flatten().map(|cost| Split { sides: [left, right], cost })
        };
        if self.is_left_deep {
            edges.iter().map(EdgeSet::single).filter_map(split).collect()
        } else if edges.len() < 32 && 1 << edges.len() < self.sets.len() {
            let subsets =
                std::iter::successors(Some(edges.0), |subset| subset.checked_sub(1).map(|less| less & edges.0));
            subsets.map(EdgeSet).filter_map(split).collect()
        } else {
            self.sets.iter().copied().filter(|&left| (left - edges).is_empty()).filter_map(split).collect()
        }
    }

    /// `slack` is what the whole plan may still cost beyond the least.
    fn tree(&self, edges: EdgeSet, slack: &mut f64, bound: Bound) -> Option<Plan> {
        let rows = self.best.get(&edges)?.rows;
        let mut splits = self.splits(edges);
        splits.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        let Some(&cheapest) = splits.first() else { return Some(Plan::scan(edges, rows)) };
        splits.retain(|split| split.cost - cheapest.cost < slack.min(NEARLY * cheapest.cost));
        splits.truncate(if splits.len() > 1 { MOST_TIES } else { 0 });
        let risk =
            |split: Split| (split.sides.into_iter().filter(|side| side.len() > 1).map(&mut *bound).sum::<f64>(), split);
        let safest =
            splits.into_iter().map(risk).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(cheapest, |safest| safest.1);
        *slack -= safest.cost - cheapest.cost;
        let [left, right] = safest.sides;
        Some(self.tree(left, slack, bound)?.joined(self.tree(right, slack, bound)?, rows, self.is_left_deep))
    }

    /// The product of the plans of connected `parts`. Without `bound` it is the very cheapest.
    pub(super) fn plan(&self, parts: &[EdgeSet], mut bound: Option<Bound>) -> Result<Plan> {
        let tree = |&part: &EdgeSet| match &mut bound {
            Some(bound) => self.tree(part, &mut (NEARLY * self.inputs(part)?), *bound),
            None => self.tree(part, &mut 0.0, &mut |_| 0.0),
        };
        let parts = parts.iter().map(tree).collect::<Option<Vec<_>>>();
        let mut parts = parts.ok_or_else(|| Error::Refused("the size of a connected subquery is missing".into()))?;
        parts.sort_by(|a, b| a.rows.total_cmp(&b.rows));
        let plan = parts.into_iter().reduce(|a, b| a.crossed(b, self.is_left_deep));
        plan.filter(|plan| plan.cost.is_finite())
            .ok_or_else(|| Error::Limit("the plan's cost is beyond 1.8e308".into()))
    }
}

/// Refuses a query that has no `relations`, or a plain one with a node that is on none.
pub(super) fn check_plannable(query: &Query, relations: usize) -> Result<()> {
    if relations == 0 || (!query.has_operators() && query.conjunction().vars_outside_edges()) {
        return Err(Error::Unsupported("a plan for a query with a node that has no edge".into()));
    }
    Ok(())
}

impl Plan {
    /// The cheapest bushy plan, given the sizes of the connected subqueries from any source. Only the
    /// query's disconnected parts are joined by cross products.
    pub fn cheapest(query: &Query, subplans: &[Subplan]) -> Result<Self> {
        query.conjunction().check_size("a plan")?;
        check_plannable(query, query.edges())?;
        let shape = query.shape();
        Search::new(subplans.to_vec(), false).plan(&shape.components(shape.all()), None)
    }
}
