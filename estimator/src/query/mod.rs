//! A query's tree, and what its names, constants and edges mean in a graph.

mod block;
mod builder;
mod conjunction;
pub(crate) mod constants;
mod dialects;
mod display;
pub(crate) mod edges;
mod indexing;
mod joins;
mod meaning;
mod motif;
mod readings;
mod respelling;
mod run;
pub(crate) mod subquery;
mod whole;

pub(crate) use self::block::{Block, Condition, bound_by, steps_of};
pub use self::builder::QueryBuilder;
pub(crate) use self::conjunction::{Atom, Conjunction, Var};
pub use self::constants::Parameters;
pub(crate) use self::indexing::counted;
pub(crate) use self::meaning::{Meaning, id_of};
pub(crate) use self::respelling::{RESPELLED, Respelling};
pub(crate) use self::run::Run;
pub use self::whole::Query;
