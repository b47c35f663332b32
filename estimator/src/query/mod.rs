//! Queries as users write them, and the joins that they stand for.

mod cypher;
mod display;
mod joins;
mod lines;
mod motif;
mod pattern;
mod readings;
#[cfg(feature = "sparql")]
mod sparql;

pub(crate) use self::pattern::Atom;
pub use self::pattern::Query;
use crate::error::{Error, Result};

/// The most bytes in a query's text.
const LONGEST: usize = 1 << 16;

fn starts_with_word(text: &str, words: &[&str]) -> bool {
    let first = text.split(|c: char| !c.is_alphanumeric()).next().unwrap_or_default();
    words.iter().any(|word| word.eq_ignore_ascii_case(first))
}

impl Query {
    /// Reads a pattern, a Cypher or SPARQL query, a line in the paper's format, or a query of G-CARE or subgraph matching.
    pub fn parse(text: &str) -> Result<Self> {
        if text.len() > LONGEST {
            return Err(Error::Limit(format!("a query has at most {LONGEST} bytes")));
        }
        let (text, truth) = lines::split_count(text.trim_end());
        let mut significant =
            text.lines().map(str::trim_start).filter(|line| !line.is_empty() && !line.starts_with('#'));
        let start = significant.next().unwrap_or_default();
        let mut query = if start.starts_with(|c: char| c.is_ascii_digit()) {
            lines::paper(text)?
        } else if start.starts_with("t #") {
            lines::gcare(text)?
        } else if lines::is_subgraph_head(start) {
            lines::subgraph(text)?
        } else if start.starts_with(['?', '$', '{', '<', ':'])
            || starts_with_word(start, &["select", "prefix", "base", "ask", "construct", "describe"])
        {
            Self::sparql(text)?
        } else {
            cypher::parse(text)?
        };
        query.truth = query.truth.or(truth);
        query.finish()
    }

    #[cfg(feature = "sparql")]
    fn sparql(text: &str) -> Result<Self> {
        sparql::parse(text)
    }

    #[cfg(not(feature = "sparql"))]
    fn sparql(_: &str) -> Result<Self> {
        Err(Error::Unsupported("SPARQL without the feature `sparql`".into()))
    }
}
