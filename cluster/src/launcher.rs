//! The launcher's watch over worker processes.
//!
//! It runs no worker itself, so whatever happens to them it can name the culprit and end the rest.

use std::io;
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use crate::config::{Cluster, Placement};
use crate::context::Program;
use crate::control::{Link, Order, Report, Setup, Usage, is_silence, receive, set_patience};
use crate::handshake::{Credentials, Door, Secret, random};
use crate::spawn::{Process, own_address};
use cegstat_cluster_error::Error;

/// How long to wait for better evidence before blaming a process.
const INQUEST: Duration = Duration::from_millis(500);

pub(crate) struct Launcher {
    cluster: Cluster,
    processes: Vec<Option<Process>>,
    streams: Vec<TcpStream>,
    links: Vec<Link>,
    reports: Receiver<(usize, io::Result<Report>)>,
}

impl Launcher {
    pub(crate) fn start(cluster: &Cluster, program: Program, spec: Vec<u8>) -> Result<Self, Error> {
        let address = cluster.listen.map_or_else(|| own_address(&cluster.placement).map(|ip| (ip, 0).into()), Ok)?;
        let listener = TcpListener::bind(address).map_err(Error::setup(format!("listen on {address}")))?;
        let mut join = listener.local_addr().map_err(Error::setup("listen"))?;
        if join.ip().is_unspecified() {
            join.set_ip(own_address(&cluster.placement)?);
        }
        let fresh = blake3::Hash::from(random().map_err(Error::setup("make a secret"))?).to_hex();
        let secret = match &cluster.placement {
            Placement::External { secret, .. } => secret.clone(),
            _ => Secret::new(&fresh),
        };
        let door = Door::new(listener, Credentials { secret, build: program.build, rank: 0 });
        let processes = (0..cluster.processes()).map(|rank| Process::start(cluster, rank, join, &fresh));
        let processes = processes.collect::<Result<_, _>>()?;
        let (sender, reports) = channel();
        let mut launcher = Self { cluster: cluster.clone(), processes, streams: vec![], links: vec![], reports };
        launcher.admit(door.map_err(Error::setup("listen"))?)?;

        let is_local = |stream: &TcpStream| stream.peer_addr().is_ok_and(|peer| peer.ip().to_canonical().is_loopback());
        let is_mixed = launcher.streams.iter().any(is_local) && !launcher.streams.iter().all(is_local);
        launcher.order(&Order::Listen { is_mixed });
        let mut addresses = Vec::new();
        for rank in 0..cluster.processes() {
            let stream = &launcher.streams[rank];
            match receive(stream).and_then(|report| Ok((report, stream.peer_addr()?, stream.try_clone()?))) {
                Ok((Report::Listening(port), peer, stream)) => {
                    addresses.push(SocketAddr::new(peer.ip(), port));
                    let sender = sender.clone();
                    std::thread::spawn(move || {
                        loop {
                            let report = receive(&stream);
                            let last = matches!(report, Err(_) | Ok(Report::Done(_)));
                            if sender.send((rank, report)).is_err() || last {
                                break;
                            }
                        }
                    });
                }
                other => return Err(launcher.blame(rank, other.map(|(report, ..)| report))),
            }
        }
        let nonce = random().map_err(Error::setup("make a nonce"))?;
        launcher.order(&Order::Setup(Setup {
            addresses,
            workers: cluster.workers,
            spec,
            nonce,
            timeout: cluster.timeout,
        }));
        Ok(launcher)
    }

