//! The labels to which a catalogue is narrowed when the joins of all labels would be too many.

use serde::{Deserialize, Serialize};

use crate::label::{Label, Port};
use crate::statistic::Statistic;

/// A set of labels.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub enum Chosen {
    /// Every label, also those that updates bring.
    #[default]
    All,
    /// Those that are marked.
    Marked(Vec<bool>),
}

impl Chosen {
    /// Whether the label of `port` is one of them.
    #[inline]
    pub fn has(&self, port: Port) -> bool {
        match self {
            Self::All => true,
            Self::Marked(marks) => marks.get(port.label().0 as usize) == Some(&true),
        }
    }

    /// The labels in ascending order, unless they are all.
    pub fn labels(&self) -> Option<Vec<Label>> {
        let Self::Marked(marks) = self else { return None };
        Some((0..).zip(marks).filter(|(_, is_marked)| **is_marked).map(|(label, _)| Label(label)).collect())
    }
}

/// A join is stored if all its labels are chosen. Single edges always are.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Focus {
    /// For the counts of 3-edge joins, unless a workload lists them.
    pub triples: Chosen,
    /// For the counts of 2-edge joins.
    pub pairs: Chosen,
    /// For their maximum degrees.
    pub degrees: Chosen,
}

impl Statistic for Focus {
    const TAG: &'static str = "FOCS";

    fn is_valid(&self, labels: usize) -> bool {
        [&self.triples, &self.pairs, &self.degrees]
            .iter()
            .all(|chosen| !matches!(chosen, Chosen::Marked(marks) if marks.len() > labels))
    }

    fn describe(&self) -> Vec<(&'static str, u64)> {
        let named = [
            ("labels_in_3_joins", &self.triples),
            ("labels_in_2_joins", &self.pairs),
            ("labels_in_degrees", &self.degrees),
        ];
        named.into_iter().filter_map(|(name, chosen)| Some((name, chosen.labels()?.len() as u64))).collect()
    }
}
