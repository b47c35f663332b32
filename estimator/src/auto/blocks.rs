//! Sums over all ways to put a cyclic join's variables in the coarse classes.

use cegstat_stats::Var;
use cegstat_stats::internal::classes::COARSE_CLASSES;

use crate::model::{Coarse, Matrix};

/// How many variables may be tried class by class. Past that, links are taken to be independent.
const CONDITIONS: usize = 1;
/// Classes that carry less than this share of a conditioned variable's weight are left out.
const NEGLIGIBLE: f32 = 1e-4;

/// A weight for each class of each variable, and for each two classes of linked variables.
///
/// All are kept near 1, and `log_scale` holds what has been taken out of them.
#[derive(Clone, Default)]
pub(super) struct Network {
    nodes: Vec<(Var, Coarse)>,
    links: Vec<([Var; 2], Box<Matrix>)>,
    log_scale: f64,
}

fn transposed(matrix: &Matrix) -> Box<Matrix> {
    Box::new(std::array::from_fn(|row| std::array::from_fn(|column| matrix[column][row])))
}

/// The sum of the rows, each times its weight.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn through(weights: &Coarse, matrix: &Matrix) -> Coarse {
    let mut sums = [0.0; COARSE_CLASSES];
    for (weight, row) in weights.iter().zip(matrix).filter(|(weight, _)| **weight > 0.0) {
        sums.iter_mut().zip(row).for_each(|(sum, cell)| *sum += weight * cell);
    }
    sums
}

/// Scales `values` so that the largest is 1, and gives the logarithm of what was taken out.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn normalise(values: &mut [f32]) -> f64 {
    let largest = values.iter().map(|value| value.to_bits()).max().map_or(0.0, f32::from_bits);
    let scale = if largest > 1e-36 { 1.0 / largest } else { 0.0 };
    // Products of tiny values would be subnormal, and slow.
    values.iter_mut().for_each(|value| *value = if *value * scale > 1e-12 { *value * scale } else { 0.0 });
    f64::from(largest).ln()
}

impl Network {
    pub(super) fn add_node(&mut self, var: Var, weights: [f64; COARSE_CLASSES]) {
        let largest = weights.iter().fold(f64::MIN_POSITIVE, |a, &b| a.max(b));
        self.log_scale += largest.ln();
        self.weigh(var, weights.map(|weight| (weight / largest) as f32));
    }

    fn weigh(&mut self, var: Var, more: Coarse) {
        let at = self.nodes.iter().position(|node| node.0 == var).unwrap_or_else(|| {
            self.nodes.push((var, [1.0; COARSE_CLASSES]));
            self.nodes.len() - 1
        });
        self.nodes[at].1.iter_mut().zip(more).for_each(|(weight, more)| *weight *= more);
        self.log_scale += normalise(&mut self.nodes[at].1);
    }

    /// Adds a link whose rows are the classes of `ends[0]`.
    pub(super) fn add_link(&mut self, ends: [Var; 2], mut matrix: Box<Matrix>) {
        if let Some(at) = self.links.iter().position(|link| link.0.contains(&ends[0]) && link.0.contains(&ends[1])) {
            let (_, earlier) = self.take(at, ends[0]);
            matrix.as_flattened_mut().iter_mut().zip(earlier.as_flattened()).for_each(|(cell, more)| *cell *= more);
        }
        self.log_scale += normalise(matrix.as_flattened_mut());
        self.links.push((ends, matrix));
    }

    /// Removes a link, and gives its other end and the matrix whose rows are the classes of `var`.
    fn take(&mut self, at: usize, var: Var) -> (Var, Box<Matrix>) {
        let ([first, second], matrix) = self.links.remove(at);
        if first == var { (second, matrix) } else { (first, transposed(&matrix)) }
    }

    pub(super) fn total(self) -> f64 {
        self.eliminate(CONDITIONS).exp()
    }

    /// The logarithm of the sum.
    fn eliminate(mut self, conditions: usize) -> f64 {
        loop {
            let degree = |var: Var| self.links.iter().filter(|link| link.0.contains(&var)).count();
            let Some(at) = (0..self.nodes.len()).min_by_key(|&at| degree(self.nodes[at].0)) else {
                return self.log_scale;
            };
            let (var, weights) = self.nodes.remove(at);
            let mut links = Vec::new();
            while let Some(at) = self.links.iter().position(|link| link.0.contains(&var)) {
                links.push(self.take(at, var));
            }
            if links.len() > 2 && conditions > 0 {
                return self.condition(weights, &links, conditions - 1);
            }
            let total: f32 = weights.iter().sum();
            while let Some((other, matrix)) = (links.len() > 2).then(|| links.pop()).flatten() {
                self.weigh(other, through(&weights, &matrix).map(|sum| sum / total.max(f32::MIN_POSITIVE)));
            }
            match &links[..] {
                [(other, matrix)] => self.weigh(*other, through(&weights, matrix)),
                [(a, to_a), (b, to_b)] => {
                    let row = |class: usize| through(&std::array::from_fn(|own| weights[own] * to_a[own][class]), to_b);
                    self.add_link([*a, *b], Box::new(std::array::from_fn(row)));
                }
                _ => self.log_scale += f64::from(total).ln(),
            }
        }
    }

    fn condition(self, weights: Coarse, links: &[(Var, Box<Matrix>)], conditions: usize) -> f64 {
        let node = |var: Var| self.nodes.iter().find(|node| node.0 == var).map_or([0.0; COARSE_CLASSES], |node| node.1);
        let mass = |class: usize| -> f64 {
            let reach = |(var, matrix): &(Var, Box<Matrix>)| {
                f64::from(matrix[class].iter().zip(node(*var)).map(|(a, b)| a * b).sum::<f32>())
            };
            f64::from(weights[class]) * links.iter().map(reach).product::<f64>()
        };
        let masses: [f64; COARSE_CLASSES] = std::array::from_fn(mass);
        let least = masses.iter().sum::<f64>() * f64::from(NEGLIGIBLE);
        let logs = (0..COARSE_CLASSES).filter(|&class| masses[class] > least).map(|class| {
            let mut given = self.clone();
            links.iter().for_each(|(var, matrix)| given.weigh(*var, matrix[class]));
            f64::from(weights[class]).ln() + given.eliminate(conditions) - self.log_scale
        });
        self.log_scale + logs.map(f64::exp).sum::<f64>().ln()
    }
}
