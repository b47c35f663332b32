//! One file to read, with what its name and its place say of it.

use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

use crate::compression;

#[derive(Debug, Clone, Default)]
pub(crate) struct Input {
    pub path: PathBuf,
    /// What the user wrote before it, as in `KNOWS=file` or `Post:Message=file`.
    pub label: Option<String>,
    /// Whether the user named the file itself, and not a folder above it.
    pub is_named: bool,
}

/// A file's name in lower case, without the extension of its compression.
pub(crate) fn unpacked_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    match name.rsplit_once('.') {
        Some((rest, extension)) if compression::EXTENSIONS.contains(&extension) => rest.into(),
        _ => name,
    }
}

pub(crate) fn extension(path: &Path) -> String {
    unpacked_name(path).rsplit_once('.').map_or(String::new(), |(_, extension)| extension.into())
}

/// Whether a name says only which part of a table the file is, as in `part-00000`, `data_0` or `000000_0`.
pub(crate) fn is_part(stem: &str) -> bool {
    let digits = stem.find(|c: char| c.is_ascii_digit());
    let word = digits.map(|at| stem[..at].trim_end_matches(['-', '_']).to_lowercase());
    let is_uuid = stem.len() >= 32 && stem.chars().all(|c| c.is_ascii_hexdigit() || "-_".contains(c));
    is_uuid || word.is_some_and(|word| ["", "part", "part-r", "part-m", "data", "chunk", "shard"].contains(&&*word))
}

/// `stem` without the part numbers and the word `header` at its end.
fn without_part(mut stem: &str) -> &str {
    while let Some((rest, last)) = stem.rsplit_once(['_', '-']).filter(|(rest, _)| !rest.is_empty()) {
        let word = last.trim_end_matches(|c: char| c.is_ascii_digit()).to_lowercase();
        if last.is_empty() || !["", "part", "header", "headers"].contains(&word.as_str()) {
            break;
        }
        stem = rest;
    }
    stem
}

impl Input {
    /// The labels that the user gave to its nodes.
    pub(crate) fn vertex_labels(&self) -> Vec<String> {
        self.label
            .iter()
            .flat_map(|labels| labels.split(':'))
            .filter(|label| !label.is_empty())
            .map(String::from)
            .collect()
    }

    fn folders(&self) -> Vec<String> {
        let absolute = std::path::absolute(&self.path).unwrap_or_else(|_| self.path.clone());
        let names = absolute.ancestors().skip(1).filter_map(Path::file_name);
        names.map(|name| name.to_string_lossy().into_owned()).collect()
    }

    /// Hive's `key=value` folders above the file, outermost first.
    pub(crate) fn partitions(&self) -> Vec<(String, String)> {
        let decoded =
            |text: &str| percent_decode_str(text).decode_utf8_lossy().replace("__HIVE_DEFAULT_PARTITION__", "");
        let folders = if self.path == Path::new("-") { Vec::new() } else { self.folders() };
        let pairs = folders.iter().map_while(|folder| folder.split_once('='));
        let mut partitions: Vec<_> = pairs.map(|(key, value)| (decoded(key), decoded(value))).collect();
        partitions.reverse();
        partitions
    }

    /// The name of the table that the file holds: its own without extensions and part numbers, or its folder's.
    pub(crate) fn table_name(&self) -> Option<String> {
        let name = self.path.file_name().filter(|name| *name != "-")?.to_string_lossy();
        let stem = name.split('.').next()?;
        let is_unnamed = is_part(stem) || ["header", "headers", "part"].contains(&stem.to_lowercase().as_str());
        let folder = self.folders().into_iter().find(|folder| !folder.contains('=')).filter(|_| is_unnamed);
        let stem = folder.as_deref().and_then(|folder| folder.split('.').next()).unwrap_or(stem);
        Some(without_part(stem).to_owned()).filter(|name| !name.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_is_named_by_its_file_or_else_its_folder() {
        let cases = [
            ("in/person_knows_person_0_0.csv.gz", "person_knows_person"),
            ("in/rels-part2.csv", "rels"),
            ("in/rels_header.csv", "rels"),
            ("in/KNOWS/year=2020/part-00000-5f2c.c000.csv", "KNOWS"),
            ("in/Person.csv/000000_0", "Person"),
            ("in/partner.csv", "partner"),
        ];
        for (path, name) in cases {
            assert_eq!(Input { path: path.into(), ..Input::default() }.table_name().as_deref(), Some(name));
        }
    }
}
