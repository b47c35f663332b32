//! The catalogue: every statistic of one version of one graph.

use std::collections::BTreeSet;
use std::fmt;

use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use crate::baselines::CharacteristicSets;
use crate::classes::{Classes, Summary};
use crate::closing::Lifts;
use crate::degrees::Degrees;
use crate::label::{Label, Labels};
use crate::pattern::Pattern;
use crate::recipe::{MaxJoin, Recipe};
use crate::sketch::Sketch;
use crate::table::Table;

/// Names a set of edges: the sum of their hashes, so it does not depend on their order.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Fingerprint(pub u64);

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

/// What has happened to the graph since the sampled statistics were computed.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Age {
    /// The number of edges at that time.
    pub edges_then: u64,
    /// The number of edges inserted or deleted since.
    pub changes: u64,
    /// The labels of those edges. The classes and the sketch give no bound for these.
    pub changed: BTreeSet<Label>,
}

/// Which patterns a catalogue has counted.
#[derive(Debug, Clone, PartialEq)]
pub enum Coverage {
    /// All of up to three edges.
    All,
    /// All of up to two edges, and these of three.
    Listed(HashSet<Pattern>),
}

impl Coverage {
    /// What `recipe` covers in a graph with these labels.
    pub fn new(recipe: &Recipe, labels: &Labels) -> Self {
        match (recipe.max_join, &recipe.workload) {
            (MaxJoin::Two, _) => Self::Listed(HashSet::default()),
            (MaxJoin::Three, None) => Self::All,
            (MaxJoin::Three, Some(workload)) => {
                let mut patterns = HashSet::default();
                // Part by part, so that it makes no difference whether a label is missing or has no edges.
                for join in workload {
                    let parts = join.small_sets(3).into_iter().filter_map(|set| join.part(set).resolve(labels));
                    patterns.extend(parts.filter_map(|part| Pattern::of(part.edges())));
                }
                patterns.retain(|pattern| pattern.shape().edges() == 3);
                Self::Listed(patterns)
            }
        }
    }

    /// Whether `pattern` is counted.
    #[inline]
    pub fn covers(&self, pattern: Pattern) -> bool {
        match self {
            Self::All => true,
            Self::Listed(patterns) => pattern.shape().edges() < 3 || patterns.contains(&pattern),
        }
    }
}

/// The content of a catalogue.
#[derive(Debug, Clone, Default, PartialEq)]
#[allow(missing_docs)]
pub struct Sections {
    pub fingerprint: Fingerprint,
    pub vertices: u64,
    pub edges: u64,
    pub labels: Labels,
    pub recipe: Recipe,
    pub age: Age,
    pub counts: Table,
    pub degrees: Option<Degrees>,
    /// Closing rates, as lifts over the rate at which random edges would close the paths.
    pub closing: Option<Lifts>,
    pub classes: Option<Classes>,
    pub sketch: Option<Sketch>,
    pub characteristic_sets: Option<CharacteristicSets>,
    pub sumrdf: Option<Summary>,
}

/// The statistics of one version of one graph.
#[derive(Debug, Clone, PartialEq)]
pub struct Catalogue {
    sections: Sections,
    coverage: Coverage,
}

impl Catalogue {
    /// The exact size of a join, or `None` if this catalogue did not collect it.
    #[inline]
    pub fn count(&self, pattern: Pattern) -> Option<u128> {
        self.coverage.covers(pattern).then(|| self.sections.counts.get(pattern.0))
    }

    /// Every collected pattern whose count is not zero.
    pub fn counts(&self) -> impl Iterator<Item = (Pattern, u128)> {
        self.sections.counts.iter().map(|(key, count)| (Pattern(key), count))
    }

    /// The graph's labels.
    pub fn labels(&self) -> &Labels {
        &self.sections.labels
    }

    /// The fingerprint of the graph's edges.
    pub fn fingerprint(&self) -> Fingerprint {
        self.sections.fingerprint
    }

    /// The options that the catalogue was built with.
    pub fn recipe(&self) -> &Recipe {
        &self.sections.recipe
    }

    #[doc(hidden)]
    pub fn from_sections(sections: Sections) -> Self {
        Self { coverage: Coverage::new(&sections.recipe, &sections.labels), sections }
    }

    #[doc(hidden)]
    #[inline]
    pub fn sections(&self) -> &Sections {
        &self.sections
    }

    #[doc(hidden)]
    pub fn into_sections(self) -> Sections {
        self.sections
    }
}
