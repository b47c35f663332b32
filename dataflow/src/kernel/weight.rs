//! How heavy a vertex is.

use std::sync::LazyLock;

/// A vertex's total degree on a logarithmic scale, eight steps to a doubling.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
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
