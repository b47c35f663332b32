//! The degree sequence bound: a tree's count in the worst graph with the same degrees, in which the
//! heaviest vertices of all ports are the same and are linked to each other.
//!
//! Every l_p norm follows from the sequence, and on trees no bound from norms is lower.

use cegstat_stats::internal::degrees::{Degrees, Sequence};

use crate::shape::Tree;

/// A descending step function, as heights and widths.
type Steps = Vec<(f64, u64)>;

fn steps(sequence: &Sequence) -> Steps {
    sequence.0.iter().map(|&(degree, vertices)| (degree.into(), vertices.into())).collect()
}

/// Cuts two functions wherever either steps, and gives both heights and the width of each piece.
fn zip(a: &[(f64, u64)], b: &[(f64, u64)], mut take: impl FnMut(f64, f64, u64)) {
    let (mut a, mut b) = (a.iter().copied(), b.iter().copied());
    let (mut left, mut right) = (a.next(), b.next());
    while let (Some(x), Some(y)) = (left, right) {
        let width = x.1.min(y.1);
        take(x.0, y.0, width);
        left = if x.1 > width { Some((x.0, x.1 - width)) } else { a.next() };
        right = if y.1 > width { Some((y.0, y.1 - width)) } else { b.next() };
    }
}

/// Deals the weighted edges, heaviest first, to the vertices of `sequence`, heaviest first.
fn deal(edges: &[(f64, u64)], sequence: &Sequence) -> Steps {
    let (mut dealt, mut edges) = (Steps::new(), edges.iter().copied());
    let mut next = edges.next();
    for (degree, mut vertices) in sequence.0.iter().map(|&(degree, vertices)| (u64::from(degree), u64::from(vertices)))
    {
        while let Some((weight, width)) = next.filter(|_| vertices > 0) {
            let whole = (width / degree).min(vertices);
            let (mut wanted, mut sum) = (whole.max(1) * degree, 0.0);
            while let Some((weight, width)) = next.filter(|_| wanted > 0) {
                let taken = width.min(wanted);
                (wanted, sum) = (wanted - taken, sum + weight * taken as f64);
                next = if width > taken { Some((weight, width - taken)) } else { edges.next() };
            }
            dealt.push(if whole > 0 { (weight * degree as f64, whole) } else { (sum, 1) });
            vertices -= whole.max(1);
        }
    }
    dealt
}

pub(super) fn bound(degrees: &Degrees, tree: &Tree) -> f64 {
    let message = |port, below: Option<Steps>| {
        let Some(below) = below else { return steps(degrees.sequence(port)) };
        let mut edges = Steps::new();
        let far = steps(degrees.sequence(port.reverse()));
        zip(&below, &far, |weight, degree, vertices| edges.push((weight, vertices * degree as u64)));
        deal(&edges, degrees.sequence(port))
    };
    let root = tree.fold(message, |ours, more| {
        let mut product = Steps::new();
        zip(ours, &more, |a, b, width| product.push((a * b, width)));
        *ours = product;
    });
    root.into_iter().flatten().fold(0.0, |total, (weight, vertices)| total + weight * vertices as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Five edges that weigh 10, 10, 1, 1 and 1 go to vertices of the degrees 3, 1 and 1.
    #[test]
    fn the_heaviest_edges_go_to_the_heaviest_vertices() {
        assert_eq!(deal(&[(10.0, 2), (1.0, 3)], &Sequence(vec![(3, 1), (1, 2)])), [(21.0, 1), (1.0, 2)]);
    }
}
