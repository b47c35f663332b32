//! Integer sequences as Exp-Golomb codes, with the order chosen afresh for each block.

const BLOCK: usize = 64;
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

    pub(crate) fn finish(mut self) -> Vec<u8> {
        self.bytes.extend_from_slice(&self.pending.to_le_bytes()[..self.filled.div_ceil(8) as usize]);
        self.bytes
    }
}

pub(crate) struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// The next 120 bits or more, with zeros past the end.
    #[inline]
    fn peek(&self) -> u128 {
        let rest = self.bytes.get(self.position / 8..).unwrap_or_default();
        let window = rest.first_chunk().copied().unwrap_or_else(|| {
            let mut padded = [0; 16];
            padded[..rest.len()].copy_from_slice(rest);
            padded
        });
        u128::from_le_bytes(window) >> (self.position % 8)
    }

    #[inline]
    fn take(&mut self, width: u32) -> u64 {
        let value = self.peek() as u64 & ((1 << width) - 1);
        self.position += width as usize;
        value
    }

    /// Reads `count` values, or gives `None` if the bytes hold no such sequence.
    pub(crate) fn sequence(&mut self, count: usize) -> Option<Vec<u64>> {
        if count / BLOCK > self.bytes.len() * 2 {
            return None;
        }
        let mut values = vec![0; count];
        for block in values.chunks_mut(BLOCK) {
            let order = self.take(7) as u32;
            if order == ZEROS {
                continue;
            }
            for value in block {
                let excess = self.peek().trailing_zeros();
                let width = order + excess.saturating_sub(1);
                if width > 63 {
                    return None;
                }
                self.position += excess as usize + 1;
                *value = self.take(width) | u64::from(excess > 0) << width;
            }
        }
        (self.position <= self.bytes.len() * 8).then_some(values)
    }
}
