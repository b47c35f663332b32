//! N-Triples and Turtle.
//!
//! An IRI's name is its text without the angle brackets, and a literal's is its N-Triples form.

use std::borrow::Cow;
use std::path::Path;

use foldhash::HashMap;
use oxrdf::{Term, Triple};
use oxttl::turtle::LowLevelTurtleParser;
use oxttl::{NTriplesParser, TurtleParser};

use super::{Change, Emit, Record, Signs};
use crate::error::{Error, Result};

/// Blank nodes are local to their file, so those of every file but the first get its number.
fn name(term: &Term, file: usize) -> Cow<'_, str> {
    match term {
        Term::NamedNode(iri) => iri.as_str().into(),
        Term::BlankNode(node) if file > 0 => format!("{node}/{file}").into(),
        other => other.to_string().into(),
    }
}

pub(super) fn parse_ntriples(text: &[u8], line: u64, file: usize, signs: Signs, emit: &mut impl Emit) -> Result<()> {
    for (text, line) in text.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii).zip(line..) {
        let (insert, text) = match (signs, text) {
            (_, [] | [b'#', ..]) => continue,
            (Signs::All(insert), _) => (insert, text),
            (Signs::Leading, [sign @ (b'+' | b'-'), rest @ ..]) => {
                (*sign == b'+', rest.strip_prefix(b",").unwrap_or(rest))
            }
            (Signs::Leading, _) => {
                emit(Err((line, super::delimited::NO_SIGN.into())))?;
                continue;
            }
        };
        // Real dumps are full of IRIs that are not quite valid, and still name one thing each.
        match NTriplesParser::new().lenient().for_slice(text).collect::<Result<Vec<_>, _>>().as_deref() {
            Ok([Triple { subject, predicate, object }]) => {
                let subject = Term::from(subject.clone());
                let (src, dst) = (name(&subject, file), name(object, file));
                emit(Ok(Record::edge(insert, src.as_bytes(), predicate.as_str().as_bytes(), dst.as_bytes())))?;
            }
            Ok(_) => emit(Err((line, "expected one triple".into())))?,
            Err(error) => emit(Err((line, error.message().into())))?,
        }
    }
    Ok(())
}

pub(super) struct Turtle {
    parser: LowLevelTurtleParser,
    file: usize,
    insert: bool,
    /// The parser names anonymous nodes at random. Here they are numbered as they appear.
    anonymous: HashMap<u128, usize>,
}

impl Turtle {
    pub(super) fn new(file: usize, insert: bool) -> Self {
        Self { parser: TurtleParser::new().lenient().low_level(), file, insert, anonymous: HashMap::default() }
    }

    fn name(&mut self, term: &Term) -> String {
        let next = self.anonymous.len();
        match term {
            Term::BlankNode(node) if node.as_ref().unique_id().is_some_and(|id| id >> 80 != 0) => {
                format!(
                    "_:[{}]/{}",
                    self.anonymous.entry(node.as_ref().unique_id().unwrap_or(0)).or_insert(next),
                    self.file
                )
            }
            _ => name(term, self.file).into_owned(),
        }
    }

    /// The triples that `text` completes.
    pub(super) fn feed(&mut self, path: &Path, text: &[u8], is_last: bool) -> Result<Vec<Change>> {
        self.parser.extend_from_slice(text);
        if is_last {
            self.parser.end();
        }
        let mut changes = Vec::new();
        while let Some(triple) = self.parser.parse_next() {
            let triple = triple.map_err(|error| Error::line(path, error.location().start.line + 1, error.message()))?;
            let (src, dst) = (self.name(&triple.subject.into()), self.name(&triple.object));
            changes.push(
                Record::edge(self.insert, src.as_bytes(), triple.predicate.as_str().as_bytes(), dst.as_bytes()).into(),
            );
        }
        Ok(changes)
    }
}
