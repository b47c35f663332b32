//! One input: its format is detected, and it is cut into pieces that can be parsed side by side.

use std::fs::File;
use std::io::Seek;
use std::path::Path;
use std::sync::Arc;

use super::delimited::Layout;
use super::detect::{detect, has_content};
use super::parquet::Parquet;
use super::rdf::Turtle;
use super::rows::Rows;
use super::text::{Stream, Text, decompress, peek};
use super::{Change, Emit, Format, ReadOptions, Signs, gcare, rdf};
use crate::error::{Error, Result};
use crate::progress::{Event, Progress};

/// A format whose records are lines.
#[derive(Debug)]
pub(super) enum Syntax {
    Rows(Layout),
    NTriples { file: usize, signs: Signs },
    GCare { insert: bool },
}

pub(super) enum Piece {
    Lines { syntax: Arc<Syntax>, text: Vec<u8>, line: u64 },
    Parsed(Vec<Change>),
}

impl Piece {
    /// Emits the records, and gives the first line that looked like a comment but was data.
    pub(super) fn parse(&self, emit: &mut impl Emit) -> Result<Option<u64>> {
        match self {
            Self::Parsed(changes) => changes.iter().try_for_each(|change| emit(Ok(change.record())))?,
            Self::Lines { syntax, text, line } => match &**syntax {
                Syntax::Rows(layout) => return layout.parse(text, *line, emit),
                Syntax::NTriples { file, signs } => rdf::parse_ntriples(text, *line, *file, *signs, emit)?,
                Syntax::GCare { insert } => gcare::parse(text, *line, *insert, emit)?,
            },
        }
        Ok(None)
    }
}

enum Body {
    Lines(Text, Arc<Syntax>),
    Turtle(Text, Box<Turtle>),
    Parquet(Box<Parquet>),
    Empty,
}

pub(super) struct Source {
    pub path: Arc<Path>,
    body: Body,
    /// Whether a line must be handed on as soon as it is whole, so that no record can span lines.
    eager: bool,
}

/// How to open a source.
#[derive(Clone, Copy)]
pub(super) struct Opening<'a> {
    pub options: &'a ReadOptions,
    pub signs: Signs,
    /// The input's number.
    pub file: usize,
    pub eager: bool,
}

fn sniff(path: &Path, text: &[u8]) -> Result<Format> {
    let name = path.to_string_lossy().to_ascii_lowercase();
    let extension = name.trim_end_matches(".gz").trim_end_matches(".zst").rsplit('.').next().unwrap_or_default();
    let lines = text.split(|&byte| byte == b'\n').map(|line| String::from_utf8_lossy(line.trim_ascii()));
    let lines: Vec<_> = lines.filter(|line| !line.is_empty() && !line.starts_with('#')).take(20).collect();
    let first = lines.first().map_or(String::new(), |line| line.to_ascii_lowercase());
    let is_iri =
        |text: &str| text.trim_start_matches(['+', '-', ' ', '\t', ',']).starts_with('<') || text.starts_with("_:");
    let is_triple = |line: &str| is_iri(line) && line.ends_with('.');
    let declares =
        ["@prefix ", "@base ", "prefix ", "base "].iter().any(|word| first.starts_with(word)) && first.contains('<');
    Ok(match extension {
        _ if ["<?xml", "<!doctype", "<html", "<graphml", "{\"", "[{"].iter().any(|start| first.starts_with(start)) => {
            return Err(Error::file(path, "XML, HTML and JSON are not read: give delimited text, RDF or Parquet"));
        }
        "nt" | "ntriples" => Format::NTriples,
        "ttl" | "turtle" => Format::Turtle,
        _ if declares => Format::Turtle,
        _ if is_triple(&first) => Format::NTriples,
        _ if is_iri(&first) && lines.iter().any(|line| line.ends_with(" .") || line.ends_with(" ;")) => Format::Turtle,
        _ if first.split_whitespace().take(2).eq(["t", "#"]) => Format::GCare,
        _ => Format::Delimited,
    })
}

