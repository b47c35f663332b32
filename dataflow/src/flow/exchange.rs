//! Streams of records between workers, with flow control.
//!
//! Work goes in stages, which every worker runs in the same order. A timestamp is a stage and a round within it. A
//! sender begins a round when it has sent enough in the last, and waits while the frontier is too many rounds behind. So
//! a worker holds a bounded number of batches however large the graph is.

use std::sync::Arc;
use std::time::{Duration, Instant};

use cegstat_cluster::{Context, Stopped};

use super::channel::{Channel, Untracked};
use super::wire::Batch;
use crate::watch::Watch;
use cegstat_base::Result;

pub(crate) const BATCH_WORDS: usize = 1 << 14;
/// What a worker sends in one round. Each round's progress is a message between every two workers, so they are few.
const ROUND_WORDS: usize = 1 << 19;
/// The most rounds that a sender is ahead of the frontier.
const LEAD: u64 = 2;
/// How many records a worker handles before it looks for others' batches.
const PATIENCE: usize = 1 << 13;
const STAGE: u64 = 1 << 32;

/// One worker's end of the dataflow.
pub(crate) struct Flow<'a> {
    pub context: &'a mut Context,
    pub watch: Option<Arc<Watch>>,
    /// How long it has waited for others, and how many bytes it has sent to other processes.
    pub waited: Duration,
    pub bytes_sent: u64,
    stages: Channel,
    /// The channel of [`Flow::post`], and how often that has been called.
    pub(super) letters: Untracked,
    pub(super) posts: u32,
}

impl<'a> Flow<'a> {
    pub(crate) fn new(context: &'a mut Context) -> Self {
        let (letters, stages) = (Untracked::new(&mut context.worker), Channel::new(&mut context.worker));
        Self { context, watch: None, waited: Duration::ZERO, bytes_sent: 0, stages, letters, posts: 0 }
    }

    /// Counts the bytes of a batch, if it leaves the process.
    pub(super) fn count(&mut self, batch: &Batch) {
        if batch.to / self.context.threads() != self.worker() / self.context.threads() {
            self.bytes_sent += size_of_val(&batch.words[..]) as u64;
        }
    }

    pub(crate) fn peers(&self) -> usize {
        self.context.worker.peers()
    }

    pub(crate) fn worker(&self) -> usize {
        self.context.worker.index()
    }

    /// Runs something that waits for other workers or for the launcher.
    pub(crate) fn waiting<T>(&mut self, wait: impl FnOnce(&mut Context) -> Result<T, Stopped>) -> Result<T> {
        let began = Instant::now();
        let outcome = wait(self.context);
        self.waited += began.elapsed();
        Ok(outcome.map_err(cegstat_cluster::Error::from)?)
    }

    /// Fails if the process has passed its memory.
    #[inline]
    pub(crate) fn check(&self) -> Result<()> {
        self.watch.as_deref().map_or(Ok(()), Watch::check)
    }

    /// Begins a stage in which `receive` gets the records that are sent to this worker.
    pub(crate) fn stage<F: FnMut(&[u32])>(&mut self, receive: F) -> Stage<'_, 'a, F> {
        let end = (self.stages.time() / STAGE + 1) * STAGE;
        let buffers = vec![Vec::new(); self.peers()];
        Stage { flow: self, receive, buffers, words_in_round: 0, end, handled: 0 }
    }
}

pub(crate) struct Stage<'f, 'a, F> {
    flow: &'f mut Flow<'a>,
    receive: F,
    buffers: Vec<Vec<u32>>,
    words_in_round: usize,
    /// The first time of the next stage.
    end: u64,
    handled: usize,
}

impl<F: FnMut(&[u32])> Stage<'_, '_, F> {
    /// Sends to `worker` the record that `write` appends.
    #[inline(always)]
    pub(crate) fn send(&mut self, worker: usize, write: impl FnOnce(&mut Vec<u32>)) -> Result<()> {
        write(&mut self.buffers[worker]);
        if self.buffers[worker].len() >= BATCH_WORDS {
            self.flush(worker);
            self.buffers[worker].reserve(BATCH_WORDS * 9 / 8);
            self.keep_pace()?;
        }
        self.tick()
    }

    /// Lets the dataflow run now and then. Call it for work that sends nothing.
    #[inline(always)]
    pub(crate) fn tick(&mut self) -> Result<()> {
        self.handled += 1;
        if self.handled < PATIENCE { Ok(()) } else { self.poll() }
    }

    fn flush(&mut self, to: usize) {
        if to == self.flow.worker() {
            (self.receive)(&self.buffers[to]);
            self.buffers[to].clear();
            return;
        }
        let batch = Batch { to, words: std::mem::take(&mut self.buffers[to]) };
        self.words_in_round += batch.words.len();
        self.flow.count(&batch);
        self.flow.stages.send(batch);
    }

    /// Ends the round if it is full, and waits until the others have caught up.
    fn keep_pace(&mut self) -> Result<()> {
        if self.words_in_round >= ROUND_WORDS {
            self.advance_to(self.flow.stages.time() + 1);
        }
        self.poll()?;
        while self.flow.stages.inbox.borrow().frontier.max(self.end - STAGE) + LEAD < self.flow.stages.time() {
            self.flow.waiting(Context::step)?;
            self.drain();
        }
        Ok(())
    }

    fn poll(&mut self) -> Result<()> {
        self.handled = 0;
        self.flow.check()?;
        self.flow.context.step_now().map_err(cegstat_cluster::Error::from)?;
        self.drain();
        Ok(())
    }

    fn advance_to(&mut self, time: u64) {
        if (self.flow.stages.time() + 1..self.end).contains(&time) {
            self.flow.stages.advance_to(time);
            self.words_in_round = 0;
        }
    }

    fn drain(&mut self) {
        // A worker that has seen this stage end may already be sending for the next.
        let batches: Vec<_> =
            self.flow.stages.inbox.borrow_mut().batches.extract_if(.., |batch| batch.0 < self.end).collect();
        for (time, words) in batches {
            // A worker that sends little must not hold back the frontier that others wait for.
            self.advance_to(time);
            (self.receive)(&words);
        }
    }

    /// Sends what is left, and receives until every worker has done so.
    pub(crate) fn finish(mut self) -> Result<()> {
        for to in 0..self.buffers.len() {
            if !self.buffers[to].is_empty() {
                self.flush(to);
            }
        }
        self.flow.stages.advance_to(self.end);
        self.poll()?;
        while self.flow.stages.inbox.borrow().frontier < self.end {
            self.flow.waiting(Context::step)?;
            self.drain();
        }
        Ok(())
    }
}
