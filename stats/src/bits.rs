//! Integer sequences as Exp-Golomb codes, with the order chosen afresh for each block.

pub(crate) const BLOCK: usize = 64;
/// In place of an order: the block holds only zeros and takes no further bits.
const ZEROS: u32 = 127;

#[derive(Default)]
pub(crate) struct BitWriter {
    bytes: Vec<u8>,
    pending: u128,
    filled: u32,
}

impl BitWriter {
    /// Appends `value`, which is below `2^width`, for a width up to 64.
    #[inline]
    fn put(&mut self, value: u64, width: u32) {
        self.pending |= u128::from(value) << self.filled;
        self.filled += width;
        if self.filled >= 64 {
            self.bytes.extend_from_slice(&(self.pending as u64).to_le_bytes());
            self.pending >>= 64;
            self.filled -= 64;
        }
    }

    /// Appends the value of each item, but not their number.
    pub(crate) fn sequence<T>(&mut self, items: &[T], mut value_of: impl FnMut(&T) -> u64) {
        let mut values = [0; BLOCK];
        for items in items.chunks(BLOCK) {
            values.iter_mut().zip(items).for_each(|(value, item)| *value = value_of(item));
            let block = &values[..items.len()];
            let widths: u32 = block.iter().map(|value| u64::BITS - value.leading_zeros()).sum();
            let order = if widths == 0 { ZEROS } else { (widths / block.len() as u32).min(63) };
            self.put(order.into(), 7);
            if order == ZEROS {
                continue;
            }
            for &value in block {
                // In unary, how far the value is wider than the order; then its bits but a known top one.
                let excess = u64::BITS - (value >> order).leading_zeros();
                let width = order + excess.saturating_sub(1);
                let marked = 1 | (value & ((1 << width) - 1)) << 1;
                if excess + width < 64 {
                    self.put(marked << excess, excess + width + 1);
                } else {
                    self.put(0, excess);
                    self.put(marked, width + 1);
                }
            }
        }
    }

    /// The number of bits so far.
    pub(crate) fn len(&self) -> usize {
        8 * self.bytes.len() + self.filled as usize
    }

    /// Appends the first `length` bits of what another writer has finished.
    pub(crate) fn append(&mut self, bytes: &[u8], length: usize) {
        let (words, rest) = bytes.split_at(length / 64 * 8);
        for &word in words.as_chunks().0 {
            self.put(u64::from_le_bytes(word), 64);
        }
        let mut last = [0; 8];
        last[..rest.len()].copy_from_slice(rest);
        self.put(u64::from_le_bytes(last), length as u32 % 64);
    }

    pub(crate) fn finish(mut self) -> Vec<u8> {
        self.bytes.extend_from_slice(&self.pending.to_le_bytes()[..self.filled.div_ceil(8) as usize]);
        self.bytes
    }
}

/// A place in one sequence.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Cursor {
    position: usize,
    order: u8,
    /// The values that are left in its block.
    left: u8,
}

impl Cursor {
    /// The next 120 bits or more, with zeros past the end.
    #[inline]
    fn peek(&self, bytes: &[u8]) -> u128 {
        let rest = bytes.get(self.position / 8..).unwrap_or_default();
        let window = rest.first_chunk().copied().unwrap_or_else(|| {
            let mut padded = [0; 16];
            padded[..rest.len()].copy_from_slice(rest);
            padded
        });
        u128::from_le_bytes(window) >> (self.position % 8)
    }

    #[inline]
    fn take(&mut self, bytes: &[u8], width: u32) -> u64 {
        let value = self.peek(bytes) as u64 & ((1 << width) - 1);
        self.position += width as usize;
        value
    }

    /// Reads a value, or gives `None` if the bytes hold none here.
    #[inline(always)]
    pub(crate) fn next(&mut self, bytes: &[u8]) -> Option<u64> {
        if self.left == 0 {
            self.order = self.take(bytes, 7) as u8;
            self.left = BLOCK as u8;
        }
        self.left -= 1;
        if u32::from(self.order) == ZEROS {
            return Some(0);
        }
        let window = self.peek(bytes);
        let excess = window.trailing_zeros();
        let width = Some(u32::from(self.order) + excess.saturating_sub(1)).filter(|&width| width < 64)?;
        self.position += excess as usize + 1;
        let low = if excess + width < 120 {
            self.position += width as usize;
            (window >> (excess + 1)) as u64 & ((1 << width) - 1)
        } else {
            self.take(bytes, width)
        };
        Some(low | u64::from(excess > 0) << width)
    }

    /// The start of the next sequence, if one of `count` values starts here.
    pub(crate) fn after(mut self, count: usize, bytes: &[u8]) -> Option<Self> {
        if count / BLOCK > bytes.len() * 2 {
            return None;
        }
        for _ in 0..count {
            self.next(bytes)?;
        }
        self.is_within(bytes).then_some(Self { left: 0, ..self })
    }

    pub(crate) fn is_within(&self, bytes: &[u8]) -> bool {
        self.position <= bytes.len() * 8
    }
}