impl Source {
    /// The source, and a note of how it is read.
    pub(super) fn open(
        path: Arc<Path>,
        stream: Stream,
        opening: Opening,
        progress: Progress,
    ) -> Result<(Self, String)> {
        let Opening { options, signs, file, eager } = opening;
        let (stream, compressed) = decompress(stream).map_err(Error::io(&path))?;
        let (magic, mut stream) = peek(stream, 4).map_err(Error::io(&path))?;
        let mut head = Vec::new();
        if magic == b"PAR1" {
            (head, stream) = peek(stream, 5).map_err(Error::io(&path))?;
        }
        // A table's first page follows the magic string, where text would go on with a letter or a delimiter.
        let is_parquet = head.get(4).is_some_and(|byte| *byte < b' ' && !byte.is_ascii_whitespace());
        if options.format.map_or(is_parquet, |format| format == Format::Parquet) {
            let table = if !compressed && path.is_file() { File::open(&path) } else { seekable(stream) };
            let (table, note) = Parquet::open(path.clone(), table.map_err(Error::io(&path))?, options, signs)?;
            return Ok((Self { path, body: Body::Parquet(Box::new(table)), eager }, format!("Parquet; {note}")));
        }
        let mut text = Text::new(path.clone(), stream, options.encoding.as_deref(), eager)?;
        while !has_content(&text.pending) {
            if text.ended {
                return Ok((Self { path, body: Body::Empty, eager }, "empty".into()));
            }
            text.take(text.pending.len());
            text.fill(progress)?;
        }
        let insert = signs.or_insert() == Signs::All(true);
        let (body, note) = match options.format.map_or_else(|| sniff(&path, &text.pending), Ok)? {
            Format::NTriples => (Body::Lines(text, Arc::new(Syntax::NTriples { file, signs })), "N-Triples".into()),
            Format::Turtle => (Body::Turtle(text, Box::new(Turtle::new(file, insert))), "Turtle".into()),
            Format::GCare => (Body::Lines(text, Arc::new(Syntax::GCare { insert })), "G-CARE graph".into()),
            Format::Delimited | Format::Parquet => {
                let detected = detect(&path, &text.pending, text.line, options, signs)?;
                text.take(detected.skip);
                (Body::Lines(text, Arc::new(Syntax::Rows(detected.layout))), detected.note)
            }
        };
        let source = Self { path, body, eager };
        let signed = matches!(&source.body, Body::Lines(_, syntax) if matches!(**syntax, Syntax::NTriples { .. }))
            || source.layout().is_some_and(|layout| layout.signs == signs);
        if signs == Signs::Leading && !signed {
            progress(Event::Note(&format!("{}: this format has no signs, so all is inserted", source.path.display())));
        }
        Ok((source, note))
    }

    pub(super) fn layout(&self) -> Option<&Layout> {
        let Body::Lines(_, syntax) = &self.body else { return None };
        if let Syntax::Rows(layout) = &**syntax { Some(layout) } else { None }
    }

    pub(super) fn next_piece(&mut self, progress: Progress) -> Result<Option<Piece>> {
        let quoting = self.layout().map(|layout| layout.delimiter).filter(|_| !self.eager);
        match &mut self.body {
            Body::Empty => Ok(None),
            Body::Parquet(table) => Ok(Some(table.next_rows()?).filter(|rows| !rows.is_empty()).map(Piece::Parsed)),
            Body::Turtle(text, parser) => {
                if text.pending.is_empty() {
                    text.fill(progress)?;
                }
                let (lines, ended) = (text.take(text.pending.len()).0, text.ended);
                let changes = parser.feed(&self.path, &lines, ended)?;
                if ended {
                    self.body = Body::Empty;
                }
                Ok(Some(Piece::Parsed(changes)))
            }
            Body::Lines(text, syntax) => loop {
                let delimiter = quoting.filter(|_| !text.ended);
                let whole =
                    delimiter.map_or(text.pending.len(), |delimiter| Rows::whole_records(&text.pending, delimiter));
                if whole > 0 {
                    let (text, line) = text.take(whole);
                    return Ok(Some(Piece::Lines { syntax: syntax.clone(), text, line }));
                } else if text.ended {
                    return Ok(None);
                }
                text.fill(progress)?;
            },
        }
    }
}

fn seekable(mut stream: Stream) -> std::io::Result<File> {
    let mut file = tempfile::tempfile()?;
    std::io::copy(&mut stream, &mut file)?;
    file.rewind().map(|()| file)
}
