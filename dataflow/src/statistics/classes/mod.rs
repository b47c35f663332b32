//! Vertex classes. They start from the vertex labels, and are refined in rounds by their neighbours' classes.

mod bundles;
mod features;
mod kinds;
mod learner;
mod rounds;

use std::collections::BTreeMap;

use cegstat_base::Result;
use cegstat_stats::internal::classes::{self, ClassId, ClassTree, Refinement, Summary};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::internal::table::{Key, Piece, Table};
use cegstat_stats::{Recipe, Stat};
use cegstat_store::Manifest;
use serde::{Deserialize, Serialize};

use self::features::Features;
use self::rounds::Round;
use super::launcher::Launcher;
use super::statistic::Statistic;
use super::summary::summarise;
use super::worker::{Classified, Worker};
use crate::flow::Flow;
use crate::flow::tables::{Reduction, Terms};
use crate::kernel::Layout;
use crate::scan::neighbour_classes::{HaloClasses, OwnClasses};
use crate::scan::squares::Squares;

/// An estimate reads every cell of its labels, so by default no label may have more than this many.
const LABEL_CELLS: usize = 1 << 16;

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

/// The tree of classes, and those of this worker's vertices.
fn refine(worker: &mut Worker) -> Result<(ClassTree, OwnClasses)> {
    let Worker { share, manifest, recipe, halo, .. } = *worker;
    let (roots, flow) = (&*std::mem::take(&mut worker.roots), &mut worker.flow);
    let layout = Layout::of(manifest);
    let squares = std::mem::take(&mut worker.squares);
    let start = flow.agree((squares, kinds::census(share, manifest)), |parts| {
        let (squares, censuses): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
        let mut all = Squares::new(layout);
        squares.into_iter().for_each(|part| all.absorb(part));
        (all, kinds::choose(censuses, wanted(recipe)))
    })?;
    let (squares, kinds) = &*start;
    let mut features = Features::new(layout, squares, relations(manifest));
    let sample = rounds::draw(share, roots, &features, manifest.vertices, recipe.seed);

    let mut own = kinds::place(share, manifest, kinds);
    let mut tree = ClassTree::default();
    kinds.iter().for_each(|_| _ = tree.cut(0));
    // For each class, the one that held it when there were an eighth as many.
    let mut ancestors: Vec<ClassId> = vec![0; tree.classes()];
    let goals = goals(tree.classes(), wanted(recipe), relations(manifest));
    for (number, &goal) in goals.iter().enumerate() {
        if number > 0 && number + 1 == goals.len() {
            features.favour_degrees();
        }
        let exchanges = number + usize::from(!kinds.is_empty());
        let around = (exchanges > 0).then(|| HaloClasses::exchange(flow, halo, &own)).transpose()?;
        let round = Round { share, describer: features.in_round(exchanges as u64, &ancestors), around };
        let before = tree.classes();
        let cuts = learner::learn(flow, round.examples(&sample, &own), &mut tree, goal)?;
        round.place(roots, &cuts, &mut own);
        if tree.classes() == before && before > 1 && goal > before {
            break;
        }
        ancestors = tree.ancestors((tree.classes() / 8).max(2)).into_iter().map(|class| class as ClassId).collect();
    }
    Ok((tree, own))
}

/// A key whose last two fields are classes, or 0, with their `ancestors` in their place.
fn lifted(key: Key, ancestors: &[u32]) -> Key {
    let [first, a, b] = key.fields();
    Key::new(0, [first, ancestors[a as usize], ancestors[b as usize]])
}

/// The most cells that one label has, given this worker's range of them.
fn widest_label(flow: &mut Flow, cells: &Table) -> Result<usize> {
    let mut own: Vec<(u32, usize)> = Vec::new();
    for port in cells.iter().map(|(key, _)| key.fields()[0]) {
        match own.last_mut().filter(|last| last.0 == port) {
            Some((_, cells)) => *cells += 1,
            None => own.push((port, 1)),
        }
    }
    let mut widths: BTreeMap<u32, usize> = BTreeMap::new();
    for &(port, cells) in flow.pool(own)?.iter() {
        *widths.entry(port).or_default() += cells;
    }
    Ok(widths.into_values().max().unwrap_or(0))
}

