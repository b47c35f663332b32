//! SPARQL's queries as steps.

mod expression;
mod lowering;
mod patterns;
pub(crate) mod text;
mod triples;

use spargebra::Query;
use spargebra::algebra::GraphPattern;

use self::lowering::Lowering;
use self::text::Prefixes;
use super::algebra::{Algebra, Kind, Language, Step, Written};
use crate::error::{Error, Result};

/// What a triple or a property path comes to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shape {
    Edge,
    Class,
    Other,
}

pub(crate) fn shape(triple: &GraphPattern) -> Shape {
    let steps = Lowering::new(Prefixes(Vec::new())).branch(triple).unwrap_or_default();
    let [Step { kind: Kind::Match(pattern), .. }] = &steps[..] else { return Shape::Other };
    match [pattern.edges.len(), pattern.kinds.len(), pattern.types.len()] {
        [1, 0, 0] => Shape::Edge,
        [0, 1, 0] => Shape::Class,
        _ => Shape::Other,
    }
}

pub(crate) fn parse(text: &str) -> Result<Algebra> {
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
    let mut columns = Vec::new();
    if matches!(query, Query::Select { .. }) {
        pattern.on_in_scope_variable(|variable| columns.push((variable.as_str().to_owned(), lowering.var(variable))));
    }
    let written = Some(Written { text: text.into(), columns, counts: lowering.counts });
    Ok(Algebra { written, ..Algebra::new(steps, lowering.names, Language::Sparql) })
}
