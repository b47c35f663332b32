//! Keeping a bound a bound in floating point.

/// Sums and products of whole numbers are exact below 2^53. From there on, this covers their rounding.
pub(crate) fn rounded_up(value: f64) -> f64 {
    if value < (1u64 << 53) as f64 { value } else { value * (1.0 + 1e-11) }
}
