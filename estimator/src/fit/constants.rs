//! Constant vertices: each edge at one keeps that vertex's share of its label.

use cegstat_stats::internal::degrees::{Degrees, name_hash};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::{Join, JoinEdge, Var};

use crate::base::error::Result;
use crate::fit::fitted::conditions;
use crate::statistics::trace::{Trace, shown};
use crate::statistics::view::View;
use cegstat_stats::internal::motif::{Motif, Node};

/// The degree of a vertex, if it is among the stored heaviest.
pub(crate) fn heavy_degree(degrees: &Degrees, port: Port, name: &str) -> Option<f64> {
    let name = name_hash(name.as_bytes());
    degrees.heavy.get(&port)?.iter().find(|heavy| heavy.1 == name).map(|heavy| heavy.0.into())
}

/// A vertex's stored degree, or else the mean of those that are not stored.
fn degree(view: View, port: Port, name: &str) -> Result<f64> {
    let degrees = view.degrees()?;
    let heavy = degrees.heavy.get(&port).map_or(&[][..], Vec::as_slice);
    let edges = view.size(port) - heavy.iter().map(|heavy| f64::from(heavy.0)).sum::<f64>();
    let vertices = degrees.sequence(port).distinct() as f64 - heavy.len() as f64;
    Ok(heavy_degree(degrees, port, name).unwrap_or(if vertices > 0.0 { edges.max(0.0) / vertices } else { 0.0 }))
}

/// Cuts `motif` at its constants, and gives the pieces with the share of their rows that the constants have.
pub(crate) fn cut(view: View, trace: &mut Trace, motif: &Motif) -> Result<(Motif, f64)> {
    let mut pieces = motif.clone();
    let mut total = 1.0;
    let share = |trace: &mut Trace, ports: &[Port], name: &str| -> Result<f64> {
        let size: f64 = ports.iter().map(|&port| view.size(port)).sum();
        let degree = ports.iter().map(|&port| degree(view, port, name)).sum::<Result<f64>>()?;
        trace.explain(|_| format!("the vertex {name:?} has {} of its label's {size} edges", shown(degree)));
        Ok(degree / size.max(1.0))
    };
    for (node, constants) in
        motif.nodes.iter().map(|node| &node.constants).enumerate().filter(|(_, names)| !names.is_empty())
    {
        total *= f64::from(constants.iter().all(|name| *name == constants[0]));
        for (ports, is_choice) in conditions(motif, node) {
            let matches = share(trace, &ports, &constants[0])? * ports.iter().map(|&port| view.size(port)).sum::<f64>();
            total *= if is_choice { matches.min(1.0) } else { matches };
        }
    }
    pieces.links.retain(|link| !link.is_loop() || motif.nodes[link.ends[0]].constants.is_empty());
    for link in &mut pieces.links {
        let mut rows = 1.0;
        let mut fixed_ends = 0;
        for end in 0..2 {
            let Some(name) = motif.nodes[link.ends[end]].constants.first() else { continue };
            rows *= share(trace, &link.ports_at(end), name)?;
            fixed_ends += 1;
            link.ends[end] = pieces.nodes.len();
            pieces.nodes.push(Node::default());
        }
        let size: f64 = link.ports.iter().map(|&port| view.size(port)).sum();
        total *= if fixed_ends == 2 { rows.min(1.0 / size.max(1.0)) } else { rows };
    }
    let left: Vec<usize> = (0..pieces.nodes.len()).filter(|&node| pieces.nodes[node].constants.is_empty()).collect();
    Ok((pieces.induced(&left), total))
}

/// Whether one variable is fixed to two vertices.
pub(crate) fn contradict(join: &Join) -> bool {
    join.constants().iter().any(|(var, name)| join.constants().iter().any(|other| other.0 == *var && other.1 != *name))
}

/// Cuts `join` at its constants, and has `estimate` size the pieces.
pub(crate) fn apply<'a, 't>(
    view: View<'a>,
    trace: &mut Trace<'t>,
    join: &Join,
    mut estimate: impl FnMut(View<'a>, &mut Trace<'t>, &Join) -> Result<f64>,
) -> Result<f64> {
    if join.constants().is_empty() {
        return estimate(view, trace, join);
    }
    let name_of =
        |var: Var| join.constants().iter().find(|constant| constant.0 == var).map(|constant| constant.1.as_str());
    let fixed = join.constants().iter().fold(0u128, |vars, constant| vars | 1 << constant.0);
    let mut unused = cegstat_stats::internal::vars::vars_in(!join.vars(join.all()) | fixed);
    let (mut edges, mut total) = (Vec::new(), if contradict(join) { 0.0 } else { 1.0 });
    for edge in join.edges() {
        let mut ends = [edge.src, edge.dst];
        let mut share = 1.0;
        for end in &mut ends[..2 - usize::from(edge.is_loop())] {
            let Some(name) = name_of(*end) else { continue };
            let (port, size) = (edge.port_at(*end), view.size(edge.port_at(*end)));
            let degree = degree(view, port, name)?;
            trace.explain(|_| format!("the vertex {name:?} has {} of its label's {size} edges", shown(degree)));
            share *= degree / size.max(1.0);
            *end = unused.next().unwrap_or(*end);
        }
        let size = view.size(edge.port_at(edge.src));
        total *= if edge.vars() & !fixed == 0 { share.min(1.0 / size.max(1.0)) } else { share };
        edges.push(JoinEdge { src: ends[0], label: edge.label, dst: ends[usize::from(!edge.is_loop())] });
    }
    Join::new(edges).parts().iter().try_fold(total, |total, part| Ok(total * estimate(view, trace, part)?))
}
