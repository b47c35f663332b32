//! The catalogue as the estimators see it: indexed and read-only, with what follows from it directly.

pub(crate) mod graph;
pub(crate) mod hierarchy;
pub(crate) mod markov;
pub(crate) mod model;
mod schema;
pub(crate) mod stored;
pub(crate) mod trace;
pub(crate) mod view;
