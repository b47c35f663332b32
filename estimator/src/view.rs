//! The statistics as the estimators see them: indexed, and read-only.

use std::sync::OnceLock;
use std::time::Instant;

use cegstat_stats::internal::degrees::Degrees;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::{Catalogue, Join, MaxJoin, Pattern};

use crate::error::{Error, Result};
use crate::model::Model;
use crate::options::Options;

/// The error on a cyclic join comes from its lifts, so more classes than this only cost time.
const CYCLE_CLASSES: usize = 512;

/// A catalogue, and the indexes over it.
pub(crate) struct Indexed {
    pub catalogue: Catalogue,
    /// Made at once, since the default estimator needs it and its first answer should be as quick as the rest.
    classes: Option<Model>,
    cycle_classes: OnceLock<Option<Model>>,
    sumrdf: OnceLock<Option<Model>>,
}

impl Indexed {
    pub(crate) fn new(catalogue: Catalogue) -> Self {
        let sections = catalogue.sections();
        sections.prepare();
        let classes = sections.classes.as_ref().map(|classes| Model::new(&classes.summary, Some(classes)));
        Self { catalogue, classes, cycle_classes: OnceLock::new(), sumrdf: OnceLock::new() }
    }
}

/// The statistics that one call may use.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    indexed: &'a Indexed,
    pub sections: &'a Sections,
    pub options: &'a Options,
}

impl<'a> View<'a> {
    pub(crate) fn new(indexed: &'a Indexed, options: &'a Options) -> Result<Self> {
        let sections = indexed.catalogue.sections();
        if options.max_join > Some(sections.recipe.max_join) {
            return Err(Error::NotCollected { what: "joins of 3 edges", flags: "--max-join 3" });
        }
        Ok(Self { indexed, sections, options })
    }

    pub(crate) fn classes(self) -> Option<&'a Model> {
        self.indexed.classes.as_ref()
    }

    /// The fewer classes that cyclic joins use, if there are more than [`CYCLE_CLASSES`].
    pub(crate) fn cycle_classes(self) -> Option<&'a Model> {
        let many = self.sections.classes.as_ref().filter(|classes| classes.summary.sizes.len() > CYCLE_CLASSES);
        let model =
            || many.map(|classes| classes.coarsened(CYCLE_CLASSES)).map(|few| Model::new(&few.summary, Some(&few)));
        self.indexed.cycle_classes.get_or_init(model).as_ref()
    }

    pub(crate) fn sumrdf(self) -> Option<&'a Model> {
        self.indexed
            .sumrdf
            .get_or_init(|| self.sections.sumrdf.as_ref().map(|summary| Model::new(&summary.0, None)))
            .as_ref()
    }

    /// Whether the deadline has passed. A search may then end anyhow, since its result is not used.
    pub(crate) fn is_late(self) -> bool {
        self.options.deadline.is_some_and(|deadline| Instant::now() > deadline)
    }

    pub(crate) fn check_time(self) -> Result<()> {
        if self.is_late() { Err(Error::timeout()) } else { Ok(()) }
    }

    /// The size of the largest joins that may be used.
    pub(crate) fn max_join(self) -> MaxJoin {
        self.options.max_join.unwrap_or(self.sections.recipe.max_join)
    }

    /// A small join's exact size, if it is stored and may be used.
    #[inline]
    pub(crate) fn count(self, pattern: Pattern) -> Option<f64> {
        let count =
            self.indexed.catalogue.count(pattern).filter(|_| pattern.shape().edges() <= self.max_join().edges())?;
        Some(u64::try_from(count).map_or_else(|_| wide(count), |count| count as f64))
    }

    /// The number of edges at `port`.
    pub(crate) fn size(self, port: Port) -> f64 {
        self.count(Pattern::edge(port)).unwrap_or(0.0)
    }

    pub(crate) fn degrees(self) -> Result<&'a Degrees> {
        self.sections.degrees.as_ref().ok_or(Error::NotCollected { what: "degrees", flags: "--stats counts,degrees" })
    }

    /// Whether no label of `join` has changed since the classes and the sketch were computed.
    pub(crate) fn is_fresh(self, join: &Join) -> bool {
        join.edges().iter().all(|edge| !self.sections.age.changed.contains(&edge.label))
    }
}

/// Kept apart, or the compiler would make this slow conversion for every count.
#[cold]
#[inline(never)]
fn wide(count: u128) -> f64 {
    count as f64
}
