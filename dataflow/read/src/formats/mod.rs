//! The formats. Each is one file, and one entry of [`FORMATS`].

mod delimited;
mod gcare;
mod konect;
mod matrix_market;
mod ntriples;
mod pairs;
mod parquet;
mod rdf;
mod subgraph;
mod turtle;

use cegstat_base::{Error, Event, Result};

use crate::compression::{Stream, decompress, peek};
use crate::input::extension;
use crate::rows::has_content;
use crate::source::{FileFormat, Opened, Opening, Probe, Reading};
use crate::text::Text;

/// The first that recognises a file reads it. Delimited text takes what is left.
const FORMATS: [FileFormat; 8] = [
    parquet::FORMAT,
    turtle::FORMAT,
    ntriples::FORMAT,
    matrix_market::FORMAT,
    konect::FORMAT,
    gcare::FORMAT,
    subgraph::FORMAT,
    delimited::FORMAT,
];

/// How formats start that would be misread as delimited text.
const FOREIGN: [&str; 16] = [
    "<?xml",
    "<!doctype",
    "<html",
    "<graphml",
    "<gexf",
    "<rdf:rdf",
    "{\"",
    "[{",
    "graph [",
    "creator \"",
    "*vertices ",
    "digraph {",
    "strict digraph",
    "graph {",
    "p sp ",
    "p edge ",
];

pub(crate) fn has_extension(extension: &str) -> bool {
    FORMATS.iter().any(|format| format.extensions.contains(&extension))
}

pub(crate) fn open(stream: Stream, opening: &Opening) -> Result<Opened> {
    let opened = recognise(stream, opening)?;
    if opening.wants_signs() && !opened.traits.has_signs && opened.source.is_some() {
        let note = format!("{}: this file has no signs, so all is inserted", opening.path.display());
        (opening.progress)(Event::Note(&note));
    }
    Ok(opened)
}

fn recognise(stream: Stream, opening: &Opening) -> Result<Opened> {
    let failed = Error::io(&opening.path);
    let given = opening.options.format;
    let (stream, was_packed) = decompress(stream).map_err(&failed)?;
    let (start, mut stream) = peek(stream, 4).map_err(&failed)?;
    for FileFormat { format, reading, .. } in &FORMATS {
        let Reading::Binary { magic, open } = reading else { continue };
        let mut is_marked = start == *magic;
        if is_marked {
            // Text that starts with the same letters goes on with another letter or a delimiter.
            let longer;
            (longer, stream) = peek(stream, 5).map_err(&failed)?;
            is_marked = longer.get(4).is_some_and(|byte| *byte < b' ' && !byte.is_ascii_whitespace());
        }
        if given.map_or(is_marked, |given| given == *format) {
            return open(stream, !was_packed && opening.path.is_file(), opening);
        }
    }

    let mut text = Text::new(opening.path.clone(), stream, opening.options.encoding.as_deref(), opening.eager)?;
    while !has_content(&text.pending) {
        if text.ended {
            return text.refuse_zeros().map(|()| Opened::empty("empty"));
        }
        // The first comments may name the format or the columns, so only a flood of them is dropped.
        if text.pending.len() > 1 << 20 {
            text.take(text.pending.len());
        }
        text.fill(opening.progress)?;
    }
    let head = String::from_utf8_lossy(&text.pending).into_owned();
    let lines = head.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let lines: Vec<&str> = lines.take(200).collect();
    let probe = Probe { extension: &extension(&opening.path), lines: &lines };
    let first = probe.first().to_lowercase();
    if given.is_none()
        && (FOREIGN.iter().any(|start| first.starts_with(start)) || ["{", "[", "graph"].contains(&&*first))
    {
        let cause = "XML, HTML, JSON, GML, DOT, Pajek and DIMACS are not read: give delimited text, RDF or Parquet";
        return Err(Error::file(&opening.path, cause));
    }
    for FileFormat { format, reading, .. } in &FORMATS {
        if let Reading::Text { recognise, open } = reading
            && given.map_or_else(|| recognise(&probe), |given| given == *format)
        {
            return open(text, opening);
        }
    }
    Err(Error::file(&opening.path, "no format reads this file"))
}
