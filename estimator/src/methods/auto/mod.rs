//! The default estimator: a model of vertex classes, held to the exact small joins. See `docs/estimators.md`.

mod closures;
mod correction;
mod lifts;
mod memo;
mod offers;
mod particle;
mod particle_filter;
mod pattern;
mod shares;
mod spread;
mod trees;

pub(crate) use self::closures::Closure;
pub(crate) use self::memo::Memo;
pub(crate) use self::pattern::{estimate, whole};
pub(crate) use self::shares::Shares;
