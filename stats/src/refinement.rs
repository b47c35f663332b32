//! What refined classes know besides their cells. The first release's catalogues lack it.

use serde::{Deserialize, Serialize};

use crate::classes::{ClassId, Classes};
use crate::label::Port;
use crate::statistic::Statistic;
use crate::table::{Key, Table};

/// Part of the `classes` statistics.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Refinement {
    /// The digest that names the store's file of each vertex's class, as long as the cells have followed every change.
    pub membership: Option<u64>,
    /// The class of the vertices that have come since.
    pub newcomers: Option<ClassId>,
    /// The sum of d(d − 1) over a class's degrees at a port, at [`Classes::max_key`], for classes of several vertices.
    pub wedges: Table,
    /// The sets of two or more ports that lead from one vertex to one other, each ascending.
    pub bundles: Vec<Vec<Port>>,
    /// How many pairs of vertices have just those ports, at [`Refinement::bundle_cell`]. A pair is counted from one end.
    pub bundle_cells: Table,
}

impl Refinement {
    /// The most bundles, whose numbers must fit a key's field.
    pub const MOST_BUNDLES: usize = 1 << 20;

    /// The key of the pairs that have a bundle from class `src` to class `dst`.
    pub fn bundle_cell(bundle: usize, src: ClassId, dst: ClassId) -> Key {
        Key::new(0, [bundle as u32, src.into(), dst.into()])
    }

    /// The same for the first `count` of `classes`.
    pub fn coarsened(&self, classes: &Classes, count: usize) -> Self {
        let ancestors = classes.tree.ancestors(count);
        let lift = |(key, value): (Key, u128)| {
            let [first, a, b] = key.fields();
            (Key::new(0, [first, ancestors[a as usize], ancestors[b as usize]]), value)
        };
        let is_alone = |(key, _): &(Key, u128)| classes.summary.sizes[key.fields()[2] as usize] == 1;
        let alone = classes.max_degrees.iter().filter(is_alone).map(|(key, degree)| (key, degree * (degree - 1)));
        let wedges = self.wedges.iter().filter(|entry| !is_alone(entry)).chain(alone);
        Self {
            wedges: Table::sum(wedges.map(lift).collect()),
            bundle_cells: Table::sum(self.bundle_cells.iter().map(lift).collect()),
            bundles: self.bundles.clone(),
            ..*self
        }
    }

    /// Drops the wedges of classes of one vertex, which follow from its degrees.
    pub fn trim(&mut self, classes: &Classes) {
        let needed = self.wedges.iter().filter(|(key, _)| classes.summary.sizes[key.fields()[2] as usize] > 1);
        self.wedges = Table::sum(needed.collect());
    }

    /// Whether it names only classes below `classes`.
    pub(crate) fn fits(&self, classes: usize) -> bool {
        let mut keys = self.wedges.iter().chain(self.bundle_cells.iter()).map(|(key, _)| key.fields());
        keys.all(|[_, a, b]| (a.max(b) as usize) < classes) && usize::from(self.newcomers.unwrap_or(0)) < classes
    }
}

impl Statistic for Refinement {
    const TAG: &'static str = "REFN";

    fn is_valid(&self, _labels: usize) -> bool {
        self.bundle_cells.iter().all(|(key, _)| (key.fields()[0] as usize) < self.bundles.len())
    }
}
