//! `cegstat inspect`

use std::path::{Path, PathBuf};

use anyhow::Result;
use cegstat_dataflow::Store;
use cegstat_stats::internal::degrees::Sequence;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::Focus;
use cegstat_stats::{Catalogue, Label, LabelName, Pattern};
use hdrhistogram::Histogram;
use serde_json::{Map, Value, json};

use crate::output::{Output, table};
use crate::properties;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A catalogue, or a graph store, whose files are also checked
    #[arg(value_name = "CATALOGUE|GRAPH")]
    path: PathBuf,
}

fn is_named((_, name): &(Label, &LabelName)) -> bool {
    **name != LabelName::BARE
}

fn label(name: &LabelName, size: u128) -> Value {
    json!({"label": name.text(), "kind": if name.is_vertex() { "vertex" } else { "edge" }, "count": size})
}

/// The exact number of vertices and largest degree, and percentiles to three digits.
fn distribution(sequence: &Sequence) -> Value {
    let mut histogram = Histogram::<u64>::new_with_max(1 << 32, 3).expect("valid bounds");
    sequence.0.iter().for_each(|&(degree, vertices)| histogram.saturating_record_n(degree.into(), vertices.into()));
    let [p50, p90, p99] =
        [0.5, 0.9, 0.99].map(|quantile| histogram.value_at_quantile(quantile).min(sequence.max().into()));
    json!({"distinct": sequence.distinct(), "p50": p50, "p90": p90, "p99": p99, "max": sequence.max()})
}

fn catalogue(path: &Path) -> Result<Value> {
    let catalogue = Catalogue::load(path)?;
    let (sections, recipe) = (catalogue.sections(), catalogue.recipe());
    let labels = catalogue.labels().iter().filter(is_named).map(|(id, name)| {
        let port = if name.is_vertex() { Port::looped(id) } else { Port::outgoing(id) };
        let mut object = label(name, catalogue.count(Pattern::edge(port)).unwrap_or(0));
        if let Some(degrees) = sections.degrees.as_ref().filter(|_| !name.is_vertex()) {
            (object["out"], object["in"]) =
                [port, port.reverse()].map(|port| distribution(degrees.sequence(port))).into();
        }
        if let Some(Focus { triples, pairs, .. }) = &sections.focus {
            let largest = if triples.has(port) && pairs.has(port) {
                recipe.max_join.edges()
            } else {
                1 + usize::from(pairs.has(port))
            };
            object["max_join"] = largest.into();
        }
        object
    });
    let shapes: Vec<_> = catalogue.counts().map(|(pattern, _)| pattern.shape()).collect();
    let shapes: Map<_, _> =
        shapes.chunk_by(|a, b| a == b).map(|run| (run[0].name().into(), run.len().into())).collect();
    let sizes: Map<_, _> =
        sections.encode().into_iter().map(|(tag, content)| (tag.into(), content.len().into())).collect();

    let mut object = json!({
        "kind": "catalogue", "fingerprint": catalogue.fingerprint().to_string(), "edges": sections.edges,
        "vertices": sections.vertices, "bytes": path.metadata()?.len(), "section_bytes": sizes,
        "stats": recipe.stats.iter().map(|stat| stat.name()).collect::<Vec<_>>(), "max_join": recipe.max_join.edges(),
        "workload_joins": recipe.workload.as_ref().map(Vec::len), "sketch": recipe.sketch, "seed": recipe.seed,
        "dialect": recipe.dialect.map(|dialect| dialect.to_string()), "classes": null,
        "entries": sections.counts.len(), "entries_by_shape": shapes,
        "age": {
            "changes": sections.age.changes, "drift": sections.age.changes as f64 / sections.age.edges_then.max(1) as f64,
            "stale_summaries": sections.has_stale_statistics(),
        },
        "labels": labels.collect::<Vec<_>>(),
    });
    let is_summarised = |key: &&String| sections.properties.as_ref().is_some_and(|all| all.0.contains_key(*key));
    let keys = sections.schema.iter().flat_map(|schema| schema.properties.keys());
    if let unsummarised @ [_, ..] = &keys.filter(|key| !is_summarised(key)).collect::<Vec<_>>()[..] {
        object["unsummarised"] = json!(unsummarised);
    }
    for (name, figure) in sections.describe() {
        object[name] = figure.into();
    }
    Ok(object)
}

fn store(path: &Path) -> Result<Value> {
    let store = Store::open(path)?;
    store.verify()?;
    Ok(json!({
        "kind": "graph", "fingerprint": store.fingerprint().to_string(), "edges": store.edges(), "vertices": store.vertices(),
        "shards": store.shards(), "overlay": store.overlay(),
        "multigraph": store.manifest().property_graph.is_multigraph,
        "properties": store.property_keys().collect::<Vec<_>>(), "property_types": properties::described(&store)?,
        "dialect": store.dialect().map(|dialect| dialect.to_string()),
        "labels": store.labels().iter().filter(is_named).map(|(id, name)| label(name, store.label_size(id).into())).collect::<Vec<_>>(),
    }))
}

fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(", "),
        Value::Object(fields) => fields
            .iter()
            .map(|(key, value)| format!("{} {}", key.replace('_', " "), plain(value)))
            .collect::<Vec<_>>()
            .join(", "),
        other => other.to_string(),
    }
}

fn text(object: &Value) -> String {
    let fields = object
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(key, value)| !["labels", "property_types"].contains(&key.as_str()) && !value.is_null());
    let facts: String = fields.map(|(key, value)| format!("{:18}{}\n", key.replace('_', " "), plain(value))).collect();
    let labels = object["labels"].as_array().map_or(&[][..], Vec::as_slice);
    let header =
        ["label", "kind", "count", "sources", "out p50", "out p99", "out max", "targets", "in p50", "in p99", "in max"];
    let columns = if labels.iter().any(|label| label["out"].is_object()) { header.len() } else { 3 };
    let rows = labels.iter().map(|label| {
        let degrees =
            ["out", "in"].into_iter().flat_map(|side| ["distinct", "p50", "p99", "max"].map(|key| &label[side][key]));
        ["label", "kind", "count"].map(|key| &label[key]).into_iter().chain(degrees).take(columns).map(plain).collect()
    });
    let properties = properties::shown(object["property_types"].as_array().map_or(&[], Vec::as_slice));
    format!("{facts}\n{}{properties}", table(&header[..columns], 2, rows))
}

pub(crate) fn run(args: Args, out: &Output) -> Result<()> {
    let object = if args.path.is_dir() { store(&args.path)? } else { catalogue(&args.path)? };
    out.report(&object, || text(&object))
}
