//! What the inputs say about each other: their first lines, and which of them is a header for the rest.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use crate::input::{Input, unpacked_name};
use crate::text::Text;

/// The start of a file.
struct Start {
    line: String,
    /// Whether no other line follows.
    is_alone: bool,
}

/// All inputs. Their starts are read only if someone asks.
pub(crate) struct Survey {
    pub inputs: Vec<Input>,
    encoding: Option<String>,
    starts: Vec<OnceLock<Option<Start>>>,
    /// The inputs whose names have the word `header`.
    header_files: Vec<usize>,
    /// The names of the tables, in lower case.
    pub tables: BTreeSet<String>,
    first_lines: OnceLock<BTreeSet<String>>,
}

impl Survey {
    pub(crate) fn new(inputs: Vec<Input>, encoding: Option<String>) -> Self {
        Self {
            starts: inputs.iter().map(|_| OnceLock::new()).collect(),
            header_files: (0..inputs.len())
                .filter(|&file| unpacked_name(&inputs[file].path).contains("header"))
                .collect(),
            tables: inputs.iter().filter_map(|input| Some(input.table_name()?.to_lowercase())).collect(),
            first_lines: OnceLock::new(),
            inputs,
            encoding,
        }
    }

    /// What cannot be read has no start here, and fails when its turn comes.
    fn start(&self, file: usize) -> Option<&Start> {
        let read = || {
            let path = Some(&self.inputs[file].path).filter(|path| path.is_file())?;
            let mut text = Text::open(path, self.encoding.as_deref()).ok()?;
            text.fill(&|_| ()).ok()?;
            let mut lines = str::from_utf8(&text.pending).ok()?.lines().filter(|line| !line.trim().is_empty());
            Some(Start { line: lines.next()?.into(), is_alone: lines.next().is_none() })
        };
        self.starts[file].get_or_init(read).as_ref()
    }

    /// The distinct first lines of all inputs.
    pub(crate) fn first_lines(&self) -> impl Iterator<Item = &str> {
        let read = || (0..self.inputs.len()).filter_map(|file| Some(self.start(file)?.line.clone())).collect();
        self.first_lines.get_or_init(read).iter().map(String::as_str)
    }

    /// Whether the file is named as a header, and has one line.
    pub(crate) fn is_header_file(&self, file: usize) -> bool {
        self.header_files.contains(&file) && self.start(file).is_some_and(|start| start.is_alone)
    }

    /// The line that heads `file` from another file: one of the same table in its folder, or else the last one
    /// that the user named before it.
    pub(crate) fn header_of(&self, file: usize, is_header: impl Fn(&str) -> bool) -> Option<(&Input, &str)> {
        let input = &self.inputs[file];
        let name = input.table_name();
        let is_same_table = |&other: &usize| {
            let header = &self.inputs[other];
            other != file
                && header.path.parent() == input.path.parent()
                && self.is_header_file(other)
                && header.table_name() == name
        };
        let is_named_before = |&other: &usize| {
            let header = &self.inputs[other];
            input.is_named
                && header.is_named
                && header.label == input.label
                && self
                    .start(other)
                    .is_some_and(|start| start.is_alone && (is_header(&start.line) || self.is_header_file(other)))
        };
        let is_for_folder = |&other: &usize| {
            let header = &self.inputs[other].path;
            other != file
                && header.parent() == input.path.parent()
                && unpacked_name(header).starts_with("header.")
                && self.is_header_file(other)
        };
        let all = self.header_files.iter().copied();
        let found = all
            .clone()
            .find(is_same_table)
            .or_else(|| (0..file).rev().find(is_named_before))
            .or_else(|| all.clone().find(is_for_folder))?;
        Some((&self.inputs[found], &self.start(found)?.line))
    }
}
