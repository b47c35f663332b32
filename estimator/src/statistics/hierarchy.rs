//! The relations among classes that are stored whole, indexed for searches by name.

use cegstat_stats::internal::classes;
use cegstat_stats::internal::ports::Port;
use foldhash::HashMap;

pub(crate) struct Hierarchies {
    names: Vec<String>,
    /// The edges at each port, as ascending pairs of positions among the names.
    edges: HashMap<Port, Vec<[u32; 2]>>,
}

impl Hierarchies {
    pub(super) fn new(stored: &classes::Hierarchies) -> Self {
        let mut edges = HashMap::default();
        for (&label, forward) in &stored.relations {
            let mut backward: Vec<[u32; 2]> = forward.iter().map(|&[source, target]| [target, source]).collect();
            backward.sort_unstable();
            edges.extend([(Port::outgoing(label), forward.clone()), (Port::incoming(label), backward)]);
        }
        Self { names: stored.names(), edges }
    }

    /// Whether all edges at `port` are stored.
    pub(crate) fn has(&self, port: Port) -> bool {
        self.edges.contains_key(&port)
    }

    /// The names of the vertices that the edges at `port` lead to from the vertex `name`.
    pub(crate) fn neighbours(&self, name: &str, port: Port) -> impl Iterator<Item = &str> {
        let vertex = self.names.binary_search_by(|other| other.as_str().cmp(name)).ok().map(|vertex| vertex as u32);
        let edges = self.edges.get(&port).map_or(&[][..], Vec::as_slice);
        let first = edges.partition_point(|edge| Some(edge[0]) < vertex);
        let own = edges[first..].iter().take_while(move |edge| Some(edge[0]) == vertex);
        own.map(|edge| self.names[edge[1] as usize].as_str())
    }
}
