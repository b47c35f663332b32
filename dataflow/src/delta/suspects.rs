//! Which neighbours of a growing hub may have set a new maximum at the end of a 2-join.
//!
//! A neighbour whose sum was found to be some way below the maximum cannot reach it before that many edges have come to
//! the port anywhere in the graph, unless its own edges change. Until then it is not looked at again.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cegstat_stats::internal::ports::Port;
use cegstat_store::VertexId;
use serde::{Deserialize, Serialize};

/// The edges that have come to one port since the workers started.
pub(super) type Clock = u64;

/// The busy neighbours in one worker's part of a hub's list, for one port at which the hub gains edges.
pub(super) struct Queue {
    pub gained: Port,
    /// It has all neighbours with more edges than this.
    harmless: u32,
    /// Each with the time from which it may pass the maximum. Some are there twice.
    due: BinaryHeap<Reverse<(Clock, VertexId)>>,
}

impl Queue {
    pub(super) fn new(gained: Port, harmless: u32, busy: impl Iterator<Item = VertexId>) -> Self {
        Self { gained, harmless, due: busy.map(|id| Reverse((0, id))).collect() }
    }

    pub(super) fn len(&self) -> usize {
        self.due.len()
    }

    pub(super) fn has_all_above(&self, harmless: u32) -> bool {
        self.harmless <= harmless
    }

    /// Takes in that a neighbour's own edges have changed, and that it now has `degree` like the one to the hub.
    pub(super) fn touch(&mut self, neighbour: VertexId, degree: u32) {
        if degree > self.harmless {
            self.put_off(neighbour, 0);
        }
    }

    pub(super) fn put_off(&mut self, neighbour: VertexId, until: Clock) {
        self.due.push(Reverse((until, neighbour)));
    }

    /// Takes out those that are due. Each must be put off again.
    pub(super) fn take_due(&mut self, now: Clock) -> impl Iterator<Item = VertexId> {
        std::iter::from_fn(move || {
            self.due.peek().filter(|next| next.0.0 <= now)?;
            self.due.pop().map(|next| next.0.1)
        })
    }
}

/// The neighbours of a vertex at a port.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) struct ListId {
    pub vertex: VertexId,
    pub port: Port,
}

/// A list whose sum must be looked at.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Suspect {
    pub list: ListId,
    /// The port at which a neighbour has gained, if it is just one.
    pub gained: Option<Port>,
    /// That neighbour, if the suspect has come from its queue.
    pub hub: Option<VertexId>,
}
