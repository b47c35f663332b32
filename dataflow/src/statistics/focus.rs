//! Which labels' joins are counted. It is decided from a sample of the joins' keys, before any table is made.
//!
//! It follows from the graph and the recipe alone, and not from the workers or their memory.

use std::cmp::Reverse;

use cegstat_base::{Event, Result};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::{Chosen, Focus, Sections};
use cegstat_stats::{Join, MaxJoin, Pattern, Recipe, Stat};
use cegstat_store::{Manifest, Share};
use serde::{Deserialize, Serialize};

use super::launcher::Launcher;
use super::statistic::Statistic;
use super::worker::Worker;
use crate::kernel::key_sample::{KeySample, Lasts, hash};
use crate::kernel::{Layout, Vector};
use crate::scan::halo::Halo;
use crate::scan::neighbour_degrees::HaloDegrees;

/// The most counts of a catalogue that is not narrowed, and the most ports with which no graph has more.
const MOST_COUNTS: usize = 49_000_000;
const FEW_PORTS: usize = 320;
/// A narrowed one has the 3-edge joins of this many labels, and about this many joins of 2 edges.
const CORE_LABELS: u32 = 64;
const NARROWED_PAIRS: usize = 4_000_000;
/// With more joins of 2 edges than the first, maximum degrees are kept for as many as the second. Each has five.
const PAIRS_WITH_DEGREES: [usize; 2] = [1_000_000, 130_000];

#[derive(Serialize, Deserialize)]
struct Samples {
    /// By the later of their labels' ranks.
    pairs: KeySample<(u32, Pattern)>,
    /// Wedges, stars and paths. The other shapes are few beside those.
    all: KeySample<Pattern>,
}

impl Samples {
    fn new() -> Self {
        Self { pairs: KeySample::new(MOST_COUNTS), all: KeySample::new(MOST_COUNTS) }
    }

    fn add_stars(&mut self, share: &Share, ranks: &[u32], has_three: bool) {
        let rank = |port: Port| ranks[port.label().0 as usize];
        let mut lasts = Lasts::new();
        let mut hashed = Vec::new();
        for (_, vertex) in share.vertices() {
            lasts.set(vertex.degrees().map(|(port, _)| port));
            hashed.clear();
            hashed.extend(vertex.degrees().map(|(port, _)| (port, hash(2, port))));
            for (at, &(a, _)) in hashed.iter().enumerate() {
                for b in lasts.completing(hash(1, a)).filter(|&b| b >= a) {
                    self.pairs.insert((rank(a).max(rank(b)), Pattern::wedge(a, b)));
                    self.all.insert(Pattern::wedge(a, b));
                }
                if has_three && !self.all.is_past_limit() {
                    let first = hash(3, a);
                    for &(b, second) in &hashed[at..] {
                        lasts
                            .completing(first ^ second)
                            .filter(|&c| c >= b)
                            .for_each(|c| self.all.insert(Pattern::star(a, b, c)));
                    }
                }
            }
        }
    }

    fn add_paths(&mut self, worker: &mut Worker) -> Result<()> {
        let layout = Layout::of(worker.manifest);
        let mut lasts = Lasts::new();
        let mut reach = Vector::new(layout);
        let Worker { share, plan, halo: whole, .. } = *worker;
        for pass in plan.halo.each() {
            let part = (!pass.is_whole()).then(|| Halo::new(&mut worker.flow, share, pass)).transpose()?;
            let halo = part.as_ref().unwrap_or(whole);
            let degrees = HaloDegrees::exchange(&mut worker.flow, share, halo, layout, &Chosen::All)?;
            let (mut distinct, mut neighbours) = (Vec::new(), Vec::new());
            for (_, vertex) in pass.vertices(share) {
                if self.all.is_past_limit() {
                    break;
                }
                lasts.set(vertex.degrees().map(|(port, _)| port));
                for (port, list) in vertex.links().filter(|(port, _)| port.is_outgoing()) {
                    list.clone_into(&mut distinct);
                    distinct.dedup();
                    degrees.fetch(&distinct, &mut neighbours);
                    neighbours.iter().for_each(|neighbour| degrees.add_to(&mut reach, neighbour));
                    for (far, _) in reach.ports().filter(|entry| entry.1 > 0) {
                        let nears = lasts.completing(hash(4, port) ^ hash(5, far));
                        nears.for_each(|near| self.all.insert(Pattern::path(near, port.label(), far)));
                    }
                    reach.clear();
                }
            }
        }
        Ok(())
    }
}

