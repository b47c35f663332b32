//! `cegstat build`

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use cegstat_dataflow::internal::{check_recipe, dialect_of};
use cegstat_dataflow::{Event, Memory, StageUsage, Store, build_in};
use cegstat_stats::{Dialect, MaxJoin, Recipe, Stat};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde_json::json;

use crate::cluster::ClusterArgs;
use crate::graph::{Graph, ReadArgs};
use crate::method::max_join_parser;
use crate::output::{Output, bytes, parse_size, table};
use crate::query_files::Setting;
use crate::target::{check_replaceable, check_target};
use crate::usage::usage_error;
use crate::{queries, query_files};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A graph store, or edge files
    #[arg(required = true, value_name = "GRAPH|EDGES")]
    inputs: Vec<PathBuf>,
    /// The catalogue's file
    #[arg(short, long, value_name = "CATALOGUE")]
    output: PathBuf,
    /// Replace the output even if it is no catalogue
    #[arg(long)]
    force: bool,
    /// The largest joins to count
    #[arg(long, default_value = "3", value_parser = max_join_parser())]
    max_join: MaxJoin,
    /// The statistics to collect; counts always are
    #[arg(long, value_delimiter = ',', default_value = "counts,degrees,cycles,classes", value_parser = stat_parser())]
    stats: Vec<Option<Stat>>,
    /// Count only the 3-edge joins that these queries need
    #[arg(long, value_name = "FILE")]
    workload: Option<PathBuf>,
    /// Split the workload's statistics into this many buckets, up to 128
    #[arg(long, value_name = "K", requires = "workload", value_parser = clap::value_parser!(u32).range(1..=128))]
    sketch: Option<u32>,
    /// The seed of all sampling
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The random walks for closing rates [default: an eighth of the edges, from 25,000 to 250,000]
    #[arg(long, value_name = "N")]
    walks: Option<u64>,
    /// The number of vertex classes [default: up to 2304, or 32 with --workload]
    #[arg(long, value_name = "N")]
    classes: Option<u32>,
    /// Cut classes and closing rates down until the catalogue has this size
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    budget: Option<u64>,
    /// The engine whose meaning queries are to have: neo4j, ladybug, oxigraph or duckdb [default: the store's]
    #[arg(long)]
    dialect: Option<Dialect>,
    /// The size of the SumRDF summary
    #[arg(long, value_name = "N", default_value_t = Recipe::default().sumrdf_buckets)]
    sumrdf_buckets: u32,
    #[command(flatten)]
    cluster: ClusterArgs,
    #[command(flatten)]
    read: ReadArgs,
}

/// `all` is `None`.
fn stat_parser() -> impl TypedValueParser<Value = Option<Stat>> {
    let names = PossibleValuesParser::new(Stat::ALL.iter().map(|stat| stat.name()).chain(["all"]));
    names.map(|name| Stat::ALL.iter().copied().find(|stat| stat.name() == name))
}

impl Args {
    fn recipe(&self) -> Recipe {
        let mut recipe = Recipe::default();
        let is_wanted =
            |stat: &Stat| *stat == Stat::Counts || self.stats.contains(&None) || self.stats.contains(&Some(*stat));
        recipe.stats = Stat::ALL.iter().copied().filter(is_wanted).collect();
        (recipe.max_join, recipe.sketch, recipe.seed, recipe.walks) =
            (self.max_join, self.sketch, self.seed, self.walks);
        (recipe.classes, recipe.budget, recipe.sumrdf_buckets) = (self.classes, self.budget, self.sumrdf_buckets);
        recipe.workload = self.workload.as_ref().map(|_| Vec::new());
        recipe.dialect = self.dialect;
        recipe
    }
}

/// A build that takes less is not worth a table of its stages.
const QUICK_SECONDS: f64 = 2.0;

fn stage_object(stage: &StageUsage) -> serde_json::Value {
    json!({
        "name": stage.name, "seconds": stage.time.as_secs_f64(), "mean_work_seconds": stage.mean_work.as_secs_f64(),
        "longest_work_seconds": stage.longest_work.as_secs_f64(), "slowest_worker": stage.slowest_worker,
        "bytes_sent": stage.bytes_sent,
    })
}

