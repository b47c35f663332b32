//! The timely dataflow that takes each batch to the worker that it names.

use std::cell::RefCell;
use std::rc::Rc;

use timely::communication::{Pull, Push};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::{DistributorPact, Pipeline};
use timely::dataflow::operators::Operator;
use timely::dataflow::operators::core::Input;
use timely::dataflow::operators::core::input::Handle;
use timely::progress::frontier::MutableAntichain;
use timely::worker::Worker;

use super::wire::{Addressed, Batch};

#[derive(Default)]
pub(super) struct Inbox {
    /// Each with its time.
    pub batches: Vec<(u64, Vec<u32>)>,
    /// All workers have taken in their batches of earlier times.
    pub frontier: u64,
}

pub(super) struct Channel {
    batches: Handle<u64, CapacityContainerBuilder<Batch>>,
    /// It carries nothing, so its frontier is the time that all senders have come to.
    clock: Handle<u64, CapacityContainerBuilder<Vec<()>>>,
    pub inbox: Rc<RefCell<Inbox>>,
}

fn least(frontier: &MutableAntichain<u64>) -> u64 {
    frontier.frontier().first().copied().unwrap_or(u64::MAX)
}

impl Channel {
    pub(super) fn new(worker: &mut Worker) -> Self {
        let inbox = Rc::new(RefCell::new(Inbox::default()));
        let received = inbox.clone();
        let (batches, clock) = worker.dataflow::<u64, _, _>(|scope| {
            let (batch_input, batches) = scope.new_input::<Batch>();
            let (clock_input, clock) = scope.new_input::<Vec<()>>();
            let pact = DistributorPact(|_| Addressed);
            batches.binary_frontier::<_, CapacityContainerBuilder<Vec<()>>, _, _, _, _>(
                clock,
                pact,
                Pipeline,
                "Receive",
                |_, _| {
                    move |(batches, unreceived), (_, unsent), _| {
                        let mut inbox = received.borrow_mut();
                        inbox.frontier = least(unreceived);
                        // Timely tells all workers each time that one takes in batches, so they wait until their round is sent.
                        if least(unsent) > least(unreceived) {
                            batches.for_each(|time, batch| {
                                inbox.batches.push((*time.stamp().expect_singleton(), std::mem::take(&mut batch.words)))
                            });
                        }
                    }
                },
            );
            (batch_input, clock_input)
        });
        Self { batches, clock, inbox }
    }

    pub(super) fn time(&self) -> u64 {
        *self.clock.time()
    }

    pub(super) fn advance_to(&mut self, time: u64) {
        self.batches.advance_to(time);
        self.clock.advance_to(time);
    }

    pub(super) fn send(&mut self, mut batch: Batch) {
        self.batches.send_batch(&mut batch);
    }
}

/// A timely channel outside the dataflows, whose batches nobody tracks. Those of one sender keep their order.
pub(super) struct Untracked {
    to_workers: Vec<Box<dyn Push<Batch>>>,
    incoming: Box<dyn Pull<Batch>>,
    /// What has come, and has not been taken.
    pub arrived: Vec<Vec<u32>>,
}

impl Untracked {
    pub(super) fn new(worker: &mut Worker) -> Self {
        // A batch wakes the worker. No operator has this address, so none is run for it.
        let (to_workers, incoming) = worker.allocate(worker.new_identifier(), [usize::MAX].into());
        Self { to_workers, incoming, arrived: Vec::new() }
    }

    /// The batch leaves with the worker's next step.
    pub(super) fn send(&mut self, batch: Batch) {
        let pusher = &mut self.to_workers[batch.to];
        pusher.send(batch);
        pusher.done();
    }

    pub(super) fn receive(&mut self) {
        while let Some(batch) = self.incoming.recv() {
            self.arrived.push(batch.words);
        }
    }
}
