//! What every format is to the rest: a [`FileFormat`] that recognises a file and opens it as a [`Source`].

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use cegstat_base::{Error, Progress, Result};
use cegstat_stats::internal::values::Origin;

use crate::compression::Stream;
use crate::input::Input;
use crate::options::{Format, ReadOptions};
use crate::record::{Place, Record};
use crate::rows::Rows;
use crate::survey::Survey;
use crate::text::Text;

pub(crate) struct FileFormat {
    pub format: Format,
    /// A folder's files with these extensions are data.
    pub extensions: &'static [&'static str],
    pub reading: Reading,
}

pub(crate) enum Reading {
    /// `open` also learns whether the stream is the file as it lies on disk.
    Binary {
        magic: &'static [u8; 4],
        open: fn(Stream, bool, &Opening) -> Result<Opened>,
    },
    Text {
        recognise: fn(&Probe) -> bool,
        open: fn(Text, &Opening) -> Result<Opened>,
    },
}

/// What a text format is recognised by.
pub(crate) struct Probe<'a> {
    pub extension: &'a str,
    /// The first lines that are neither blank nor start with `#`, trimmed.
    pub lines: &'a [&'a str],
}

impl Probe<'_> {
    pub(crate) fn first(&self) -> &str {
        self.lines.first().copied().unwrap_or_default()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Edges,
    /// Changes, whose anonymous nodes are told from all others by this number.
    Changes {
        scope: u64,
    },
}

/// How to open one input.
pub(crate) struct Opening<'a> {
    pub path: Arc<Path>,
    pub options: &'a ReadOptions,
    pub purpose: Purpose,
    pub survey: &'a Survey,
    /// The input's number.
    pub file: usize,
    /// Whether a line must be handed on as soon as it is whole, so that no record can span lines.
    pub eager: bool,
    pub progress: Progress<'a>,
}

impl Opening<'_> {
    pub(crate) fn input(&self) -> &Input {
        &self.survey.inputs[self.file]
    }

    /// The label that the user gave to this file, or to all.
    pub(crate) fn given_label(&self) -> Option<&str> {
        self.input().label.as_deref().or(self.options.label.as_deref())
    }

    /// The label of edges that have none.
    pub(crate) fn default_label(&self) -> &str {
        self.given_label().unwrap_or("edge")
    }

    /// Whether each record must say if it is inserted or deleted.
    pub(crate) fn wants_signs(&self) -> bool {
        self.purpose != Purpose::Edges && self.options.insert.is_none() && !self.options.set
    }

    /// Whether records without a sign are inserted.
    pub(crate) fn inserts(&self) -> bool {
        self.purpose == Purpose::Edges || self.options.insert != Some(false)
    }

    /// For formats in which every edge has a label of its own.
    pub(crate) fn refuse_label(&self) -> Result<()> {
        if self.options.set {
            return Err(Error::file(&self.path, "has no properties to set: give a table"));
        }
        let cause = |label| format!("its edges have their own labels, so leave out `{label}=`");
        self.input().label.as_ref().map_or(Ok(()), |label| Err(Error::file(&self.path, cause(label))))
    }
}

/// Takes what a piece holds.
pub(crate) trait Sink {
    fn record(&mut self, record: Record, line: u64) -> Result<()>;
    fn bad_line(&mut self, line: u64, cause: String) -> Result<()>;
    /// A line looked like a comment, but was data.
    fn marked_line(&mut self, _line: u64) {}
}

/// A part of an input, which can be parsed beside the others.
pub(crate) type Piece = Box<dyn FnOnce(&mut dyn Sink) -> Result<()> + Send>;

pub(crate) trait Source: Send {
    fn next_piece(&mut self, progress: Progress) -> Result<Option<Piece>>;
}

