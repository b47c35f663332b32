//! The launcher's part of refining: which classes to cut in a round, and where, learnt from a sample.

use std::collections::BinaryHeap;

use cegstat_stats::internal::classes::{ClassId, ClassTree};
use cegstat_store::VertexId;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::kernel::{Cut, Cutter, Point, Row};

/// A sampled vertex.
#[derive(Serialize, Deserialize)]
pub(super) struct Example {
    pub id: VertexId,
    pub class: ClassId,
    pub point: Point,
}

/// The vertices of a class that are above `cut` move to the class `above`.
#[derive(Serialize, Deserialize)]
struct Move {
    cut: Cut,
    above: ClassId,
}

/// What the workers are told after a round.
#[derive(Serialize, Deserialize)]
pub(super) struct Lesson {
    /// Each class's moves in their order.
    moves: Vec<Vec<Move>>,
    /// For each class, the one that held it when there were an eighth as many.
    pub ancestors: Vec<ClassId>,
    /// The rounds that are still to come.
    pub rounds_left: usize,
}

impl Lesson {
    pub(super) fn cuts(&self, class: ClassId) -> bool {
        !self.moves[usize::from(class)].is_empty()
    }

    #[inline]
    pub(super) fn place(&self, mut class: ClassId, row: &Row) -> ClassId {
        while let Some(found) = self.moves[usize::from(class)].iter().find(|step| step.cut.is_above(row)) {
            class = found.above;
        }
        class
    }
}

fn best_cut(members: &[&Example]) -> Option<(f64, Cut)> {
    Cutter::default().best(&members.iter().map(|example| &example.point).collect::<Vec<_>>())
}

/// Cuts the classes with most to gain until `tree` has `goal` classes.
pub(super) fn learn(mut sample: Vec<Example>, tree: &mut ClassTree, goal: usize, rounds_left: usize) -> Lesson {
    /// So many classes are cut side by side, at most: a share of those that are still wanted.
    const AT_ONCE: usize = 4;
    sample.sort_unstable_by_key(|example| example.id);
    let before = tree.classes();
    let mut members: Vec<Vec<&Example>> = vec![Vec::new(); before];
    sample.iter().for_each(|example| members[usize::from(example.class)].push(example));
    let mut moves: Vec<Vec<Move>> = members.iter().map(|_| Vec::new()).collect();
    let mut cuts: Vec<Option<Cut>> = members.iter().map(|_| None).collect();
    let mut queue = BinaryHeap::new();
    let mut changed: Vec<usize> = (0..before).collect();
    while tree.classes() < goal && !changed.is_empty() {
        let found: Vec<_> = changed.par_iter().map(|&class| best_cut(&members[class])).collect();
        for (class, (gain, cut)) in changed.drain(..).zip(found).filter_map(|(class, best)| Some((class, best?))) {
            // The bits of positive floats order as the floats do.
            queue.push((gain.to_bits(), class));
            cuts[class] = Some(cut);
        }
        let batch = (goal - tree.classes()).div_ceil(AT_ONCE).min(queue.len().div_ceil(AT_ONCE));
        for (_, class) in std::iter::from_fn(|| queue.pop()).take(batch) {
            let Some(cut) = cuts[class].take() else { continue };
            let (above, below) = members[class].iter().partition(|example| cut.is_above(&example.point.row));
            members[class] = below;
            members.push(above);
            changed.extend([class, tree.classes()]);
            moves[class].push(Move { cut, above: tree.cut(class as ClassId) });
            moves.push(Vec::new());
            cuts.push(None);
        }
    }
    let is_stuck = tree.classes() == before && before > 1 && goal > before;
    let ancestors = tree.ancestors((tree.classes() / 8).max(2)).into_iter().map(|class| class as ClassId).collect();
    Lesson { moves, ancestors, rounds_left: if is_stuck { 0 } else { rounds_left } }
}
