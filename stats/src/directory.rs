//! Where the constants of a query lie: the classes of vertices by their names, and what lies beyond the heaviest.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::classes::ClassId;
use crate::degrees::NameHash;
use crate::label::Port;
use crate::statistic::Statistic;
use crate::table::{Key, Table};

/// A name that is not listed is taken for one that is with a chance of 2 to the minus this.
const SPARE_BITS: u32 = 11;

/// Part of the `classes` statistics. It holds no name, only a few bits of each one's hash.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Directory {
    /// For each class, whether all its vertices are listed.
    pub is_listed: Vec<bool>,
    hash_bits: u32,
    /// One more than the class of each hash. Names of several classes with one hash have [`Directory::SHARED`].
    classes: Table,
    /// The number of each heavy vertex that shares its class.
    pub hubs: BTreeMap<NameHash, u32>,
    /// Their edges, at [`Directory::hub_cell`].
    pub hub_cells: Table,
}

/// What the directory says of a name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Listing {
    /// It is in this class, or, very seldom, in none that is listed.
    In(ClassId),
    /// It is in no class that is listed.
    Missing,
    /// It may be anywhere.
    Unclear,
}

impl Directory {
    const SHARED: u128 = 1 << 16;

    /// Lists `vertices`, which are all those of the classes that `is_listed`.
    pub fn new(is_listed: Vec<bool>, vertices: &[(NameHash, ClassId)]) -> Self {
        let mut this =
            Self { is_listed, hash_bits: vertices.len().max(1 << 9).ilog2() + 1 + SPARE_BITS, ..Self::default() };
        let mut entries: Vec<_> = vertices.iter().map(|&(name, class)| (this.key(name), class)).collect();
        entries.sort_unstable();
        entries.dedup();
        let entry = |same: &[(Key, ClassId)]| {
            (same[0].0, if same.len() > 1 { Self::SHARED } else { u128::from(same[0].1) + 1 })
        };
        this.classes.add(entries.chunk_by(|a, b| a.0 == b.0).map(entry));
        this
    }

    fn key(&self, name: NameHash) -> Key {
        Key(name >> (64 - self.hash_bits))
    }

    /// Looks a name up.
    pub fn find(&self, name: NameHash) -> Listing {
        match self.classes.get(self.key(name)) {
            0 => Listing::Missing,
            class if class <= self.is_listed.len() as u128 => Listing::In(class as ClassId - 1),
            _ => Listing::Unclear,
        }
    }

    /// The key of the edges from a hub at `port` to `class`.
    pub fn hub_cell(hub: u32, port: Port, class: ClassId) -> Key {
        Key::new(0, [hub, port.0, class.into()])
    }

    /// Whether it names only classes below `classes`.
    pub(crate) fn fits(&self, classes: usize) -> bool {
        self.is_listed.len() <= classes && self.hub_cells.iter().all(|(key, _)| (key.fields()[2] as usize) < classes)
    }
}

impl Statistic for Directory {
    const TAG: &'static str = "DIRE";

    fn is_valid(&self, _labels: usize) -> bool {
        (1..=60).contains(&self.hash_bits) && self.hubs.values().all(|&hub| hub < 1 << 20)
    }

    fn describe(&self) -> Vec<(&'static str, u64)> {
        vec![("placed_vertices", self.classes.len() as u64)]
    }
}
