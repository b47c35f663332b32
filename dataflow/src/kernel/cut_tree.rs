//! Taking rows down a tree of cuts, sixteen cuts at a time.
//!
//! Most rows pass many cuts, since each takes only a few heavy vertices away. So the cuts that are passed together lie
//! side by side, and one pass over a row gives its position along them all.

use std::collections::BinaryHeap;

use super::cuts::{Cut, DIMENSIONS, Row};

const LANES: usize = 16;

/// Where a row goes on.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Branch {
    /// To the fork at this place.
    Fork(usize),
    Leaf(u16),
}

/// A cut with what follows below it and above it.
pub(crate) struct Fork<'a> {
    pub cut: &'a Cut,
    /// About how many rows come to it.
    pub traffic: f32,
    pub next: [Branch; 2],
}

#[derive(Clone, Copy)]
enum Step {
    Block(u32),
    Leaf(u16),
}

/// Some cuts of one subtree, and the ways out of it.
struct Block {
    directions: Box<[[i8; LANES]; DIMENSIONS]>,
    thresholds: [f32; LANES],
    /// For each cut, a bit for each exit that lies below it. A row takes the first exit that no cut rules out.
    ruled_out: [u32; LANES],
    /// At each cut, those below come before those above.
    exits: [Step; LANES + 1],
}

/// Makes the blocks, each after the one that leads to it.
struct Builder<'a> {
    forks: &'a [Fork<'a>],
    /// The fork at the root of each block.
    tops: Vec<usize>,
}

impl Builder<'_> {
    fn step_to(&mut self, branch: Branch) -> Step {
        match branch {
            Branch::Fork(fork) => {
                self.tops.push(fork);
                Step::Block(self.tops.len() as u32 - 1)
            }
            Branch::Leaf(leaf) => Step::Leaf(leaf),
        }
    }

    /// Enters what of `branch` is among the `lanes`, numbers its exits from `first` on, and gives the number after them.
    fn enter(&mut self, block: &mut Block, lanes: &[usize], branch: Branch, first: usize) -> usize {
        let Some(lane) = lanes.iter().position(|&fork| Branch::Fork(fork) == branch) else {
            block.exits[first] = self.step_to(branch);
            return first + 1;
        };
        let Fork { cut, next: [below, above], .. } = self.forks[lanes[lane]];
        for (all, &own) in block.directions.iter_mut().zip(cut.direction()) {
            all[lane] = own;
        }
        block.thresholds[lane] = cut.threshold;
        let first_above = self.enter(block, lanes, below, first);
        block.ruled_out[lane] = (1 << first_above) - (1 << first);
        self.enter(block, lanes, above, first_above)
    }
}

pub(crate) struct CutTree {
    roots: Vec<Step>,
    blocks: Vec<Block>,
}

impl CutTree {
    pub(crate) fn new(forks: &[Fork], roots: &[Branch]) -> Self {
        let mut builder = Builder { forks, tops: Vec::new() };
        let roots = roots.iter().map(|&root| builder.step_to(root)).collect();
        let mut blocks = Vec::new();
        while let Some(&top) = builder.tops.get(blocks.len()) {
            let mut block = Block {
                directions: Box::new([[0; LANES]; DIMENSIONS]),
                thresholds: [0.0; LANES],
                ruled_out: [0; LANES],
                exits: [Step::Leaf(0); LANES + 1],
            };
            builder.enter(&mut block, &busiest(forks, top), Branch::Fork(top), 0);
            blocks.push(block);
        }
        Self { roots, blocks }
    }

    #[inline(always)]
    pub(crate) fn has_cuts(&self, root: usize) -> bool {
        !matches!(self.roots[root], Step::Leaf(_))
    }

    /// Takes each of `rows` from its root to its leaf. Call it with vector instructions [chosen](super::simd::widely).
    ///
    /// All go through one block before any goes through its next, so that they need not wait for each other.
    #[inline(always)]
    pub(crate) fn descend<'a>(&self, rows: impl Iterator<Item = (&'a Row, &'a mut u16)>) {
        let mut moving: Vec<_> = rows.map(|(row, place)| (self.roots[usize::from(*place)], row, place)).collect();
        while !moving.is_empty() {
            let mut kept = 0;
            for at in 0..moving.len() {
                let (step, row, place) = &mut moving[at];
                if let Step::Block(block) = *step {
                    *step = self.blocks[block as usize].exit(row);
                }
                let (leaf, is_moving) = if let Step::Leaf(leaf) = *step { (leaf, false) } else { (0, true) };
                **place = leaf;
                moving.swap(kept, at);
                kept += usize::from(is_moving);
            }
            moving.truncate(kept);
        }
    }
}

impl Block {
    #[inline(always)]
    fn exit(&self, row: &Row) -> Step {
        let mut positions = [0.0f32; LANES];
        for &(at, value) in row {
            for (position, &direction) in positions.iter_mut().zip(&self.directions[usize::from(at) % DIMENSIONS]) {
                *position += value * f32::from(direction);
            }
        }
        let mut ruled_out = 0;
        for ((position, threshold), below) in positions.into_iter().zip(self.thresholds).zip(self.ruled_out) {
            ruled_out |= if position > threshold { below } else { 0 };
        }
        self.exits[ruled_out.trailing_ones() as usize]
    }
}

/// The forks below `top` that most rows come to, from `top` on.
fn busiest(forks: &[Fork], top: usize) -> Vec<usize> {
    let mut lanes = Vec::new();
    // The bits of positive floats order as the floats do.
    let mut frontier = BinaryHeap::from([(0, top)]);
    while let Some((_, fork)) = frontier.pop().filter(|_| lanes.len() < LANES) {
        lanes.push(fork);
        for branch in forks[fork].next {
            if let Branch::Fork(next) = branch {
                frontier.push((forks[next].traffic.to_bits(), next));
            }
        }
    }
    lanes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::{Cutter, Point};

    /// A chain of 40 cuts, of which each takes the lowest point away.
    #[test]
    fn a_chain_longer_than_a_block_sorts_its_points() {
        let points = Vec::from_iter((1..=41).map(|x| Point { weight: 1.0, row: vec![(7, x as f32)] }));
        let cuts = Vec::from_iter(points.windows(2).map(|two| Cutter::default().best(&[&two[0], &two[1]]).unwrap().1));
        let fork = |(at, cut)| Fork {
            cut,
            traffic: 1.0,
            next: [Branch::Leaf(at as u16), if at < 39 { Branch::Fork(at + 1) } else { Branch::Leaf(40) }],
        };
        let tree =
            CutTree::new(&Vec::from_iter(cuts.iter().enumerate().map(fork)), &[Branch::Fork(0), Branch::Leaf(99)]);
        let mut places = [0; 42];
        places[41] = 1;
        tree.descend(points.iter().cycle().map(|point| &point.row[..]).zip(&mut places));
        assert!(places.into_iter().eq((0..=40).chain([99])) && !tree.has_cuts(1));
    }
}
