//! Works out the delimiter, the header and the columns of delimited text from its first lines.

use cegstat_base::{Error, Result};

use super::dialects::is_typed_header;
use super::head::{Column, Head};
use super::header::{self, TITLE_ROWS, is_known_header};
use super::names::has_ends;
use crate::rows::{Rows, comment, split_row};
use crate::source::Opening;

const SAMPLE_ROWS: usize = 4000;
const DELIMITERS: [u8; 4] = *b";|,\t";

pub(crate) struct Layout {
    pub head: Head,
    /// The fields of the header's line, if the text has one.
    pub header: Vec<String>,
    /// The bytes of the title and the header.
    pub skip: usize,
    /// The line of the header, or else of the first row.
    pub line: u64,
    pub note: String,
}

/// Where a row stands.
#[derive(Clone, Copy)]
struct Span {
    line: u64,
    end: usize,
    /// Its fields, with the empty ones at its end.
    fields: usize,
}

#[derive(Default)]
struct Sample {
    rows: Vec<Vec<String>>,
    spans: Vec<Span>,
}

impl Sample {
    fn new(text: &[u8], delimiter: u8, line: u64, most: usize) -> Self {
        let mut rows = Rows::new(text, delimiter, line);
        let mut sample = Self::default();
        for _ in 0..most {
            match rows.next() {
                Some(Ok(())) if !rows.is_marked() || has_ends(&rows.strings()) => {
                    sample.push(&rows, rows.span.end.min(text.len()))
                }
                Some(_) => {}
                None => break,
            }
        }
        sample
    }

    fn push(&mut self, row: &Rows, end: usize) {
        self.rows.push(row.strings());
        self.spans.push(Span { line: row.line, end, fields: row.len() });
    }
}

/// The delimiter that splits most rows, and most evenly. Blanks count only if no other does.
fn delimiter(text: &[u8]) -> u8 {
    let score = |delimiter: u8| {
        let rows: Vec<_> = Sample::new(text, delimiter, 1, 200).rows.into_iter().map(join_options).collect();
        let widths: Vec<usize> = rows.iter().map(Vec::len).filter(|&width| width > 1).collect();
        let most_alike = widths.iter().map(|width| widths.iter().filter(|other| *other == width).count()).max();
        let headed = rows.iter().take(TITLE_ROWS).any(|row| row.len() > 1 && is_known_header(row));
        let enough = !widths.is_empty() && 2 * widths.len() >= rows.len();
        (headed || enough).then_some((headed, widths.len(), most_alike, delimiter == b'\t', widths.last() == Some(&3)))
    };
    let scored = DELIMITERS.into_iter().filter_map(|delimiter| Some((score(delimiter)?, delimiter)));
    let best = scored.max_by_key(|candidate| candidate.0).map(|candidate| candidate.1);
    let first = Sample::new(text, b',', 1, 1).rows.pop().map(join_options);
    let is_one_column = first.is_some_and(|names| names.len() == 1 && is_known_header(&names));
    best.unwrap_or(if is_one_column { b',' } else { b' ' })
}

/// Joins the pieces of a name that has commas between braces, as in `id:ID{label:A, id-type:long}`.
pub(super) fn join_options(pieces: Vec<String>) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for piece in pieces {
        match names.last_mut() {
            Some(name) if name.contains(':') && name.contains('{') && !name.contains('}') => name.extend([",", &piece]),
            _ => names.push(piece),
        }
    }
    names
}

/// The names in a line that may be a header.
pub(super) fn split_header(line: &str) -> Vec<String> {
    split_row(line, delimiter(format!("{line}\n").as_bytes())).map(join_options).unwrap_or_default()
}

/// A header written as a comment above the data, as SNAP's files have it.
fn commented_header(text: &[u8], width: usize) -> Option<Vec<String>> {
    let comments = text.split_inclusive(|&byte| byte == b'\n').map_while(comment);
    let rows = comments.map(|line| split_header(String::from_utf8_lossy(line).trim()));
    rows.filter(|names| names.len() == width && has_ends(names)).last()
}

