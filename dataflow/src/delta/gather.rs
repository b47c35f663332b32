//! Sums of degree vectors over chosen lists of neighbours, wherever those neighbours live.
//!
//! Each worker is sent its part of each list, and answers with that part's sum. The answers come in the order of the
//! questions, so they need no names.

use cegstat_base::Result;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::Chosen;
use cegstat_store::{Share, Vertex, VertexId};

use super::hubs::Hubs;
use super::suspects::{ListId, Suspect};
use crate::flow::{Flow, push_record, records};
use crate::kernel::{Layout, Surplus, Vector};

/// The neighbours of one of this worker's vertices at one port.
#[derive(Debug, Clone, Copy)]
pub(super) struct List {
    pub id: ListId,
    /// A neighbour is busy if it has more than this many edges like the one that leads back.
    pub harmless: u32,
    /// The port at which the vertex has gained edges, if it is just one.
    pub gained: Option<Port>,
    /// The only port whose sum is needed, if not all are.
    pub only: Option<Port>,
}

/// The words of a question before its neighbours.
type Head = [u32; 5];
const NO_PORT: u32 = u32::MAX;
/// In place of `harmless`, which is at least 1: the list is to be kept.
const KEEP: u32 = 0;

fn port_word(port: Option<Port>) -> u32 {
    port.map_or(NO_PORT, |port| port.0)
}

fn port_of(word: u32) -> Option<Port> {
    (word != NO_PORT).then_some(Port(word))
}

/// Where a list's sum comes from.
enum Source {
    Kept,
    /// From so many workers. A list that is to be kept goes to all.
    Asked {
        workers: usize,
        is_to_keep: bool,
    },
}

/// A worker's means to answer, and to add up answers.
pub(super) struct Gatherer<'a> {
    pub share: &'a Share,
    pub layout: Layout,
    /// The labels whose degrees are added up.
    pub wanted: &'a Chosen,
    pub hubs: &'a mut Hubs,
}

impl Gatherer<'_> {
    /// Appends the answer to each question: how many sums it has, how many words those and the surplus take, and then both.
    fn answer(&mut self, questions: &[u32], busy: &mut impl FnMut(Suspect, Vertex)) -> Vec<u32> {
        let mut ids = Vec::new();
        records(questions).for_each(|(_, part): (Head, _)| ids.extend_from_slice(part));
        let mut neighbours = self.share.each(&ids);
        let (mut reach, mut surplus, mut answers) = (Vector::new(self.layout), Surplus::default(), Vec::new());
        for ([vertex, port, harmless, gained, only], part) in records(questions) {
            let (back, only) = (Port(port).reverse(), port_of(only));
            let mut kept_busy = Vec::new();
            for run in part.chunk_by(|a, b| a == b) {
                let neighbour = neighbours.nth(run.len() - 1).map(|(_, neighbour)| neighbour).unwrap_or_default();
                let degrees = neighbour.degrees();
                match (only, self.wanted) {
                    (Some(only), _) => reach.add(Some((only, degrees.at(only))).filter(|entry| entry.1 > 0)),
                    (None, Chosen::All) => reach.add(degrees),
                    (None, wanted) => reach.add(degrees.filter(|&(port, _)| wanted.has(port))),
                }
                if run.len() > 1 && only.is_none() {
                    surplus.add(run.len() as u64 - 1, degrees.map(|(port, degree)| (port, degree.into())));
                }
                let degree = if harmless < u32::MAX { degrees.at(back) } else { 0 };
                if harmless == KEEP {
                    kept_busy.extend((degree > 1).then_some((degree, run[0])));
                } else if degree > harmless {
                    busy(
                        Suspect { list: ListId { vertex: run[0], port: back }, gained: port_of(gained), hub: None },
                        neighbour,
                    );
                }
            }
            if harmless == KEEP {
                self.hubs.keep_part(ListId { vertex, port: Port(port) }, kept_busy);
            }
            answers.extend([reach.len() as u32, (2 * reach.len() + 3 * surplus.ports().count()) as u32]);
            reach.ports().for_each(|(port, sum)| answers.extend([port.0, sum]));
            surplus.ports().for_each(|(port, sum)| answers.extend([port.0, sum as u32, (sum >> 32) as u32]));
            reach.clear();
            surplus.clear();
        }
        answers
    }

    /// `busy` gets each busy neighbour with its record, at its owner, unless the list is kept. Then
    /// `total` gets, in the order of `lists`, the sum of the distinct neighbours' degrees and what parallel edges add.
    pub(super) fn gather(
        &mut self,
        flow: &mut Flow,
        lists: &[List],
        mut busy: impl FnMut(Suspect, Vertex),
        mut total: impl FnMut(&List, &Vector, &Surplus),
    ) -> Result<()> {
        let share = self.share;
        let (mut questions, mut parts) = (flow.outboxes(), flow.outboxes());
        // The workers that have been asked, list after list.
        let mut asked: Vec<usize> = Vec::new();
        let mut sources = Vec::with_capacity(lists.len());
        let vertices: Vec<VertexId> = lists.iter().map(|list| list.id.vertex).collect();
        for (list, (_, record)) in lists.iter().zip(share.each(&vertices)) {
            if self.hubs.sum(list.id).is_some() {
                sources.push(Source::Kept);
                continue;
            }
            let neighbours = record.neighbours(list.id.port);
            let is_to_keep = self.hubs.is_worth_keeping(list.id, neighbours.len());
            let first = asked.len();
            for &neighbour in neighbours {
                let owner = share.partition.owner(neighbour);
                asked.extend(parts[owner].is_empty().then_some(owner));
                parts[owner].push(neighbour);
            }
            let ListId { vertex, port } = list.id;
            let mut head: Head = [vertex, port.0, list.harmless, port_word(list.gained), port_word(list.only)];
            if is_to_keep {
                head = [vertex, port.0, KEEP, NO_PORT, NO_PORT];
                asked.splice(first.., 0..parts.len());
            }
            for &worker in &asked[first..] {
                push_record(&mut questions[worker], head, &parts[worker]);
                parts[worker].clear();
            }
            sources.push(Source::Asked { workers: asked.len() - first, is_to_keep });
        }

        let answers = flow.exchange_words(questions)?.into_iter().map(|questions| self.answer(&questions, &mut busy));
        let answers = flow.exchange_words(answers.collect())?;
        let mut answers: Vec<_> = answers.iter().map(|words| records(words)).collect();
        let mut asked = asked.into_iter();
        let (mut reach, mut surplus) = (Vector::new(self.layout), Surplus::default());
        for (list, source) in lists.iter().zip(sources) {
            match source {
                Source::Kept => {
                    reach.add(self.hubs.sum(list.id).into_iter().flatten().copied().filter(|sum| sum.1 > 0))
                }
                Source::Asked { workers, is_to_keep } => {
                    for ([count], words) in asked.by_ref().take(workers).filter_map(|worker| answers[worker].next()) {
                        let (sums, more) = words.split_at(2 * count as usize);
                        reach.add(sums.as_chunks().0.iter().map(|&[port, sum]| (Port(port), sum)));
                        let wide = |&[port, low, high]: &[u32; 3]| (Port(port), u64::from(high) << 32 | u64::from(low));
                        surplus.add(1, more.as_chunks().0.iter().map(wide));
                    }
                    if is_to_keep {
                        self.hubs.keep_sum(list.id, reach.ports());
                    }
                }
            }
            total(list, &reach, &surplus);
            reach.clear();
            surplus.clear();
        }
        Ok(())
    }
}
