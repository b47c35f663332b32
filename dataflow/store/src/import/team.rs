//! The processes that write one generation together, and the threads of each.

use std::path::Path;
use std::sync::Mutex;

use cegstat_base::{Error, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::options::ImportOptions;
use super::spool::Spool;
use crate::names::{NamesLayout, push_text, take_text};
use crate::ranked::Bitmap;

const LEAST_MEMORY: u64 = 32_000_000;
/// The memory that makes a further thread worth having.
const THREAD_MEMORY: u64 = 16_000_000;

/// Takes a process's rank, a tag and some words.
pub type Post<'a> = &'a mut dyn FnMut(usize, u32, &[u32]) -> Result<()>;

/// How processes reach each other. All make the same calls in the same order.
pub trait Peers {
    fn rank(&self) -> usize;
    fn count(&self) -> usize;

    /// `receive` gets what is sent to this process, with each sender's in its order.
    fn exchange(&mut self, send: &mut dyn FnMut(Post) -> Result<()>, receive: Post) -> Result<()>;

    /// Has the file of names written from the numbers, and from each process's texts in turn.
    fn hand_over(&mut self, numbers: &Bitmap, texts: &[u32]) -> Result<NamesLayout>;

    /// Reports the stage that has begun.
    fn announce(&self, stage: &str);
}

/// Every process's `value`, by rank.
pub fn all_of<T: Serialize + DeserializeOwned>(peers: &mut dyn Peers, value: &T) -> Result<Vec<T>> {
    let mut words = Vec::new();
    push_text(&postcard::to_stdvec(value).expect("plain data serialises"), &mut words);
    let count = peers.count();
    let mut values: Vec<Option<T>> = (0..count).map(|_| None).collect();
    peers.exchange(&mut |post| (0..count).try_for_each(|to| post(to, 0, &words)), &mut |from, _, mut words| {
        values[from] = take_text(&mut words).and_then(|bytes| postcard::from_bytes(bytes).ok());
        Ok(())
    })?;
    values.into_iter().collect::<Option<_>>().ok_or(Error::Refused("a job's message is garbled".into()))
}

/// One process's part in it.
pub(super) struct Team<'a, 'p> {
    /// There are none if it is alone.
    pub peers: Option<&'a mut (dyn Peers + 'p)>,
    pub folder: &'a Path,

    pub threads: usize,
    /// The bytes that each thread may work in.
    pub working_set: u64,
    pub durable: bool,
}

/// Two fifths of the memory are for the spool, a third for the threads' working sets, and the rest for buffers.
pub(super) fn spool(folder: &Path, options: &ImportOptions) -> Result<Spool> {
    if options.memory < LEAST_MEMORY {
        return Err(Error::Refused("an import needs at least 32 MB of --memory".into()));
    }
    Spool::new(folder, options.memory / 5 * 2)
}

impl<'a, 'p> Team<'a, 'p> {
    pub(super) fn new(peers: Option<&'a mut (dyn Peers + 'p)>, folder: &'a Path, options: &ImportOptions) -> Self {
        let threads = options.threads.clamp(1, (options.memory / THREAD_MEMORY) as usize);
        Self { peers, folder, threads, working_set: options.memory / 3 / threads as u64, durable: options.durable }
    }

    pub(super) fn all_of<T: Serialize + DeserializeOwned>(&mut self, value: T) -> Result<Vec<T>> {
        match &mut self.peers {
            Some(peers) => all_of(*peers, &value),
            None => Ok(vec![value]),
        }
    }

    pub(super) fn own_shards(&self, shards: usize) -> Vec<usize> {
        let (rank, count) = self.peers.as_ref().map_or((0, 1), |peers| (peers.rank(), peers.count()));
        (rank..shards).step_by(count).collect()
    }

    /// Runs `work` on each item, on this process's threads.
    pub(super) fn in_parallel<I: Send, T: Send>(
        &self,
        items: Vec<I>,
        work: impl Fn(I) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let (threads, items) = (self.threads.min(items.len()), Mutex::new(items.into_iter().enumerate()));
        let next = || items.lock().ok()?.next();
        let mut results: Vec<(usize, Result<T>)> = std::thread::scope(|scope| {
            let run = || std::iter::from_fn(next).map(|(index, item)| (index, work(item))).collect::<Vec<_>>();
            let start = |_| std::thread::Builder::new().spawn_scoped(scope, run).ok();
            let others: Vec<_> = (1..threads).filter_map(start).collect();
            let join = |thread: std::thread::ScopedJoinHandle<_>| {
                thread.join().unwrap_or_else(|p| std::panic::resume_unwind(p))
            };
            run().into_iter().chain(others.into_iter().flat_map(join)).collect()
        });
        results.sort_by_key(|result| result.0);
        results.into_iter().map(|result| result.1).collect()
    }
}
