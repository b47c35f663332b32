//! The bound sketch of a workload. It is computed at the launcher, by exact counting.

use std::collections::{BTreeMap, BTreeSet};

use cegstat_stats::internal::degrees::{NameHash, name_hash};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sketch::{self, Rooted};
use cegstat_stats::{Join, LabelName, Recipe};
use rayon::prelude::*;

use super::statistic::{Launcher, Statistic};
use cegstat_base::{Event, Result};
use cegstat_exact::{Budget, Counting, Index};
use cegstat_stats::internal::sections::Sections;
use cegstat_store::random::{below, mix};
use cegstat_store::{Store, VertexId};

pub(super) struct Sketch;

impl Statistic for Sketch {
    fn is_wanted(&self, recipe: &Recipe) -> bool {
        recipe.sketch.is_some()
    }

    fn ages(&self) -> bool {
        false
    }

    fn merge(&self, launcher: &mut Launcher, sections: &mut Sections) -> Result<()> {
        let Launcher { store, recipe, progress, .. } = *launcher;
        if let (Some(workload), Some(buckets)) = (&recipe.workload, recipe.sketch) {
            progress(Event::Stage("sketching"));
            sections.sketch = Some(compute(store, workload, recipe, buckets as usize)?);
            sections.named_buckets = Some(sketch::NamedBuckets);
        }
        Ok(())
    }
}

/// The bucket of a vertex.
pub(crate) fn bucket(seed: u64, name: NameHash, buckets: usize) -> u8 {
    below(mix(seed, name), buckets) as u8
}

fn compute(store: &Store, workload: &[Join<LabelName>], recipe: &Recipe, buckets: usize) -> Result<sketch::Sketch> {
    let mut index = Index::new(store)?;
    index.load(workload.iter().flat_map(Join::edges).filter_map(|edge| store.labels().get(&edge.label)));
    let (mut joins, mut ports) = (BTreeSet::new(), BTreeSet::<Port>::new());
    for join in workload.iter().filter_map(|join| join.resolve(store.labels())).flat_map(|join| join.parts()) {
        let sets = join.small_sets(recipe.max_join.edges());
        for root in Rooted::roots(&join) {
            let through_root = sets.iter().filter(|&&set| join.vars(set) >> root & 1 == 1);
            joins.extend(through_root.map(|&set| Rooted::new(&join, set, root)));
            ports.extend(join.touching(1 << root).iter().map(|edge| join.edges()[edge].port_at(root)));
        }
    }

    let own = |id| bucket(recipe.seed, name_hash(&store.names.name(id)), buckets);
    let of_ids: Vec<u8> = (0..store.manifest().ids).map(own).collect();
    let bucket = |id: VertexId| usize::from(of_ids[id as usize]);
    let counts = joins.into_par_iter().map(|rooted| {
        let mut counts = vec![0; buckets];
        let rows = Counting::new(&index, &index.motif_of(&Join::new(rooted.0.clone())), &Budget::new(u64::MAX, None))
            .by_root(0);
        rows.into_iter().for_each(|(id, rows)| counts[bucket(id)] += rows);
        (rooted, counts)
    });
    let max_degrees = ports.into_iter().map(|port| {
        let mut most = vec![0; buckets];
        index.relation(port).lists().for_each(|(id, list)| most[bucket(id)] = most[bucket(id)].max(list.len() as u32));
        (port, most)
    });
    Ok(sketch::Sketch { buckets, max_degrees: max_degrees.collect(), counts: counts.collect::<BTreeMap<_, _>>() })
}
