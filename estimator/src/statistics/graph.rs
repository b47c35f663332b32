//! What sampling needs of the graph.

use cegstat_stats::internal::classes::ClassId;
use cegstat_stats::internal::motif::{Motif, Target, Test};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::values::Schema;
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
    /// The ascending values that a node or a link of `motif` may have for `key`, each with its vertex.
    fn values(&self, motif: &Motif, target: Target, key: &str) -> Vec<(Value, VertexId)>;
    /// What its values are like.
    fn schema(&self) -> &Schema;
}
