//! The statistics as the estimators see them: indexed, and read-only.

use std::sync::{Arc, OnceLock};

use cegstat_stats::internal::degrees::Degrees;
use cegstat_stats::internal::motif::Motif;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::properties::Histogram;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::internal::values::Schema;
use cegstat_stats::{Catalogue, Join, Label, MaxJoin, Pattern};

use crate::base::error::{Error, Result};
use crate::base::options::Options;
use crate::statistics::graph::Graph;
use crate::statistics::hierarchy::Hierarchies;
use crate::statistics::model::{Model, dot};
use crate::statistics::schema;

/// A catalogue, and the indexes over it.
pub(crate) struct Indexed {
    pub catalogue: Catalogue,
    pub schema: Schema,
    /// Made at once, since the default estimator needs it and its first answer should be as quick as the rest.
    classes: Option<Model>,
    hierarchies: OnceLock<Option<Hierarchies>>,
    sumrdf: OnceLock<Option<Model>>,
}

impl Indexed {
    /// `earlier` is a version of the same catalogue before some records.
    pub(crate) fn new(catalogue: Catalogue, earlier: Option<&Self>) -> Self {
        let sections = catalogue.sections();
        sections.prepare();
        let classes = sections.classes.as_ref().map(|classes| {
            let mut model = Model::new(&classes.summary, Some(classes), sections.refinement.as_ref());
            if sections.has_few_labels() {
                model.prepare(earlier.and_then(|earlier| earlier.classes.as_ref()));
            }
            model.parallels = sections.parallels.clone().unwrap_or_default();
            model
        });
        let schema = schema::of(sections, classes.as_ref());
        Self { catalogue, schema, classes, hierarchies: OnceLock::new(), sumrdf: OnceLock::new() }
    }
}

/// The statistics that one call may use.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    indexed: &'a Indexed,
    pub sections: &'a Sections,
    pub options: &'a Options,
    /// The graph, if constants are to be looked up in it.
    pub graph: Option<&'a dyn Graph>,
}

impl<'a> View<'a> {
    pub(crate) fn new(indexed: &'a Indexed, options: &'a Options) -> Result<Self> {
        let sections = indexed.catalogue.sections();
        if options.max_join > Some(sections.recipe.max_join) {
            return Err(Error::NotCollected { what: "joins of 3 edges", flags: "--max-join 3" });
        }
        Ok(Self { indexed, sections, options, graph: None })
    }

    pub(crate) fn with(self, options: &'a Options) -> Self {
        Self { options, ..self }
    }

    pub(crate) fn classes(self) -> Option<&'a Model> {
        self.indexed.classes.as_ref()
    }

    pub(crate) fn needed_classes(self) -> Result<&'a Model> {
        self.classes().ok_or(Error::NotCollected {
            what: "classes, which this query needs",
            flags: "--stats counts,degrees,cycles,classes",
        })
    }

    /// A number that the edges of `label` between two vertices do not exceed.
    pub(crate) fn most_parallel(self, label: Label) -> f64 {
        self.sections.parallels.as_ref().and_then(|parallels| parallels.0.get(&label)).map_or(1.0, |&most| most.into())
    }

    pub(crate) fn schema(self) -> &'a Schema {
        &self.indexed.schema
    }

    /// Whether some vertex or edge has had this property, and it is summarised.
    pub(crate) fn has_property(self, key: &str) -> bool {
        self.sections.properties.as_ref().is_some_and(|properties| properties.0.contains_key(key))
    }

    /// The summary of a property of the edges of `label`, or else of the vertices.
    pub(crate) fn histogram(self, key: &str, label: Option<Label>) -> &'a Histogram {
        static EMPTY: Histogram = Histogram { common: Vec::new(), ranges: Vec::new() };
        self.sections.properties.as_ref().and_then(|properties| properties.0.get(key)?.get(&label)).unwrap_or(&EMPTY)
    }

    /// The share of each class that has an edge at `ports`. The degrees' mean and variance put it between two limits. It
    /// is taken to lie equally far between them in all classes, so that a port's vertices add up to their stored number.
    pub(crate) fn holders(self, model: &Model, ports: &[Port]) -> Arc<[f64]> {
        model.holders.get(ports, || {
            let side = model.sum(ports);
            let high: Vec<f64> = side.mean.iter().map(|mean| mean.min(1.0)).collect();
            let low: Vec<f64> = high
                .iter()
                .zip(&side.variation)
                .map(|(high, &variation)| high.min((1.0 + f64::from(variation).powi(2)).recip()))
                .collect();
            let [least, most] = [&low, &high].map(|shares| dot(shares, &model.sizes));
            let between = match (ports, &self.sections.degrees) {
                (&[port], Some(degrees)) if most > least => {
                    ((degrees.sequence(port).distinct() as f64 - least) / (most - least)).clamp(0.0, 1.0)
                }
                _ => 0.5,
            };
            (low.iter().zip(&high).map(|(low, high)| low + between * (high - low)).collect(), 8 * high.len())
        })
    }

    /// Whether updates have kept the classes current.
    pub(crate) fn have_classes_followed(self) -> bool {
        self.sections.refinement.as_ref().is_some_and(|refinement| refinement.membership.is_some())
    }

    /// The classes, if their cells and maxima are true of the labels in `motif`.
    pub(crate) fn current_classes(self, motif: &Motif) -> Option<&'a Model> {
        let has_followed = self.have_classes_followed();
        let kinds = motif.nodes.iter().flat_map(|node| &node.kinds).flatten().copied();
        let mut labels = motif.links.iter().flat_map(|link| &link.ports).map(|port| port.label()).chain(kinds);
        self.classes().filter(|_| has_followed || labels.all(|label| !self.sections.age.changed.contains(&label)))
    }

    /// The relations among classes that are stored whole.
    pub(crate) fn hierarchies(self) -> Option<&'a Hierarchies> {
        self.indexed.hierarchies.get_or_init(|| self.sections.hierarchies.as_ref().map(Hierarchies::new)).as_ref()
    }

    pub(crate) fn sumrdf(self) -> Option<&'a Model> {
        self.indexed
            .sumrdf
            .get_or_init(|| self.sections.sumrdf.as_ref().map(|summary| Model::new(&summary.0, None, None)))
            .as_ref()
    }

    /// Whether the call is to end. A search may then end anyhow, since its result is not used.
    pub(crate) fn is_late(self) -> bool {
        self.check_time().is_err()
    }

    pub(crate) fn check_time(self) -> Result<()> {
        self.options.check_time()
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

    /// Whether the maximum degrees are stored for the joins of `label` with others for which they are.
    pub(crate) fn has_join_degrees(self, label: Label) -> bool {
        self.sections.focus.as_ref().is_none_or(|focus| focus.degrees.has(Port::outgoing(label)))
    }

    /// Whether the sketch is true of the labels in `join`.
    pub(crate) fn is_fresh(self, join: &Join) -> bool {
        self.sections.named_buckets.is_some()
            || join.edges().iter().all(|edge| !self.sections.age.changed.contains(&edge.label))
    }
}

/// Kept apart, or the compiler would make this slow conversion for every count.
#[cold]
#[inline(never)]
fn wide(count: u128) -> f64 {
    count as f64
}
