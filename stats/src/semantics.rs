//! What counts as a match.

use std::fmt;
use std::str::FromStr;

/// Which matches of a pattern are rows.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Semantics {
    /// All, as in SQL and SPARQL.
    #[default]
    Join,
    /// Those in which no `MATCH` clause has an edge twice. An undirected edge matches a self-loop once.
    Cypher,
    /// Those that have no vertex twice.
    Isomorphism,
}

const NAMES: [(Semantics, &str); 3] =
    [(Semantics::Join, "join"), (Semantics::Cypher, "cypher"), (Semantics::Isomorphism, "isomorphism")];

impl fmt::Display for Semantics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(NAMES[*self as usize].1)
    }
}

impl FromStr for Semantics {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let found = NAMES.iter().find(|entry| entry.1 == name);
        found.map(|entry| entry.0).ok_or_else(|| "the semantics are join, cypher and isomorphism".into())
    }
}
