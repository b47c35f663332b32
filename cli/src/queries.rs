//! Queries on the command line and in files.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use cegstat_dataflow::internal::read_text;
use cegstat_estimator::{Error, Query};
use cegstat_stats::Labels;
use serde_json::json;

use crate::output::Output;

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub(crate) struct QueryArgs {
    /// A pattern such as '(a)-[:knows]->(b)', a Cypher or SPARQL query, or a line in the paper's format
    query: Option<String>,
    /// A file of queries, one a line; - is standard input
    #[arg(long, value_name = "FILE")]
    queries: Option<PathBuf>,
}

/// A query's text, and where it stands.
pub(crate) struct Entry {
    pub text: String,
    /// The file and line, or nothing for an argument.
    pub place: String,
}

impl Entry {
    pub(crate) fn parse(&self) -> Result<Query, Error> {
        Query::parse(&self.text)
    }

    /// Reports why this query has no answer. The others are still answered.
    pub(crate) fn fail(&self, error: &anyhow::Error, out: &Output) -> Result<()> {
        let error = format!("{}{}{error:#}", self.place, if self.place.is_empty() { "" } else { ": " });
        out.error(&error);
        if out.json { out.raw(json!({"query": self.text, "error": error})) } else { Ok(()) }
    }

    /// A line of results: the answer alone for an argument, and with its query for a file.
    pub(crate) fn line(&self, answer: String) -> String {
        if self.place.is_empty() { answer } else { format!("{answer}\t{}", self.text.replace('\n', " ")) }
    }
}

impl QueryArgs {
    pub(crate) fn entries(&self, out: &Output) -> Result<Vec<Entry>> {
        match &self.queries {
            Some(path) => read(path, out),
            None => Ok(vec![Entry { text: self.query.clone().unwrap_or_default(), place: String::new() }]),
        }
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
    let mut rows = csv::ReaderBuilder::new().has_headers(false).delimiter(delimiter).from_reader(line.as_bytes());
    let row = rows.records().next()?.ok().filter(|_| b",;\t".contains(&delimiter))?;
    Some(Vec::from_iter(&row).join(if is_paper(&row[0]) { "," } else { "\t" }))
}

/// The queries of a file: one a line, one for each `t #` line of G-CARE, or the whole if it is one.
pub(crate) fn read(path: &Path, out: &Output) -> Result<Vec<Entry>> {
    let text = read_text(path, &|event| out.event(event))?;
    let name = if path == Path::new("-") { "standard input".into() } else { path.display().to_string() };
    let is_query = |line: &str| {
        !line.starts_with('#') && !line.starts_with("//") && !line.trim_matches([',', ';', '\t']).is_empty()
    };
    let lines = text.lines().map(str::trim).zip(1..).filter(|(line, _)| is_query(line));
    let mut entries: Vec<Entry> = Vec::new();
    for (at, (line, number)) in lines.enumerate() {
        let line = &unsaved(line).unwrap_or_else(|| line.into());
        match entries.last_mut() {
            None if at == 0
                && ["shape,", "shape;", "shape\t", "query,", "query;", "query\t"]
                    .iter()
                    .any(|header| line.to_lowercase().starts_with(header)) => {}
            Some(entry) if entry.text.starts_with("t #") && !line.starts_with("t #") => entry.text.extend(["\n", line]),
            _ => entries.push(Entry { text: line.into(), place: format!("{name}, line {number}") }),
        }
    }
    ensure!(!entries.is_empty(), "{name}: no queries");
    let is_source = path
        .extension()
        .is_some_and(|extension| ["rq", "sparql", "cypher", "cql"].iter().any(|known| extension == *known));
    let is_broken_up = entries.iter().take(3).any(|entry| matches!(entry.parse(), Err(Error::Syntax { .. })));
    if entries.len() > 1
        && (is_source || is_broken_up)
        && !matches!(Query::parse(&text), Err(Error::Syntax { .. } | Error::Limit(_)))
    {
        let has_one_query = is_source || entries[1..].iter().all(|entry| entry.parse().is_err());
        if has_one_query {
            return Ok(vec![Entry { text: text.trim().into(), place: entries.swap_remove(0).place }]);
        }
    }
    Ok(entries)
}

/// What to say about the query's labels that the graph lacks.
pub(crate) fn missing<'a>(query: &'a Query, labels: &'a Labels) -> impl Iterator<Item = String> {
    query.missing_labels(labels).map(|name| {
        let kind = if name.is_vertex() { "vertex label" } else { "label" };
        let nearest = labels.nearest(name).map_or(String::new(), |nearest| format!("; the nearest is {nearest}"));
        format!("the graph has no {kind} {name}{nearest}")
    })
}

pub(crate) fn note_missing(query: &Query, labels: &Labels, out: &Output) {
    missing(query, labels).for_each(|note| out.note(note));
}
