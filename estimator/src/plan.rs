//! Every subquery's size, and the join order that those sizes make cheapest.

use cegstat_stats::{EdgeSet, Join};
use foldhash::HashMap;

use crate::auto::Memo;
use crate::ceg;
use crate::dispatch;
use crate::error::{Error, Result};
use crate::estimator::Estimator;
use crate::markov::MarkovTable;
use crate::method::Method;
use crate::options::Options;
use crate::query::Query;

/// The most connected subqueries of one query. A star of 14 edges has 16,383.
const MOST_SUBQUERIES: usize = 1 << 14;
/// The most joins that all subqueries together may stand for.
const MOST_JOINS: usize = 1 << 18;

/// A connected subquery and its size.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Subplan {
    /// Its edges, for [`Query::subquery`].
    pub edges: EdgeSet,
    /// Its number of rows.
    pub rows: f64,
}

/// A tree of joins.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The query's edges that it joins.
    pub edges: EdgeSet,
    /// Its number of rows.
    pub rows: f64,
    /// The sum of the rows of its joins, its own included.
    pub cost: f64,
    /// What it joins, the larger first. A scan of one edge has none.
    pub inputs: Option<Box<[Plan; 2]>>,
}

impl Estimator {
    /// The size of every connected subquery, by number of edges. They share their work, and each gets
    /// the number that it would get alone.
    pub fn subplans(&self, query: &Query, options: &Options) -> Result<Vec<Subplan>> {
        query.check_size("a plan")?;
        let sets = query.shape().connected_sets(query.edges(), MOST_SUBQUERIES);
        let sets = sets
            .ok_or_else(|| Error::Limit(format!("the query has more than {MOST_SUBQUERIES} connected subqueries")))?;
        let options = Options { explain: false, ..options.clone() };
        let (view, mut trace) = self.begin(query, &options)?;
        let mut memo = Memo::default();
        let takes_joins = !matches!(options.method, Method::Auto | Method::Bound) || view.classes().is_none();
        let joins: Vec<Join> = if takes_joins { query.joins(&view.sections.labels)?.collect() } else { Vec::new() };
        if joins.len() * sets.len() > MOST_JOINS {
            return Err(Error::Limit(format!(
                "the subqueries' choices of labels and directions make more than {MOST_JOINS} joins"
            )));
        }
        let mut known = HashMap::default();
        if let (Method::Optimistic(hops, aggregate) | Method::ClosingRates(hops, aggregate), [join]) =
            (options.method, &joins[..])
        {
            // In a small plain tree, the CEG of each subquery is a part of the query's.
            let is_plain = join.constants().is_empty()
                && ceg::sketch(view, &mut trace, join).is_none()
                && join.edges().len() <= 12;
            if is_plain && join.cycles(join.all()) == 0 && join.components(join.all()).len() == 1 {
                let table = MarkovTable::new(view, &mut trace, join);
                if table.empty_part().is_none() && trace.notes.is_empty() {
                    known.extend(ceg::all_subqueries(view, &mut trace, join, &table, hops, aggregate));
                }
            }
        }
        view.check_time()?;
        let size = |edges| {
            Ok(Subplan {
                edges,
                rows: known.get(&edges).map_or_else(
                    || dispatch::answer(view, &mut trace, &mut memo, &query.subquery(edges)),
                    |&rows| Ok(rows),
                )?,
            })
        };
        sets.into_iter().map(size).collect()
    }

    /// The join order with the least sum of intermediate sizes.
    pub fn plan(&self, query: &Query, options: &Options) -> Result<Plan> {
        Plan::cheapest(query, &self.subplans(query, options)?)
    }
}

/// A subquery's rows, its least cost, and one side of its cheapest last join.
type Best = HashMap<EdgeSet, (f64, f64, EdgeSet)>;

impl Plan {
    /// The cheapest bushy plan, given the sizes of the connected subqueries from any source. Only the
    /// query's disconnected parts are joined by cross products.
    pub fn cheapest(query: &Query, subplans: &[Subplan]) -> Result<Self> {
        query.check_size("a plan")?;
        let (mut sorted, mut best, shape) = (subplans.to_vec(), Best::default(), query.shape());
        if query.edges() == 0 || query.vars_outside_edges() {
            return Err(Error::Unsupported("a plan for a query with a node that has no edge".into()));
        }
        sorted.sort_by_key(|subplan| subplan.edges.len());
        for (at, &Subplan { edges, rows }) in sorted.iter().enumerate() {
            let cost = |left: EdgeSet| Some((rows + best.get(&left)?.1 + best.get(&(edges - left))?.1, left));
            let cheaper = |a: &(f64, EdgeSet), b: &(f64, EdgeSet)| a.0.total_cmp(&b.0);
            let split = if edges.len() == 1 {
                Some((0.0, EdgeSet(0)))
            } else if edges.len() < 32 && 1 << edges.len() < at {
                let subsets =
                    std::iter::successors(Some(edges.0), |subset| subset.checked_sub(1).map(|less| less & edges.0));
                subsets.map(EdgeSet).filter_map(cost).min_by(cheaper)
            } else {
                sorted[..at]
                    .iter()
                    .map(|smaller| smaller.edges)
                    .filter(|&left| (left - edges).is_empty())
                    .filter_map(cost)
                    .min_by(cheaper)
            };
            best.extend(split.map(|(cost, left)| (edges, (rows, cost, left))));
        }
        let parts =
            shape.components(shape.all()).into_iter().map(|part| Self::of(part, &best)).collect::<Option<Vec<_>>>();
        let mut parts = parts.ok_or_else(|| Error::Refused("the size of a connected subquery is missing".into()))?;
        parts.sort_by(|a, b| a.rows.total_cmp(&b.rows));
        let plan = parts.into_iter().reduce(|a, b| Self::join(a.rows * b.rows, a, b));
        plan.filter(|plan| plan.cost.is_finite())
            .ok_or_else(|| Error::Limit("the plan's cost is beyond 1.8e308".into()))
    }

    fn of(edges: EdgeSet, best: &Best) -> Option<Self> {
        let &(rows, _, left) = best.get(&edges)?;
        if left.is_empty() {
            return Some(Self { edges, rows, cost: 0.0, inputs: None });
        }
        Some(Self::join(rows, Self::of(left, best)?, Self::of(edges - left, best)?))
    }

    fn join(rows: f64, a: Self, b: Self) -> Self {
        let (edges, cost) = (a.edges | b.edges, rows + a.cost + b.cost);
        Self { edges, rows, cost, inputs: Some(Box::new(if a.rows >= b.rows { [a, b] } else { [b, a] })) }
    }
}
