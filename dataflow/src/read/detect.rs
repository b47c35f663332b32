//! Works out the layout of delimited text from its first lines.

use std::path::Path;

use super::columns::{Columns, is_header, is_named_header, is_number};
use super::delimited::{LabelFrom, Layout};
use super::rows::{Rows, comment};
use super::{ReadOptions, Signs, neo4j};
use crate::error::{Error, Result};

/// How many rows may stand above a header.
const TITLE_ROWS: usize = 12;
const SAMPLE_ROWS: usize = 4000;

pub(super) struct Detected {
    pub layout: Layout,
    /// The bytes of the title and the header.
    pub skip: usize,
    pub note: String,
}

struct Sample {
    rows: Vec<Vec<String>>,
    /// Each row's line, where it ends, and its fields with the empty ones.
    places: Vec<(u64, usize, usize)>,
}

fn sample(text: &[u8], delimiter: u8, line: u64, most: usize) -> Sample {
    let (mut rows, mut sample) = (Rows::new(text, delimiter, line), Sample { rows: vec![], places: vec![] });
    for _ in 0..most {
        match rows.next() {
            Some(Ok(())) if !rows.is_marked() || is_header(&rows.strings()) => {
                sample.rows.push(rows.strings());
                sample.places.push((rows.line, rows.span.end.min(text.len()), rows.len()));
            }
            Some(_) => {}
            None => break,
        }
    }
    sample
}

/// The delimiter that splits most rows, and most evenly. Blanks count only if no other does.
fn delimiter(text: &[u8]) -> u8 {
    let score = |delimiter: u8| {
        let rows = sample(text, delimiter, 1, 200).rows;
        let widths: Vec<usize> = rows.iter().map(Vec::len).filter(|&width| width > 1).collect();
        let most_alike = widths.iter().map(|width| widths.iter().filter(|other| *other == width).count()).max();
        let headed = rows.iter().take(TITLE_ROWS).any(|row| is_header(row));
        let enough = !widths.is_empty() && 2 * widths.len() >= rows.len();
        (headed || enough).then_some((headed, widths.len(), most_alike, delimiter == b'\t', widths.last() == Some(&3)))
    };
    let scored = b";|,\t".iter().filter_map(|&delimiter| Some((score(delimiter)?, delimiter)));
    scored.max_by_key(|candidate| candidate.0).map_or(b' ', |candidate| candidate.1)
}

/// Whether `text` has a line that is neither blank nor a comment.
pub(super) fn has_content(text: &[u8]) -> bool {
    text.split_inclusive(|&byte| byte == b'\n').any(|line| !line.trim_ascii().is_empty() && comment(line).is_none())
}

/// The row that is a header, if any. Words that come again as ids further down are data.
fn header_row(rows: &[Vec<String>], options: &ReadOptions, offset: usize) -> Option<usize> {
    let reappears = |at: usize| {
        let data = || rows[at + 1..].iter().filter(|row| **row != rows[at]).flatten();
        let known = Columns::named(&rows[at]).is_ok_and(|columns| columns.label.is_some());
        !known
            && [rows[at].get(offset), rows[at].last()]
                .into_iter()
                .flatten()
                .any(|name| data().any(|field| field == name))
    };
    let named = |at: &usize| {
        let is_change = offset == 1 && ["+", "-"].contains(&rows[*at][0].as_str());
        let asked = options.columns.as_ref().is_some_and(|spec| is_named_header(spec, &rows[*at]));
        // Rows above it that are as wide as it is are data, and no title.
        let after_data =
            *at > 0 && rows[..*at].iter().all(|row| row.len() == rows[*at].len() && !row.contains(&String::new()));
        !is_change
            && !after_data
            && (asked || neo4j::is_header(&rows[*at]) || (is_header(&rows[*at]) && !reappears(*at)))
    };
    let words_over_numbers = || {
        let numeric = |column: usize| rows[1..].iter().all(|row| row.get(column).is_some_and(|field| is_number(field)));
        let names = &rows[0];
        let columns = (0..names.len()).filter(|&column| numeric(column)).count();
        offset == 0
            && rows.len() > 2
            && columns >= 2
            && names.len() == rows[1].len()
            && !names.iter().any(|name| is_number(name))
    };
    match options.header {
        Some(false) => None,
        forced => {
            (0..rows.len().min(TITLE_ROWS)).find(named).or((forced.is_some() || words_over_numbers()).then_some(0))
        }
    }
}