/// Coarsens the cells until estimates from them are quick, and gives the number of classes that stay.
fn fit_latency(flow: &mut Flow, tree: &ClassTree, cells: &mut Table) -> Result<usize> {
    let mut count = tree.classes();
    loop {
        let excess = widest_label(flow, cells)? as f64 / LABEL_CELLS as f64;
        if excess <= 1.0 {
            return Ok(count);
        }
        count = (count as f64 / excess.sqrt().max(1.15)) as usize;
        let ancestors = tree.ancestors(count);
        *cells =
            flow.reduce(cells.iter().map(|(key, edges)| (lifted(key, &ancestors), edges)).collect(), Reduction::Sum)?;
    }
}

/// What all workers know, and the first reports.
#[derive(Default, Serialize, Deserialize)]
struct Outline {
    tree: ClassTree,
    sizes: Vec<u32>,
    bundles: Vec<Vec<Port>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Part {
    outline: Option<Outline>,
    cells: Piece,
    max_degrees: Piece,
    wedges: Piece,
    bundle_cells: Piece,
}

impl Statistic for Classes {
    type Brief = ();
    type Part = Part;

    fn is_wanted(&self, recipe: &Recipe) -> bool {
        recipe.has(Stat::Classes)
    }

    fn collect(&self, worker: &mut Worker, (): ()) -> Result<Part> {
        worker.begin("refining classes");
        let (mut tree, own) = refine(worker)?;

        worker.begin("counting cells");
        let Worker { share, manifest, halo, recipe, .. } = *worker;
        let flow = &mut worker.flow;
        let (mut classified, degrees) = summarise(flow, share, halo, Layout::of(manifest), own, tree.classes())?;
        let count =
            if recipe.classes.is_none() { fit_latency(flow, &tree, &mut classified.cells)? } else { tree.classes() };
        let ancestors = tree.ancestors(count);
        if count < tree.classes() {
            classified.coarsen(&ancestors);
            tree.truncate(count);
        }
        let Classified { sizes, cells, around, .. } = &classified;
        let (mut max_degrees, mut wedges) = (Terms::default(), Terms::default());
        for (key, degrees) in degrees.into_iter().map(|(key, degrees)| (lifted(key, &ancestors), degrees)) {
            max_degrees.push(key, degrees.most.into());
            // Those of a class of one vertex follow from its degrees.
            if degrees.wedges > 0 && sizes[key.fields()[2] as usize] > 1 {
                wedges.push(key, degrees.wedges.into());
            }
        }
        let max_degrees = flow.reduce(max_degrees, Reduction::Max)?;
        let wedges = flow.reduce(wedges, Reduction::Sum)?;
        let (bundles, bundle_cells) = bundles::collect(flow, share, |id| around.of(id))?;
        let [cells, max_degrees, wedges, bundle_cells] = flow.pieces([cells, &max_degrees, &wedges, &bundle_cells])?;
        let outline = worker.is_first().then(|| Outline { tree, sizes: sizes.clone(), bundles: bundles.to_vec() });
        worker.classes = Some(classified);
        Ok(Part { outline, cells, max_degrees, wedges, bundle_cells })
    }

    fn assemble(&self, _: &mut Launcher, mut parts: Vec<Part>, sections: &mut Sections) {
        let Outline { tree, sizes, bundles } = parts[0].outline.take().unwrap_or_default();
        let joined = |piece: fn(&Part) -> &Piece| Table::joined(parts.iter().map(piece));
        sections.classes = Some(classes::Classes {
            tree,
            summary: Summary { sizes, cells: joined(|part| &part.cells) },
            max_degrees: joined(|part| &part.max_degrees),
            ..Default::default()
        });
        sections.refinement = Some(Refinement {
            wedges: joined(|part| &part.wedges),
            bundles,
            bundle_cells: joined(|part| &part.bundle_cells),
            ..Default::default()
        });
    }
}