fn stage_table(stages: &[StageUsage]) -> String {
    let row = |stage: &StageUsage| {
        let skew = stage.longest_work.as_secs_f64() / stage.mean_work.as_secs_f64().max(f64::MIN_POSITIVE);
        vec![
            stage.name.clone(),
            format!("{:.2}", stage.time.as_secs_f64()),
            format!("{:.2}", stage.mean_work.as_secs_f64()),
            format!("{skew:.2}"),
            stage.slowest_worker.to_string(),
            bytes(stage.bytes_sent),
        ]
    };
    table(&["stage", "seconds", "mean work", "slowest over mean", "slowest worker", "sent"], 1, stages.iter().map(row))
}

pub(crate) fn run(args: Args, out: &Output) -> Result<()> {
    let (began, cluster, mut recipe) = (Instant::now(), args.cluster.cluster()?, args.recipe());
    check_recipe(&recipe).unwrap_or_else(|error| usage_error(&error.to_string()));
    check_target(&args.output, args.inputs.iter().chain(&args.workload).map(PathBuf::as_path))?;
    check_replaceable(&args.output, args.force)?;
    let is_reachable = !args.cluster.is_remote() || Store::exists(&args.inputs[0]);
    ensure!(is_reachable, "workers on other machines need a graph store: run `cegstat import` first");
    let setting = Setting { dialect: args.dialect.or(dialect_of(&args.inputs[0])), ..Setting::default() }.into();
    let workload =
        args.workload.iter().map(|path| query_files::read(path, &setting, out)).collect::<Result<Vec<_>>>()?;
    let workload =
        workload.iter().flatten().map(|entry| Ok((entry, entry.parse().with_context(|| entry.place.clone())?)));
    let workload = workload.collect::<Result<Vec<_>>>()?;

    let mut options = args.read.options(Some(cluster.peers().min(cluster.workers * 2)));
    options.read.dialect = args.dialect;
    let graph = Graph::open(&args.inputs, options, out)?;
    for (entry, query) in workload {
        let query = query.interpreted(graph.store.labels(), &Default::default(), None)?;
        queries::note_missing(&query, graph.store.labels(), out);
        let joins = query.named_joins(graph.store.labels()).with_context(|| entry.place.clone())?;
        recipe.workload.get_or_insert_default().extend(joins);
    }
    // With edge files, a small figure may be meant for their import alone.
    let limit = if Store::exists(&args.inputs[0]) { Memory::AtMost } else { Memory::Preferably };
    let built =
        build_in(args.read.memory.map_or(Memory::Available, limit), &graph.store, &recipe, &cluster, &|event| {
            out.event(event)
        })?;
    out.event(Event::Stage("writing the catalogue"));
    // A link must go on leading to the catalogue.
    let size = built.catalogue.save(args.output.canonicalize().as_deref().unwrap_or(Path::new(&args.output)))?;

    let (entries, edges, seconds) =
        (built.catalogue.sections().counts.len(), graph.store.edges(), began.elapsed().as_secs_f64());
    let processes =
        built.usage.iter().map(|usage| json!({"peak_memory": usage.peak_memory, "bytes_sent": usage.bytes_sent}));
    let object = json!({
        "catalogue": args.output.to_string_lossy(), "fingerprint": graph.store.fingerprint().to_string(), "edges": edges,
        "vertices": graph.store.vertices(), "entries": entries, "bytes": size, "seconds": seconds,
        "workers": cluster.peers(), "processes": processes.collect::<Vec<_>>(),
        "stages": built.stages.iter().map(stage_object).collect::<Vec<_>>(),
    });
    out.report(&object, || {
        let summary = format!(
            "{}: {entries} entries for {edges} edges, {size} bytes ({}); {seconds:.2} s",
            args.output.display(),
            bytes(size)
        );
        let is_worth_stages = cluster.processes() > 1 || seconds >= QUICK_SECONDS;
        if is_worth_stages { format!("{summary}\n{}", stage_table(&built.stages)) } else { summary }
    })
}
