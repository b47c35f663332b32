//! Where the workers of a job run.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::handshake::Secret;
use cegstat_cluster_error::Error;

/// The most workers in one job, over all its processes.
const MAX_WORKERS: usize = 4096;

/// The threads and processes of a job.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Cluster {
    /// Worker threads in each process.
    pub workers: usize,
    /// The processes.
    pub placement: Placement,
    /// The address at which workers reach the launcher. By default it is a free port on loopback,
    /// or on the interface that leads to the hosts.
    pub listen: Option<SocketAddr>,
    /// How long a process may take to start, or stay silent, before the job fails.
    pub timeout: Duration,
    /// How often to start a job again after it lost a process.
    pub retries: u32,
}

/// The processes of a job.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Placement {
    /// The workers are threads of the calling process.
    Threads,
    /// Child processes, which talk over loopback.
    Local {
        /// Their number.
        processes: usize,
        /// The `cegstat` binary.
        program: PathBuf,
    },
    /// One process on each host.
    Hosts {
        /// The hosts, by rank.
        hosts: Vec<Host>,
        /// What runs a shell command on a host. It gets the host and the command as two more
        /// arguments; if it has `{host}` in an argument, the host goes there.
        launch: Vec<String>,
        /// The `cegstat` binary on the hosts.
        program: String,
    },
    /// Processes that someone else starts.
    External {
        /// Their number.
        processes: usize,
        /// What they prove that they know.
        secret: Secret,
    },
}

/// A machine to run a process on.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Host {
    /// Its name, as the launch command takes it.
    pub name: String,
    /// Where its own copy of the job's data is, if not where the launcher has it.
    pub folder: Option<String>,
}

impl Host {
    /// Parses the `text` of the file `path`: one host a line, each perhaps followed by its folder. `#` starts a comment.
    pub fn parse_list(path: &Path, text: &str) -> Result<Vec<Self>, Error> {
        let mut hosts = Vec::new();
        for (line, number) in text.lines().map(str::trim).zip(1..) {
            if line.is_empty() || line.starts_with('#') {
                continue;
            }
            let line = line.split(" #").next().unwrap_or(line).trim_end();
            let (name, folder) =
                line.split_once(char::is_whitespace).map_or((line, None), |(a, b)| (a, Some(b.trim())));
            if name.starts_with('-') || !name.chars().all(|c| c.is_ascii_alphanumeric() || "-._@:[]%".contains(c)) {
                return Err(Error::Setup(format!("{}, line {number}: {name:?} is not a host name", path.display())));
            }
            hosts.push(Self { name: name.into(), folder: folder.map(String::from) });
        }
        if hosts.is_empty() {
            return Err(Error::Setup(format!("{}: no hosts: write one a line", path.display())));
        }
        Ok(hosts)
    }
}

impl Default for Cluster {
    /// One thread for each core.
    fn default() -> Self {
        Self::threads(std::thread::available_parallelism().map_or(1, usize::from))
    }
}

impl Cluster {
    /// `workers` threads in the calling process.
    pub fn threads(workers: usize) -> Self {
        Self { workers, placement: Placement::Threads, listen: None, timeout: Duration::from_secs(20), retries: 0 }
    }

    /// The number of processes that hold workers.
    pub fn processes(&self) -> usize {
        match &self.placement {
            Placement::Threads => 1,
            Placement::Local { processes, .. } | Placement::External { processes, .. } => *processes,
            Placement::Hosts { hosts, .. } => hosts.len(),
        }
    }

    /// The number of workers in all.
    pub fn peers(&self) -> usize {
        self.processes().saturating_mul(self.workers)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if (1..=MAX_WORKERS).contains(&self.peers()) {
            return Ok(());
        }
        Err(Error::Setup(format!("a job has 1 to {MAX_WORKERS} workers in all, not {}", self.peers())))
    }

    /// What messages call the process of this rank.
    pub(crate) fn describe(&self, rank: usize) -> String {
        match &self.placement {
            Placement::Hosts { hosts, .. } if rank < hosts.len() => format!("worker {rank} ({})", hosts[rank].name),
            _ => format!("worker {rank}"),
        }
    }
}
