//! The summary of the characteristic sets estimator.

use std::collections::BTreeMap;

use cegstat_base::Result;
use cegstat_stats::internal::baselines::{CharacteristicSet, CharacteristicSets as Sets};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::{Recipe, Stat};
use cegstat_store::Share;
use cegstat_store::random::mix;
use foldhash::HashMap;

use super::launcher::Launcher;
use super::statistic::Statistic;
use super::worker::Worker;

pub(super) struct CharacteristicSets;

impl Statistic for CharacteristicSets {
    type Brief = ();
    /// The sets that hash to a worker. The first has the numbers of distinct vertices too.
    type Part = Sets;

    fn is_wanted(&self, recipe: &Recipe) -> bool {
        recipe.has(Stat::CharacteristicSets)
    }

    fn collect(&self, worker: &mut Worker, (): ()) -> Result<Sets> {
        worker.begin("finding characteristic sets");
        let own = collect(worker.share, worker.manifest.sizes.len());
        let sets = worker.flow.route(own.sets, |set| ports(set).fold(0, |hash, port| mix(hash, port.0.into())))?;
        let mut distinct = worker.flow.sums(own.distinct.into_flattened())?.as_chunks().0.to_vec();
        distinct.retain(|_| worker.is_first());
        Ok(Sets { sets: merged(sets), distinct })
    }

    fn assemble(&self, _: &mut Launcher, mut parts: Vec<Sets>, sections: &mut Sections) {
        let distinct = std::mem::take(&mut parts[0].distinct);
        let mut sets: Vec<CharacteristicSet> = parts.into_iter().flat_map(|part| part.sets).collect();
        sets.sort_by(|a, b| ports(a).cmp(ports(b)));
        sections.characteristic_sets = Some(Sets { sets, distinct });
    }
}

fn ports(set: &CharacteristicSet) -> impl Iterator<Item = Port> {
    set.edges.iter().map(|entry| entry.0)
}

fn collect(share: &Share, labels: usize) -> Sets {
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
    Sets { sets: sets.into_values().collect(), distinct }
}

/// Adds up the sets that have the same ports, and sorts them by those.
fn merged(parts: Vec<CharacteristicSet>) -> Vec<CharacteristicSet> {
    let mut sets = BTreeMap::<Vec<Port>, CharacteristicSet>::new();
    for set in parts {
        let merge = |total: &mut CharacteristicSet| {
            total.vertices += set.vertices;
            total.edges.iter_mut().zip(&set.edges).for_each(|(total, more)| total.1 += more.1);
        };
        sets.entry(ports(&set).collect()).and_modify(merge).or_insert(set);
    }
    sets.into_values().collect()
}
