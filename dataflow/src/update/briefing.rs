//! What the workers must be told of the catalogue for a batch: only the part that it touches, and that once.

use cegstat_stats::Labels;
use cegstat_stats::internal::classes::{ClassId, Classes};
use cegstat_stats::internal::degrees::{Degrees, HEAVY_VERTICES, JoinDegree, NameHash};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::revision::Entry;
use cegstat_stats::internal::sections::{Chosen, Sections};
use cegstat_stats::internal::sketch::Sketch;
use cegstat_store::{Membership, Store, VertexId};
use foldhash::{HashMap, HashSet};

use crate::delta::protocol::{Batch, Ceiling, Endpoint, Seed};
use crate::statistics::bucket;

/// The sketch, if it follows changes.
pub(super) fn sketch(sections: &Sections) -> Option<&Sketch> {
    sections.sketch.as_ref().filter(|_| sections.named_buckets.is_some())
}

pub(super) fn membership(store: &Store, sections: &Sections) -> Option<Membership> {
    Membership::open(store, sections.refinement.as_ref()?.membership?).filter(|_| sections.classes.is_some())
}

pub(super) struct Briefing {
    /// There is none once the store's file of classes has been found missing or damaged.
    membership: Option<Membership>,
    /// The class of the vertices that the build has not seen. It may not be there yet.
    newcomers: ClassId,
    pub has_newcomers: bool,
    seeded_maxima: HashSet<Entry>,
    seeded_ports: HashSet<Port>,
}

fn ceiling(degrees: &Degrees, chosen: Option<&Chosen>, port: Port, labels: usize) -> Ceiling {
    let others = (0..3 * labels).map(|column| Port::at_column(column, labels));
    let ends = others
        .filter(|&other| chosen.is_none_or(|chosen| chosen.has(port) && chosen.has(other)))
        .map(|other| (other, degrees.joins.get(JoinDegree::End.key(other, port)) as u64));
    Ceiling { sequence: degrees.sequence(port).clone(), ends: ends.filter(|end| end.1 > 0).collect() }
}

impl Briefing {
    pub(super) fn new(store: &Store, sections: &Sections) -> Self {
        sections.classes.iter().filter(|_| sections.has_few_labels()).for_each(|classes| classes.max_degrees.prepare());
        let classes = sections.classes.as_ref().map_or(0, |classes| classes.summary.sizes.len());
        Self {
            membership: membership(store, sections),
            newcomers: sections
                .refinement
                .as_ref()
                .and_then(|refinement| refinement.newcomers)
                .unwrap_or(classes as ClassId),
            has_newcomers: false,
            seeded_maxima: HashSet::default(),
            seeded_ports: HashSet::default(),
        }
    }

    pub(super) fn knows_classes(&self) -> bool {
        self.membership.is_some()
    }

    /// The classes of all of `ids`, or of none.
    pub(super) fn classes(&mut self, ids: &[VertexId]) -> Option<Vec<ClassId>> {
        let membership = self.membership.as_ref()?;
        let found: Vec<Option<ClassId>> = ids.iter().map(|&id| membership.class(id)).collect();
        if !membership.is_sound() || found.iter().flatten().any(|&class| class >= self.newcomers) {
            self.membership = None;
            return None;
        }
        self.has_newcomers |= found.contains(&None);
        Some(found.into_iter().map(|class| class.unwrap_or(self.newcomers)).collect())
    }

    /// The maxima and the heaviest vertices in `sections` must be as they were when the workers started.
    fn seed(&mut self, sections: &Sections, vertex: &Endpoint, port: Port, seeds: &mut Vec<Seed>) {
        if let Some((classes, class)) = sections.classes.as_ref().zip(vertex.class) {
            let key = Classes::max_key(port, class.into());
            let entry = Entry::ClassMaximum(key);
            if self.seeded_maxima.insert(entry) {
                let is_of_one_vertex = classes.summary.sizes.get(usize::from(class)).is_none_or(|&size| size <= 1);
                seeds.push(Seed::Maximum { entry, degree: classes.max_degrees.get(key) as u32, is_of_one_vertex });
            }
        }
        if let Some((maxima, bucket)) =
            sections.sketch.as_ref().and_then(|sketch| sketch.max_degrees.get(&port)).zip(vertex.bucket)
        {
            let entry = Entry::BucketMaximum(port, bucket);
            if self.seeded_maxima.insert(entry) {
                seeds.push(Seed::Maximum { entry, degree: maxima[usize::from(bucket)], is_of_one_vertex: false });
            }
        }
        if let Some(degrees) = sections.degrees.as_ref().filter(|_| self.seeded_ports.insert(port)) {
            let vertices = degrees.heavy.get(&port).cloned().unwrap_or_default();
            // A list that deletions have thinned must not let every vertex in.
            let is_full =
                vertices.len() >= HEAVY_VERTICES || degrees.sequence(port).distinct() > 8 * HEAVY_VERTICES as u64;
            seeds.push(Seed::Heaviest { port, vertices, is_full });
        }
    }

    /// Completes a batch of changes to a graph that then has `labels`.
    pub(super) fn add_to(
        &mut self,
        batch: &mut Batch,
        sections: &Sections,
        labels: &Labels,
        name: impl Fn(VertexId) -> NameHash,
    ) {
        let changes = || batch.changes.iter().chain(&batch.certain);
        let mut ids: Vec<VertexId> = changes().flat_map(|(edge, _)| [edge.src, edge.dst]).collect();
        ids.sort_unstable();
        ids.dedup();
        let classes = self.classes(&ids);
        let endpoint = |(at, &id): (usize, &VertexId)| {
            let name = name(id);
            let bucket = sketch(sections).map(|sketch| bucket(sections.recipe.seed, name, sketch.buckets));
            Endpoint { id, name, class: classes.as_ref().map(|classes| classes[at]), bucket }
        };
        batch.endpoints = ids.iter().enumerate().map(endpoint).collect();
        let mut ceilings: HashMap<Port, Ceiling> = HashMap::default();
        for &(edge, wanted) in changes() {
            for (id, half) in edge.halves(labels.name(edge.label).is_vertex()) {
                self.seed(
                    sections,
                    &batch.endpoints[ids.partition_point(|&other| other < id)],
                    half.port(),
                    &mut batch.seeds,
                );
                if let Some(degrees) = sections.degrees.as_ref().filter(|_| wanted) {
                    let chosen = sections.focus.as_ref().map(|focus| &focus.degrees);
                    ceilings
                        .entry(half.port())
                        .or_insert_with(|| ceiling(degrees, chosen, half.port(), labels.names().len()));
                }
            }
        }
        batch.ceilings = ceilings.into_iter().collect();
    }
}
