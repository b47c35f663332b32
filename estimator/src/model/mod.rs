//! A graph of classes, indexed for passing vectors over it.

mod cell;
mod rows;

use std::ops::Range;

use cegstat_stats::internal::classes::{COARSE_CLASSES, Classes, Summary};
use cegstat_stats::internal::ports::Port;
use foldhash::HashMap;

use self::cell::Cell;
use self::rows::Rows;

/// One port's cells and degrees. Vectors have an entry for each class.
#[derive(Default)]
pub(crate) struct Side {
    /// In order of `own`.
    pub cells: Vec<Cell>,
    degrees: std::sync::OnceLock<Degrees>,
    max_degrees: Vec<(u16, u32)>,
}

pub(crate) struct Degrees {
    pub edges: f64,
    pub mean: Vec<f64>,
    pub total: Vec<f64>,
    pub max: Vec<f64>,
    pub rows: Rows,
    /// For each two coarse classes, their edges over the product of the edge ends in each.
    pub affinity: Box<Matrix>,
}

pub(crate) type Coarse = [f32; COARSE_CLASSES];
pub(crate) type Matrix = [Coarse; COARSE_CLASSES];

/// Its classes are numbered so that those of one coarse class are together.
pub(crate) struct Model {
    pub sizes: Vec<f64>,
    reciprocals: Vec<f64>,
    /// Each class's coarse class.
    coarse: Vec<u8>,
    /// Each coarse class's classes.
    pub members: [Range<usize>; COARSE_CLASSES],
    sides: HashMap<Port, Side>,
    empty: Side,
}

/// With up to this many ports, all vectors are made at once rather than at their first use.
const EAGER_PORTS: usize = 1024;

impl Model {
    pub(crate) fn new(summary: &Summary, classes: Option<&Classes>) -> Self {
        let ancestors = classes.map_or(vec![0; summary.sizes.len()], |classes| classes.tree.ancestors(COARSE_CLASSES));
        let mut order: Vec<usize> = (0..ancestors.len()).collect();
        order.sort_by_key(|&class| ancestors[class]);
        let mut numbers = vec![0u16; order.len()];
        order.iter().zip(0..).for_each(|(&class, number)| numbers[class] = number);

        let mut sides: HashMap<Port, Side> = HashMap::default();
        let cells: Vec<([u32; 3], u32)> =
            summary.cells.iter().map(|(key, edges)| (key.fields(), edges as u32)).collect();
        for of_port in cells.chunk_by(|a, b| a.0[0] == b.0[0]) {
            // Rounded up, so that bounds hold.
            let rounded =
                |edges: u32| if (edges as f32 as u32) < edges { (edges as f32).next_up() } else { edges as f32 };
            let port = Port(of_port[0].0[0]);
            for (port, [own, other]) in [(port.reverse(), [2, 1]), (port, [1, 2])] {
                let cell = |&(key, edges): &([u32; 3], u32)| Cell {
                    own: numbers[key[own] as usize],
                    other: numbers[key[other] as usize],
                    edges: rounded(edges),
                };
                let mut cells: Vec<Cell> = of_port.iter().map(cell).collect();
                cells.sort_by_key(|cell| cell.own);
                sides.entry(port).or_default().cells = cells;
            }
        }
        for (key, most) in classes.iter().flat_map(|classes| classes.max_degrees.iter()) {
            let ([port, _, class], most) = (key.fields(), most.min(u32::MAX.into()) as u32);
            sides.entry(Port(port)).or_default().max_degrees.push((numbers[class as usize], most));
        }
        let sizes: Vec<f64> = order.iter().map(|&class| summary.sizes[class].max(1).into()).collect();
        let coarse: Vec<u8> = order.iter().map(|&class| ancestors[class] as u8).collect();
        let start = |class: usize| coarse.partition_point(|&other| usize::from(other) < class);
        let members = std::array::from_fn(|class| start(class)..start(class + 1));
        let reciprocals = sizes.iter().map(|size| size.recip()).collect();
        let model = Self { sizes, reciprocals, coarse, members, sides, empty: Side::default() };
        if model.sides.len() <= EAGER_PORTS {
            model.sides.keys().for_each(|&port| _ = model.degrees(port));
        }
        model
    }

    pub(crate) fn cells(&self, port: Port) -> &[Cell] {
        &self.sides.get(&port).unwrap_or(&self.empty).cells
    }

    pub(crate) fn degrees(&self, port: Port) -> &Degrees {
        let side = self.sides.get(&port).unwrap_or(&self.empty);
        side.degrees.get_or_init(|| {
            let [mut total, mut max] = [(); 2].map(|()| vec![0.0; self.sizes.len()]);
            let (mut affinity, mut ends) =
                (Box::new([[0.0; COARSE_CLASSES]; COARSE_CLASSES]), [[0.0; COARSE_CLASSES]; 2]);
            for cell in &side.cells {
                total[usize::from(cell.own)] += f64::from(cell.edges);
                let [own, other] = [cell.own, cell.other].map(|class| usize::from(self.coarse[usize::from(class)]));
                affinity[own][other] += cell.edges;
                ends[0][own] += cell.edges;
                ends[1][other] += cell.edges;
            }
            for (row, own) in affinity.iter_mut().zip(ends[0]) {
                row.iter_mut()
                    .zip(ends[1])
                    .for_each(|(edges, other): (&mut f32, f32)| *edges /= (own * other).max(1.0));
            }
            side.max_degrees.iter().for_each(|&(class, most)| max[usize::from(class)] = most.into());
            Degrees {
                edges: total.iter().sum(),
                mean: total.iter().zip(&self.sizes).map(|(total, size)| total / size).collect(),
                total,
                max,
                rows: Rows::new(&side.cells, self.sizes.len()),
                affinity,
            }
        })
    }

    /// For a vertex of each class, the expected sum of `weights` over its neighbours at `port`.
    pub(crate) fn send(&self, port: Port, weights: &[f64]) -> Vec<f64> {
        let mut sums = self.degrees(port).rows.fold(weights, 0.0, |sum, edges, weight| sum + edges * weight);
        multiply(&mut sums, &self.reciprocals);
        sums
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(crate) fn multiply(product: &mut [f64], factors: &[f64]) {
    product.iter_mut().zip(factors).for_each(|(product, factor)| *product *= factor);
}

/// The sum of products, in lanes that the compiler can give to vector instructions.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest), mut lanes) = (a.as_chunks::<16>(), b.as_chunks::<16>(), [0.0; 16]);
    for (a, b) in a.iter().zip(b) {
        (0..16).for_each(|lane| lanes[lane] += a[lane] * b[lane]);
    }
    lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}
