//! The values of properties and of RDF literals, and the order in which they are stored.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};

use super::decimal::Decimal;
use super::moment::{Moment, Temporal};

/// A value that a filter can test.
///
/// Its order is that of summaries: by type, with all numbers together. What a query's `<` means depends on its dialect.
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
    /// A value of which only the presence is known.
    Other,
    /// A number that is exact, as a float is not.
    #[doc(hidden)]
    Decimal(Box<Decimal>),
    /// A float of 32 bits or fewer, widened.
    #[doc(hidden)]
    Single(f64),
    #[doc(hidden)]
    NaN,
    #[doc(hidden)]
    Moment(Moment),
    #[doc(hidden)]
    Opaque(Opaque),
}

/// A type of which values are not kept.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Opaque {
    /// Lists, structures and points.
    Composite,
    /// Spans of time.
    Duration,
    /// RDF literals whose datatype is not XML Schema's, or does not allow their text.
    Foreign,
}

/// The types in their order. The values of each lie together.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum Type {
    Null,
    Bool,
    Number,
    Single,
    NaN,
    /// That of [`Value::Time`], which may have been of any type that is on the calendar.
    Instant,
    /// With whether it has a zone.
    Moment(Temporal, bool),
    Opaque(Opaque),
    Text,
    Other,
}

impl Value {
    /// The value that `text` looks like: a number, `true` or `false`, an ISO date, or else text. `007` is text.
    pub fn infer(text: &str) -> Self {
        Self::guess(text).coarse()
    }

    /// The instant of an ISO 8601 date, or date and time.
    pub fn time(text: &str) -> Option<Self> {
        Self::dashed_date(text).map(Self::coarse)
    }
}

#[doc(hidden)]
impl Value {
    /// The same with all its detail.
    pub fn guess(text: &str) -> Self {
        let digits = text.strip_prefix('-').unwrap_or(text).as_bytes();
        let is_numeric = match digits {
            [b'0', b'0'..=b'9', ..] => false,
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => true,
            _ => false,
        };
        let number = is_numeric.then(|| Self::number(text)).flatten();
        let date = || (digits.len() >= 10 && digits[4] == b'-').then(|| Self::dashed_date(text)).flatten();
        number.or_else(|| Self::boolean(text)).or_else(date).unwrap_or_else(|| Self::Text(text.into()))
    }

    /// A year, a month and a day with dashes between them, and perhaps more. The other forms of ISO 8601 look like codes.
    pub fn dashed_date(text: &str) -> Option<Self> {
        let day = text.split(['T', ' ']).next()?.trim_start_matches(['+', '-']);
        let is_dashed = day.split('-').count() == 3 && !day.contains(['W', 'Q']);
        is_dashed.then(|| Moment::parse(text).map(Self::Moment))?
    }

    /// A whole number of any length, or else a float.
    pub fn number(text: &str) -> Option<Self> {
        let whole = || (!text.contains('.')).then(|| Self::decimal(text))?;
        text.parse().map(Self::Int).ok().or_else(whole).or_else(|| text.parse().map(Self::float).ok())
    }

    /// The exact number that has these digits.
    pub fn decimal(text: &str) -> Option<Self> {
        let decimal = Decimal::parse(text)?;
        Some(decimal.digits.parse().map_or_else(|_| Self::Decimal(decimal.into()), Self::Int))
    }

    pub fn float(number: f64) -> Self {
        if number.is_nan() { Self::NaN } else { Self::Float(number) }
    }

    pub fn single(number: f32) -> Self {
        if number.is_nan() { Self::NaN } else { Self::Single(number.into()) }
    }

    pub fn boolean(text: &str) -> Option<Self> {
        let is = |word: &str| text.eq_ignore_ascii_case(word);
        (is("true") || is("false")).then(|| Self::Bool(is("true")))
    }

