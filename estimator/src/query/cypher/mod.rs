//! Cypher's reading clauses, and patterns on their own.

mod expression;
pub(crate) mod layout;
mod parser;
mod pattern;
mod projection;
mod scanner;

use cegstat_stats::Value;

use self::layout::Layout;
use self::parser::Parser;
use super::algebra::{Algebra, Expr, Language, Written};
use super::parameters::Parameters;
use crate::error::Result;

pub(super) fn parse(text: &str, parameters: &Parameters) -> Result<Algebra> {
    parse_laid_out(text, parameters).map(|(algebra, _)| algebra)
}

pub(crate) fn parse_laid_out(text: &str, parameters: &Parameters) -> Result<(Algebra, Layout)> {
    let mut parser = Parser::new(text, parameters);
    _ = parser.scanner.keyword("explain") || parser.scanner.keyword("profile");
    parser.layout.start = parser.scanner.offset();
    let steps = parser.query(true)?;
    parser.scanner.eat(";");
    if parser.scanner.peek().is_some() || steps.is_empty() {
        return parser.scanner.expected(if steps.is_empty() { "`(`" } else { "an edge, a comma, a clause or the end" });
    }
    let columns = if parser.layout.has_return { parser.scope } else { Vec::new() };
    let written = Some(Written { text: text.into(), columns, counts: parser.counts });
    Ok((Algebra { written, ..Algebra::new(steps, parser.names, Language::Cypher) }, parser.layout))
}

/// The constant that all of `text` is.
pub(super) fn literal(text: &str) -> Option<Expr> {
    fn is_constant(expr: &Expr) -> bool {
        matches!(expr, Expr::Value(_)) || matches!(expr, Expr::List(elements) if elements.iter().all(is_constant))
    }
    let parameters = Parameters::default();
    let mut parser = Parser::new(text, &parameters);
    // `2020-01-31` is no subtraction here, and `007` no number.
    let is_bare = !text.contains(['\'', '"', '[']) && !text.eq_ignore_ascii_case("null");
    let expr = if is_bare { Expr::Value(Value::infer(text)) } else { parser.expression().ok()? };
    (is_constant(&expr) && (is_bare || parser.scanner.peek().is_none())).then_some(expr)
}
