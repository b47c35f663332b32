//! One generation of a store with its catalogue and its workers, from one batch to the next.

use std::collections::BTreeSet;

use cegstat_base::{Event, Progress, Result};
use cegstat_cluster::Cluster;
use cegstat_read::Change;
use cegstat_stats::internal::degrees::name_hash;
use cegstat_stats::internal::revision::{Head, Revision};
use cegstat_stats::internal::sections::{Coverage, Sections};
use cegstat_stats::{Label, Labels};
use cegstat_store::properties::{Owner, PropertyEdit};
use cegstat_store::{
    Excerpt, Followed, Manifest, PropertyGraph, Share, Snapshot, Spread, Store, Vertex, VertexId, crash_point, log,
};
use differential_dataflow::consolidation::consolidate;

use super::applied::Applied;
use super::briefing::{membership, sketch};
use super::published::Published;
use super::resolve::Resolved;
use super::upkeep::Upkeep;
use super::{buckets, settle};
use crate::delta::protocol::{Batch, Effect};
use crate::{program, statistics};

pub(super) struct Generation {
    /// The workers are dropped first.
    pub upkeep: Option<Upkeep>,
    pub store: Store,
    /// The graph [around](Self::around) the batch, once one has needed its properties, its parallel edges or the rows of the sketch.
    pub share: Option<Share>,
    /// What a writer needs of the catalogue. Only its head follows the batches.
    pub sections: Sections,
    /// Whether the rest has fallen behind the file.
    is_revised: bool,
    pub file: Published,
    pub cluster: Cluster,
    /// Whether the store's manifest names this generation.
    pub is_live: bool,
}

impl Generation {
    pub(super) fn new(store: Store, file: Published, sections: Sections, cluster: Cluster, is_live: bool) -> Self {
        Self { upkeep: None, store, share: None, sections, is_revised: false, file, cluster, is_live }
    }

    /// Ends the workers in good order.
    pub(super) fn rest(&mut self) -> Result<()> {
        self.upkeep.take().map_or(Ok(()), |upkeep| Ok(upkeep.job.finish().map(drop)?))
    }

    pub(super) fn reload(&mut self) -> Result<()> {
        self.rest()?;
        self.sections = self.file.load()?;
        self.is_revised = false;
        Ok(())
    }

    /// Starts the workers, unless they run, on the store or on an `earlier` version of it.
    pub(super) fn start(&mut self, earlier: Option<&Snapshot>, progress: Progress) -> Result<()> {
        if self.upkeep.is_none() {
            if self.is_revised {
                self.reload()?;
            }
            self.upkeep = Some(Upkeep::start(
                &self.cluster,
                &self.store,
                earlier.unwrap_or(&self.store.snapshot),
                &self.sections,
                progress,
            )?);
        }
        Ok(())
    }

    fn needs_share(&self) -> bool {
        self.store.manifest().property_graph != PropertyGraph::default() || sketch(&self.sections).is_some()
    }

    /// A share that has at least what the launcher must know for a batch. Without the shards, it asks the workers for that.
    pub(super) fn around(&mut self, changes: &[Change], progress: Progress) -> Result<Share> {
        if self.store.has_shards() {
            return Share::open(&self.store.snapshot, None, 0, Spread::ONE);
        }
        let names = changes.iter().map(Change::record).flat_map(|record| [record.src].into_iter().chain(record.dst));
        let ends: BTreeSet<VertexId> = names.filter_map(|name| self.store.names.id(name)).collect();
        let mut excerpts = self.excerpts(&ends, progress)?;
        if let Some(sketch) = sketch(&self.sections) {
            let labels: BTreeSet<Label> =
                sketch.counts.keys().flat_map(|join| &join.0).map(|edge| edge.label).collect();
            let lists = excerpts.iter().flat_map(|excerpt| Vertex(&excerpt.record).links());
            let neighbours = lists.filter(|(port, _)| labels.contains(&port.label())).flat_map(|(_, list)| list);
            let neighbours = neighbours.copied().filter(|id| !ends.contains(id)).collect();
            excerpts.extend(self.excerpts(&neighbours, progress)?);
        }
        Ok(Share::of_excerpts(self.store.manifest(), excerpts))
    }

    fn excerpts(&mut self, ids: &BTreeSet<VertexId>, progress: Progress) -> Result<Vec<Excerpt>> {
        program::with_retries(&self.cluster.clone(), progress, || {
            self.start(None, progress)?;
            let excerpts = self.upkeep.as_mut().map_or(Ok(Vec::new()), |upkeep| upkeep.excerpts(ids.iter().copied()));
            excerpts.inspect_err(|_| self.upkeep = None)
        })
    }

