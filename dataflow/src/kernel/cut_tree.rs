//! Taking rows down a tree of cuts, sixteen cuts at a time.
//!
//! Most rows pass many cuts, since each takes only a few heavy vertices away. So the cuts that are passed together lie
//! side by side, and one pass over a row gives its position along them all. Each is the very number that
//! [`Cut::is_above`] compares.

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
    /// Of the same block.
    Lane(u8),
    Block(u32),
    Leaf(u16),
}

/// Some cuts of one subtree, with its root in lane 0.
struct Block {
    directions: Box<[[i8; LANES]; DIMENSIONS]>,
    thresholds: [f32; LANES],
    next: [[Step; 2]; LANES],
}

pub(crate) struct CutTree {
    roots: Vec<Step>,
    blocks: Vec<Block>,
}

impl CutTree {
    pub(crate) fn new(forks: &[Fork], roots: &[Branch]) -> Self {
        // The fork at the root of each block.
        let mut tops = Vec::new();
        let outside = |next: Branch, tops: &mut Vec<usize>| match next {
            Branch::Fork(fork) => {
                tops.push(fork);
                Step::Block(tops.len() as u32 - 1)
            }
            Branch::Leaf(leaf) => Step::Leaf(leaf),
        };
        let roots = roots.iter().map(|&root| outside(root, &mut tops)).collect();
        let mut blocks = Vec::new();
        while let Some(&top) = tops.get(blocks.len()) {
            let lanes = busiest(forks, top);
            let directions = Box::new([[0; LANES]; DIMENSIONS]);
            let mut block = Block { directions, thresholds: [0.0; LANES], next: [[Step::Leaf(0); 2]; LANES] };
            for (lane, Fork { cut, next, .. }) in lanes.iter().map(|&fork| &forks[fork]).enumerate() {
                for (all, &own) in block.directions.iter_mut().zip(cut.direction()) {
                    all[lane] = own;
                }
                block.thresholds[lane] = cut.threshold;
                block.next[lane] = next.map(|next| match lanes.iter().position(|&fork| Branch::Fork(fork) == next) {
                    Some(lane) => Step::Lane(lane as u8),
                    None => outside(next, &mut tops),
                });
            }
            blocks.push(block);
        }
        Self { roots, blocks }
    }

    #[inline(always)]
    pub(crate) fn has_cuts(&self, root: usize) -> bool {
        !matches!(self.roots[root], Step::Leaf(_))
    }

    /// The leaf that a row comes to. Call it with vector instructions [chosen](super::simd::widely).
    #[inline(always)]
    pub(crate) fn leaf(&self, root: usize, row: &Row) -> u16 {
        let mut step = self.roots[root];
        while let Step::Block(block) = step {
            let block = &self.blocks[block as usize];
            let mut positions = [0.0f32; LANES];
            for &(at, value) in row {
                for (position, &direction) in positions.iter_mut().zip(&block.directions[usize::from(at) % DIMENSIONS])
                {
                    *position += value * f32::from(direction);
                }
            }
            let is_above: [bool; LANES] = std::array::from_fn(|lane| positions[lane] > block.thresholds[lane]);
            step = Step::Lane(0);
            while let Step::Lane(lane) = step {
                let lane = usize::from(lane) % LANES;
                step = block.next[lane][usize::from(is_above[lane])];
            }
        }
        if let Step::Leaf(leaf) = step { leaf } else { unreachable!("a lane is followed within its block") }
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
        assert!(points.iter().map(|point| tree.leaf(0, &point.row)).eq(0..=40));
        assert_eq!((tree.has_cuts(1), tree.leaf(1, &[])), (false, 99));
    }
}
