//! Degree sequences, the heaviest vertices and the maximum degrees of 2-joins.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use cegstat_base::Result;
use cegstat_stats::internal::degrees::{self, HEAVY_VERTICES, name_hash};

use cegstat_stats::internal::sections::Sections;
use cegstat_stats::{Recipe, Stat};

use cegstat_store::names::Names;

use super::statistic::{Launcher, Statistic, Worker};

use crate::scan::survey::{DegreePart, DegreeSurvey};

pub(super) struct Degrees;

impl Statistic for Degrees {
    fn is_wanted(&self, recipe: &Recipe) -> bool {
        recipe.has(Stat::Degrees)
    }

    fn collect_early(&self, worker: &mut Worker) -> Result<()> {
        let part = worker.scan.degrees.take().map(DegreeSurvey::finish);
        worker.tell(&part);
        Ok(())
    }

    fn merge_early(&self, launcher: &mut Launcher, sections: &mut Sections) -> Result<()> {
        let parts: Vec<Option<DegreePart>> = launcher.gather_all()?;
        sections.degrees = Some(merge(parts.into_iter().flatten().collect(), &launcher.store.names));
        Ok(())
    }

    fn ages(&self) -> bool {
        false
    }
}

fn merge(parts: Vec<DegreePart>, names: &Names) -> degrees::Degrees {
    let mut degrees = degrees::Degrees::default();
    let mut heavy = Vec::new();
    let mut frequencies = BTreeMap::new();
    for part in parts {
        degrees.joins = degrees.joins.merge(&part.joins, u128::max);
        heavy.extend(part.heavy);
        for (port, degree, vertices) in part.frequencies {
            *frequencies.entry((port, Reverse(degree))).or_default() += vertices;
        }
    }
    for ((port, Reverse(degree)), vertices) in frequencies {
        degrees.sequences.entry(port).or_default().0.push((degree, vertices));
    }
    heavy.sort_unstable();
    for of_port in heavy.chunk_by(|a, b| a.0 == b.0) {
        let named =
            of_port.iter().take(HEAVY_VERTICES).map(|&(_, Reverse(degree), id)| (degree, name_hash(&names.name(id))));
        degrees.heavy.insert(of_port[0].0, named.collect());
    }
    degrees
}
