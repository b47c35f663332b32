//! The counts of the joins that have several edges between two vertices.
//!
//! Their number is the square or the cube of the ports that lead to one neighbour, so the ports of no counted join are
//! left out first.

use cegstat_stats::Pattern;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::shapes::Shape;
use cegstat_store::VertexId;

use super::counter::Counter;
use super::neighbourhood::{Link, Neighbourhood, copies, port};
use super::vector::Vector;

/// The ports that are `wanted` among the links to one neighbour, each with its number of edges.
fn ports(group: &[Link], wanted: impl Fn(Port) -> bool) -> Vec<(Port, i128)> {
    Neighbourhood::ports(group).filter(|&(port, _)| wanted(port)).map(|(port, copies)| (port, copies.into())).collect()
}

/// A pair is counted at the end from which its ports are those of its key.
fn is_counted_here(p: Port, q: Port) -> bool {
    Pattern::pair(p, q).ports()[..2] == [p, q]
}

impl Counter {
    /// Counts the joins with two or three edges between `vertex` and one neighbour, and the triangles that put two
    /// corners on `vertex`.
    pub(crate) fn parallels(&mut self, vertex: VertexId, degrees: &Vector, links: &[Link]) {
        let mut pairs: Vec<[Port; 2]> = Vec::new();
        let mut paired = Vec::new();
        for group in Neighbourhood::groups(links).filter(|group| group.len() > 1) {
            if group.len() > 2 {
                self.triples(group);
            }
            if group.iter().any(|link| copies(link) > 1) {
                self.multiplied_pairs(degrees, group);
                continue;
            }
            paired.clear();
            paired.extend(group.iter().map(port).filter(|&port| self.has_pairs(port)));
            for (at, &p) in paired.iter().enumerate() {
                pairs.extend(paired[at + 1..].iter().map(|&q| [p, q]));
            }
        }
        pairs.sort_unstable();
        for run in pairs.chunk_by(|a, b| a == b) {
            let [p, q] = run[0];
            if is_counted_here(p, q) {
                self.add(Shape::Pair, [Port(0), p, q], run.len() as i64);
            }
            if self.has_three(p) && self.has_three(q) {
                self.pairs_with_arms([p, q], run.len() as u32, degrees);
            }
        }
        if self.three && degrees.ports().any(|(port, _)| port.is_loop()) {
            self.folded_triangles(vertex, links);
        }
    }

    /// Whether some counted join has two edges to one neighbour, and one of them at `port`.
    fn has_pairs(&self, port: Port) -> bool {
        self.coverage.focus.pairs.has(port) || self.has_three(port)
    }

    fn triples(&mut self, group: &[Link]) {
        let ports = ports(group, |port| self.has_triples(port));
        for (i, &(p, at_p)) in ports.iter().enumerate() {
            for (j, &(q, at_q)) in ports.iter().enumerate().skip(i + 1) {
                for &(r, at_r) in ports[j + 1..].iter().filter(|&&(r, _)| Pattern::triple(p, q, r).ports() == [p, q, r])
                {
                    self.add_any(Shape::Triple, [p, q, r], at_p * at_q * at_r);
                }
            }
        }
    }

    /// The pairs to one neighbour, to which some port has several edges.
    fn multiplied_pairs(&mut self, degrees: &Vector, group: &[Link]) {
        let ports = ports(group, |port| self.has_pairs(port));
        for (at, &(p, at_p)) in ports.iter().enumerate() {
            for &(q, at_q) in &ports[at + 1..] {
                if is_counted_here(p, q) {
                    self.add_wide(Pattern::pair(p, q), at_p * at_q);
                }
                if self.has_three(p) && self.has_three(q) {
                    for (arm, degree) in degrees.ports() {
                        self.add_wide(Pattern::pair_with_arm(p, q, arm), at_p * at_q * i128::from(degree));
                    }
                }
            }
        }
    }

    fn folded_triangles(&mut self, vertex: VertexId, links: &[Link]) {
        let loops = ports(Neighbourhood::towards(links, vertex), |port| self.has_three(port));
        for group in Neighbourhood::groups(links).take_while(|_| !loops.is_empty()) {
            let rotations = if group[0][0] == vertex { 1 } else { 3 };
            let sides = ports(group, |port| self.has_three(port));
            for &(p, at_p) in &loops {
                for &(q, at_q) in &sides {
                    for &(r, at_r) in &sides {
                        let pattern = Pattern::triangle([p, q, r.reverse()]);
                        let walks = &Pattern::triangle_walks([p, q, r.reverse()])[..rotations];
                        let walks = walks.iter().filter(|&&walk| walk == pattern.ports()).count() as i128;
                        self.add_wide(pattern, walks * at_p * at_q * at_r);
                    }
                }
            }
        }
    }
}
