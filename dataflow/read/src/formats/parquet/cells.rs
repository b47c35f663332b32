//! The texts of some rows of a column.

use std::ops::Range;

/// The span of a null, whose text is empty.
pub(super) const NULL: Range<usize> = usize::MAX..usize::MAX;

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
        self.bytes.get(self.spans[row].clone()).unwrap_or_default()
    }
}
