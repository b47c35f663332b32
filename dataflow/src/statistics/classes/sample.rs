//! Vertex classes on the workers: a sample to learn the tree from, and then every vertex's class.

use cegstat_stats::internal::classes::ClassTree;
use serde::{Deserialize, Serialize};

use crate::kernel::{Features, Placer};
use cegstat_store::random::{fraction, mix};
use cegstat_store::{Share, VertexId};

/// The expected size of the sample, if no vertex is certain to be in it.
const SAMPLE: f64 = 40_000.0;

/// A sampled vertex.
#[derive(Serialize, Deserialize)]
pub(super) struct Example {
    pub id: VertexId,
    /// The number of vertices that it stands for.
    pub weight: f64,
    pub features: Vec<(u32, u32)>,
}

/// A worker's vertices as rows of features.
pub(super) struct Rows<'a> {
    pub share: &'a Share,
    pub features: Features,
    pub roots: &'a [u32],
}

impl Rows<'_> {
    fn each(&self, mut visit: impl FnMut(VertexId, &[(u32, u32)])) {
        let (mut roots, mut row) = (self.roots.iter().copied(), Vec::new());
        for (id, vertex) in self.share.vertices() {
            self.features.describe(vertex.degrees(), &mut roots, &mut row);
            visit(id, &row);
        }
    }

    /// The sum of each feature's squares.
    pub(super) fn squares(&self) -> Vec<u128> {
        let mut squares = vec![0; self.features.len()];
        self.each(|_, row| row.iter().for_each(|&(at, value)| squares[at as usize] += u128::from(value).pow(2)));
        squares
    }

    /// Draws half of the sample evenly, and half by each vertex's share of the squares, which makes
    /// the hubs certain.
    pub(super) fn sample(&self, squares: &[u128], vertices: u64, seed: u64) -> Vec<Example> {
        let used = squares.iter().filter(|&&sum| sum > 0).count() as f64;
        let scales: Vec<f64> = squares.iter().map(|&sum| 1.0 / (used * sum.max(1) as f64)).collect();
        let mut sample = Vec::new();
        self.each(|id, row| {
            let share: f64 =
                row.iter().map(|&(at, value)| f64::from(value) * f64::from(value) * scales[at as usize]).sum();
            let chance = (SAMPLE / 2.0 * (share + 1.0 / vertices as f64)).min(1.0);
            if fraction(mix(seed, id.into())) < chance {
                sample.push(Example { id, weight: 1.0 / chance, features: row.to_vec() });
            }
        });
        sample
    }

    pub(super) fn place(&self, tree: &ClassTree) -> Vec<u16> {
        let (mut placer, mut classes) = (Placer::new(self.features, tree), Vec::new());
        self.each(|_, row| classes.push(placer.place(row) as u16));
        classes
    }
}
