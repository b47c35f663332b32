//! The vertices and edges that pass a motif's tests. Finding them takes a pass over the graph.

use cegstat_stats::internal::ports::Port;
use foldhash::HashMap;

use crate::fit::fitted::{Fitted, Mask};
use crate::statistics::graph::{Graph, VertexId};

/// Each vertex's ascending neighbours at each port.
type Lists = HashMap<(VertexId, Port), Vec<VertexId>>;

pub(super) struct Passing {
    /// For each node that has tests, the ascending vertices of each class.
    pub members: Vec<Option<Vec<Vec<VertexId>>>>,
    /// For each link that has tests, its edges.
    pub edges: Vec<Option<Lists>>,
}

impl Passing {
    /// Also gives the nodes of `fitted` the share of each class that passes, which steers the particles.
    pub(super) fn new(graph: &impl Graph, fitted: &mut Fitted) -> Self {
        let (motif, sizes) = (fitted.motif, &fitted.model.sizes);
        let mut members = vec![None; motif.nodes.len()];
        for (number, node) in motif.nodes.iter().enumerate().filter(|(_, node)| !node.tests.is_empty()) {
            let classes = members[number].insert(vec![Vec::new(); sizes.len()]);
            graph
                .passing(&node.tests)
                .into_iter()
                .for_each(|vertex| classes[usize::from(graph.class(vertex))].push(vertex));
            let shares = classes.iter().zip(sizes).map(|(members, size)| members.len() as f64 / size).collect();
            fitted.restrict(number, Mask { shares, sums: Vec::new(), most: 1.0 });
        }
        let mut edges = vec![None; motif.links.len()];
        for (number, link) in motif.links.iter().enumerate().filter(|(_, link)| !link.tests.is_empty()) {
            let lists: &mut Lists = edges[number].insert(Lists::default());
            for (src, label, dst) in graph.passing_edges(&link.ports, &link.tests) {
                lists.entry((src, Port::outgoing(label))).or_default().push(dst);
                lists.entry((dst, Port::incoming(label))).or_default().push(src);
            }
            lists.values_mut().for_each(|list| list.sort_unstable());
        }
        Self { members, edges }
    }
}
