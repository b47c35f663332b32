//! One comparison with a constant, and the truth table that all types share.

use std::cmp::Ordering;

use cegstat_query::{Comparison, Language};
use cegstat_stats::internal::properties::{Cut, ValueSet};
use cegstat_stats::internal::values::{Domain, Origin, Type};
use cegstat_stats::{Dialect, Semantics, Value};

/// Whose word counts on values.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rules {
    /// Cypher without a dialect: dates and instants lie on one time line.
    Plain,
    /// The same under Cypher's semantics, which suggest that the engine may be Neo4j.
    PlainOrNeo4j,
    Neo4j,
    Ladybug,
    DuckDb,
    /// SPARQL without a dialect.
    Sparql,
    Oxigraph,
}

impl Rules {
    pub(crate) fn new(language: Language, dialect: Option<Dialect>, semantics: Semantics) -> Self {
        match (language, dialect) {
            (Language::Sparql, Some(Dialect::Oxigraph)) => Self::Oxigraph,
            (Language::Sparql, _) => Self::Sparql,
            (_, Some(Dialect::Neo4j)) => Self::Neo4j,
            (_, Some(Dialect::Ladybug)) => Self::Ladybug,
            (_, Some(Dialect::DuckDb)) => Self::DuckDb,
            _ if semantics == Semantics::Cypher => Self::PlainOrNeo4j,
            _ => Self::Plain,
        }
    }

    pub(crate) fn is_sparql(self) -> bool {
        matches!(self, Self::Sparql | Self::Oxigraph)
    }

    /// Whether the engine casts one side where their types differ.
    pub(crate) fn casts(self) -> bool {
        matches!(self, Self::Ladybug | Self::DuckDb)
    }
}

/// How a stored value stands to the constant.
#[derive(Clone, Copy)]
pub(super) enum Relation {
    Ordered(Ordering),
    /// They are unequal, and every other comparison is false, as with NaN.
    Unordered,
    /// They are unequal, and their order is null or an error.
    Distinct,
}

/// For which values `value comparison constant` is `holds`. One for which it is null or an error passes neither way.
#[derive(Clone, Copy)]
pub(crate) struct Question<'a> {
    pub rules: Rules,
    /// What the values are like.
    pub domain: &'a Domain,
    pub origin: Origin,
    /// Whether they may have lost detail on the way to their summary.
    pub is_coarse: bool,
    pub comparison: Comparison,
    pub holds: bool,
    pub constant: &'a Value,
    /// Whether the constant is a stored value too, of which it is not known if it was a float or a decimal.
    pub is_stored: bool,
}

impl Question<'_> {
    pub(super) fn is_identity(self) -> bool {
        matches!(self.comparison, Comparison::Equal | Comparison::Unequal)
    }

    /// Whether values of two types may yet be compared, by a cast or since one type is a guess.
    pub(super) fn may_convert(self) -> bool {
        self.rules.casts() || self.origin >= Origin::Id
    }

    pub(super) fn passes(self, relation: Relation) -> bool {
        let outcome = match relation {
            Relation::Ordered(order) => match self.comparison {
                Comparison::Equal => order.is_eq(),
                Comparison::Unequal => order.is_ne(),
                Comparison::Less => order.is_lt(),
                Comparison::AtMost => order.is_le(),
                Comparison::Greater => order.is_gt(),
                Comparison::AtLeast => order.is_ge(),
            },
            Relation::Distinct if !self.is_identity() => return false,
            Relation::Unordered | Relation::Distinct => self.comparison == Comparison::Unequal,
        };
        outcome == self.holds
    }

    /// Those of `values` that pass, if all stand in `relation`.
    pub(super) fn among(self, values: ValueSet, relation: Relation) -> ValueSet {
        if self.passes(relation) { values } else { ValueSet::default() }
    }

    /// The same for all values of a type.
    pub(super) fn all(self, kind: Type, relation: Relation) -> ValueSet {
        self.among(ValueSet::of_type(kind), relation)
    }

    /// The values of a type that pass, if those between two cuts stand in `relation` and the others lie below and above.
    pub(super) fn split(self, kind: Type, [from, to]: [Cut; 2], relation: Relation) -> ValueSet {
        let [first, last] = ValueSet::ends_of(kind);
        let below = self.among(ValueSet::between(first, from.clone()), Relation::Ordered(Ordering::Less));
        let above = self.among(ValueSet::between(to.clone(), last), Relation::Ordered(Ordering::Greater));
        below.with(&self.among(ValueSet::between(from, to), relation)).with(&above)
    }

    /// The same where those between the cuts are equal to the constant.
    pub(super) fn ordered(self, kind: Type, equal: [Cut; 2]) -> ValueSet {
        self.split(kind, equal, Relation::Ordered(Ordering::Equal))
    }

    /// The same where just `value` is.
    pub(super) fn around(self, value: &Value) -> ValueSet {
        self.ordered(value.kind(), [Cut::before(value.clone()), Cut::after(value.clone())])
    }
}
