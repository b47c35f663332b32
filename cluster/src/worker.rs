//! A worker process: it joins a job, runs its share and reports back.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, TcpListener, TcpStream, ToSocketAddrs};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use timely::communication::Hooks;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::allocator::{AllocatorBuilder, ProcessBuilder};

use crate::context::{Crew, Program};
use crate::control::{Link, Order, Report, Setup, Usage, is_silence, receive, set_patience};
use crate::handshake::{Credentials, Secret};
use crate::mesh;
use cegstat_cluster_error::Error;

/// How a process finds its job.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Rendezvous {
    /// The launcher's `host:port`.
    pub launcher: String,
    /// This process's number, from 0.
    pub rank: usize,
    /// The job's secret.
    pub secret: Secret,
    /// This host's own copy of the job's data.
    pub folder: Option<PathBuf>,
    /// How long to try to reach the launcher.
    pub timeout: Duration,
}

impl Rendezvous {
    /// Joins the launcher at `launcher` as process `rank`, trying for 20 seconds.
    pub fn new(launcher: String, rank: usize, secret: Secret) -> Self {
        Self { launcher, rank, secret, folder: None, timeout: Duration::from_secs(20) }
    }

    /// Calls until the launcher answers, since a scheduler may start it last.
    fn call(&self) -> io::Result<TcpStream> {
        let deadline = Instant::now() + self.timeout;
        loop {
            let called = self.launcher.to_socket_addrs().and_then(|addresses| {
                let none = Err(io::ErrorKind::AddrNotAvailable.into());
                addresses
                    .fold(none, |found, address| found.or_else(|_| TcpStream::connect_timeout(&address, self.timeout)))
            });
            match called {
                Err(error) if error.kind() != io::ErrorKind::InvalidInput && Instant::now() < deadline => {
                    std::thread::sleep(Duration::from_millis(100));
                }
                _ => return called,
            }
        }
    }
}

/// Runs this process's share of one job. After an error the caller must end the process, because
/// its threads may wait for peers that are gone.
pub fn serve(rendezvous: &Rendezvous, program: Program) -> Result<(), Error> {
    let Rendezvous { launcher, rank, secret, folder, timeout } = rendezvous.clone();
    let credentials = Credentials { secret, build: program.build, rank };
    let stream = rendezvous.call().map_err(Error::setup(format!("reach the launcher at {launcher}")))?;
    let peer = credentials.greet(stream, true).map_err(|cause| {
        Error::Setup(format!("the launcher at {launcher} refused this worker ({cause}): is the secret the same?"))
    })?;
    if !peer.same_build {
        return Err(Error::Setup(format!("the launcher at {launcher} is another build of cegstat")));
    }
    let stream = peer.stream;
    let link = set_patience(&stream, Some(timeout)).and_then(|()| Link::new(&stream)).map_err(Error::setup("join"))?;
    let is_mixed = match receive(&stream) {
        Ok(order) => matches!(order, Order::Listen { is_mixed: true }),
        Err(error) => return Err(launcher_lost(&launcher, &error)),
    };
    let ends = stream.local_addr().and_then(|own| Ok([own, stream.peer_addr()?].map(|end| end.ip().to_canonical())));
    let [own_ip, launcher_ip] = ends.map_err(Error::setup("listen"))?;
    let listener = listen(own_ip, is_mixed).map_err(Error::setup("listen"))?;
    link.send(&Report::Listening(listener.local_addr().map_err(Error::setup("listen"))?.port()));

    let done = Arc::new(OnceLock::new());
    let (sender, orders) = channel();
    let share = Share { credentials, program, folder, link, done: done.clone() };
    std::thread::spawn(move || share.run(listener, &orders));
    loop {
        match receive(&stream) {
            Ok(mut order) => {
                if let Order::Setup(setup) = &mut order {
                    // Who reached the launcher over loopback is on its machine.
                    for address in setup
                        .addresses
                        .iter_mut()
                        .filter(|address| is_mixed && address.ip().to_canonical().is_loopback())
                    {
                        address.set_ip(launcher_ip);
                    }
                    set_patience(&stream, Some(setup.timeout)).map_err(Error::setup("join"))?;
                }
                drop(sender.send(order));
            }
            Err(_) if done.get().is_some() => return Ok(()),
            Err(error) => return Err(launcher_lost(&launcher, &error)),
        }
    }
}

fn launcher_lost(launcher: &str, error: &io::Error) -> Error {
    let cause = if is_silence(error) { "does not answer" } else { "has stopped the job" };
    Error::Lost { worker: format!("the launcher at {launcher}"), cause: cause.into() }
}

/// Listens on the interface that leads to the launcher, which for a local job is loopback.
fn listen(own: IpAddr, is_mixed: bool) -> io::Result<TcpListener> {
    let everywhere: IpAddr = if own.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
    TcpListener::bind((if is_mixed && own.is_loopback() { everywhere } else { own }, 0))
}

struct Share {
    credentials: Credentials,
    program: Program,
    folder: Option<PathBuf>,
    link: Link,
    done: Arc<OnceLock<()>>,
}

impl Share {
    fn run(self, listener: TcpListener, orders: &Receiver<Order>) {
        if let Ok(Order::Setup(setup)) = orders.recv() {
            self.link.send(&self.work(listener, &setup, orders).unwrap_or_else(|failure| failure));
        }
        // The heartbeat goes on until the launcher hangs up.
        while orders.recv().is_ok() {}
    }

    fn work(&self, listener: TcpListener, setup: &Setup, orders: &Receiver<Order>) -> Result<Report, Report> {
        let failed = |error: io::Error| Report::Failed(format!("cannot start the workers: {error}"));
        // The spec names the version of the data, so only peers that were given the same one connect.
        let secret = self.credentials.secret.derive(&[&setup.nonce, self.program.build.as_bytes(), &setup.spec]);
        let credentials = Credentials { secret, ..self.credentials };
        let sent = Arc::new(AtomicU64::new(0));
        let sockets = mesh::connect(listener, &credentials, setup, &self.link, &sent)
            .map_err(|(peer, error)| Report::LostPeer(peer, error.to_string()))?;
        let hooks = Hooks::default();
        let local = ProcessBuilder::new_typed_vector(setup.workers, hooks.refill.clone(), None);
        let (builders, network) =
            initialize_networking_from_sockets(local, sockets, credentials.rank, setup.workers, hooks)
                .map_err(failed)?;
        let link = self.link.clone();
        let allocators = builders.into_iter().map(AllocatorBuilder::Tcp).collect();
        let report = Arc::new(move |report| link.send(&report));
        let mut crew = Crew::start(allocators, self.program, setup.spec.as_slice().into(), self.folder.clone(), report)
            .map_err(failed)?;
        loop {
            match orders.recv() {
                Ok(Order::Command(command)) => crew.command(command),
                Ok(Order::CommandFor(thread, command)) => crew.command_one(thread, command),
                _ => break,
            }
        }
        if !crew.join() {
            return Err(Report::Failed("a worker failed".into()));
        }
        drop(network);
        self.done.get_or_init(|| ());
        Ok(Report::Done(Usage::now(sent.load(Ordering::Relaxed))))
    }
}
