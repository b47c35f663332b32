//! Vertex classes: a partition of the vertices, and the edges between its parts.

use serde::{Deserialize, Serialize};

use crate::closing::Lifts;
use crate::label::Port;
use crate::statistic::Statistic;
use crate::table::{Key, Table};

/// The most classes in one summary.
pub const MAX_CLASSES: usize = 1 << 14;

/// A class's number.
pub type ClassId = u16;

/// A graph of classes.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    /// The number of vertices in each class.
    pub sizes: Vec<u32>,
    /// The number of edges in each [`Summary::cell`].
    pub cells: Table,
}

impl Summary {
    /// The key of the edges that leave class `src` by `port` for class `dst`. The port is outgoing
    /// or a loop's.
    #[inline]
    pub fn cell(port: Port, src: u32, dst: u32) -> Key {
        Key::new(0, [port.0, src, dst])
    }

    pub(crate) fn is_valid(&self, labels: usize) -> bool {
        // Updates may add a class for new vertices.
        (1..=MAX_CLASSES + 1).contains(&self.sizes.len())
            && self.cells.iter().all(|(key, edges)| {
                let [port, src, dst] = key.fields();
                (Port(port).label().0 as usize) < labels
                    && (src.max(dst) as usize) < self.sizes.len()
                    && edges <= u32::MAX.into()
            })
    }
}

/// The first release's classes were defined by a threshold on one of these. They are read, and no longer used.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Feature {
    Degree(Port),
    Neighbours(Port),
    Out,
    In,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Split {
    class: u32,
    feature: Feature,
    threshold: u32,
}

/// Which class each class was cut from. Every prefix of it is a coarser tree.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ClassTree(Vec<Split>);

impl ClassTree {
    /// The number of classes.
    pub fn classes(&self) -> usize {
        self.0.len() + 1
    }

    /// Adds a class that is cut from `parent`.
    pub fn cut(&mut self, parent: ClassId) -> ClassId {
        self.0.push(Split { class: parent.into(), feature: Feature::Out, threshold: 0 });
        self.0.len() as ClassId
    }

    /// Keeps the first `classes`.
    pub fn truncate(&mut self, classes: usize) {
        self.0.truncate(classes - 1);
    }

    /// For each class, the class that holds it in the tree that has only `classes` classes.
    pub fn ancestors(&self, classes: usize) -> Vec<u32> {
        let mut ancestors = vec![0];
        for split in &self.0 {
            let class = ancestors.len();
            ancestors.push(if class < classes { class as u32 } else { ancestors[split.class as usize] });
        }
        ancestors
    }
}

/// The `classes` statistics.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Classes {
    /// How the classes came about.
    pub tree: ClassTree,
    /// Their sizes and edges.
    pub summary: Summary,
    /// The largest degree in each class, at [`Classes::max_key`].
    pub max_degrees: Table,
    /// How much more often than the classes predict paths of distinct vertices are closed.
    pub lifts: Lifts,
}

impl Classes {
    /// The key of a class's largest degree at `port`.
    #[inline]
    pub fn max_key(port: Port, class: u32) -> Key {
        Key::new(0, [port.0, 0, class])
    }

    /// The same classes, cut back to the first `count` that the tree makes.
    pub fn coarsened(&self, count: usize) -> Self {
        let (ancestors, mut tree) = (self.tree.ancestors(count), self.tree.clone());
        tree.truncate(count);
        let mut sizes = vec![0u32; tree.0.len() + 1];
        for (&class, &size) in ancestors.iter().zip(&self.summary.sizes) {
            sizes[class as usize] = sizes[class as usize].saturating_add(size);
        }
        let lifted = |table: &Table| {
            let key = |[port, a, b]: [u32; 3]| Key::new(0, [port, ancestors[a as usize], ancestors[b as usize]]);
            table.iter().map(|(fine, value)| (key(fine.fields()), value)).collect()
        };
        let summary = Summary { sizes, cells: Table::sum(lifted(&self.summary.cells)) };
        Self { tree, summary, max_degrees: Table::max(lifted(&self.max_degrees)), lifts: self.lifts.clone() }
    }
}

impl Statistic for Classes {
    const TAG: &'static str = "CLAS";

    fn is_valid(&self, labels: usize) -> bool {
        let classes = self.summary.sizes.len();
        self.summary.is_valid(labels)
            && self.tree.0.len() + 1 == classes
            && self.tree.0.iter().enumerate().all(|(i, split)| split.class as usize <= i)
            && self
                .max_degrees
                .iter()
                .all(|(key, _)| matches!(key.fields(), [_, 0, class] if (class as usize) < classes))
    }

    fn describe(&self) -> Vec<(&'static str, u64)> {
        vec![("classes", self.summary.sizes.len() as u64)]
    }

    fn prepare(&self) {
        self.lifts.prepare();
    }
}
