//! The work, the memory and the time that one fold over a query may take.
//!
//! Work is counted in units of about a microsecond on a catalogue of the default size. It is counted and not timed, so
//! that an answer does not depend on the machine unless the caller sets a deadline.

use std::cell::Cell;
use std::time::Instant;

use super::error::{Error, Result};
use super::options::Options;

/// After this much work, the rest of a query gets coarser estimates and looser bounds.
const FINE_WORK: u64 = 300_000;
/// After this much, the query is refused.
const MOST_WORK: u64 = 5_000_000;
/// The most bytes in the patterns that stand for the rows after one step.
const MOST_BYTES: usize = 24 << 20;
/// An exact count cannot go on coarsely, and is made where the whole graph is held anyway.
const MOST_BYTES_TO_COUNT: usize = 96 << 20;
/// The share of the time up to a deadline after which the rest is done coarsely.
const FINE_TIME: f64 = 0.3;

pub(crate) struct Budget<'a> {
    options: &'a Options,
    work: Cell<u64>,
    most_bytes: usize,
    coarse_from: Option<Instant>,
    has_been_coarse: Cell<bool>,
}

impl<'a> Budget<'a> {
    pub(crate) fn new(options: &'a Options) -> Self {
        let coarse_from = options.deadline.map(|deadline| {
            let now = Instant::now();
            now + deadline.saturating_duration_since(now).mul_f64(FINE_TIME)
        });
        Self { options, work: Cell::new(0), most_bytes: MOST_BYTES, coarse_from, has_been_coarse: Cell::new(false) }
    }

    pub(crate) fn with_room_to_count(self) -> Self {
        Self { most_bytes: MOST_BYTES_TO_COUNT, ..self }
    }

    /// Fails if the work is now past its limit, the deadline has passed, or the caller interrupts.
    pub(crate) fn spend(&self, work: usize) -> Result<()> {
        self.work.set(self.work.get().saturating_add(work as u64));
        if self.work.get() > MOST_WORK {
            return Err(Error::Limit("the query takes too much work: it has too many alternatives".into()));
        }
        self.options.check_time()
    }

    /// Fails if the patterns of one step would take too many `bytes`.
    pub(crate) fn hold(&self, bytes: usize) -> Result<()> {
        match bytes > self.most_bytes {
            true => Err(Error::Limit(format!("the query's alternatives take more than {} MiB", self.most_bytes >> 20))),
            false => Ok(()),
        }
    }

    /// Whether so much is spent that the rest must be done cheaply.
    pub(crate) fn is_coarse(&self) -> bool {
        let is_coarse = self.work.get() > FINE_WORK || self.coarse_from.is_some_and(|time| Instant::now() > time);
        self.has_been_coarse.set(self.has_been_coarse.get() || is_coarse);
        is_coarse
    }

    pub(crate) fn spent(&self) -> usize {
        self.work.get() as usize
    }

    /// Whether anything has been done cheaply.
    pub(crate) fn has_been_coarse(&self) -> bool {
        self.has_been_coarse.get()
    }

    /// `fine` many of something, or `coarse` many near the budget.
    pub(crate) fn allows(&self, fine: usize, coarse: usize) -> usize {
        if self.is_coarse() { coarse } else { fine }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_first_makes_answers_coarse_and_then_ends_them() {
        let options = Options::default();
        let budget = Budget::new(&options);
        budget.spend(FINE_WORK as usize).unwrap();
        assert_eq!((budget.allows(32, 2), budget.has_been_coarse()), (32, false));
        budget.spend(1).unwrap();
        assert_eq!((budget.allows(32, 2), budget.has_been_coarse()), (2, true));
        assert!(matches!(budget.spend(MOST_WORK as usize), Err(Error::Limit(_))));
    }
}
