//! The columns of a table that hold properties, and where their types come from.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use cegstat_stats::Value;
use cegstat_stats::internal::values::{Opaque, Origin, Zone};

use super::head::{Column, Head};
use super::kind::{Cell, Kind};
use super::names::is_index;
use crate::options::ReadOptions;
use crate::source::NamedProperty;

/// How a header speaks of properties.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Typing {
    /// As `name:type{option:value}`. A column `id:ID` is the vertex's name alone, unless other nodes have a property `id`.
    Neo4j { keeps_ids: bool },
    /// As `name:Type(cardinality)`.
    Gremlin,
    /// By their names alone.
    #[default]
    Inferred,
}

#[derive(Debug, Clone)]
pub(crate) struct PropertyColumn {
    pub at: usize,
    pub key: String,
    pub origin: Origin,
    /// Whether the file names no type, so that a change takes the graph's.
    pub is_untyped: bool,
    /// Whether its first cells could be read in several ways, and so are left as text.
    pub is_ambiguous: bool,
    /// The cells so far that are not of the type that was guessed. Clones share the number.
    pub misfits: Arc<AtomicU64>,
    kind: Kind,
    /// Whether an empty field may be text, and not null.
    has_empty_text: bool,
}

impl PropertyColumn {
    pub(super) fn named(&self) -> NamedProperty {
        NamedProperty { key: self.key.clone(), origin: self.origin, misfits: Arc::clone(&self.misfits) }
    }

    /// The value of a field. `is_null` is asked about an empty one.
    pub(super) fn read(&self, field: &[u8], is_null: impl FnOnce() -> bool) -> Result<Value, String> {
        if field.is_empty() {
            return Ok(if self.has_empty_text && !is_null() { Value::Text(String::new()) } else { Value::Null });
        }
        let (text, key) = (String::from_utf8_lossy(field), &self.key);
        match self.kind.read(&text) {
            Cell::Fits(value) => Ok(value),
            Cell::Misfit(value) => {
                self.misfits.fetch_add(1, Ordering::Relaxed);
                Ok(value)
            }
            Cell::Bad(expected) => {
                Err(format!("{text:?} is no {expected}, as {key} should be: mend it, or give --drop-properties {key}"))
            }
        }
    }
}

/// The value of `key` among Neo4j's `key:value, ...`.
pub(super) fn option<'a>(options: &'a str, key: &str) -> Option<&'a str> {
    let mut pairs = options.trim().trim_end_matches('}').split(',').filter_map(|pair| pair.split_once(':'));
    let (_, value) = pairs.find(|(name, _)| name.trim().eq_ignore_ascii_case(key))?;
    Some(value.trim().trim_matches(['\'', '"']))
}

/// What a header says of a column.
struct Declared<'a> {
    key: String,
    /// In lower case, and empty if there is none.
    kind: String,
    options: &'a str,
}

impl<'a> Declared<'a> {
    fn parse(name: &'a str, typing: Typing) -> Self {
        let (name, options) = name.split_once('{').unwrap_or((name, ""));
        // The brackets after a type hold an id space or a cardinality.
        let bracket = name.find(':').and_then(|colon| Some(colon + name[colon..].find('(')?));
        let is_list = name.ends_with("[]");
        let name = &name[..bracket.unwrap_or(name.len())];
        let is_escaped = |key: &str| typing == Typing::Gremlin && key.ends_with('\\');
        let (key, kind) = name.rsplit_once(':').filter(|(key, _)| !is_escaped(key)).unwrap_or((name, ""));
        let key = if typing == Typing::Gremlin { key.replace("\\:", ":") } else { key.into() };
        let kind = if is_list && !kind.is_empty() { "list".into() } else { kind.trim().to_ascii_lowercase() };
        Self { key: key.trim().into(), kind, options }
    }

