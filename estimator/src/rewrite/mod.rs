//! A query again, with the join order forced on an engine: a pass from tree to tree, and then a printer.

mod ladybug;
mod lookups;
mod oxigraph;
mod sql;

use std::collections::BTreeSet;
use std::str::FromStr;

use cegstat_query::{Language, Tree};
use cegstat_stats::Dialect;
use cegstat_stats::internal::values::Schema;

pub use self::sql::Tables;
use crate::answer::estimator::Estimator;
use crate::base::error::{Error, Result};
use crate::base::options::Options;
use crate::plan::Prepared;
use crate::query::Query;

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

impl Engine {
    /// The dialect of the queries that are rewritten for it, unless they have their own.
    pub fn dialect(&self) -> Dialect {
        match self {
            Self::Oxigraph => Dialect::Oxigraph,
            Self::Ladybug => Dialect::Ladybug,
            Self::DuckDb(_) => Dialect::DuckDb,
        }
    }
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
    /// `query` prepared as engines take their plans, with quicker estimates of cycles.
    fn for_query(&self, query: Query, is_left_deep: bool) -> Result<Self> {
        let options = Options { left_deep: is_left_deep || self.options.left_deep, ..self.options.clone() };
        let mut prepared = Self::of_interpreted(&self.estimator, query, &options)?;
        prepared.is_for_engine = true;
        Ok(prepared)
    }

    /// The text of `tree`, which is the user's own if a pass has left the query as it was.
    fn printed(&self, tree: &Tree) -> String {
        let is_whole = |text: &&str| {
            tree.language == Language::Cypher || text.trim_start().starts_with(|c: char| c.is_alphabetic() || c == '#')
        };
        self.query
            .text
            .as_deref()
            .filter(|_| *tree == *self.query.tree)
            .filter(is_whole)
            .map_or_else(|| tree.to_string(), String::from)
    }

    /// The query for `engine`, with a join order forced. Its own plans and numbers stay as they were.
    pub fn rewrite(&mut self, engine: &Engine) -> Result<Rewritten> {
        self.rewrite_and_prepare(engine).map(|(rewritten, _)| rewritten)
    }

    /// The same, and the query as it was prepared for `engine`, whose plan is the one that is forced.
    #[doc(hidden)]
    pub fn rewrite_and_prepare(&mut self, engine: &Engine) -> Result<(Rewritten, Self)> {
        // A plan needs no bound, and so none of the care for literals in other spellings.
        let schema = Schema { respelled: BTreeSet::new(), ..self.estimator.schema().clone() };
        let asked = self.asked.as_ref().unwrap_or(&self.query);
        let query = asked.interpreted(self.estimator.catalogue().labels(), &schema, Some(engine.dialect()))?;
        let mut own = self.for_query(query.into_owned(), *engine == Engine::Ladybug)?;
        let text = match (engine, self.query.tree.language) {
            (Engine::DuckDb(tables), _) => sql::for_duckdb(&mut own, tables)?,
            (Engine::Oxigraph, Language::Sparql) => oxigraph::forced(&mut own).map(|tree| own.printed(&tree))?,
            (Engine::Ladybug, Language::Cypher) => ladybug::hinted(&mut own).map(|tree| own.printed(&tree))?,
            (Engine::Oxigraph, _) => {
                return Err(Error::Refused("Oxigraph takes SPARQL, and this query is in another language".into()));
            }
            (Engine::Ladybug, _) => {
                return Err(Error::Refused("Ladybug takes Cypher, and this query is SPARQL".into()));
            }
        };
        own.notes.iter().for_each(|note| self.note(note.clone()));
        Ok((Rewritten { text, notes: own.notes.clone() }, own))
    }
}
