//! The degree sequence bound: a tree's count in the worst graph with the same degrees, in which the
//! heaviest vertices of all ports are the same and are linked to each other.
//!
//! Every l_p norm follows from the sequence, and on trees no bound from norms is lower.

use cegstat_stats::internal::degrees::{Degrees, Sequence};

use crate::fit::fitted::{conditions, turned};
use crate::shape::forest::Rooted;
use cegstat_stats::internal::motif::{Arm, Motif};
use cegstat_stats::internal::ports::Port;
use std::borrow::Cow;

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

/// The sequence that the sum of some ports has if their heaviest vertices are the same.
fn summed<'a>(degrees: &'a Degrees, ports: &[Port]) -> Cow<'a, Sequence> {
    if let [port] = ports {
        return Cow::Borrowed(degrees.sequence(*port));
    }
    // By how much the sum falls after each number of vertices.
    let mut falls = Vec::new();
    for runs in ports.iter().map(|&port| &degrees.sequence(port).0) {
        let mut vertices = 0;
        for (at, &(degree, count)) in runs.iter().enumerate() {
            vertices += count;
            falls.push((vertices, degree - runs.get(at + 1).map_or(0, |next| next.0)));
        }
    }
    falls.sort_unstable();
    let mut degree: u64 = falls.iter().map(|fall| u64::from(fall.1)).sum();
    let mut runs = Vec::new();
    let mut before = 0;
    for (vertices, fall) in falls {
        runs.extend((vertices > before).then_some((degree.min(u32::MAX.into()) as u32, vertices - before)));
        degree -= u64::from(fall);
        before = vertices;
    }
    Cow::Owned(Sequence(runs))
}

fn multiply(ours: &mut Steps, more: Steps) {
    let mut product = Steps::new();
    zip(ours, &more, |a, b, width| product.push((a * b, width)));
    *ours = product;
}

/// What a node's own conditions leave of the vertices.
fn own(degrees: &Degrees, motif: &Motif, node: usize) -> Option<Steps> {
    let conditions = conditions(motif, node).map(|(ports, is_choice)| match is_choice {
        true => vec![(1.0, ports.iter().map(|&port| degrees.sequence(port).distinct()).sum())],
        false => steps(&summed(degrees, &ports)),
    });
    let constant = motif.nodes[node].constants.first().map(|_| vec![(1.0, 1)]);
    conditions.chain(constant).reduce(|mut product, more| {
        multiply(&mut product, more);
        product
    })
}

/// `None` for a lone node with no condition.
pub(super) fn bound(degrees: &Degrees, motif: &Motif, tree: &Rooted) -> Option<f64> {
    let sequence = |arm: Arm| summed(degrees, &motif.links[arm.link].ports_at(arm.end));
    let message = |_, arm, below: Option<Steps>| {
        let Some(below) = below else { return steps(&sequence(arm)) };
        let mut edges = Steps::new();
        zip(&below, &steps(&sequence(turned(motif, arm))), |weight, degree, vertices| {
            edges.push((weight, vertices * degree as u64))
        });
        deal(&edges, &sequence(arm))
    };
    let root = tree.fold(motif.nodes.len(), |node| own(degrees, motif, node), message, multiply);
    Some(root?.into_iter().fold(0.0, |total, (weight, vertices)| total + weight * vertices as f64))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sum_of_ports_adds_their_degrees_rank_by_rank() {
        let sequences = [(Port(0), Sequence(vec![(5, 1), (1, 3)])), (Port(1), Sequence(vec![(2, 2)]))].into();
        assert_eq!(
            summed(&Degrees { sequences, ..Degrees::default() }, &[Port(0), Port(1)]).0,
            [(7, 1), (3, 1), (1, 2)]
        );
    }

    /// Five edges that weigh 10, 10, 1, 1 and 1 go to vertices of the degrees 3, 1 and 1.
    #[test]
    fn the_heaviest_edges_go_to_the_heaviest_vertices() {
        assert_eq!(deal(&[(10.0, 2), (1.0, 3)], &Sequence(vec![(3, 1), (1, 2)])), [(21.0, 1), (1.0, 2)]);
    }
}
