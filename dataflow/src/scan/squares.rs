//! Sums of squares, by which classes weigh one port against another.

use serde::{Deserialize, Serialize};

use crate::kernel::{Layout, RootSum, Vector};

/// For each column, the sums of the squares of the vertices' degrees and of their lists' [`RootSum`]s.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Squares {
    pub degrees: Vec<u128>,
    pub weights: Vec<u128>,
    /// The same for the total degrees going out and coming in.
    pub totals: [u128; 2],
}

#[inline(always)]
fn square(value: u32) -> u128 {
    (u64::from(value) * u64::from(value)).into()
}

impl Squares {
    pub(crate) fn new(layout: Layout) -> Self {
        Self { degrees: vec![0; layout.columns], weights: vec![0; layout.columns], totals: [0; 2] }
    }

    #[inline(always)]
    pub(crate) fn add_vertex(&mut self, layout: Layout, degrees: &Vector) {
        let mut totals = [0u32; 2];
        for (column, degree) in degrees.iter() {
            self.degrees[column as usize] += square(degree);
            let port = layout.port(column);
            let total = &mut totals[usize::from(!port.is_outgoing())];
            *total = total.saturating_add(if port.is_loop() { 0 } else { degree });
        }
        for (sum, total) in self.totals.iter_mut().zip(totals) {
            *sum += square(total);
        }
    }

    #[inline(always)]
    pub(crate) fn add_list(&mut self, column: u32, roots: RootSum) {
        self.weights[column as usize] += square(roots.value() as u32);
    }

    pub(crate) fn absorb(&mut self, other: Self) {
        let ours = self.degrees.iter_mut().chain(&mut self.weights).chain(&mut self.totals);
        for (sum, more) in ours.zip(other.degrees.into_iter().chain(other.weights).chain(other.totals)) {
            *sum += more;
        }
    }
}