    /// `None` if the column is no property.
    fn kind(&self, typing: Typing) -> Result<Option<Kind>, String> {
        let zone = || match option(self.options, "timezone") {
            Some(name) => Zone::parse(name).ok_or(format!("{name:?}, the time zone of {}, is not known", self.key)),
            None => Ok(Zone::UTC),
        };
        let times = ["date", "datetime", "localdatetime", "time", "localtime"];
        Ok(Some(match self.kind.as_str() {
            "ignore" | "start_id" | "end_id" | "type" | "label" | "+label" | "-label" | "action" => return Ok(None),
            "id" if self.key == "id" && typing != (Typing::Neo4j { keeps_ids: true }) => return Ok(None),
            "id" if option(self.options, "id-type").is_some_and(|kind| !kind.eq_ignore_ascii_case("string")) => {
                Kind::Exact
            }
            "" | "id" | "string" | "char" => Kind::Text,
            "int" | "integer" | "long" | "short" | "byte" => Kind::Exact,
            "float" | "double" => Kind::Double,
            "bool" | "boolean" => Kind::Bool,
            "duration" => Kind::Opaque(Opaque::Duration),
            // In Gremlin each element of a list is a value of the property.
            "list" | "point" if typing != Typing::Gremlin => Kind::Opaque(Opaque::Composite),
            name => match times.into_iter().find(|function| *function == name) {
                Some(function) => Kind::Time(function, zone()?),
                None => Kind::Other,
            },
        }))
    }
}

fn by_name(column: &Column) -> PropertyColumn {
    let kind = column.kind.clone().or_else(|| Kind::guess(&column.values));
    PropertyColumn {
        at: column.at,
        key: column.name.clone(),
        origin: if column.kind.is_some() { Origin::Typed } else { Origin::Guessed },
        is_untyped: column.kind.is_none(),
        is_ambiguous: kind.is_none(),
        misfits: Arc::default(),
        has_empty_text: matches!(column.kind, Some(Kind::Text)),
        kind: kind.unwrap_or(Kind::Text),
    }
}

/// A type that the file stores goes before the header's, unless it is text.
fn by_header(column: &Column, declared: Declared, typing: Typing) -> Result<Option<PropertyColumn>, String> {
    let Some(kind) = declared.kind(typing)? else { return Ok(None) };
    let stored = column.kind.clone().filter(|stored| !matches!(stored, Kind::Text));
    let origin = match (&column.kind, &kind) {
        (None, Kind::Text) if declared.kind == "id" && option(declared.options, "id-type").is_none() => Origin::Id,
        _ if stored.is_some() || typing == Typing::Gremlin => Origin::Typed,
        _ => Origin::Cypher,
    };
    let kind = stored.unwrap_or(kind);
    Ok(Some(PropertyColumn {
        at: column.at,
        is_untyped: column.kind.is_none() && (declared.kind.is_empty() || origin == Origin::Id),
        key: declared.key,
        origin,
        is_ambiguous: false,
        misfits: Arc::default(),
        has_empty_text: matches!(kind, Kind::Text) && (typing != Typing::Gremlin || column.kind.is_some()),
        kind,
    }))
}

/// The named columns that are not `used` otherwise, by ascending key.
pub(super) fn all(head: &Head, used: &BTreeSet<usize>, typing: Typing) -> Result<Vec<PropertyColumn>, String> {
    let mut columns = Vec::new();
    for column in head.columns.iter().filter(|_| head.has_names) {
        let is_free = !used.contains(&column.at);
        match (typing != Typing::Inferred).then(|| Declared::parse(&column.name, typing)) {
            None if is_free => columns.push(by_name(column)),
            Some(declared) if is_free || declared.kind == "id" => columns.extend(by_header(column, declared, typing)?),
            _ => {}
        }
    }
    columns.retain(|column| !is_index(&column.key) && !column.key.starts_with('~'));
    columns.sort_by(|a, b| a.key.cmp(&b.key));
    columns.dedup_by(|a, b| a.key == b.key);
    Ok(columns)
}

/// Whether the user wants a property.
pub(crate) fn is_kept(key: &String, options: &ReadOptions) -> bool {
    options.properties.as_ref().is_none_or(|kept| kept.contains(key)) && !options.dropped_properties.contains(key)
}
