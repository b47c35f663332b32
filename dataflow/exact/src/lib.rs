//! Answers that come from the edges themselves, and test data whose answers are known.
//!
//! [`Exact`] counts joins in a store, over an [`Index`] of the labels that they need. [`generate`] makes graphs, and
//! workloads with their counts.
//!
//! Only what `cegstat-dataflow` exports of this crate is a stable interface.
#![forbid(unsafe_code)]
#![allow(missing_docs, clippy::len_without_is_empty)]

mod bound_motif;
mod budget;
mod embeddings;
mod exact;
pub mod generate;
mod index;
mod relation;
mod tester;
mod trees;
mod wander;

pub use budget::Budget;
pub use exact::Exact;
pub use index::Index;
pub use tester::{Tester, schema_of};
pub use trees::Counting;
