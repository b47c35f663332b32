//! A vertex as a row of numbers: its degrees, how heavy its neighbours are, and how many it has in each class.
//!
//! The features are as many as ports times classes, so they are hashed, each with a sign, to a few hundred coordinates.
//! That keeps distances nearly as they are, and each round hashes afresh.

use cegstat_stats::internal::classes::ClassId;
use cegstat_stats::internal::ports::Port;
use cegstat_store::Vertex;
use cegstat_store::random::mix;
use serde::{Deserialize, Serialize};

use crate::kernel::{DIMENSIONS, Layout};

/// The power of a port's sum of squared degrees that its features are left with, so that rare labels count nearly as
/// much as common ones.
const PORT_POWER: f64 = 0.25;
/// What a neighbour's class is worth beside a unit of degree, in a graph of one relation. With more relations degrees
/// tell vertices apart, so it is divided by their number.
const NEIGHBOUR_WORTH: f32 = 4.0;

/// For each port, the sums of the squares of the vertices' degrees and of their neighbours' weights.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Squares {
    degrees: Vec<u128>,
    weights: Vec<u128>,
    /// The same for the total degrees going out and coming in.
    totals: [u128; 2],
}

/// A vertex with what the scan has found: for each of its lists, the sum of the roots of its neighbours' degrees.
#[derive(Clone, Copy)]
pub(super) struct Scanned<'a> {
    pub vertex: Vertex<'a>,
    pub roots: &'a [u32],
}

impl Scanned<'_> {
    /// Each port's column, degree and sum of roots.
    #[inline(always)]
    fn ports(self, layout: Layout) -> impl Iterator<Item = (usize, u32, u32)> {
        let roots = self.roots.iter().copied().chain(std::iter::repeat(0));
        self.vertex.degrees().zip(roots).map(move |((port, degree), root)| (layout.column(port) as usize, degree, root))
    }

    #[inline(always)]
    fn totals(self) -> [u32; 2] {
        let mut totals = [0u32; 2];
        for (port, degree) in self.vertex.degrees().filter(|(port, _)| !port.is_loop()) {
            let total = &mut totals[usize::from(!port.is_outgoing())];
            *total = total.saturating_add(degree);
        }
        totals
    }
}

impl Squares {
    pub(super) fn new(layout: Layout) -> Self {
        Self { degrees: vec![0; layout.columns], weights: vec![0; layout.columns], totals: [0; 2] }
    }

    pub(super) fn add(&mut self, layout: Layout, scanned: Scanned) {
        let square = |value: u32| u128::from(u64::from(value) * u64::from(value));
        for (column, degree, root) in scanned.ports(layout) {
            self.degrees[column] += square(degree);
            self.weights[column] += square(root);
        }
        self.totals.iter_mut().zip(scanned.totals()).for_each(|(sum, total)| *sum += square(total));
    }

    pub(super) fn absorb(&mut self, other: Self) {
        let ours = self.degrees.iter_mut().chain(&mut self.weights).chain(&mut self.totals);
        ours.zip(other.degrees.into_iter().chain(other.weights).chain(other.totals))
            .for_each(|(sum, more)| *sum += more);
    }
}

/// What a unit of each feature is worth at one port.
#[derive(Clone, Copy)]
struct Scale {
    degree: f32,
    weight: f32,
}

pub(super) struct Features {
    layout: Layout,
    scales: Vec<Scale>,
    total_scales: [f32; 2],
    /// The sum of the squares of all vertices' own features.
    pub energy: f64,
    neighbour_worth: f32,
}

/// Where a feature goes, and with which sign.
#[inline(always)]
fn hashed(salt: u64, feature: u64, value: f32) -> (u16, f32) {
    let hash = (feature ^ salt).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let hash = (hash ^ hash >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93);
    ((hash >> 40) as u16 % DIMENSIONS as u16, f32::from_bits(value.to_bits() ^ (hash >> 32) as u32 & 1 << 31))
}

impl Features {
    pub(super) fn new(layout: Layout, squares: &Squares, relations: usize) -> Self {
        let share = |degrees: u128| (degrees as f64).powf(PORT_POWER);
        let scale = |degrees: u128, own: u128| (share(degrees) / own.max(1) as f64).sqrt() as f32;
        let ports = squares.degrees.iter().zip(&squares.weights);
        Self {
            layout,
            scales: ports
                .map(|(&degrees, &weights)| Scale { degree: scale(degrees, degrees), weight: scale(degrees, weights) })
                .collect(),
            total_scales: squares.totals.map(|total| scale(total, total)),
            energy: squares.degrees.iter().map(|&degrees| 2.0 * share(degrees)).sum(),
            neighbour_worth: NEIGHBOUR_WORTH / relations.max(1) as f32,
        }
    }

    /// For the last round, which leaves each class with like degrees: bounds and long paths depend on that.
    pub(super) fn favour_degrees(&mut self) {
        self.neighbour_worth /= 8.0;
    }

    /// The sum of the squares of a vertex's own features.
    pub(super) fn energy_of(&self, scanned: Scanned) -> f64 {
        let of_port = |(column, degree, root): (usize, u32, u32)| {
            let scale = self.scales[column];
            f64::from(scale.degree * degree as f32).powi(2) + f64::from(scale.weight * root as f32).powi(2)
        };
        scanned.ports(self.layout).map(of_port).sum()
    }

    /// Fills `row`. `neighbours` are the classes of all the vertex's neighbours, or none before there are any classes.
    #[inline]
    pub(super) fn describe(
        &self,
        round: u64,
        scanned: Scanned,
        mut neighbours: &[ClassId],
        ancestors: &[ClassId],
        row: &mut Vec<(u16, f32)>,
    ) {
        const DEGREE: u64 = 1 << 16;
        const WEIGHT: u64 = 2 << 16;
        const ANCESTOR: u64 = 3 << 16;
        const TOTAL: u64 = 4 << 16;
        let salt = mix(0, round);
        row.clear();
        for (column, degree, root) in scanned.ports(self.layout) {
            let scale = self.scales[column];
            let port = (column as u64) << 32;
            row.push(hashed(salt, port | DEGREE, scale.degree * degree as f32));
            if Port::is_loop(self.layout.port(column as u32)) {
                continue;
            }
            row.push(hashed(salt, port | WEIGHT, scale.weight * root as f32));
            // A neighbour's class counts whichever way the edge runs, and the class that held it earlier by direction.
            let label = u64::from(self.layout.port(column as u32).label().0) << 32;
            let worth = self.neighbour_worth * scale.degree;
            for &class in neighbours.split_off(..degree as usize).unwrap_or_default() {
                row.push(hashed(salt, label | u64::from(class), worth));
                row.push(hashed(salt, port | ANCESTOR | u64::from(ancestors[usize::from(class)]), worth / 2.0));
            }
        }
        for ((side, total), scale) in (0..).zip(scanned.totals()).zip(self.total_scales) {
            row.push(hashed(salt, TOTAL | side, scale * total as f32));
        }
    }
}
