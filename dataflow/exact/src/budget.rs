//! How much work and time a count may take.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

/// Counting gave up.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Spent;

pub struct Budget {
    work: AtomicU64,
    steps: u64,
    deadline: Option<Instant>,
}

impl Budget {
    pub fn new(steps: u64, deadline: Option<Instant>) -> Self {
        Self { work: AtomicU64::new(0), steps: steps.min(u64::MAX / 4), deadline }
    }

    /// A budget of `steps` with the same deadline.
    pub(crate) fn within(&self, steps: u64) -> Self {
        Self::new(steps, self.deadline)
    }

    pub(crate) fn spend(&self, steps: usize) {
        self.work.fetch_add(steps as u64, Relaxed);
    }

    pub(crate) fn check(&self) -> Result<(), Spent> {
        let is_late = self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        if is_late || self.work.load(Relaxed) > self.steps { Err(Spent) } else { Ok(()) }
    }
}
