//! Edges and vertex labels by name.

use std::path::Path;
use std::sync::Arc;

use cegstat_stats::LabelName;
use cegstat_stats::internal::naming;

/// In every format, an edge with one of these labels gives its source a vertex label.
const RDF_TYPE: [&[u8]; 2] = [b"rdf:type", naming::RDF_TYPE.as_bytes()];

/// An edge, or without `dst` a vertex label, borrowed from the text that it was read from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub struct Record<'a> {
    pub insert: bool,
    pub src: &'a [u8],
    pub label: &'a [u8],
    pub dst: Option<&'a [u8]>,
}

impl<'a> Record<'a> {
    /// An edge, unless `label` says that `dst` is a vertex label.
    #[inline]
    pub fn edge(insert: bool, src: &'a [u8], label: &'a [u8], dst: &'a [u8]) -> Self {
        let (label, dst) = if RDF_TYPE.contains(&label) { (dst, None) } else { (label, Some(dst)) };
        Self { insert, src, label, dst }
    }

    /// The label, with its kind.
    pub fn label_name(&self) -> LabelName {
        let text = String::from_utf8_lossy(self.label).into_owned();
        if self.dst.is_some() { LabelName::Edge(text) } else { LabelName::Vertex(text) }
    }
}

/// A line of a file.
#[derive(Debug, Clone)]
#[allow(missing_docs)]
pub struct Place {
    pub path: Arc<Path>,
    pub line: u64,
}

/// The insertion or deletion of an edge. With the label `rdf:type`, it is that of the vertex label `dst`.
#[derive(Debug, Clone)]
pub struct Change {
    insert: bool,
    src: Box<[u8]>,
    label: Box<[u8]>,
    dst: Option<Box<[u8]>>,
    pub(crate) guessed_at: Option<Place>,
}

impl PartialEq for Change {
    fn eq(&self, other: &Self) -> bool {
        self.record() == other.record()
    }
}

impl Eq for Change {}

impl Change {
    /// Adds an edge, if it is not there.
    pub fn insert(src: &str, label: &str, dst: &str) -> Self {
        Record::edge(true, src.as_bytes(), label.as_bytes(), dst.as_bytes()).into()
    }

    /// Removes an edge, if it is there.
    pub fn delete(src: &str, label: &str, dst: &str) -> Self {
        Self { insert: false, ..Self::insert(src, label, dst) }
    }

    /// Where it was read, if nothing but their order told its columns apart.
    #[doc(hidden)]
    pub fn guessed_at(&self) -> Option<&Place> {
        self.guessed_at.as_ref()
    }

    #[doc(hidden)]
    pub fn record(&self) -> Record<'_> {
        Record { insert: self.insert, src: &self.src, label: &self.label, dst: self.dst.as_deref() }
    }
}

impl From<Record<'_>> for Change {
    fn from(record: Record) -> Self {
        Self {
            insert: record.insert,
            src: record.src.into(),
            label: record.label.into(),
            dst: record.dst.map(Into::into),
            guessed_at: None,
        }
    }
}
