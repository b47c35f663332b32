//! The sockets between processes, made here and handed to timely.
//!
//! Timely's own connection code retries for ever, trusts any caller and panics when a peer dies.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use socket2::{SockRef, TcpKeepalive};
use timely::communication::allocator::zero_copy::stream::Stream;

use crate::control::{Link, Report, Setup, set_patience};
use crate::handshake::{Credentials, Door};

/// The mesh waits this much longer than the launcher, which can tell better who has gone.
const GRACE: Duration = Duration::from_secs(2);

/// A socket to the process of rank `peer` that tells the launcher when it breaks.
pub(crate) struct Watched {
    stream: TcpStream,
    peer: usize,
    launcher: Link,
    sent: Arc<AtomicU64>,
    /// The last bytes read. Timely says goodbye with a header of zeros.
    zeros: usize,
}

/// The size of timely's message header.
const GOODBYE: usize = 48;

impl Watched {
    /// Reports the loss, and waits to be ended: timely would answer an error with a panic.
    fn lost(&self, cause: &io::Error) -> ! {
        self.launcher.send(&Report::LostPeer(self.peer, cause.to_string()));
        loop {
            std::thread::park();
        }
    }

    fn retry(&self, mut call: impl FnMut() -> io::Result<usize>) -> usize {
        loop {
            match call() {
                Ok(bytes) => return bytes,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => self.lost(&error),
            }
        }
    }
}

impl Read for Watched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.retry(|| (&self.stream).read(buffer));
        if bytes == 0 && self.zeros < GOODBYE {
            self.lost(&io::Error::other("connection closed"));
        }
        let zeros = buffer[..bytes].iter().rev().take(GOODBYE).take_while(|&&byte| byte == 0).count();
        self.zeros = if zeros == bytes { self.zeros + zeros } else { zeros };
        Ok(bytes)
    }
}

impl Write for Watched {
    fn write(&mut self, buffer: &[u8]) -> io::Result<usize> {
        let bytes = self.retry(|| (&self.stream).write(buffer));
        self.sent.fetch_add(bytes as u64, Ordering::Relaxed);
        Ok(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Watched {
    fn try_clone(&self) -> io::Result<Self> {
        Ok(Self { stream: self.stream.try_clone()?, launcher: self.launcher.clone(), sent: self.sent.clone(), ..*self })
    }

    fn set_nonblocking(&self, nonblocking: bool) -> io::Result<()> {
        self.stream.set_nonblocking(nonblocking)
    }

    fn shutdown(&self, how: Shutdown) -> io::Result<()> {
        self.stream.shutdown(how).or_else(|error| self.lost(&error))
    }
}

/// Makes the kernel give up on a link that stays silent, whether or not data is waiting.
fn watch(stream: &TcpStream, timeout: Duration) -> io::Result<()> {
    set_patience(stream, None)?;
    let second = Duration::from_secs(1);
    let socket = SockRef::from(stream);
    socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(second).with_interval(second))?;
    #[cfg(target_os = "linux")]
    socket.set_tcp_user_timeout(Some(timeout + GRACE))?;
    Ok(())
}

/// Calls the lower ranks and awaits the higher ones. A failure names the rank at fault.
pub(crate) fn connect(
    listener: TcpListener,
    credentials: &Credentials,
    setup: &Setup,
    launcher: &Link,
    sent: &Arc<AtomicU64>,
) -> Result<Vec<Option<Watched>>, (usize, io::Error)> {
    let (rank, processes) = (credentials.rank, setup.addresses.len());
    let mut streams: Vec<Option<TcpStream>> = (0..processes).map(|_| None).collect();
    for (peer, address) in setup.addresses[..rank].iter().enumerate() {
        let called = TcpStream::connect_timeout(address, setup.timeout).and_then(|s| credentials.greet(s, true));
        streams[peer] = Some(called.map_err(|error| (peer, error))?.stream);
    }
    let mut door = Door::new(listener, credentials.clone()).map_err(|error| (rank, error))?;
    let deadline = Instant::now() + setup.timeout + GRACE;
    while let Some(missing) = (rank + 1..processes).find(|&peer| streams[peer].is_none()) {
        if let Some(peer) = door.poll().filter(|peer| (rank + 1..processes).contains(&peer.rank)) {
            streams[peer.rank].get_or_insert(peer.stream);
        } else if Instant::now() > deadline {
            return Err((missing, io::ErrorKind::TimedOut.into()));
        }
    }
    let wrap = |peer, stream: TcpStream| {
        watch(&stream, setup.timeout).map_err(|error| (peer, error))?;
        Ok(Watched { stream, peer, launcher: launcher.clone(), sent: sent.clone(), zeros: 0 })
    };
    streams.into_iter().enumerate().map(|(peer, stream)| stream.map(|s| wrap(peer, s)).transpose()).collect()
}
