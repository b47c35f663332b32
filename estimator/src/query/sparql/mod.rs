//! SPARQL's queries as steps.

mod expression;
mod lowering;
mod patterns;
pub(crate) mod text;
mod triples;

use spargebra::Query;

use self::lowering::Lowering;
use self::text::Prefixes;
use super::algebra::{Algebra, Kind, Language};
use crate::error::{Error, Result};

pub(super) fn parse(text: &str) -> Result<Algebra> {
    let query = text::parse(text)?;
    if query.dataset().is_some() {
        return Err(Error::Unsupported("FROM".into()));
    }
    let mut lowering = Lowering::new(Prefixes::of(text));
    let (Query::Select { pattern, .. }
    | Query::Ask { pattern, .. }
    | Query::Construct { pattern, .. }
    | Query::Describe { pattern, .. }) = &query;
    let mut steps = lowering.outermost(pattern)?;
    match query {
        Query::Select { .. } => {}
        Query::Ask { .. } => {
            steps.extend([Kind::Answer.with_words(""), Kind::Slice { skip: 0, limit: Some(1) }.with_words("ASK")])
        }
        _ => return Err(Error::Unsupported("CONSTRUCT or DESCRIBE, whose results are triples,".into())),
    }
    Ok(Algebra::new(steps, lowering.names, Language::Sparql))
}
