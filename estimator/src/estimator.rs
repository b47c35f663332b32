//! The estimator: a catalogue, and the indexes over it.

use std::path::Path;

use cegstat_stats::Catalogue;

use crate::auto::Memo;
use crate::error::Result;
use crate::method::Method;
use crate::options::{Estimate, Options};
use crate::query::Query;
use crate::trace::Trace;
use crate::view::{Indexed, View};
use crate::{ceg, dispatch};

/// Answers queries from one catalogue.
pub struct Estimator {
    indexed: Indexed,
}

impl Estimator {
    /// Reads the catalogue at `path`.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self::new(Catalogue::load(path)?))
    }

    /// Indexes `catalogue`.
    pub fn new(catalogue: Catalogue) -> Self {
        Self { indexed: Indexed::new(catalogue) }
    }

    /// The statistics.
    pub fn catalogue(&self) -> &Catalogue {
        &self.indexed.catalogue
    }

    pub(crate) fn begin<'a>(&'a self, query: &'a Query, options: &'a Options) -> Result<(View<'a>, Trace<'a>)> {
        Ok((View::new(&self.indexed, options)?, Trace::new(query, self.catalogue().labels(), options.explain)))
    }

    /// The best estimate of the query's number of rows.
    pub fn estimate(&self, query: &Query) -> Result<f64> {
        Ok(self.answer(query, &Method::Auto.into())?.value)
    }

    /// A number of rows that the query does not exceed.
    pub fn bound(&self, query: &Query) -> Result<f64> {
        Ok(self.answer(query, &Method::Bound.into())?.value)
    }

    /// The answer of any method.
    pub fn answer(&self, query: &Query, options: &Options) -> Result<Estimate> {
        let (view, mut trace) = self.begin(query, options)?;
        let value = dispatch::answer(view, &mut trace, &mut Memo::default(), query)?;
        Ok(Estimate { value, notes: trace.notes, explanation: trace.explanation })
    }

    /// The estimate of the CEG's path that comes nearest to `truth`: the paper's P*.
    #[doc(hidden)]
    pub fn best_path(&self, query: &Query, options: &Options, truth: f64) -> Result<f64> {
        let (view, mut trace) = self.begin(query, options)?;
        ceg::best_path(view, &mut trace, query, truth)
    }

    /// The query's CEG in Graphviz's language, with the method's path marked.
    #[doc(hidden)]
    pub fn dot(&self, query: &Query, options: &Options) -> Result<String> {
        let (view, mut trace) = self.begin(query, options)?;
        ceg::dot(view, &mut trace, query)
    }
}
