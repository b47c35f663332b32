//! Whether delimited text starts with a header.

use super::columns::is_named_header;
use super::dialects::is_typed_header;
use super::names::{Role, has_ends, is_common, role};
use super::values::is_number;
use crate::options::ReadOptions;

/// How many rows may stand above a header.
pub(super) const TITLE_ROWS: usize = 12;

pub(super) fn is_known_header(names: &[String]) -> bool {
    has_ends(names) || is_typed_header(names)
}

fn without_digits(text: &str) -> String {
    text.replace(|c: char| c.is_ascii_digit(), "")
}

/// Whether a word at either end of the row comes again further down, as it is or with another number.
fn reappears(rows: &[Vec<String>], at: usize) -> bool {
    let names = &rows[at];
    let below = || rows[at + 1..].iter().filter(|row| *row != names).flatten();
    [names.first(), names.last()].into_iter().flatten().filter(|name| !name.is_empty()).any(|name| {
        let stem = without_digits(name);
        below().any(|field| field == name || (stem != *name && without_digits(field) == stem))
    })
}

/// Whether a row is a header by its words.
fn is_named(rows: &[Vec<String>], at: usize, options: &ReadOptions) -> bool {
    let names = &rows[at];
    let is_change = [names.first(), names.last()].into_iter().flatten().any(|field| field == "+" || field == "-");
    // Rows above it that are as wide as it is are data, and no title.
    let follows_data = at > 0 && rows[..at].iter().all(|row| row.len() == names.len() && !row.contains(&String::new()));
    let is_asked_for = options.columns.as_ref().is_some_and(|spec| is_named_header(spec, names));
    let names_all = has_ends(names) && names.iter().any(|name| role(name) == Some(Role::Label));
    !is_change
        && !follows_data
        && (is_asked_for || is_typed_header(names) || names_all || (has_ends(names) && !reappears(rows, at)))
}

/// Whether the first row differs from all others as a header would, or why that is unclear.
fn stands_out(rows: &[Vec<String>]) -> Result<bool, String> {
    let (names, data) = (&rows[0], &rows[1..]);
    let is_value = |name: &String| name.parse::<f64>().is_ok_and(f64::is_finite) || name == "+" || name == "-";
    if data.first().is_none_or(|row| row.len() > names.len())
        || names.len() < 2
        || names.iter().any(is_value)
        || reappears(rows, 0)
    {
        return Ok(false);
    }
    let columns_where = |test: &dyn Fn(&str, &str) -> bool| {
        (0..names.len())
            .filter(|&at| data.iter().all(|row| row.get(at).is_some_and(|field| test(&names[at], field))))
            .count()
    };
    let is_common_below = data.iter().flatten().take(20).filter(|field| is_common(field)).count() > data.len().min(10);
    let common = names.iter().filter(|name| is_common(name)).count();
    let repeats_a_label = names.len() == 3 && data.iter().any(|row| row.get(1) == names.get(1));
    let numeric = columns_where(&|_, field| is_number(field));
    let is_worded = (common == names.len() || (common >= 2 && !repeats_a_label)) && !is_common_below;
    let has_id = names.iter().any(|name| name.eq_ignore_ascii_case("id")) && !repeats_a_label;
    if is_worded || has_id || (numeric >= 2 && (data.len() > 1 || common > 0) && !repeats_a_label) {
        return Ok(true);
    }
    let has_digit = |text: &str| text.contains(|c: char| c.is_ascii_digit());
    let numbered = columns_where(&|name, field| has_digit(field) && !has_digit(name));
    if !repeats_a_label && ((data.len() > 2 && numbered >= 2) || (common > 0 && numbered > 0) || numeric >= 2) {
        return Err(format!("`{}` may be a header (--header) or an edge (--no-header)", names.join(", ")));
    }
    Ok(false)
}

/// The row that is a header, if any.
pub(super) fn find(rows: &[Vec<String>], options: &ReadOptions) -> Result<Option<usize>, String> {
    if options.header == Some(false) {
        return Ok(None);
    }
    match (0..rows.len().min(TITLE_ROWS)).find(|&at| is_named(rows, at, options)) {
        Some(at) => Ok(Some(at)),
        None => Ok((options.header.is_some() || stands_out(rows)?).then_some(0)),
    }
}
