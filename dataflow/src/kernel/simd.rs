//! Vector instructions, chosen at run time.
#![allow(unsafe_code)]

/// Asks for the cache line of `value` ahead of its use.
#[inline(always)]
pub(crate) fn prefetch<T>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and cannot fault, and every x86-64 processor has SSE.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = value;
}

#[inline(always)]
fn plain(cells: &mut [u64], values: &[u32], combine: impl Fn(u64, u32) -> u64) {
    cells.iter_mut().zip(values).for_each(|(cell, &value)| *cell = combine(*cell, value));
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn avx2(cells: &mut [u64], values: &[u32], combine: impl Fn(u64, u32) -> u64) {
    plain(cells, values, combine);
}

/// Combines each cell with its value, as widely as the processor can.
#[inline(always)]
pub(crate) fn zip(cells: &mut [u64], values: &[u32], combine: impl Fn(u64, u32) -> u64) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has the one feature that the function needs.
        return unsafe { avx2(cells, values, combine) };
    }
    plain(cells, values, combine);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::mix;

    #[test]
    fn the_chosen_path_equals_the_plain_one_at_every_length() {
        for length in 0..70 {
            let values: Vec<u32> = (0..length).map(|i| mix(1, i) as u32).collect();
            let mut wide: Vec<u64> = (0..length).map(|i| mix(2, i)).collect();
            let mut narrow = wide.clone();
            let add = |cell: u64, value: u32| cell.wrapping_add(u64::from(u32::MAX) * u64::from(value));
            let max = |cell: u64, value: u32| cell.max(u64::from(u32::MAX) * u64::from(value));
            zip(&mut wide, &values, add);
            zip(&mut wide, &values, max);
            plain(&mut narrow, &values, add);
            plain(&mut narrow, &values, max);
            assert_eq!(wide, narrow);
        }
    }
}
