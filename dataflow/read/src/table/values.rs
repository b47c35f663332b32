//! What the values of three columns say against the usual order, `src,label,dst`.

use foldhash::HashSet;

use super::head::Column;

pub(crate) fn is_number(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `text` is written as a fraction, a negative number, a date or a time since 1970.
fn is_measured(text: &str) -> bool {
    let is_time = matches!(text.len(), 9 | 10 | 12 | 13) && is_number(text);
    let is_numeric = text.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c))
        && text.contains(|c: char| c.is_ascii_digit());
    let is_date = text.len() >= 8 && text.bytes().take(8).filter(|byte| b"-/.".contains(byte)).count() == 2;
    let is_fraction = text.replace(',', ".").parse::<f64>().is_ok() && !text.bytes().all(|byte| byte.is_ascii_digit());
    is_time || ["+", "-"].contains(&text) || (is_numeric && (is_date || is_fraction))
}

/// An id that these columns have both as a whole number and with `.0` after it.
pub(super) fn written_two_ways(columns: [&Column; 2]) -> Option<&str> {
    let ids = || columns.into_iter().flat_map(|column| &column.values).map(String::as_str);
    let plain: HashSet<&str> = ids().filter(|id| is_number(id)).collect();
    ids().filter_map(|id| id.strip_suffix(".0")).find(|id| plain.contains(id))
}

/// The distinct values of a column.
pub(super) struct Values<'a>(HashSet<&'a str>);

impl<'a> Values<'a> {
    pub(super) fn of(column: &'a Column) -> Self {
        Self(column.values.iter().map(String::as_str).collect())
    }

    fn len(&self) -> usize {
        self.0.len()
    }

    fn all(&self, test: fn(&str) -> bool) -> bool {
        self.0.iter().all(|value| test(value))
    }

    fn any(&self, test: fn(&str) -> bool) -> bool {
        self.0.iter().any(|value| test(value))
    }

    /// The share of the smaller set that is in both.
    pub(super) fn overlap(&self, other: &Self) -> f64 {
        self.0.intersection(&other.0).count() as f64 / self.len().min(other.len()).max(1) as f64
    }

    /// The share of their union that is in both.
    fn likeness(&self, other: &Self) -> f64 {
        self.0.intersection(&other.0).count() as f64 / self.0.union(&other.0).count().max(1) as f64
    }
}

/// Another reading of three columns.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Rival {
    LabelLast,
    /// The last is a weight, a time or the like.
    ValueLast,
    LabelFirst,
}

/// Whether a column of numbers never falls, as times in a log do.
fn ascends(column: &Column) -> bool {
    let numbers: Option<Vec<i64>> = column.values.iter().map(|value| value.parse().ok()).collect();
    numbers.is_some_and(|numbers| numbers.is_sorted())
}

pub(super) fn rival(columns: [&Column; 3]) -> Option<Rival> {
    let [first, middle, last] = columns.map(Values::of);
    let rows = columns[0].values.len();
    if columns[2].is_measure {
        return Some(Rival::ValueLast);
    }
    if rows == 0
        || (last.likeness(&first) >= 0.5
            && last.likeness(&first) >= middle.likeness(&first)
            && last.len() > 1
            && !ascends(columns[2]))
    {
        return None;
    }
    let are_numbers = first.all(is_number) && middle.all(is_number);
    let last_kind = if last.any(is_measured) || last.all(is_number) { Rival::ValueLast } else { Rival::LabelLast };
    let last_is_apart = last.overlap(&first) <= 0.05;
    // Numbered labels are among the numbered vertices too, but they are few.
    let middle_is_shared = middle.overlap(&first) >= 0.3 && (!are_numbers || 3 * middle.len() >= first.len());

    // The last column is of another kind than the first two.
    let by_kind = are_numbers
        && ((last.any(is_measured) && !first.any(is_measured)) || (!last.any(is_number) && last.len() <= middle.len()));
    // The first two share their values, and the last does not.
    let by_overlap = middle.len() > 1 && middle_is_shared && last_is_apart;
    // The middle has too many values for labels, and the last too few for vertices.
    let by_variety = (middle.len() >= 50 && middle.len() > 5 * last.len() && middle.len() > first.len() / 20)
        || (middle.len() >= 4
            && middle.len() >= 2 * last.len()
            && first.len() > last.len()
            && (are_numbers || last_is_apart));
    // The rows are in the order of the last column, as in a log.
    let by_order = rows >= 10 && middle_is_shared && middle.len() >= 4 && ascends(columns[2]) && !ascends(columns[0]);
    // Nearly every row would have a label of its own.
    let by_plenty = are_numbers
        && rows >= 50
        && 2 * middle.len() > rows
        && 2 * first.len() > middle.len() / 10
        && middle.likeness(&first) >= last.likeness(&first);
    if by_kind || by_overlap || by_variety || by_order || by_plenty {
        return Some(last_kind);
    }
    let first_is_apart = first.overlap(&middle) <= 0.05 && first.overlap(&last) <= 0.05;
    let first_is_few = first.len() > 1 && 5 * first.len() < middle.len().min(last.len());
    (middle.len() > 1
        && middle.overlap(&last) >= 0.3
        && (first_is_apart || (first_is_few && middle.likeness(&last) >= 0.3))
        && first.len() <= middle.len())
    .then_some(Rival::LabelFirst)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rival_of(row: impl Fn(u64, u64, u64) -> String) -> Option<Rival> {
        let draw = |n: u64| (n.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40).pow(2) >> 12;
        let rows: Vec<String> = (0..400).map(|n| row(n, draw(n), draw(n + 999))).collect();
        let column = |at| {
            let values = rows.iter().map(|row| row.split(' ').nth(at).unwrap().to_owned()).collect();
            Column { at, name: String::new(), values, is_measure: false, kind: None }
        };
        rival([&column(0), &column(1), &column(2)])
    }

    #[test]
    fn plain_lists_have_no_rival() {
        assert_eq!(rival_of(|n, a, b| format!("{} {} {}", a % 300, n % 50, b % 300)), None);
        assert_eq!(rival_of(|n, a, b| format!("{} {} {}", n / 8, a % 50, b % 3000)), None);
        assert_eq!(rival_of(|n, a, b| format!("{} {} {}", a % 300, n % 5, 1000 + b % 300)), None);
        assert_eq!(rival_of(|n, a, b| format!("v{} r{} v{}", a % 14, n % 55, b % 14)), None);
        assert_eq!(rival_of(|n, a, _| format!("p{n} born 19{}-01-01", 10 + a % 80)), None);
    }

    #[test]
    fn times_weights_and_labels_elsewhere_are_noticed() {
        assert_eq!(
            rival_of(|n, a, b| format!("{} {} {}", a % 9999, b % 9999, 1_200_000_000 + n)),
            Some(Rival::ValueLast)
        );
        assert_eq!(rival_of(|n, a, b| format!("{} {} {n}", a % 40, b % 40)), Some(Rival::ValueLast));
        assert_eq!(rival_of(|n, a, b| format!("{} {} {}", a % 30, b % 30, 1 + n % 5)), Some(Rival::ValueLast));
        assert_eq!(rival_of(|n, a, b| format!("v{} v{} 0.{n}", a % 30, b % 30)), Some(Rival::ValueLast));
        assert_eq!(rival_of(|n, a, b| format!("p{} c{} r{}", a % 90, b % 11, n % 2)), Some(Rival::LabelLast));
        assert_eq!(rival_of(|n, a, b| format!("r{} v{} v{}", n % 3, a % 30, b % 30)), Some(Rival::LabelFirst));
    }
}
