//! The numbers that describe a vertex, and the walk down the class tree that they decide.

use std::sync::LazyLock;

use cegstat_stats::internal::classes::{ClassTree, Feature};

use super::vector::Layout;
use cegstat_store::DegreeVector;

/// A vertex's total degree on a logarithmic scale, eight steps to a doubling.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Weight(pub u8);

impl Weight {
    pub(crate) fn of(degree: usize) -> Self {
        let degree = degree.clamp(1, u32::MAX as usize) as u64;
        let doublings = degree.ilog2();
        Self((doublings * 8 + (degree << 3 >> doublings & 7) as u32) as u8)
    }

    /// For each weight, four times the square root of its degree.
    pub(crate) fn roots() -> &'static [u32; 256] {
        static ROOTS: LazyLock<[u32; 256]> = LazyLock::new(|| {
            std::array::from_fn(|weight| ((8 + weight as u64 % 8) << (weight / 8) << 1).isqrt() as u32)
        });
        &ROOTS
    }
}

/// Numbers the features of one graph.
#[derive(Clone, Copy)]
pub(crate) struct Features(pub Layout);

impl Features {
    pub(crate) fn len(self) -> usize {
        2 + 2 * self.0.columns
    }

    pub(crate) fn feature(self, number: u32) -> Feature {
        match number {
            0 => Feature::Out,
            1 => Feature::In,
            _ if number.is_multiple_of(2) => Feature::Degree(self.0.port(number / 2 - 1)),
            _ => Feature::Neighbours(self.0.port(number / 2 - 1)),
        }
    }

    #[inline(always)]
    fn number(self, feature: Feature) -> u32 {
        match feature {
            Feature::Out => 0,
            Feature::In => 1,
            Feature::Degree(port) => 2 + 2 * self.0.column(port),
            Feature::Neighbours(port) => 3 + 2 * self.0.column(port),
        }
    }

    /// Fills `row` with a vertex's features that are not zero. `roots` gives, for each port that is
    /// no loop, the sum of [`Weight::roots`] over the neighbours there.
    #[inline]
    pub(crate) fn describe(
        self,
        degrees: DegreeVector,
        mut roots: impl Iterator<Item = u32>,
        row: &mut Vec<(u32, u32)>,
    ) {
        row.clear();
        let mut totals = [0u32; 2];
        for (port, degree) in degrees {
            row.push((self.number(Feature::Degree(port)), degree));
            if !port.is_loop() {
                row.push((self.number(Feature::Neighbours(port)), roots.next().unwrap_or(0)));
                totals[port.0 as usize % 2] = totals[port.0 as usize % 2].saturating_add(degree);
            }
        }
        row.extend((0..).zip(totals).filter(|total| total.1 > 0));
    }
}

/// Finds the classes of vertices.
pub(crate) struct Placer {
    /// Each class's splits in their order: the feature, the threshold and the new class.
    splits: Vec<Vec<[u32; 3]>>,
    values: Vec<u32>,
}

impl Placer {
    pub(crate) fn new(features: Features, tree: &ClassTree) -> Self {
        let mut splits = vec![Vec::new(); tree.0.len() + 1];
        for (split, class) in tree.0.iter().zip(1..) {
            splits[split.class as usize].push([features.number(split.feature), split.threshold, class]);
        }
        Self { splits, values: vec![0; features.len()] }
    }

    pub(crate) fn place(&mut self, row: &[(u32, u32)]) -> u32 {
        row.iter().for_each(|&(feature, value)| self.values[feature as usize] = value);
        let mut class = 0;
        while let Some(split) =
            self.splits[class as usize].iter().find(|split| self.values[split[0] as usize] > split[1])
        {
            class = split[2];
        }
        row.iter().for_each(|&(feature, _)| self.values[feature as usize] = 0);
        class
    }
}
