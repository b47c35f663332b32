//! Vector instructions, chosen at run time.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,popcnt")]
fn avx2(work: impl FnOnce()) {
    work();
}

/// Runs `work`, which must be small enough to be inlined, with the widest instructions that the processor has.
#[inline(always)]
pub(crate) fn widely(work: impl FnOnce()) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt") {
        // SAFETY: the processor has both features that the function needs.
        return unsafe { avx2(work) };
    }
    work();
}

#[inline(always)]
fn plain<C: Copy, V: Copy>(cells: &mut [C], values: &[V], combine: impl Fn(C, V) -> C) {
    cells.iter_mut().zip(values).for_each(|(cell, &value)| *cell = combine(*cell, value));
}

/// Combines each cell with its value.
#[inline(always)]
pub(crate) fn zip<C: Copy, V: Copy>(cells: &mut [C], values: &[V], combine: impl Fn(C, V) -> C) {
    widely(
        #[inline(always)]
        move || plain(cells, values, combine),
    );
}

type Gemm<T> =
    unsafe fn(usize, usize, usize, T, *const T, isize, isize, *const T, isize, isize, T, *mut T, isize, isize);

/// A float that matrices are multiplied in.
pub(crate) trait Float: Copy + From<u8> + Into<f64> {
    const GEMM: Gemm<Self>;

    /// `value` must have an exact float.
    fn of(value: u32) -> Self;
}

impl Float for f32 {
    const GEMM: Gemm<Self> = matrixmultiply::sgemm;

    #[inline(always)]
    fn of(value: u32) -> Self {
        value as i32 as Self
    }
}

impl Float for f64 {
    const GEMM: Gemm<Self> = matrixmultiply::dgemm;

    #[inline(always)]
    fn of(value: u32) -> Self {
        value.into()
    }
}

/// Makes the square matrix `sums` the sum of outer products. `pairs` has each one's two vectors in turn.
pub(crate) fn sum_outer_products<T: Float>(pairs: &[T], width: usize, sums: &mut [T]) {
    assert!(width > 0 && sums.len() == width * width && pairs.len().is_multiple_of(2 * width));
    let (depth, row, pair) = (pairs.len() / (2 * width), width as isize, 2 * width as isize);
    let (left, right, sums) = (pairs.as_ptr(), pairs[width..].as_ptr(), sums.as_mut_ptr());
    // SAFETY: by the assertion, `depth` vectors of `width` at a stride of twice that lie within `pairs`
    // from either start, and `sums` has all the cells that are written. The borrows keep the two apart.
    unsafe { T::GEMM(width, depth, width, 1.into(), left, 1, pair, right, pair, 1, 0.into(), sums, row, 1) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use cegstat_store::random::mix;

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
