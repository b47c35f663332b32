//! What a filter asks of one vertex or one edge.

use std::cmp::Ordering;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use crate::label::Label;
use crate::values::set::ValueSet;

/// A number for each class. They are compared and hashed by a digest, since motifs are sorted often.
#[derive(Debug, Clone)]
pub struct Weights {
    digest: u64,
    values: Arc<[f64]>,
}

impl std::ops::Deref for Weights {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.values
    }
}

impl PartialEq for Weights {
    fn eq(&self, other: &Self) -> bool {
        self.digest == other.digest
    }
}

impl Eq for Weights {}

impl Ord for Weights {
    fn cmp(&self, other: &Self) -> Ordering {
        self.digest.cmp(&other.digest)
    }
}

impl PartialOrd for Weights {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Weights {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.digest.hash(state);
    }
}

/// A condition on one node or link of a motif. It has no negation, since `NOT` is pushed into the sets of values.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs)]
pub enum Test {
    /// The value of a property, which is null if it is missing, is one of these.
    Property {
        key: String,
        values: ValueSet,
    },
    /// The vertex has one of these ids, in any id space, or it has none of them.
    Named {
        ids: Vec<String>,
        holds: bool,
    },
    /// The vertex has this label, or lacks it.
    Kind {
        label: Label,
        holds: bool,
    },
    /// The vertex is one that is not known, as with a parameter.
    Single,
    /// The value of this property is one that is not known, as with a parameter.
    Typical(String),
    /// In an estimate, a vertex weighs its class's entry. In a bound it weighs at most 1, and its class at most that.
    Weighted(Weights),
    All(Vec<Test>),
    Any(Vec<Test>),
}

impl Test {
    /// The test by which a node weighs `values`.
    pub fn weighted(values: Vec<f64>) -> Self {
        let mut hasher = foldhash::quality::FixedState::default().build_hasher();
        values.iter().for_each(|value| hasher.write_u64(value.to_bits()));
        Self::Weighted(Weights { digest: hasher.finish(), values: values.into() })
    }

    /// The test that the vertex has the id `id`.
    pub fn named(id: &str) -> Self {
        Self::Named { ids: vec![id.into()], holds: true }
    }

    /// Whether nothing can pass both tests, whatever the graph.
    pub fn excludes(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Property { key, values }, Self::Property { key: other_key, values: others }) => {
                key == other_key && values.combine(others, |a, b| a && b).is_empty()
            }
            (Self::Kind { label, holds }, Self::Kind { label: other, holds: other_holds }) => {
                label == other && holds != other_holds
            }
            // An id without a space may name the vertex that one with a space does.
            (Self::Named { ids, holds: true }, Self::Named { ids: others, holds: true }) => {
                let within =
                    |long: &str, short: &str| long.strip_suffix(short).is_some_and(|space| space.ends_with(':'));
                let may_be_one = |a: &String, b: &String| a == b || within(a, b) || within(b, a);
                ids.len() * others.len() <= 64 && !ids.iter().any(|a| others.iter().any(|b| may_be_one(a, b)))
            }
            (Self::All(tests), other) | (other, Self::All(tests)) => tests.iter().any(|test| test.excludes(other)),
            _ => false,
        }
    }

    /// The tests joined by `AND`, or else by `OR`. Those of one property become one.
    pub fn joined(tests: impl IntoIterator<Item = Self>, is_all: bool) -> Self {
        let mut joined: Vec<Self> = Vec::new();
        let mut waiting: Vec<Self> = tests.into_iter().collect();
        while let Some(test) = waiting.pop() {
            match test {
                Self::All(tests) if is_all => waiting.extend(tests),
                Self::Any(tests) if !is_all => waiting.extend(tests),
                test => {
                    if !joined.iter_mut().any(|earlier| earlier.absorb(&test, is_all)) {
                        joined.push(test);
                    }
                }
            }
        }
        joined.sort_unstable();
        match <[Self; 1]>::try_from(joined) {
            Ok([test]) => test,
            Err(tests) if is_all => Self::All(tests),
            Err(tests) => Self::Any(tests),
        }
    }

    fn absorb(&mut self, other: &Self, is_all: bool) -> bool {
        match (self, other) {
            (Self::Property { key, values }, Self::Property { key: other_key, values: others }) if key == other_key => {
                *values = values.combine(others, |a, b| if is_all { a && b } else { a || b });
                true
            }
            (Self::Named { ids, holds }, Self::Named { ids: others, holds: other })
                if holds == other && *holds != is_all =>
            {
                ids.extend_from_slice(others);
                ids.sort_unstable();
                ids.dedup();
                true
            }
            (Self::Weighted(_), _) => false,
            (this, _) => this == other,
        }
    }

    /// Whether it holds, given what `leaf` says of the tests that it is made of.
    pub fn holds(&self, leaf: &impl Fn(&Self) -> bool) -> bool {
        match self {
            Self::All(tests) => tests.iter().all(|test| test.holds(leaf)),
            Self::Any(tests) => tests.iter().any(|test| test.holds(leaf)),
            _ => leaf(self),
        }
    }
}
