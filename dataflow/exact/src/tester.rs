//! Filters, tried on the vertices and edges themselves.

use cegstat_stats::Value;
use cegstat_stats::internal::literal;
use cegstat_stats::internal::motif::Test;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::properties::PropertyList;
use cegstat_store::{Edge, Share, Store, VertexId};

/// The graph that tests are tried on. `share` is the whole of it.
#[derive(Clone, Copy)]
pub struct Tester<'a> {
    pub store: &'a Store,
    pub share: &'a Share,
}

impl Tester<'_> {
    /// A vertex's value for `key`. Unless the graph has such a property, `id` is the vertex's name.
    pub fn value(self, vertex: VertexId, key: &str) -> Value {
        let manifest = self.store.manifest();
        if manifest.property_graph.keys.contains(key) {
            return self.share.own_properties(vertex).get(key);
        }
        let name = self.store.names.name(vertex);
        if key != "id" {
            return literal::properties(&name).map_or(Value::Null, |list| PropertyList(&list).get(key));
        }
        let name = String::from_utf8_lossy(&name);
        let in_space = name.split_once(':').filter(|(space, _)| manifest.trailer.id_spaces.0.contains(*space));
        Value::infer(in_space.map_or(&name, |(_, id)| id))
    }

    /// The ascending values that any vertex or edge has for `key`.
    pub fn values(self, key: &str) -> Vec<Value> {
        let mut values = Vec::new();
        for (vertex, _) in self.share.vertices() {
            values.push(self.value(vertex, key));
            values.extend(self.share.properties(vertex).into_iter().map(|(_, list)| list.get(key)));
        }
        values.retain(|value| *value != Value::Null);
        values.sort_unstable();
        values.dedup();
        values
    }

    /// The ascending vertices that have one of `ids` in some id space.
    fn named(self, ids: &[String]) -> Vec<VertexId> {
        let spaces = &self.store.manifest().trailer.id_spaces;
        let names = ids.iter().flat_map(|id| spaces.qualify(id).into_iter().chain([id.clone()]));
        let mut vertices: Vec<VertexId> = names.filter_map(|name| self.store.names.id(name.as_bytes())).collect();
        vertices.retain(|&vertex| !self.share.vertex(vertex).is_empty());
        vertices.sort_unstable();
        vertices.dedup();
        vertices
    }

    fn keep(self, vertices: &mut Vec<VertexId>, test: &Test) {
        match test {
            Test::Property { key, values } => vertices.retain(|&vertex| values.contains(&self.value(vertex, key))),
            Test::Named { ids, holds } => {
                let named = self.named(ids);
                vertices.retain(|vertex| named.binary_search(vertex).is_ok() == *holds);
            }
            Test::Kind { label, holds } => vertices
                .retain(|&vertex| self.share.vertex(vertex).neighbours(Port::looped(*label)).is_empty() != *holds),
            Test::All(tests) => tests.iter().for_each(|test| self.keep(vertices, test)),
            Test::Any(tests) => {
                let mut passing = Vec::new();
                for test in tests {
                    let mut own = vertices.clone();
                    self.keep(&mut own, test);
                    passing.extend(own);
                }
                passing.sort();
                passing.dedup();
                *vertices = passing;
            }
            Test::Single | Test::Typical(_) | Test::Weighted(_) => unreachable!("only estimates make these"),
        }
    }

    /// Those of the ascending `candidates`, or of all vertices, that pass all `tests`.
    pub fn vertices(self, candidates: Option<Vec<VertexId>>, tests: &[Test]) -> Vec<VertexId> {
        let named = || {
            tests
                .iter()
                .find_map(|test| if let Test::Named { ids, holds: true } = test { Some(self.named(ids)) } else { None })
        };
        let everyone = || (0..self.share.ids).filter(|&vertex| !self.share.vertex(vertex).is_empty()).collect();
        let mut vertices = candidates.or_else(named).unwrap_or_else(everyone);
        tests.iter().for_each(|test| self.keep(&mut vertices, test));
        vertices
    }

    /// The edges of the labels of `ports` that pass all `tests`.
    pub fn edges(self, ports: &[Port], tests: &[Test]) -> Vec<Edge> {
        let is_wanted = |port: Port| ports.binary_search(&port).is_ok() || ports.binary_search(&port.reverse()).is_ok();
        let passes = |list: PropertyList| {
            let leaf = |test: &Test| matches!(test, Test::Property { key, values } if values.contains(&list.get(key)));
            tests.iter().all(|test| test.holds(&leaf))
        };
        let sources = self
            .share
            .vertices()
            .filter(|(_, vertex)| vertex.degrees().any(|(port, _)| port.is_outgoing() && is_wanted(port)));
        let edges = sources.flat_map(|(src, _)| self.share.edge_properties(src));
        edges
            .filter(|&(edge, list)| is_wanted(Port::outgoing(edge.label)) && passes(list))
            .map(|(edge, _)| edge)
            .collect()
    }
}
