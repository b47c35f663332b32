//! Edges and vertex labels by name.

use std::path::Path;
use std::sync::Arc;

use cegstat_stats::internal::naming;
use cegstat_stats::internal::properties::PropertyList;
use cegstat_stats::{LabelName, Value};

/// In every format, an edge with one of these labels gives its source a vertex label.
const RDF_TYPE: [&[u8]; 2] = [b"rdf:type", naming::RDF_TYPE.as_bytes()];

/// How a record bears on what the graph has.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Mode {
    /// It is one with any repeat of it.
    #[default]
    Single,
    /// It is an edge of its own, beside any others with its ends and its label.
    Parallel,
    /// It only sets the properties of its edge, or without `dst` of its vertex.
    Set,
}

/// An edge, or without `dst` a vertex label, borrowed from the text that it was read from.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub struct Record<'a> {
    pub insert: bool,
    pub src: &'a [u8],
    pub label: &'a [u8],
    pub dst: Option<&'a [u8]>,
    /// Those of the edge, or of the vertex.
    pub properties: PropertyList<'a>,
    /// In a change, the texts of those whose types were guessed.
    pub spellings: PropertyList<'a>,
    pub mode: Mode,
}

impl<'a> Record<'a> {
    /// An edge, unless `label` says that `dst` is a vertex label.
    #[inline]
    pub fn edge(insert: bool, src: &'a [u8], label: &'a [u8], dst: &'a [u8]) -> Self {
        let (label, dst) = if RDF_TYPE.contains(&label) { (dst, None) } else { (label, Some(dst)) };
        Self { insert, src, label, dst, ..Self::default() }
    }

    /// What sets the properties of a vertex.
    pub fn setting(src: &'a [u8]) -> Self {
        Self { insert: true, src, mode: Mode::Set, ..Self::default() }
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
    /// Whether nothing but their order told its columns apart.
    pub is_order_guessed: bool,
}

/// The insertion or deletion of an edge. With the label `rdf:type`, it is that of the vertex label `dst`.
#[derive(Debug, Clone)]
pub struct Change {
    insert: bool,
    src: Box<[u8]>,
    label: Box<[u8]>,
    dst: Option<Box<[u8]>>,
    properties: Box<[u8]>,
    spellings: Box<[u8]>,
    mode: Mode,
    pub(crate) guessed_at: Option<Place>,
}

impl PartialEq for Change {
    fn eq(&self, other: &Self) -> bool {
        let [ours, theirs] = [self, other].map(|own| Record { spellings: PropertyList(&[]), ..own.record() });
        ours == theirs
    }
}

impl Eq for Change {}

impl Change {
    /// Adds an edge, if it is not there. In a multigraph it adds one more.
    pub fn insert(src: &str, label: &str, dst: &str) -> Self {
        Record::edge(true, src.as_bytes(), label.as_bytes(), dst.as_bytes()).into()
    }

    /// Removes an edge that has the change's properties, if there is one.
    pub fn delete(src: &str, label: &str, dst: &str) -> Self {
        Self { insert: false, ..Self::insert(src, label, dst) }
    }

    /// Sets a property of a vertex. [`Value::Null`] removes it.
    pub fn set(vertex: &str, key: &str, value: &Value) -> Self {
        let mut properties = Vec::new();
        PropertyList::push(key, value, &mut properties);
        Record { properties: PropertyList(&properties), ..Record::setting(vertex.as_bytes()) }.into()
    }

    /// The same change with a property of its edge.
    pub fn with(self, key: &str, value: &Value) -> Self {
        let mut property = Vec::new();
        PropertyList::push(key, value, &mut property);
        let mut unspelled = Vec::new();
        PropertyList::push(key, &Value::Null, &mut unspelled);
        Self {
            properties: PropertyList(&self.properties).updated(PropertyList(&property)).into(),
            spellings: PropertyList(&self.spellings).updated(PropertyList(&unspelled)).into(),
            ..self
        }
    }

    /// Where it was read, if the graph may speak against that reading.
    #[doc(hidden)]
    pub fn guessed_at(&self) -> Option<&Place> {
        self.guessed_at.as_ref()
    }

    #[doc(hidden)]
    pub fn record(&self) -> Record<'_> {
        Record {
            insert: self.insert,
            src: &self.src,
            label: &self.label,
            dst: self.dst.as_deref(),
            properties: PropertyList(&self.properties),
            spellings: PropertyList(&self.spellings),
            mode: self.mode,
        }
    }
}

impl From<Record<'_>> for Change {
    fn from(record: Record) -> Self {
        Self {
            insert: record.insert,
            src: record.src.into(),
            label: record.label.into(),
            dst: record.dst.map(Into::into),
            properties: record.properties.0.into(),
            spellings: record.spellings.0.into(),
            mode: record.mode,
            guessed_at: None,
        }
    }
}
