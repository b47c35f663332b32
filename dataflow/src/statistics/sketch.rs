//! The bound sketch of a workload. Each worker adds up the rows at its own roots.

use std::collections::BTreeSet;

use cegstat_base::Result;
use cegstat_stats::internal::degrees::{NameHash, name_hash};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::internal::sketch::{self, Rooted};
use cegstat_stats::{Labels, Recipe};
use cegstat_store::random::{below, mix};

use super::rooted::Counting;
use super::statistic::{Launcher, Statistic, Worker, announce};

pub(super) struct Sketch;

/// The bucket of a vertex.
pub(crate) fn bucket(seed: u64, name: NameHash, buckets: usize) -> u8 {
    below(mix(seed, name), buckets) as u8
}

/// The sketch of a graph that has no edges.
fn empty(recipe: &Recipe, labels: &Labels) -> sketch::Sketch {
    let buckets = recipe.sketch.unwrap_or(1) as usize;
    let mut joins = BTreeSet::new();
    let mut ports = BTreeSet::<Port>::new();
    for join in recipe.workload.iter().flatten().filter_map(|join| join.resolve(labels)).flat_map(|join| join.parts()) {
        let sets = join.small_sets(recipe.max_join.edges());
        for root in Rooted::roots(&join) {
            let through_root = sets.iter().filter(|&&set| join.vars(set) >> root & 1 == 1);
            joins.extend(through_root.map(|&set| Rooted::new(&join, set, root)));
            ports.extend(join.touching(1 << root).iter().map(|edge| join.edges()[edge].port_at(root)));
        }
    }
    sketch::Sketch {
        buckets,
        counts: joins.into_iter().map(|join| (join, vec![0; buckets])).collect(),
        max_degrees: ports.into_iter().map(|port| (port, vec![0; buckets])).collect(),
    }
}

impl Statistic for Sketch {
    fn is_wanted(&self, recipe: &Recipe) -> bool {
        recipe.sketch.is_some()
    }

    fn ages(&self) -> bool {
        false
    }

    fn collect(&self, worker: &mut Worker) -> Result<()> {
        announce(&worker.flow, "sketching");
        let buckets: serde_bytes::ByteBuf = worker.listen()?;
        let bucket = |id: u32| usize::from(buckets[id as usize]);
        let mut part = empty(worker.recipe, &worker.manifest.labels);
        let labels = part.counts.keys().flat_map(|join| &join.0).map(|edge| edge.label).collect();
        let counting = Counting::new(worker.share, &labels);
        for (&port, most) in &mut part.max_degrees {
            for &(id, list) in counting.lists(port) {
                most[bucket(id)] = most[bucket(id)].max(list.len() as u32);
            }
        }
        for (join, counts) in &mut part.counts {
            counting.by_root(&mut worker.flow, &join.0)?.into_iter().for_each(|(id, rows)| counts[bucket(id)] += rows);
        }
        worker.tell(&part);
        Ok(())
    }

    fn merge(&self, launcher: &mut Launcher, sections: &mut Sections) -> Result<()> {
        let Launcher { store, recipe, .. } = *launcher;
        let mut whole = empty(recipe, store.labels());
        let buckets =
            (0..store.manifest().ids).map(|id| bucket(recipe.seed, name_hash(&store.names.name(id)), whole.buckets));
        launcher.answer(&serde_bytes::ByteBuf::from(buckets.collect::<Vec<u8>>()));
        launcher.gather(|part: sketch::Sketch| {
            let counts = whole.counts.values_mut().flatten().zip(part.counts.values().flatten());
            counts.for_each(|(total, rows)| *total += rows);
            let maxima = whole.max_degrees.values_mut().flatten().zip(part.max_degrees.values().flatten());
            maxima.for_each(|(most, &degree)| *most = degree.max(*most));
        })?;
        sections.sketch = Some(whole);
        sections.named_buckets = Some(sketch::NamedBuckets);
        Ok(())
    }
}
