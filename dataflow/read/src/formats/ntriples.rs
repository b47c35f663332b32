//! N-Triples and N-Quads. The graphs of a data set are read as one.

use cegstat_base::Result;
use memchr::memchr;
use oxrdf::Quad;
use oxttl::NQuadsParser;

use super::rdf::{Terms, iri, is_absolute, starts_as_triple};
use crate::options::Format;
use crate::record::Record;
use crate::source::{FileFormat, Lines, Opened, Opening, Probe, Reading, Sink, Syntax, Traits};
use crate::table::sign::{HAS_SIGNS, NO_SIGN};
use crate::text::Text;

const EXTENSIONS: &[&str] = &["nt", "ntriples", "nq", "nquads"];
pub(super) const FORMAT: FileFormat =
    FileFormat { format: Format::NTriples, extensions: EXTENSIONS, reading: Reading::Text { recognise, open } };

fn recognise(probe: &Probe) -> bool {
    EXTENSIONS.contains(&probe.extension) || (starts_as_triple(probe.first()) && probe.first().ends_with('.'))
}

fn open(text: Text, opening: &Opening) -> Result<Opened> {
    opening.refuse_label()?;
    let insert = (!opening.wants_signs()).then(|| opening.inserts());
    let traits = Traits { has_signs: true, ..Traits::noted("N-Triples or N-Quads, all in one graph") };
    Ok(Opened::new(Lines::new(text, NTriples { terms: Terms::new(opening), insert }), traits))
}

struct NTriples {
    terms: Terms,
    /// None if each line starts with a sign.
    insert: Option<bool>,
}

/// The IRIs of the commonest kind of line, `<a> <b> <c> .`, which need no parser.
fn three_iris(mut line: &[u8]) -> Option<[&[u8]; 3]> {
    let mut iris = [&line[..0]; 3];
    for iri in &mut iris {
        let rest = line.strip_prefix(b"<")?;
        let (inside, after) = rest.split_at(memchr(b'>', rest)?);
        let is_plain = inside.iter().fold(true, |is_plain, &byte| is_plain & (byte != b'\\') & (byte != b'<'));
        *iri = Some(inside).filter(|inside| is_plain && is_absolute(inside))?;
        line = after[1..].trim_ascii_start();
    }
    (line == b".").then_some(iris)
}

impl NTriples {
    fn signed<'a>(&self, line: &'a [u8]) -> Result<(bool, &'a [u8]), &'static str> {
        match (self.insert, line) {
            (None, [sign @ (b'+' | b'-'), rest @ ..]) => {
                Ok((*sign == b'+', rest.strip_prefix(b",").unwrap_or(rest).trim_ascii()))
            }
            (None, _) => Err(NO_SIGN),
            (Some(_), [b'+' | b'-', ..]) => Err(HAS_SIGNS),
            (Some(insert), _) => Ok((insert, line)),
        }
    }

    fn line(&self, text: &[u8], line: u64, sink: &mut dyn Sink) -> Result<()> {
        let (insert, text) = match self.signed(text) {
            Ok(signed) => signed,
            Err(cause) => return sink.bad_line(line, cause.into()),
        };
        if let Some([src, label, dst]) = three_iris(text) {
            return sink.record(Record::edge(insert, src, label, dst), line);
        }
        // Real dumps are full of IRIs that are not quite valid, and still name one thing each.
        match NQuadsParser::new().lenient().for_slice(text).collect::<Result<Vec<_>, _>>().as_deref() {
            Ok([Quad { subject, predicate, object, .. }]) => {
                let src = self.terms.name(subject.as_ref().into());
                let dst = self.terms.name(object.as_ref());
                sink.record(
                    Record::edge(insert, src.as_bytes(), iri(predicate.as_str()).as_bytes(), dst.as_bytes()),
                    line,
                )
            }
            Ok(_) => sink.bad_line(line, "expected one triple".into()),
            Err(error) => sink.bad_line(line, error.message().into()),
        }
    }
}

impl Syntax for NTriples {
    fn parse(&self, text: &[u8], line: u64, sink: &mut dyn Sink) -> Result<()> {
        let mut start = 0;
        for (end, line) in memchr::memchr_iter(b'\n', text).zip(line..) {
            let text = text[start..end].trim_ascii();
            if !text.is_empty() && text[0] != b'#' {
                self.line(text, line, sink)?;
            }
            start = end + 1;
        }
        Ok(())
    }
}
