//! The estimators and bounds of one pattern.

pub(crate) mod auto;
pub(crate) mod baselines;
pub(crate) mod bounds;
pub(crate) mod ceg;
pub(crate) mod joins;
pub(crate) mod parts;
