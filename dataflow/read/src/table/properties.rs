//! The columns of a table that hold properties, and the types of their values.

use std::collections::BTreeSet;

use cegstat_stats::Value;

use super::head::{Column, Head, Kind};
use super::names::is_index;
use crate::options::ReadOptions;

/// How a dialect's header speaks of properties.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Typing {
    /// As `name:type`. Without a type a column has text.
    Declared,
    /// By their names alone.
    #[default]
    Inferred,
}

#[derive(Debug, Clone)]
pub(super) struct PropertyColumn {
    pub at: usize,
    pub key: String,
    kind: Kind,
}

impl PropertyColumn {
    /// The value of a field. An empty one is null.
    pub(super) fn read(&self, field: &[u8]) -> Result<Value, String> {
        let text = String::from_utf8_lossy(field);
        let (value, expected) = match self.kind {
            _ if field.is_empty() => return Ok(Value::Null),
            Kind::Text => return Ok(Value::Text(text.into_owned())),
            Kind::Inferred => return Ok(Value::infer(&text)),
            Kind::Other | Kind::Unreadable => return Ok(Value::Other),
            Kind::Number => (Value::number(&text), "number"),
            Kind::Bool => (Value::boolean(&text), "true or false"),
            Kind::Time => (Value::time(&text), "date such as 2020-01-31 or 2020-01-31T12:00:00Z"),
            Kind::Micros => (text.parse().ok().map(Value::Time), "time"),
        };
        let key = &self.key;
        value.ok_or_else(|| {
            format!("{text:?} is no {expected}, as {key} should be: mend it, or give --drop-properties {key}")
        })
    }
}

/// A column has text unless its first values all look like one other type.
fn inferred(column: &Column) -> Kind {
    let is_missing = |value: &&String| ["nan", "na", "null", "n/a", "\\n"].contains(&value.to_lowercase().as_str());
    let values = column.values.iter().filter(|value| !is_missing(value));
    let ranks: BTreeSet<u8> = values.map(|value| Value::infer(value).rank()).collect();
    if ranks.len() > 1 || ranks.contains(&Value::Text(String::new()).rank()) { Kind::Text } else { Kind::Inferred }
}

/// The key and the type in `name:type`, unless the column is no property.
fn declared(column: &Column) -> Option<(&str, Kind)> {
    let name = column.name.split('{').next()?;
    let name = name.split_once('(').filter(|(before, _)| before.contains(':')).map_or(name, |(before, _)| before);
    let Some((key, kind)) = name.rsplit_once(':') else { return Some((name, Kind::Text)) };
    let kind = match kind.trim().to_ascii_lowercase().as_str() {
        "ignore" | "start_id" | "end_id" | "type" | "label" | "+label" | "-label" | "action" => return None,
        // `id` is the vertex's own name in queries.
        "id" if key == "id" => return None,
        "id" => inferred(column),
        "string" | "char" => Kind::Text,
        "int" | "integer" | "long" | "short" | "byte" | "float" | "double" => Kind::Number,
        "bool" | "boolean" => Kind::Bool,
        "date" | "datetime" | "localdatetime" => Kind::Time,
        _ => Kind::Other,
    };
    Some((key.trim(), kind))
}

/// The named columns that are not `used` otherwise, by ascending key.
pub(super) fn all(head: &Head, used: &BTreeSet<usize>, typing: Typing) -> Vec<PropertyColumn> {
    let property = |column: &Column| {
        let (key, kind) = match typing {
            Typing::Declared => declared(column)?,
            Typing::Inferred => (column.name.as_str(), inferred(column)),
        };
        let is_named_id = typing == Typing::Declared && column.name.to_ascii_uppercase().contains(":ID");
        let is_free = !used.contains(&column.at) || is_named_id;
        let kind = column.kind.filter(|&stored| stored != Kind::Text || typing == Typing::Inferred).unwrap_or(kind);
        let is_property = is_free && !is_index(key) && !key.starts_with('~') && kind != Kind::Unreadable;
        is_property.then(|| PropertyColumn { at: column.at, key: key.into(), kind })
    };
    let mut columns: Vec<PropertyColumn> =
        head.columns.iter().filter(|_| head.has_names).filter_map(property).collect();
    columns.sort_by(|a, b| a.key.cmp(&b.key));
    columns.dedup_by(|a, b| a.key == b.key);
    columns
}

/// Whether the user wants a property.
pub(super) fn is_kept(key: &String, options: &ReadOptions) -> bool {
    options.properties.as_ref().is_none_or(|kept| kept.contains(key)) && !options.dropped_properties.contains(key)
}
