//! The summary of the characteristic sets estimator.

use std::collections::BTreeMap;

use cegstat_base::Result;
use cegstat_stats::internal::baselines::{CharacteristicSet, CharacteristicSets as Sets};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::{Recipe, Stat};
use cegstat_store::Share;
use foldhash::HashMap;

use super::statistic::{Launcher, Statistic, Worker};

pub(super) struct CharacteristicSets;

impl Statistic for CharacteristicSets {
    fn is_wanted(&self, recipe: &Recipe) -> bool {
        recipe.has(Stat::CharacteristicSets)
    }

    fn collect(&self, worker: &mut Worker) -> Result<()> {
        worker.tell(&collect(worker.share, worker.manifest.sizes.len()));
        Ok(())
    }

    fn merge(&self, launcher: &mut Launcher, sections: &mut Sections) -> Result<()> {
        sections.characteristic_sets = Some(merge(launcher.gather_all()?, sections.labels.names().len()));
        Ok(())
    }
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

fn merge(parts: Vec<Sets>, labels: usize) -> Sets {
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
    Sets { sets: sets.into_values().collect(), distinct }
}
