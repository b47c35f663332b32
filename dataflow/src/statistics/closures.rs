//! The size of each label's transitive closure, from searches that start at sampled vertices.
//!
//! A search stays with the owner of its start, and asks the other workers for lists of neighbours, a few in each round.

use std::collections::{BTreeMap, VecDeque};

use cegstat_base::Result;
use cegstat_stats::internal::closing::{self, Reach};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::{Pattern, Recipe, Stat};
use cegstat_store::random::{fraction, mix};
use cegstat_store::{Share, VertexId};
use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use super::launcher::Launcher;
use super::statistic::Statistic;
use super::worker::Worker;
use crate::flow::Flow;
use crate::kernel::Layout;

pub(super) struct Closures;

/// About how many searches there are in all, and at least and at most for one port.
const SEARCHES: usize = 3072;
const SEARCHES_OF_PORT: [usize; 2] = [4, 384];
/// A search is given up when it has reached this many vertices, or has taken this many rounds.
const FARTHEST: usize = 256;
const ROUNDS: usize = 48;
/// The lists that a search asks for in each of its first rounds. One that lasts longer meets short lists, so it asks for
/// twice as many from round to round.
const WIDTH: usize = 8;
const NARROW_ROUNDS: usize = 3;

struct Search {
    start: VertexId,
    port: Port,
    /// One over the chance that it was started.
    weight: f64,
    reached: HashSet<VertexId>,
    waiting: VecDeque<VertexId>,
}

impl Search {
    fn is_running(&self) -> bool {
        !self.waiting.is_empty() && self.reached.len() < FARTHEST
    }
}

/// What a search has found.
#[derive(Serialize, Deserialize)]
pub(super) struct Finding {
    port: Port,
    start: VertexId,
    weight: f64,
    reached: u32,
    /// Whether those are all that can be reached.
    is_whole: bool,
}

/// A search wants the neighbours of a vertex.
#[derive(Serialize, Deserialize)]
struct Question {
    worker: usize,
    search: usize,
    port: Port,
    vertex: VertexId,
}

#[derive(Serialize, Deserialize)]
struct Answer {
    search: usize,
    vertex: VertexId,
    neighbours: Vec<VertexId>,
}

/// Each running search asks for up to `width` lists.
fn round(flow: &mut Flow, share: &Share, searches: &mut [Search], width: usize) -> Result<()> {
    let mut questions = flow.outboxes();
    for (number, search) in searches.iter_mut().enumerate().filter(|(_, search)| search.is_running()) {
        for vertex in search.waiting.drain(..width.min(search.waiting.len())) {
            let question = Question { worker: share.worker, search: number, port: search.port, vertex };
            questions[share.partition.owner(vertex)].push(question);
        }
    }
    let mut answers = flow.outboxes();
    for Question { worker, search, port, vertex } in flow.shuffle(questions)? {
        let list = share.vertex(vertex).neighbours(port);
        if !list.is_empty() {
            answers[worker].push(Answer { search, vertex, neighbours: list[..list.len().min(FARTHEST)].to_vec() });
        }
    }
    let mut answers = flow.shuffle(answers)?;
    // In an order that does not depend on the workers.
    answers.sort_unstable_by_key(|answer| (answer.search, answer.vertex));
    for Answer { search, neighbours, .. } in answers {
        let search = &mut searches[search];
        for vertex in neighbours {
            if search.reached.len() < FARTHEST && search.reached.insert(vertex) {
                search.waiting.push_back(vertex);
            }
        }
    }
    Ok(())
}

/// For each label, whether it has an edge that follows another, or may have.
fn chaining_labels(worker: &mut Worker) -> Result<Vec<bool>> {
    let ports = || worker.manifest.labels.iter().map(|(label, _)| Port::outgoing(label));
    let own = ports().filter(|&port| worker.counts.get(Pattern::wedge(port, port.reverse()).0) > 0).collect();
    let mut chains: Vec<bool> =
        ports().map(|port| worker.focus.as_ref().is_some_and(|focus| !focus.pairs.has(port))).collect();
    for port in worker.flow.pool::<Port>(own)?.iter() {
        chains[port.label().0 as usize] = true;
    }
    Ok(chains)
}

impl Statistic for Closures {
    type Brief = ();
    type Part = Vec<Finding>;

    fn is_wanted(&self, recipe: &Recipe) -> bool {
        recipe.has(Stat::Cycles) && recipe.has(Stat::Classes)
    }

    fn collect(&self, worker: &mut Worker, (): ()) -> Result<Self::Part> {
        worker.begin("following chains");
        let chains = chaining_labels(worker)?;
        let ports = 2 * chains.iter().filter(|&&chains| chains).count();
        let each = (SEARCHES / ports.max(1)).clamp(SEARCHES_OF_PORT[0], SEARCHES_OF_PORT[1]) as f64;
        let layout = Layout::of(worker.manifest);
        let rate = |port: Port| {
            let is_searched = !port.is_loop() && chains[port.label().0 as usize];
            if is_searched { each / worker.manifest.size(port) as f64 } else { 0.0 }
        };
        let rates: Vec<f64> = (0..layout.columns as u32).map(|column| rate(layout.port(column))).collect();
        let highest_rate = rates.iter().copied().fold(0.0, f64::max);
        let salt = mix(worker.recipe.seed, 1);
        let mut searches = Vec::new();
        for (start, vertex) in worker.share.vertices().take_while(|_| ports > 0) {
            // One draw serves all of a vertex's ports.
            let draw = fraction(mix(salt, start.into()));
            if draw >= highest_rate * vertex.all_neighbours().len() as f64 {
                continue;
            }
            for (port, degree) in vertex.degrees() {
                let chance = rates[layout.column(port) as usize] * f64::from(degree);
                if draw < chance {
                    let weight = chance.min(1.0).recip();
                    searches.push(Search { start, port, weight, reached: HashSet::default(), waiting: [start].into() });
                }
            }
        }
        let mut width = WIDTH;
        for number in 1..=ROUNDS {
            if worker.flow.all_agree(!searches.iter().any(Search::is_running))? {
                break;
            }
            round(&mut worker.flow, worker.share, &mut searches, width)?;
            if number >= NARROW_ROUNDS {
                width = FARTHEST.min(2 * width);
            }
        }
        let finding = |Search { start, port, weight, reached, waiting }| Finding {
            port,
            start,
            weight,
            reached: reached.len() as u32,
            is_whole: waiting.is_empty(),
        };
        Ok(searches.into_iter().map(finding).collect())
    }

    fn assemble(&self, _: &mut Launcher, parts: Vec<Self::Part>, sections: &mut Sections) {
        let mut findings: Vec<Finding> = parts.into_iter().flatten().collect();
        findings.sort_unstable_by_key(|finding| (finding.port, finding.start));
        let mut reaches: BTreeMap<Port, Reach> = BTreeMap::new();
        for Finding { port, weight, reached, is_whole, .. } in findings {
            let reach = reaches.entry(port).or_default();
            reach.pairs += (weight * f64::from(reached)) as f32;
            reach.unbounded += if is_whole { 0.0 } else { weight as f32 };
        }
        sections.closures = Some(closing::Closures(reaches));
    }
}
