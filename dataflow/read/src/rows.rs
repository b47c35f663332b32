//! Delimited text to rows of fields.

use std::ops::Range;

use csv_core::{ReadFieldResult, Terminator};
use memchr::{memchr, memchr_iter};

/// No other field of a row with quotes starts at 0.
const QUOTED_EMPTY: Range<usize> = 0..0;

/// Why a quoted field is wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(crate) enum BadQuote {
    #[error("a quote is never closed")]
    Open,
    #[error("text follows a closing quote (a quote inside a quoted field is written twice)")]
    Trailing,
}

/// A cursor over the rows of whole lines. It skips blank rows and plain comments.
pub(crate) struct Rows<'a> {
    text: &'a [u8],
    delimiter: u8,
    /// Where the current row starts, and where the next line does.
    pub span: Range<usize>,
    /// The current row's first line.
    pub line: u64,
    next_line: u64,
    fields: Vec<Range<usize>>,
    /// The fields of a row that has quotes. It is empty for other rows, whose fields are in `text`.
    unquoted: Vec<u8>,
    quotes: Option<Box<csv_core::Reader>>,
}

/// The text of a line that can only be a comment. Whether `#7,a,b` is one depends on its fields.
pub(crate) fn comment(line: &[u8]) -> Option<&[u8]> {
    match line {
        [b'#' | b'%', b' ' | b'\r' | b'\n' | b'#' | b'%', ..] | [b'/', b'/', b' ', ..] => Some(&line[2..]),
        _ => None,
    }
}

/// Whether `text` has a line that is neither blank nor a comment.
pub(crate) fn has_content(text: &[u8]) -> bool {
    text.split_inclusive(|&byte| byte == b'\n').any(|line| !line.trim_ascii().is_empty() && comment(line).is_none())
}

#[inline(always)]
fn trimmed(text: &[u8], Range { mut start, mut end }: Range<usize>) -> Range<usize> {
    while start < end && text[start] <= b' ' {
        start += 1;
    }
    while start < end && text[end - 1] <= b' ' {
        end -= 1;
    }
    start..end
}

impl<'a> Rows<'a> {
    pub(crate) fn new(text: &'a [u8], delimiter: u8, line: u64) -> Self {
        Self {
            text,
            delimiter,
            span: 0..0,
            line,
            next_line: line,
            fields: Vec::new(),
            unquoted: Vec::new(),
            quotes: None,
        }
    }

    /// The length of the whole records at the start of `text`, whose quoted fields may span lines.
    pub(crate) fn whole_records(text: &[u8], delimiter: u8) -> usize {
        let mut rows = Rows::new(text, delimiter, 0);
        let open =
            memchr(b'"', text).and_then(|_| std::iter::from_fn(|| rows.next()).find(|row| *row == Err(BadQuote::Open)));
        if open.is_some() { rows.span.start } else { text.len() }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.fields.len()
    }

    /// The number of fields without the empty ones at the end.
    #[inline]
    pub(crate) fn filled(&self) -> usize {
        self.fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
    }

    #[inline]
    pub(crate) fn field(&self, index: usize) -> &[u8] {
        let source = if self.unquoted.is_empty() { self.text } else { &self.unquoted };
        self.fields.get(index).map_or(&[], |field| &source[field.clone()])
    }

    /// Whether a field is `""`.
    pub(crate) fn is_quoted_empty(&self, index: usize) -> bool {
        self.has_quotes() && self.fields.get(index) == Some(&QUOTED_EMPTY)
    }

    #[inline]
    pub(crate) fn has_quotes(&self) -> bool {
        !self.unquoted.is_empty()
    }

    /// Whether the row starts as a comment might.
    #[inline]
    pub(crate) fn is_marked(&self) -> bool {
        matches!(self.text[self.span.start], b'#' | b'%')
    }

    pub(crate) fn strings(&self) -> Vec<String> {
        (0..self.filled()).map(|index| String::from_utf8_lossy(self.field(index)).into_owned()).collect()
    }

    /// Moves to the next row. After an error it goes on with the following line.
    #[inline]
    pub(crate) fn next(&mut self) -> Option<Result<(), BadQuote>> {
        loop {
            let start = self.span.end;
            let rest = self.text.get(start..).filter(|rest| !rest.is_empty())?;
            (self.line, self.next_line) = (self.next_line, self.next_line + 1);
            self.fields.clear();
            self.unquoted.clear();
            let split = if comment(rest).is_some() { Ok(None) } else { self.split(start).map(Some) };
            let line_end = || memchr(b'\n', rest).map_or(self.text.len(), |at| start + at + 1);
            self.span = start..split.ok().flatten().unwrap_or_else(line_end);
            if split.is_err() || self.filled() > 0 {
                return Some(split.map(drop));
            }
        }
    }

