//! Filters, tried on the vertices and edges themselves.

use cegstat_base::Result;
use cegstat_stats::Value;
use cegstat_stats::internal::literal;
use cegstat_stats::internal::motif::{Motif, Target, Test};
use cegstat_stats::internal::naming::NAME;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::properties::PropertyList;
use cegstat_stats::internal::values::Schema;
use cegstat_store::{Edge, Share, Store, VertexId};

const LITERAL_KEYS: [&str; 3] = [literal::LANGUAGE, literal::TAGGED_TEXT, literal::VALUE];

/// The graph that tests are tried on. `share` is the whole of it.
#[derive(Clone, Copy)]
pub struct Tester<'a> {
    pub store: &'a Store,
    pub share: &'a Share,
    /// As [`schema_of`] gives it.
    pub schema: &'a Schema,
}

/// Whether the values of literals come from their names, since the store has none or only coarse ones.
fn reads_names(store: &Store, schema: &Schema) -> bool {
    schema.is_coarse || !store.manifest().property_graph.keys.contains(literal::LANGUAGE)
}

/// What the values are like that a [`Tester`] finds in `store`.
pub fn schema_of(store: &Store) -> Result<Schema> {
    let mut schema = store.typing()?.schema();
    if schema.has_literals && reads_names(store, &schema) {
        schema.properties.retain(|key, _| !LITERAL_KEYS.contains(&key.as_str()));
        for list in (0..store.manifest().ids).filter_map(|id| literal::properties(&store.names.name(id))) {
            for (key, value) in PropertyList(&list).iter() {
                schema.properties.entry(key.into()).or_default().domain.add(&value);
            }
        }
    }
    Ok(schema)
}

impl<'a> Tester<'a> {
    /// A vertex's value for `key`. That of [`NAME`] is what its name looks like.
    pub fn value(self, vertex: VertexId, key: &str) -> Value {
        if key == NAME {
            let (name, spaces) = (self.store.names.name(vertex), &self.store.manifest().trailer.id_spaces);
            let name = String::from_utf8_lossy(&name);
            let in_space = name.split_once(':').filter(|(space, _)| spaces.0.contains(*space));
            Value::guess(in_space.map_or(&name, |(_, id)| id))
        } else if LITERAL_KEYS.contains(&key) && reads_names(self.store, self.schema) {
            literal::field(&self.store.names.name(vertex), key)
        } else {
            self.share.own_properties(vertex).get(key)
        }
    }

    /// The ascending values that a node or a link of `motif` may have for `key`, each with its vertex or its edge's source.
    pub fn values(self, motif: &Motif, target: Target, key: &str) -> Vec<(Value, VertexId)> {
        let mut values = Vec::new();
        match target {
            Target::Node(node) => {
                let arms: Vec<Vec<Port>> =
                    motif.arms()[node].iter().map(|arm| motif.links[arm.link].ports_at(arm.end)).collect();
                for (id, vertex) in self.share.vertices() {
                    if arms.iter().all(|ports| vertex.degrees().any(|(port, _)| ports.binary_search(&port).is_ok())) {
                        values.push((self.value(id, key), id));
                    }
                }
            }
            Target::Link(link) => {
                values.extend(self.all_edges(&motif.links[link].ports).map(|(edge, list)| (list.get(key), edge.src)));
            }
        }
        values.retain(|(value, _)| *value != Value::Null);
        values.sort_unstable();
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

    /// The edges of the labels of `ports`, with their properties.
    fn all_edges(self, ports: &[Port]) -> impl Iterator<Item = (Edge, PropertyList<'a>)> {
        let is_wanted = |port: Port| ports.binary_search(&port).is_ok() || ports.binary_search(&port.reverse()).is_ok();
        let sources = self
            .share
            .vertices()
            .filter(move |(_, vertex)| vertex.degrees().any(|(port, _)| port.is_outgoing() && is_wanted(port)));
        let edges = sources.flat_map(|(src, _)| self.share.edge_properties(src));
        edges.filter(move |(edge, _)| is_wanted(Port::outgoing(edge.label)))
    }

    /// Those of them that pass all `tests`.
    pub fn edges(self, ports: &[Port], tests: &[Test]) -> Vec<Edge> {
        let passes = |list: PropertyList| {
            let leaf = |test: &Test| matches!(test, Test::Property { key, values } if values.contains(&list.get(key)));
            tests.iter().all(|test| test.holds(&leaf))
        };
        self.all_edges(ports).filter(|&(_, list)| passes(list)).map(|(edge, _)| edge).collect()
    }
}
