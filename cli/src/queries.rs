//! Queries on the command line and in files.

use std::path::PathBuf;

use anyhow::Result;
use cegstat_estimator::Query;
use cegstat_stats::Labels;

use crate::output::Output;
use crate::query_files::{Entry, read};

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub(crate) struct QueryArgs {
    /// A pattern such as '(a)-[:knows]->(b)', a Cypher or SPARQL query, or a line in the paper's format
    query: Option<String>,
    /// A file of queries, one a line; - is standard input
    #[arg(long, value_name = "FILE")]
    queries: Option<PathBuf>,
}

impl QueryArgs {
    pub(crate) fn entries(&self, out: &Output) -> Result<Vec<Entry>> {
        match &self.queries {
            Some(path) => read(path, out),
            None => Ok(vec![Entry { text: self.query.clone().unwrap_or_default(), place: String::new() }]),
        }
    }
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
