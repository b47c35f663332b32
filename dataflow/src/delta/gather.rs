//! Sums of degree vectors over chosen lists of neighbours, wherever those neighbours live.

use cegstat_stats::internal::ports::Port;

use super::hubs::{Hubs, LONG_LIST, Part};
use crate::flow::{Flow, push_record, records};
use crate::kernel::{Layout, Surplus, Vector};
use cegstat_base::Result;
use cegstat_store::{Share, VertexId};

/// The neighbours of one of this worker's vertices at one port.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct List {
    pub vertex: VertexId,
    pub port: Port,
    /// A neighbour is busy if it has more than this many edges like the one that leads back.
    pub harmless: u32,
}

/// What a worker is sent of a list: its neighbours, those and the word to keep their sum, or nothing since it has.
const ONCE: u32 = 0;
const KEEP: u32 = 1;
const KEPT: u32 = 2;

/// `busy` gets each busy neighbour at its owner, unless `hubs` keeps the list. Then `total` gets, at the list's owner and
/// in the order of `lists`, the sum of the distinct neighbours' degrees, and what parallel edges add to it.
pub(super) fn gather(
    flow: &mut Flow,
    share: &Share,
    layout: Layout,
    hubs: &mut Hubs,
    lists: &[List],
    mut busy: impl FnMut(VertexId, Port),
    mut total: impl FnMut(List, &Vector, &Surplus),
) -> Result<()> {
    let peers = flow.peers();
    let (mut reach, mut replies, mut ids) = (Vector::new(layout), Vec::new(), Vec::new());
    let mut surplus = Surplus::default();
    let mut stage = flow.stage(|words| {
        ids.clear();
        records::<5>(words).for_each(|(_, part)| ids.extend_from_slice(part));
        let mut neighbours = share.each(&ids);
        for ([index, vertex, port, harmless, keeping], part) in records(words) {
            let back = Port(port).reverse();
            reach.clear();
            surplus.clear();
            let mut kept = Part::default();
            for run in part.chunk_by(|a, b| a == b) {
                let degrees =
                    neighbours.nth(run.len() - 1).map(|(_, neighbour)| neighbour.degrees()).unwrap_or_default();
                reach.add(degrees);
                if run.len() > 1 {
                    surplus.add(run.len() as u64 - 1, degrees.map(|(port, degree)| (port, degree.into())));
                }
                let degree = if harmless < u32::MAX || keeping == KEEP { degrees.at(back) } else { 0 };
                if degree > harmless && keeping == ONCE {
                    busy(run[0], back);
                }
                kept.busy.extend((keeping == KEEP && degree > 1).then_some((degree, run[0])));
            }
            if keeping == KEEP {
                kept.reach.extend(reach.ports());
                kept.reach.sort_unstable();
                hubs.parts.insert((vertex, Port(port)), kept);
                hubs.vertices.insert(vertex);
            } else if let Some(kept) = hubs.parts.get(&(vertex, Port(port))).filter(|_| keeping == KEPT) {
                reach.add(kept.reach.iter().copied().filter(|entry| entry.1 > 0));
            }
            let distinct = 2 * reach.len() as u32;
            replies.extend([vertex, index, distinct, distinct + 3 * surplus.ports().count() as u32]);
            replies.extend(reach.ports().flat_map(|(port, sum)| [port.0, sum]));
            replies.extend(surplus.ports().flat_map(|(port, sum)| [port.0, sum as u32, (sum >> 32) as u32]));
        }
    });
    let (mut parts, vertices) = (vec![Vec::new(); peers], lists.iter().map(|list| list.vertex).collect::<Vec<_>>());
    for ((&List { vertex, port, harmless }, (_, record)), index) in lists.iter().zip(share.each(&vertices)).zip(0..) {
        let list = record.neighbours(port);
        // A kept part does not know the neighbours that have just one such edge.
        let keeping = match list.len() < LONG_LIST || harmless == 0 || hubs.parallel.contains(&port.label()) {
            true => ONCE,
            false if hubs.sent.insert((vertex, port)) => KEEP,
            false => KEPT,
        };
        if keeping != KEPT {
            list.iter().for_each(|&id| parts[share.partition.owner(id)].push(id));
        }
        for (peer, part) in parts.iter_mut().enumerate().filter(|(_, part)| keeping != ONCE || !part.is_empty()) {
            stage.send(peer, |words| push_record(words, [index, vertex, port.0, harmless, keeping], part))?;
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
