//! What users can say about their files where detection is not enough.

use std::str::FromStr;

use cegstat_stats::Dialect;
use serde::{Deserialize, Serialize};

/// A format of edge files.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Format {
    /// Delimited text, which includes the files of SNAP, Neo4j, APOC, LDBC, Gremlin and Gephi.
    Delimited,
    /// RDF N-Triples and N-Quads.
    NTriples,
    /// RDF Turtle.
    Turtle,
    /// Apache Parquet.
    Parquet,
    /// The graph files of the G-CARE benchmark.
    GCare,
    /// The `t N M` graphs of the subgraph-matching literature.
    SubgraphMatching,
    /// Matrix Market's sparse matrices.
    MatrixMarket,
    /// The `out.*` files of KONECT.
    Konect,
}

impl FromStr for Format {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name.to_ascii_lowercase().replace('-', "").as_str() {
            "delimited" | "csv" | "tsv" | "snap" | "neo4j" | "apoc" | "ldbc" | "gremlin" | "gephi" => {
                Ok(Self::Delimited)
            }
            "ntriples" | "nt" | "nquads" | "nq" => Ok(Self::NTriples),
            "turtle" | "ttl" => Ok(Self::Turtle),
            "parquet" => Ok(Self::Parquet),
            "gcare" => Ok(Self::GCare),
            "subgraph" => Ok(Self::SubgraphMatching),
            "matrixmarket" | "mtx" => Ok(Self::MatrixMarket),
            "konect" => Ok(Self::Konect),
            _ => Err("the formats are csv, ntriples, nquads, turtle, parquet, gcare, subgraph, mtx and konect".into()),
        }
    }
}

/// How to read edge files and change files. What is left at `None` is detected.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The files' format.
    pub format: Option<Format>,
    /// Either the role of each column in turn (`src`, `label`, `dst`, `sign`, or `_` for none), or the
    /// names or numbers of the source, label and target columns.
    pub columns: Option<Vec<String>>,
    /// The byte between fields. A space stands for any run of blanks.
    pub delimiter: Option<u8>,
    /// The byte between the labels of a node. By default it is `;`.
    pub array_delimiter: Option<u8>,
    /// Whether the first row is a header.
    pub header: Option<bool>,
    /// The text encoding, by its WHATWG name, such as `windows-1250`.
    pub encoding: Option<String>,
    /// The label of edges that have none. By default it is `edge`.
    pub label: Option<String>,
    /// For a change file without signs: whether its edges are inserted or deleted.
    pub insert: Option<bool>,
    /// For a file that is followed: whether to forget how far it was followed before.
    pub from_start: bool,
    /// For a change file without signs: whether its rows only set properties.
    pub set: bool,
    /// Whether repeated edges are distinct in every format, as they are in those of property graphs.
    pub multigraph: bool,
    /// The only properties to keep. An empty list also drops the values of RDF literals.
    pub properties: Option<Vec<String>>,
    /// The properties to leave out.
    pub dropped_properties: Vec<String>,
    /// For an import: the dialect that the store is to remember. With Oxigraph's, literals are spelled as it stores them.
    pub dialect: Option<Dialect>,
}
