//! The texts of some rows of a column.

use std::ops::Range;

/// That of a null is empty.
#[derive(Default)]
pub(super) struct Cells {
    pub bytes: Vec<u8>,
    pub spans: Vec<Range<usize>>,
}

impl Cells {
    pub(super) fn len(&self) -> usize {
        self.spans.len()
    }

    #[inline(always)]
    pub(super) fn get(&self, row: usize) -> &[u8] {
        &self.bytes[self.spans[row].clone()]
    }
}
