//! A vertex as a row of numbers: its degrees, how heavy its neighbours are, and how many it has in each class.
//!
//! The features are as many as ports times classes, so they are hashed, each with a sign, to a few hundred coordinates.
//! That keeps distances nearly as they are, and each round hashes afresh.

use cegstat_stats::internal::classes::ClassId;
use cegstat_store::Vertex;
use cegstat_store::random::mix;

use crate::kernel::{DIMENSIONS, Layout, RootSum};
use crate::scan::squares::Squares;

/// The power of a port's sum of squared degrees that its features are left with, so that rare labels count nearly as
/// much as common ones.
const PORT_POWER: f64 = 0.25;
/// What a neighbour's class is worth beside a unit of degree, in a graph of one relation. With more relations degrees
/// tell vertices apart, so it is divided by their number.
const NEIGHBOUR_WORTH: f32 = 4.0;

/// A vertex with what the scan has found: for each of its lists, the sum of the roots of its neighbours' degrees.
#[derive(Clone, Copy)]
pub(super) struct Scanned<'a> {
    pub vertex: Vertex<'a>,
    pub roots: &'a [RootSum],
}

impl<'a> Scanned<'a> {
    /// Takes the vertex's part off the scan's `roots`.
    #[inline(always)]
    pub(super) fn next(vertex: Vertex<'a>, roots: &mut &'a [RootSum]) -> Self {
        Self { vertex, roots: roots.split_off(..vertex.links_len()).unwrap_or_default() }
    }

    /// Each port's column, degree and sum of roots.
    #[inline(always)]
    fn ports(self, layout: Layout) -> impl Iterator<Item = (usize, u32, f32)> {
        let mut roots = self.roots.iter();
        self.vertex.degrees().map(move |(port, degree)| {
            (layout.column(port) as usize, degree, roots.next().map_or(0.0, |root| root.value()))
        })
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
        let of_port = |(column, degree, root): (usize, u32, f32)| {
            let scale = self.scales[column];
            f64::from(scale.degree * degree as f32).powi(2) + f64::from(scale.weight * root).powi(2)
        };
        scanned.ports(self.layout).map(of_port).sum()
    }

    /// How vertices are described in a round. `ancestors` has, for each class, the one that held it earlier.
    pub(super) fn in_round<'a>(&self, round: u64, ancestors: &'a [ClassId]) -> Describer<'a> {
        const DEGREE: u64 = 1 << 16;
        const WEIGHT: u64 = 2 << 16;
        const ANCESTOR: u64 = 3 << 16;
        const TOTAL: u64 = 4 << 16;
        let salt = mix(0, round);
        let column = |(scale, column): (&Scale, u32)| {
            let (port, feature) = (self.layout.port(column), u64::from(column) << 32);
            Column {
                degree: hashed(salt, feature | DEGREE, scale.degree),
                weight: hashed(salt, feature | WEIGHT, scale.weight),
                // A neighbour's class counts whichever way the edge runs, and the class that held it earlier by direction.
                class_salt: salt ^ u64::from(port.label().0) << 32,
                ancestor_salt: salt ^ (feature | ANCESTOR),
                neighbour_worth: self.neighbour_worth * scale.degree,
                side: (!port.is_loop()).then_some(usize::from(!port.is_outgoing())),
            }
        };
        Describer {
            layout: self.layout,
            columns: self.scales.iter().zip(0..).map(column).collect(),
            totals: [0, 1].map(|side| hashed(salt, TOTAL | side as u64, self.total_scales[side])),
            ancestors,
        }
    }
}

/// The features of one port in one round. Each term is that of a unit.
struct Column {
    degree: (u16, f32),
    weight: (u16, f32),
    class_salt: u64,
    ancestor_salt: u64,
    neighbour_worth: f32,
    /// The total that its edges add to, unless they are loops.
    side: Option<usize>,
}

pub(super) struct Describer<'a> {
    layout: Layout,
    columns: Vec<Column>,
    totals: [(u16, f32); 2],
    ancestors: &'a [ClassId],
}

impl Describer<'_> {
    /// Appends a vertex's `row`. `neighbours` are the classes of all the vertex's neighbours, or none before there are any classes.
    #[inline(always)]
    pub(super) fn describe(&self, scanned: Scanned, mut neighbours: &[ClassId], row: &mut Vec<(u16, f32)>) {
        let times = |(at, unit): (u16, f32), units: f32| (at, unit * units);
        let mut totals = [0u32; 2];
        for (column, degree, root) in scanned.ports(self.layout) {
            let column = &self.columns[column];
            row.push(times(column.degree, degree as f32));
            let Some(side) = column.side else { continue };
            totals[side % 2] = totals[side % 2].saturating_add(degree);
            row.push(times(column.weight, root));
            for &class in neighbours.split_off(..degree as usize).unwrap_or_default() {
                let ancestor = self.ancestors[usize::from(class)];
                row.extend([
                    hashed(column.class_salt, class.into(), column.neighbour_worth),
                    hashed(column.ancestor_salt, ancestor.into(), column.neighbour_worth / 2.0),
                ]);
            }
        }
        row.extend([0, 1].map(|side| times(self.totals[side], totals[side] as f32)));
    }
}
