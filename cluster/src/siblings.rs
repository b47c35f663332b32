//! Values that the workers of one process hand each other, and so hold only once.

use std::any::Any;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

/// A value, and the thread that it comes from.
struct Parcel {
    from: usize,
    value: Arc<dyn Any + Send + Sync>,
}

/// One thread's links to all threads of its process, itself among them.
pub(crate) struct Siblings {
    thread: usize,
    senders: Arc<[Sender<Parcel>]>,
    parcels: Receiver<Parcel>,
    /// Those that have come while it waited for another thread's.
    early: Vec<Parcel>,
}

impl Siblings {
    pub(crate) fn of(threads: usize) -> Vec<Self> {
        let (senders, receivers): (Vec<_>, Vec<_>) = (0..threads).map(|_| channel()).unzip();
        let senders: Arc<[_]> = senders.into();
        let link = |(thread, parcels)| Self { thread, senders: senders.clone(), parcels, early: Vec::new() };
        receivers.into_iter().enumerate().map(link).collect()
    }

    pub(crate) fn len(&self) -> usize {
        self.senders.len()
    }

    pub(crate) fn hand(&self, to: usize, value: Arc<dyn Any + Send + Sync>) {
        // A thread that is gone has reported why.
        drop(self.senders[to].send(Parcel { from: self.thread, value }));
    }

    /// The next value from a thread, unless nothing comes for `patience`.
    pub(crate) fn take(&mut self, from: usize, patience: Duration) -> Option<Arc<dyn Any + Send + Sync>> {
        loop {
            if let Some(at) = self.early.iter().position(|parcel| parcel.from == from) {
                return Some(self.early.remove(at).value);
            }
            self.early.push(self.parcels.recv_timeout(patience).ok()?);
        }
    }
}
