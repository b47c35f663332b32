//! Changes in the graph's own terms: values in the types of their properties, and literals in its spelling.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use cegstat_read::{Change, Record};
use cegstat_stats::internal::literal::respelled_name;
use cegstat_stats::internal::properties::PropertyList;
use cegstat_stats::internal::values::{Origin, Type, is_missing, readings};
use cegstat_stats::{Dialect, Value};
use cegstat_store::Manifest;
use cegstat_store::typing::Typing;

/// The types that a key has with the label of `record`, or else anywhere.
pub(super) fn types(typing: &Typing, key: &str, record: Record) -> BTreeSet<Type> {
    let label = record.dst.map(|_| String::from_utf8_lossy(record.label).into_owned());
    let of_key = typing.keys.get(key);
    of_key
        .map(|key| key.domains.get(&label).map_or_else(|| key.domain().types, |own| own.types.clone()))
        .unwrap_or_default()
}

/// The value of a cell that has `text`, and has been taken for `guess`.
fn read(text: &str, guess: Value, types: &BTreeSet<Type>, origin: Origin) -> Value {
    let may_be_text = types.contains(&Type::Text);
    if may_be_text && types.len() == 1 {
        return Value::Text(text.into());
    }
    if types.is_empty() || (guess.kind() != Type::Text && types.contains(&guess.kind())) {
        return guess;
    }
    let has_floats = origin != Origin::Guessed && (types.contains(&Type::Number) || types.contains(&Type::Single));
    if has_floats && text.eq_ignore_ascii_case("nan") {
        return Value::NaN;
    }
    if is_missing(text) {
        return if may_be_text && origin != Origin::Guessed { Value::Text(text.into()) } else { Value::Null };
    }
    for kind in types.iter().filter(|kind| **kind != Type::Text) {
        let values = match kind.convert(&guess) {
            Some(value) => vec![value],
            // Beside text, `007` is no number.
            None if may_be_text => readings(text).iter().filter_map(|value| kind.convert(value)).collect(),
            None => kind.read(text),
        };
        if let Ok([value]) = <[Value; 1]>::try_from(values) {
            return value;
        }
    }
    if may_be_text { Value::Text(text.into()) } else { guess }
}

fn values<'a>(typing: &Typing, record: Record<'a>) -> BTreeMap<&'a str, Value> {
    let mut values: BTreeMap<&str, Value> = record.properties.iter().collect();
    for (key, spelling) in record.spellings.iter() {
        let origin = typing.keys.get(key).map_or(Origin::Guessed, |key| key.origin);
        let guess = values.remove(key).unwrap_or_default();
        values.insert(key, read(&spelling.to_string(), guess, &types(typing, key, record), origin));
    }
    // A caller's instant does not say whether it is a date.
    for (key, value) in values.iter_mut().filter(|(_, value)| value.kind() == Type::Instant) {
        if let Some(typed) = types(typing, key, record).iter().find_map(|kind| kind.convert(value)) {
            *value = typed;
        }
    }
    values
}

/// `changes` as the graph of `manifest` takes them.
pub(super) fn conformed<'a>(manifest: &Manifest, mut changes: Cow<'a, [Change]>) -> Cow<'a, [Change]> {
    let typing = &manifest.typing;
    let has_values = |record: &Record| !record.properties.is_empty() || !record.spellings.is_empty();
    let respells = typing.dialect == Some(Dialect::Oxigraph);
    if !respells && !changes.iter().any(|change| has_values(&change.record())) {
        return changes;
    }
    // Where no edge has a property, the further columns of a deletion, such as its time, cannot name one.
    let are_edges_bare = typing.keys.values().all(|key| key.domains.keys().all(Option::is_none))
        && !changes
            .iter()
            .map(Change::record)
            .any(|record| record.insert && record.dst.is_some() && has_values(&record));
    for change in changes.to_mut() {
        let record = change.record();
        let is_ignored = |key: &str| are_edges_bare || (typing.dropped.contains(key) && !typing.keys.contains_key(key));
        let mut properties = Vec::new();
        for (key, value) in values(typing, record).into_iter().filter(|(key, _)| record.insert || !is_ignored(key)) {
            if value != Value::Null || record.mode == cegstat_read::Mode::Set {
                PropertyList::push(key, &value, &mut properties);
            }
        }
        let respelled = record.dst.filter(|_| respells).and_then(respelled_name);
        let dst = respelled.as_ref().map(String::as_bytes).or(record.dst);
        *change = Record { dst, properties: PropertyList(&properties), ..record }.into();
    }
    changes
}

/// Takes into `next` what conformed changes show of themselves: literals, and values whose types are still a guess.
pub(super) fn record_in(next: &mut Typing, earlier: &Typing, changes: &[Change]) {
    for record in changes.iter().map(Change::record).filter(|record| record.insert) {
        next.has_literals |= record.dst.into_iter().chain([record.src]).any(|name| name.starts_with(b"\""));
        if record.dst.and_then(respelled_name).is_some() {
            next.respelled.insert(record.label_name().text().into());
        }
        for (key, _) in record.spellings.iter() {
            let (kind, types) = (record.properties.get(key).kind(), types(earlier, key, record));
            let is_settled = types.contains(&kind) && (types.len() == 1 || !types.contains(&Type::Text));
            if let Some(key) =
                next.keys.get_mut(key).filter(|_| !is_settled && ![Type::Null, Type::NaN].contains(&kind))
            {
                key.origin = Origin::Guessed;
            }
        }
    }
}

/// What conformed changes have that the graph does not lead one to expect: a note for each such property.
pub(super) fn surprises(typing: &Typing, changes: &[Change]) -> impl Iterator<Item = String> {
    let mut notes: BTreeMap<&str, String> = BTreeMap::new();
    for record in changes.iter().map(Change::record) {
        for (key, value) in record.properties.iter() {
            if !notes.contains_key(key) {
                notes.extend(surprise(typing, record, key, &value).map(|note| (key, note)));
            }
        }
    }
    notes.into_values()
}

fn surprise(typing: &Typing, record: Record, key: &str, value: &Value) -> Option<String> {
    if !typing.keys.contains_key(key) {
        return match typing.keys.keys().find(|own| own.eq_ignore_ascii_case(key)) {
            Some(own) => Some(format!("the property {key} is new to the graph, which has {own}: names have a case")),
            None if record.insert => None,
            None => Some(format!(
                "the graph has no property {key}, and a delete that names it needs an edge that has it: give --drop-properties {key}"
            )),
        };
    }
    let Value::Text(text) = value else { return None };
    let types = types(typing, key, record);
    let usual = types.first().filter(|_| !types.contains(&Type::Text))?;
    Some(format!("{text:?} is taken as text, where the property {key} is of the type {usual}"))
}
