//! The statistics as the builder writes them and the estimator reads them.
//!
//! **Unstable.** These modules serve the other cegstat crates, and may change in any release.

/// The summaries that only the characteristic sets and SumRDF estimators read.
pub mod baselines {
    pub use crate::baselines::{CharacteristicSet, CharacteristicSets, SumRdf};
}

/// Vertex classes: a partition of the vertices, with the edges between its parts. `auto` and `bound` pass vectors
/// over it.
pub mod classes {
    pub use crate::classes::{ClassId, ClassTree, Classes, MAX_CLASSES, Summary};
    pub use crate::directory::{Directory, Listing};
    pub use crate::hierarchies::Hierarchies;
    pub use crate::refinement::Refinement;
}

/// How often an [`Opening`](closing::Opening), a path with a missing edge, is closed into a cycle.
pub mod closing {
    pub use crate::closing::{LONGEST_CYCLE, Lifts, Opening};
    pub use crate::closures::{Closures, Reach};
}

/// Degree sequences, the maximum degrees of 2-joins, and the heaviest vertices. The bounds rest on them.
pub mod degrees {
    pub use crate::degrees::{Degrees, HEAVY_VERTICES, JoinDegree, NameHash, Sequence, name_hash};
}

/// The checksummed envelope of every small file, and its atomic replacement.
pub mod envelope {
    pub use crate::durable::{DRAFT, Turn, draft, folder_of, write_atomically};
    pub use crate::envelope::{seal, unseal};
}

/// A [`Motif`](motif::Motif) is a query's pattern over one graph's labels, as `auto`, `bound`, `sample` and `count` take
/// it.
pub mod motif {
    pub use crate::distinct::{conditions, count_distinct};
    pub use crate::motif::{Arm, Link, Motif, Node, Target, reversed};
    pub use crate::test::Test;
}

/// How files and queries name vertices: by IRIs, and in id spaces.
pub mod naming {
    pub use crate::iri::{BASE, RDF_TYPE, name as iri_name};
    pub use crate::spaces::{IdSpaces, NAME};
}

/// A [`Port`](ports::Port) is a label with a direction, and the unit that every statistic is keyed by.
pub mod ports {
    pub use crate::label::{MAX_LABELS, Port};
}

/// The properties by which filters test an RDF literal.
pub mod literal {
    pub use crate::values::literal::{LANGUAGE, TAGGED_TEXT, VALUE, field, properties, respelled_name};
    pub use crate::values::xsd::{respelled, value};
}

/// The properties of a vertex or an edge, sets of their values, and their summaries.
pub mod properties {
    pub use crate::histogram::{Bucket, Histogram, Holder, shortened};
    pub use crate::properties::{Parallels, Properties};
    pub use crate::values::list::PropertyList;
    pub use crate::values::set::{Cut, ValueSet};
}

/// What a batch changes in a catalogue, and the record that it appends to its file.
pub mod revision {
    pub use crate::catalogue::read_file;
    pub use crate::differences::Differences;
    pub use crate::records::End;
    pub use crate::revision::{Entry, Head, Revision, ValueChange};
}

/// The content of a catalogue, which patterns it covers, and how old it is.
pub mod sections {
    pub use crate::counts::Coverage;
    pub use crate::focus::{Chosen, Focus};
    pub use crate::sections::{MAGIC, Sections};
    pub use crate::version::Age;
}

/// The eight forms of a join of up to three edges.
pub mod shapes {
    pub use crate::pattern::Shape;
}

/// A workload's statistics, split by the hash of one variable.
pub mod sketch {
    pub use crate::sketch::{MAX_BUCKETS, NamedBuckets, Rooted, Sketch};
}

/// The sorted, compressed map in which all large statistics are kept.
pub mod table {
    pub use crate::pieces::{Piece, Span};
    pub use crate::table::{Key, Table};
}

/// The types of values, how they are spelled, and which a graph has.
pub mod values {
    pub use crate::values::iso::Zone;
    pub use crate::values::moment::{DAY, Moment, Temporal};
    pub use crate::values::schema::{Domain, Origin, Property, Schema};
    pub use crate::values::spelling::{Spelling, is_missing, readings};
    pub use crate::values::value::{Opaque, Type};
}

/// Numbers in as few bytes as they need.
pub mod varint {
    pub use crate::varint::{push, take};
}

/// Sets of a join's variables.
pub mod vars {
    pub use crate::join::{VarSet, vars_in};
}