    /// The one form in which a number is stored, if it is not in that.
    pub(crate) fn stored(&self) -> Option<Self> {
        match self {
            Self::Float(number) if number.is_nan() => Some(Self::NaN),
            Self::Float(number) if number.fract() == 0.0 && number.abs() < 9e18 => Some(Self::Int(*number as i64)),
            Self::Decimal(decimal) => Some(Self::Float(decimal.nearest)).filter(|float| float == self),
            _ => None,
        }
    }

    /// The value as format version 2 has it.
    pub fn coarse(self) -> Self {
        match self {
            Self::Decimal(decimal) => Self::Float(decimal.nearest).coarse(),
            Self::Single(number) => Self::Float(number).coarse(),
            Self::Float(_) => self.stored().map_or(self, Self::coarse),
            Self::Moment(moment) if moment.is_on_calendar() => {
                i64::try_from(moment.total_nanos().div_euclid(1000)).map_or(Self::Other, Self::Time)
            }
            Self::NaN | Self::Moment(_) | Self::Opaque(_) => Self::Other,
            _ => self,
        }
    }

    #[inline]
    pub fn kind(&self) -> Type {
        match self {
            Self::Null => Type::Null,
            Self::Bool(_) => Type::Bool,
            Self::Int(_) | Self::Float(_) | Self::Decimal(_) => Type::Number,
            Self::Single(_) => Type::Single,
            Self::NaN => Type::NaN,
            Self::Time(_) => Type::Instant,
            Self::Moment(moment) => Type::Moment(moment.temporal, moment.is_zoned),
            Self::Opaque(opaque) => Type::Opaque(*opaque),
            Self::Text(_) => Type::Text,
            Self::Other => Type::Other,
        }
    }

    /// A number, or a time in microseconds, as the nearest float.
    pub fn magnitude(&self) -> Option<f64> {
        match self {
            Self::Int(number) | Self::Time(number) => Some(*number as f64),
            Self::Float(number) | Self::Single(number) => Some(*number),
            Self::Decimal(decimal) => Some(decimal.nearest),
            Self::Moment(moment) => Some((moment.total_nanos() / 1000) as f64),
            _ => None,
        }
    }

    /// Any time as a moment. Of an instant that is all that is known, it is a date with a time in UTC.
    pub fn moment(&self) -> Option<Moment> {
        match self {
            Self::Moment(moment) => Some(*moment),
            Self::Time(micros) => Some(Moment::at(Temporal::DateTime, true, 1000 * i128::from(*micros))),
            _ => None,
        }
    }

    /// Whether it is a number that its nearest float does not tell from all others.
    pub fn is_long_number(&self) -> bool {
        match self {
            Self::Int(number) => number.unsigned_abs() > super::decimal::EXACT_FLOATS,
            Self::Decimal(_) => self.stored().is_none(),
            _ => false,
        }
    }
}

/// Text as it is, and a time in ISO 8601.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(value) => value.fmt(f),
            Self::Int(number) => number.fmt(f),
            Self::Float(number) | Self::Single(number) if number.is_infinite() => {
                f.write_str(if *number > 0.0 { "1e999" } else { "-1e999" })
            }
            Self::Float(number) | Self::Single(number) => write!(f, "{number:?}"),
            Self::Decimal(decimal) => f.write_str(&decimal.digits),
            Self::NaN => f.write_str("NaN"),
            Self::Time(micros) => Moment::at(Temporal::DateTime, false, 1000 * i128::from(*micros)).fmt(f),
            Self::Moment(moment) => moment.fmt(f),
            Self::Text(text) => f.write_str(text),
            Self::Null | Self::Other | Self::Opaque(_) => f.write_str("null"),
        }
    }
}

