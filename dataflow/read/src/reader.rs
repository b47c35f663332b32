//! Reading several inputs, on any number of threads at once.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};

use cegstat_base::{Error, Event, Progress, Result};
use cegstat_stats::Dialect;
use cegstat_stats::internal::literal::respelled_name;
use cegstat_stats::internal::values::Origin;
use serde::{Deserialize, Serialize};

use crate::compression::{self, STDIN};
use crate::options::ReadOptions;
use crate::portion::Portion;
use crate::record::{Place, Record};
use crate::source::{NamedProperty, Opened, Opening, Piece, Purpose, Sink, Source, Traits};
use crate::survey::Survey;
use crate::table::properties::is_kept;
use crate::{formats, listing};

/// What reading has shown of a property.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Finding {
    /// Where its types come from.
    pub origin: Origin,
    /// The cells that are not of the type that was guessed for their column.
    pub misfits: u64,
    /// Whether the user has left it out.
    pub is_dropped: bool,
}

impl Finding {
    /// Takes in what another file or process has shown.
    pub fn absorb(&mut self, other: Self) {
        self.origin = self.origin.max(other.origin);
        self.misfits += other.misfits;
        self.is_dropped |= other.is_dropped;
    }
}

/// The input that is being read.
#[derive(Clone)]
struct Current {
    path: Arc<Path>,
    traits: Arc<Traits>,
}

#[derive(Default)]
struct State {
    opened: usize,
    source: Option<(Box<dyn Source>, Current)>,
    pieces: u64,
    /// Those that the present source has given, this process's or not.
    pieces_of_source: usize,
    records: u64,
    a_guessed_file: Option<Arc<Path>>,
    a_neo4j_file: Option<Arc<Path>>,
    id_spaces: BTreeSet<String>,
    properties: Vec<NamedProperty>,
    last_note: String,
    /// The failure in the earliest piece, which no race between threads changes.
    failure: Option<(u64, Error)>,
}

impl State {
    /// Keeps `error` for [`Reader::finish`], and gives one that only stops the thread.
    fn fail(&mut self, piece: u64, error: Error) -> Error {
        if self.failure.as_ref().is_none_or(|(first, _)| piece < *first) {
            self.failure = Some((piece, error));
        }
        Error::Refused("the input could not be read".into())
    }
}

/// Reads several inputs, for any number of threads at once.
pub struct Reader<'a> {
    first: PathBuf,
    survey: Survey,
    portion: Option<Portion>,
    options: &'a ReadOptions,
    purpose: Purpose,
    progress: Progress<'a>,
    state: Mutex<State>,
    comment_note: Once,
}

/// Hands the records of one piece to `take`. A bad line stops it.
struct Strict<'a, F> {
    current: &'a Current,
    take: F,
    records: u64,
    marked: Option<u64>,
}

impl<F: FnMut(Record, &Current, u64) -> Result<()>> Sink for Strict<'_, F> {
    fn record(&mut self, record: Record, line: u64) -> Result<()> {
        self.records += 1;
        (self.take)(record, self.current, line)
    }

    fn bad_line(&mut self, line: u64, cause: String) -> Result<()> {
        Err(Error::line(&self.current.path, line, cause))
    }

    fn marked_line(&mut self, line: u64) {
        self.marked.get_or_insert(line);
    }
}

impl<'a> Reader<'a> {
    /// A reader of edge files, or folders of them.
    pub fn edges(inputs: &[PathBuf], options: &'a ReadOptions, progress: Progress<'a>) -> Result<Self> {
        Self::new(inputs, options, Purpose::Edges, progress)
    }

    /// Makes it read only the part of one of several processes, which must all see files of the same [`Reader::sizes`].
    pub fn shared(self, rank: usize, processes: usize) -> Result<Self> {
        Ok(Self { portion: Some(Portion::new(&self.survey.inputs, rank, processes)?), ..self })
    }

    /// The files of a shared reader, with their bytes.
    pub fn sizes(&self) -> Vec<(String, u64)> {
        let sizes = self.portion.iter().flat_map(|portion| &portion.sizes);
        self.survey.inputs.iter().zip(sizes).map(|(input, &size)| (input.path.display().to_string(), size)).collect()
    }

