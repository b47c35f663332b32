//! The server's flags, and what its requests share.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use tokio::sync::Semaphore;

use super::metrics::Metrics;
use super::reload::Current;
use crate::output::{Output, parse_seconds, parse_size};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The catalogue, which is read again whenever it changes
    pub(super) catalogue: PathBuf,
    /// The graph, for the estimator `sample`
    #[arg(long)]
    graph: Option<PathBuf>,
    /// The address to listen on
    #[arg(long, value_name = "IP:PORT", default_value = "127.0.0.1:7878")]
    pub(super) listen: SocketAddr,
    /// The largest request body
    #[arg(long, value_name = "SIZE", default_value = "1MiB", value_parser = parse_size)]
    pub(super) max_body: u64,
    /// The most queries in one request
    #[arg(long, value_name = "N", default_value_t = 1000)]
    pub(super) max_batch: usize,
    /// The longest that one request may take
    #[arg(long, value_name = "TIME", default_value = "5s", value_parser = parse_seconds)]
    pub(super) time_limit: Duration,
}

pub(super) struct Server {
    pub(super) args: Args,
    pub(super) current: Current,
    pub(super) metrics: Metrics,
    /// Limit how many requests compute at once. Those for one estimate have their own turns, and so never wait
    /// behind plans and batches.
    pub(super) single_turns: Arc<Semaphore>,
    pub(super) bulk_turns: Arc<Semaphore>,
}

impl Server {
    pub(super) fn new(args: Args, out: &Output) -> Result<Self> {
        let turns =
            |each: usize| Arc::new(Semaphore::new(each * std::thread::available_parallelism().map_or(1, usize::from)));
        Ok(Self {
            current: Current::load(&args.catalogue, args.graph.as_deref(), out)?,
            metrics: Metrics::new(),
            single_turns: turns(8),
            bulk_turns: turns(1),
            args,
        })
    }
}
