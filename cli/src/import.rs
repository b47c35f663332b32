//! `cegstat import`

use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use cegstat_dataflow::Store;
use cegstat_stats::{Dialect, Label, LabelName};
use serde_json::json;

use crate::cluster::{ClusterArgs, count_parser};
use crate::graph::ReadArgs;
use crate::output::{Output, table};
use crate::properties;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Edge files or folders of them, each perhaps after its label, as in KNOWS=knows.csv; - is standard input
    #[arg(required = true)]
    edges: Vec<PathBuf>,
    /// The store's folder
    #[arg(short, long, value_name = "GRAPH")]
    output: PathBuf,
    /// The number of shards [default: 16, and more for large graphs]
    #[arg(long, value_name = "N", value_parser = count_parser())]
    shards: Option<usize>,
    /// The engine whose meaning queries are to have: neo4j, ladybug, oxigraph or duckdb
    #[arg(long)]
    dialect: Option<Dialect>,
    /// Replace a store even if it has been updated
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    cluster: ClusterArgs,
    #[command(flatten)]
    read: ReadArgs,
}

struct Common<'a> {
    name: &'a LabelName,
    count: u64,
    example: String,
}

/// The commonest labels of edges and of vertices, by which a wrong reading is seen at once.
fn commonest(store: &Store) -> Result<Vec<Common<'_>>> {
    let most = |of_vertices: bool, count: usize| {
        let labels =
            store.labels().iter().filter(|(_, name)| name.is_vertex() == of_vertices && **name != LabelName::BARE);
        let mut labels: Vec<Label> = labels.map(|(label, _)| label).collect();
        labels.sort_by_key(|&label| std::cmp::Reverse(store.label_size(label)));
        labels.truncate(count);
        labels
    };
    let labels = [most(false, 5), most(true, 3)].concat();
    let described = labels.iter().zip(store.examples(&labels)?).map(|(&label, ends)| {
        let name = store.labels().name(label);
        let [src, dst] = ends.unwrap_or_default().map(|end| end.chars().take(60).collect::<String>());
        let example = if name.is_vertex() { format!("({src}:{name})") } else { format!("({src})-[:{name}]->({dst})") };
        Common { name, count: store.label_size(label), example }
    });
    Ok(described.collect())
}

pub(crate) fn run(args: Args, out: &Output) -> Result<()> {
    let (began, mut options) = (Instant::now(), args.read.options(None));
    (options.shards, options.force) = (args.shards, args.force);
    options.read.dialect = args.dialect;
    let (store, imported) =
        cegstat_dataflow::import_on(&args.cluster.cluster()?, &args.edges, &args.output, &options, &|event| {
            out.event(event)
        })?;
    let (edges, vertices, labels) = (
        store.edges(),
        store.vertices(),
        store.labels().names().iter().filter(|name| **name != LabelName::BARE).count(),
    );
    let (shards, repeats, seconds) = (store.shards(), imported.repeats, began.elapsed().as_secs_f64());
    let commonest = commonest(&store)?;
    let properties = properties::described(&store)?;
    let object = json!({
        "graph": args.output.to_string_lossy(), "fingerprint": store.fingerprint().to_string(), "edges": edges,
        "vertices": vertices, "labels": labels, "properties": store.property_keys().collect::<Vec<_>>(), "shards": shards, "repeats": repeats,
        "spilled_bytes": imported.spilled, "seconds": seconds, "property_types": properties,
        "commonest": commonest.iter().map(|label| json!({"label": label.name.text(), "count": label.count, "example": label.example})).collect::<Vec<_>>(),
    });
    out.report(&object, || {
        let rows = commonest
            .iter()
            .map(|label| vec![label.name.text().into(), label.example.clone(), label.count.to_string()]);
        format!(
            "{}: {edges} edges, {vertices} vertices and {labels} labels in {shards} shards; \
             {repeats} repeated lines collapsed; {seconds:.2} s\n{}{}",
            args.output.display(),
            table(&["commonest labels", "for example", "count"], 2, rows),
            properties::shown(&properties)
        )
    })
}
