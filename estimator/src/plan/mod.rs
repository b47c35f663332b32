//! Every subquery's size, and the join order that those sizes make cheapest.

mod heuristic;
mod order;
mod prepared;
mod search;
mod tree;

pub use self::prepared::Prepared;
pub use self::tree::{Combination, Plan, Subplan};
use crate::answer::estimator::Estimator;
use crate::base::error::Result;
use crate::base::options::Options;
use crate::query::Query;

impl Estimator {
    /// Readies a query of up to 64 edges for a search of the caller's own.
    pub fn prepare(&self, query: &Query, options: &Options) -> Result<Prepared> {
        Prepared::new(self, query, options)
    }

    /// The size of every connected subquery, by number of edges. They share their work, and each gets
    /// the number that it would get alone.
    pub fn subplans(&self, query: &Query, options: &Options) -> Result<Vec<Subplan>> {
        self.prepare(query, options)?.subplans()
    }

    /// The join order with the least sum of intermediate sizes, or nearly the least and a lower bound.
    pub fn plan(&self, query: &Query, options: &Options) -> Result<Plan> {
        self.prepare(query, options)?.plan()
    }
}
