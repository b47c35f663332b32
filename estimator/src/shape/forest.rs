//! The trees and the cycles in a motif.

use cegstat_stats::internal::motif::{Arm, Motif};

/// A tree, as steps from its leaves towards its root.
pub(crate) struct Rooted {
    /// Each node with its arm to a node further out. All steps below that one come first.
    pub steps: Vec<(usize, Arm)>,
    pub root: usize,
}

impl Rooted {
    /// What the links that are `taken`, which must have no cycle, connect to `root`.
    pub(crate) fn new(arms: &[Vec<Arm>], root: usize, is_taken: impl Fn(Arm) -> bool) -> Self {
        let mut steps = Vec::new();
        let mut waiting = vec![(root, usize::MAX)];
        while let Some((node, came_by)) = waiting.pop() {
            for &arm in arms[node].iter().filter(|&&arm| arm.link != came_by && is_taken(arm)) {
                steps.push((node, arm));
                waiting.push((arm.to, arm.link));
            }
        }
        steps.reverse();
        Self { steps, root }
    }

    /// A tree of all that is connected to `root`, with the shortest ways to it.
    pub(crate) fn acyclic(arms: &[Vec<Arm>], root: usize) -> Self {
        let mut nodes = vec![root];
        let mut steps = Vec::new();
        for at in 0.. {
            let Some(&node) = nodes.get(at) else { break };
            for &arm in &arms[node] {
                if !nodes.contains(&arm.to) {
                    nodes.push(arm.to);
                    steps.push((node, arm));
                }
            }
        }
        steps.reverse();
        Self { steps, root }
    }

    /// The spanning tree of a motif that has the least `cost`, and the links that it leaves out. Of a motif in several
    /// parts, it has one part and the links that close cycles in any.
    pub(crate) fn spanning(motif: &Motif, arms: &[Vec<Arm>], cost: impl Fn(usize) -> f64) -> (Self, Vec<usize>) {
        let mut is_kept: Vec<bool> = motif.links.iter().map(|link| !link.is_loop()).collect();
        let mut left_out = Vec::new();
        if has_cycle(arms) {
            let mut links: Vec<(f64, usize)> =
                (0..is_kept.len()).filter(|&link| is_kept[link]).map(|link| (cost(link), link)).collect();
            links.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut parts: Vec<usize> = (0..arms.len()).collect();
            for (_, link) in links {
                let [a, b] = motif.links[link].ends.map(|node| parts[node]);
                parts.iter_mut().filter(|part| **part == b).for_each(|part| *part = a);
                is_kept[link] = a != b;
                left_out.extend((a == b).then_some(link));
            }
        }
        // An inner root spares a pass over the cells, since a leaf's message is its degrees.
        let root =
            (0..arms.len()).max_by_key(|&node| arms[node].iter().filter(|arm| is_kept[arm.link]).count()).unwrap_or(0);
        (Self::new(arms, root, |arm| is_kept[arm.link]), left_out)
    }

    /// Passes values to the root. A node starts with its `own` value, if it has one. `send` takes a node, its arm, and
    /// the value beyond it.
    pub(crate) fn fold<T>(
        &self,
        nodes: usize,
        mut own: impl FnMut(usize) -> Option<T>,
        mut send: impl FnMut(usize, Arm, Option<T>) -> T,
        mut multiply: impl FnMut(&mut T, T),
    ) -> Option<T> {
        let mut values: Vec<Option<T>> = (0..nodes).map(|_| None).collect();
        let mut absorb = |value: &mut Option<T>, more: Option<T>| match (value, more) {
            (Some(value), Some(more)) => multiply(value, more),
            (value @ None, more) => *value = more,
            _ => {}
        };
        for &(node, arm) in &self.steps {
            let mut beyond = values[arm.to].take();
            absorb(&mut beyond, own(arm.to));
            absorb(&mut values[node], Some(send(node, arm, beyond)));
        }
        absorb(&mut values[self.root], own(self.root));
        values[self.root].take()
    }
}

/// Whether a motif with these arms has a cycle: more links than a forest of as many trees.
pub(crate) fn has_cycle(arms: &[Vec<Arm>]) -> bool {
    let links = arms.iter().map(Vec::len).sum::<usize>() / 2;
    if links >= arms.len() || links < 2 {
        return links >= arms.len().max(2);
    }
    let mut parents: Vec<usize> = (0..arms.len()).collect();
    let forward = arms.iter().enumerate().flat_map(|(node, arms)| arms.iter().map(move |arm| (node, arm)));
    forward.filter(|(_, arm)| arm.end == 0).any(|(node, arm)| {
        let [a, b] = [node, arm.to].map(|mut root| {
            while parents[root] != root {
                root = parents[root];
            }
            root
        });
        parents[b] = a;
        a == b
    })
}

/// Whether each node is left when leaves are taken off again and again.
pub(crate) fn core(arms: &[Vec<Arm>]) -> Vec<bool> {
    let mut degrees: Vec<usize> = arms.iter().map(Vec::len).collect();
    let mut is_core = vec![true; arms.len()];
    while let Some(leaf) = (0..arms.len()).find(|&node| is_core[node] && degrees[node] <= 1) {
        is_core[leaf] = false;
        arms[leaf].iter().for_each(|arm| degrees[arm.to] -= 1);
    }
    is_core
}

#[cfg(test)]
mod tests {
    use cegstat_stats::internal::motif::{Link, Node};

    use super::*;

    /// It has fewer links than nodes, as a tree does.
    #[test]
    fn a_triangle_beside_a_lone_node_has_a_cycle() {
        let links = [[0, 1], [1, 2], [0, 2]].map(|ends| Link { ends, ..Link::default() });
        let motif = Motif { nodes: vec![Node::default(); 4], links: links.into(), ..Motif::default() };
        let (tree, left_out) = Rooted::spanning(&motif, &motif.arms(), |link| link as f64);
        assert_eq!((tree.steps.len(), left_out), (2, vec![2]));
        assert!(!has_cycle(&motif.induced(&[0, 1, 3]).arms()));
    }
}
