//! A condition as it stands for the rows of one summand: tests of single nodes and links where it can be, with no `NOT`.

use cegstat_query::{Comparison, Step};
use cegstat_stats::internal::motif::Test;

use crate::operators::rows::{Binding, Target};

/// The share of the rows that meet a condition which cannot be judged.
pub(crate) const DEFAULT_SHARE: f64 = 1.0 / 3.0;

/// A comparison of two properties.
#[derive(Clone)]
pub(crate) struct Fields {
    pub sides: [(Target, String); 2],
    pub comparison: Comparison,
    /// Whether it is to be true, or else false.
    pub holds: bool,
    /// Whether it is SPARQL's `=` of the nodes themselves, which also holds for one term that has no value.
    pub are_terms: bool,
}

#[derive(Clone)]
pub(crate) enum Formula<'a> {
    Truth(bool),
    Test(Target, Test),
    /// Two nodes are one vertex, or are not.
    Same([usize; 2], bool),
    Fields(Fields),
    Exists(&'a [Step], bool),
    /// What cannot be judged, with its default share.
    Unjudged(String, f64),
    /// What cannot be judged, with a test for a typical value in its place.
    Typical(String, Target, Test),
    All(Vec<Self>),
    Any(Vec<Self>),
}

impl Formula<'_> {
    /// The condition on `sides` that cannot be judged. `what` names it, unless one of them is unknown.
    pub(super) fn unjudged(sides: [&Binding; 2], what: &str, holds: bool) -> Self {
        let what = sides.into_iter().find_map(Binding::doubt).unwrap_or(what.into());
        Self::Unjudged(what, if holds { DEFAULT_SHARE } else { 1.0 - DEFAULT_SHARE })
    }

    /// Whether it only keeps a share of the rows, or tests single nodes and links.
    pub(crate) fn is_simple(&self) -> bool {
        match self {
            Self::Truth(_) | Self::Test(..) | Self::Unjudged(..) | Self::Typical(..) => true,
            Self::All(parts) => parts.iter().all(Self::is_simple),
            Self::Same(..) | Self::Fields(_) | Self::Exists(..) | Self::Any(_) => false,
        }
    }

    /// The parts joined by `AND`, or else by `OR`. The tests of one target become one.
    pub(crate) fn joined(parts: impl IntoIterator<Item = Self>, is_all: bool) -> Self {
        let mut tests: std::collections::BTreeMap<Target, Vec<Test>> = std::collections::BTreeMap::new();
        let mut others = Vec::new();
        let mut waiting: Vec<Self> = parts.into_iter().collect();
        while let Some(part) = waiting.pop() {
            match part {
                Self::Truth(truth) if truth == is_all => {}
                Self::Truth(truth) => return Self::Truth(truth),
                Self::Test(target, test) => tests.entry(target).or_default().push(test),
                Self::All(parts) if is_all => waiting.extend(parts),
                Self::Any(parts) if !is_all => waiting.extend(parts),
                other => others.push(other),
            }
        }
        let mut parts: Vec<Self> =
            tests.into_iter().map(|(target, tests)| Self::Test(target, Test::joined(tests, is_all))).collect();
        parts.extend(others.into_iter().rev());
        match parts.len() {
            0 => Self::Truth(is_all),
            1 => parts.swap_remove(0),
            _ if is_all => Self::All(parts),
            _ => Self::Any(parts),
        }
    }
}
