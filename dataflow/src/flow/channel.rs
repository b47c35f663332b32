//! A timely dataflow that takes each batch to the worker that it names.

use std::cell::RefCell;
use std::rc::Rc;

use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::DistributorPact;
use timely::dataflow::operators::Operator;
use timely::dataflow::operators::core::Input;
use timely::dataflow::operators::core::input::Handle;
use timely::worker::Worker;

use super::wire::{Addressed, Batch};

#[derive(Default)]
pub(super) struct Inbox {
    /// Each with its time. Those of one sender are in their order.
    pub batches: Vec<(u64, Vec<u32>)>,
    /// No batch will come with an earlier time.
    pub frontier: u64,
}

pub(super) struct Channel {
    pub input: Handle<u64, CapacityContainerBuilder<Batch>>,
    pub inbox: Rc<RefCell<Inbox>>,
}

impl Channel {
    pub(super) fn new(worker: &mut Worker) -> Self {
        let inbox = Rc::new(RefCell::new(Inbox::default()));
        let received = inbox.clone();
        let input = worker.dataflow::<u64, _, _>(|scope| {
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
        Self { input, inbox }
    }
}
