//! The summaries of properties. Workers draw a sample of each one's values, the launcher cuts it into slots, workers
//! count the slots by class, and the launcher merges slots until they fit.

mod shrink;
mod slots;

use std::collections::BTreeMap;

use cegstat_base::Result;
use cegstat_stats::internal::properties::{Holder, PropertyList, shortened};
use cegstat_stats::internal::revision::ValueChange;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::{Label, Recipe, Stat, Value};
use cegstat_store::VertexId;
use cegstat_store::properties::{Owner, PropertyEdit};
use cegstat_store::random::mix;

use self::slots::{Occurrence, Sample, Slots, Tallies};
use super::statistic::{Launcher, Statistic, Worker, announce};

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

impl Statistic for Properties {
    fn is_wanted(&self, recipe: &Recipe) -> bool {
        recipe.has(Stat::Classes)
    }

    fn collect(&self, worker: &mut Worker) -> Result<()> {
        let keys = worker.manifest.property_graph.keys.len();
        if keys == 0 {
            return Ok(());
        }
        announce(&worker.flow, "summarising properties");
        let mut samples: ByProperty<Sample> = BTreeMap::new();
        scan(worker, |key, _, owner, occurrence| entry(&mut samples, key, owner.label()).add(occurrence, keys));
        worker.tell(&samples);
        drop(samples);
        let slots: ByProperty<Slots> = worker.listen()?;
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
        worker.tell(&tallies);
        Ok(())
    }

    fn merge(&self, launcher: &mut Launcher, sections: &mut Sections) -> Result<()> {
        let keys = launcher.store.property_keys().count();
        if keys == 0 {
            return Ok(());
        }
        let samples = gather(launcher, |sample: &mut Sample, part| sample.absorb(part, keys))?;
        launcher.answer(&mapped(samples, |sample| sample.into_slots(keys)));
        let mut tallies = mapped(gather(launcher, Tallies::absorb)?, Tallies::into_parts);
        // A property that has lost all its values has a summary too, which later ones enter.
        launcher.store.property_keys().for_each(|key| _ = tallies.entry(key.into()).or_default());
        let rest = sections.to_bytes().len() as u64;
        let room = rest.max(SMALL_CATALOGUE.saturating_sub(rest));
        // Of a budget, a quarter is left for the directory.
        let room = launcher.recipe.budget.map_or(room, |budget| room.min(budget.saturating_sub(rest) / 4 * 3));
        sections.properties = sections.classes.as_ref().map(|_| shrink::fit(tallies, room));
        let is_lost = |key: &&str| sections.properties.as_ref().is_none_or(|kept| !kept.0.contains_key(*key));
        let lost: Vec<&str> = launcher.store.property_keys().filter(is_lost).collect();
        if !lost.is_empty() {
            let note =
                format!("there is no room for a summary of {}, so filters on that get defaults", lost.join(", "));
            (launcher.progress)(cegstat_base::Event::Note(&note));
        }
        Ok(())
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

fn mapped<T, U>(all: ByProperty<T>, mut map: impl FnMut(T) -> U) -> ByProperty<U> {
    let of_key = |(key, labels): (String, BTreeMap<_, T>)| {
        (key, labels.into_iter().map(|(label, part)| (label, map(part))).collect())
    };
    all.into_iter().map(of_key).collect()
}

/// The workers' next parts, property by property.
fn gather<T: Default + serde::de::DeserializeOwned>(
    launcher: &mut Launcher,
    absorb: impl Fn(&mut T, T),
) -> Result<ByProperty<T>> {
    let mut all = ByProperty::new();
    launcher.gather(|parts: ByProperty<T>| {
        for (key, labels) in parts {
            labels.into_iter().for_each(|(label, part)| absorb(entry(&mut all, &key, label), part));
        }
    })?;
    Ok(all)
}
