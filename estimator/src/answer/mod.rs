//! From a query and the name of a method to a number with its notes.

pub(crate) mod dispatch;
mod emptiness;
pub(crate) mod estimator;
