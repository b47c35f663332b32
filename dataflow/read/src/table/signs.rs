//! Finding the column of a table that holds its signs.

use super::head::{Column, Head};
use super::names::word;
use super::sign::{Action, HAS_SIGNS, Sign, Vocabulary};
use crate::source::{Opening, Purpose};

/// What a column's name says of its signs.
fn named(column: &Column) -> Option<Vocabulary> {
    const CODED: &str = "sign op opcode operation action change changetype diff delta event eventtype cmd command mode";
    match word(&column.name).as_str() {
        _ if column.name.to_ascii_uppercase().ends_with(":ACTION") => Some(Vocabulary::Action),
        "deleted" | "isdeleted" | "delete" | "isdelete" | "removed" | "isremoved" | "tombstone" => {
            Some(Vocabulary::Deleted)
        }
        "insert" | "isinsert" | "inserted" | "added" => Some(Vocabulary::Inserted),
        word => CODED.split(' ').any(|known| known == word).then_some(Vocabulary::Codes),
    }
}

/// The column that seems to hold signs. A few bad lines do not hide it.
fn find(head: &Head, may_set: bool) -> Option<(usize, Vocabulary)> {
    let last = head.columns.len().checked_sub(1)?;
    let speaks = |column: &Column, vocabulary: Vocabulary| {
        let is_sign = |value: &&String| {
            vocabulary.action(value.as_bytes()).is_some_and(|action| may_set || action != Action::Set)
        };
        let leads = column.at == 0
            && vocabulary == Vocabulary::Symbols
            && column.values.iter().take(1).any(|value| is_sign(&value));
        leads || 2 * column.values.iter().filter(is_sign).count() > column.values.len()
    };
    head.columns.iter().enumerate().find_map(|(index, column)| {
        // The middle one of three is a label, even if it says `add` or `+`.
        let is_label = last == 2 && index == 1;
        let vocabulary = match named(column) {
            Some(Vocabulary::Action) => return Some((index, Vocabulary::Action)),
            _ if is_label || last < 2 => return None,
            Some(vocabulary) if column.values.is_empty() || speaks(column, vocabulary) => vocabulary,
            _ if index != 0 && index != last && !head.has_names => return None,
            _ => [Vocabulary::Symbols, Vocabulary::Words].into_iter().find(|&vocabulary| speaks(column, vocabulary))?,
        };
        Some((index, vocabulary))
    })
}

/// Where the rows' signs come from. Their column, if there is one, leaves `head`.
pub(super) fn take(head: &mut Head, opening: &Opening) -> Result<Sign, String> {
    let unsigned = Sign::All(match opening.inserts() {
        true if opening.options.set => Action::Set,
        true => Action::Insert,
        false => Action::Delete,
    });
    let spec = opening.options.columns.as_deref();
    let given = spec
        .and_then(|spec| spec.iter().position(|role| role == "sign"))
        .filter(|_| spec.is_some_and(super::columns::gives_roles));
    let given = given.filter(|&index| index < head.columns.len()).map(|index| (index, Vocabulary::Codes));
    let Some((index, vocabulary)) = given.or_else(|| find(head, opening.wants_signs())) else {
        return Ok(unsigned);
    };
    let column = &head.columns[index];
    if opening.wants_signs() || (vocabulary == Vocabulary::Action && opening.purpose == Purpose::Edges) {
        return Ok(Sign::Column { at: head.columns.remove(index).at, vocabulary });
    }
    // A signed network has friends and foes, who are all in the graph.
    let is_signed =
        index > 0 && column.values.iter().all(|value| ["+", "-", "1", "+1", "-1", "0"].contains(&value.as_str()));
    let is_data = match opening.purpose {
        Purpose::Edges => spec.is_some() || (is_signed && vocabulary != Vocabulary::Deleted),
        Purpose::Changes { .. } => spec.is_some() && is_signed && !column.values.iter().any(|value| value == "-"),
    };
    let only_inserts = head.has_names && opening.inserts() && !opening.eager && column.values.is_empty();
    if given.is_none() && (is_data || only_inserts) {
        return Ok(unsigned);
    }
    let cure = if opening.purpose == Purpose::Edges || is_signed {
        "; if it is data, choose the columns with --columns"
    } else {
        ""
    };
    Err(format!("by {}, {HAS_SIGNS}{cure}", column.describe()))
}
