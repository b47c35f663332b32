//! The summaries of properties. Each key has a worker. That gets a sample of the key's values and cuts it into slots, all
//! workers count the slots by class, and the key's worker merges slots until they fit.

mod shrink;
mod slots;

use std::collections::BTreeMap;
use std::sync::Arc;

use cegstat_base::Result;
use cegstat_stats::internal::properties::{self, Holder, PropertyList, shortened};
use cegstat_stats::internal::revision::ValueChange;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::{Label, Recipe, Stat, Value};
use cegstat_store::properties::{Owner, PropertyEdit};
use cegstat_store::random::mix;
use cegstat_store::{Manifest, VertexId};
use serde::Serialize;
use serde::de::DeserializeOwned;

use self::slots::{Occurrence, RankCounts, Sample, SlotIndex, Tallies};
use super::launcher::Launcher;
use super::statistic::Statistic;
use super::worker::Worker;
use crate::flow::Flow;

pub(super) struct Properties;

/// Something for each property, by its key and by the label of its edges.
type ByProperty<T> = BTreeMap<String, BTreeMap<Option<Label>, T>>;

/// The summaries may double a catalogue, or take it to this size.
const SMALL_CATALOGUE: u64 = 1_000_000;

fn entry<'a, T: Default>(all: &'a mut ByProperty<T>, key: &str, label: Option<Label>) -> &'a mut T {
    if !all.contains_key(key) {
        all.insert(key.into(), BTreeMap::new());
    }
    all.get_mut(key).expect("just inserted").entry(label).or_default()
}

fn holders(vertex: VertexId, owner: Owner, class: impl Fn(VertexId) -> u16) -> impl Iterator<Item = Holder> {
    let target = if let Owner::Edge { dst, .. } = owner { Some(Holder::new(class(dst), true)) } else { None };
    [Holder::new(class(vertex), false)].into_iter().chain(target)
}

/// Hands `take` each value of a worker. A vertex's values weigh its degree, since joins meet it that often.
fn scan(worker: &Worker, mut take: impl FnMut(&str, VertexId, Owner, Occurrence)) {
    for (id, vertex) in worker.share.vertices() {
        for (place, (owner, list)) in (0..).zip(worker.share.properties(id)) {
            let weight = if owner == Owner::Vertex { vertex.all_neighbours().len() as u64 } else { 1 };
            let draw = mix(mix(worker.recipe.seed, id.into()), place);
            list.iter()
                .for_each(|(key, value)| take(key, id, owner, Occurrence { value: shortened(value), weight, draw }));
        }
    }
}

/// The worker of each key. They go round, so that a few keys get a worker each.
fn workers_of_keys(manifest: &Manifest, peers: usize) -> BTreeMap<&str, usize> {
    manifest.property_graph.keys.iter().map(String::as_str).zip((0..peers).rev().cycle()).collect()
}

/// Sends each key's parts to its worker, and gives those that this one gets, property by property.
fn gather<T: Default + Serialize + DeserializeOwned>(
    flow: &mut Flow,
    manifest: &Manifest,
    own: ByProperty<T>,
    absorb: impl Fn(&mut T, T),
) -> Result<ByProperty<T>> {
    let workers = workers_of_keys(manifest, flow.peers());
    let mut outboxes = flow.outboxes();
    for (key, labels) in own {
        outboxes[workers.get(&key[..]).copied().unwrap_or(0)].push((key, labels));
    }
    let mut all = ByProperty::new();
    for (key, labels) in flow.shuffle(outboxes)? {
        labels.into_iter().for_each(|(label, part)| absorb(entry(&mut all, &key, label), part));
    }
    Ok(all)
}

/// The slots of all properties.
fn slots(worker: &mut Worker) -> Result<Arc<ByProperty<SlotIndex>>> {
    let keys = worker.manifest.property_graph.keys.len();
    let mut samples: ByProperty<Sample> = BTreeMap::new();
    scan(worker, |key, _, owner, occurrence| entry(&mut samples, key, owner.label()).add(occurrence, keys));
    // A worker sends only what may be among the sample of all.
    let ranks =
        samples.iter().flat_map(|(key, labels)| labels.iter().map(|(&label, own)| (key.clone(), label, own.ranks())));
    let ranks = worker.flow.agree(Vec::from_iter(ranks), |parts| {
        let mut all: ByProperty<RankCounts> = BTreeMap::new();
        parts.into_iter().flatten().for_each(|(key, label, part)| entry(&mut all, &key, label).absorb(part));
        all
    })?;
    for (key, labels) in &mut samples {
        labels.iter_mut().for_each(|(label, sample)| sample.keep_contenders(&ranks[key][label], keys));
    }
    let samples = gather(&mut worker.flow, worker.manifest, samples, |sample, part| sample.absorb(part, keys))?;
    worker.flow.agree(mapped(samples, |_, _, sample| sample.into_slots(keys)), |parts| {
        mapped(parts.into_iter().flatten().collect(), |_, _, slots| SlotIndex::new(slots))
    })
}

