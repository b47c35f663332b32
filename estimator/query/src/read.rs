//! From a text to the parser of its syntax.

use crate::error::{Error, Result};
use crate::tree::{Syntax, Tree};
use crate::{cypher, lines, sparql};

/// The most bytes in a query's text.
pub(crate) const LONGEST: usize = 1 << 16;

fn starts_with_word(text: &str, words: &[&str]) -> bool {
    let first = text.split(|c: char| !c.is_alphanumeric()).next().unwrap_or_default();
    words.iter().any(|word| word.eq_ignore_ascii_case(first))
}

fn is_sparql(start: &str) -> bool {
    let second = start.split_whitespace().nth(1).unwrap_or_default();
    let is_update = starts_with_word(start, &["insert", "delete"])
        && (second.starts_with('{') || starts_with_word(second, &["data", "where"]));
    is_update
        || start.starts_with(['?', '$', '{', '<', ':'])
        || starts_with_word(start, &["select", "prefix", "base", "ask", "construct", "describe"])
}

/// Reads a pattern, a Cypher or SPARQL query, a line in the paper's format, or a query of G-CARE or subgraph matching.
pub fn parse(text: &str) -> Result<Tree> {
    parse_as(text, Syntax::Standard)
}

/// The same with an engine's spelling of Cypher.
pub fn parse_as(text: &str, syntax: Syntax) -> Result<Tree> {
    if text.len() > LONGEST {
        return Err(Error::Limit(format!("a query has at most {LONGEST} bytes")));
    }
    let mut significant = text.lines().map(str::trim_start).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let start = significant.next().unwrap_or_default();
    let tree = if start.starts_with(|c: char| c.is_ascii_digit()) {
        lines::paper(text)
    } else if start.starts_with("t #") {
        lines::gcare(text)
    } else if lines::is_subgraph_head(start) {
        lines::subgraph(text)
    } else if is_sparql(start) {
        sparql::parse(text)
    } else {
        cypher::parse(text, syntax)
    };
    tree.map(Tree::numbered)
}
