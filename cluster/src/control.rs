//! The link between the launcher and each process: frames and heartbeats.

use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

const HEARTBEAT: Duration = Duration::from_millis(250);

/// What one process used.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Usage {
    /// Its peak resident memory in bytes, mapped files included, where the system reports it.
    pub peak_memory: Option<u64>,
    /// The bytes that it sent to other processes' workers.
    pub bytes_sent: u64,
}

impl Usage {
    pub(crate) fn now(bytes_sent: u64) -> Self {
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        let kilobytes = line.and_then(|line| line.split_whitespace().next()?.parse::<u64>().ok());
        Self { peak_memory: kilobytes.map(|kilobytes| kilobytes * 1024), bytes_sent }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Setup {
    pub addresses: Vec<SocketAddr>,
    pub workers: usize,
    #[serde(with = "serde_bytes")]
    pub spec: Vec<u8>,
    /// Makes the mesh's key differ between jobs with one secret.
    pub nonce: [u8; 32],
    pub timeout: Duration,
}

/// From the launcher to a process.
#[derive(Serialize, Deserialize)]
pub(crate) enum Order {
    /// Some processes have come over loopback and others have not, as where a host's own name stands for 127.0.1.1.
    /// The former must then listen on all interfaces.
    Listen {
        is_mixed: bool,
    },
    Setup(Setup),
    Command(#[serde(with = "serde_bytes")] Vec<u8>),
    /// A command for one of the process's threads.
    CommandFor(usize, #[serde(with = "serde_bytes")] Vec<u8>),
    Finish,
}

/// From a process to the launcher.
#[derive(Serialize, Deserialize)]
pub(crate) enum Report {
    Listening(u16),
    Message(#[serde(with = "serde_bytes")] Vec<u8>),
    Failed(String),
    LostPeer(usize, String),
    Done(Usage),
}

/// The sending half of a link, which sends empty frames by itself to show that it is alive.
#[derive(Clone)]
pub(crate) struct Link(Arc<Mutex<TcpStream>>);

impl Link {
    pub(crate) fn new(stream: &TcpStream) -> io::Result<Self> {
        let link = Self(Arc::new(Mutex::new(stream.try_clone()?)));
        let weak = Arc::downgrade(&link.0);
        std::thread::Builder::new().spawn(move || {
            while weak.upgrade().is_some_and(|stream| Self(stream).write(&[]).is_ok()) {
                std::thread::sleep(HEARTBEAT);
            }
        })?;
        Ok(link)
    }

    fn write(&self, frame: &[u8]) -> io::Result<()> {
        let mut stream = self.0.lock().map_err(|_| io::ErrorKind::BrokenPipe)?;
        let written = stream.write_all(&(frame.len() as u64).to_le_bytes()).and_then(|()| stream.write_all(frame));
        written.inspect_err(|_| drop(stream.shutdown(Shutdown::Both)))
    }

    /// A failure closes the link, which the reading half then reports.
    pub(crate) fn send(&self, frame: &impl Serialize) {
        drop(self.write(&postcard::to_stdvec(frame).expect("frames serialise")));
    }
}

/// Reads the next frame that is no heartbeat.
pub(crate) fn receive<T: DeserializeOwned>(mut stream: &TcpStream) -> io::Result<T> {
    loop {
        let mut length = [0; 8];
        stream.read_exact(&mut length)?;
        let (length, mut frame) = (u64::from_le_bytes(length), Vec::new());
        if stream.take(length).read_to_end(&mut frame)? as u64 != length {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        if length > 0 {
            return postcard::from_bytes(&frame).map_err(io::Error::other);
        }
    }
}

/// Whether a socket failed because the other end said nothing.
pub(crate) fn is_silence(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut)
}

pub(crate) fn set_patience(stream: &TcpStream, timeout: Option<Duration>) -> io::Result<()> {
    stream.set_read_timeout(timeout)?;
    stream.set_write_timeout(timeout)
}
