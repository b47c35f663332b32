//! `cegstat update`

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use anyhow::Result;
use cegstat_dataflow::{Applied, Batching, Event, ReadOptions, UpdateOptions, Updater, read_changes};
use serde_json::{Value, json};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::cluster::ClusterArgs;
use crate::graph::ReadArgs;
use crate::output::{Output, parse_seconds};
use crate::stream::Stream;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The graph store
    graph: PathBuf,
    /// Its catalogue
    catalogue: PathBuf,
    /// Lines such as +,alice,knows,bob; - is standard input
    #[arg(long, value_name = "FILE", required_unless_present = "refresh")]
    changes: Option<PathBuf>,
    /// The file has edges without signs, in any format that import reads
    #[arg(long = "as", value_parser = ["insert", "delete", "set"], value_name = "KIND")]
    kind: Option<String>,
    /// Keep applying changes as they come
    #[arg(long, requires = "changes")]
    follow: bool,
    /// With --follow, read the file from its start, and not from where it was left
    #[arg(long, requires = "follow")]
    from_start: bool,
    /// With --follow, the most lines in a batch
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(1..))]
    batch_size: u32,
    /// With --follow, the longest that a line waits for its batch to fill
    #[arg(long, value_name = "TIME", default_value = "200ms", value_parser = parse_seconds)]
    batch_wait: Duration,
    /// With --follow, serve metrics for Prometheus at /metrics
    #[arg(long, value_name = "IP:PORT", requires = "follow")]
    metrics: Option<SocketAddr>,
    /// Compute all statistics afresh at the end
    #[arg(long)]
    refresh: bool,
    /// The share of the edges that may change before sampled statistics are refreshed
    #[arg(long, value_name = "SHARE", default_value_t = UpdateOptions::default().drift, value_parser = parse_drift)]
    drift: f64,
    #[command(flatten)]
    cluster: ClusterArgs,
    #[command(flatten)]
    read: ReadArgs,
}

fn parse_drift(text: &str) -> Result<f64, String> {
    text.parse().ok().filter(|&share| share >= 0.0).ok_or("expected a share such as 0.05, or inf".into())
}

fn describe(applied: &Applied) -> (Value, String) {
    let Applied { inserted, deleted, already_present, already_absent, superseded, folded, refreshed, .. } = *applied;
    let seconds = applied.took.as_secs_f64();
    let object = json!({
        "inserted": inserted, "deleted": deleted, "already_present": already_present, "already_absent": already_absent,
        "superseded": superseded, "set": applied.set, "folded": folded, "refreshed": refreshed,
        "renewing": applied.is_renewing,
        "fingerprint": applied.fingerprint.to_string(), "seconds": seconds,
    });
    let how =
        if folded { "; shards and catalogue rebuilt" } else { ["", "; statistics refreshed"][usize::from(refreshed)] };
    let set = if applied.set > 0 { format!(", {} set", applied.set) } else { String::new() };
    let text = format!(
        "{inserted} inserted, {deleted} deleted{set}; {already_present} already present, {already_absent} already absent, \
         {superseded} superseded{how}; {seconds:.3} s"
    );
    (object, text)
}

pub(crate) fn run(args: Args, out: &Output) -> Result<()> {
    let (began, progress) = (Instant::now(), |event: Event| out.event(event));
    let (import, mut options) = (args.read.options(None), UpdateOptions::default());
    (options.cluster, options.drift, options.memory) = (args.cluster.cluster()?, args.drift, import.memory);
    let mut read = import.read;
    read.insert = args.kind.as_ref().map(|kind| kind != "delete");
    read.set = args.kind.as_deref() == Some("set");
    read.from_start = args.from_start;
    if args.follow {
        return follow(&args, options, &read, out);
    }

    let mut updater = Updater::open(&args.graph, &args.catalogue, options, &progress)?;
    let changes = args.changes.as_ref().map_or(Ok(Vec::new()), |path| read_changes(path, &read, &progress))?;
    let mut applied = updater.apply(&changes, &progress)?;
    if args.refresh && !applied.refreshed {
        updater.refresh(&progress)?;
        applied.refreshed = true;
    }
    applied.took = began.elapsed();
    let (object, text) = describe(&applied);
    out.report(&object, || text)?;
    Ok(updater.finish()?)
}

fn follow(args: &Args, options: UpdateOptions, read: &ReadOptions, out: &Output) -> Result<()> {
    let stop = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        // The first signal ends the stream after its batch, and a second ends the process at once.
        signal_hook::flag::register_conditional_default(signal, stop.clone())?;
        signal_hook::flag::register(signal, stop.clone())?;
    }
    let (progress, mut batching) = (|event: Event| out.event(event), Batching::default());
    (batching.size, batching.wait) = (args.batch_size as usize, args.batch_wait);
    let mut updater = Updater::open(&args.graph, &args.catalogue, options, &progress)?;

    let stream = Stream::new();
    if let Some(address) = args.metrics.map(|address| stream.expose(address)).transpose()? {
        out.report(&json!({"metrics": address.to_string()}), || format!("metrics at http://{address}/metrics"))?;
    }
    let path = args.changes.clone().unwrap_or_default();
    let mut written = Ok(());
    let followed = updater.follow(&path, read, batching, &stop, &progress, |outcome| {
        let reported = match outcome {
            Ok(applied) => {
                stream.applied(&applied);
                let (object, text) = describe(&applied);
                out.report(&object, || text)
            }
            Err(error) => {
                stream.rejected();
                out.error(format_args!("{error}; its batch is rejected"));
                if out.json { out.raw(json!({"error": error.to_string()})) } else { Ok(()) }
            }
        };
        if let Err(error) = reported {
            written = Err(anyhow::anyhow!("cannot acknowledge a batch: {error}"));
            stop.store(true, std::sync::atomic::Ordering::Relaxed);
        }
    });
    followed?;
    written?;
    if args.refresh {
        updater.refresh(&progress)?;
    }
    updater.finish()?;

    let (object, text) = stream.summary();
    out.report(&object, || text)
}
