//! Small relations among the classes of an RDF graph, such as `rdfs:subClassOf`, stored whole.
//!
//! Here a class is a vertex label, which may be the name of a vertex too.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::label::Label;
use crate::statistic::Statistic;
use crate::version::Age;

/// A name may share at most this many bytes with the one before, so that a small file cannot unpack to a huge one.
const MOST_SHARED: usize = 255;

/// Part of the `classes` statistics. It does not follow updates.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Hierarchies {
    /// The ascending names of the vertices, each as the length that it shares with the one before, and its rest.
    names: Vec<(u8, String)>,
    /// All edges of each label, as positions among the names.
    pub relations: BTreeMap<Label, Vec<[u32; 2]>>,
}

impl Hierarchies {
    /// Stores the edges of some labels, each by the names of its ends.
    pub fn new(relations: &BTreeMap<Label, Vec<[String; 2]>>) -> Self {
        let mut names: Vec<&str> = relations.values().flatten().flatten().map(String::as_str).collect();
        names.sort_unstable();
        names.dedup();
        let position = |name: &String| names.partition_point(|other| *other < name.as_str()) as u32;
        let numbered = |edges: &Vec<[String; 2]>| {
            let mut edges: Vec<[u32; 2]> = edges.iter().map(|ends| ends.each_ref().map(position)).collect();
            edges.sort_unstable();
            edges
        };
        let shortened = |(name, previous): (&&str, &&str)| {
            let common = name.char_indices().zip(previous.chars()).take_while(|((_, ours), theirs)| ours == theirs);
            let ends = common.map(|((at, c), _)| at + c.len_utf8());
            let shared = ends.take_while(|&end| end <= MOST_SHARED).last().unwrap_or(0);
            (shared as u8, name[shared..].to_owned())
        };
        Self {
            names: names.iter().zip([""].iter().chain(&names)).map(shortened).collect(),
            relations: relations.iter().map(|(&label, edges)| (label, numbered(edges))).collect(),
        }
    }

    /// The ascending names.
    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = Vec::with_capacity(self.names.len());
        for (shared, rest) in &self.names {
            let start = names.last().and_then(|previous| previous.get(..usize::from(*shared)));
            names.push([start.unwrap_or_default(), rest].concat());
        }
        names
    }
}

impl Statistic for Hierarchies {
    const TAG: &'static str = "HIER";

    fn is_valid(&self, labels: usize) -> bool {
        self.relations.keys().all(|label| (label.0 as usize) < labels)
            && self.relations.values().flatten().flatten().all(|&vertex| (vertex as usize) < self.names.len())
    }

    fn describe(&self) -> Vec<(&'static str, u64)> {
        vec![("hierarchy_edges", self.relations.values().map(Vec::len).sum::<usize>() as u64)]
    }

    fn is_stale(&self, age: &Age) -> bool {
        self.relations.keys().any(|label| age.changed.contains(label))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_come_back_whole() {
        let long = "é".repeat(200);
        let edges = vec![["x:é".into(), "x:è".into()], [format!("{long}a"), format!("{long}b")]];
        let stored = Hierarchies::new(&[(Label(0), edges.clone())].into());
        let names = stored.names();
        let read: Vec<_> =
            stored.relations[&Label(0)].iter().map(|ends| ends.map(|at| names[at as usize].clone())).collect();
        assert_eq!(read, edges);
    }
}
