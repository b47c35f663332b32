//! Going through items in runs of one length.
//!
//! Most vertices have a few ports and neighbours, and a loop over those ends where the processor does not expect it. That
//! costs more than the loop's body, unless the vertices before had as many.

const LENGTHS: usize = 32;
const RUN: usize = 128;

pub(crate) struct ByLength<T>([Vec<T>; LENGTHS]);

impl<T> ByLength<T> {
    pub(crate) fn new() -> Self {
        Self(std::array::from_fn(|_| Vec::new()))
    }

    /// Keeps an item for later, and gives its run if that is long enough.
    #[inline(always)]
    pub(crate) fn push(&mut self, length: usize, item: T) -> Option<&mut Vec<T>> {
        let run = &mut self.0[length.min(LENGTHS - 1)];
        run.push(item);
        // Long items gain nothing by waiting, and many of them together may be large.
        (run.len() >= RUN || length > RUN).then_some(run)
    }

    /// All runs, for the caller to empty.
    pub(crate) fn runs(&mut self) -> impl Iterator<Item = &mut Vec<T>> {
        self.0.iter_mut()
    }
}
