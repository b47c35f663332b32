//! Readers of users' edge files and change files. See `docs/inputs.md`.

mod changes;
mod columns;
mod delimited;
mod detect;
mod gcare;
mod neo4j;
mod options;
mod parquet;
mod rdf;
mod record;
mod rows;
mod source;
mod text;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};

pub use self::changes::{follow_changes, read_changes};
pub use self::options::{Format, ReadOptions};
pub use self::record::Change;
pub(crate) use self::record::Record;
use self::source::{Opening, Piece, Source};
use crate::error::{Error, Result};
use crate::progress::{Event, Progress};

/// What messages call standard input.
const STDIN: &str = "standard input";

/// Whether a record is an insertion.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Signs {
    /// Each starts with `+` or `-`.
    Leading,
    All(bool),
}

impl Signs {
    /// What holds in a format that cannot have signs.
    fn or_insert(self) -> Self {
        if self == Self::Leading { Self::All(true) } else { self }
    }
}

/// Takes each record, or a bad line's number and cause.
trait Emit: FnMut(Result<Record, (u64, String)>) -> Result<()> {}
impl<F: FnMut(Result<Record, (u64, String)>) -> Result<()>> Emit for F {}

fn open_stream(path: &Path) -> Result<(Arc<Path>, text::Stream)> {
    if path == Path::new("-") {
        return Ok((Path::new(STDIN).into(), Box::new(std::io::stdin())));
    }
    Ok((path.into(), Box::new(File::open(path).map_err(Error::io(path))?)))
}

/// The whole of a small text file, or of standard input for `-`, in any of the encodings of edge files.
pub fn read_text(path: &Path, progress: Progress) -> Result<String> {
    let (name, stream) = open_stream(path)?;
    let (stream, _) = text::decompress(stream).map_err(Error::io(&name))?;
    let (mut text, mut bytes) = (text::Text::new(name.clone(), stream, None, false)?, Vec::new());
    while !text.ended {
        text.fill(progress)?;
        bytes.extend(text.take(text.pending.len()).0);
    }
    String::from_utf8(bytes).map_err(|cause| Error::file(&name, cause))
}

/// Adds `path`, or the data files below it if it is a folder.
fn list_files(path: &Path, files: &mut Vec<PathBuf>, progress: Progress) -> Result<()> {
    const DATA: &str = "csv tsv tab psv txt edges el nt ttl parquet gz zst graph";
    if path == Path::new("-") || !path.metadata().map_err(Error::io(path))?.is_dir() {
        files.push(path.into());
        return Ok(());
    }
    let entries = path.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut entries: Vec<PathBuf> = entries.map_err(Error::io(path))?;
    entries.sort();
    for entry in entries {
        let name = entry.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
        let is_data =
            name.rsplit_once('.').is_some_and(|(_, extension)| DATA.split(' ').any(|known| known == extension));
        if name.starts_with(['.', '_']) {
            continue;
        } else if (entry.is_dir() && !entry.is_symlink())
            || (is_data && !name.starts_with("readme") && !name.starts_with("licen"))
        {
            list_files(&entry, files, progress)?;
        } else {
            progress(Event::Note(&format!("{}: skipped, as its name is not that of a data file", entry.display())));
        }
    }
    Ok(())
}

#[derive(Default)]
struct State {
    opened: usize,
    source: Option<Source>,
    pieces: u64,
    records: u64,
    /// A plain delimited file and a Neo4j file among the inputs.
    kinds: [Option<Arc<Path>>; 2],
    last_note: String,
    /// The failure in the earliest piece, which no race between threads changes.
    failure: Option<(u64, Error)>,
}

/// Reads several inputs, for any number of threads at once.
pub(crate) struct Reader<'a> {
    inputs: Vec<PathBuf>,
    files: Vec<PathBuf>,
    options: &'a ReadOptions,
    signs: Signs,
    progress: Progress<'a>,
    state: Mutex<State>,
    comment_note: Once,
}