    /// Finds the fields of the row at `start`, and its end.
    #[inline(always)]
    fn split(&mut self, start: usize) -> Result<usize, BadQuote> {
        let mut at = start;
        loop {
            let end = self.field_end(at);
            let field = trimmed(self.text, at..end);
            if !field.is_empty() && self.text[field.start] == b'"' {
                return self.split_quoted(start);
            }
            if !field.is_empty() || self.delimiter != b' ' {
                self.fields.push(field);
            }
            at = end + 1;
            if self.text.get(end).is_none_or(|&byte| byte == b'\n') {
                return Ok(at);
            }
        }
    }

    /// The next delimiter or line end, found eight bytes at a time because most fields are short.
    #[inline(always)]
    fn field_end(&self, mut at: usize) -> usize {
        const ONES: u64 = u64::MAX / 255;
        let stops = [self.delimiter, b'\n', if self.delimiter == b' ' { b'\t' } else { b'\n' }];
        while let Some(bytes) = self.text[at..].first_chunk() {
            let differences = stops.map(|stop| u64::from_le_bytes(*bytes) ^ (ONES * u64::from(stop)));
            let zeros =
                differences.iter().fold(0, |zeros, word| zeros | (word.wrapping_sub(ONES) & !word)) & (ONES << 7);
            if zeros != 0 {
                return at + zeros.trailing_zeros() as usize / 8;
            }
            at += 8;
        }
        self.text[at..].iter().position(|byte| stops.contains(byte)).map_or(self.text.len(), |found| at + found)
    }

    fn split_quoted(&mut self, start: usize) -> Result<usize, BadQuote> {
        self.fields.clear();
        // A first byte that no field uses marks the row as quoted.
        self.unquoted.push(0);
        let mut at = start;
        loop {
            let (mut end, first) = (self.field_end(at), self.unquoted.len());
            let field = &self.text[trimmed(self.text, at..end)];
            if field.starts_with(b"\"") {
                end = self.unquote(trimmed(self.text, at..end).start)?;
            } else {
                self.unquoted.extend_from_slice(field);
            }
            if !field.is_empty() || self.delimiter != b' ' {
                let is_quoted_empty = !field.is_empty() && first == self.unquoted.len();
                self.fields.push(if is_quoted_empty { QUOTED_EMPTY } else { first..self.unquoted.len() });
            }
            at = end + 1;
            if self.text.get(end).is_none_or(|&byte| byte == b'\n') {
                self.next_line += memchr_iter(b'\n', &self.text[start..end]).count() as u64;
                return Ok(at);
            }
        }
    }

    /// Appends the content of the quoted field at `start`, and gives the place of its delimiter.
    fn unquote(&mut self, start: usize) -> Result<usize, BadQuote> {
        let mut builder = csv_core::ReaderBuilder::new();
        builder.delimiter(self.delimiter).terminator(Terminator::Any(b'\n'));
        let reader = self.quotes.get_or_insert_with(|| Box::new(builder.build()));
        reader.reset();
        let (mut at, first, mut buffer) = (start, self.unquoted.len(), [0; 128]);
        loop {
            let (result, read, written) = reader.read_field(&self.text[at..], &mut buffer);
            self.unquoted.extend_from_slice(&buffer[..written]);
            at += read;
            match result {
                ReadFieldResult::OutputFull if at < self.text.len() => {}
                ReadFieldResult::Field { .. } => break,
                _ => return Err(BadQuote::Open),
            }
        }
        // The csv reader takes whatever follows the closing quote as more of the field.
        let raw = &self.text[start..at - 1];
        let quoted = raw.trim_ascii_end();
        self.unquoted.truncate(self.unquoted.len() - (raw.len() - quoted.len()));
        let content = &self.unquoted[first..];
        let exact = quoted.ends_with(b"\"") && quoted.len() == content.len() + 2 + memchr_iter(b'"', content).count();
        if exact { Ok(at - 1) } else { Err(BadQuote::Trailing) }
    }
}

/// The fields of one line, unless its quotes are wrong.
pub fn split_row(line: &str, delimiter: u8) -> Option<Vec<String>> {
    let line = format!("{line}\n");
    let mut rows = Rows::new(line.as_bytes(), delimiter, 1);
    rows.next()?.ok().map(|()| rows.strings())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(text: &str, delimiter: u8) -> Vec<(u64, Result<String, BadQuote>)> {
        let mut rows = Rows::new(text.as_bytes(), delimiter, 1);
        std::iter::from_fn(|| rows.next().map(|row| (rows.line, row.map(|()| rows.strings().join("|"))))).collect()
    }

    #[test]
    fn quotes_keep_their_content_and_lines_are_counted() {
        let text = "a, \" b,\"\"c\" ,d\r\n\n# \"note\n\"x\ny\",5\"\n\"p\"q,r\n\"open,z\n";
        let ok = |row: &str| Ok(row.to_string());
        let wanted =
            [(1, ok("a| b,\"c|d")), (4, ok("x\ny|5\"")), (6, Err(BadQuote::Trailing)), (7, Err(BadQuote::Open))];
        assert_eq!(split(text, b','), wanted);
        assert_eq!(split("  a \t b   \"c d\" \n", b' '), [(1, ok("a|b|c d"))]);
    }
}
