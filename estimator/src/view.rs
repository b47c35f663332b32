//! The statistics as the estimators see them: indexed, and read-only.

use std::sync::OnceLock;
use std::time::Instant;

use cegstat_stats::internal::degrees::Degrees;
use cegstat_stats::internal::motif::Motif;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::{Catalogue, Join, Label, MaxJoin, Pattern};

use crate::error::{Error, Result};
use crate::model::Model;
use crate::options::Options;

/// A catalogue, and the indexes over it.
pub(crate) struct Indexed {
    pub catalogue: Catalogue,
    /// Made at once, since the default estimator needs it and its first answer should be as quick as the rest.
    classes: Option<Model>,

    sumrdf: OnceLock<Option<Model>>,
}

impl Indexed {
    pub(crate) fn new(catalogue: Catalogue) -> Self {
        let sections = catalogue.sections();
        sections.prepare();
        let classes = sections
            .classes
            .as_ref()
            .map(|classes| Model::new(&classes.summary, Some(classes), sections.refinement.as_ref()));
        Self { catalogue, classes, sumrdf: OnceLock::new() }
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

    pub(crate) fn with(self, options: &'a Options) -> Self {
        Self { options, ..self }
    }

    pub(crate) fn classes(self) -> Option<&'a Model> {
        self.indexed.classes.as_ref()
    }

    /// The classes, if their cells and maxima are true of the labels in `motif`.
    pub(crate) fn current_classes(self, motif: &Motif) -> Option<&'a Model> {
        let has_followed = self.sections.refinement.as_ref().is_some_and(|refinement| refinement.membership.is_some());
        let kinds = motif.nodes.iter().flat_map(|node| &node.kinds).flatten().copied();
        let mut labels = motif.links.iter().flat_map(|link| &link.ports).map(|port| port.label()).chain(kinds);
        self.classes().filter(|_| has_followed || labels.all(|label| !self.sections.age.changed.contains(&label)))
    }

    pub(crate) fn sumrdf(self) -> Option<&'a Model> {
        self.indexed
            .sumrdf
            .get_or_init(|| self.sections.sumrdf.as_ref().map(|summary| Model::new(&summary.0, None, None)))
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
    pub(crate) fn exact(self, pattern: Pattern) -> Option<u128> {
        self.indexed.catalogue.count(pattern).filter(|_| pattern.shape().edges() <= self.max_join().edges())
    }

    /// The same as a float.
    #[inline]
    pub(crate) fn count(self, pattern: Pattern) -> Option<f64> {
        let count = self.exact(pattern)?;
        Some(u64::try_from(count).map_or_else(|_| wide(count), |count| count as f64))
    }

    /// Whether some edge of `label` is a self-loop.
    pub(crate) fn has_loops(self, label: Label) -> bool {
        self.size(Port::looped(label)) > 0.0
    }

    /// The number of edges at `port`.
    pub(crate) fn size(self, port: Port) -> f64 {
        self.count(Pattern::edge(port)).unwrap_or(0.0)
    }

    pub(crate) fn degrees(self) -> Result<&'a Degrees> {
        self.sections.degrees.as_ref().ok_or(Error::NotCollected { what: "degrees", flags: "--stats counts,degrees" })
    }

    /// Whether no label of `join` has changed since the sketch was computed.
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