impl<'a> Reader<'a> {
    pub(crate) fn edges(inputs: &[PathBuf], options: &'a ReadOptions, progress: Progress<'a>) -> Result<Self> {
        Self::new(inputs, options, Signs::All(true), progress)
    }

    fn new(inputs: &[PathBuf], options: &'a ReadOptions, signs: Signs, progress: Progress<'a>) -> Result<Self> {
        let mut files = Vec::new();
        inputs.iter().try_for_each(|input| list_files(input, &mut files, progress))?;
        Ok(Self {
            inputs: inputs.into(),
            files,
            options,
            signs,
            progress,
            state: Mutex::default(),
            comment_note: Once::new(),
        })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn open(&self, state: &mut State, path: &Path) -> Result<()> {
        let (name, stream) = open_stream(path)?;
        let opening = Opening { options: self.options, signs: self.signs, file: state.opened, eager: false };
        let (source, note) = Source::open(name.clone(), stream, opening, self.progress)?;
        if let Some(layout) = source.layout() {
            state.kinds[usize::from(layout.spaces.is_some())] = Some(name.clone());
        }
        if let [Some(plain), Some(neo4j)] = &state.kinds {
            return Err(Error::file(
                plain,
                format!("has no Neo4j header, but {} has: each file needs its own", neo4j.display()),
            ));
        }
        if state.last_note != note && (note != "empty" || self.files.len() > 1) {
            (self.progress)(Event::Note(&format!("{}: {note}", name.display())));
        }
        (state.opened, state.source, state.last_note) = (state.opened + 1, Some(source), note);
        Ok(())
    }

    fn next_piece(&self, state: &mut State) -> Result<Option<(Arc<Path>, Piece)>> {
        while state.failure.is_none() {
            if let Some(source) = &mut state.source
                && let Some(piece) = source.next_piece(self.progress)?
            {
                return Ok(Some((source.path.clone(), piece)));
            }
            state.source = None;
            let Some(path) = self.files.get(state.opened) else { break };
            self.open(state, path)?;
        }
        Ok(None)
    }

    /// Hands `take` the records of pieces that no other thread has. After a failure,
    /// [`Reader::finish`] knows what it was.
    pub(crate) fn read(&self, mut take: impl FnMut(Record) -> Result<()>) -> Result<()> {
        let fail = |state: &mut State, number: u64, error| {
            if state.failure.as_ref().is_none_or(|(first, _)| number < *first) {
                state.failure = Some((number, error));
            }
            Error::Refused("the input could not be read".into())
        };
        let mut records = 0;
        loop {
            let mut state = self.state();
            state.records += std::mem::take(&mut records);
            state.pieces += 1;
            let number = state.pieces;
            let Some((path, piece)) = self.next_piece(&mut state).map_err(|error| fail(&mut state, number, error))?
            else {
                return Ok(());
            };
            drop(state);
            let parsed = piece.parse(&mut |record| {
                records += 1;
                take(record.map_err(|(line, cause)| Error::line(&path, line, cause))?)
            });
            if let Some(line) = parsed.map_err(|error| fail(&mut self.state(), number, error))? {
                let note =
                    format!("{}, line {line}: read as an edge; a comment has a space after its # or %", path.display());
                self.comment_note.call_once(|| (self.progress)(Event::Note(&note)));
            }
        }
    }

    /// The outcome of all threads' reading, given one of them.
    pub(crate) fn finish<T>(&self, outcome: Result<T>) -> Result<T> {
        self.state().failure.take().map_or(outcome, |(_, error)| Err(error))
    }

    /// Fails if the inputs held no record.
    pub(crate) fn expect_records(&self) -> Result<()> {
        let first = self.inputs.first().filter(|path| *path != Path::new("-")).map_or(Path::new(STDIN), |path| path);
        if self.state().records == 0 { Err(Error::file(first, "no edges: the input is empty")) } else { Ok(()) }
    }

    fn read_all(&self, take: impl FnMut(Record) -> Result<()>) -> Result<()> {
        self.finish(self.read(take))
    }
}
