//! The differential dataflow of an update. It holds what changes, never the graph.

use std::cell::RefCell;
use std::rc::Rc;

use cegstat_cluster::Context;
use differential_dataflow::input::InputSession;
use timely::dataflow::ProbeHandle;
use timely::dataflow::operators::Inspect;
use timely::dataflow::operators::Probe;
use timely::dataflow::operators::vec::Broadcast;

use super::protocol::Total;
use cegstat_base::Result;
use cegstat_store::{Edge, EdgeChange};

/// A word on an edge: its batch, whether the edge is wanted, and whether it was there.
type Word = (Edge, (u64, bool, bool));

pub(super) struct Collections {
    words: InputSession<u64, Word, isize>,
    terms: InputSession<u64, Total, i128>,
    probes: [ProbeHandle<u64>; 2],
    changes: Rc<RefCell<Vec<EdgeChange>>>,
    totals: Rc<RefCell<Vec<(Total, i128)>>>,
}

impl Collections {
    pub(super) fn new(context: &mut Context) -> Self {
        let mut this = Self {
            words: InputSession::new(),
            terms: InputSession::new(),
            probes: [ProbeHandle::new(), ProbeHandle::new()],
            changes: Rc::default(),
            totals: Rc::default(),
        };
        let (changes, totals) = (this.changes.clone(), this.totals.clone());
        context.worker.dataflow::<u64, _, _>(|scope| {
            // An edge counts 1 in the overlay if it has been added to the shards, and -1 if taken
            // away. So the overlay's differences are the changes that take effect.
            let overlay = this.words.to_collection(scope).reduce(|_, words, overlay| {
                let (&(_, _, was), &(_, wanted, _)) = (words[0].0, words[words.len() - 1].0);
                overlay.extend((wanted != was).then_some(((), isize::from(wanted) - isize::from(was))));
            });
            let differences = overlay.inner.broadcast();
            differences
                .inspect(move |&((edge, ()), _, sign)| changes.borrow_mut().push((edge, sign > 0)))
                .probe_with(&this.probes[0]);

            let sums = this.terms.to_collection(scope).consolidate();
            sums.inspect(move |&(total, _, sum)| totals.borrow_mut().push((total, sum))).probe_with(&this.probes[1]);
        });
        this
    }

    /// Feeds this worker's words, and gives every worker's changes that take effect, sorted.
    pub(super) fn net_changes(
        &mut self,
        context: &mut Context,
        words: impl Iterator<Item = (Edge, bool, bool)>,
    ) -> Result<Vec<EdgeChange>> {
        let batch = *self.words.time();
        words.for_each(|(edge, wanted, was)| self.words.insert((edge, (batch, wanted, was))));
        self.words.advance_to(batch + 1);
        self.words.flush();
        while self.probes[0].less_equal(&batch) {
            context.step().map_err(cegstat_cluster::Error::from)?;
        }
        let mut changes = self.changes.take();
        changes.sort_unstable();
        Ok(changes)
    }

    /// Feeds this worker's terms, and gives its part of the sums that are not zero.
    pub(super) fn sum(
        &mut self,
        context: &mut Context,
        terms: impl Iterator<Item = (Total, i128)>,
    ) -> Result<Vec<(Total, i128)>> {
        let batch = *self.terms.time();
        terms.for_each(|(total, term)| self.terms.update(total, term));
        self.terms.advance_to(batch + 1);
        self.terms.flush();
        while self.probes[1].less_equal(&batch) {
            context.step().map_err(cegstat_cluster::Error::from)?;
        }
        Ok(self.totals.take())
    }
}
