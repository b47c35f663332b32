//! The first classes: one for each set of vertex labels, so that a label is a mask over classes.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use cegstat_stats::Label;
use cegstat_stats::internal::classes::ClassId;
use cegstat_store::{Manifest, Share, Vertex};
use foldhash::HashMap;

use crate::scan::neighbour_classes::OwnClasses;

/// Sets of vertex labels, with how many vertices have each.
pub(super) type Census = Vec<(Vec<Label>, u64)>;

fn labels(vertex: Vertex, manifest: &Manifest, labels: &mut Vec<Label>) {
    labels.clear();
    labels.extend(
        vertex
            .degrees()
            .filter(|(port, _)| port.is_loop())
            .map(|(port, _)| port.label())
            .filter(|&label| manifest.is_vertex_label(label)),
    );
}

fn has_any(manifest: &Manifest) -> bool {
    manifest.labels.names().iter().any(|name| name.is_vertex())
}

pub(super) fn census(share: &Share, manifest: &Manifest) -> Census {
    let mut counts: HashMap<Vec<Label>, u64> = HashMap::default();
    let mut set = Vec::new();
    for (_, vertex) in share.vertices().take(if has_any(manifest) { usize::MAX } else { 0 }) {
        labels(vertex, manifest, &mut set);
        match counts.get_mut(&set) {
            Some(count) => *count += 1,
            None => _ = counts.insert(set.clone(), 1),
        }
    }
    counts.into_iter().collect()
}

/// The sets that get a class of their own, from class 1 on. Class 0 has the rest: if all fit, the commonest set.
/// They take at most half of the classes, since structure matters too.
pub(super) fn choose(parts: Vec<Census>, classes: usize) -> Vec<Vec<Label>> {
    let mut counts: BTreeMap<Vec<Label>, u64> = BTreeMap::new();
    for (set, count) in parts.into_iter().flatten() {
        *counts.entry(set).or_default() += count;
    }
    let mut sets: Census = counts.into_iter().collect();
    sets.sort_by_key(|&(_, count)| Reverse(count));
    let room = classes.div_ceil(2);
    let all_fit = sets.len() <= room;
    sets.into_iter().map(|(set, _)| set).skip(usize::from(all_fit)).take(room - 1).collect()
}

pub(super) fn place(share: &Share, manifest: &Manifest, chosen: &[Vec<Label>]) -> OwnClasses {
    let classes: HashMap<&[Label], ClassId> = chosen.iter().map(Vec::as_slice).zip(1..).collect();
    let mut set = Vec::new();
    OwnClasses::new(share, |_, vertex| {
        if classes.is_empty() {
            return 0;
        }
        labels(vertex, manifest, &mut set);
        classes.get(&set[..]).copied().unwrap_or(0)
    })
}
