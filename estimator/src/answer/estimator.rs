//! The estimator: a catalogue, and the indexes over it.

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use cegstat_stats::internal::values::Schema;
use cegstat_stats::{Catalogue, Dialect};

use super::{dispatch, emptiness};
use crate::base::error::Result;
use crate::base::method::Method;
use crate::base::options::{Estimate, Options};
use crate::methods::auto::Memo;
use crate::methods::ceg;
use crate::operators::{self, Operator};
use crate::query::{Conjunction, Query};
use crate::statistics::graph::Graph;
use crate::statistics::trace::{Trace, shown};
use crate::statistics::view::{Indexed, View};

/// The rows after each step of a query that has more to show than its pattern.
fn steps(view: View, trace: &mut Trace, query: &Query) -> Result<Vec<Operator>> {
    let has_groups = query.tree.steps.last().is_some_and(|step| match &step.operator {
        cegstat_query::Operator::Project(last) => {
            last.is_grouping() && last.items.iter().any(|item| !item.value.has_aggregate())
        }
        _ => false,
    });
    if (query.has_operators() || has_groups) && matches!(view.options.method, Method::Auto | Method::Bound) {
        operators::annotated(view, trace, query).map(|tree| operators::listed(&tree))
    } else {
        Ok(Vec::new())
    }
}

/// Answers queries from one catalogue. Clones share it.
#[derive(Clone)]
pub struct Estimator {
    indexed: Arc<Indexed>,
}

impl Estimator {
    /// Reads the catalogue at `path`.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self::new(Catalogue::load(path)?))
    }

    /// Indexes `catalogue`.
    pub fn new(catalogue: Catalogue) -> Self {
        Self { indexed: Arc::new(Indexed::new(catalogue, None)) }
    }

    /// The estimator of the catalogue that is at `path` now. If updates have only appended to this one's file, just their
    /// records are read, and the indexes of the labels that they leave alone are shared.
    pub fn reload(&self, path: impl AsRef<Path>) -> Result<Self> {
        match self.catalogue().with_later_records(path.as_ref())? {
            Some(catalogue) => Ok(Self { indexed: Arc::new(Indexed::new(catalogue, Some(&self.indexed))) }),
            None => Self::load(path),
        }
    }

    /// The statistics.
    pub fn catalogue(&self) -> &Catalogue {
        &self.indexed.catalogue
    }

    /// The dialect of the queries that have none of their own.
    pub fn dialect(&self) -> Option<Dialect> {
        self.catalogue().recipe().dialect
    }

    pub(crate) fn schema(&self) -> &Schema {
        &self.indexed.schema
    }

    /// The query as it reads in this catalogue.
    #[doc(hidden)]
    pub fn interpret<'q>(&self, query: &'q Query) -> Result<Cow<'q, Query>> {
        query.interpreted(self.catalogue().labels(), self.schema(), self.dialect())
    }

    /// The options of `method` under the semantics of the query's dialect.
    fn options(&self, query: &Query, method: Method) -> Options {
        let semantics = query.meaning.dialect.or(self.dialect()).map(Dialect::semantics).unwrap_or_default();
        Options { semantics, ..method.into() }
    }

    pub(crate) fn begin<'a>(&'a self, query: &'a Conjunction, options: &'a Options) -> Result<(View<'a>, Trace<'a>)> {
        Ok((View::new(&self.indexed, options)?, Trace::new(query, self.catalogue().labels(), options.explain)))
    }

    /// The best estimate of the query's number of rows, under the semantics of its dialect.
    pub fn estimate(&self, query: &Query) -> Result<f64> {
        Ok(self.answer(query, &self.options(query, Method::Auto))?.value)
    }

    /// A number of rows that the query does not exceed.
    pub fn bound(&self, query: &Query) -> Result<f64> {
        Ok(self.answer(query, &self.options(query, Method::Bound))?.value)
    }

    /// The answer of any method.
    pub fn answer(&self, query: &Query, options: &Options) -> Result<Estimate> {
        self.answer_in(None, query, options)
    }

    /// The same, with constants looked up in `graph`, whose classes must be the catalogue's.
    #[doc(hidden)]
    pub fn answer_in(&self, graph: Option<&dyn Graph>, query: &Query, options: &Options) -> Result<Estimate> {
        let query = &*self.interpret(query)?;
        let (mut view, mut trace) = self.begin(query.conjunction(), options)?;
        view.graph = graph;
        let value = dispatch::answer(view, &mut trace, &mut Memo::default(), query)?;
        if value == 0.0 && matches!(options.method, Method::Auto | Method::Bound) {
            emptiness::explain(view, &mut trace, query);
        }
        if options.explain {
            for Operator { text, depth, rows } in steps(view, &mut trace, query)? {
                trace.explain(|_| format!("{}{text}: {} rows", "  ".repeat(depth), shown(rows)));
            }
        }
        Ok(Estimate { value, notes: trace.notes, explanation: trace.explanation })
    }

    /// The rows after each step of a query, by `auto` or `bound`. A plain pattern has no steps.
    pub fn operators(&self, query: &Query, options: &Options) -> Result<Vec<Operator>> {
        let query = &*self.interpret(query)?;
        let (view, mut trace) = self.begin(query.conjunction(), options)?;
        steps(view, &mut trace, query)
    }

    /// The estimate of the CEG's path that comes nearest to `truth`: the paper's P*.
    #[doc(hidden)]
    pub fn best_path(&self, query: &Query, options: &Options, truth: f64) -> Result<f64> {
        let query = &*self.interpret(query)?;
        let (view, mut trace) = self.begin(query.conjunction(), options)?;
        query.check_plain()?;
        ceg::best_path(view, &mut trace, query.conjunction(), truth)
    }

    /// The query's CEG in Graphviz's language, with the method's path marked.
    #[doc(hidden)]
    pub fn dot(&self, query: &Query, options: &Options) -> Result<String> {
        let query = &*self.interpret(query)?;
        let (view, mut trace) = self.begin(query.conjunction(), options)?;
        query.check_plain()?;
        ceg::dot(view, &mut trace, query.conjunction())
    }
}
