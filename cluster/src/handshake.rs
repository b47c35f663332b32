//! Both ends of a new connection prove that they hold the job's secret and run the same build.
//!
//! Every message has a fixed size, so nothing that a stranger sends is decoded.

use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

use crate::control::set_patience;

/// How long the other end may take over one step of the handshake.
const PATIENCE: Duration = Duration::from_secs(5);
/// The most unproven connections at a time. One more closes the oldest.
const MAX_PENDING: usize = 256;

/// What the processes of one job share, and no one else.
#[derive(Clone)]
pub struct Secret([u8; 32]);

impl std::fmt::Debug for Secret {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Secret(..)")
    }
}

impl Secret {
    /// The secret that `text` stands for. White space around it does not count.
    pub fn new(text: &str) -> Self {
        Self(blake3::derive_key("cegstat job secret", text.trim().as_bytes()))
    }

    /// The secret of one part of a job.
    pub(crate) fn derive(&self, parts: &[&[u8]]) -> Self {
        Self(*self.sign(parts).as_bytes())
    }

    fn sign(&self, parts: &[&[u8]]) -> blake3::Hash {
        let mut hasher = blake3::Hasher::new_keyed(&self.0);
        for part in parts {
            hasher.update(part);
        }
        hasher.finalize()
    }
}

pub(crate) fn random() -> io::Result<[u8; 32]> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes).map_err(|error| io::Error::other(error.to_string()))?;
    Ok(bytes)
}

/// What one end of a connection has to prove.
#[derive(Clone)]
pub(crate) struct Credentials {
    pub secret: Secret,
    pub build: &'static str,
    pub rank: usize,
}

/// The other end, once it has proven that it holds the secret.
pub(crate) struct Peer {
    pub stream: TcpStream,
    pub rank: usize,
    pub same_build: bool,
}

fn read<const N: usize>(mut stream: &TcpStream) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    stream.read_exact(&mut bytes).map(|()| bytes)
}

impl Credentials {
    /// Runs the handshake. The caller proves itself first, so a stranger who calls gets no proof to study.
    pub(crate) fn greet(&self, mut stream: TcpStream, calling: bool) -> io::Result<Peer> {
        stream.set_nonblocking(false)?;
        stream.set_nodelay(true)?;
        set_patience(&stream, Some(PATIENCE))?;
        let ours = random()?;
        stream.write_all(&ours)?;
        let theirs: [u8; 32] = read(&stream)?;
        let build = blake3::hash(self.build.as_bytes());
        let claim = [&build.as_bytes()[..], &(self.rank as u64).to_le_bytes()].concat();
        let proof = self.secret.sign(&[&[calling.into()], &ours, &theirs, &claim]);
        let message = [&claim[..], proof.as_bytes()].concat();
        if calling {
            stream.write_all(&message)?;
        }
        let (their_build, rank, proof) = (read::<32>(&stream)?, read::<8>(&stream)?, read::<32>(&stream)?);
        // `blake3::Hash` compares in constant time.
        if self.secret.sign(&[&[(!calling).into()], &theirs, &ours, &their_build, &rank]) != proof {
            return Err(io::Error::new(io::ErrorKind::PermissionDenied, "wrong secret"));
        }
        if !calling {
            stream.write_all(&message)?;
        }
        Ok(Peer { stream, rank: u64::from_le_bytes(rank) as usize, same_build: build == their_build })
    }
}

/// Accepts connections, and gives those that pass the handshake. The others never hold it up.
pub(crate) struct Door {
    listener: TcpListener,
    credentials: Credentials,
    pending: VecDeque<(TcpStream, JoinHandle<()>)>,
    proven: (Sender<Peer>, Receiver<Peer>),
}

impl Door {
    pub(crate) fn new(listener: TcpListener, credentials: Credentials) -> io::Result<Self> {
        listener.set_nonblocking(true)?;
        Ok(Self { listener, credentials, pending: VecDeque::new(), proven: channel() })
    }

    /// Waits about a millisecond for a proven peer.
    pub(crate) fn poll(&mut self) -> Option<Peer> {
        self.pending.retain(|(_, greeter)| !greeter.is_finished());
        if let Ok((stream, _)) = self.listener.accept() {
            if self.pending.len() >= MAX_PENDING
                && let Some((oldest, _)) = self.pending.pop_front()
            {
                drop(oldest.shutdown(Shutdown::Both));
            }
            let (credentials, proven, copy) = (self.credentials.clone(), self.proven.0.clone(), stream.try_clone());
            let greeter = std::thread::Builder::new().spawn(move || {
                if let Ok(peer) = credentials.greet(stream, false) {
                    drop(proven.send(peer));
                }
            });
            self.pending.extend(copy.ok().zip(greeter.ok()));
        }
        self.proven.1.recv_timeout(Duration::from_millis(1)).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_holder_of_the_secret_gets_in_and_its_build_is_known() {
        let credentials = |secret, build, rank| Credentials { secret: Secret::new(secret), build, rank };
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let mut door = Door::new(listener, credentials("right", "one", 0)).unwrap();
        let callers = std::thread::spawn(move || {
            let call = || TcpStream::connect(address).unwrap();
            let _silent = call();
            call().write_all(&[7; 500]).unwrap();
            assert!(credentials("wrong", "one", 1).greet(call(), true).is_err());
            assert!(!credentials("right", "two", 2).greet(call(), true).unwrap().same_build);
            assert!(credentials("right\n", "one", 3).greet(call(), true).unwrap().same_build);
        });
        let polls = std::iter::repeat_with(|| door.poll()).take(20_000);
        let mut admitted: Vec<_> = polls.flatten().take(2).map(|peer| (peer.rank, peer.same_build)).collect();
        callers.join().unwrap();
        admitted.sort_unstable();
        assert_eq!(admitted, [(2, false), (3, true)]);
    }
}
