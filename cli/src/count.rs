//! `cegstat count`

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use cegstat_dataflow::Event;
use cegstat_dataflow::internal::dialect_of;
use serde_json::json;

use crate::counter::Counter;
use crate::graph::{Graph, ReadArgs};
use crate::method::MeaningArgs;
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
    meaning: MeaningArgs,
    /// The longest that one count may take [default: no limit]
    #[arg(long, value_name = "TIME", value_parser = parse_seconds)]
    time_limit: Option<Duration>,
    #[command(flatten)]
    read: ReadArgs,
}

pub(crate) fn run(mut args: Args, out: &Output) -> Result<()> {
    // The queries are read first, so that a slip in their file does not wait for an import.
    args.meaning.default_to(dialect_of(&args.graph));
    let entries = args.queries.entries(args.meaning.dialect, out)?;
    let queries: Vec<_> = entries.iter().map(|entry| entry.parse()).collect();
    let mut options = args.read.options(None);
    options.read.dialect = args.meaning.dialect;
    let graph = Graph::open(&[args.graph], options, out)?;
    let mut counter = Counter::new(&graph.store, args.meaning.semantics(), queries.iter().flatten())?;
    counter.time_limit = args.time_limit;
    for ((entry, query), number) in entries.iter().zip(queries).zip(1..) {
        let count = query.map_err(Into::into).and_then(|query| {
            let interpreted = counter.interpret(&query)?;
            note_missing(&interpreted, graph.store.labels(), out);
            for key in interpreted.missing_properties(counter.schema()) {
                out.note(format!("the graph has no property {key}, so it is null everywhere"));
            }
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