impl Statistic for Properties {
    /// The bytes that they may take.
    type Brief = u64;
    type Part = properties::Properties;

    fn is_wanted(&self, recipe: &Recipe) -> bool {
        recipe.has(Stat::Classes)
    }

    fn brief(&self, launcher: &Launcher, sections: &mut Sections) -> Result<u64> {
        if launcher.store.property_keys().next().is_none() {
            return Ok(0);
        }
        let rest = sections.to_bytes().len() as u64;
        let room = rest.max(SMALL_CATALOGUE.saturating_sub(rest));
        // Of a budget, a quarter is left for the directory.
        Ok(launcher.recipe.budget.map_or(room, |budget| room.min(budget.saturating_sub(rest) / 4 * 3)))
    }

    fn collect(&self, worker: &mut Worker, room: u64) -> Result<Self::Part> {
        let manifest = worker.manifest;
        if manifest.property_graph.keys.is_empty() || worker.classes.is_none() {
            return Ok(Self::Part::default());
        }
        worker.begin("summarising properties");
        let slots = slots(worker)?;
        let mut tallies: ByProperty<Tallies> = BTreeMap::new();
        scan(worker, |key, id, owner, occurrence| {
            let label = owner.label();
            entry(&mut tallies, key, label).add(
                &slots[key][&label],
                occurrence,
                holders(id, owner, |id| worker.class(id)),
            );
        });
        tallies.values_mut().flat_map(BTreeMap::values_mut).for_each(Tallies::consolidate);
        let flow = &mut worker.flow;
        let mut parts = mapped(gather(flow, manifest, tallies, Tallies::absorb)?, |key, label, tallies| {
            tallies.into_parts(&slots[key][&label])
        });
        // A property that has lost all its values has a summary too, which later ones enter.
        for (key, _) in workers_of_keys(manifest, flow.peers()).into_iter().filter(|entry| entry.1 == flow.worker()) {
            parts.entry(key.into()).or_default();
        }
        shrink::fit(flow, parts, room)
    }

    fn assemble(&self, launcher: &mut Launcher, parts: Vec<Self::Part>, sections: &mut Sections) {
        if launcher.store.property_keys().next().is_none() {
            return;
        }
        let summaries = properties::Properties(parts.into_iter().flat_map(|part| part.0).collect());
        sections.properties = sections.classes.as_ref().map(|_| summaries);
        let is_lost = |key: &&str| sections.properties.as_ref().is_none_or(|kept| !kept.0.contains_key(*key));
        let lost: Vec<&str> = launcher.store.property_keys().filter(is_lost).collect();
        if !lost.is_empty() {
            let note =
                format!("there is no room for a summary of {}, so filters on that get defaults", lost.join(", "));
            (launcher.progress)(cegstat_base::Event::Note(&note));
        }
    }
}

/// What `edits` do to the summaries. Additions go first, so that no count passes through zero.
pub(crate) fn value_changes(edits: &[PropertyEdit], class: impl Fn(VertexId) -> u16) -> Vec<ValueChange> {
    let mut changes = Vec::new();
    for edit in edits {
        let holders: Vec<Holder> = holders(edit.vertex, edit.owner, &class).collect();
        let values = PropertyList(&edit.list).iter().filter(|property| property.1 != Value::Null);
        changes.extend(values.map(|(key, value)| ValueChange {
            key: key.into(),
            label: edit.owner.label(),
            value: shortened(value),
            holders: holders.clone(),
            is_added: edit.is_added,
        }));
    }
    changes.sort_by_key(|change| !change.is_added);
    changes
}

fn mapped<T, U>(all: ByProperty<T>, mut map: impl FnMut(&str, Option<Label>, T) -> U) -> ByProperty<U> {
    let of_key = |(key, labels): (String, BTreeMap<_, T>)| {
        let labels = labels.into_iter().map(|(label, part)| (label, map(&key, label, part))).collect();
        (key, labels)
    };
    all.into_iter().map(of_key).collect()
}
