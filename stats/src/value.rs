//! The values of properties and of RDF literals, and their one order.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime};
use serde::{Deserialize, Serialize};

/// A value that a filter can test. Values are ordered by type, in the order below, with all numbers together.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Value {
    /// No value.
    #[default]
    Null,
    /// True or false.
    Bool(bool),
    /// A whole number.
    Int(i64),
    /// Any other number.
    Float(f64),
    /// A date or an instant, in microseconds since 1970 in UTC. A date is its midnight.
    Time(i64),
    /// Text, ordered by code points.
    Text(String),
    /// A list, a point or the like, of which only the presence is kept.
    Other,
}

/// `2020-01-31`, perhaps with a time and then perhaps with an offset. Without one it is in UTC.
fn micros(text: &str) -> Option<i64> {
    let text = text.split_once('[').map_or(text, |(instant, _zone)| instant);
    let (date, rest) = NaiveDate::parse_and_remainder(text, "%Y-%m-%d").ok()?;
    let (time, offset) = match rest.strip_prefix(['T', ' ']) {
        Some(time) => {
            ["%H:%M:%S%.f", "%H:%M"].iter().find_map(|form| NaiveTime::parse_and_remainder(time, form).ok())?
        }
        None => (NaiveTime::MIN, rest),
    };
    let shift = match offset.trim() {
        "" | "Z" | "UTC" => 0,
        offset => DateTime::parse_from_str(&format!("1970-01-01 00:00 {offset}"), "%F %R %#z").ok()?.timestamp_micros(),
    };
    NaiveDateTime::new(date, time).and_utc().timestamp_micros().checked_add(shift)
}

impl Value {
    /// The value that `text` looks like: a number, `true` or `false`, an ISO date, or else text. `007` is text.
    pub fn infer(text: &str) -> Self {
        let digits = text.strip_prefix('-').unwrap_or(text).as_bytes();
        let is_numeric = match digits {
            [b'0', b'0'..=b'9', ..] => false,
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => true,
            _ => false,
        };
        let number = is_numeric.then(|| Self::number(text)).flatten();
        let date = || (digits.len() >= 10 && digits[4] == b'-').then(|| Self::time(text)).flatten();
        number.or_else(|| Self::boolean(text)).or_else(date).unwrap_or_else(|| Self::Text(text.into()))
    }

    /// The instant of an ISO 8601 date, or date and time.
    pub fn time(text: &str) -> Option<Self> {
        micros(text).map(Self::Time)
    }
}

#[doc(hidden)]
impl Value {
    pub fn number(text: &str) -> Option<Self> {
        text.parse().map(Self::Int).ok().or_else(|| text.parse().map(Self::float).ok())
    }

    /// One number has one form, and NaN compares with nothing.
    pub fn float(number: f64) -> Self {
        match number {
            _ if number.is_nan() => Self::Other,
            _ if number.fract() == 0.0 && number.abs() < 9e18 => Self::Int(number as i64),
            _ => Self::Float(number),
        }
    }

    pub fn boolean(text: &str) -> Option<Self> {
        [false, true].into_iter().find(|value| text.eq_ignore_ascii_case(&value.to_string())).map(Self::Bool)
    }

    /// The same for all values that can be compared by size.
    pub fn rank(&self) -> u8 {
        match self {
            Self::Null => 0,
            Self::Bool(_) => 1,
            Self::Int(_) | Self::Float(_) => 2,
            Self::Time(_) => 3,
            Self::Text(_) => 4,
            Self::Other => 5,
        }
    }

    /// A number or a time as a float.
    pub fn magnitude(&self) -> Option<f64> {
        match *self {
            Self::Int(number) | Self::Time(number) => Some(number as f64),
            Self::Float(number) => Some(number),
            _ => None,
        }
    }
}

/// Text as it is, and an instant in ISO 8601 without its zone.
impl std::fmt::Display for Value {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Bool(value) => value.fmt(f),
            Self::Int(number) => number.fmt(f),
            Self::Float(number) if number.is_infinite() => f.write_str(if *number > 0.0 { "1e999" } else { "-1e999" }),
            Self::Float(number) => write!(f, "{number:?}"),
            Self::Time(micros) => {
                write!(f, "{:?}", DateTime::from_timestamp_micros(*micros).unwrap_or_default().naive_utc())
            }
            Self::Text(text) => f.write_str(text),
            Self::Null | Self::Other => f.write_str("null"),
        }
    }
}

fn compare_mixed(whole: i64, float: f64) -> Ordering {
    (whole as f64).total_cmp(&(float + 0.0)).then_with(|| i128::from(whole).cmp(&(float as i128)))
}

impl Ord for Value {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Bool(a), Self::Bool(b)) => a.cmp(b),
            (Self::Int(a), Self::Int(b)) | (Self::Time(a), Self::Time(b)) => a.cmp(b),
            (Self::Float(a), Self::Float(b)) => (a + 0.0).total_cmp(&(b + 0.0)),
            (Self::Int(a), Self::Float(b)) => compare_mixed(*a, *b),
            (Self::Float(a), Self::Int(b)) => compare_mixed(*b, *a).reverse(),
            (Self::Text(a), Self::Text(b)) => a.cmp(b),
            _ => self.rank().cmp(&other.rank()),
        }
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Bool(value) => value.hash(state),
            Self::Text(text) => text.hash(state),
            _ => self.magnitude().map(|number| (number + 0.0).to_bits()).hash(state),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Value;

    #[test]
    fn text_is_read_as_what_it_looks_like() {
        assert_eq!(Value::infer("-2.0"), Value::Int(-2));
        assert_eq!(Value::infer("TRUE"), Value::Bool(true));
        assert_eq!(Value::infer("1970-01-02"), Value::Time(86_400_000_000));
        assert_eq!(Value::infer("1970-01-01T01:00:00.5+0100"), Value::Time(500_000));
        for text in ["007", "nan", "inf", "1-2-3", "2020-13-01"] {
            assert_eq!(Value::infer(text), Value::Text(text.into()));
        }
    }

    #[test]
    fn large_whole_numbers_stay_apart_from_floats() {
        assert!(Value::Int(i64::MAX) < Value::Float(9.3e18));
        assert!(Value::Int((1 << 53) + 1) > Value::Float((1u64 << 53) as f64));
    }
}
