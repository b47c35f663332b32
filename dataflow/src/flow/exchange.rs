//! The timely dataflow that carries records between workers, with flow control.
//!
//! Work goes in stages, which every worker runs in the same order. A timestamp is a stage and a round
//! within it. A sender waits while too many of its batches are not behind the frontier, so a worker
//! holds a bounded number of batches however large the graph is.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;

use cegstat_cluster::Context;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::DistributorPact;
use timely::dataflow::operators::Operator;
use timely::dataflow::operators::core::Input;
use timely::dataflow::operators::core::input::Handle;

use super::wire::{Addressed, Batch};
use crate::watch::Watch;
use cegstat_base::Result;

const BATCH_WORDS: usize = 1 << 14;
/// The most batches that all workers have under way, and the most that one has where they are many.
const WINDOW: usize = 128;
const NARROW_WINDOW: usize = 16;
/// How many records a worker handles before it looks for others' batches.
const PATIENCE: usize = 1 << 13;
const STAGE: u64 = 1 << 32;

#[derive(Default)]
struct Inbox {
    batches: Vec<(u64, Vec<u32>)>,
    frontier: u64,
}

/// One worker's end of the dataflow.
pub(crate) struct Flow<'a> {
    pub context: &'a mut Context,
    pub watch: Option<Arc<Watch>>,
    input: Handle<u64, CapacityContainerBuilder<Batch>>,
    inbox: Rc<RefCell<Inbox>>,
}

impl<'a> Flow<'a> {
    pub(crate) fn new(context: &'a mut Context) -> Self {
        let inbox = Rc::new(RefCell::new(Inbox::default()));
        let received = inbox.clone();
        let input = context.worker.dataflow::<u64, _, _>(|scope| {
            let (input, batches) = scope.new_input::<Batch>();
            batches.sink(DistributorPact(|_| Addressed), "Receive", move |(input, frontier)| {
                let mut inbox = received.borrow_mut();
                input.for_each(|time, batch| {
                    inbox.batches.push((*time.stamp().expect_singleton(), std::mem::take(&mut batch.words)))
                });
                inbox.frontier = frontier.frontier().first().copied().unwrap_or(u64::MAX);
            });
            input
        });
        Self { context, watch: None, input, inbox }
    }

    pub(crate) fn peers(&self) -> usize {
        self.context.worker.peers()
    }

    /// The largest of the workers' values.
    pub(crate) fn most(&mut self, value: u32) -> Result<u32> {
        let peers = if value == 0 { 0 } else { self.peers() };
        let mut most = 0;
        let mut stage = self.stage(|words| most = words.iter().fold(most, |most, &value| value.max(most)));
        (0..peers).try_for_each(|peer| stage.send(peer, |words| words.push(value)))?;
        stage.finish()?;
        Ok(most)
    }

    /// Whether `vote` is true at every worker.
    pub(crate) fn all_agree(&mut self, vote: bool) -> Result<bool> {
        Ok(self.most((!vote).into())? == 0)
    }

    /// Fails if the process has passed its memory.
    #[inline]
    pub(crate) fn check(&self) -> Result<()> {
        self.watch.as_deref().map_or(Ok(()), Watch::check)
    }

    /// Begins a stage in which `receive` gets the records that are sent to this worker.
    pub(crate) fn stage<F: FnMut(&[u32])>(&mut self, receive: F) -> Stage<'_, 'a, F> {
        let end = (self.input.time() / STAGE + 1) * STAGE;
        let (buffers, worker) = (vec![Vec::new(); self.peers()], self.context.worker.index());
        Stage { flow: self, receive, worker, buffers, under_way: VecDeque::new(), end, handled: 0 }
    }
}

pub(crate) struct Stage<'f, 'a, F> {
    flow: &'f mut Flow<'a>,
    receive: F,
    worker: usize,
    buffers: Vec<Vec<u32>>,
    /// The times of the batches that may not have arrived.
    under_way: VecDeque<u64>,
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
            self.flush(worker)?;
        }
        self.tick()
    }

    /// Lets the dataflow run now and then. Call it for work that sends nothing.
    #[inline(always)]
    pub(crate) fn tick(&mut self) -> Result<()> {
        self.handled += 1;
        if self.handled < PATIENCE { Ok(()) } else { self.poll() }
    }

    fn flush(&mut self, to: usize) -> Result<()> {
        if to == self.worker {
            (self.receive)(&self.buffers[to]);
            self.buffers[to].clear();
            return Ok(());
        }
        let mut batch = Batch { to, words: std::mem::take(&mut self.buffers[to]) };
        self.buffers[to].reserve(batch.words.len().min(BATCH_WORDS) * 9 / 8);
        self.under_way.push_back(*self.flow.input.time());
        self.flow.input.send_batch(&mut batch);
        self.poll()?;
        while self.under_way.len() > (WINDOW / self.buffers.len()).max(NARROW_WINDOW) {
            self.flow.context.step().map_err(cegstat_cluster::Error::from)?;
            self.drain();
        }
        Ok(())
    }

    fn poll(&mut self) -> Result<()> {
        self.handled = 0;
        self.flow.check()?;
        self.advance(*self.flow.input.time());
        self.flow.context.step_now().map_err(cegstat_cluster::Error::from)?;
        self.drain();
        Ok(())
    }

    /// Moves past `time`, so that this worker never holds back the frontier that others wait for.
    fn advance(&mut self, time: u64) {
        if (*self.flow.input.time()..self.end - 1).contains(&time) {
            self.flow.input.advance_to(time + 1);
        }
    }

    fn drain(&mut self) {
        let mut inbox = self.flow.inbox.borrow_mut();
        // A worker that has seen this stage end may already be sending for the next.
        let batches: Vec<_> = inbox.batches.extract_if(.., |batch| batch.0 < self.end).collect();
        let frontier = inbox.frontier;
        drop(inbox);
        self.under_way.retain(|&time| time >= frontier);
        self.advance(batches.iter().map(|batch| batch.0).fold(frontier, u64::max));
        batches.iter().for_each(|(_, words)| (self.receive)(words));
    }

    /// Sends what is left, and receives until every worker has done so.
    pub(crate) fn finish(mut self) -> Result<()> {
        for to in 0..self.buffers.len() {
            if !self.buffers[to].is_empty() {
                self.flush(to)?;
            }
        }
        self.flow.check()?;
        self.flow.input.advance_to(self.end);
        loop {
            self.drain();
            if self.flow.inbox.borrow().frontier >= self.end {
                return Ok(());
            }
            self.flow.context.step().map_err(cegstat_cluster::Error::from)?;
        }
    }
}
