//! The summaries of the characteristic sets and SumRDF estimators.

use std::collections::BTreeMap;

use cegstat_stats::internal::{CharacteristicSet, CharacteristicSets, Port};
use foldhash::HashMap;

use crate::random::{below, mix};
use crate::store::Share;

pub(super) fn characteristic_sets(share: &Share, labels: usize) -> CharacteristicSets {
    let (mut sets, mut distinct) = (HashMap::<Vec<Port>, CharacteristicSet>::default(), vec![[0; 2]; labels]);
    for (_, vertex) in share.vertices() {
        for (port, _) in vertex.links() {
            distinct[port.label().0 as usize][usize::from(!port.is_outgoing())] += 1;
        }
        let degrees = vertex.degrees().filter(|(port, _)| port.is_outgoing() || port.is_loop());
        let set = sets.entry(degrees.clone().map(|entry| entry.0).collect()).or_insert_with(|| CharacteristicSet {
            vertices: 0,
            edges: degrees.clone().map(|(port, _)| (port, 0)).collect(),
        });
        set.vertices += 1;
        set.edges.iter_mut().zip(degrees).for_each(|(total, (_, degree))| total.1 += u64::from(degree));
    }
    CharacteristicSets { sets: sets.into_values().collect(), distinct }
}

pub(super) fn merge_sets(parts: Vec<CharacteristicSets>, labels: usize) -> CharacteristicSets {
    let (mut sets, mut distinct) = (BTreeMap::<Vec<Port>, CharacteristicSet>::new(), vec![[0; 2]; labels]);
    for part in parts {
        distinct
            .as_flattened_mut()
            .iter_mut()
            .zip(part.distinct.as_flattened())
            .for_each(|(total, more)| *total += more);
        for set in part.sets {
            let merge = |total: &mut CharacteristicSet| {
                total.vertices += set.vertices;
                total.edges.iter_mut().zip(&set.edges).for_each(|(total, more)| total.1 += more.1);
            };
            sets.entry(set.edges.iter().map(|entry| entry.0).collect()).and_modify(merge).or_insert(set);
        }
    }
    CharacteristicSets { sets: sets.into_values().collect(), distinct }
}

/// Each vertex's SumRDF bucket: its own if there are enough, or else one chosen by two min-hashes of
/// its ports, which brings vertices of similar types together.
pub(super) fn buckets(share: &Share, buckets: usize, seed: u64) -> Vec<u16> {
    let bucket = |(id, vertex): (u32, crate::store::Vertex)| {
        let least = |salt| vertex.degrees().map(|(port, _)| mix(mix(seed, salt), port.0.into())).min().unwrap_or(0);
        if share.ids as usize <= buckets { id as u16 } else { below(mix(least(0), least(1)), buckets) as u16 }
    };
    share.vertices().map(bucket).collect()
}