    pub(crate) fn new(
        inputs: &[PathBuf],
        options: &'a ReadOptions,
        purpose: Purpose,
        progress: Progress<'a>,
    ) -> Result<Self> {
        let first = inputs.first().filter(|path| *path != Path::new("-")).cloned().unwrap_or(STDIN.into());
        let survey = Survey::new(listing::list(inputs, formats::has_extension, progress)?, options.encoding.clone());
        Ok(Self {
            first,
            survey,
            portion: None,
            options,
            purpose,
            progress,
            state: Mutex::default(),
            comment_note: Once::new(),
        })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn open_next(&self, state: &mut State) -> Result<()> {
        let Self { options, purpose, progress, ref survey, .. } = *self;
        let (path, stream) = compression::open(&survey.inputs[state.opened].path)?;
        let opening =
            Opening { path: path.clone(), options, purpose, survey, file: state.opened, eager: false, progress };
        let Opened { source, mut traits } = formats::open(stream, &opening)?;
        if traits.is_guessed {
            state.a_guessed_file = Some(path.clone());
        } else if traits.is_neo4j {
            state.a_neo4j_file = Some(path.clone());
        }
        if let (Some(plain), Some(neo4j)) = (&state.a_guessed_file, &state.a_neo4j_file) {
            let cause = format!(
                "has no Neo4j header, but {} has: give it one, or name both as in header.csv,rows.csv",
                neo4j.display()
            );
            return Err(Error::file(plain, cause));
        }
        if state.last_note != traits.note && (source.is_some() || survey.inputs.len() > 1) {
            progress(Event::Note(&format!("{}: {}", path.display(), traits.note)));
        }
        let source = source.filter(|_| self.portion.as_ref().is_none_or(|portion| portion.has_some(state.opened)));
        state.pieces_of_source = 0;
        state.opened += 1;
        state.id_spaces.extend(std::mem::take(&mut traits.id_spaces));
        state.properties.append(&mut traits.properties);
        state.last_note.clone_from(&traits.note);
        state.source = source.map(|source| (source, Current { path, traits: traits.into() }));
        Ok(())
    }

    fn next_piece(&self, state: &mut State) -> Result<Option<(Current, Piece)>> {
        while state.failure.is_none() {
            if let Some((source, current)) = &mut state.source
                && let Some(piece) = source.next_piece(self.progress)?
            {
                state.pieces_of_source += 1;
                if self.portion.as_ref().is_some_and(|portion| !portion.has(state.opened - 1, state.pieces_of_source)) {
                    continue;
                }
                return Ok(Some((current.clone(), piece)));
            }
            state.source = None;
            if state.opened == self.survey.inputs.len() {
                break;
            }
            self.open_next(state)?;
        }
        Ok(None)
    }

    /// Hands `take` the records of pieces that no other thread has. After a failure, [`Reader::finish`] knows what it
    /// was.
    pub fn read(&self, mut take: impl FnMut(Record) -> Result<()>) -> Result<()> {
        let respells = self.options.dialect == Some(Dialect::Oxigraph);
        self.read_pieces(|record, current, line| {
            if !record.insert {
                return Err(Error::line(&current.path, line, "a deletion, which only `cegstat update` applies"));
            }
            match record.dst.filter(|_| respells).and_then(respelled_name) {
                Some(name) => take(Record { dst: Some(name.as_bytes()), ..record }),
                None => take(record),
            }
        })
    }

    /// The same for changes, with the place of those whose reading the graph may speak against.
    pub(crate) fn read_changes(&self, mut take: impl FnMut(Record, Option<Place>)) -> Result<()> {
        self.read_pieces(|record, current, line| {
            take(record, current.traits.doubted(&current.path, line));
            Ok(())
        })
    }

    fn read_pieces(&self, mut take: impl FnMut(Record, &Current, u64) -> Result<()>) -> Result<()> {
        let mut records = 0;
        loop {
            let mut state = self.state();
            state.records += records;
            state.pieces += 1;
            let number = state.pieces;
            let Some((current, piece)) = self.next_piece(&mut state).map_err(|error| state.fail(number, error))? else {
                return Ok(());
            };
            drop(state);
            let mut sink = Strict { current: &current, take: &mut take, records: 0, marked: None };
            piece(&mut sink).map_err(|error| self.state().fail(number, error))?;
            records = sink.records;
            if let Some(line) = sink.marked {
                let path = current.path.display();
                let note = format!("{path}, line {line}: read as an edge; a comment has a space after its # or %");
                self.comment_note.call_once(|| (self.progress)(Event::Note(&note)));
            }
        }
    }

    /// The outcome of all threads' reading, given one of them.
    pub fn finish<T>(&self, outcome: Result<T>) -> Result<T> {
        self.state().failure.take().map_or(outcome, |(_, error)| Err(error))
    }

    /// Fails if the inputs held no record, here or `elsewhere`, or lack a property that the user has named.
    pub fn expect_records(&self, elsewhere: u64) -> Result<()> {
        let mut named = self.options.properties.iter().flatten().chain(&self.options.dropped_properties);
        if let Some(key) = named.find(|key| !self.state().properties.iter().any(|column| column.key == **key)) {
            return Err(Error::Refused(format!("no input has a property named {key:?}")));
        }
        if self.state().records + elsewhere == 0 {
            Err(Error::file(&self.first, "no edges: the input is empty"))
        } else {
            Ok(())
        }
    }

    /// What has been seen of each property, in the files and the pieces that have been read.
    pub fn findings(&self) -> BTreeMap<String, Finding> {
        let mut findings: BTreeMap<String, Finding> = BTreeMap::new();
        for column in &self.state().properties {
            let (misfits, is_dropped) = (column.misfits.load(Ordering::Relaxed), !is_kept(&column.key, self.options));
            findings.entry(column.key.clone()).or_default().absorb(Finding {
                origin: column.origin,
                misfits,
                is_dropped,
            });
        }
        findings
    }

    /// The id spaces of the files that have been read.
    pub fn id_spaces(&self) -> BTreeSet<String> {
        self.state().id_spaces.clone()
    }
}
