//! The rows of a join of up to three edges at each vertex of its first variable, counted by all workers together.
//!
//! A vertex tells each worker that has a neighbour of it, once, how many rows lie beyond it. For a triangle it sends its
//! list instead.

use std::collections::BTreeSet;

use cegstat_base::Result;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::{JoinEdge, Label, Var};
use cegstat_store::{Share, VertexId, times_in};
use foldhash::HashMap;

use crate::flow::{Flow, Owners, push_record, records};

/// One of this worker's vertices, with its neighbours at some port.
type List<'a> = (VertexId, &'a [VertexId]);

pub(super) struct Counting<'a> {
    share: &'a Share,
    lists: HashMap<Port, Vec<List<'a>>>,
}

/// The edges from one variable to another, and the rows beyond each vertex of that, unless nothing lies there.
struct Branch {
    ports: Vec<Port>,
    beyond: Option<HashMap<VertexId, u64>>,
}

impl<'a> Counting<'a> {
    pub(super) fn new(share: &'a Share, labels: &BTreeSet<Label>) -> Self {
        let mut lists: HashMap<Port, Vec<List>> = HashMap::default();
        for (id, vertex) in share.vertices() {
            for (port, list) in vertex.lists().filter(|(port, _)| labels.contains(&port.label())) {
                lists.entry(port).or_default().push((id, list));
            }
        }
        Self { share, lists }
    }

    pub(super) fn lists(&self, port: Port) -> &[List<'a>] {
        self.lists.get(&port).map_or(&[], Vec::as_slice)
    }

    /// The matches of `branch` from one of this worker's vertices.
    fn matches(&self, id: VertexId, Branch { ports, beyond }: &Branch) -> u128 {
        let vertex = self.share.vertex(id);
        let list = vertex.neighbours(ports[0]);
        if ports.len() == 1 && beyond.is_none() {
            return list.len() as u128;
        }
        let through = |to: &VertexId| {
            let rows = beyond.as_ref().map_or(1, |beyond| beyond.get(to).copied().unwrap_or(0));
            ports[1..]
                .iter()
                .fold(u128::from(rows), |rows, &port| rows * times_in(vertex.neighbours(port), *to) as u128)
        };
        list.iter().map(through).sum()
    }

    /// The rows of the tree `edges` at each vertex of `var` that has `port`. Two variables may have several edges.
    fn of_tree(&self, flow: &mut Flow, edges: &[JoinEdge], var: Var, port: Port) -> Result<Vec<(VertexId, u128)>> {
        let (own, others): (Vec<JoinEdge>, Vec<JoinEdge>) = edges.iter().partition(|edge| edge.touches(var));
        let mut branches = Vec::new();
        for child in own.iter().map(|edge| edge.other(var)).collect::<BTreeSet<Var>>() {
            let ports: Vec<Port> =
                own.iter().filter(|edge| edge.other(var) == child).map(|edge| edge.port_at(var)).collect();
            // At most two edges lie beyond the child, so each touches it or one that does.
            let near = others.iter().filter(|edge| edge.touches(child)).fold(0, |vars, edge| vars | edge.vars());
            let rest: Vec<JoinEdge> = others.iter().filter(|edge| edge.vars() & near != 0).copied().collect();
            let beyond = (!rest.is_empty()).then(|| self.told(flow, &rest, child, ports[0].reverse())).transpose()?;
            branches.push(Branch { ports, beyond });
        }
        let rows = |&(id, _): &List| (id, branches.iter().map(|branch| self.matches(id, branch)).product());
        Ok(self.lists(port).iter().map(rows).collect())
    }

    /// The same for at most two edges, at the owners of each vertex's neighbours by `back`.
    fn told(&self, flow: &mut Flow, edges: &[JoinEdge], var: Var, back: Port) -> Result<HashMap<VertexId, u64>> {
        let own = self.of_tree(flow, edges, var, back)?;
        let mut owners = Owners::new(self.share, flow.peers());
        let mut told = HashMap::default();
        let mut stage = flow.stage(|words| {
            told.extend(
                words.as_chunks().0.iter().map(|&[id, low, high]| (id, u64::from(high) << 32 | u64::from(low))),
            );
        });
        for ((id, rows), (_, list)) in own.into_iter().zip(self.lists(back)).filter(|((_, rows), _)| *rows > 0) {
            for &owner in owners.of(list.iter().copied()) {
                stage.send(owner, |words| words.extend([id, rows as u32, (rows >> 32) as u32]))?;
            }
        }
        stage.finish().map(|()| told)
    }

    /// The root has `first` to a second vertex and `last` to a third, and the second has `middle` to the third.
    fn of_triangle(&self, flow: &mut Flow, [first, middle, last]: [Port; 3]) -> Result<Vec<(VertexId, u128)>> {
        let mut owners = Owners::new(self.share, flow.peers());
        let mut onward: HashMap<VertexId, Vec<VertexId>> = HashMap::default();
        let mut stage = flow.stage(|words| onward.extend(records(words).map(|([id], list)| (id, list.to_vec()))));
        for &(id, list) in self.lists(middle) {
            for &owner in owners.of(self.share.vertex(id).neighbours(first.reverse()).iter().copied()) {
                stage.send(owner, |words| push_record(words, [id], list))?;
            }
        }
        stage.finish()?;
        let rows = |&(id, seconds): &List| {
            let thirds = self.share.vertex(id).neighbours(last);
            let shared = |list: &Vec<VertexId>| {
                let (short, long) = if list.len() < thirds.len() { (&list[..], thirds) } else { (thirds, &list[..]) };
                short.iter().map(|&third| times_in(long, third) as u128).sum::<u128>()
            };
            (id, seconds.iter().filter_map(|second| onward.get(second)).map(shared).sum())
        };
        Ok(self.lists(first).iter().map(rows).collect())
    }

    /// The rows at this worker's vertices. All workers must ask for the same join.
    pub(super) fn by_root(&self, flow: &mut Flow, edges: &[JoinEdge]) -> Result<Vec<(VertexId, u128)>> {
        let port = |from: Var, to: Var| {
            edges.iter().find(|edge| edge.touches(from) && edge.other(from) == to).map(|edge| edge.port_at(from))
        };
        if let [Some(first), Some(middle), Some(last)] = [port(0, 1), port(1, 2), port(0, 2)] {
            return self.of_triangle(flow, [first, middle, last]);
        }
        match edges.iter().find(|edge| edge.touches(0)) {
            Some(edge) => self.of_tree(flow, edges, 0, edge.port_at(0)),
            None => Ok(Vec::new()),
        }
    }
}
