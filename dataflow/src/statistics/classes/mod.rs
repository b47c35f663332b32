//! Vertex classes.

mod sample;
mod tree;

use cegstat_base::Result;
use cegstat_stats::internal::classes::{self, ClassTree, Summary};
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::internal::table::Table;
use cegstat_stats::{Recipe, Stat};
use cegstat_store::Store;
use foldhash::HashMap;

use self::sample::{Example, Rows};
use super::statistic::{Launcher, Statistic, Worker, announce};
use super::summary::{SummaryPart, summarise};
use crate::delta::protocol::Effect;
use crate::kernel::{Features, Layout};

pub(super) struct Classes;

fn rows<'a>(worker: &'a Worker) -> Rows<'a> {
    Rows { share: worker.share, features: Features(Layout::of(worker.manifest)), roots: &worker.scan.roots }
}

impl Statistic for Classes {
    fn is_wanted(&self, recipe: &Recipe) -> bool {
        recipe.has(Stat::Classes)
    }

    fn collect_early(&self, worker: &mut Worker) -> Result<()> {
        worker.tell(&rows(worker).squares());
        let squares: Vec<u128> = worker.listen()?;
        worker.tell(&rows(worker).sample(&squares, worker.manifest.vertices, worker.recipe.seed));
        Ok(())
    }

    fn merge_early(&self, launcher: &mut Launcher, sections: &mut Sections) -> Result<()> {
        let features = Features(Layout::of(launcher.store.manifest()));
        let mut squares = vec![0; features.len()];
        launcher.gather(|part: Vec<u128>| squares.iter_mut().zip(part).for_each(|(total, more)| *total += more))?;
        launcher.answer(&squares);
        let sample: Vec<Vec<Example>> = launcher.gather_all()?;
        let count = launcher.recipe.classes.unwrap_or(if launcher.recipe.workload.is_some() { 32 } else { 2304 });
        let tree = tree::learn(sample.into_iter().flatten().collect(), &squares, features, count as usize);
        launcher.answer(&tree);
        sections.classes = Some(classes::Classes { tree, ..Default::default() });
        Ok(())
    }

    fn collect(&self, worker: &mut Worker) -> Result<()> {
        announce(&worker.flow, "classifying vertices");
        let tree: ClassTree = worker.listen()?;
        let own = rows(worker).place(&tree);
        let part;
        (part, worker.classes) = summarise(&mut worker.flow, worker.share, &worker.halo, &own, tree.0.len() + 1)?;
        worker.tell(&part);
        Ok(())
    }

    fn merge(&self, launcher: &mut Launcher, sections: &mut Sections) -> Result<()> {
        let mut whole = SummaryPart::default();
        launcher.gather(|part| whole.absorb(part))?;
        let classes = sections.classes.get_or_insert_default();
        classes.summary = whole.summary;
        classes.max_degrees = whole.max_degrees;
        Ok(())
    }

    fn revise(&self, sections: &mut Sections, store: &Store, effect: &Effect) {
        if let Some(classes) = &mut sections.classes {
            revise(classes, store, effect);
        }
    }
}

/// Each changed edge goes to the cell of its ends' present classes. A vertex that has crossed to
/// another class leaves its other edges behind, which is the drift that a refresh ends.
fn revise(classes: &mut classes::Classes, store: &Store, effect: &Effect) {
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
