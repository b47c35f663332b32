//! Estimates and guaranteed bounds for the sizes of joins, from a catalogue alone.
//!
//! An [`Estimator`] holds a catalogue. It takes a [`Query`] and gives a number, by the default
//! method or by any other [`Method`]. It needs neither the graph nor timely, and threads can share it.
//!
//! ```no_run
//! use cegstat_estimator::{Estimator, Query};
//!
//! let estimator = Estimator::load("graph.ceg")?;
//! let query = Query::parse("(a)-[:knows]->(b)-[:likes]->(c)")?;
//! println!("about {}, at most {}", estimator.estimate(&query)?, estimator.bound(&query)?);
//! # Ok::<(), cegstat_estimator::Error>(())
//! ```
//!
//! [`Estimator::subplans`] gives an optimizer every connected subquery's size, and [`Plan`] a join order.
#![forbid(unsafe_code)]

// The layers, from the bottom up. Each uses only those before it.
mod base;

mod shape;

mod comparing;

mod query;

mod statistics;

mod fit;

mod methods;

mod operators;

mod answer;

#[doc(hidden)]
pub mod sample;

mod plan;

mod rewrite;

pub use answer::estimator::Estimator;
pub use base::error::Error;
pub use base::method::{Aggregate, Hops, Method};
pub use base::options::{Estimate, Interrupt, Options};
pub use cegstat_query::Comparison;
pub use cegstat_stats::{Catalogue, Dialect, EdgeSet, MaxJoin, Semantics, Value};
pub use operators::Operator;
#[doc(hidden)]
pub use operators::{Contents, Terms};
pub use plan::{Combination, Plan, Prepared, Subplan};
pub use query::{Parameters, Query, QueryBuilder};
pub use rewrite::{Engine, Rewritten, Tables};