    pub(super) fn resolve<'a>(&mut self, changes: &'a [Change], progress: Progress) -> Result<Resolved<'a>> {
        let is_needed = self.needs_share() || changes.iter().any(|change| !change.record().properties.is_empty());
        if self.share.is_none() && is_needed || self.share.as_ref().is_some_and(|share| share.shards().next().is_none())
        {
            self.share = Some(self.around(changes, progress)?);
        }
        Resolved::new(&self.store, self.share.as_ref(), changes)
    }

    /// Whether new labels bring joins of the workload to life, which nobody has counted.
    pub(super) fn covers_more(&self, labels: &Labels) -> bool {
        let Sections { recipe, labels: known, .. } = &self.sections;
        labels.names().len() != known.names().len()
            && Coverage::new(recipe, labels, None) != Coverage::new(recipe, known, None)
    }

    /// Has the workers apply a batch, which gives ids past those of the store to `new_names`.
    fn effect(
        &mut self,
        batch: &Batch,
        new_names: &[Box<[u8]>],
        earlier: Option<&Snapshot>,
        progress: Progress,
    ) -> Result<Effect> {
        program::with_retries(&self.cluster.clone(), progress, || {
            self.start(earlier, progress)?;
            let Some(mut upkeep) = self.upkeep.take() else { return Ok(Effect::default()) };
            let names = |ids: &[VertexId]| {
                let (known, new) = ids.split_at(ids.partition_point(|&id| id < self.store.manifest().ids));
                let mut hashes = self.store.names.map(known, name_hash);
                hashes.extend(new.iter().map(|id| name_hash(&new_names[(id - self.store.manifest().ids) as usize])));
                hashes
            };
            let endpoints = upkeep.briefing.endpoints(batch, &self.sections, names);
            let effect = upkeep.apply(batch, &endpoints)?;
            self.upkeep = Some(upkeep);
            Ok(effect)
        })
    }

    /// Adds what needs the whole graph to the workers' differences. The store has the batch, and the share gets it.
    fn revision(&mut self, mut effect: Effect, edits: &[PropertyEdit]) -> Result<Revision> {
        let Self { store, sections, .. } = self;
        let manifest: &Manifest = store.manifest();
        let mut summarised = Vec::new();
        if let Some(share) = &mut self.share {
            if let Some(sketch) = sketch(sections) {
                let bucket =
                    |id| statistics::bucket(sections.recipe.seed, name_hash(&store.names.name(id)), sketch.buckets);
                effect.entries.extend(buckets::differences(sketch, share, manifest, &effect.changes, bucket));
            }
            let existed: Vec<bool> = edits.iter().map(|edit| !share.vertex(edit.vertex).is_empty()).collect();
            share.apply(manifest, &effect.changes, edits);
            summarised = settle::as_summarised(edits, &existed, &effect.arrivals, share);
            share.check()?;
        }
        store.names.file.check()?;
        let target = |edit: &PropertyEdit| if let Owner::Edge { dst, .. } = edit.owner { dst } else { edit.vertex };
        let mut owners: Vec<u32> = summarised.iter().flat_map(|edit| [edit.vertex, target(edit)]).collect();
        owners.sort_unstable();
        let mut briefing = self.upkeep.as_mut().map(|upkeep| &mut upkeep.briefing);
        let classes = briefing.as_mut().and_then(|briefing| briefing.classes(&owners));
        let mut changed: Vec<_> = effect
            .changes
            .iter()
            .map(|(edge, _)| edge.label)
            .filter(|label| !sections.age.changed.contains(label))
            .collect();
        changed.sort_unstable();
        changed.dedup();
        let head = Head {
            fingerprint: manifest.fingerprint,
            vertices: manifest.vertices,
            edges: manifest.edges(),
            new_labels: manifest.labels.names()[sections.labels.names().len()..].to_vec(),
            changes: (effect.changes.len() + summarised.len() / 2) as u64,
            changed,
            parallels: statistics::parallels(store),
            has_newcomers: briefing.as_ref().is_some_and(|briefing| briefing.has_newcomers),
            lacks_classes: !briefing.is_some_and(|briefing| briefing.knows_classes()),
            begins_properties: false,
        };
        let values = classes.filter(|_| sections.properties.is_some()).map(|classes| {
            statistics::value_changes(&summarised, |id| classes[owners.partition_point(|&other| other < id)])
        });
        let schema = Some(manifest.typing.schema()).filter(|schema| sections.schema.as_ref() != Some(schema));
        Ok(Revision {
            head,
            entries: effect.entries,
            values: values.unwrap_or_default(),
            counts: effect.counts,
            schema,
        })
    }

    fn publish(&mut self, revision: &Revision) -> Result<()> {
        self.is_revised = true;
        revision.head.apply(&mut self.sections);
        if revision.schema.is_some() {
            self.sections.schema.clone_from(&revision.schema);
        }
        self.file.append(revision.to_bytes(), self.sections.recipe.budget)
    }

    /// Commits a batch to the store, and gives its revision unless it has changed nothing.
    pub(super) fn commit(
        &mut self,
        resolved: Resolved,
        followed: Option<Followed>,
        progress: Progress,
    ) -> Result<(Applied, Option<Committed>)> {
        progress(Event::Stage("applying changes"));
        let batch = resolved.batch(self.store.manifest());
        let effect = self.effect(&batch, &resolved.new_names, None, progress)?;
        let applied = resolved.applied(&effect.changes);
        if effect.changes.is_empty() && resolved.settled.edits.is_empty() {
            // The workers have taken in its new labels, which the store has not.
            if resolved.labels.names().len() != self.store.labels().names().len() {
                self.rest()?;
            }
            followed.map_or(Ok(()), |followed| self.store.mark(followed))?;
            return Ok((applied, None));
        }
        let mut next = resolved.manifest(self.store.manifest(), &effect.changes)?;
        effect
            .arrivals
            .iter()
            .for_each(|&(_, is_new)| next.vertices = if is_new { next.vertices + 1 } else { next.vertices - 1 });
        let begins_properties = self.store.property_keys().next().is_none() && !next.property_graph.keys.is_empty();
        let edits = resolved.settled.edits;
        let entry = log::Entry { names: resolved.new_names, changes: effect.changes.clone(), edits: edits.clone() };
        self.store.append(entry, next, followed, self.is_live)?;
        crash_point("after-manifest");
        Ok((applied, Some(Committed { effect, edits, begins_properties })))
    }

    /// Appends the record of a batch that the store has.
    pub(super) fn record(&mut self, Committed { effect, edits, begins_properties }: Committed) -> Result<()> {
        if begins_properties {
            self.sections.properties = Some(Default::default());
        }
        let mut revision = self.revision(effect, &edits)?;
        revision.head.begins_properties = begins_properties;
        self.publish(&revision)
    }

    /// Takes the catalogue to the store's version by the batches in the log, and says whether it could. They must be of
    /// at most `most` changes.
    pub(super) fn replay(&mut self, most: u64, progress: Progress) -> Result<bool> {
        let labels = self.store.labels().clone();
        let has_classes = self.sections.classes.is_none() || membership(&self.store, &self.sections).is_some();
        let has_properties = self.sections.properties.is_some()
            || self.sections.classes.is_none()
            || self.store.property_keys().next().is_none();
        if !labels.names().starts_with(self.sections.labels.names())
            || self.covers_more(&labels)
            || !has_classes
            || !has_properties
            || (self.needs_share() && !self.store.has_shards())
        {
            return Ok(false);
        }
        let Some((earlier, entries)) = self.store.since(self.sections.fingerprint)? else { return Ok(false) };
        let signed = |&(edge, is_added)| (edge, if is_added { 1isize } else { -1 });
        let mut net: Vec<_> = entries.iter().flat_map(|entry| &entry.changes).map(signed).collect();
        consolidate(&mut net);
        if net.len() as u64 > most {
            return Ok(false);
        }
        let certain = net
            .into_iter()
            .flat_map(|(edge, gain)| std::iter::repeat_n((edge, gain > 0), gain.unsigned_abs()))
            .collect();
        let edits: Vec<PropertyEdit> = entries.into_iter().flat_map(|entry| entry.edits).collect();
        self.rest()?;
        self.share = self.needs_share().then(|| Share::open(&earlier, None, 0, Spread::ONE)).transpose()?;
        let batch = Batch { certain, ids: earlier.manifest.ids, ..Batch::default() };
        let effect = self.effect(&batch, &[], Some(&earlier), progress)?;
        self.record(Committed { effect, edits, begins_properties: false }).map(|()| true)
    }
}

/// A batch that the store has, and the catalogue has not.
pub(super) struct Committed {
    effect: Effect,
    edits: Vec<PropertyEdit>,
    begins_properties: bool,
}
