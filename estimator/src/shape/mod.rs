//! Algorithms that need no statistics: on the shape of a pattern, and on weights.

pub(crate) mod canonical;
pub(crate) mod cycles;
pub(crate) mod forest;
pub(crate) mod resample;
