//! The fold over a query's tree: each operator as far as it needs no statistics.

mod branches;
mod filter;
mod matching;
mod paths;
mod projection;
mod state;
mod steps;
mod variable_length;

pub(super) use self::state::Fold;
