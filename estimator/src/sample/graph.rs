//! What sampling needs of the graph.

use cegstat_stats::internal::classes::ClassId;
use cegstat_stats::internal::ports::Port;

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
}
