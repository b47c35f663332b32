//! How heavy a vertex is.

use std::sync::LazyLock;

/// A vertex's total degree on a logarithmic scale, eight steps to a doubling.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Weight(pub u8);

impl Weight {
    pub(crate) fn of(degree: usize) -> Self {
        let degree = degree.clamp(1, u32::MAX as usize) as u64;
        let doublings = degree.ilog2();
        Self((doublings * 8 + (degree << 3 >> doublings & 7) as u32) as u8)
    }

    /// For each weight, four times the square root of its degree.
    pub(crate) fn roots() -> &'static [u32; 256] {
        static ROOTS: LazyLock<[u32; 256]> = LazyLock::new(|| {
            std::array::from_fn(|weight| ((8 + weight as u64 % 8) << (weight / 8) << 1).isqrt() as u32)
        });
        &ROOTS
    }
}

/// The sum of [`Weight::roots`] over a list. It is a float of 16 bits, since there is one for each list of the graph.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(crate) struct RootSum(u16);

impl RootSum {
    /// The bits of an `f32` that are dropped, which leaves 11 of its mantissa and 5 of its exponent.
    const DROPPED_BITS: u32 = 12;
    const ONE: u32 = 1f32.to_bits();

    #[inline(always)]
    pub(crate) fn new(sum: u64) -> Self {
        let sum = sum.clamp(1, i32::MAX as u64) as i32 as f32;
        Self(((sum.to_bits() - Self::ONE) >> Self::DROPPED_BITS) as u16)
    }

    #[inline(always)]
    pub(crate) fn value(self) -> f32 {
        f32::from_bits(Self::ONE + (u32::from(self.0) << Self::DROPPED_BITS))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_sums_are_exact_and_large_ones_keep_twelve_bits() {
        let kept = [1, 4095, 4097, 1 << 30, u64::MAX].map(|sum| RootSum::new(sum).value());
        assert_eq!(kept, [1.0, 4095.0, 4096.0, 2f32.powi(30), 2f32.powi(31)]);
    }
}
