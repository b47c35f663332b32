//! Id spaces: in Neo4j's and LDBC's files, the id 5 of the space `Person` is the vertex `Person:5`.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::statistic::Statistic;

/// The key by which a query means the name of a vertex, even in a graph that has a property `id`.
pub const NAME: &str = "@id";

/// The id spaces of a graph's files.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct IdSpaces(pub BTreeSet<String>);

impl IdSpaces {
    /// Appends what stands before each id of `space`.
    pub fn push_prefix(space: &str, name: &mut Vec<u8>) {
        name.extend_from_slice(space.as_bytes());
        name.extend((!space.is_empty()).then_some(b':'));
    }

    /// The names that `id` has in the spaces, unless it names its own.
    pub fn qualify(&self, id: &str) -> Vec<String> {
        let has_space = id.split_once(':').is_some_and(|(space, _)| self.0.contains(space));
        self.0.iter().filter(|_| !has_space).map(|space| format!("{space}:{id}")).collect()
    }
}

impl Statistic for IdSpaces {
    const TAG: &'static str = "SPCS";

    fn is_valid(&self, _labels: usize) -> bool {
        true
    }

    fn describe(&self) -> Vec<(&'static str, u64)> {
        vec![("id_spaces", self.0.len() as u64)]
    }
}
