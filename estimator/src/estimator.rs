//! The estimator: a catalogue, and the indexes over it.

use std::path::Path;
use std::time::{Duration, Instant};

use cegstat_stats::{Catalogue, MaxJoin};

use crate::error::Result;
use crate::method::Method;
use crate::model::Model;
use crate::query::Query;
use crate::session::Session;

/// How to estimate.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Options {
    /// The estimator or bound.
    pub method: Method,
    /// The largest stored joins to use, if not the largest in the catalogue.
    pub max_join: Option<MaxJoin>,
    /// Whether to use the catalogue's bound sketch, if it has one.
    pub sketch: bool,
    /// Whether MOLP keeps to the degrees of single labels.
    pub base_degrees: bool,
    /// How long SumRDF may take.
    pub time_limit: Duration,
    /// When to give up on a query that stands for many joins or subqueries.
    pub deadline: Option<Instant>,
    /// Whether to fill [`Estimate::explanation`].
    pub explain: bool,
}

impl Default for Options {
    fn default() -> Self {
        let time_limit = Duration::from_secs(1);
        Self {
            method: Method::Auto,
            max_join: None,
            sketch: true,
            base_degrees: false,
            time_limit,
            deadline: None,
            explain: false,
        }
    }
}

impl From<Method> for Options {
    fn from(method: Method) -> Self {
        Self { method, ..Self::default() }
    }
}

/// An answer.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimated or greatest possible number of rows.
    pub value: f64,
    /// What the caller should know, such as that a search was cut short.
    pub notes: Vec<String>,
    /// How the number arose, line by line.
    pub explanation: Vec<String>,
}

/// The error on a cyclic join comes from its lifts, so more classes than this only cost time.
const CYCLE_CLASSES: usize = 512;

/// Answers queries from one catalogue.
pub struct Estimator {
    catalogue: Catalogue,
    pub(crate) classes: Option<Model>,
    /// The fewer classes that cyclic joins use, if there are more than [`CYCLE_CLASSES`].
    pub(crate) cycle_classes: Option<Model>,
    pub(crate) sumrdf: Option<Model>,
}

impl Estimator {
    /// Reads the catalogue at `path`.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self::new(Catalogue::load(path)?))
    }

    /// Indexes `catalogue`.
    pub fn new(catalogue: Catalogue) -> Self {
        let sections = catalogue.sections();
        let (joins, lifts) =
            (sections.degrees.as_ref().map(|d| &d.joins), sections.classes.as_ref().map(|c| &c.lifts.0));
        [Some(&sections.counts), sections.closing.as_ref().map(|c| &c.0), joins, lifts]
            .into_iter()
            .flatten()
            .for_each(|t| t.prepare());
        let classes = sections.classes.as_ref().map(|classes| Model::new(&classes.summary, Some(classes)));
        let many = sections.classes.as_ref().filter(|classes| classes.summary.sizes.len() > CYCLE_CLASSES);
        let cycle_classes =
            many.map(|classes| classes.coarsened(CYCLE_CLASSES)).map(|few| Model::new(&few.summary, Some(&few)));
        let sumrdf = sections.sumrdf.as_ref().map(|summary| Model::new(summary, None));
        Self { catalogue, classes, cycle_classes, sumrdf }
    }

    /// The statistics.
    pub fn catalogue(&self) -> &Catalogue {
        &self.catalogue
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
        let mut session = Session::new(self, query, options)?;
        let value = session.answer(query)?;
        Ok(Estimate { value, notes: session.notes, explanation: session.explanation })
    }

    /// The estimate of the CEG's path that comes nearest to `truth`: the paper's P*.
    #[doc(hidden)]
    pub fn best_path(&self, query: &Query, options: &Options, truth: f64) -> Result<f64> {
        crate::ceg::best_path(&mut Session::new(self, query, options)?, truth)
    }

    /// The query's CEG in Graphviz's language, with the method's path marked.
    #[doc(hidden)]
    pub fn dot(&self, query: &Query, options: &Options) -> Result<String> {
        crate::ceg::dot(&mut Session::new(self, query, options)?)
    }
}
