//! Estimates. What a step does to a vertex's rows becomes a weight for each class.

mod evaluator;
mod flat;
mod groups;
mod semijoin;

pub(super) use self::flat::Estimating;