/// What users are told of it.
impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Null => "null",
            Self::Bool => "boolean",
            Self::Number | Self::NaN => "number",
            Self::Single => "float32",
            Self::Instant => "date or datetime",
            Self::Moment(Temporal::Date, _) => "date",
            Self::Moment(Temporal::DateTime, true) => "datetime",
            Self::Moment(Temporal::DateTime, false) => "local datetime",
            Self::Moment(Temporal::TimeOfDay, true) => "time",
            Self::Moment(Temporal::TimeOfDay, false) => "local time",
            Self::Moment(..) => "part of a date",
            Self::Opaque(Opaque::Composite) => "list or structure",
            Self::Opaque(Opaque::Duration) => "duration",
            Self::Text => "text",
            Self::Opaque(Opaque::Foreign) | Self::Other => "other",
        })
    }
}

fn compare_mixed(whole: i64, float: f64) -> Ordering {
    (whole as f64).total_cmp(&(float + 0.0)).then_with(|| i128::from(whole).cmp(&(float as i128)))
}

/// How a decimal stands to any number. Digits are only made where the nearest floats are the same.
fn compare_decimal(decimal: &Decimal, number: &Value) -> Ordering {
    let nearest = number.magnitude().unwrap_or_default() + 0.0;
    decimal.nearest.total_cmp(&nearest).then_with(|| match number {
        Value::Decimal(other) => decimal.compare(other),
        Value::Int(whole) => decimal.compare(&Decimal::of_int(*whole)),
        _ => decimal.compare(&Decimal::of_float(nearest)),
    })
}

impl Ord for Value {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Bool(a), Self::Bool(b)) => a.cmp(b),
            (Self::Int(a), Self::Int(b)) | (Self::Time(a), Self::Time(b)) => a.cmp(b),
            (Self::Float(a), Self::Float(b)) | (Self::Single(a), Self::Single(b)) => (a + 0.0).total_cmp(&(b + 0.0)),
            (Self::Int(a), Self::Float(b)) => compare_mixed(*a, *b),
            (Self::Float(a), Self::Int(b)) => compare_mixed(*b, *a).reverse(),
            (Self::Decimal(a), b) if b.kind() == Type::Number => compare_decimal(a, b),
            (a, Self::Decimal(b)) if a.kind() == Type::Number => compare_decimal(b, a).reverse(),
            (Self::Moment(a), Self::Moment(b)) => a.cmp(b),
            (Self::Text(a), Self::Text(b)) => a.cmp(b),
            _ => self.kind().cmp(&other.kind()),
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
        assert!(matches!(Value::infer("-2.0"), Value::Int(-2)));
        assert_eq!(Value::infer("TRUE"), Value::Bool(true));
        assert_eq!(Value::infer("1970-01-02"), Value::Time(86_400_000_000));
        assert_eq!(Value::infer("1970-01-01T01:00:00.5+0100"), Value::Time(500_000));
        for text in ["007", "nan", "inf", "1-2-3", "2020-13-01", "2020-W01-1"] {
            assert_eq!(Value::infer(text), Value::Text(text.into()));
        }
    }

    #[test]
    fn numbers_of_all_forms_are_in_one_exact_order() {
        let decimal = |digits| Value::decimal(digits).unwrap();
        let ascending = [
            Value::Float(f64::NEG_INFINITY),
            decimal("-10.000000000000000001"),
            Value::Int(-10),
            decimal("-9.999999999999999999"),
            decimal("0.499999999999999999"),
            Value::Float(0.5),
            decimal("0.500000000000000001"),
            Value::Float((1u64 << 53) as f64),
            Value::Int((1 << 53) + 1),
            Value::Int(i64::MAX),
            decimal("9223372036854775807.5"),
            Value::Float(9.3e18),
            decimal("18446744073709551614"),
            decimal("18446744073709551615"),
        ];
        for (at, a) in ascending.iter().enumerate() {
            for (other, b) in ascending.iter().enumerate() {
                assert_eq!(a.cmp(b), at.cmp(&other), "{a} and {b}");
            }
        }
        assert_eq!([decimal("+00.10"), decimal("-0.0")], [Value::Float(0.1), Value::Int(0)]);
    }
}
