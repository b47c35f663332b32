//! What a graph's properties are like, apart from how often they have each value.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::value::{Type, Value};
use crate::statistic::Statistic;

/// Where a property's types come from, by how much that leaves open.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Origin {
    /// The file or the caller has them.
    #[default]
    Typed,
    /// A Neo4j header names them, so they are Cypher's own.
    Cypher,
    /// It is Neo4j's id, which is text unless that import has been told otherwise.
    Id,
    /// They were guessed from text, so the user's database may have others.
    Guessed,
}

/// What some values are like. It may allow for more than there are.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Domain {
    /// Their types.
    pub types: BTreeSet<Type>,
    /// Whether some have more digits than a float.
    pub has_long_numbers: bool,
    /// Whether some have another zone than UTC.
    pub has_zones: bool,
    /// Whether some are finer than a microsecond.
    pub has_nanoseconds: bool,
}

impl Domain {
    /// That of one value.
    pub fn of(value: &Value) -> Self {
        let mut domain = Self::default();
        domain.add(value);
        domain
    }

    /// All that format version 2 can hold.
    pub fn coarse() -> Self {
        let types = [Type::Bool, Type::Number, Type::Instant, Type::Text, Type::Other].into();
        Self { types, has_long_numbers: true, ..Self::default() }
    }

    /// Allows for `value`.
    #[inline]
    pub fn add(&mut self, value: &Value) {
        self.types.insert(value.kind());
        self.has_long_numbers |= value.is_long_number();
        if let Value::Moment(moment) = value {
            self.has_zones |= moment.offset != 0 || moment.has_region;
            self.has_nanoseconds |= moment.nanos % 1000 != 0;
        }
    }

    /// Allows for all that `other` does.
    pub fn absorb(&mut self, other: &Self) {
        self.types.extend(&other.types);
        self.has_long_numbers |= other.has_long_numbers;
        self.has_zones |= other.has_zones;
        self.has_nanoseconds |= other.has_nanoseconds;
    }
}

/// What is known of one key.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Property {
    pub domain: Domain,
    pub origin: Origin,
    pub is_on_vertices: bool,
}

/// What a query must know of a graph's values before it can compare any.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Schema {
    /// By key. Those that have no summary are here too.
    pub properties: BTreeMap<String, Property>,
    /// Whether the values are [coarse](Value::coarse).
    pub is_coarse: bool,
    /// Whether some vertex may be an RDF literal.
    pub has_literals: bool,
    /// The labels of the edges that may lead to a literal which Oxigraph spells otherwise.
    pub respelled: BTreeSet<String>,
}

impl Schema {
    /// Whether `id` is a property of vertices, and so not their name.
    pub fn has_id_property(&self, ignores_case: bool) -> bool {
        let is_id = |key: &str| key == "id" || (ignores_case && key.eq_ignore_ascii_case("id"));
        self.properties.iter().any(|(key, property)| property.is_on_vertices && is_id(key))
    }
}

impl Statistic for Schema {
    const TAG: &'static str = "SCHM";

    fn is_valid(&self, _labels: usize) -> bool {
        true
    }
}
