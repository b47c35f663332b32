//! How the fields of a column become values.

use cegstat_stats::Value;
use cegstat_stats::internal::values::{Moment, Opaque, Spelling, Temporal, Type, Zone, is_missing, readings};

/// A column's type is guessed if at least this share of its first cells have it.
const MAJORITY: f64 = 0.9;

#[derive(Debug, Clone)]
pub(crate) enum Kind {
    Text,
    /// Whole numbers and decimals, with all their digits.
    Exact,
    Double,
    /// Floats of 32 bits or fewer.
    Single,
    Bool,
    /// What Cypher's function of this name reads, in this zone if it has none.
    Time(&'static str, Zone),
    /// Nanoseconds since 1970 or since midnight, and whether that is in UTC.
    Nanos(Temporal, bool),
    /// Only whether there is a value is kept.
    Opaque(Opaque),
    /// Not even the type is known.
    Other,
    /// Each field is what it looks like.
    Unknown,
    /// Most fields are like `example`. They are plain unless they have a `spelling`.
    Guessed {
        example: Type,
        spelling: Option<Spelling>,
    },
}

/// What a field comes to.
pub(super) enum Cell {
    Fits(Value),
    /// It is not of the type that was guessed for its column.
    Misfit(Value),
    /// It is not of the type that the file names, which this describes.
    Bad(&'static str),
}

fn are_alike(a: Type, b: Type) -> bool {
    a == b || matches!((a, b), (Type::Moment(..), Type::Moment(..)))
}

fn guessed(text: &str, example: Type, spelling: Option<Spelling>) -> Cell {
    let is_alike = |value: &Value| are_alike(value.kind(), example);
    if let Some(value) = spelling.map_or_else(|| Some(Value::guess(text)), |own| own.read(text)).filter(is_alike) {
        return Cell::Fits(value);
    }
    match <[Value; 1]>::try_from(readings(text)) {
        Ok([value]) if is_alike(&value) => Cell::Fits(value),
        _ if is_missing(text) => Cell::Misfit(Value::Null),
        _ => Cell::Misfit(Value::guess(text)),
    }
}

impl Kind {
    /// The type of a column that starts with `cells`, or none if they can be read in several ways.
    pub(super) fn guess(cells: &[String]) -> Option<Self> {
        let cells: Vec<&str> = cells.iter().map(String::as_str).filter(|cell| !is_missing(cell)).collect();
        let is_code = |cell: &&str| cell.len() > 1 && cell.starts_with('0') && cell.bytes().all(|b| b.is_ascii_digit());
        if cells.is_empty() {
            return Some(Self::Unknown);
        }
        if cells.iter().any(is_code) {
            return Some(Self::Text);
        }
        let read = |spelling: Spelling| (spelling, cells.iter().filter_map(|cell| spelling.read(cell)).collect());
        let mut best: Vec<(Spelling, Vec<Value>)> = Spelling::ALL.map(read).into();
        let most = best.iter().map(|(_, values)| values.len()).max().unwrap_or(0);
        if (most as f64) < MAJORITY * cells.len() as f64 {
            return Some(Self::Text);
        }
        best.retain(|(_, values)| values.len() == most);
        let (spelling, values) = &best[0];
        let example = values[0].kind();
        if cells.iter().filter(|cell| are_alike(Value::guess(cell).kind(), example)).count() == most {
            return Some(Self::Guessed { example, spelling: None });
        }
        let is_only = best.len() == 1;
        best.iter()
            .all(|(_, others)| others == values)
            .then(|| Self::Guessed { example, spelling: is_only.then_some(*spelling) })
    }

    /// Reads a field that is not empty.
    pub(super) fn read(&self, text: &str) -> Cell {
        let number = "number";
        let (value, expected) = match self {
            Self::Text => return Cell::Fits(Value::Text(text.into())),
            Self::Opaque(opaque) => return Cell::Fits(Value::Opaque(*opaque)),
            Self::Other => return Cell::Fits(Value::Other),
            Self::Unknown => return Cell::Fits(Value::guess(text)),
            Self::Guessed { example, spelling } => return guessed(text, *example, *spelling),
            Self::Exact => {
                let whole = text.parse().ok().map(Value::Int);
                (whole.or_else(|| Value::decimal(text)).or_else(|| Value::number(text)), number)
            }
            Self::Double => (text.parse().ok().map(Value::float), number),
            Self::Single => (text.parse().ok().map(Value::single), number),
            Self::Bool => (Value::boolean(text), "true or false"),
            Self::Time(function, zone) => {
                let expected = match *function {
                    "time" | "localtime" => "time such as 07:30:00",
                    _ => "date such as 2020-01-31 or 2020-01-31T12:00:00Z",
                };
                (Moment::parse_as(function, text, zone).map(Value::Moment), expected)
            }
            Self::Nanos(temporal, is_zoned) => {
                (text.parse().ok().map(|nanos| Value::Moment(Moment::at(*temporal, *is_zoned, nanos))), "time")
            }
        };
        value.map_or(Cell::Bad(expected), Cell::Fits)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The cells as their own column reads them, with `!` after a misfit and quotes around text.
    fn column(cells: &str) -> Option<String> {
        let cells: Vec<String> = cells.split('|').map(String::from).collect();
        let kind = Kind::guess(&cells)?;
        let shown = |cell: &String| match kind.read(cell) {
            Cell::Fits(Value::Text(text)) => format!("'{text}'"),
            Cell::Fits(value) => value.to_string(),
            Cell::Misfit(value) => format!("{value}!"),
            Cell::Bad(_) => unreachable!("a guess refuses nothing"),
        };
        Some(cells.iter().map(shown).collect::<Vec<_>>().join("|"))
    }

    #[test]
    fn a_column_settles_what_its_cells_leave_open() {
        for (cells, wanted) in [
            ("12|#N/A|30", Some("12|null!|30")),
            ("1,234|12,5|7", Some("1.234|12.5|7")),
            ("1,234|1,234.5", Some("1234|1234.5")),
            ("1.234|2.500", Some("1.234|2.5")),
            ("1,234|2,500", None),
            ("01/02/2020|31/01/2020", Some("2020-02-01|2020-01-31")),
            ("01/02/2020|01/31/2020", Some("2020-01-02|2020-01-31")),
            ("01/02/2020|03/04/2020", None),
            ("A1|42", Some("'A1'|'42'")),
            ("01234|1|2|3|4|5|6|7|8|9|10", Some("'01234'|'1'|'2'|'3'|'4'|'5'|'6'|'7'|'8'|'9'|'10'")),
            ("NA|US", Some("'NA'|'US'")),
            ("1|2|3|4|5|6|7|8|9|ten", Some("1|2|3|4|5|6|7|8|9|ten!")),
        ] {
            assert_eq!(column(cells).as_deref(), wanted, "{cells}");
        }
    }
}
