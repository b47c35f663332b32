//! Exact numbers of any length.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

/// From here on, not every whole number is a float.
pub(crate) const EXACT_FLOATS: u64 = 1 << 53;

/// A number by its digits. Decimals are ordered by their nearest floats first, which seldom leaves the digits to compare.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Decimal {
    pub(crate) nearest: f64,
    /// As in `-12.5`, with no needless zero.
    pub(crate) digits: String,
    /// Unless it is 0, this is no number but the lower or the upper end of those that have this nearest float.
    #[serde(skip)]
    end: i8,
}

impl Decimal {
    /// Reads digits, perhaps with a sign and a point.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        if !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let nearest = text.parse::<f64>().ok().filter(|nearest| nearest.is_finite())? + 0.0;
        let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
        let sign = if text.starts_with('-') && whole.len() + fraction.len() > 0 { "-" } else { "" };
        let point = if fraction.is_empty() { "" } else { "." };
        let whole = if whole.is_empty() { "0" } else { whole };
        Some(Self { nearest, digits: [sign, whole, point, fraction].concat(), end: 0 })
    }

    pub(crate) fn of_int(number: i64) -> Self {
        Self { nearest: number as f64, digits: number.to_string(), end: 0 }
    }

    /// A float stands for the shortest decimal that rounds to it, or for itself if it is whole.
    pub(crate) fn of_float(number: f64) -> Self {
        let nearest = number + 0.0;
        let digits = if nearest.fract() == 0.0 { format!("{nearest:.0}") } else { nearest.to_string() };
        Self { nearest, digits, end: 0 }
    }

    /// What lies below all numbers that round to `nearest`, and what lies above them.
    pub(crate) fn ends(nearest: f64) -> [Self; 2] {
        [-1, 1].map(|end| Self { nearest: nearest + 0.0, digits: String::new(), end })
    }

    pub(crate) fn compare(&self, other: &Self) -> Ordering {
        fn size(digits: &str) -> (usize, &str) {
            (digits.find('.').unwrap_or(digits.len()), digits)
        }
        let by_digits = || match (self.digits.strip_prefix('-'), other.digits.strip_prefix('-')) {
            (Some(ours), Some(theirs)) => size(theirs).cmp(&size(ours)),
            (None, None) => size(&self.digits).cmp(&size(&other.digits)),
            (ours, theirs) => theirs.is_some().cmp(&ours.is_some()),
        };
        self.nearest.total_cmp(&other.nearest).then(self.end.cmp(&other.end)).then_with(by_digits)
    }
}
