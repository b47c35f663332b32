//! The datatypes of XML Schema, as SPARQL has them.

use std::str::FromStr;

use oxsdatatypes::{
    Boolean, Date, DateTime, DayTimeDuration, Decimal, Double, Duration, Float, GDay, GMonth, GMonthDay, GYear,
    GYearMonth, Integer, Time, YearMonthDuration,
};

use super::moment::{Moment, Temporal};
use super::value::{Opaque, Value};

pub(crate) const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
/// The seconds from the year 1, where the crate's time line starts, to 1970.
const EPOCH: i128 = 62_135_596_800;
/// Its decimals are whole numbers of this many parts.
const ONE: i128 = 1_000_000_000_000_000_000;

/// The least and the greatest value of a type of whole numbers.
fn range(name: &str) -> Option<[i128; 2]> {
    Some(match name {
        "integer" => [i128::MIN, i128::MAX],
        "long" => [i64::MIN.into(), i64::MAX.into()],
        "int" => [i32::MIN.into(), i32::MAX.into()],
        "short" => [i16::MIN.into(), i16::MAX.into()],
        "byte" => [i8::MIN.into(), i8::MAX.into()],
        "nonNegativeInteger" => [0, i128::MAX],
        "positiveInteger" => [1, i128::MAX],
        "nonPositiveInteger" => [i128::MIN, 0],
        "negativeInteger" => [i128::MIN, -1],
        "unsignedLong" => [0, u64::MAX.into()],
        "unsignedInt" => [0, u32::MAX.into()],
        "unsignedShort" => [0, u16::MAX.into()],
        "unsignedByte" => [0, u8::MAX.into()],
        _ => return None,
    })
}

/// A time by its bytes, which start with its place on the time line.
fn moment(temporal: Temporal, bytes: [u8; 18], is_zoned: bool) -> Option<Value> {
    let place = i128::from_be_bytes(*bytes.first_chunk()?).checked_sub(EPOCH * ONE)?;
    let (nanos, finer) = (place / 1_000_000_000, place % 1_000_000_000);
    let moment = Moment::at(temporal, is_zoned, nanos);
    Some(if finer == 0 && moment.total_nanos() == nanos { Value::Moment(moment) } else { Value::Other })
}

fn typed(text: &str, name: &str) -> Option<Value> {
    macro_rules! time {
        ($type:ty, $temporal:ident) => {{
            let time = <$type>::from_str(text).ok()?;
            moment(Temporal::$temporal, time.to_be_bytes(), time.timezone_offset().is_some())
        }};
    }
    // The crate also reads Rust's spellings, such as `inf`, which other engines refuse.
    let is_loose = text.contains(char::is_alphabetic) && !text.contains(['e', 'E']) && text != "NaN";
    let is_loose = is_loose && text.trim_start_matches(['+', '-']) != "INF";
    let duration = |is_valid: bool| is_valid.then_some(Value::Opaque(Opaque::Duration));
    match name {
        "string" => Some(Value::Text(text.into())),
        "boolean" => Some(Value::Bool(Boolean::from_str(text).ok()?.into())),
        "double" | "float" if is_loose => Double::from_str(text).ok().map(|_| Value::Other),
        "double" => Some(Value::float(Double::from_str(text).ok()?.into())),
        "float" => Some(Value::single(Float::from_str(text).ok()?.into())),
        // An engine need keep no more digits than the crate does.
        "decimal" => Value::decimal(text).map(|value| Decimal::from_str(text).map_or(Value::Other, |_| value)),
        "dateTime" | "dateTimeStamp" => time!(DateTime, DateTime),
        "date" => time!(Date, Date),
        "time" => time!(Time, TimeOfDay),
        "gYear" => time!(GYear, Year),
        "gYearMonth" => time!(GYearMonth, YearMonth),
        "gMonthDay" => time!(GMonthDay, MonthDay),
        "gMonth" => time!(GMonth, Month),
        "gDay" => time!(GDay, Day),
        "duration" => duration(Duration::from_str(text).is_ok()),
        "dayTimeDuration" => duration(DayTimeDuration::from_str(text).is_ok()),
        "yearMonthDuration" => duration(YearMonthDuration::from_str(text).is_ok()),
        _ => {
            let ([least, most], value) = (range(name)?, Value::decimal(text).filter(|_| !text.contains('.'))?);
            // Some engines look at the range of a type, and others do not.
            let fits = text.parse().is_ok_and(|number: i128| (least..=most).contains(&number));
            Some(if fits { value } else { Value::Other })
        }
    }
}

/// The value of a literal that has no language. A double is a float, and a decimal is not.
pub fn value(text: &str, datatype: &str) -> Value {
    datatype.strip_prefix(XSD).and_then(|name| typed(text, name)).unwrap_or(Value::Opaque(Opaque::Foreign))
}

/// The text and the datatype that Oxigraph stores a literal with, unless they are its own.
pub fn respelled(text: &str, datatype: &str) -> Option<(String, String)> {
    fn printed<T: FromStr + ToString>(text: &str) -> Option<String> {
        text.parse::<T>().ok().map(|value| value.to_string())
    }
    let own = datatype.strip_prefix(XSD)?;
    let name = match own {
        "dateTimeStamp" => "dateTime",
        _ => range(own).map_or(own, |_| "integer"),
    };
    let print = match name {
        "boolean" => printed::<Boolean>,
        "integer" => printed::<Integer>,
        "decimal" => printed::<Decimal>,
        "double" => printed::<Double>,
        "float" => printed::<Float>,
        "dateTime" => printed::<DateTime>,
        "date" => printed::<Date>,
        "time" => printed::<Time>,
        "gYear" => printed::<GYear>,
        "gYearMonth" => printed::<GYearMonth>,
        "gMonthDay" => printed::<GMonthDay>,
        "gMonth" => printed::<GMonth>,
        "gDay" => printed::<GDay>,
        "duration" => printed::<Duration>,
        "dayTimeDuration" => printed::<DayTimeDuration>,
        "yearMonthDuration" => printed::<YearMonthDuration>,
        _ => return None,
    };
    print(text).filter(|printed| printed != text || name != own).map(|printed| (printed, [XSD, name].concat()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_lie_where_iso_8601_has_them() {
        let of = |text, name| value(text, &[XSD, name].concat());
        assert_eq!(of("2001-09-08T24:00:00-01:00", "dateTime"), Value::guess("2001-09-09T01:00:00Z"));
        assert_eq!(of("1969-12-31", "date"), Value::guess("1969-12-31"));
        assert!(of("-13798000000-01-01T00:00:00Z", "dateTime") < of("0001-01-01T00:00:00Z", "dateTime"));
        assert_eq!(of("2001-02-29", "date"), Value::Opaque(Opaque::Foreign));
    }
}
