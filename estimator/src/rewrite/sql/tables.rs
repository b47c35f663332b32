//! The user's tables, and text that stays text.

use crate::base::error::{Error, Result};

/// In a table's name, this stands for each label, and the table then has no column of labels.
const LABEL: &str = "{label}";

/// A standard SQL string, in which only the quote is special.
pub(super) fn literal(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

/// Only the default names are known to be no keywords.
pub(super) fn identifier(name: &str) -> String {
    let is_default = ["edges", "vertex_labels", "vertices", "src", "label", "dst", "vertex", "id"].contains(&name);
    if is_default { name.into() } else { format!("\"{}\"", name.replace('"', "\"\"")) }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Table {
    name: String,
    /// The columns of ids, as identifiers.
    pub keys: Vec<String>,
    /// There is none if each label has its own table.
    pub label: Option<String>,
}

impl Table {
    /// The column of labels, where there is one, is the second.
    fn parse(text: &str, example: &str) -> Result<Self> {
        let wrong = || Error::Refused(format!("{text:?} is no table: expected the likes of {example}"));
        let (name, columns) = text.trim().strip_suffix(')').and_then(|text| text.split_once('(')).ok_or_else(wrong)?;
        let mut keys: Vec<&str> = columns.split(',').map(str::trim).collect();
        let has_label = example.contains(", label") && !name.contains(LABEL);
        let label = (has_label && keys.len() > 1).then(|| keys.remove(1));
        let expected = example.split(',').filter(|column| !column.starts_with(" label")).count();
        if name.trim().is_empty()
            || keys.len() != expected
            || has_label != label.is_some()
            || columns.split(',').any(|column| column.trim().is_empty())
        {
            return Err(wrong());
        }
        Ok(Self {
            name: name.trim().into(),
            keys: keys.into_iter().map(identifier).collect(),
            label: label.map(identifier),
        })
    }

    /// A dot in the name as given ends a schema, and one in a label does not.
    pub(super) fn name(&self, label: &str) -> String {
        self.name.split('.').map(|part| identifier(&part.replace(LABEL, label))).collect::<Vec<_>>().join(".")
    }
}

/// Where a database keeps a graph. The default is `edges(src, label, dst)`, `vertex_labels(vertex, label)` and
/// `vertices(id)`. Properties are further columns of the first and the last.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Tables {
    pub(super) edges: Table,
    pub(super) labels: Table,
    pub(super) vertices: Table,
}

impl Tables {
    /// Each table that is given is a name and its columns, in the order of the default. With `{label}` in its name, as in
    /// `{label}(src, dst)`, each label has its own.
    pub fn new(edges: Option<&str>, vertex_labels: Option<&str>, vertices: Option<&str>) -> Result<Self> {
        let table = |text: Option<&str>, default| Table::parse(text.unwrap_or(default), default);
        Ok(Self {
            edges: table(edges, "edges(src, label, dst)")?,
            labels: table(vertex_labels, "vertex_labels(vertex, label)")?,
            vertices: table(vertices, "vertices(id)")?,
        })
    }
}

impl Default for Tables {
    fn default() -> Self {
        Self::new(None, None, None).expect("the defaults are tables")
    }
}
