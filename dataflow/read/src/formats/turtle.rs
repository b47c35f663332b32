//! Turtle.

use cegstat_base::{Error, Progress, Result};
use cegstat_stats::internal::naming::BASE;
use foldhash::{HashMap, HashSet};
use oxrdf::TermRef;
use oxttl::TurtleParser;
use oxttl::turtle::LowLevelTurtleParser;

use super::rdf::{Terms, iri, starts_as_triple};
use crate::options::Format;
use crate::record::{Change, Record};
use crate::source::{FileFormat, Opened, Opening, Piece, Probe, Purpose, Reading, Source, Traits};
use crate::text::Text;

const EXTENSIONS: &[&str] = &["ttl", "turtle", "n3"];
pub(super) const FORMAT: FileFormat =
    FileFormat { format: Format::Turtle, extensions: EXTENSIONS, reading: Reading::Text { recognise, open } };

fn recognise(probe: &Probe) -> bool {
    let first = probe.first().to_ascii_lowercase();
    let declares =
        ["@prefix ", "@base ", "prefix ", "base "].iter().any(|word| first.starts_with(word)) && first.contains('<');
    let ends_statements = probe.lines.iter().take(20).any(|line| line.ends_with(" .") || line.ends_with(" ;"));
    let spans_lines = starts_as_triple(&first) && !first.ends_with('.') && ends_statements;
    EXTENSIONS.contains(&probe.extension) || ((declares || spans_lines) && !["nt", "nq"].contains(&probe.extension))
}

fn open(text: Text, opening: &Opening) -> Result<Opened> {
    opening.refuse_label()?;
    let parser =
        TurtleParser::new().lenient().with_base_iri(BASE).map_err(|cause| Error::file(&opening.path, cause))?;
    let scope = match opening.purpose {
        Purpose::Edges => opening.file.to_string(),
        Purpose::Changes { scope } => format!("{scope:016x}.{}", opening.file),
    };
    let turtle = Turtle {
        text,
        parser: parser.low_level(),
        terms: Terms::new(opening),
        insert: opening.inserts(),
        scope,
        anonymous: HashMap::default(),
        written: HashSet::default(),
        has_ended: false,
    };
    Ok(Opened::new(turtle, Traits::noted("Turtle")))
}

struct Turtle {
    text: Text,
    parser: LowLevelTurtleParser,
    terms: Terms,
    insert: bool,
    /// Tells the anonymous nodes of this file from all others.
    scope: String,
    /// The parser names anonymous nodes by random numbers. Here they are numbered as they appear.
    anonymous: HashMap<u128, usize>,
    /// The file's own names that look like such numbers.
    written: HashSet<u128>,
    has_ended: bool,
}

fn looks_random(id: u128) -> bool {
    id >> 80 != 0
}

impl Turtle {
    fn note_written(&mut self, text: &[u8]) {
        for start in memchr::memmem::find_iter(text, b"_:").map(|at| at + 2) {
            let digits = text[start..].iter().take_while(|byte| byte.is_ascii_hexdigit()).count();
            let id = str::from_utf8(&text[start..][..digits]).ok().and_then(|hex| u128::from_str_radix(hex, 16).ok());
            self.written.extend(id.filter(|&id| looks_random(id)));
        }
    }

    fn name(&mut self, term: TermRef) -> Result<String> {
        let id = if let TermRef::BlankNode(node) = term { node.unique_id() } else { None };
        let Some(id) = id.filter(|id| looks_random(*id) && !self.written.contains(id)) else {
            return Ok(self.terms.name(term).into_owned());
        };
        if !self.insert {
            let cause = "an anonymous node, as in [ ] or a list, is a new one in every file, and so cannot be deleted";
            return Err(Error::file(&self.text.path, cause));
        }
        let next = self.anonymous.len();
        Ok(format!("_:[{}]/{}", self.anonymous.entry(id).or_insert(next), self.scope))
    }
}

impl Source for Turtle {
    fn next_piece(&mut self, progress: Progress) -> Result<Option<Piece>> {
        if self.has_ended {
            return Ok(None);
        }
        if self.text.pending.is_empty() {
            self.text.fill(progress)?;
        }
        let (lines, line) = self.text.take(self.text.pending.len());
        self.note_written(&lines);
        self.parser.extend_from_slice(&lines);
        if self.text.ended {
            self.parser.end();
            self.has_ended = true;
        }
        let mut changes: Vec<Change> = Vec::new();
        while let Some(triple) = self.parser.parse_next() {
            let triple = triple
                .map_err(|error| Error::line(&self.text.path, error.location().start.line + 1, error.message()))?;
            let src = self.name(triple.subject.as_ref().into())?;
            let dst = self.name(triple.object.as_ref())?;
            let label = iri(triple.predicate.as_str());
            changes.push(Record::edge(self.insert, src.as_bytes(), label.as_bytes(), dst.as_bytes()).into());
        }
        Ok(Some(Box::new(move |sink| changes.iter().try_for_each(|change| sink.record(change.record(), line)))))
    }
}
