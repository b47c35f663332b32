//! Bytes to blocks of whole UTF-8 lines: encodings and line ends.

use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use memchr::{memchr, memchr_iter, memrchr};

use crate::compression::{self, Stream, decompress, peek};
use crate::rows::Rows;
use cegstat_base::{Error, Result};
use cegstat_base::{Event, Progress};

const BLOCK: usize = 1 << 18;
/// The longest line or quoted record, in bytes.
const LONGEST: usize = 1 << 24;

fn count_lines(text: &[u8]) -> u64 {
    memchr_iter(b'\n', text).count() as u64
}

/// Makes a line feed of each carriage return that ends a line alone. Those at the very end wait for what follows.
fn end_lines_at_returns(bytes: &mut [u8]) {
    let mut at = 0;
    while let Some(start) = memchr(b'\r', &bytes[at..]).map(|found| at + found) {
        at = start + bytes[start..].iter().take_while(|&&byte| byte == b'\r').count();
        if bytes.get(at).is_some_and(|&next| next != b'\n') {
            bytes[start..at].fill(b'\n');
        }
    }
}

pub(crate) struct Text {
    pub path: Arc<Path>,
    stream: Stream,
    /// Whether to hand on lines as they come, rather than wait for a full block.
    eager: bool,
    /// The start of a line whose end has not been read.
    partial: Vec<u8>,
    /// Whole lines that have not been handed on.
    pub pending: Vec<u8>,
    /// The number of the first pending line.
    pub line: u64,
    pub ended: bool,
    /// Whether the stream was transcoded, so that it marks bad bytes by replacement characters.
    transcoded: bool,
    /// The first line with more than ASCII, and whether it was UTF-8.
    first_accent: Option<(u64, bool)>,
    /// Whether the user or a byte-order mark has ruled out Windows-1252.
    declared: bool,
    /// The first line with a zero byte, which only RDF may have.
    first_zero: Option<u64>,
    refuses_zeros: bool,
}

impl Text {
    /// A plain or packed file that holds nothing but text.
    pub(crate) fn open(path: &Path, encoding: Option<&str>) -> Result<Self> {
        let (name, stream) = compression::open(path)?;
        let (stream, _) = decompress(stream).map_err(Error::io(&name))?;
        Ok(Self { refuses_zeros: true, ..Self::new(name, stream, encoding, false)? })
    }

    pub(crate) fn new(path: Arc<Path>, stream: Stream, encoding: Option<&str>, eager: bool) -> Result<Self> {
        let (head, mut stream) = peek(stream, 4).map_err(Error::io(&path))?;
        let named = encoding.map(|name| {
            Encoding::for_label_no_replacement(name.as_bytes())
                .ok_or(Error::Refused(format!("unknown encoding {name:?}")))
        });
        let unmarked = match head[..] {
            [1..=255, 0, _, 0] => Some(UTF_16LE),
            [0, 1..=255, 0, _] => Some(UTF_16BE),
            _ => None,
        };
        let encoding = Encoding::for_bom(&head).map(|marked| marked.0).or(named.transpose()?).or(unmarked);
        let transcoded = encoding.is_some_and(|encoding| encoding != UTF_8);
        if transcoded {
            stream = Box::new(DecodeReaderBytesBuilder::new().encoding(encoding).build(stream));
        }
        Ok(Self {
            path,
            stream,
            eager,
            partial: Vec::new(),
            pending: Vec::new(),
            line: 1,
            ended: false,
            transcoded,
            first_accent: None,
            declared: encoding.is_some(),
            first_zero: None,
            refuses_zeros: false,
        })
    }

    /// Makes every zero byte an error, also one that has been read.
    pub(crate) fn refuse_zeros(&mut self) -> Result<()> {
        self.refuses_zeros = true;
        self.first_zero
            .map_or(Ok(()), |line| Err(Error::line(&self.path, line, "a zero byte: this is not a text file")))
    }

    /// An error at the line that follows the pending ones.
    fn error_after(&self, cause: impl ToString) -> Error {
        Error::line(&self.path, self.line + count_lines(&self.pending), cause)
    }

    fn read(&mut self, bytes: &mut Vec<u8>) -> io::Result<usize> {
        if !self.eager {
            bytes.reserve(BLOCK);
            return self.stream.by_ref().take(BLOCK as u64).read_to_end(bytes);
        }
        let mut buffer = [0; 1 << 16];
        loop {
            match self.stream.read(&mut buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                read => return read.inspect(|&length| bytes.extend_from_slice(&buffer[..length])),
            }
        }
    }

