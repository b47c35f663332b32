//! Queries on the command line and in files.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use cegstat_estimator::{Dialect, Parameters, Query};
use cegstat_stats::Labels;

use crate::output::Output;
use crate::query_files::{Entry, Setting, read};

#[derive(clap::Args)]
pub(crate) struct ParameterArgs {
    /// The value of Cypher's $NAME, as Cypher writes it or as plain text; may be repeated
    #[arg(long = "param", value_name = "NAME=VALUE", value_parser = parse_parameter)]
    parameters: Vec<(String, String)>,
}

fn parse_parameter(text: &str) -> Result<(String, String), String> {
    text.split_once('=').map(|(name, value)| (name.into(), value.into())).ok_or("expected NAME=VALUE".into())
}

impl ParameterArgs {
    pub(crate) fn setting(&self, dialect: Option<Dialect>) -> Arc<Setting> {
        let mut parameters = Parameters::default();
        self.parameters.iter().for_each(|(name, value)| parameters.insert(name, value));
        Arc::new(Setting { parameters, dialect })
    }
}

#[derive(clap::Args)]
pub(crate) struct QueryArgs {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    parameters: ParameterArgs,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
struct Source {
    /// A pattern such as '(a)-[:knows]->(b)', a Cypher or SPARQL query, or a line in the paper's format
    query: Option<String>,
    /// A file of queries, one a line; - is standard input
    #[arg(long, value_name = "FILE")]
    queries: Option<PathBuf>,
}

impl QueryArgs {
    pub(crate) fn entries(&self, dialect: Option<Dialect>, out: &Output) -> Result<Vec<Entry>> {
        let setting = self.parameters.setting(dialect);
        match &self.source.queries {
            Some(path) => read(path, &setting, out),
            None => {
                Ok(vec![Entry { text: self.source.query.clone().unwrap_or_default(), place: String::new(), setting }])
            }
        }
    }
}

/// What to say about an interpreted query's labels that the graph lacks.
pub fn missing<'a>(query: &'a Query, labels: &'a Labels) -> impl Iterator<Item = String> {
    query.missing_labels(labels).map(|name| {
        let kind = if name.is_vertex() { "vertex label" } else { "label" };
        let nearest = labels.nearest(name).map_or(String::new(), |nearest| format!("; the nearest is {nearest}"));
        format!("the graph has no {kind} {name}{nearest}")
    })
}

pub(crate) fn note_missing(query: &Query, labels: &Labels, out: &Output) {
    missing(query, labels).for_each(|note| out.note(note));
}
