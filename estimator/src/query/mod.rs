//! Queries as users write them, and the joins that they stand for.

pub(crate) mod algebra;
mod builder;
pub(crate) mod cypher;
pub(crate) mod dialect;
pub(crate) mod display;
mod flatten;
mod joins;
mod lines;
mod motif;
mod parameters;
mod pattern;
mod readings;
#[cfg(feature = "sparql")]
pub(crate) mod sparql;
mod subquery;

pub use self::algebra::Comparison;
pub use self::builder::QueryBuilder;
pub use self::parameters::Parameters;
pub use self::pattern::Query;
pub(crate) use self::pattern::{Atom, Var};
use crate::error::{Error, Result};

/// The most bytes in a query's text.
const LONGEST: usize = 1 << 16;

fn starts_with_word(text: &str, words: &[&str]) -> bool {
    let first = text.split(|c: char| !c.is_alphanumeric()).next().unwrap_or_default();
    words.iter().any(|word| word.eq_ignore_ascii_case(first))
}

/// Whether a line starts a SPARQL update, which the SPARQL parser then refuses by name.
fn sparql_writes(start: &str) -> bool {
    let second = start.split_whitespace().nth(1).unwrap_or_default();
    starts_with_word(start, &["insert", "delete"])
        && (second.starts_with('{') || starts_with_word(second, &["data", "where"]))
}

impl Query {
    /// Reads a pattern, a Cypher or SPARQL query, a line in the paper's format, or a query of G-CARE or subgraph matching.
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_with(text, &Parameters::default())
    }

    /// The same, with values for Cypher's `$name`. A parameter that has none stands for a typical value.
    pub fn parse_with(text: &str, parameters: &Parameters) -> Result<Self> {
        if text.len() > LONGEST {
            return Err(Error::Limit(format!("a query has at most {LONGEST} bytes")));
        }
        let (text, truth) = lines::split_count(text.trim_end());
        let mut significant =
            text.lines().map(str::trim_start).filter(|line| !line.is_empty() && !line.starts_with('#'));
        let start = significant.next().unwrap_or_default();
        let mut query = if start.starts_with(|c: char| c.is_ascii_digit()) {
            lines::paper(text)?.finish()?
        } else if start.starts_with("t #") {
            lines::gcare(text)?.finish()?
        } else if lines::is_subgraph_head(start) {
            lines::subgraph(text)?.finish()?
        } else if start.starts_with(['?', '$', '{', '<', ':'])
            || starts_with_word(start, &["select", "prefix", "base", "ask", "construct", "describe"])
            || sparql_writes(start)
        {
            Self::sparql(text)?
        } else {
            Self::of_algebra(cypher::parse(text, parameters)?)?
        };
        query.truth = query.truth.or(truth);
        Ok(query)
    }

    #[cfg(feature = "sparql")]
    fn sparql(text: &str) -> Result<Self> {
        Self::of_algebra(sparql::parse(text)?)
    }

    #[cfg(not(feature = "sparql"))]
    fn sparql(_: &str) -> Result<Self> {
        Err(Error::Unsupported("SPARQL without the feature `sparql`".into()))
    }
}
