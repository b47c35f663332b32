//! Labels, their names, and ports.

use std::fmt;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

/// The most labels in one graph: three ports must fit in a 64-bit key.
pub const MAX_LABELS: usize = 1 << 18;

/// A label's position in its graph's [`Labels`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Label(pub u32);

/// A label as users write it.
///
/// A vertex label is a loop that no edge of a query can follow, so one set of statistics and
/// estimators serves both kinds.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum LabelName {
    /// A label of edges.
    Edge(String),
    /// A label of vertices.
    Vertex(String),
}

impl LabelName {
    /// The vertex label that keeps a node with no label of its own in the graph. No file or query can name it.
    #[doc(hidden)]
    pub const BARE: Self = Self::Vertex(String::new());

    /// The name without its kind.
    pub fn text(&self) -> &str {
        let (Self::Edge(text) | Self::Vertex(text)) = self;
        text
    }

    /// Whether this labels vertices.
    pub fn is_vertex(&self) -> bool {
        matches!(self, Self::Vertex(_))
    }
}

/// Writes the name as a query spells it: in backticks unless it is made of word characters.
impl fmt::Display for LabelName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = self.text();
        if !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || c == '_') {
            f.write_str(text)
        } else {
            write!(f, "`{}`", text.replace('`', "``"))
        }
    }
}

/// The labels of one graph.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Vec<LabelName>", into = "Vec<LabelName>")]
pub struct Labels {
    names: Vec<LabelName>,
    index: HashMap<LabelName, Label>,
}

impl Labels {
    /// The label of this name.
    pub fn get(&self, name: &LabelName) -> Option<Label> {
        self.index.get(name).copied()
    }

    /// The name of one of these labels.
    pub fn name(&self, label: Label) -> &LabelName {
        &self.names[label.0 as usize]
    }

    /// All names, in the order of their labels.
    pub fn names(&self) -> &[LabelName] {
        &self.names
    }

    /// All labels with their names.
    pub fn iter(&self) -> impl Iterator<Item = (Label, &LabelName)> {
        (0..).map(Label).zip(&self.names)
    }

    /// The name of the same kind that is spelt most like `name`.
    pub fn nearest(&self, name: &LabelName) -> Option<&LabelName> {
        let folded = |name: &LabelName| name.text().chars().take(200).flat_map(char::to_lowercase).collect::<String>();
        let wanted = folded(name);
        let candidates =
            self.names.iter().filter(|other| other.is_vertex() == name.is_vertex() && **other != LabelName::BARE);
        candidates.min_by_key(|other| strsim::damerau_levenshtein(&wanted, &folded(other)))
    }

    /// The label of this name, added if it is new.
    #[doc(hidden)]
    pub fn intern(&mut self, name: &LabelName) -> Label {
        self.get(name).unwrap_or_else(|| {
            let label = Label(self.names.len() as u32);
            self.names.push(name.clone());
            self.index.insert(name.clone(), label);
            label
        })
    }
}

impl From<Vec<LabelName>> for Labels {
    fn from(names: Vec<LabelName>) -> Self {
        let index = names.iter().cloned().zip((0..).map(Label)).collect();
        Self { names, index }
    }
}

impl From<Labels> for Vec<LabelName> {
    fn from(labels: Labels) -> Self {
        labels.names
    }
}

/// One way for an edge to meet a vertex: a label going out, coming in, or looping.
///
/// A self-loop meets its vertex in all three ways; a vertex label only in the third. The number is
/// `2 * label` going out, one more coming in, and `label` with bit 19 set for a loop, so loops sort
/// last.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Port(pub u32);

const LOOP: u32 = 1 << 19;

impl Port {
    /// The port at an edge's source.
    #[inline]
    pub fn outgoing(label: Label) -> Self {
        Self(label.0 * 2)
    }

    /// The port at an edge's target.
    #[inline]
    pub fn incoming(label: Label) -> Self {
        Self(label.0 * 2 + 1)
    }

    /// The port of a loop or a vertex label.
    #[inline]
    pub fn looped(label: Label) -> Self {
        Self(label.0 | LOOP)
    }

    /// The port's label.
    #[inline]
    pub fn label(self) -> Label {
        Label(if self.is_loop() { self.0 ^ LOOP } else { self.0 / 2 })
    }

    /// The port of the same kind of another label.
    #[doc(hidden)]
    #[inline]
    pub fn with_label(self, label: Label) -> Self {
        if self.is_loop() { Self::looped(label) } else { Self(label.0 * 2 + self.0 % 2) }
    }

    /// Whether this is the port of a loop.
    #[inline]
    pub fn is_loop(self) -> bool {
        self.0 & LOOP != 0
    }

    /// Whether this is the port at an edge's source.
    #[inline]
    pub fn is_outgoing(self) -> bool {
        self.0 & (LOOP | 1) == 0
    }

    /// The port at the edge's other end.
    #[inline]
    pub fn reverse(self) -> Self {
        if self.is_loop() { self } else { Self(self.0 ^ 1) }
    }

    /// A position below `3 * labels` that keeps the order of ports.
    #[inline]
    pub fn column(self, labels: usize) -> usize {
        if self.is_loop() { 2 * labels + self.label().0 as usize } else { self.0 as usize }
    }

    /// The inverse of [`Port::column`].
    #[inline]
    pub fn at_column(column: usize, labels: usize) -> Self {
        if column < 2 * labels { Self(column as u32) } else { Self::looped(Label((column - 2 * labels) as u32)) }
    }
}
