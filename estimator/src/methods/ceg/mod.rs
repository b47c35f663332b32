//! Cardinality estimation graphs, and the estimators that are paths through them.

mod drawing;
mod graph;
mod longest;
mod optimistic;
mod paths;

pub(crate) use self::drawing::dot;
pub(crate) use self::graph::{Ceg, DENSE_EDGES};
pub(crate) use self::optimistic::{BOUNDED, all_subqueries, best_path, estimate, has_large_cycle, partitions, sketch};
