//! What expressions come to in the rows of one summand.

mod context;
mod cypher;
mod formula;
mod scope;
mod sparql;
mod values;

pub(super) use self::context::{Context, Facts};
pub(super) use self::formula::{DEFAULT_SHARE, Fields, Formula};
pub(super) use self::scope::Scope;
