//! Files of queries, and where one query ends and the next begins.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use cegstat_dataflow::internal::{read_text, split_row};
use cegstat_estimator::{Dialect, Error, Estimator, Parameters, Query};
use serde_json::json;

use crate::counter::{error_kind, is_timeout};
use crate::output::Output;

/// A query's text, and where it stands.
pub(crate) struct Entry {
    pub text: String,
    /// The file and line, or nothing for an argument.
    pub place: String,
    pub setting: Arc<Setting>,
}

/// What the queries of one command share.
#[derive(Default)]
pub(crate) struct Setting {
    pub parameters: Parameters,
    pub dialect: Option<Dialect>,
}

impl Setting {
    fn parse(&self, text: &str) -> Result<Query, Error> {
        Query::parse_as(text, &self.parameters, self.dialect)
    }

    fn is_syntax(&self, text: &str) -> bool {
        matches!(self.parse(text), Err(Error::Syntax { .. }))
    }
}

impl Entry {
    pub(crate) fn parse(&self) -> Result<Query, Error> {
        self.setting.parse(&self.text)
    }

    /// The query as it reads in a catalogue.
    pub(crate) fn interpreted(&self, estimator: &Estimator) -> Result<Query, Error> {
        Ok(estimator.interpret(&self.parse()?)?.into_owned())
    }

    /// Reports why this query has no answer. The others are still answered.
    pub(crate) fn fail(&self, error: &anyhow::Error, out: &Output) -> Result<()> {
        let (timed_out, kind) = (is_timeout(error), error_kind(error));
        let error = format!("{}{}{error:#}", self.place, if self.place.is_empty() { "" } else { ": " });
        out.error(&error);
        let mut object = json!({"query": self.text, "error": error});
        kind.into_iter().for_each(|kind| object["kind"] = kind.into());
        if timed_out {
            object["timed_out"] = true.into();
        }
        if out.json { out.raw(object) } else { Ok(()) }
    }

    /// A line of results: the answer alone for an argument, and with its query for a file.
    pub(crate) fn line(&self, answer: String) -> String {
        if self.place.is_empty() { answer } else { format!("{answer}\t{}", self.text.replace('\n', " ")) }
    }
}

/// A query's line as it was before a spreadsheet saved it, with quotes or with another delimiter.
fn unsaved(line: &str) -> Option<String> {
    let is_paper = |text: &str| text.starts_with(|c: char| c.is_ascii_digit());
    let delimiter = match line.strip_prefix('"') {
        Some(quoted) => quoted.replace("\"\"", "").split_once('"')?.1.bytes().next().unwrap_or(b','),
        None if !is_paper(line) || line.contains(',') => return None,
        None if line.contains('\t') => b'\t',
        None => line.rsplit_once(';')?.1.parse::<u128>().map(|_| b';').ok()?,
    };
    let row = split_row(line, delimiter).filter(|_| b",;\t".contains(&delimiter))?;
    Some(row.join(if is_paper(&row[0]) { "," } else { "\t" }))
}

/// A line without its comment, and without what is in its quotes and IRIs, in upper case.
fn skeleton(line: &str) -> String {
    let mut skeleton = String::new();
    let mut rest = line;
    while let Some(c) = rest.chars().next().filter(|&c| c != '#' && !rest.starts_with("//")) {
        rest = &rest[c.len_utf8()..];
        let end = match c {
            '\'' | '"' | '`' => rest.find(c),
            '<' if !rest.starts_with('-') => rest.find(['>', ' ']).filter(|&at| rest[at..].starts_with('>')),
            _ => None,
        };
        skeleton.push(if end.is_some() { '_' } else { c.to_ascii_uppercase() });
        rest = &rest[end.map_or(0, |end| end + 1)..];
    }
    skeleton.trim().into()
}

struct Line {
    text: String,
    skeleton: String,
    number: usize,
    follows_blank: bool,
}

impl Line {
    fn words(&self) -> impl Iterator<Item = &str> {
        self.skeleton.split(|c: char| !c.is_alphanumeric() && !"_:?$.".contains(c))
    }

    fn starts_with(&self, words: &str) -> bool {
        self.words().next().is_some_and(|first| words.split_whitespace().any(|word| word == first))
    }

    /// How many more brackets it opens than it closes.
    fn depth(&self) -> isize {
        self.skeleton.matches(['(', '[', '{']).count() as isize
            - self.skeleton.matches([')', ']', '}']).count() as isize
    }

    fn has_count(&self) -> bool {
        self.text.rsplit_once(['\t', ',']).is_some_and(|(query, count)| {
            count.trim().parse::<u128>().is_ok() && query.trim_end().ends_with([')', '}', ';'])
        })
    }

    /// Whether it starts a query of G-CARE or of subgraph matching.
    fn starts_listing(&self) -> bool {
        self.text.split_whitespace().next() == Some("t") && !self.text.contains('=')
    }
}

