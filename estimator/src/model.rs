//! A graph of classes, indexed for passing vectors over it.

use cegstat_stats::internal::{COARSE_CLASSES, Classes, Port, Summary};
use foldhash::HashMap;

/// The edges from one class to another at some port.
#[derive(Clone, Copy)]
pub(crate) struct Cell {
    pub own: u16,
    pub other: u16,
    pub edges: f32,
}

/// One port's cells and degrees. Vectors have an entry for each class.
#[derive(Default)]
pub(crate) struct Side {
    /// In order of `other`, so that consecutive sums go to different places.
    pub cells: Vec<Cell>,
    degrees: std::sync::OnceLock<Degrees>,
    max_degrees: Vec<(u16, u32)>,
}

pub(crate) struct Degrees {
    pub mean: Vec<f64>,
    pub total: Vec<f64>,
    pub max: Vec<f64>,
    /// For each two coarse classes, their edges over the product of the edge ends in each.
    pub affinity: Box<Matrix>,
}

pub(crate) type Coarse = [f32; COARSE_CLASSES];
pub(crate) type Matrix = [Coarse; COARSE_CLASSES];

pub(crate) struct Model {
    pub sizes: Vec<f64>,
    /// Each class's coarse class.
    pub coarse: Vec<u8>,
    sides: HashMap<Port, Side>,
    empty: Side,
}

/// With up to this many ports, all vectors are made at once rather than at their first use.
const EAGER_PORTS: usize = 1024;

impl Model {
    pub(crate) fn new(summary: &Summary, classes: Option<&Classes>) -> Self {
        let mut sides: HashMap<Port, Side> = HashMap::default();
        let cells: Vec<([u32; 3], u128)> = summary.cells.iter().map(|(key, edges)| (key.fields(), edges)).collect();
        for of_port in cells.chunk_by(|a, b| a.0[0] == b.0[0]) {
            // Rounded up, so that bounds hold.
            let rounded =
                |edges: u128| if (edges as f32 as u128) < edges { (edges as f32).next_up() } else { edges as f32 };
            let cell = |&([_, src, dst], edges): &([u32; 3], u128)| Cell {
                own: dst as u16,
                other: src as u16,
                edges: rounded(edges),
            };
            let (port, backward) = (Port(of_port[0].0[0]), of_port.iter().map(cell).collect::<Vec<_>>());
            let mut forward: Vec<Cell> =
                backward.iter().map(|cell| Cell { own: cell.other, other: cell.own, ..*cell }).collect();
            forward.sort_by_key(|cell| cell.other);
            sides.entry(port.reverse()).or_default().cells = backward;
            sides.entry(port).or_default().cells = forward;
        }
        for (key, most) in classes.iter().flat_map(|classes| classes.max_degrees.iter()) {
            let [port, _, class] = key.fields();
            sides.entry(Port(port)).or_default().max_degrees.push((class as u16, most.min(u32::MAX.into()) as u32));
        }
        let ancestors = classes.map_or(vec![0; summary.sizes.len()], |classes| classes.tree.ancestors(COARSE_CLASSES));
        let sizes = summary.sizes.iter().map(|&size| f64::from(size.max(1))).collect();
        let model = Self {
            sizes,
            coarse: ancestors.into_iter().map(|class| class as u8).collect(),
            sides,
            empty: Side::default(),
        };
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
                mean: total.iter().zip(&self.sizes).map(|(total, size)| total / size).collect(),
                total,
                max,
                affinity,
            }
        })
    }

    /// For a vertex of each class, the expected sum of `weights` over its neighbours at `port`.
    pub(crate) fn send(&self, port: Port, weights: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.sizes.len()];
        for cell in self.cells(port) {
            sums[usize::from(cell.own)] += f64::from(cell.edges) * weights[usize::from(cell.other)];
        }
        sums.iter_mut().zip(&self.sizes).for_each(|(sum, size)| *sum /= size);
        sums
    }
}

pub(crate) fn multiply(product: &mut [f64], factors: &[f64]) {
    product.iter_mut().zip(factors).for_each(|(product, factor)| *product *= factor);
}

/// The sum of products, in lanes that the compiler can give to vector instructions.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest), mut lanes) = (a.as_chunks::<8>(), b.as_chunks::<8>(), [0.0; 8]);
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|lane| lanes[lane] += a[lane] * b[lane]);
    }
    lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}
