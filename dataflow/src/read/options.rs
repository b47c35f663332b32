//! What users can say about their files where detection is not enough.

use std::str::FromStr;

/// A format of edge files.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Delimited text, SNAP edge lists and Neo4j import files.
    Delimited,
    /// RDF N-Triples.
    NTriples,
    /// RDF Turtle.
    Turtle,
    /// Apache Parquet.
    Parquet,
    /// The graph files of the G-CARE benchmark.
    GCare,
}

impl FromStr for Format {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name.to_ascii_lowercase().replace('-', "").as_str() {
            "delimited" | "csv" | "tsv" | "snap" | "neo4j" => Ok(Self::Delimited),
            "ntriples" | "nt" => Ok(Self::NTriples),
            "turtle" | "ttl" => Ok(Self::Turtle),
            "parquet" => Ok(Self::Parquet),
            "gcare" => Ok(Self::GCare),
            _ => Err("the formats are csv, tsv, snap, neo4j, ntriples, turtle, parquet and gcare".into()),
        }
    }
}

/// How to read edge files and change files. What is left at `None` is detected.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The files' format.
    pub format: Option<Format>,
    /// Either the role of each column in turn (`src`, `label`, `dst`, or `_` to skip it), or the
    /// names or numbers of the source, label and target columns.
    pub columns: Option<Vec<String>>,
    /// The byte between fields. A space stands for any run of blanks.
    pub delimiter: Option<u8>,
    /// Whether the first row is a header.
    pub header: Option<bool>,
    /// The text encoding, by its WHATWG name, such as `windows-1250`.
    pub encoding: Option<String>,
    /// The label of edges that have none. By default it is `edge`.
    pub label: Option<String>,
    /// For a change file without signs: whether its edges are inserted or deleted.
    pub insert: Option<bool>,
}

impl ReadOptions {
    pub(super) fn default_label(&self) -> &str {
        self.label.as_deref().unwrap_or("edge")
    }
}
