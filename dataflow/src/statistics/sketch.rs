//! The bound sketch of a workload. Each worker adds up the rows at its own roots.

use std::collections::BTreeSet;

use cegstat_base::Result;
use cegstat_stats::internal::degrees::{NameHash, name_hash};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::internal::sketch::{self, Rooted};
use cegstat_stats::{Labels, Recipe};
use cegstat_store::random::{below, mix};
use serde_bytes::ByteBuf;

use super::launcher::Launcher;
use super::rooted::Counting;
use super::statistic::Statistic;
use super::worker::Worker;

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

fn merged(mut whole: sketch::Sketch, part: sketch::Sketch) -> sketch::Sketch {
    for (total, rows) in whole.counts.values_mut().flatten().zip(part.counts.values().flatten()) {
        *total += rows;
    }
    for (most, &degree) in whole.max_degrees.values_mut().flatten().zip(part.max_degrees.values().flatten()) {
        *most = degree.max(*most);
    }
    whole
}

impl Statistic for Sketch {
    /// Each id's bucket, which follows from its name.
    type Brief = ByteBuf;
    /// One worker has it all.
    type Part = Option<sketch::Sketch>;

    fn is_wanted(&self, recipe: &Recipe) -> bool {
        recipe.sketch.is_some()
    }

    fn ages(&self) -> bool {
        false
    }

    fn brief(&self, launcher: &Launcher, _: &mut Sections) -> Result<ByteBuf> {
        let Launcher { store, recipe, .. } = *launcher;
        let of_id = |id| bucket(recipe.seed, name_hash(&store.names.name(id)), recipe.sketch.unwrap_or(1) as usize);
        Ok(Vec::from_iter((0..store.manifest().ids).map(of_id)).into())
    }

    fn collect(&self, worker: &mut Worker, buckets: ByteBuf) -> Result<Self::Part> {
        worker.begin("sketching");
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
        Ok(worker.flow.route([part], |_| 0)?.into_iter().reduce(merged))
    }

    fn assemble(&self, _: &mut Launcher, parts: Vec<Self::Part>, sections: &mut Sections) {
        sections.sketch = parts.into_iter().flatten().next();
        sections.named_buckets = Some(sketch::NamedBuckets);
    }
}
