//! Whether Oxigraph should look a triple up for each row, or read all of it into a hash join.
//!
//! In memory, a lookup goes through all triples of its subject or its object, whatever their predicates. So it is slow at
//! hubs, which are what joins meet most.

use cegstat_query::Variable;
use cegstat_stats::internal::motif::Motif;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::{Catalogue, Pattern, Semantics};

use crate::plan::Plan;
use crate::query::Query;

/// A row of a hash join costs about as much as passing this many triples.
const TRIPLES_PER_ROW: f64 = 40.0;
/// And a lookup at least this many.
const LEAST_TRIPLES: f64 = 8.0;

pub(super) struct Lookups<'a> {
    catalogue: &'a Catalogue,
    motif: Motif,
    /// The node of each variable.
    nodes: &'a [Option<usize>],
}

impl<'a> Lookups<'a> {
    pub(super) fn new(catalogue: &'a Catalogue, query: &'a Query) -> Self {
        Self { catalogue, motif: query.motif(catalogue.labels(), Semantics::Join), nodes: &query.index.nodes }
    }

    fn total(&self, patterns: impl Iterator<Item = Pattern>) -> f64 {
        patterns.filter_map(|pattern| self.catalogue.count(pattern)).sum::<u128>() as f64
    }

    /// The mean number of edges in one direction, over the vertices at the edges of `port`.
    fn degree(&self, port: Port, is_outgoing: bool) -> f64 {
        let labels = self.catalogue.labels().iter().filter(|(_, name)| !name.is_vertex());
        let ports = labels.map(|(label, _)| if is_outgoing { Port::outgoing(label) } else { Port::incoming(label) });
        self.total(ports.map(|other| Pattern::wedge(port, other)))
            / self.total([Pattern::edge(port)].into_iter()).max(1.0)
    }

    /// The variable of `edge` whose class is so small that it is better read first, and the edge looked up from there.
    pub(super) fn small_class(&self, edge: usize) -> Option<Variable> {
        let link = &self.motif.links[edge];
        let scanned = self.total(link.ports.iter().map(|&port| Pattern::edge(port)));
        let cost = |end: usize| {
            let [kind] = &self.motif.nodes[link.ends[end]].kinds[..] else { return None };
            let port = Port::looped(*kind.first()?);
            let cost = self.total([Pattern::edge(port)].into_iter()) * (TRIPLES_PER_ROW + self.degree(port, end == 0));
            (2.0 * cost < TRIPLES_PER_ROW * scanned).then_some((cost as u64, link.ends[end]))
        };
        let is_free = link.ends.iter().all(|&end| self.motif.nodes[end].constants.is_empty());
        let (_, node) = (0..2).filter(|_| is_free).filter_map(cost).min()?;
        self.nodes.iter().position(|&own| own == Some(node)).map(Variable)
    }

    pub(super) fn is_cheaper(&self, outer: &Plan, inner: &Plan) -> bool {
        let Some(link) =
            inner.edges.iter().next().filter(|_| inner.inputs.is_none()).map(|edge| &self.motif.links[edge])
        else {
            return false;
        };
        let is_fixed = link.ends.iter().any(|&end| !self.motif.nodes[end].constants.is_empty());
        let scanned =
            if is_fixed { inner.rows } else { self.total(link.ports.iter().map(|&port| Pattern::edge(port))) };
        let passed = |end: usize| {
            let earlier = outer.edges.iter().map(|edge| &self.motif.links[edge]);
            let ports = earlier.filter_map(|earlier| {
                earlier.ports_at(earlier.ends.iter().position(|&node| node == link.ends[end])?).first().copied()
            });
            ports.map(|port| self.degree(port, end == 0)).reduce(f64::max)
        };
        let passed = (0..2).filter_map(passed).fold(scanned, f64::min);
        outer.rows * passed.max(LEAST_TRIPLES) <= TRIPLES_PER_ROW * scanned
    }
}
