//! Queries with filters and other operators.
//!
//! The rows after each step are a sum of patterns with factors, the [`rows`]. A [`Fold`](fold::Fold) takes them through
//! the tree. What needs statistics it asks of an [`Evaluator`](evaluator::Evaluator): that of estimates, that of
//! bounds, or that of exact counts, which refuses it.

mod bound;
mod conditions;
mod entry;
mod estimate;
mod evaluator;
mod exact;
mod fold;
mod rows;

pub use self::entry::Operator;
pub(crate) use self::entry::{annotated, answer, listed};
pub use self::exact::{Contents, Terms};
