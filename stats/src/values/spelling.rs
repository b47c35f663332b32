//! How people and spreadsheets write numbers, dates and the lack of a value.

use super::moment::{Moment, Temporal};
use super::value::{Type, Value};

/// What stands in a cell that has no value, in lower case.
const MISSING: &str = "nan na n/a null none \\n - ? #n/a #na #nv #value! #div/0! #ref! #num! #name? #null!";

/// Whether a cell says that it has no value.
pub fn is_missing(text: &str) -> bool {
    text.len() <= 7 && MISSING.split(' ').any(|word| word.eq_ignore_ascii_case(text))
}

/// One way to write the values of a column.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Spelling {
    /// `true`.
    Bool,
    /// `1234.5` or `1,234.5`.
    DecimalPoint,
    /// `1234,5` or `1.234,5`.
    DecimalComma,
    /// `2020-01-31` or `2020/01/31`, and perhaps a time.
    YearFirst,
    /// `31.01.2020` or `31/01/2020`, likewise.
    DayFirst,
    /// `01/31/2020`, likewise.
    MonthFirst,
}

/// A number that has `point` before its fraction, and perhaps `mark` or a blank between its thousands.
fn grouped_number(text: &str, point: char, mark: char) -> Option<Value> {
    let (whole, fraction) = text.split_once(point).map_or((text, None), |(whole, rest)| (whole, Some(rest)));
    // Digits with plain blanks between them and no fraction are more often a code.
    let blank = if fraction.is_some() { ' ' } else { mark };
    let groups: Vec<&str> = whole.split([mark, blank, '\u{a0}', '\u{202f}', '\'']).collect();
    let first = groups[0].trim_start_matches('-');
    let is_grouped = (1..=3).contains(&first.len()) && first != "0" && groups[1..].iter().all(|group| group.len() == 3);
    let plain = groups.concat() + &fraction.map(|fraction| format!(".{fraction}")).unwrap_or_default();
    Some(Value::guess(&plain)).filter(|value| value.kind() == Type::Number && (groups.len() == 1 || is_grouped))
}

/// `2:30 PM` as `14:30`.
fn on_24_hours(time: &str) -> Option<String> {
    let upper = time.to_ascii_uppercase();
    let Some((clock, later)) = [("AM", 0), ("PM", 12)]
        .iter()
        .find_map(|&(word, later)| upper.strip_suffix(word).map(|clock| (clock.trim_end(), later)))
    else {
        return Some(time.into());
    };
    let (hour, rest) = clock.split_once(':')?;
    Some(format!("{}:{rest}", hour.parse::<u8>().ok().filter(|&hour| hour <= 12)? % 12 + later))
}

/// A date whose year, month and day stand at these places, with one of `marks` between them.
fn ordered_date(text: &str, places: [usize; 3], marks: &[char]) -> Option<Value> {
    let (day, time) = text.split_once([' ', 'T']).map_or((text, None), |(day, time)| (day, Some(time)));
    let parts: [&str; 3] = day.split(marks).collect::<Vec<_>>().try_into().ok()?;
    let mut iso = Some(places.map(|place| parts[place])).filter(|[year, ..]| year.len() == 4)?.join("-");
    if let Some(time) = time {
        iso += &format!("T{}", on_24_hours(time)?);
    }
    Value::dashed_date(&iso)
}

impl Spelling {
    /// All of them.
    pub const ALL: [Self; 6] =
        [Self::Bool, Self::DecimalPoint, Self::DecimalComma, Self::YearFirst, Self::DayFirst, Self::MonthFirst];

    /// The value of `text`, if it is spelled so.
    pub fn read(self, text: &str) -> Option<Value> {
        let infinity = || text.parse::<f64>().ok().filter(|number| number.is_infinite()).map(Value::Float);
        match self {
            Self::Bool => Value::boolean(text),
            Self::DecimalPoint => Some(Value::guess(text))
                .filter(|value| value.kind() == Type::Number)
                .or_else(|| grouped_number(text, '.', ','))
                .or_else(infinity),
            Self::DecimalComma => grouped_number(text, ',', '.').or_else(infinity),
            Self::YearFirst => Value::dashed_date(text)
                .filter(|_| text.as_bytes().get(4) == Some(&b'-'))
                .or_else(|| ordered_date(text, [0, 1, 2], &['/', '.'])),
            Self::DayFirst => ordered_date(text, [2, 1, 0], &['/', '.', '-']),
            Self::MonthFirst => ordered_date(text, [2, 0, 1], &['/', '-']),
        }
    }
}

/// The different values that `text` may spell, the plainest first. Text itself is none of them.
pub fn readings(text: &str) -> Vec<Value> {
    let mut values = Vec::new();
    for value in Spelling::ALL.iter().filter_map(|spelling| spelling.read(text)) {
        if !values.contains(&value) {
            values.push(value);
        }
    }
    values
}

impl Type {
    /// `value` as one of this type, if that keeps what it means.
    pub fn convert(self, value: &Value) -> Option<Value> {
        match (self, value) {
            _ if value.kind() == self => Some(value.clone()),
            (Self::Single, _) if value.kind() == Self::Number => Some(Value::single(value.magnitude()? as f32)),
            (Self::Instant, Value::Moment(moment)) if moment.is_on_calendar() => Some(value.clone().coarse()),
            (Self::Moment(temporal, is_zoned), _) => {
                let moment = value.moment()?;
                let is_midnight = moment.nanos == 0 && moment.seconds % super::moment::DAY == 0;
                let fits = match temporal {
                    Temporal::Date => moment.is_on_calendar() && is_midnight,
                    Temporal::DateTime => moment.is_on_calendar(),
                    _ => moment.temporal == temporal,
                };
                fits.then(|| Value::Moment(Moment::at(temporal, is_zoned, moment.total_nanos())))
            }
            _ => None,
        }
    }

    /// The values of this type that `text` may spell.
    pub fn read(self, text: &str) -> Vec<Value> {
        let plain = match self {
            Self::Text => return vec![Value::Text(text.into())],
            Self::Opaque(opaque) => return vec![Value::Opaque(opaque)],
            Self::Other => return vec![Value::Other],
            Self::Number | Self::Single | Self::NaN => Value::number(text),
            Self::Moment(Temporal::TimeOfDay, _) => Moment::parse_time(text).map(Value::Moment),
            Self::Moment(..) | Self::Instant => Moment::parse(text).map(Value::Moment),
            Self::Null | Self::Bool => None,
        };
        let values = plain.map_or_else(|| readings(text), |value| vec![value]);
        values.iter().filter_map(|value| self.convert(value)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_has_each_reading_that_some_country_gives_it() {
        for (text, wanted) in [
            ("12,5", "12.5"),
            ("-1.234,5", "-1234.5"),
            ("1,234", "1234 1.234"),
            ("0,125", "0.125"),
            ("1 234,5", "1234.5"),
            ("555 123", ""),
            ("31.01.2020", "2020-01-31"),
            ("1/2/2020 2:30 PM", "2020-02-01T14:30:00 2020-01-02T14:30:00"),
            ("2020/01/31", "2020-01-31"),
            ("007", ""),
            ("1,23,4", ""),
            ("1.2.3", ""),
            ("10.0.0.1", ""),
        ] {
            assert_eq!(readings(text).iter().map(Value::to_string).collect::<Vec<_>>().join(" "), wanted, "{text}");
        }
    }
}