    /// Adds at least one line to the pending ones, unless the text has ended.
    pub(crate) fn fill(&mut self, progress: Progress) -> Result<()> {
        if self.pending.len() > LONGEST {
            return Err(Error::line(&self.path, self.line, "a record is longer than 16 MiB: is a quote left open?"));
        }
        let mut bytes = std::mem::take(&mut self.partial);
        let end = loop {
            let before = bytes.len();
            self.ended = self.ended || self.read(&mut bytes).map_err(Error::io(&self.path))? == 0;
            end_lines_at_returns(&mut bytes);
            if let Some(at) = memchr(0, &bytes[before..]) {
                self.first_zero
                    .get_or_insert(self.line + count_lines(&self.pending) + count_lines(&bytes[..before + at]));
                if self.refuses_zeros || str::from_utf8(&bytes).is_err_and(|error| error.error_len().is_some()) {
                    self.refuse_zeros()?;
                }
            }
            if self.ended && !bytes.is_empty() && !bytes.ends_with(b"\n") {
                bytes.push(b'\n');
            }
            match memrchr(b'\n', &bytes) {
                Some(at) => break at + 1,
                None if self.ended => break 0,
                None if bytes.len() > LONGEST => return Err(self.error_after("the line is longer than 16 MiB")),
                None => {}
            }
        };
        self.partial = bytes.split_off(end);
        if !bytes.is_ascii() {
            bytes = self.decode(&bytes, progress)?;
        }
        if self.pending.is_empty() {
            self.pending = bytes
        } else {
            self.pending.extend(bytes)
        }
        Ok(())
    }

    fn decode(&mut self, bytes: &[u8], progress: Progress) -> Result<Vec<u8>> {
        let mut decoded = Vec::with_capacity(bytes.len());
        for (line, number) in bytes.split_inclusive(|&byte| byte == b'\n').zip(self.line + count_lines(&self.pending)..)
        {
            // Files that were joined end to end have a mark at the start of each.
            let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
            let utf8 = str::from_utf8(line).ok();
            if utf8.map_or(self.declared, |line| self.transcoded && line.contains('\u{fffd}')) {
                return Err(Error::line(&self.path, number, "bytes that are not valid in the file's encoding"));
            }
            if !line.is_ascii() {
                let (first, was_utf8) = *self.first_accent.get_or_insert((number, utf8.is_some()));
                if was_utf8 != utf8.is_some() {
                    let cause = format!("UTF-8 and another encoding are mixed (compare line {first}): give --encoding");
                    return Err(Error::line(&self.path, number, cause));
                }
                if first == number && !was_utf8 {
                    let place = format!("{}, line {number}", self.path.display());
                    progress(Event::Note(&format!(
                        "{place}: not UTF-8, so read as Windows-1252; --encoding names another"
                    )));
                }
            }
            let line = utf8.map_or_else(|| WINDOWS_1252.decode_without_bom_handling(line).0, Into::into);
            decoded.extend_from_slice(line.as_bytes());
        }
        Ok(decoded)
    }

    /// Hands on the first row of blank-separated words, if it is `wanted`, and the comments above it.
    pub(crate) fn take_first_row(&mut self, wanted: impl Fn(&Rows) -> bool) -> Option<Vec<String>> {
        let mut rows = Rows::new(&self.pending, b' ', self.line);
        while rows.next()?.is_err() || rows.is_marked() {}
        let words = wanted(&rows).then(|| rows.strings())?;
        self.take(rows.span.end);
        Some(words)
    }

    /// Hands on the first `length` pending bytes, with the number of their first line.
    pub(crate) fn take(&mut self, length: usize) -> (Vec<u8>, u64) {
        let rest = self.pending.split_off(length);
        let (taken, line) = (std::mem::replace(&mut self.pending, rest), self.line);
        self.line += count_lines(&taken);
        (taken, line)
    }
}

/// The whole of a small text file, or of standard input for `-`, in any of the encodings of edge files.
pub fn read_text(path: &Path, progress: Progress) -> Result<String> {
    let mut text = Text::open(path, None)?;
    let mut bytes = Vec::new();
    while !text.ended {
        text.fill(progress)?;
        bytes.extend(text.take(text.pending.len()).0);
    }
    String::from_utf8(bytes).map_err(|cause| Error::file(&text.path, cause))
}
