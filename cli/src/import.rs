//! `cegstat import`

use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use serde_json::json;

use crate::cluster::count_parser;
use crate::graph::ReadArgs;
use crate::output::Output;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Edge files or folders of them; - is standard input
    #[arg(required = true)]
    edges: Vec<PathBuf>,
    /// The store's folder
    #[arg(short, long, value_name = "GRAPH")]
    output: PathBuf,
    /// The number of shards [default: 16, and more for large graphs]
    #[arg(long, value_name = "N", value_parser = count_parser())]
    shards: Option<usize>,
    /// The number of threads [default: all cores]
    #[arg(long, value_name = "N", value_parser = count_parser())]
    workers: Option<usize>,
    /// Replace a store even if it has been updated
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    read: ReadArgs,
}

pub(crate) fn run(args: Args, out: &Output) -> Result<()> {
    let (began, mut options) = (Instant::now(), args.read.options(args.workers));
    (options.shards, options.force) = (args.shards, args.force);
    let (store, imported) = cegstat_dataflow::import(&args.edges, &args.output, &options, &|event| out.event(event))?;
    let (edges, vertices, labels) = (store.edges(), store.vertices(), store.labels().names().len());
    let (shards, repeats, seconds) = (store.shards(), imported.repeats, began.elapsed().as_secs_f64());
    let object = json!({
        "graph": args.output.to_string_lossy(), "fingerprint": store.fingerprint().to_string(), "edges": edges,
        "vertices": vertices, "labels": labels, "shards": shards, "repeats": repeats,
        "spilled_bytes": imported.spilled, "seconds": seconds,
    });
    out.report(&object, || {
        format!(
            "{}: {edges} edges, {vertices} vertices and {labels} labels in {shards} shards; \
             {repeats} repeated lines collapsed; {seconds:.2} s",
            args.output.display()
        )
    })
}
