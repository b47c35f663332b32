//! Sampling a store, steered by its catalogue.

use std::sync::Arc;

use cegstat_base::{Event, Progress, Result};
use cegstat_cluster::Cluster;
use cegstat_estimator::sample::{self, Graph, SampleOptions, Sampled};
use cegstat_estimator::{Estimate, Estimator, Options, Query};
use cegstat_exact::Tester;
use cegstat_stats::internal::classes::ClassId;
use cegstat_stats::internal::motif::Test;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::{Catalogue, Label, MaxJoin, Recipe, Stat, Value};
use cegstat_store::{Membership, Share, Store, VertexId};

use crate::build::{Limits, compute};

/// Gives unbiased estimates with intervals, from a graph and its catalogue. Threads can share it.
///
/// Making one reads the graph once. After that, a query's time does not grow with the graph, unless it has filters.
pub struct Sampler {
    estimator: Arc<Estimator>,
    graph: Classified,
}

struct Classified {
    store: Store,
    share: Share,
    classes: Vec<ClassId>,
    members: Vec<Vec<VertexId>>,
}

impl Graph for Classified {
    #[inline]
    fn neighbours(&self, vertex: VertexId, port: Port) -> &[VertexId] {
        self.share.vertex(vertex).neighbours(port)
    }

    #[inline]
    fn class(&self, vertex: VertexId) -> ClassId {
        self.classes[vertex as usize]
    }

    fn members(&self, class: ClassId) -> &[VertexId] {
        &self.members[usize::from(class)]
    }

    fn vertex(&self, name: &str) -> Option<VertexId> {
        self.store.names.id(name.as_bytes()).filter(|&id| !self.share.vertex(id).is_empty())
    }

    fn passing(&self, tests: &[Test]) -> Vec<VertexId> {
        self.tester().vertices(None, tests)
    }

    fn passing_edges(&self, ports: &[Port], tests: &[Test]) -> Vec<(VertexId, Label, VertexId)> {
        self.tester().edges(ports, tests).into_iter().map(|edge| (edge.src, edge.label, edge.dst)).collect()
    }

    fn values(&self, key: &str) -> Vec<Value> {
        self.tester().values(key)
    }

    fn has_property(&self, key: &str) -> bool {
        self.store.property_keys().any(|known| known == key)
    }
}

impl Classified {
    fn tester(&self) -> Tester<'_> {
        Tester { store: &self.store, share: &self.share }
    }
}

/// Each id's class as the store has kept it, if the catalogue describes this very version of the graph.
fn kept(store: &Store, share: &Share, catalogue: &Catalogue) -> Option<Vec<ClassId>> {
    let sections = catalogue.sections();
    let is_current = sections.fingerprint == store.fingerprint() && sections.labels == *store.labels();
    let refinement = sections.refinement.as_ref().filter(|_| is_current)?;
    let membership = Membership::open(store, refinement.membership?)?;
    let count = sections.classes.as_ref()?.tree.classes();
    let mut classes = vec![Membership::NONE; share.ids as usize];
    for (id, _) in share.vertices() {
        classes[id as usize] =
            membership.class(id).or(refinement.newcomers).filter(|&class| usize::from(class) < count)?;
    }
    membership.is_sound().then_some(classes)
}

impl Sampler {
    /// If `store` has not kept the classes of the estimator's catalogue, new ones are computed, which takes about as long
    /// as a build.
    pub fn new(store: Store, mut estimator: Arc<Estimator>, progress: Progress) -> Result<Self> {
        let share = store.whole()?;
        store.names.file.verify_all()?;
        let classes = match kept(&store, &share, estimator.catalogue()) {
            Some(classes) => classes,
            None => {
                progress(Event::Note("the graph has not kept this catalogue's classes, so sampling computes its own"));
                let mut recipe = Recipe::default();
                recipe.stats = [Stat::Counts, Stat::Degrees, Stat::Classes].into();
                recipe.max_join = MaxJoin::Two;
                let computed = compute(&store, &recipe, &Cluster::default(), Limits::LENIENT, progress)?;
                estimator = Arc::new(Estimator::new(Catalogue::from_sections(computed.sections)));
                computed.membership
            }
        };
        let count = estimator.catalogue().sections().classes.as_ref().map_or(0, |classes| classes.tree.classes());
        let mut members = vec![Vec::new(); count];
        for (id, &class) in (0..).zip(&classes).filter(|(_, class)| **class != Membership::NONE) {
            members[usize::from(class)].push(id);
        }
        Ok(Self { estimator, graph: Classified { store, share, classes, members } })
    }

    /// The catalogue's answer, with the own edges of the query's constants looked up in the graph.
    pub fn answer(&self, query: &Query, options: &Options) -> Result<Estimate, cegstat_estimator::Error> {
        self.estimator.answer_in(Some(&self.graph), query, options)
    }

    /// An estimate of the query's number of rows.
    pub fn estimate(&self, query: &Query, options: &SampleOptions) -> Result<Sampled, cegstat_estimator::Error> {
        sample::sample(&self.estimator, &self.graph, query, options)
    }
}
