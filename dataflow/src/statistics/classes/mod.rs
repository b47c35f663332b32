//! Vertex classes. They start from the vertex labels, and are refined in rounds by their neighbours' classes.

mod bundles;
mod features;
mod kinds;
mod learner;

mod rounds;

use cegstat_base::Result;
use cegstat_stats::internal::classes::{self, ClassId, ClassTree, Refinement};
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::{Label, Recipe, Stat};
use cegstat_store::{Manifest, Membership};

use self::features::{Features, Squares};
use self::learner::{Example, Lesson};
use self::rounds::{Refiner, scanned};
use super::statistic::{Launcher, Statistic, Worker, announce};
use super::summary::{SummaryPart, summarise};

use crate::kernel::Layout;

pub(super) struct Classes;

fn wanted(recipe: &Recipe) -> usize {
    recipe.classes.unwrap_or(if recipe.workload.is_some() { 32 } else { 2304 }) as usize
}

/// The number of labels that link different vertices.
fn relations(manifest: &Manifest) -> usize {
    manifest.sizes.iter().filter(|size| size.edges > size.loops).count()
}

/// The number of classes after each round. They grow by the same factor in each. Degrees say little in a graph of few
/// relations, so it gets more rounds.
fn goals(first: usize, last: usize, relations: usize) -> Vec<usize> {
    let rounds = match relations {
        0..4 => 6,
        4..16 => 3,
        _ => 2,
    };
    let start = first.max(32).min(last.div_ceil(2)) as f64;
    let factor = (last as f64 / start).powf(1.0 / f64::from(rounds));
    (1..=rounds).map(|round| (start * factor.powi(round)).round() as usize).collect()
}

/// The classes of one shard's ids.
type ShardClasses = (usize, Vec<ClassId>);

fn by_shard(worker: &Worker, own: &[ClassId]) -> Vec<ShardClasses> {
    let mut own = own.iter().copied();
    let mut class = |is_empty: bool| if is_empty { None } else { own.next() }.unwrap_or(Membership::NONE);
    worker
        .share
        .shards()
        .map(|shard| (shard, worker.share.shard(shard).map(|(_, vertex)| class(vertex.is_empty())).collect()))
        .collect()
}

impl Statistic for Classes {
    fn is_wanted(&self, recipe: &Recipe) -> bool {
        recipe.has(Stat::Classes)
    }

    fn collect_early(&self, worker: &mut Worker) -> Result<()> {
        let layout = Layout::of(worker.manifest);
        let mut squares = Squares::new(layout);
        scanned(worker.share, &worker.scan.roots).for_each(|(_, scanned)| squares.add(layout, scanned));
        worker.tell(&(squares, kinds::census(worker.share, worker.manifest)));
        Ok(())
    }

    fn merge_early(&self, launcher: &mut Launcher, sections: &mut Sections) -> Result<()> {
        let mut squares = Squares::new(Layout::of(launcher.store.manifest()));
        let mut censuses = Vec::new();
        launcher.gather(|(part, census)| {
            squares.absorb(part);
            censuses.push(census);
        })?;
        let chosen = kinds::choose(censuses, wanted(launcher.recipe));
        let mut tree = ClassTree::default();
        chosen.iter().for_each(|_| _ = tree.cut(0));
        launcher.answer(&(squares, chosen));
        sections.classes = Some(classes::Classes { tree, ..Default::default() });
        Ok(())
    }

    fn collect(&self, worker: &mut Worker) -> Result<()> {
        announce(&worker.flow, "refining classes");
        let Worker { share, manifest, recipe, .. } = *worker;
        let (squares, chosen): (Squares, Vec<Vec<Label>>) = worker.listen()?;
        let roots = std::mem::take(&mut worker.scan.roots);
        let halo = std::mem::take(&mut worker.halo);
        let features = Features::new(Layout::of(manifest), &squares, relations(manifest));
        let own = kinds::place(share, manifest, &chosen);
        let mut refiner = Refiner::new(share, &roots, &halo, features, own, manifest.vertices, recipe.seed);
        if !chosen.is_empty() {
            refiner.exchange(&mut worker.flow, vec![0; chosen.len() + 1])?;
        }
        let count = loop {
            worker.tell(&refiner.examples());
            let lesson: Lesson = worker.listen()?;
            refiner.place(&lesson);
            if lesson.rounds_left == 0 {
                break lesson.ancestors.len();
            }
            if lesson.rounds_left == 1 {
                refiner.features.favour_degrees();
            }
            refiner.exchange(&mut worker.flow, lesson.ancestors)?;
        };
        let own = refiner.into_classes();

        let (part, around) = summarise(&mut worker.flow, share, &halo, &own, count)?;
        worker.tell(&part);
        worker.tell(&bundles::collect(share, |id| around[halo.rank(id)]));
        worker.tell(&by_shard(worker, &own));
        worker.halo = halo;
        worker.classes = around;
        Ok(())
    }

    fn merge(&self, launcher: &mut Launcher, sections: &mut Sections) -> Result<()> {
        let manifest = launcher.store.manifest();
        let classes = sections.classes.get_or_insert_default();
        let goals = goals(classes.tree.classes(), wanted(launcher.recipe), relations(manifest));
        for (round, &goal) in goals.iter().enumerate() {
            let sample: Vec<Vec<Example>> = launcher.gather_all()?;
            let lesson = learner::learn(
                sample.into_iter().flatten().collect(),
                &mut classes.tree,
                goal,
                goals.len() - round - 1,
            );
            launcher.answer(&lesson);
            if lesson.rounds_left == 0 {
                break;
            }
        }

        let mut whole = SummaryPart::default();
        launcher.gather(|part| whole.absorb(part))?;
        classes.summary = whole.summary;
        classes.max_degrees = whole.max_degrees;
        let mut refinement = Refinement { wedges: whole.wedges, ..Refinement::default() };
        bundles::merge(launcher.gather_all()?, &mut refinement);
        sections.refinement = Some(refinement);

        let mut membership = vec![Membership::NONE; (manifest.ids as usize).next_multiple_of(2)];
        launcher.gather(|shards: Vec<ShardClasses>| {
            for (shard, classes) in shards {
                membership
                    .iter_mut()
                    .skip(shard)
                    .step_by(manifest.shards.len())
                    .zip(classes)
                    .for_each(|(slot, class)| *slot = class);
            }
        })?;
        launcher.membership = membership;
        Ok(())
    }
}
