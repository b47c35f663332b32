//! Degrees: their distribution per port, their maxima in 2-joins, and the heaviest vertices.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::label::Port;
use crate::statistic::Statistic;
use crate::table::{Key, Table};

/// How many of each port's heaviest vertices are stored.
pub const HEAVY_VERTICES: usize = 32;

/// Stands for a vertex's name, which a catalogue does not hold.
pub type NameHash = u64;

/// The hash of a vertex's name.
pub fn name_hash(name: &[u8]) -> NameHash {
    xxhash_rust::xxh3::xxh3_64(name)
}

/// The exact degree sequence of one port, as `(degree, vertices)` by descending degree.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sequence(pub Vec<(u32, u32)>);

impl Sequence {
    /// The largest degree.
    pub fn max(&self) -> u32 {
        self.0.first().map_or(0, |run| run.0)
    }

    /// The number of vertices that have the port.
    pub fn distinct(&self) -> u64 {
        self.0.iter().map(|run| u64::from(run.1)).sum()
    }

    /// Changes the number of vertices of one degree.
    pub fn adjust(&mut self, degree: u32, change: i64) {
        let at = self.0.binary_search_by(|run| degree.cmp(&run.0)).unwrap_or_else(|at| {
            self.0.insert(at, (degree, 0));
            at
        });
        match u32::try_from(i64::from(self.0[at].1) + change) {
            Ok(0) | Err(_) => drop(self.0.remove(at)),
            Ok(vertices) => self.0[at].1 = vertices,
        }
    }
}

/// A maximum degree in the join of ports `a` and `b` at a centre variable.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum JoinDegree {
    /// The most rows with one centre.
    Centre,
    /// The most rows with one `a`-edge.
    Edge,
    /// The most rows with one vertex at the far end of `a`.
    End,
}

impl JoinDegree {
    /// Every kind, in the order of their tags.
    pub const ALL: [Self; 3] = [Self::Centre, Self::Edge, Self::End];

    /// Where this degree stands in [`Degrees::joins`].
    #[inline]
    pub fn key(self, a: Port, b: Port) -> Key {
        let (a, b) = if self == Self::Centre { (a.min(b), a.max(b)) } else { (a, b) };
        Key::new(self as u8, [0, a.0, b.0])
    }
}

/// The `degrees` statistics.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Degrees {
    /// The sequence of each port that some vertex has.
    pub sequences: BTreeMap<Port, Sequence>,
    /// The [`JoinDegree`]s. After deletions they may be too high, but never too low.
    pub joins: Table,
    /// Some of each port's heaviest vertices with their exact degrees, heaviest first.
    pub heavy: BTreeMap<Port, Vec<(u32, NameHash)>>,
}

impl Degrees {
    /// The sequence of `port`, which is empty if no vertex has it.
    pub fn sequence(&self, port: Port) -> &Sequence {
        static EMPTY: Sequence = Sequence(Vec::new());
        self.sequences.get(&port).unwrap_or(&EMPTY)
    }
}

impl Statistic for Degrees {
    const TAG: &'static str = "DEGS";

    fn is_valid(&self, labels: usize) -> bool {
        let known = |port: Port| port.0 >> 20 == 0 && (port.label().0 as usize) < labels;
        self.sequences.iter().all(|(&port, Sequence(runs))| {
            known(port) && runs.is_sorted_by(|a, b| a.0 > b.0) && runs.iter().all(|run| run.0 > 0 && run.1 > 0)
        }) && self.heavy.keys().all(|&port| known(port))
            && self.joins.iter().all(|(key, _)| key.tag() < 3 && key.fields().map(Port).into_iter().all(known))
    }

    fn prepare(&self) {
        self.joins.prepare();
    }
}