/// Spreadsheets name the delimiter in a first line of their own. Gives it, and the line's length.
fn delimiter_line(text: &[u8]) -> Option<(u8, usize)> {
    match text.strip_prefix(b"sep=")? {
        [delimiter, b'\r', b'\n', ..] => Some((*delimiter, 7)),
        [delimiter, b'\n', ..] => Some((*delimiter, 6)),
        _ => None,
    }
}

/// A field, if it says something about its column. Those of `set,ann,age,42` are no source, label and target.
/// `plain_width` is that of a plain list of edges, if it is one.
fn sampled<'a>(row: &'a [String], at: usize, plain_width: Option<usize>, opening: &Opening) -> Option<&'a String> {
    let is_set = |at: usize| row.get(at).is_some_and(|field| field.eq_ignore_ascii_case("set"));
    let has_set_sign = opening.wants_signs() && plain_width == Some(4) && (is_set(0) || is_set(3)) && !is_set(at);
    let sets_a_vertex = has_set_sign || (opening.options.set && plain_width == Some(3));
    row.get(at).filter(|field| !field.is_empty() && !sets_a_vertex)
}

pub(crate) fn detect(text: &[u8], line: u64, opening: &Opening) -> Result<Layout> {
    let Opening { path, options, survey, file, .. } = opening;
    let hint = delimiter_line(text);
    let start = hint.map_or(0, |(_, length)| length);
    let text = &text[start..];
    let line = line + u64::from(hint.is_some());
    let apart = survey.header_of(*file, |line| is_known_header(&split_header(line)));
    let detected =
        || apart.map_or_else(|| delimiter(text), |(_, header)| delimiter(&[header.as_bytes(), b"\n", text].concat()));
    let delimiter = options.delimiter.or(hint.map(|(delimiter, _)| delimiter)).unwrap_or_else(detected);
    let mut sample = Sample::new(text, delimiter, line, SAMPLE_ROWS);
    if sample.rows.is_empty() {
        let mut rows = Rows::new(text, delimiter, line);
        rows.next().transpose().map_err(|cause| Error::line(path, rows.line, cause))?;
        sample.push(&rows, 0);
    }
    let Sample { rows, spans } = sample;
    let apart = apart.filter(|_| !is_known_header(&rows[0]));
    let header_at = match apart {
        Some(_) => None,
        None => header::find(&rows, options).map_err(|cause| Error::line(path, spans[0].line, cause))?,
    };
    let first = spans[header_at.unwrap_or(0)];
    // An empty last field in the first row is a missing value if other rows have one there.
    let width = if rows.iter().take(200).any(|row| row.len() == first.fields) { first.fields } else { rows[0].len() };
    let (names, note) = match (header_at, apart) {
        (Some(at), _) => (Some(rows[at].clone()), format!("header on line {}; ", first.line)),
        (_, Some((input, header))) => (split_row(header, delimiter), format!("header in {}; ", input.path.display())),
        _ => (commented_header(text, width), String::new()),
    };
    let names = names.map(join_options);
    let width = names.as_ref().map_or(width, Vec::len);
    let data = &rows[header_at.map_or(0, |at| at + 1)..];
    let is_plain = names.as_ref().is_none_or(|names| has_ends(names) && !is_typed_header(names));
    let plain_width = is_plain.then_some(width);
    let column = |at: usize| Column {
        at,
        name: names.as_ref().map_or(String::new(), |names| names[at].clone()),
        values: data.iter().filter_map(|row| sampled(row, at, plain_width, opening)).cloned().collect(),
        is_measure: false,
        kind: None,
    };
    let head = Head {
        columns: (0..width).map(column).collect(),
        width,
        has_names: names.is_some(),
        delimiter: Some(delimiter),
    };
    let header = header_at.map_or(Vec::new(), |at| rows[at].clone());
    Ok(Layout { head, header, skip: start + header_at.map_or(0, |_| first.end), line: first.line, note })
}
