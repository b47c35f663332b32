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

mod auto;
mod baselines;
mod bounds;
mod canonical;
mod ceg;
mod constants;
mod dispatch;
mod error;
mod estimator;
mod filters;
mod fit;
mod forest;
mod guide;
mod joins;
mod markov;
mod method;
mod model;
mod operators;
mod options;
mod parts;
mod plan;
mod query;
mod resample;
mod rewrite;
#[doc(hidden)]
pub mod sample;
mod shape;
mod sql;
mod stored;
mod trace;
mod view;

pub use cegstat_stats::{Catalogue, EdgeSet, MaxJoin, Semantics, Value};
pub use error::Error;
pub use estimator::Estimator;
pub use method::{Aggregate, Hops, Method};
pub use operators::Operator;
pub use options::{Estimate, Options};
pub use plan::{Combination, Plan, Prepared, Subplan};
pub use query::{Comparison, Parameters, Query, QueryBuilder};
pub use rewrite::{Engine, Rewritten};
pub use sql::Tables;
