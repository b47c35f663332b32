//! Randomness that is a function of what it is drawn for, so that no worker count changes a sample.

/// Scrambles `value` under `seed`.
#[inline]
pub(crate) fn mix(seed: u64, value: u64) -> u64 {
    let fold = |x: u64, by: u64| {
        let product = u128::from(x) * u128::from(by);
        product as u64 ^ (product >> 64) as u64
    };
    let first = fold(value ^ 0x243f_6a88_85a3_08d3, 0x9e37_79b9_7f4a_7c15);
    fold(first.wrapping_add(seed), 0xd6e8_feb8_6659_fd93)
}

/// The fraction in `[0, 1)` that a hash stands for.
#[inline]
pub(crate) fn fraction(hash: u64) -> f64 {
    (hash >> 11) as f64 / (1u64 << 53) as f64
}

/// The number below `limit` that a hash stands for.
#[inline]
pub(crate) fn below(hash: u64, limit: usize) -> usize {
    ((u128::from(hash) * limit as u128) >> 64) as usize
}
