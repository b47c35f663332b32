//! The flags that say where workers run.

use std::io::BufRead;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use cegstat_cluster::{Cluster, Host, Placement, Secret};
use cegstat_dataflow::internal::read_text;
use clap::builder::RangedU64ValueParser;

use crate::output::parse_seconds;

pub(crate) fn count_parser() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=4096)
}

#[derive(clap::Args)]
#[command(next_help_heading = "Workers")]
pub(crate) struct ClusterArgs {
    /// Threads in each process [default: all cores]
    #[arg(long, value_name = "N", value_parser = count_parser())]
    pub workers: Option<usize>,
    /// Start this many worker processes on this machine
    #[arg(long, value_name = "N", value_parser = count_parser(), conflicts_with_all = ["hosts", "external", "listen"])]
    processes: Option<usize>,
    /// Start a process on each host in this file
    #[arg(long, value_name = "FILE", conflicts_with = "external")]
    hosts: Option<PathBuf>,
    /// What runs a command on a host; it gets the host (unless it has {host}) and the command
    #[arg(long, value_name = "COMMAND", default_value = "ssh -o BatchMode=yes", requires = "hosts")]
    launch: String,
    /// The cegstat binary on the hosts [default: the path of this one]
    #[arg(long, value_name = "PATH", requires = "hosts")]
    remote_program: Option<String>,
    /// Wait for this many `cegstat worker` processes that someone else starts
    #[arg(long, value_name = "N", value_parser = count_parser(), requires = "listen")]
    external: Option<usize>,
    /// The address at which workers reach this process
    #[arg(long, value_name = "IP:PORT")]
    listen: Option<SocketAddr>,
    /// The file that holds the secret of external workers [default: the variable CEGSTAT_SECRET]
    #[arg(long, value_name = "FILE", requires = "external")]
    secret_file: Option<PathBuf>,
    /// How long a process may take to start, or stay silent
    #[arg(long, value_name = "SECONDS", default_value = "20", value_parser = parse_timeout)]
    timeout: Duration,
    /// How often to start again after the loss of a process
    #[arg(long, value_name = "N", default_value_t = 0)]
    retries: u32,
}

pub(crate) fn parse_timeout(text: &str) -> Result<Duration, String> {
    Some(parse_seconds(text)?).filter(|time| time.as_secs() >= 1).ok_or("expected at least 1 second".into())
}

/// The first line of `file`, which is standard input for `-`, or else the environment's secret.
pub(crate) fn read_secret(file: Option<&Path>) -> Result<Secret> {
    let text = match file {
        Some(file) if file == Path::new("-") => std::io::stdin().lock().lines().next().transpose()?.unwrap_or_default(),
        Some(file) => std::fs::read_to_string(file).with_context(|| file.display().to_string())?,
        None => std::env::var("CEGSTAT_SECRET").ok().context("no secret: give --secret-file, or set CEGSTAT_SECRET")?,
    };
    ensure!(text.trim().len() >= 16, "the job's secret must have at least 16 characters");
    Ok(Secret::new(text.trim()))
}

impl ClusterArgs {
    /// Whether workers may be on other machines.
    pub(crate) fn is_remote(&self) -> bool {
        self.hosts.is_some() || self.external.is_some()
    }

    pub(crate) fn cluster(&self) -> Result<Cluster> {
        let mut cluster = self.workers.map_or_else(Cluster::default, Cluster::threads);
        let own = crate::program::path;
        (cluster.listen, cluster.timeout, cluster.retries) = (self.listen, self.timeout, self.retries);
        if let Some(processes) = self.processes {
            cluster.placement = Placement::Local { processes, program: own()? };
        } else if let Some(hosts) = &self.hosts {
            let launch = shlex::split(&self.launch).context("--launch has an open quote")?;
            let program =
                self.remote_program.clone().map_or_else(|| own().map(|path| path.display().to_string()), Ok)?;
            let hosts = Host::parse_list(hosts, &read_text(hosts, &|_| ())?)?;
            cluster.placement = Placement::Hosts { hosts, launch, program };
        } else if let Some(processes) = self.external {
            cluster.placement = Placement::External { processes, secret: read_secret(self.secret_file.as_deref())? };
        }
        Ok(cluster)
    }
}