/// A header written as the last comment above the data, as SNAP's files have it.
fn commented_header(text: &[u8], delimiter: u8, width: usize) -> Option<Vec<String>> {
    let names = text.split_inclusive(|&byte| byte == b'\n').map_while(comment).last()?;
    sample(names, delimiter, 1, 1).rows.pop().filter(|names| names.len() == width && Columns::named(names).is_ok())
}

pub(super) fn detect(path: &Path, text: &[u8], line: u64, options: &ReadOptions, signs: Signs) -> Result<Detected> {
    // Spreadsheets name the delimiter in a first line of their own.
    let (hint, start) = match text {
        [b's', b'e', b'p', b'=', delimiter, b'\r', b'\n', ..] => (Some(*delimiter), 7),
        [b's', b'e', b'p', b'=', delimiter, b'\n', ..] => (Some(*delimiter), 6),
        _ => (None, 0),
    };
    let (text, line) = (&text[start..], line + u64::from(hint.is_some()));
    let delimiter = options.delimiter.or(hint).unwrap_or_else(|| delimiter(text));
    let Sample { mut rows, mut places } = sample(text, delimiter, line, SAMPLE_ROWS);
    if rows.is_empty() {
        let mut all = Rows::new(text, delimiter, line);
        all.next().transpose().map_err(|cause| Error::line(path, all.line, cause))?;
        (rows, places) = (vec![all.strings()], vec![(all.line, 0, all.len())]);
    }
    let offset = usize::from(signs == Signs::Leading);
    let header_at = header_row(&rows, options, offset);
    let (line, end, fields) = places[header_at.unwrap_or(0)];
    let (first, refuse) = (&rows[header_at.unwrap_or(0)], |cause| Error::line(path, line, cause));
    let skip = start + header_at.map_or(0, |_| end);
    if header_at.is_some() && options.columns.is_none() && neo4j::is_header(first) {
        let (layout, note) = neo4j::layout(path, first, delimiter, signs.or_insert(), options).map_err(refuse)?;
        return Ok(Detected { layout, skip, note });
    }
    if header_at.is_none() && offset == 1 && !first.first().is_some_and(|sign| ["+", "-"].contains(&sign.as_str())) {
        return Err(refuse(super::delimited::NO_SIGN.into()));
    }
    // An empty last field in the first row is a missing value if other rows have one there.
    let width =
        if header_at.is_none() && rows.iter().take(200).any(|row| row.len() == fields) { fields } else { first.len() };
    let header = header_at.map(|_| first.clone()).or_else(|| commented_header(text, delimiter, width));
    let names = header.as_ref().map(|names| names.get(offset..).unwrap_or_default());
    let data = if offset == 0 { &rows[header_at.map_or(0, |at| at + 1)..] } else { &[] };
    let columns = match (&options.columns, names) {
        (Some(spec), _) => Columns::given(spec, names, width.saturating_sub(offset)),
        (None, Some(names)) if is_header(names) => Columns::named(names),
        (None, _) => Columns::by_position(width.saturating_sub(offset), data),
    };
    let columns = columns.map_err(refuse)?;
    let fixed = || LabelFrom::Fixed(options.default_label().into());
    let layout = Layout {
        delimiter,
        width,
        signs,
        src: columns.src + offset,
        label: columns.label.map_or_else(fixed, |column| LabelFrom::Column(column + offset)),
        dst: Some(columns.dst + offset),
        spaces: None,
        header: header.clone().filter(|_| header_at.is_some()).unwrap_or_default(),
    };
    let skipped = header_at.map_or(String::new(), |_| format!("header on line {line}; "));
    Ok(Detected { layout, skip, note: skipped + &columns.describe(names, offset, options.default_label()) })
}
