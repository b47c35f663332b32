//! Canonical keys for the connected joins of one to three edges.

use serde::{Deserialize, Serialize};

use crate::join::{EdgeSet, Join, JoinEdge, Var, vars_in};
use crate::label::{Label, Port};
use crate::table::Key;

/// The forms that a connected join of up to three distinct edges can take.
///
/// An *arm* is a port whose far end joins nothing else, or a loop.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shape {
    /// One edge or loop.
    Edge,
    /// Two arms of one variable.
    Wedge,
    /// Two edges between the same two variables.
    Pair,
    /// Three arms of one variable.
    Star,
    /// An edge with an arm at each end.
    Path,
    /// Three edges round three variables.
    Triangle,
    /// A pair with an arm at one end.
    PairWithArm,
    /// Three edges between the same two variables.
    Triple,
}

impl Shape {
    /// Every shape, in the order of their tags.
    pub const ALL: [Self; 8] =
        [Self::Edge, Self::Wedge, Self::Pair, Self::Star, Self::Path, Self::Triangle, Self::PairWithArm, Self::Triple];

    /// The number of edges.
    pub fn edges(self) -> usize {
        match self {
            Self::Edge => 1,
            Self::Wedge | Self::Pair => 2,
            _ => 3,
        }
    }

    /// The shape's name in reports.
    pub fn name(self) -> &'static str {
        ["edge", "wedge", "pair", "star", "path", "triangle", "pair-with-arm", "triple"][self as usize]
    }
}

/// A connected join of one to three edges, the same however its variables and edges are ordered.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Pattern(#[doc(hidden)] pub Key);

const NONE: Port = Port(0);

#[inline]
fn sorted<const N: usize>(mut ports: [Port; N]) -> [Port; N] {
    ports.sort_unstable();
    ports
}

impl Pattern {
    /// The key of `edges`, or `None` unless they are connected and number one to three.
    pub fn of(edges: &[JoinEdge]) -> Option<Self> {
        match *edges {
            [e] => Some(Self::edge(e.port_at(e.src))),
            [e, f] if e == f => Self::of(&[e]),
            [e, f] => {
                let at = vars_in(e.vars() & f.vars()).next()?;
                let make = if e.vars() == f.vars() && !e.is_loop() { Self::pair } else { Self::wedge };
                Some(make(e.port_at(at), f.port_at(at)))
            }
            [e, f, g] if e == f || e == g => Self::of(&[f, g]),
            [e, f, g] if f == g => Self::of(&[e, f]),
            [e, f, g] => Self::of_three(e, f, g),
            _ => None,
        }
    }

    fn of_three(e: JoinEdge, f: JoinEdge, g: JoinEdge) -> Option<Self> {
        let turns = [(e, f, g), (f, g, e), (g, e, f)];
        if let Some(&(e, f, g)) = turns.iter().find(|(e, f, _)| e.vars() == f.vars() && !e.is_loop()) {
            let at = vars_in(e.vars() & g.vars()).next()?;
            let make = if g.vars() == e.vars() { Self::triple } else { Self::pair_with_arm };
            return Some(make(e.port_at(at), f.port_at(at), g.port_at(at)));
        }
        if let Some(at) = vars_in(e.vars() & f.vars() & g.vars()).next() {
            return Some(Self::star(e.port_at(at), f.port_at(at), g.port_at(at)));
        }
        turns.into_iter().find_map(|(middle, f, g)| {
            let (near, far) = if f.touches(middle.src) { (f, g) } else { (g, f) };
            (near.touches(middle.src) && far.touches(middle.dst)).then(|| {
                let (a, b) = (near.port_at(middle.src), far.port_at(middle.dst));
                if near.other(middle.src) == far.other(middle.dst) {
                    Self::triangle([Port::outgoing(middle.label), b, a.reverse()])
                } else {
                    Self::path(a, middle.label, b)
                }
            })
        })
    }

    /// A join that has this key.
    pub fn to_join(self) -> Join {
        let [a, b, c] = self.ports();
        let ends: &[(Var, Var)] = match self.shape() {
            Shape::Edge => &[(0, 1)],
            Shape::Wedge => &[(0, 1), (0, 2)],
            Shape::Pair => &[(0, 1), (0, 1)],
            Shape::Star => &[(0, 1), (0, 2), (0, 3)],
            Shape::Path => &[(0, 1), (0, 2), (1, 3)],
            Shape::Triangle => &[(0, 1), (1, 2), (2, 0)],
            Shape::PairWithArm => &[(0, 1), (0, 1), (0, 2)],
            Shape::Triple => &[(0, 1), (0, 1), (0, 1)],
        };
        Join::new(ends.iter().zip([a, b, c]).map(|(&(from, to), port)| JoinEdge::through(from, port, to)).collect())
    }
}