/// How many of `lines` seem to belong to the query that starts with the first.
fn extent(lines: &[Line]) -> usize {
    const CLAUSES: &str = "WHERE RETURN WITH OPTIONAL ORDER LIMIT SKIP OFFSET AND OR UNWIND UNION GROUP HAVING FROM VALUES CALL HINT USING";
    /// No query that is accepted has more lines.
    const LONGEST: usize = 4096;
    let first = &lines[0];
    if first.starts_listing() {
        return 1 + lines[1..].iter().take_while(|line| !line.starts_listing()).count();
    }
    let mut awaits_body = first.starts_with("PREFIX BASE SELECT ASK CONSTRUCT");
    let mut has_returned = false;
    let mut depth = 0;
    // The lines that are needed so far. Those after them are further MATCH clauses, if a RETURN follows.
    let mut needed = 1;
    let mut is_tentative = false;
    for (at, line) in lines.iter().enumerate().take(LONGEST) {
        depth += line.depth();
        awaits_body &= !line.skeleton.contains('{');
        has_returned &= !line.words().any(|word| word == "UNION");
        has_returned |= line.words().any(|word| word == "RETURN");
        if depth <= 0 && (has_returned || !is_tentative) {
            needed = at + 1;
        }
        let Some(next) = lines.get(at + 1) else { break };
        if depth <= 0 && (line.skeleton.ends_with(';') || line.has_count()) {
            break;
        }
        let is_unfinished = depth > 0
            || awaits_body
            || (line.skeleton.ends_with([',', '-', '>']) && !line.skeleton.starts_with(|c: char| c.is_ascii_digit()))
            || line.words().last().is_some_and(|last| last == "MATCH" || CLAUSES.split(' ').any(|word| word == last))
            || line.skeleton.ends_with("UNION ALL");
        let is_continued =
            next.starts_with(CLAUSES) || next.skeleton.starts_with([',', '-', ';']) || next.skeleton.starts_with("<-");
        let is_further_match = first.starts_with("MATCH OPTIONAL WITH UNWIND CALL EXPLAIN PROFILE")
            && next.starts_with("MATCH")
            && !has_returned
            && !next.follows_blank;
        if !is_unfinished && !is_continued && !is_further_match {
            break;
        }
        is_tentative |= !is_unfinished && !is_continued;
    }
    needed
}

fn joined(lines: &[Line]) -> String {
    lines.iter().map(|line| line.text.as_str()).collect::<Vec<_>>().join("\n")
}

fn lines(text: &str) -> Vec<Line> {
    let mut lines = Vec::new();
    let mut follows_blank = false;
    for (line, number) in text.lines().map(str::trim).zip(1..) {
        let is_blank = line.trim_matches([',', ';', '\t']).is_empty();
        if !is_blank && !line.starts_with('#') && !line.starts_with("//") {
            let text = unsaved(line).unwrap_or_else(|| line.into());
            lines.push(Line {
                skeleton: skeleton(&text),
                text,
                number,
                follows_blank: std::mem::take(&mut follows_blank),
            });
        }
        follows_blank |= is_blank;
    }
    let is_header = |line: &Line| {
        ["shape", "query"]
            .contains(&line.text.split([',', ';', '\t']).next().unwrap_or_default().to_lowercase().as_str())
    };
    lines.drain(..usize::from(lines.first().is_some_and(is_header)));
    lines
}

/// A line of JSON Lines.
#[derive(serde::Deserialize)]
struct Object {
    query: String,
    count: Option<u128>,
}

fn objects(text: &str, name: &str, setting: &Arc<Setting>) -> Result<Vec<Entry>> {
    let entry = |(line, number): (&str, usize)| {
        let place = format!("{name}, line {number}");
        let Object { query, count } = serde_json::from_str(line).with_context(|| place.clone())?;
        let text = count.map_or(query.clone(), |count| format!("{query}\n\t{count}"));
        Ok(Entry { text, place, setting: setting.clone() })
    };
    text.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty()).map(entry).collect()
}

/// The queries of a file.
pub(crate) fn read(path: &Path, setting: &Arc<Setting>, out: &Output) -> Result<Vec<Entry>> {
    let text = read_text(path, &|event| out.event(event))?;
    let name = if path == Path::new("-") { "standard input".into() } else { path.display().to_string() };
    if text.trim_start().strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"')) {
        return objects(&text, &name, setting);
    }
    let entry =
        |text, first: &Line| Entry { text, place: format!("{name}, line {}", first.number), setting: setting.clone() };
    let lines = lines(&text);
    ensure!(!lines.is_empty(), "{name}: no queries");

    let mut entries = Vec::new();
    let mut rest = &lines[..];
    while let Some(first) = rest.first() {
        let mut taken = &rest[..extent(rest)];
        // One bad line must not swallow the good queries after it.
        if taken.len() > 1
            && !first.starts_listing()
            && setting.is_syntax(&joined(taken))
            && !setting.is_syntax(&taken[1].text)
        {
            taken = &taken[..1];
        }
        entries.push(entry(joined(taken), first));
        rest = &rest[taken.len()..];
    }
    let is_source = path
        .extension()
        .is_some_and(|extension| ["rq", "sparql", "cypher", "cql"].iter().any(|known| extension == *known));
    let is_broken_up = || {
        entries.iter().take(3).any(|entry| setting.is_syntax(&entry.text))
            && entries[1..].iter().all(|entry| entry.parse().is_err())
    };
    if entries.len() > 1
        && (is_source || is_broken_up())
        && !matches!(setting.parse(&text), Err(Error::Syntax { .. } | Error::Limit(_)))
    {
        return Ok(vec![entry(text.trim().into(), &lines[0])]);
    }
    Ok(entries)
}
