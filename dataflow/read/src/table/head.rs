//! The head of a table: its columns' names and first values.

use super::kind::Kind;

#[derive(Debug, Clone)]
pub(crate) struct Column {
    /// Its place in a row. Partition keys come after the file's own columns.
    pub at: usize,
    /// Empty if it has none.
    pub name: String,
    pub values: Vec<String>,
    /// Whether its type rules out that it names vertices.
    pub is_measure: bool,
    /// Its type, in a format that has types.
    pub kind: Option<Kind>,
}

impl Column {
    /// What notes and errors call it.
    pub(super) fn describe(&self) -> String {
        match self.name.as_str() {
            "" => format!("column {}", self.at + 1),
            name => format!("column {} ({name})", self.at + 1),
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Head {
    pub columns: Vec<Column>,
    /// The number of fields in a row of the file.
    pub width: usize,
    pub has_names: bool,
    /// None in a format that needs none.
    pub delimiter: Option<u8>,
}

impl Head {
    /// The column of this name, in any case.
    pub(super) fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name.eq_ignore_ascii_case(name))
    }

    pub(super) fn names(&self) -> Vec<String> {
        self.columns.iter().map(|column| column.name.clone()).collect()
    }

    /// Adds a column for each key that the file lacks, and gives their values.
    pub(super) fn add_partitions(&mut self, partitions: Vec<(String, String)>) -> Vec<String> {
        let mut constants = Vec::new();
        for (name, value) in partitions {
            if self.column(&name).is_none() {
                let at = self.width + constants.len();
                self.columns.push(Column { at, name, values: vec![value.clone()], is_measure: false, kind: None });
                constants.push(value);
            }
        }
        constants
    }
}
