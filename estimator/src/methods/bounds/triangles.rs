//! A link that lies in a triangle can only use the cells whose two classes have a neighbouring class in common.

use cegstat_stats::internal::classes::ClassId;
use cegstat_stats::internal::motif::Arm;

use crate::fit::fitted::Fitted;
use crate::statistics::model::Cell;

/// A link with more cells than this is not sifted: it would be slow, and its classes nearly all have common neighbours.
const MOST_CELLS: usize = 1 << 12;

/// The triangles on one link.
pub(super) struct Triangles<'a> {
    fitted: &'a Fitted<'a>,
    classes: &'a [ClassId],
    arm: Arm,
    /// For each third corner, the arms to it from the link's near end and from its far end.
    corners: Vec<[Arm; 2]>,
}

impl<'a> Triangles<'a> {
    /// `None` if `arm` of `node` lies in no triangle, or has too many cells.
    pub(super) fn on(fitted: &'a Fitted<'a>, node: usize, arm: Arm) -> Option<Self> {
        let classes = fitted.alive(node)?;
        let corner = |&near: &Arm| {
            let far = fitted.arms[arm.to].iter().find(|far| far.to == near.to)?;
            fitted.alive(near.to).map(|_| [near, *far])
        };
        let corners: Vec<[Arm; 2]> = fitted.arms[node].iter().filter_map(corner).collect();
        let cells = || classes.iter().map(|&class| fitted.side(arm).row(class).len()).sum::<usize>();
        (!corners.is_empty() && cells() <= MOST_CELLS).then_some(Self { fitted, classes, arm, corners })
    }

    /// As `Side::fold`, over the cells that can be in all the triangles. `values` are 0 for dead classes.
    pub(super) fn fold<T: Copy>(&self, values: &[[f64; 2]], zero: T, step: impl Fn(T, f64, [f64; 2]) -> T) -> Vec<T> {
        let fitted = self.fitted;
        let mut results = vec![zero; values.len()];
        let mut cells = Vec::new();
        let mut reached: Vec<ClassId> = Vec::new();
        for &class in self.classes {
            cells.clear();
            cells.extend(
                fitted.side(self.arm).row(class).iter().filter(|cell| values[usize::from(cell.other)][0] > 0.0),
            );
            for &[near, far] in &self.corners {
                let alive = fitted.alive(near.to).unwrap_or_default();
                let others = fitted.side(near).row(class).iter().map(|cell| cell.other);
                reached.clear();
                reached.extend(others.filter(|other| alive.binary_search(other).is_ok()));
                cells.retain(|cell: &&Cell| {
                    let row = fitted.side(far).row(cell.other);
                    reached.iter().any(|third| row.binary_search_by_key(third, |cell| cell.other).is_ok())
                });
            }
            results[usize::from(class)] =
                cells.iter().fold(zero, |sum, cell| step(sum, cell.edges.into(), values[usize::from(cell.other)]));
        }
        results
    }
}
