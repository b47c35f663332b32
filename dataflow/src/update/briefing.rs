//! What the workers must be told of the catalogue when they start, and of a batch's vertices.

use cegstat_stats::internal::classes::ClassId;
use cegstat_stats::internal::degrees::NameHash;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::internal::sketch::Sketch;
use cegstat_store::{Membership, Store, VertexId};

use crate::delta::protocol::{Batch, Endpoint, Known, Start};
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
}

pub(super) fn start(sections: &Sections) -> Start {
    let classes = sections.classes.as_ref();
    let known = Known {
        degrees: sections.degrees.clone(),
        class_sizes: classes.map(|classes| classes.summary.sizes.clone()).unwrap_or_default(),
        class_maxima: classes.map(|classes| classes.max_degrees.clone()).unwrap_or_default(),
        bucket_maxima: sections.sketch.as_ref().map(|sketch| sketch.max_degrees.clone()).unwrap_or_default(),
    };
    Start { recipe: sections.recipe.clone(), focus: sections.focus.clone(), known }
}

impl Briefing {
    pub(super) fn new(store: &Store, sections: &Sections) -> Self {
        let classes = sections.classes.as_ref().map_or(0, |classes| classes.summary.sizes.len());
        Self {
            membership: membership(store, sections),
            newcomers: sections
                .refinement
                .as_ref()
                .and_then(|refinement| refinement.newcomers)
                .unwrap_or(classes as ClassId),
            has_newcomers: false,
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

    /// The ends of a batch's changes, by id. `names` gets their ascending ids.
    pub(super) fn endpoints(
        &mut self,
        batch: &Batch,
        sections: &Sections,
        names: impl Fn(&[VertexId]) -> Vec<NameHash>,
    ) -> Vec<Endpoint> {
        let changes = batch.changes.iter().chain(&batch.certain);
        let mut ids: Vec<VertexId> = changes.flat_map(|(edge, _)| [edge.src, edge.dst]).collect();
        ids.sort_unstable();
        ids.dedup();
        let (classes, names) = (self.classes(&ids), names(&ids));
        let endpoint = |(at, &id): (usize, &VertexId)| {
            let name = names[at];
            let bucket = sketch(sections).map(|sketch| bucket(sections.recipe.seed, name, sketch.buckets));
            Endpoint { id, name, class: classes.as_ref().map(|classes| classes[at]), bucket }
        };
        ids.iter().enumerate().map(endpoint).collect()
    }
}
