//! From what the user names to the files to read.

use std::path::{Path, PathBuf};

use cegstat_base::{Error, Event, Progress, Result};

use crate::input::{Input, extension, is_part, unpacked_name};

/// The extensions of files that describe data, and hold none.
const DOCUMENTS: &str = "md markdown rst pdf html htm png jpg jpeg svg sh py ipynb sql cypher cql rq sparql yml yaml \
                         toml ini cfg conf log bib tex crc md5 sha1 sha256 ceg";
/// The names of such files, whatever their extension.
const DOCUMENT_NAMES: &str = "readme license licence notice copying citation changelog authors makefile version meta \
                              metadata schema manifest sha256sums md5sums";

fn is_among(words: &str, word: &str) -> bool {
    words.split_whitespace().any(|known| known == word)
}

struct Listing<'a> {
    /// Whether some format has this extension.
    is_read: fn(&str) -> bool,
    inputs: Vec<Input>,
    /// The folders that are being listed, so that a link back to one is noticed.
    above: Vec<PathBuf>,
    progress: Progress<'a>,
}

/// The files that `arguments` stand for. Each is a file, a folder, `-`, or as in neo4j-admin `LABEL=FILE,FILE`.
pub(crate) fn list(arguments: &[PathBuf], is_read: fn(&str) -> bool, progress: Progress) -> Result<Vec<Input>> {
    let mut listing = Listing { is_read, inputs: Vec::new(), above: Vec::new(), progress };
    for argument in arguments {
        let (label, paths) = split_argument(argument);
        for path in paths {
            if path != Path::new("-") && path.metadata().map_err(Error::io(&path))?.is_dir() {
                listing.folder(&path, label)?;
            } else {
                listing.inputs.push(Input { path, label: label.map(String::from), is_named: true });
            }
        }
    }
    Ok(listing.inputs)
}

/// A path that exists is never split.
fn split_argument(argument: &Path) -> (Option<&str>, Vec<PathBuf>) {
    let Some(text) = argument.to_str().filter(|_| !argument.exists()) else { return (None, vec![argument.into()]) };
    let (label, files) = match text.split_once('=') {
        Some((label, files)) if !label.is_empty() && (!label.contains('/') || Path::new(files).exists()) => {
            (Some(label), files)
        }
        _ => (None, text),
    };
    let is_list = !Path::new(files).exists() && files.split(',').any(|file| Path::new(file).exists());
    (label, if is_list { files.split(',').map(PathBuf::from).collect() } else { vec![files.into()] })
}

impl Listing<'_> {
    fn folder(&mut self, folder: &Path, label: Option<&str>) -> Result<()> {
        let real = folder.canonicalize().map_err(Error::io(folder))?;
        if self.above.contains(&real) {
            return Ok(());
        }
        if folder.join("_delta_log").is_dir() {
            return Err(Error::file(folder, "a Delta table keeps the files of deleted rows: export it as Parquet"));
        }
        let entries = folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut entries: Vec<PathBuf> = entries.map_err(Error::io(folder))?;
        entries.sort();
        let is_konect = entries.iter().any(|entry| unpacked_name(entry).starts_with("out."));
        self.above.push(real);
        for entry in entries {
            let name = unpacked_name(&entry);
            let extension = extension(&entry);
            let stem = name.split('.').next().unwrap_or_default();
            let is_table = (self.is_read)(&extension);
            if name.starts_with('.') || name == "lost+found" || (name.starts_with('_') && !is_table) {
                continue;
            }
            let is_document = is_among(DOCUMENTS, &extension)
                || (is_konect && ["ent", "rel"].contains(&stem) && !is_table)
                || ((extension == "txt" || !is_table)
                    && is_among(DOCUMENT_NAMES, stem.split(['-', '_']).next().unwrap_or(stem)));
            if entry.is_dir() {
                self.folder(&entry, label)?;
            } else if is_document && stem != "out" {
                (self.progress)(Event::Note(&format!("{}: skipped, as it is named like a document", entry.display())));
            } else if is_table || is_part(stem) || stem == "out" || entry.extension().is_some() && extension.is_empty()
            {
                self.inputs.push(Input { path: entry, label: label.map(String::from), is_named: false });
            } else {
                let cause =
                    "may hold data, but its name is of no format that is read: name the files to read, or move it";
                return Err(Error::file(&entry, cause));
            }
        }
        self.above.pop();
        Ok(())
    }
}
