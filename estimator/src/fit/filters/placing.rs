//! Constants: a point in their own class, with their own edges where those are known.

use cegstat_stats::internal::classes::{ClassId, Listing};
use cegstat_stats::internal::degrees::name_hash;
use cegstat_stats::internal::motif::Arm;
use cegstat_stats::internal::ports::Port;

use crate::fit::constants::heavy_degree;
use crate::fit::fitted::Fitted;
use crate::statistics::model::{dot, multiply};
use crate::statistics::view::View;

/// The names that an id may have.
pub(super) fn readings(view: View, id: &str) -> Vec<String> {
    view.sections.id_spaces.iter().flat_map(|spaces| spaces.qualify(id)).chain([id.into()]).collect()
}

fn class_of(view: View, name: &str) -> Listing {
    match (view.graph, &view.sections.directory) {
        (Some(graph), _) => graph.vertex(name).map_or(Listing::Missing, |vertex| Listing::In(graph.class(vertex))),
        (None, Some(directory)) => directory.find(name_hash(name.as_bytes())),
        (None, None) => Listing::Unclear,
    }
}

/// The edges from a vertex at `ports` to each class, if the graph is at hand or the vertex is a stored hub.
fn edges_of(view: View, name: &str, ports: &[Port], classes: usize) -> Option<Vec<f64>> {
    let mut edges = vec![0.0; classes];
    if let Some(graph) = view.graph {
        let vertex = graph.vertex(name)?;
        ports
            .iter()
            .flat_map(|&port| graph.neighbours(vertex, port))
            .for_each(|&to| edges[usize::from(graph.class(to))] += 1.0);
        return Some(edges);
    }
    let directory = view
        .sections
        .directory
        .as_ref()
        .filter(|_| ports.iter().all(|port| !view.sections.age.changed.contains(&port.label())))?;
    for (key, count) in directory.hub_cells.under(0, *directory.hubs.get(&name_hash(name.as_bytes()))?) {
        let [_, port, class] = key.fields();
        edges[class as usize] += if ports.contains(&Port(port)) { count as f64 } else { 0.0 };
    }
    Some(edges)
}

/// Where a node's constants lie.
pub(super) struct Placement {
    /// For each class, the share of its vertices that the constants stand for.
    pub shares: Vec<f64>,
    /// For some neighbouring nodes, the constant's edges to each class over those of its class's mean vertex.
    pub beyond: Vec<(usize, Vec<f64>)>,
}

struct Placing<'a> {
    view: View<'a>,
    fitted: &'a Fitted<'a>,
    node: usize,
}

impl Placing<'_> {
    fn kinds(&self, class: usize) -> f64 {
        self.fitted.masks[self.node].as_ref().map_or(1.0, |mask| mask.shares[class].min(1.0))
    }

    /// One of the vertices that have the node's labels and edges, in the classes for which `is_possible` holds.
    fn typical(&self, is_possible: impl Fn(usize) -> bool) -> Vec<f64> {
        let Fitted { model, arms, .. } = self.fitted;
        let mut fitting: Vec<f64> =
            (0..model.sizes.len()).map(|class| self.kinds(class) * f64::from(is_possible(class))).collect();
        let mut ports: Vec<&[Port]> = arms[self.node].iter().map(|&arm| self.fitted.ports(arm)).collect();
        ports.sort_unstable();
        ports.dedup();
        ports.iter().for_each(|ports| multiply(&mut fitting, &self.view.holders(model, ports)));
        let vertices = dot(&fitting, &model.sizes);
        fitting.iter().map(|&share| if share > 0.0 { 1.0 / vertices } else { 0.0 }).collect()
    }

    /// The degree of a vertex at an arm over its class's mean. Unless it is known, the vertex is taken to have an edge.
    fn scale(&self, name: &str, class: usize, arm: Arm) -> f64 {
        let ports = self.fitted.ports(arm);
        let known =
            match (self.view.graph.and_then(|graph| Some((graph, graph.vertex(name)?))), &self.view.sections.degrees) {
                (Some((graph, vertex)), _) => {
                    Some(ports.iter().map(|&port| graph.neighbours(vertex, port).len() as f64).sum())
                }
                (_, Some(degrees)) => ports.iter().map(|&port| heavy_degree(degrees, port, name)).sum::<Option<f64>>(),
                _ => None,
            };
        let mean = self.fitted.side(arm).mean[class];
        match known {
            _ if mean == 0.0 => 0.0,
            Some(degree) => degree / mean,
            None => self.view.holders(self.fitted.model, ports)[class].recip(),
        }
    }

    fn add(&self, name: &str, class: ClassId, is_alone: bool, placement: &mut Placement) {
        let Fitted { model, arms, .. } = self.fitted;
        let own = usize::from(class);
        let mut share = model.sizes[own].recip() / self.kinds(own);
        for &arm in arms[self.node].iter().filter(|_| model.sizes[own] > 1.0) {
            let Some(edges) =
                is_alone.then(|| edges_of(self.view, name, self.fitted.ports(arm), model.sizes.len())).flatten()
            else {
                share *= self.scale(name, own, arm);
                continue;
            };
            let mut ratios = vec![0.0; edges.len()];
            for cell in self.fitted.side(arm).row(class) {
                ratios[usize::from(cell.other)] =
                    edges[usize::from(cell.other)] * model.sizes[own] / f64::from(cell.edges);
            }
            placement.beyond.push((arm.to, ratios));
        }
        placement.shares[own] += share;
    }
}

/// Places a node that is one of `ids`, or else any one vertex. `fitted` has only its labels so far.
pub(super) fn place(view: View, fitted: &Fitted, node: usize, ids: Option<&[String]>) -> Placement {
    let placing = Placing { view, fitted, node };
    let Some(ids) = ids else { return Placement { shares: placing.typical(|_| true), beyond: Vec::new() } };
    let mut placement = Placement { shares: vec![0.0; fitted.model.sizes.len()], beyond: Vec::new() };
    let (mut unclear, mut unlisted) = (0.0, 0.0);
    for id in ids {
        let listings: Vec<(Listing, String)> =
            readings(view, id).into_iter().map(|name| (class_of(view, &name), name)).collect();
        let fitting = |(listing, name): &(Listing, String)| match *listing {
            Listing::In(class) if placing.kinds(class.into()) > 0.0 => Some((class, name.clone())),
            _ => None,
        };
        let found: Vec<(ClassId, String)> = listings.iter().filter_map(fitting).collect();
        found
            .iter()
            .for_each(|(class, name)| placing.add(name, *class, ids.len() == 1 && found.len() == 1, &mut placement));
        if found.is_empty() && view.graph.is_none() {
            *if listings.iter().any(|listing| listing.0 == Listing::Unclear) { &mut unclear } else { &mut unlisted } +=
                1.0;
        }
    }
    let is_unlisted = |class: usize| {
        view.sections.directory.as_ref().is_none_or(|directory| directory.is_listed.get(class) != Some(&true))
    };
    for (count, is_anywhere) in [(unclear, true), (unlisted, false)].into_iter().filter(|(count, _)| *count > 0.0) {
        let typical = placing.typical(|class| is_anywhere || is_unlisted(class));
        placement.shares.iter_mut().zip(typical).for_each(|(share, typical)| *share += count * typical);
    }
    placement
}
