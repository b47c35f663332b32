//! What tells whether more edges at one port can raise the maximum degrees at the ends of 2-joins.

use std::collections::BTreeSet;
use std::sync::Arc;

use cegstat_base::Result;
use cegstat_stats::internal::degrees::{Degrees, JoinDegree, Sequence};
use cegstat_stats::internal::ports::Port;
use cegstat_store::{Vertex, VertexId};
use differential_dataflow::consolidation::consolidate;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::changes::Records;
use super::protocol::Known;
use super::suspects::{Clock, Suspect};
use crate::flow::Flow;

/// The longest list whose sum is bounded before it is found. A longer one's is kept.
const SHORT_LIST: usize = 64;
/// No vertex with fewer edges at a port is a giant.
const LEAST_GIANT: u32 = 16;

/// Some of the heaviest vertices at one port, which are those that have changed. They soon do, as they have most edges.
#[derive(Default)]
struct Giants {
    degrees: HashMap<VertexId, u32>,
    /// The largest degree of all other vertices.
    others: u32,
}

impl Giants {
    fn find_others(&mut self, sequence: &Sequence) {
        let mut degrees = Vec::from_iter(self.degrees.values().copied());
        degrees.sort_unstable_by(|a, b| b.cmp(a));
        let all = sequence.0.iter().flat_map(|&(degree, vertices)| std::iter::repeat_n(degree, vertices as usize));
        let mut giants = degrees.into_iter();
        self.others = { all }.find(|&degree| giants.next() != Some(degree)).unwrap_or(0);
    }
}

/// What a batch has done to the degrees, at one worker or at all.
#[derive(Default, Serialize, Deserialize)]
struct News {
    /// The change in the number of vertices that have a degree at a port.
    frequencies: Vec<((Port, u32), i64)>,
    gains: Vec<(Port, i64)>,
    /// The degrees of the vertices that are giants, or were.
    giants: Vec<(Port, VertexId, u32)>,
}

fn least_giant(degrees: &Degrees, port: Port) -> u32 {
    degrees.heavy.get(&port).and_then(|heavy| heavy.last()).map_or(0, |lightest| lightest.0 + 1).max(LEAST_GIANT)
}

impl News {
    fn of(known: &Degrees, vertices: &Records) -> Self {
        let mut news = Self::default();
        for (vertex, record) in vertices {
            let mut may_be_giant = { vertex.before }.any(|(_, degree)| degree >= LEAST_GIANT);
            for &(port, change) in vertex.difference {
                let before = vertex.before.at(port);
                let after = before.wrapping_add(change as u32);
                news.frequencies.extend([((port, before), -1), ((port, after), 1)]);
                news.gains.push((port, change.max(0)));
                may_be_giant |= after >= LEAST_GIANT;
                if after < before && before >= LEAST_GIANT && (after..=before).contains(&least_giant(known, port)) {
                    news.giants.push((port, vertex.id, after));
                }
            }
            if may_be_giant {
                let is_giant =
                    |&(port, degree): &(Port, u32)| degree >= LEAST_GIANT && degree >= least_giant(known, port);
                news.giants.extend(record.degrees().filter(is_giant).map(|(port, degree)| (port, vertex.id, degree)));
            }
        }
        consolidate(&mut news.frequencies);
        consolidate(&mut news.gains);
        news
    }
}

pub(super) struct Ceilings {
    known: Arc<Known>,
    /// The degrees of the whole graph now, at the ports that have changed.
    sequences: HashMap<Port, Sequence>,
    clocks: HashMap<Port, Clock>,
    giants: HashMap<Port, Giants>,
}

impl Ceilings {
    pub(super) fn new(known: Arc<Known>) -> Self {
        Self { known, sequences: HashMap::default(), clocks: HashMap::default(), giants: HashMap::default() }
    }

    /// Takes in all workers' changes of degrees. `vertices` are this one's, as the batch leaves them.
    pub(super) fn revise(&mut self, flow: &mut Flow, vertices: &Records) -> Result<()> {
        let Some(degrees) = &self.known.degrees else { return Ok(()) };
        let news = flow.agree(News::of(degrees, vertices), |parts| {
            let mut all = News::default();
            for part in parts {
                all.frequencies.extend(part.frequencies);
                all.gains.extend(part.gains);
                all.giants.extend(part.giants);
            }
            consolidate(&mut all.frequencies);
            all
        })?;
        for &((port, degree), change) in news.frequencies.iter().filter(|((_, degree), _)| *degree > 0) {
            self.sequences.entry(port).or_insert_with(|| degrees.sequence(port).clone()).adjust(degree, change);
        }
        for &(port, gain) in &news.gains {
            *self.clocks.entry(port).or_default() += gain as u64;
        }
        for &(port, vertex, degree) in &news.giants {
            let giants = &mut self.giants.entry(port).or_default().degrees;
            if degree >= least_giant(degrees, port) {
                giants.insert(vertex, degree)
            } else {
                giants.remove(&vertex)
            };
        }
        let changed =
            news.frequencies.iter().map(|((port, _), _)| *port).chain(news.giants.iter().map(|giant| giant.0));
        for port in BTreeSet::from_iter(changed) {
            self.giants
                .entry(port)
                .or_default()
                .find_others(self.sequences.get(&port).unwrap_or(degrees.sequence(port)));
        }
        Ok(())
    }

    /// By how much a suspect's sum can at least still grow, if the giants' degrees alone show that it has set no maximum.
    /// The suspect has this `record`.
    pub(super) fn room(&self, suspect: Suspect, record: Vertex) -> Option<u64> {
        let (port, gained) = (suspect.list.port, suspect.gained?);
        let Giants { degrees, others } = self.giants.get(&gained)?;
        let neighbours = Some(record.neighbours(port)).filter(|neighbours| neighbours.len() <= SHORT_LIST)?;
        let most: u64 = neighbours.iter().map(|neighbour| u64::from(*degrees.get(neighbour).unwrap_or(others))).sum();
        self.end(port.reverse(), gained).checked_sub(most)
    }

    pub(super) fn clock(&self, port: Port) -> Clock {
        self.clocks.get(&port).copied().unwrap_or(0)
    }

    /// The most rows that one vertex at `port`'s far end had in the join with `gained`, when the workers started.
    pub(super) fn end(&self, port: Port, gained: Port) -> u64 {
        self.known.degrees.as_ref().map_or(0, |degrees| degrees.joins.get(JoinDegree::End.key(port, gained)) as u64)
    }

    /// The largest degree at `port`'s far end up to which a neighbour of a vertex that now has `degree` edges at `gained`
    /// needs no look: even its heaviest possible other neighbours would not take it to a new maximum. One that has no
    /// other has that very degree, which the vertex reports itself.
    pub(super) fn harmless(&self, port: Port, gained: Port, degree: u32) -> u32 {
        let Some(degrees) = &self.known.degrees else { return u32::MAX };
        let mut room = self.end(port, gained).saturating_sub(degree.into());
        let mut neighbours = 1u64;
        for &(degree, vertices) in &self.sequences.get(&gained).unwrap_or(degrees.sequence(gained)).0 {
            let fitting = (room / u64::from(degree)).min(vertices.into());
            neighbours += fitting;
            room -= fitting * u64::from(degree);
            if fitting < vertices.into() {
                return neighbours.min(u32::MAX.into()) as u32;
            }
        }
        u32::MAX
    }
}