/// Each label's place when those of the workload come first, and then the largest.
fn ranks(manifest: &Manifest, recipe: &Recipe) -> Vec<u32> {
    let mut is_asked = vec![false; manifest.sizes.len()];
    let asked =
        recipe.workload.iter().flatten().flat_map(Join::edges).filter_map(|edge| manifest.labels.get(&edge.label));
    asked.for_each(|label| is_asked[label.0 as usize] = true);
    let mut order: Vec<usize> = (0..is_asked.len()).collect();
    order
        .sort_by_key(|&label| Reverse((is_asked[label], manifest.sizes[label].edges.max(manifest.sizes[label].loops))));
    let mut ranks = vec![0; order.len()];
    order.into_iter().zip(0..).for_each(|(label, rank)| ranks[label] = rank);
    ranks
}

fn has_all_threes(recipe: &Recipe) -> bool {
    recipe.max_join == MaxJoin::Three && recipe.workload.is_none()
}

/// The labels to keep to, unless all joins fit.
fn choose(parts: Vec<Samples>, ranks: &[u32], recipe: &Recipe) -> Choice {
    let mut samples = Samples::new();
    for part in parts {
        samples.pairs.absorb(part.pairs);
        samples.all.absorb(part.all);
    }
    let first = |labels: u32| Chosen::Marked(ranks.iter().map(|&rank| rank < labels).collect());
    let with_pairs = |count| samples.pairs.after(count).map_or(Chosen::All, |&(rank, _)| first(rank.max(CORE_LABELS)));
    let narrows_counts = samples.all.is_past_limit();
    let mut focus = Focus::default();
    if narrows_counts {
        focus.pairs = with_pairs(NARROWED_PAIRS);
        focus.triples = if has_all_threes(recipe) { first(CORE_LABELS) } else { Chosen::All };
    }
    if recipe.has(Stat::Degrees) && (narrows_counts || samples.pairs.after(PAIRS_WITH_DEGREES[0]).is_some()) {
        focus.degrees = with_pairs(PAIRS_WITH_DEGREES[1]);
    }
    Choice { focus: Some(focus).filter(|focus| *focus != Focus::default()), narrows_counts }
}

pub(super) struct Focusing;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Choice {
    focus: Option<Focus>,
    narrows_counts: bool,
}

impl Statistic for Focusing {
    type Brief = ();
    type Part = Option<Choice>;

    fn is_wanted(&self, _: &Recipe) -> bool {
        true
    }

    fn collect(&self, worker: &mut Worker, (): ()) -> Result<Self::Part> {
        let Worker { share, manifest, recipe, .. } = *worker;
        if Layout::of(manifest).columns <= FEW_PORTS {
            return Ok(None);
        }
        worker.begin("choosing joins");
        let ranks = ranks(manifest, recipe);
        let mut samples = Samples::new();
        samples.add_stars(share, &ranks, has_all_threes(recipe));
        if has_all_threes(recipe) && worker.flow.all_agree(!samples.all.is_past_limit())? {
            samples.add_paths(worker)?;
        }
        let choice = worker.flow.agree(samples, |parts| choose(parts, &ranks, recipe))?;
        worker.focus.clone_from(&choice.focus);
        Ok(worker.is_first().then(|| Choice::clone(&choice)))
    }

    fn assemble(&self, launcher: &mut Launcher, parts: Vec<Self::Part>, sections: &mut Sections) {
        let Some(Choice { focus, narrows_counts }) = parts.into_iter().flatten().next() else { return };
        sections.focus = focus;
        if narrows_counts {
            (launcher.progress)(Event::Note(
                "the labels have too many joins, so those of the commonest are counted: see `cegstat inspect`",
            ));
        }
    }

    fn ages(&self) -> bool {
        false
    }
}
