//! A batch's effect, written into the catalogue.

use std::cmp::Reverse;

use cegstat_stats::internal::{Classes, Degrees, HEAVY_VERTICES, Port, Sections, Summary, Table, name_hash};
use foldhash::HashMap;

use super::protocol::{Effect, Total};
use crate::store::Store;
use crate::store::names::Names;

/// Brings `sections` to the version of `store`, which has committed `effect`.
pub(super) fn revise(sections: &mut Sections, store: &Store, effect: &Effect) {
    (sections.fingerprint, sections.vertices, sections.edges) = (store.fingerprint(), store.vertices(), store.edges());
    sections.labels.clone_from(store.labels());
    sections.age.changes += effect.changes.len() as u64;
    sections.age.changed.extend(effect.changes.iter().map(|(edge, _)| edge.label));

    let counts = effect.totals.iter().filter_map(|&(total, sum)| match total {
        Total::Count(key) => Some((key, sum as u128)),
        Total::Frequency(..) => None,
    });
    sections.counts.add(Table::sum(counts.collect()).iter());
    if let Some(degrees) = &mut sections.degrees {
        revise_degrees(degrees, &store.names, effect);
    }
    if let Some(classes) = &mut sections.classes {
        revise_classes(classes, store, effect);
    }
}

fn revise_degrees(degrees: &mut Degrees, names: &Names, effect: &Effect) {
    degrees.joins = degrees.joins.merge(&effect.maxima, u128::max);
    for &(total, sum) in &effect.totals {
        if let Total::Frequency(port, degree) = total {
            degrees.sequences.entry(port).or_default().adjust(degree, sum as i64);
        }
    }
    degrees.sequences.retain(|_, sequence| !sequence.0.is_empty());

    let mut changed: HashMap<Port, HashMap<u64, u32>> = HashMap::default();
    for touched in &effect.touched {
        let name = name_hash(&names.name(touched.id));
        touched.degrees.iter().for_each(|&(port, degree)| _ = changed.entry(port).or_default().insert(name, degree));
    }
    for (port, changed) in changed {
        let heavy = degrees.heavy.entry(port).or_default();
        heavy.retain(|(_, name)| !changed.contains_key(name));
        heavy.extend(changed.into_iter().filter(|&(_, degree)| degree > 0).map(|(name, degree)| (degree, name)));
        heavy.sort_unstable_by_key(|&(degree, name)| (Reverse(degree), name));
        heavy.truncate(HEAVY_VERTICES);
    }
    degrees.heavy.retain(|_, heavy| !heavy.is_empty());
}

/// Each changed edge goes to the cell of its ends' present classes. A vertex that has crossed to
/// another class leaves its other edges behind, which is the drift that a refresh ends.
fn revise_classes(classes: &mut Classes, store: &Store, effect: &Effect) {
    let class_of: HashMap<_, _> = effect.touched.iter().map(|touched| (touched.id, touched.class)).collect();
    for arrival in [1, -1] {
        for touched in effect.touched.iter().filter(|touched| touched.arrival == arrival) {
            let size = &mut classes.summary.sizes[touched.class as usize];
            *size = size.saturating_add_signed(arrival.into()).max(1);
        }
    }
    let mut cells = Vec::new();
    for &(edge, present) in &effect.changes {
        let halves = edge.halves(store.manifest().is_vertex_label(edge.label));
        for (_, half) in halves.filter(|(_, half)| half.port().is_outgoing() || half.port().is_loop()) {
            let cell = Summary::cell(half.port(), class_of[&edge.src], class_of[&edge.dst]);
            cells.push((cell, if present { 1 } else { u128::MAX }));
        }
    }
    let add = |edges: u128, change: u128| (edges as i128 + change as i128).max(0) as u128;
    classes.summary.cells = classes.summary.cells.merge(&Table::sum(cells), add);
}
