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

use super::statistic::{Launcher, Statistic, Worker};
use crate::flow::{Flow, push_record, records};

pub(super) struct Closures;

/// About how many searches there are in all, and at least and at most for one port.
const SEARCHES: usize = 3072;
const SEARCHES_OF_PORT: [usize; 2] = [4, 384];
/// A search is given up when it has reached this many vertices, or has taken this many rounds.
const FARTHEST: usize = 256;
const ROUNDS: usize = 48;
/// The lists that a search asks for in one round.
const WIDTH: usize = 8;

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

/// What a search has found: its port and start, its weight, the vertices that it reached, and whether those are all.
type Finding = ((Port, VertexId), f64, u32, bool);

fn round(flow: &mut Flow, share: &Share, searches: &mut [Search]) -> Result<()> {
    let mut asked: Vec<[u32; 4]> = Vec::new();
    let mut stage = flow.stage(|words| asked.extend_from_slice(words.as_chunks().0));
    for (number, search) in (0..).zip(searches.iter_mut()).filter(|(_, search)| search.is_running()) {
        for vertex in search.waiting.drain(..WIDTH.min(search.waiting.len())) {
            stage.send(share.partition.owner(vertex), |words| {
                words.extend([share.worker as u32, number, search.port.0, vertex])
            })?;
        }
    }
    stage.finish()?;
    let mut found: Vec<[u32; 2]> = Vec::new();
    let mut stage = flow
        .stage(|words| records(words).for_each(|([number], list)| found.extend(list.iter().map(|&to| [number, to]))));
    for [worker, number, port, vertex] in asked {
        let list = share.vertex(vertex).neighbours(Port(port));
        stage.send(worker as usize, |words| push_record(words, [number], &list[..list.len().min(FARTHEST)]))?;
    }
    stage.finish()?;
    found.sort_unstable();
    for [number, vertex] in found {
        let search = &mut searches[number as usize];
        if search.reached.len() < FARTHEST && search.reached.insert(vertex) {
            search.waiting.push_back(vertex);
        }
    }
    Ok(())
}

impl Statistic for Closures {
    fn is_wanted(&self, recipe: &Recipe) -> bool {
        recipe.has(Stat::Cycles) && recipe.has(Stat::Classes)
    }

    /// Tells the workers which labels have an edge that follows another.
    fn merge_early(&self, launcher: &mut Launcher, sections: &mut Sections) -> Result<()> {
        let is_counted = |port| sections.focus.as_ref().is_none_or(|focus| focus.pairs.has(port));
        let chains = |(label, _)| {
            let port = Port::outgoing(label);
            !is_counted(port) || sections.counts.get(Pattern::wedge(port, port.reverse()).0) > 0
        };
        launcher.answer(&sections.labels.iter().map(chains).collect::<Vec<bool>>());
        Ok(())
    }

    fn collect(&self, worker: &mut Worker) -> Result<()> {
        let chains: Vec<bool> = worker.listen()?;
        let ports = 2 * chains.iter().filter(|&&chains| chains).count();
        let each = (SEARCHES / ports.max(1)).clamp(SEARCHES_OF_PORT[0], SEARCHES_OF_PORT[1]) as f64;
        let rate = |port: Port| each / worker.manifest.size(port) as f64;
        let salt = mix(worker.recipe.seed, 1);
        let mut searches = Vec::new();
        for (start, vertex) in worker.share.vertices() {
            // One draw serves all of a vertex's ports.
            let draw = fraction(mix(salt, start.into()));
            for (port, degree) in
                vertex.degrees().filter(|(port, _)| !port.is_loop() && chains[port.label().0 as usize])
            {
                let chance = rate(port) * f64::from(degree);
                if draw < chance {
                    let weight = chance.min(1.0).recip();
                    searches.push(Search { start, port, weight, reached: HashSet::default(), waiting: [start].into() });
                }
            }
        }
        for _ in 0..ROUNDS {
            if worker.flow.all_agree(!searches.iter().any(Search::is_running))? {
                break;
            }
            round(&mut worker.flow, worker.share, &mut searches)?;
        }
        let finding = |search: Search| {
            ((search.port, search.start), search.weight, search.reached.len() as u32, search.waiting.is_empty())
        };
        worker.tell(&searches.into_iter().map(finding).collect::<Vec<Finding>>());
        Ok(())
    }

    fn merge(&self, launcher: &mut Launcher, sections: &mut Sections) -> Result<()> {
        let mut findings: Vec<Finding> = launcher.gather_all::<Vec<Finding>>()?.concat();
        findings.sort_unstable_by_key(|finding| finding.0);
        let mut reaches: BTreeMap<Port, Reach> = BTreeMap::new();
        for ((port, _), weight, reached, is_whole) in findings {
            let reach = reaches.entry(port).or_default();
            reach.pairs += (weight * f64::from(reached)) as f32;
            reach.unbounded += if is_whole { 0.0 } else { weight as f32 };
        }
        sections.closures = Some(closing::Closures(reaches));
        Ok(())
    }
}
