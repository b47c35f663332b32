//! Randomness that is a function of what it is drawn for, so that no worker count changes a sample.

/// SplitMix64's step: a bijection in which every bit of the input decides every bit of the output.
#[inline]
fn scramble(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ value >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ value >> 31
}

/// Scrambles `value` under `seed`. Fingerprints are made of it, so it is part of the file formats.
#[inline]
pub fn mix(seed: u64, value: u64) -> u64 {
    scramble(scramble(seed).wrapping_add(value))
}

/// The fraction in `[0, 1)` that a hash stands for.
#[inline]
pub fn fraction(hash: u64) -> f64 {
    (hash >> 11) as f64 / (1u64 << 53) as f64
}

/// The number below `limit` that a hash stands for.
#[inline]
pub fn below(hash: u64, limit: usize) -> usize {
    ((u128::from(hash) * limit as u128) >> 64) as usize
}
