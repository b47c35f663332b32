//! The ways to write a graph as tables. Each is one file, and one entry of [`DIALECTS`].

mod apoc;
pub(super) mod edge_list;
mod gephi;
mod gremlin;
mod ldbc;
mod neo4j;

use super::dialect::Dialect;

/// The first that recognises a table reads it. What is left is a plain list of edges.
pub(super) const DIALECTS: [Dialect; 5] =
    [neo4j::DIALECT, apoc::DIALECT, gremlin::DIALECT, ldbc::DIALECT, gephi::DIALECT];

pub(super) fn is_typed_header(names: &[String]) -> bool {
    DIALECTS.iter().any(|dialect| (dialect.is_header)(names))
}
