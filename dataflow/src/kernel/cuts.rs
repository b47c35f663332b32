//! Cutting a set of sparse points in two, across the direction in which they differ most.

use serde::{Deserialize, Serialize};

pub(crate) const DIMENSIONS: usize = 512;
/// The steps of power iteration towards the first principal direction, from the axis of the largest variance.
const POWER_STEPS: usize = 2;

/// Coordinates with their values. A coordinate may come more than once, and its values then add up.
pub(crate) type Row = [(u16, f32)];

/// A row that stands for `weight` like it. Each of its coordinates comes once.
#[derive(Serialize, Deserialize)]
pub(crate) struct Point {
    pub weight: f32,
    pub row: Vec<(u16, f32)>,
}

/// The rows whose product with `direction` exceeds `threshold` are above it.
#[derive(Serialize, Deserialize)]
pub(crate) struct Cut {
    #[serde(with = "serde_bytes")]
    direction: Vec<u8>,
    pub(super) threshold: f32,
}

/// The product of a row with a direction, in four sums so that they need not wait for each other.
#[inline(always)]
fn dot(row: &Row, direction: impl Fn(usize) -> f32) -> f32 {
    let term = |&(at, value): &(u16, f32)| value * direction(usize::from(at) % DIMENSIONS);
    let (fours, rest) = row.as_chunks::<4>();
    let mut sums = [0.0; 4];
    for four in fours {
        sums = std::array::from_fn(|lane| sums[lane] + term(&four[lane]));
    }
    rest.iter().map(term).chain(sums).sum()
}

impl Cut {
    /// Its coordinates are signed bytes.
    #[inline]
    pub(super) fn direction(&self) -> &[i8] {
        bytemuck::cast_slice(&self.direction[..DIMENSIONS])
    }

    #[inline]
    fn position(&self, row: &Row) -> f32 {
        let direction = self.direction();
        dot(row, |at| direction[at].into())
    }

    #[inline]
    pub(crate) fn is_above(&self, row: &Row) -> bool {
        self.position(row) > self.threshold
    }
}

#[derive(Default)]
pub(crate) struct Cutter {
    /// Each member's position along the direction, and its weight.
    positions: Vec<(f32, f32)>,
}

impl Cutter {
    /// The cut that takes most squared error away, and how much that is: with the weights w and the sum s of the
    /// weighted positions about their mean on one side, s² (1/w₁ + 1/w₂).
    pub(crate) fn best(&mut self, members: &[&Point]) -> Option<(f64, Cut)> {
        if members.len() < 2 {
            return None;
        }
        let total: f64 = members.iter().map(|point| f64::from(point.weight)).sum();
        let direction = principal_direction(members, total)?;
        let largest = direction.iter().fold(f32::MIN_POSITIVE, |largest, value| largest.max(value.abs()));
        let mut cut = Cut {
            direction: direction.iter().map(|value| (value / largest * 127.0) as i8 as u8).collect(),
            threshold: 0.0,
        };
        let length: f64 = cut.direction().iter().map(|&value| f64::from(value).powi(2)).sum();

        self.positions.clear();
        self.positions.extend(members.iter().map(|point| (cut.position(&point.row), point.weight)));
        self.positions.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let mean =
            self.positions.iter().map(|&(position, weight)| f64::from(position) * f64::from(weight)).sum::<f64>()
                / total;
        let mut sum = 0.0;
        let mut below = 0.0;
        let mut best = 0.0;
        for pair in self.positions.windows(2) {
            let [(position, weight), (next, _)] = [pair[0], pair[1]];
            sum += (f64::from(position) - mean) * f64::from(weight);
            below += f64::from(weight);
            let gain = sum * sum * total / (below * (total - below)) / length;
            // Rows that differ only by rounding stay together.
            if gain > best && next - position > 1e-4 * next.abs().max(position.abs()) {
                best = gain;
                cut.threshold = position.midpoint(next);
            }
        }
        (best > 0.0).then_some((best, cut))
    }
}

fn principal_direction(members: &[&Point], total: f64) -> Option<[f32; DIMENSIONS]> {
    let mut sums = [0.0f64; DIMENSIONS];
    let mut squares = [0.0f64; DIMENSIONS];
    for point in members {
        for &(at, value) in &point.row {
            let weighted = f64::from(point.weight * value);
            sums[usize::from(at) % DIMENSIONS] += weighted;
            squares[usize::from(at) % DIMENSIONS] += weighted * f64::from(value);
        }
    }
    let variance = |at: usize| squares[at] - sums[at] * sums[at] / total;
    let (widest, _) = (0..DIMENSIONS)
        .filter(|&at| squares[at] > 0.0)
        .map(|at| (at, variance(at)))
        .filter(|&(at, variance)| variance > 1e-5 * squares[at])
        .max_by(|a, b| a.1.total_cmp(&b.1))?;
    let means = sums.map(|sum| (sum / total) as f32);
    let mut direction = [0.0f32; DIMENSIONS];
    direction[widest] = 1.0;
    for _ in 0..POWER_STEPS {
        let centre: f32 = direction.iter().zip(means).map(|(value, mean)| value * mean).sum();
        let mut next = [0.0f32; DIMENSIONS];
        let mut drift = 0.0;
        for point in members {
            let position = dot(&point.row, |at| direction[at]);
            let pull = point.weight * (position - centre);
            drift += pull;
            for &(at, value) in &point.row {
                next[usize::from(at) % DIMENSIONS] += pull * value;
            }
        }
        next.iter_mut().zip(means).for_each(|(value, mean)| *value -= drift * mean);
        let largest = next.iter().fold(f32::MIN_POSITIVE, |largest, value| largest.max(value.abs()));
        direction = next.map(|value| value / largest);
    }
    Some(direction)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two points at (1, 1) and two at (4, 5) are each 2.5 from their mean, so the cut between them gains 4 × 2.5².
    #[test]
    fn two_clusters_are_cut_apart() {
        let points = [[1.0, 1.0], [4.0, 5.0]].map(|[x, y]| Point { weight: 2.0, row: vec![(3, x), (9, y)] });
        let (gain, cut) = Cutter::default().best(&[&points[0], &points[1]]).unwrap();
        assert!((gain - 25.0).abs() < 1e-3 && cut.is_above(&points[0].row) != cut.is_above(&points[1].row));
        assert!(Cutter::default().best(&[&points[0], &points[0]]).is_none());
    }
}
