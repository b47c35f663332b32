//! What sampling needs of the graph.

use cegstat_stats::internal::classes::ClassId;
use cegstat_stats::internal::motif::Test;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::{Label, Value};

/// A vertex's number.
pub type VertexId = u32;

/// The graph that a catalogue describes, with the classes that it has given to the vertices.
pub trait Graph {
    /// The ascending neighbours of a vertex at a port.
    fn neighbours(&self, vertex: VertexId, port: Port) -> &[VertexId];

    /// The class of a vertex.
    fn class(&self, vertex: VertexId) -> ClassId;

    /// The vertices of a class.
    fn members(&self, class: ClassId) -> &[VertexId];

    /// The vertex of this name.
    fn vertex(&self, name: &str) -> Option<VertexId>;
    /// The ascending vertices that pass all `tests`.
    fn passing(&self, tests: &[Test]) -> Vec<VertexId>;
    /// The source, label and target of each edge of the labels of `ports` that passes all `tests`.
    fn passing_edges(&self, ports: &[Port], tests: &[Test]) -> Vec<(VertexId, Label, VertexId)>;
    /// All values of a property.
    fn values(&self, key: &str) -> Vec<Value>;
    /// Whether some vertex or edge has a property.
    fn has_property(&self, key: &str) -> bool;
}