    /// Waits until every rank has joined.
    fn admit(&mut self, mut door: Door) -> Result<(), Error> {
        let timeout = self.cluster.timeout;
        let deadline = Instant::now() + timeout;
        let mut joined: Vec<Option<(TcpStream, Link)>> = self.processes.iter().map(|_| None).collect();
        while let Some(missing) = joined.iter().position(Option::is_none) {
            if let Some(peer) = door.poll() {
                let (worker, processes) = (self.cluster.describe(peer.rank), joined.len());
                match joined.get_mut(peer.rank) {
                    _ if !peer.same_build => return Err(Error::Setup(format!("{worker} is another build of cegstat"))),
                    None => return Err(Error::Setup(format!("{worker} joined, but the ranks end below {processes}"))),
                    Some(Some(_)) => return Err(Error::Setup(format!("{worker} joined twice"))),
                    Some(slot) => {
                        let link = set_patience(&peer.stream, Some(timeout)).and_then(|()| Link::new(&peer.stream));
                        *slot = Some((peer.stream, link.map_err(Error::setup(format!("talk to {worker}")))?));
                    }
                }
                continue;
            }
            for rank in 0..joined.len() {
                if let Some(exit) = self.processes[rank].as_mut().and_then(|process| process.exit(Duration::ZERO)) {
                    return Err(self.lost(rank, format!("did not start ({exit})")));
                }
            }
            if Instant::now() > deadline {
                return Err(self.lost(missing, format!("did not join within {timeout:?}")));
            }
        }
        (self.streams, self.links) = joined.into_iter().flatten().unzip();
        Ok(())
    }

    pub(crate) fn order(&self, order: &Order) {
        self.links.iter().for_each(|link| link.send(order));
    }

    pub(crate) fn command_one(&self, worker: usize, command: Vec<u8>) {
        self.links[worker / self.cluster.workers].send(&Order::CommandFor(worker % self.cluster.workers, command));
    }

    fn next(&self) -> Result<(usize, io::Result<Report>), Error> {
        self.reports.recv().map_err(|_| Error::Task("the workers have ended".into()))
    }

    pub(crate) fn receive(&mut self) -> Result<Vec<u8>, Error> {
        match self.next()? {
            (_, Ok(Report::Message(message))) => Ok(message),
            (rank, report) => Err(self.blame(rank, report)),
        }
    }

    pub(crate) fn check(&mut self) -> Result<(), Error> {
        self.reports.try_recv().map_or(Ok(()), |(rank, report)| Err(self.blame(rank, report)))
    }

    pub(crate) fn finish(mut self) -> Result<Vec<Usage>, Error> {
        self.order(&Order::Finish);
        let mut usage = vec![Usage::default(); self.links.len()];
        for _ in 0..usage.len() {
            match self.next()? {
                (rank, Ok(Report::Done(used))) => usage[rank] = used,
                (rank, report) => return Err(self.blame(rank, report)),
            }
        }
        self.hang_up();
        self.processes.iter_mut().flatten().for_each(|process| drop(process.exit(INQUEST)));
        Ok(usage)
    }

    fn lost(&self, rank: usize, cause: String) -> Error {
        Error::Lost { worker: self.cluster.describe(rank), cause }
    }

    /// Turns the first sign of trouble into an error that names its source.
    fn blame(&mut self, rank: usize, report: io::Result<Report>) -> Error {
        let worker = self.cluster.describe(rank);
        match report {
            Ok(Report::LostPeer(peer, cause)) => {
                // The peer may have died or failed, and then its own link tells more.
                let deadline = Instant::now() + INQUEST;
                let wait = || self.reports.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok();
                match std::iter::from_fn(wait).find(|(_, report)| matches!(report, Err(_) | Ok(Report::Failed(_)))) {
                    Some((rank, report)) => self.blame(rank, report),
                    None => self.lost(peer, format!("is cut off from {worker} ({cause})")),
                }
            }
            Ok(Report::Failed(cause)) => Error::Task(format!("{worker}: {cause}")),
            Ok(_) => Error::Task(format!("{worker} spoke out of turn")),
            Err(error) if is_silence(&error) => {
                self.lost(rank, format!("has not answered for {:?}: it hangs or is cut off", self.cluster.timeout))
            }
            Err(_) => {
                let exit = self.processes[rank].as_mut().and_then(|process| process.exit(INQUEST));
                self.lost(rank, format!("died ({})", exit.as_deref().unwrap_or("its connection closed")))
            }
        }
    }

    fn hang_up(&self) {
        self.streams.iter().for_each(|stream| drop(stream.shutdown(Shutdown::Both)));
    }
}

impl Drop for Launcher {
    fn drop(&mut self) {
        self.hang_up();
    }
}
