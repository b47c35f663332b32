//! What expressions come to in the rows of one summand.

mod cypher;
mod formula;
mod scope;
mod sparql;

pub(super) use self::formula::{DEFAULT_SHARE, Fields, Formula, compared};
pub(super) use self::scope::{Context, Scope};
