//! What a filter asks of one vertex or one edge.

use crate::label::Label;
use crate::value_set::ValueSet;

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
    /// The vertex weighs what the estimator has worked out for its class, and keeps under this number.
    Weighted(usize),
    All(Vec<Test>),
    Any(Vec<Test>),
}

impl Test {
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
