//! Starting and ending the processes of a job.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use crate::config::{Cluster, Host, Placement};
use cegstat_cluster_error::Error;

/// A child process: a worker, or what launched one on another host. Dropping it kills it.
pub(crate) struct Process {
    child: Child,
    last_words: Receiver<String>,
}

impl Process {
    /// Starts the process of `rank`, unless someone else is to.
    pub(crate) fn start(cluster: &Cluster, rank: usize, join: SocketAddr, secret: &str) -> Result<Option<Self>, Error> {
        let Some(mut command) = command(cluster, rank, join)? else { return Ok(None) };
        // In a group of its own a worker does not get the terminal's Ctrl-C, which is the launcher's to handle.
        command.process_group(0).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped());
        let program = command.get_program().to_string_lossy().into_owned();
        let mut child =
            command.spawn().map_err(Error::setup(format!("run {program} for {}", cluster.describe(rank))))?;
        // The pipe stays open: its end tells the worker that the launcher is gone. If the write fails,
        // the child has exited, and its status says more.
        drop(child.stdin.as_mut().map(|stdin| writeln!(stdin, "{secret}")));
        let (sender, last_words) = channel();
        if let Some(stderr) = child.stderr.take() {
            let lines = BufReader::new(stderr).lines().map_while(Result::ok);
            std::thread::spawn(move || sender.send(lines.filter(|line| !line.trim().is_empty()).last()?).ok());
        }
        Ok(Some(Self { child, last_words }))
    }

    /// How the process ended, if it does so within `wait`.
    pub(crate) fn exit(&mut self, wait: Duration) -> Option<String> {
        let deadline = Instant::now() + wait;
        loop {
            match self.child.try_wait() {
                Ok(Some(status)) => {
                    let words = self.last_words.recv_timeout(Duration::from_millis(200));
                    return Some(words.map_or(status.to_string(), |words| format!("{status}; {}", words.trim())));
                }
                Ok(None) if Instant::now() < deadline => std::thread::sleep(Duration::from_millis(1)),
                _ => return None,
            }
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        drop(self.child.kill());
        drop(self.child.wait());
    }
}

fn command(cluster: &Cluster, rank: usize, join: SocketAddr) -> Result<Option<Command>, Error> {
    let timeout = cluster.timeout.as_secs().max(1);
    let arguments = format!("worker --join {join} --rank {rank} --timeout {timeout} --secret-file -");
    let arguments = arguments.split(' ');
    match &cluster.placement {
        Placement::Threads | Placement::External { .. } => Ok(None),
        Placement::Local { program, .. } => {
            let mut command = Command::new(program);
            command.args(arguments);
            Ok(Some(command))
        }
        Placement::Hosts { hosts, launch, program } => {
            let Host { name, folder } = &hosts[rank];
            let folder = folder.iter().flat_map(|folder| ["--graph", folder]);
            let remote = shlex::try_join(["exec", program].into_iter().chain(arguments).chain(folder))
                .map_err(|cause| Error::Setup(format!("cannot quote the command for {name}: {cause}")))?;
            let mut words = launch.iter().map(|word| word.replace("{host}", name));
            let mut command = Command::new(words.next().ok_or(Error::Setup("the launch command is empty".into()))?);
            command.args(words);
            if !launch.iter().any(|word| word.contains("{host}")) {
                command.arg(name);
            }
            command.arg(remote);
            Ok(Some(command))
        }
    }
}

/// The address of this machine that the job's hosts can reach.
pub(crate) fn own_address(placement: &Placement) -> Result<IpAddr, Error> {
    let Placement::Hosts { hosts, .. } = placement else { return Ok(Ipv4Addr::LOCALHOST.into()) };
    for host in hosts {
        let name = host.name.rsplit('@').next().unwrap_or_default().trim_matches(['[', ']']);
        let address = route_to(name).map_err(|cause| {
            Error::Setup(format!(
                "cannot find the route to {name} ({cause}): give this machine's address with --listen"
            ))
        })?;
        if !address.is_loopback() {
            return Ok(address);
        }
    }
    Ok(Ipv4Addr::LOCALHOST.into())
}

/// Connecting a UDP socket sends nothing, but makes the kernel choose an interface.
fn route_to(name: &str) -> io::Result<IpAddr> {
    let target = (name, 22).to_socket_addrs()?.next().ok_or(io::ErrorKind::AddrNotAvailable)?;
    let any: IpAddr = if target.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
    let socket = UdpSocket::bind((any, 0))?;
    socket.connect(target)?;
    Ok(socket.local_addr()?.ip())
}