/// What is known of an input once it is open.
#[derive(Debug, Clone, Default)]
pub(crate) struct Traits {
    /// How it is read, for the user.
    pub note: String,
    pub has_signs: bool,
    /// Whether nothing but their order told the columns apart.
    pub is_guessed: bool,
    /// Whether its ids are bare, and the user has not said that they are meant so.
    pub may_lack_spaces: bool,
    /// Whether it has Neo4j's header, which rules out guessed files beside it.
    pub is_neo4j: bool,
    pub id_spaces: Vec<String>,
    /// The properties that its header names, kept or not.
    pub properties: Vec<NamedProperty>,
}

/// A property that a header names.
#[derive(Debug, Clone)]
pub(crate) struct NamedProperty {
    pub key: String,
    pub origin: Origin,
    /// The cells so far that are not of the type that was guessed. The column counts them as it is read.
    pub misfits: Arc<AtomicU64>,
}

pub(crate) struct Opened {
    /// None for a file with no rows.
    pub source: Option<Box<dyn Source>>,
    pub traits: Traits,
}

impl Opened {
    pub(crate) fn new(source: impl Source + 'static, traits: Traits) -> Self {
        Self { source: Some(Box::new(source)), traits }
    }

    pub(crate) fn empty(note: &str) -> Self {
        Self { source: None, traits: Traits::noted(note) }
    }
}

impl Traits {
    pub(crate) fn noted(note: impl Into<String>) -> Self {
        Self { note: note.into(), ..Self::default() }
    }

    /// The place of a line whose reading the graph may speak against.
    pub(crate) fn doubted(&self, path: &Arc<Path>, line: u64) -> Option<Place> {
        (self.is_guessed || self.may_lack_spaces).then(|| Place {
            path: path.clone(),
            line,
            is_order_guessed: self.is_guessed,
        })
    }
}

/// A format whose records are lines.
pub(crate) trait Syntax: Send + Sync + 'static {
    /// Parses whole lines, the first of which has the number `line`.
    fn parse(&self, text: &[u8], line: u64, sink: &mut dyn Sink) -> Result<()>;
}

/// How many edges a file's head promises, so that a cut download is noticed.
pub(crate) struct Promise {
    pub edges: u64,
    pub is_edge: fn(&[u8]) -> bool,
}

/// The source of any [`Syntax`].
pub(crate) struct Lines<S> {
    text: Text,
    syntax: Arc<S>,
    /// The delimiter, if quoted fields may span lines.
    pub quoting: Option<u8>,
    pub promise: Option<Promise>,
    edges: u64,
}

impl<S: Syntax> Lines<S> {
    pub(crate) fn new(text: Text, syntax: S) -> Self {
        Self { text, syntax: Arc::new(syntax), quoting: None, promise: None, edges: 0 }
    }
}

impl<S: Syntax> Source for Lines<S> {
    fn next_piece(&mut self, progress: Progress) -> Result<Option<Piece>> {
        loop {
            let pending = &self.text.pending;
            let delimiter = self.quoting.filter(|_| !self.text.ended);
            let whole = delimiter.map_or(pending.len(), |delimiter| Rows::whole_records(pending, delimiter));
            if whole > 0 {
                let (text, line) = self.text.take(whole);
                if let Some(Promise { is_edge, .. }) = self.promise {
                    let lines = text.split(|&byte| byte == b'\n');
                    self.edges += lines.filter(|line| is_edge(line.trim_ascii_start())).count() as u64;
                }
                let syntax = self.syntax.clone();
                return Ok(Some(Box::new(move |sink| syntax.parse(&text, line, sink))));
            }
            if self.text.ended {
                let Some(broken) = self.promise.as_ref().filter(|promise| promise.edges != self.edges) else {
                    return Ok(None);
                };
                let cause =
                    format!("its head promises {} edges, but it has {}: is it cut short?", broken.edges, self.edges);
                return Err(Error::file(&self.text.path, cause));
            }
            self.text.fill(progress)?;
        }
    }
}
