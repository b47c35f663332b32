//! The chance of an edge between two vertices, as the classes see it.

use cegstat_stats::internal::classes::{COARSE_CLASSES, Classes};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::table::Table;
use cegstat_stats::{Label, Pattern};

/// Tables whose rows have an entry for each label.
pub(super) struct Blocks<'a> {
    labels: usize,
    sizes: &'a [u32],
    coarse: Vec<u32>,
    /// Each class's mean degrees going out, and coming in.
    means: [Vec<f32>; 2],
    /// For each two coarse classes, their edges over the product of the edge ends in each.
    affinity: Vec<f32>,
}

impl<'a> Blocks<'a> {
    pub(super) fn new(classes: &'a Classes, labels: usize) -> Self {
        let (sizes, coarse) = (&classes.summary.sizes[..], classes.tree.ancestors(COARSE_CLASSES));
        let (mut means, mut ends) =
            ([0; 2].map(|_| vec![0.0; sizes.len() * labels]), [0; 2].map(|_| vec![0.0f32; COARSE_CLASSES * labels]));
        let mut affinity = vec![0.0; COARSE_CLASSES * COARSE_CLASSES * labels];
        for (key, edges) in classes.summary.cells.iter().filter(|(key, _)| Port(key.fields()[0]).is_outgoing()) {
            let ([port, src, dst], edges) = (key.fields().map(|field| field as usize), edges as u32 as f32);
            for (side, class) in [src, dst].into_iter().enumerate() {
                means[side][class * labels + port / 2] += edges / sizes[class] as f32;
                ends[side][coarse[class] as usize * labels + port / 2] += edges;
            }
            affinity[(coarse[src] as usize * COARSE_CLASSES + coarse[dst] as usize) * labels + port / 2] += edges;
        }
        for (at, edges) in affinity.iter_mut().enumerate().filter(|(_, edges)| **edges > 0.0) {
            let (pair, label) = (at / labels, at % labels);
            *edges /= ends[0][pair / COARSE_CLASSES * labels + label] * ends[1][pair % COARSE_CLASSES * labels + label];
        }
        Self { labels, sizes, coarse, means, affinity }
    }

    fn row<'t>(&self, table: &'t [f32], row: usize) -> &'t [f32] {
        &table[row * self.labels..][..self.labels]
    }

    /// Adds `weight` times each label's chance to lead from a vertex of one class to one of another.
    pub(super) fn add_chances(&self, [src, dst]: [usize; 2], weight: f32, sums: &mut [f32]) {
        let affinity = self.row(&self.affinity, self.coarse[src] as usize * COARSE_CLASSES + self.coarse[dst] as usize);
        let products = self.row(&self.means[0], src).iter().zip(self.row(&self.means[1], dst)).zip(affinity);
        sums.iter_mut()
            .zip(products)
            .for_each(|(sum, ((leaving, entering), affinity))| *sum += weight * leaving * entering * affinity);
    }

    /// For each label going out, and coming in: its exact wedges with `port` over those of the classes.
    pub(super) fn excess(&self, port: Port, counts: &Table) -> [Vec<f32>; 2] {
        [Port::outgoing, Port::incoming].map(|other| {
            let (own, others) = (&self.means[port.0 as usize % 2], &self.means[other(Label(0)).0 as usize]);
            let mut wedges = vec![0.0; self.labels];
            for (class, &size) in self.sizes.iter().enumerate() {
                let edges = size as f32 * self.row(own, class)[port.label().0 as usize];
                if edges > 0.0 {
                    wedges.iter_mut().zip(self.row(others, class)).for_each(|(sum, mean)| *sum += edges * mean);
                }
            }
            let exact = |label| counts.get(Pattern::wedge(port, other(Label(label))).0) as f32;
            (0..)
                .zip(wedges)
                .map(|(label, wedges): (u32, f32)| if wedges > 0.0 { exact(label) / wedges } else { 0.0 })
                .collect()
        })
    }
}