#[doc(hidden)]
impl Pattern {
    /// The key of ports that are already in canonical order.
    #[inline]
    pub fn new(shape: Shape, [a, b, c]: [Port; 3]) -> Self {
        Self(Key::new(shape as u8, [a.0, b.0, c.0]))
    }

    #[inline]
    pub fn shape(self) -> Shape {
        Shape::ALL[usize::from(self.0.tag()) % Shape::ALL.len()]
    }

    #[inline]
    pub fn ports(self) -> [Port; 3] {
        self.0.fields().map(Port)
    }

    #[inline]
    pub fn edge(port: Port) -> Self {
        Self::new(Shape::Edge, [port.min(port.reverse()), NONE, NONE])
    }

    #[inline]
    pub fn wedge(a: Port, b: Port) -> Self {
        Self::new(Shape::Wedge, [a.min(b), a.max(b), NONE])
    }

    /// Two different ports towards one neighbour.
    #[inline]
    pub fn pair(p: Port, q: Port) -> Self {
        let [p, q] = sorted([p, q]).min(sorted([p.reverse(), q.reverse()]));
        Self::new(Shape::Pair, [p, q, NONE])
    }

    #[inline]
    pub fn star(a: Port, b: Port, c: Port) -> Self {
        Self::new(Shape::Star, sorted([a, b, c]))
    }

    /// An edge of label `middle`, with arm `near` at its source and `far` at its target.
    #[inline]
    pub fn path(near: Port, middle: Label, far: Port) -> Self {
        Self::new(Shape::Path, [Port::outgoing(middle), near, far])
    }

    /// The ports by which a walk round a triangle leaves each corner.
    #[inline]
    pub fn triangle(walk: [Port; 3]) -> Self {
        let keys = Self::triangle_walks(walk).map(|walk| Self::new(Shape::Triangle, walk));
        keys.into_iter().fold(keys[0], Ord::min)
    }

    /// The six walks round one triangle: from each corner, in each direction.
    #[inline]
    pub fn triangle_walks([p, q, r]: [Port; 3]) -> [[Port; 3]; 6] {
        let [x, y, z] = [r.reverse(), q.reverse(), p.reverse()];
        [[p, q, r], [q, r, p], [r, p, q], [x, y, z], [y, z, x], [z, x, y]]
    }

    #[inline]
    pub fn pair_with_arm(p: Port, q: Port, arm: Port) -> Self {
        Self::new(Shape::PairWithArm, [p.min(q), p.max(q), arm])
    }

    /// Three different ports towards one neighbour.
    #[inline]
    pub fn triple(p: Port, q: Port, r: Port) -> Self {
        Self::new(Shape::Triple, sorted([p, q, r]).min(sorted([p, q, r].map(Port::reverse))))
    }
}

#[doc(hidden)]
impl Join {
    /// The key of a connected set of 1 to 3 edges.
    #[inline]
    pub fn pattern(&self, set: EdgeSet) -> Option<Pattern> {
        let mut edges = [*self.edges().first()?; 3];
        for (slot, i) in set.iter().enumerate() {
            *edges.get_mut(slot)? = self.edges()[i];
        }
        Pattern::of(&edges[..set.len()])
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    /// The least renaming of the edges, found by trying every permutation of four variables.
    fn least_renaming(edges: &[JoinEdge]) -> Vec<JoinEdge> {
        let renamings = (0..=255u8).map(|n| [n & 3, n >> 2 & 3, n >> 4 & 3, n >> 6]);
        let renamed = renamings.filter(|to| (0..4).all(|var| to.contains(&var))).map(|to| {
            let rename = |e: &JoinEdge| JoinEdge { src: to[e.src as usize], label: e.label, dst: to[e.dst as usize] };
            let mut edges: Vec<_> = edges.iter().map(rename).collect();
            edges.sort();
            edges.dedup();
            edges
        });
        renamed.min().unwrap()
    }

    #[test]
    fn keys_are_equal_exactly_for_isomorphic_joins() {
        let edge = |n: u32| JoinEdge { src: (n & 3) as Var, dst: (n >> 2 & 3) as Var, label: Label(n >> 4 & 1) };
        let mut forms = BTreeMap::new();
        let mut keys = BTreeMap::new();
        for n in 0..1 << 15 {
            let join = Join::new(vec![edge(n), edge(n >> 5), edge(n >> 10)]);
            let key = Pattern::of(join.edges());
            assert_eq!(key.is_some(), join.components(join.all()).len() == 1, "{join:?}");
            let Some(key) = key else { continue };
            let form = least_renaming(join.edges());
            assert_eq!(*keys.entry(form.clone()).or_insert(key), key);
            assert_eq!(*forms.entry(key).or_insert_with(|| least_renaming(key.to_join().edges())), form);
        }
    }
}
