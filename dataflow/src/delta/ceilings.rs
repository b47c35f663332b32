//! What tells whether more edges at one port can raise the maximum degrees at the ends of 2-joins.

use std::sync::Arc;

use cegstat_base::Result;
use cegstat_stats::internal::degrees::{JoinDegree, Sequence};
use cegstat_stats::internal::ports::Port;
use differential_dataflow::consolidation::consolidate;
use foldhash::HashMap;

use super::changes::Changes;
use super::protocol::Known;
use super::suspects::Clock;
use crate::flow::Flow;

pub(super) struct Ceilings {
    known: Arc<Known>,
    /// The degrees of the whole graph now, at the ports that have changed.
    sequences: HashMap<Port, Sequence>,
    clocks: HashMap<Port, Clock>,
}

impl Ceilings {
    pub(super) fn new(known: Arc<Known>) -> Self {
        Self { known, sequences: HashMap::default(), clocks: HashMap::default() }
    }

    /// Takes in all workers' changes of degrees.
    pub(super) fn revise(&mut self, flow: &mut Flow, changes: &Changes) -> Result<()> {
        let Some(degrees) = &self.known.degrees else { return Ok(()) };
        let mut frequencies: Vec<((Port, u32), i64)> = Vec::new();
        let mut gains: Vec<(Port, i64)> = Vec::new();
        for vertex in changes.vertices() {
            for &(port, change) in vertex.difference {
                let before = vertex.before.at(port);
                frequencies.extend([((port, before), -1), ((port, before.wrapping_add(change as u32)), 1)]);
                gains.push((port, change.max(0)));
            }
        }
        consolidate(&mut frequencies);
        consolidate(&mut gains);
        let all = flow.agree((frequencies, gains), |parts| {
            let (frequencies, gains): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
            let mut frequencies = frequencies.concat();
            consolidate(&mut frequencies);
            (frequencies, gains.concat())
        })?;
        let (frequencies, gains) = &*all;
        for &((port, degree), change) in frequencies.iter().filter(|((_, degree), _)| *degree > 0) {
            self.sequences.entry(port).or_insert_with(|| degrees.sequence(port).clone()).adjust(degree, change);
        }
        for &(port, gain) in gains {
            *self.clocks.entry(port).or_default() += gain as u64;
        }
        Ok(())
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
