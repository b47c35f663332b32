//! `cegstat count`

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use cegstat_dataflow::Event;
use serde_json::json;

use crate::counter::Counter;
use crate::graph::{Graph, ReadArgs};
use crate::method::SemanticsArg;
use crate::output::{Output, parse_seconds};
use crate::queries::{QueryArgs, note_missing};

#[derive(clap::Args)]
#[command(override_usage = "cegstat count [OPTIONS] <GRAPH|EDGES> <QUERY|--queries <FILE>>")]
pub(crate) struct Args {
    /// A graph store, or an edge file or folder
    #[arg(value_name = "GRAPH|EDGES")]
    graph: PathBuf,
    #[command(flatten)]
    queries: QueryArgs,
    #[command(flatten)]
    rows: SemanticsArg,
    /// The longest that one count may take [default: no limit]
    #[arg(long, value_name = "TIME", value_parser = parse_seconds)]
    time_limit: Option<Duration>,
    #[command(flatten)]
    read: ReadArgs,
}

pub(crate) fn run(args: Args, out: &Output) -> Result<()> {
    let entries = args.queries.entries(out)?;
    let queries: Vec<_> = entries.iter().map(|entry| entry.parse()).collect();
    let graph = Graph::open(&[args.graph], args.read.options(None), out)?;
    let mut counter = Counter::new(&graph.store, args.rows.semantics, queries.iter().flatten())?;
    counter.time_limit = args.time_limit;
    for ((entry, query), number) in entries.iter().zip(queries).zip(1..) {
        let count = query.map_err(Into::into).and_then(|query| {
            note_missing(&query, graph.store.labels(), out);
            out.event(Event::Stage(&format!("counting query {number} of {}", entries.len())));
            counter.count(&query)
        });
        match count {
            Ok(count) => out.report(&json!({"query": entry.text, "count": count}), || entry.line(count.to_string()))?,
            Err(error) => entry.fail(&error, out)?,
        }
    }
    Ok(())
}
