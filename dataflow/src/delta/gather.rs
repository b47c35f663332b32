//! Sums of degree vectors over chosen lists of neighbours, wherever those neighbours live.

use cegstat_stats::internal::ports::Port;

use crate::flow::{Flow, push_record, records};
use crate::kernel::{Layout, Surplus, Vector};
use cegstat_base::Result;
use cegstat_store::{DegreeVector, Share, Vertex, VertexId};

/// The neighbours of one of this worker's vertices at one port.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct List {
    pub vertex: VertexId,
    pub port: Port,
    /// Passed on to whoever visits the neighbours.
    pub note: u32,
}

/// `visit` sees each neighbour at its owner. Then `total` gets, at the list's owner and in the order
/// of `lists`, the sum of the distinct neighbours' degrees, and what parallel edges add to it.
pub(super) fn gather(
    flow: &mut Flow,
    share: &Share,
    layout: Layout,
    lists: &[List],
    mut visit: impl FnMut(List, VertexId, Vertex),
    mut total: impl FnMut(List, &Vector, &Surplus),
) -> Result<()> {
    let peers = flow.peers();
    let (mut reach, mut replies, mut ids) = (Vector::new(layout), Vec::new(), Vec::new());
    let mut surplus = Surplus::default();
    let mut stage = flow.stage(|words| {
        ids.clear();
        records::<4>(words).for_each(|(_, part)| ids.extend_from_slice(part));
        let mut neighbours = share.each(&ids);
        for ([index, vertex, port, note], part) in records(words) {
            reach.clear();
            surplus.clear();
            for run in part.chunk_by(|a, b| a == b) {
                let mut degrees = DegreeVector::default();
                for (id, neighbour) in neighbours.by_ref().take(run.len()) {
                    degrees = neighbour.degrees();
                    visit(List { vertex, port: Port(port), note }, id, neighbour);
                }
                reach.add(degrees);
                if run.len() > 1 {
                    surplus.add(run.len() as u64 - 1, degrees.map(|(port, degree)| (port, degree.into())));
                }
            }
            let distinct = 2 * reach.len() as u32;
            replies.extend([vertex, index, distinct, distinct + 3 * surplus.ports().count() as u32]);
            replies.extend(reach.ports().flat_map(|(port, sum)| [port.0, sum]));
            replies.extend(surplus.ports().flat_map(|(port, sum)| [port.0, sum as u32, (sum >> 32) as u32]));
        }
    });
    let (mut parts, vertices) = (vec![Vec::new(); peers], lists.iter().map(|list| list.vertex).collect::<Vec<_>>());
    for ((&List { vertex, port, note }, (_, record)), index) in lists.iter().zip(share.each(&vertices)).zip(0..) {
        record.neighbours(port).iter().for_each(|&id| parts[share.partition.owner(id)].push(id));
        for (peer, part) in parts.iter_mut().enumerate().filter(|(_, part)| !part.is_empty()) {
            stage.send(peer, |words| push_record(words, [index, vertex, port.0, note], part))?;
            part.clear();
        }
    }
    stage.finish()?;

    let mut received = Vec::new();
    let mut stage = flow.stage(|words| received.extend_from_slice(words));
    for ([vertex, index, distinct], sums) in records(&replies) {
        stage.send(share.partition.owner(vertex), |words| push_record(words, [index, distinct], sums))?;
    }
    stage.finish()?;
    let mut parts: Vec<([u32; 2], &[u32])> = records(&received).collect();
    parts.sort_by_key(|part| part.0[0]);
    for parts in parts.chunk_by(|a, b| a.0[0] == b.0[0]) {
        reach.clear();
        surplus.clear();
        for &([_, distinct], sums) in parts {
            let (sums, more) = sums.split_at(distinct as usize);
            reach.add(sums.as_chunks().0.iter().map(|&[port, sum]| (Port(port), sum)));
            surplus.add(
                1,
                more.as_chunks()
                    .0
                    .iter()
                    .map(|&[port, low, high]| (Port(port), u64::from(high) << 32 | u64::from(low))),
            );
        }
        total(lists[parts[0].0[0] as usize], &reach, &surplus);
    }
    Ok(())
}
