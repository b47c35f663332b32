//! A query again, with the join order forced on an engine.

mod ladybug;
#[cfg(feature = "sparql")]
mod oxigraph;

use std::str::FromStr;

use crate::error::{Error, Result};
use crate::estimator::Estimator;
use crate::options::Options;
use crate::plan::Prepared;
use crate::query::Query;
use crate::query::algebra::Language;
use crate::sql::{self, Tables};

/// A database that takes a join order without a patch.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// SPARQL, with subqueries and `LATERAL`.
    Oxigraph,
    /// Cypher, with a `HINT`.
    Ladybug,
    /// SQL over these tables, from a query in any language.
    DuckDb(Box<Tables>),
}

impl FromStr for Engine {
    type Err = String;

    fn from_str(name: &str) -> std::result::Result<Self, String> {
        match name.to_ascii_lowercase().as_str() {
            "oxigraph" => Ok(Self::Oxigraph),
            "ladybug" => Ok(Self::Ladybug),
            "duckdb" => Ok(Self::DuckDb(Box::default())),
            _ => Err(format!("no engine is named {name:?}: there are oxigraph, ladybug and duckdb")),
        }
    }
}

/// A query that has the rows of the original, though perhaps in another order.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rewritten {
    /// What to give the engine.
    pub text: String,
    /// What stays as it was written and why, and what else the caller should know.
    pub notes: Vec<String>,
}

impl Estimator {
    /// The query for `engine`, with the order of [`Estimator::plan`] forced.
    pub fn rewrite(&self, query: &Query, engine: &Engine, options: &Options) -> Result<Rewritten> {
        self.prepare(query, options)?.rewrite(engine)
    }
}

impl Prepared {
    /// The query for `engine`, with the order of its plan forced. From then on, plans
    /// rest on quicker estimates of cycles, and for Ladybug they are left-deep.
    pub fn rewrite(&mut self, engine: &Engine) -> Result<Rewritten> {
        self.is_for_engine = true;
        let algebra = self.query.algebra.clone();
        let written =
            algebra.as_ref().and_then(|algebra| Some((algebra.language, algebra.written.as_ref()?.text.as_str())));
        let text = match (engine, written) {
            (Engine::DuckDb(tables), _) => sql::for_duckdb(self, tables)?,
            #[cfg(feature = "sparql")]
            (Engine::Oxigraph, Some((Language::Sparql, text))) => oxigraph::rewrite(self, text)?,
            (Engine::Oxigraph, _) => {
                return Err(Error::Refused("Oxigraph takes SPARQL, and this query is in another language".into()));
            }
            (Engine::Ladybug, Some((Language::Sparql, _))) => {
                return Err(Error::Refused("Ladybug takes Cypher, and this query is SPARQL".into()));
            }
            (Engine::Ladybug, Some((Language::Cypher, text))) => ladybug::rewrite(self, text)?,
            (Engine::Ladybug, None) => ladybug::rewrite(self, &format!("{:#}", self.query))?,
        };
        Ok(Rewritten { text, notes: self.notes().to_vec() })
    }
}
