//! `cegstat worker`

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use cegstat_cluster::{Error, Rendezvous, serve};
use cegstat_dataflow::internal::PROGRAM;

use crate::cluster::{parse_timeout, read_secret};
use crate::usage::usage_error;

/// Where cegstat itself, Slurm and Kubernetes put a process's rank.
const RANKS: [&str; 3] = ["CEGSTAT_RANK", "SLURM_PROCID", "JOB_COMPLETION_INDEX"];

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The address that the import, build or update listens on
    #[arg(long, env = "CEGSTAT_JOIN", value_name = "HOST:PORT")]
    join: String,
    /// This process's number, from 0 [default: CEGSTAT_RANK, SLURM_PROCID or JOB_COMPLETION_INDEX]
    #[arg(long)]
    rank: Option<usize>,
    /// The file that holds the job's secret; with -, the worker also ends with its standard input
    /// [default: the variable CEGSTAT_SECRET]
    #[arg(long, value_name = "FILE")]
    secret_file: Option<PathBuf>,
    /// This host's own copy of the graph store
    #[arg(long, value_name = "FOLDER")]
    graph: Option<PathBuf>,
    /// How long to try to reach the job
    #[arg(long, value_name = "SECONDS", default_value = "20", value_parser = parse_timeout)]
    timeout: Duration,
    /// After a job, join the next one at the same address, until none comes in time
    #[arg(long)]
    stay: bool,
}

pub(crate) fn run(args: Args) -> Result<()> {
    let rank = match (args.rank, RANKS.into_iter().find_map(|name| Some((name, std::env::var(name).ok()?)))) {
        (Some(rank), _) => rank,
        (None, Some((name, value))) => value.parse().with_context(|| format!("{name} is {value:?}, not a rank"))?,
        (None, None) => usage_error("no rank: give --rank, or set CEGSTAT_RANK"),
    };
    let mut rendezvous = Rendezvous::new(args.join, rank, read_secret(args.secret_file.as_deref())?);
    (rendezvous.folder, rendezvous.timeout) = (args.graph.map(std::path::absolute).transpose()?, args.timeout);
    if args.secret_file.as_deref() == Some(Path::new("-")) {
        std::thread::spawn(|| {
            drop(std::io::copy(&mut std::io::stdin(), &mut std::io::sink()));
            std::process::exit(1)
        });
    }
    serve(&rendezvous, PROGRAM)?;
    loop {
        match args.stay.then(|| serve(&rendezvous, PROGRAM)) {
            Some(Ok(())) => {}
            None | Some(Err(Error::Setup(_))) => return Ok(()),
            Some(Err(error)) => return Err(error.into()),
        }
    }
}
