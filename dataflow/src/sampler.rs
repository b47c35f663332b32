//! Sampling a store, steered by its catalogue.

use std::sync::Arc;

use cegstat_base::{Event, Progress, Result};
use cegstat_cluster::Cluster;
use cegstat_estimator::sample::{self, Graph, SampleOptions, Sampled};
use cegstat_estimator::{Estimate, Estimator, Options, Query};
use cegstat_exact::{Tester, schema_of};
use cegstat_stats::internal::classes::ClassId;
use cegstat_stats::internal::motif::{Motif, Target, Test};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::internal::values::Schema;
use cegstat_stats::{Catalogue, Label, MaxJoin, Recipe, Stat, Value};
use cegstat_store::{Membership, Share, Store, VertexId};

use crate::build::{Keeping, Limits, compute};

/// Gives unbiased estimates with intervals, from a graph and its catalogue. Threads can share it.
///
/// Making one reads the graph once. After that, a query's time does not grow with the graph, unless it has filters.
pub struct Sampler {
    estimator: Arc<Estimator>,
    /// The catalogue that has the graph's classes, if the caller's has others.
    guide: Option<Estimator>,
    graph: Classified,
}

struct Classified {
    store: Store,
    share: Share,
    schema: Schema,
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

    fn values(&self, motif: &Motif, target: Target, key: &str) -> Vec<(Value, VertexId)> {
        self.tester().values(motif, target, key)
    }

    fn schema(&self) -> &Schema {
        &self.schema
    }
}

impl Classified {
    fn tester(&self) -> Tester<'_> {
        Tester { store: &self.store, share: &self.share, schema: &self.schema }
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

/// Each id's class, with a catalogue that has those classes unless `catalogue` does.
fn computed(store: &Store, catalogue: &Catalogue, progress: Progress) -> Result<(Vec<ClassId>, Option<Estimator>)> {
    let sections = catalogue.sections();
    // A build of the same graph with the same options gives the same classes.
    let may_repeat =
        sections.fingerprint == store.fingerprint() && sections.classes.is_some() && sections.age.changes == 0;
    let mut recipe = Recipe::default();
    recipe.stats = [Stat::Counts, Stat::Degrees, Stat::Classes].into();
    recipe.max_join = MaxJoin::Two;
    let recipe = if may_repeat { &sections.recipe } else { &recipe };
    let new = compute(store, recipe, &Cluster::default(), Limits::LENIENT, Keeping::InMemory, progress)?;
    let (ids, shards) = (store.manifest().ids as usize, store.manifest().shards.len());
    let mut classes = vec![Membership::NONE; ids];
    for (shard, places) in new.unwritten_classes {
        for (class, own) in classes.iter_mut().skip(shard).step_by(shards).zip(places) {
            *class = own;
        }
    }
    let digest = |sections: &Sections| sections.refinement.as_ref().and_then(|refinement| refinement.membership);
    if may_repeat && digest(sections).is_some() && digest(sections) == digest(&new.sections) {
        return Ok((classes, None));
    }
    progress(Event::Note("those are not the catalogue's, so only `sample` uses the graph"));
    Ok((classes, Some(Estimator::new(Catalogue::from_sections(new.sections)))))
}

impl Sampler {
    /// If `store` has not kept the classes of the estimator's catalogue, they are computed, which takes about as long as a
    /// build.
    pub fn new(store: Store, estimator: Arc<Estimator>, progress: Progress) -> Result<Self> {
        let share = store.whole()?;
        store.names.file.verify_all()?;
        let (classes, guide) = match kept(&store, &share, estimator.catalogue()) {
            Some(classes) => (classes, None),
            None => {
                progress(Event::Note("the graph has not kept this catalogue's classes, so sampling computes its own"));
                computed(&store, estimator.catalogue(), progress)?
            }
        };
        let sections = guide.as_ref().unwrap_or(&estimator).catalogue().sections();
        let mut members = vec![Vec::new(); sections.classes.as_ref().map_or(0, |classes| classes.tree.classes())];
        for (id, &class) in (0..).zip(&classes).filter(|(_, class)| **class != Membership::NONE) {
            members[usize::from(class)].push(id);
        }
        let schema = schema_of(&store)?;
        Ok(Self { estimator, guide, graph: Classified { store, share, schema, classes, members } })
    }

    /// The catalogue's answer, with the own edges of the query's constants looked up in the graph if that has the
    /// catalogue's classes.
    pub fn answer(&self, query: &Query, options: &Options) -> Result<Estimate, cegstat_estimator::Error> {
        match self.guide {
            None => self.estimator.answer_in(Some(&self.graph), query, options),
            Some(_) => self.estimator.answer(query, options),
        }
    }

    /// An estimate of the query's number of rows.
    pub fn estimate(&self, query: &Query, options: &SampleOptions) -> Result<Sampled, cegstat_estimator::Error> {
        let guide = self.guide.as_ref().unwrap_or(&self.estimator);
        sample::sample(guide, &self.graph, query, self.estimator.dialect(), options)
    }
}
