//! The engine whose meaning queries have.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::semantics::Semantics;

/// An engine's reading of queries and values. It bears only on the language that the engine takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Dialect {
    /// Cypher in which values of different types are never equal.
    Neo4j,
    /// Cypher over tables: `:A:B` is either label, names have no case, and constants are cast.
    Ladybug,
    /// SPARQL over literals that are stored by their values.
    Oxigraph,
    /// Cypher as SQL has it: columns have no case, constants are cast, and NaN is the greatest number.
    DuckDb,
}

const NAMES: [(Dialect, &str); 4] = [
    (Dialect::Neo4j, "neo4j"),
    (Dialect::Ladybug, "ladybug"),
    (Dialect::Oxigraph, "oxigraph"),
    (Dialect::DuckDb, "duckdb"),
];

impl Dialect {
    /// Which matches are rows in this engine.
    pub fn semantics(self) -> Semantics {
        if self == Self::Neo4j { Semantics::Cypher } else { Semantics::Join }
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(NAMES[*self as usize].1)
    }
}

impl FromStr for Dialect {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let found = NAMES.iter().find(|entry| entry.1.eq_ignore_ascii_case(name));
        found.map(|entry| entry.0).ok_or_else(|| "the dialects are neo4j, ladybug, oxigraph and duckdb".into())
    }
}
