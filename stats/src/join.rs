//! Joins: graph patterns of any size, and sets of their edges.

use std::ops::{BitAnd, BitOr, Sub};

use serde::{Deserialize, Serialize};

use crate::label::{Label, LabelName, Labels, Port};

/// The most edges in one join, vertex labels included.
pub const MAX_EDGES: usize = 64;

/// A variable of a join: a number below `2 * MAX_EDGES`.
pub type Var = u8;

/// A set of variables, one bit each.
pub type VarSet = u128;

/// The members of `set` in ascending order.
pub fn vars_in(mut set: VarSet) -> impl Iterator<Item = Var> + Clone {
    std::iter::from_fn(move || {
        let var = (set != 0).then(|| set.trailing_zeros() as Var)?;
        set &= set - 1;
        Some(var)
    })
}

/// One edge of a join. A vertex label is an edge with `src == dst`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct JoinEdge<L = Label> {
    /// The variable that the edge leaves.
    pub src: Var,
    /// The edge's label.
    pub label: L,
    /// The variable that the edge enters.
    pub dst: Var,
}

#[doc(hidden)]
impl<L> JoinEdge<L> {
    #[inline]
    pub fn vars(&self) -> VarSet {
        1 << self.src | 1 << self.dst
    }

    #[inline]
    pub fn is_loop(&self) -> bool {
        self.src == self.dst
    }

    #[inline]
    pub fn touches(&self, var: Var) -> bool {
        self.src == var || self.dst == var
    }

    /// The end that is not `var`.
    #[inline]
    pub fn other(&self, var: Var) -> Var {
        if self.src == var { self.dst } else { self.src }
    }
}

#[doc(hidden)]
impl JoinEdge {
    /// The edge that meets `from` at `port` and leads to `to`.
    pub fn through(from: Var, port: Port, to: Var) -> Self {
        let to = if port.is_loop() { from } else { to };
        let (src, dst) = if port.is_outgoing() { (from, to) } else { (to, from) };
        Self { src, label: port.label(), dst }
    }

    /// How this edge meets `var`, one of its ends.
    #[inline]
    pub fn port_at(&self, var: Var) -> Port {
        match (self.is_loop(), self.src == var) {
            (true, _) => Port::looped(self.label),
            (false, true) => Port::outgoing(self.label),
            (false, false) => Port::incoming(self.label),
        }
    }
}

/// A set of a join's edges: bit `i` stands for edge `i`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EdgeSet(pub u64);

impl EdgeSet {
    /// The set of one edge.
    #[inline]
    pub fn single(edge: usize) -> Self {
        Self(1 << edge)
    }

    /// The number of edges.
    #[inline]
    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    /// Whether there is no edge.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Whether `edge` is a member.
    #[inline]
    pub fn contains(self, edge: usize) -> bool {
        self.0 >> edge & 1 == 1
    }

    /// The members in ascending order.
    #[inline]
    pub fn iter(mut self) -> impl Iterator<Item = usize> + Clone {
        std::iter::from_fn(move || {
            let edge = (self.0 != 0).then(|| self.0.trailing_zeros() as usize)?;
            self.0 &= self.0 - 1;
            Some(edge)
        })
    }
}

impl BitOr for EdgeSet {
    type Output = Self;
    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for EdgeSet {
    type Output = Self;
    #[inline]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Sub for EdgeSet {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

impl FromIterator<usize> for EdgeSet {
    fn from_iter<I: IntoIterator<Item = usize>>(edges: I) -> Self {
        edges.into_iter().fold(Self(0), |set, edge| set | Self::single(edge))
    }
}

/// A conjunction of at most [`MAX_EDGES`] directed, labelled edges between variables.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Join<L = Label> {
    edges: Vec<JoinEdge<L>>,
    constants: Vec<(Var, String)>,
}

impl<L> Join<L> {
    /// The join of `edges`.
    ///
    /// # Panics
    /// If there are more than [`MAX_EDGES`] edges, or a variable is out of range.
    pub fn new(edges: Vec<JoinEdge<L>>) -> Self {
        let join = Self { edges, constants: Vec::new() };
        assert!(join.is_valid(), "a join has at most {MAX_EDGES} edges and twice as many variables");
        join
    }

    /// Fixes variables to the vertices of these names.
    pub fn with_constants(mut self, constants: Vec<(Var, String)>) -> Self {
        let vars = self.vars(self.all());
        self.constants = constants;
        self.constants.retain(|(var, _)| vars.checked_shr(u32::from(*var)).is_some_and(|rest| rest & 1 == 1));
        self
    }

    /// The edges, in the order that [`EdgeSet`]s refer to.
    pub fn edges(&self) -> &[JoinEdge<L>] {
        &self.edges
    }

    /// The variables that are fixed, each with its vertex's name.
    pub fn constants(&self) -> &[(Var, String)] {
        &self.constants
    }

    /// Whether there is a cycle through two or more variables.
    pub fn is_cyclic(&self) -> bool {
        self.cycles(self.all() - self.loops()) > 0
    }

    pub(crate) fn is_valid(&self) -> bool {
        self.edges.len() <= MAX_EDGES && self.edges.iter().all(|e| usize::from(e.src.max(e.dst)) < 2 * MAX_EDGES)
    }
}

#[doc(hidden)]
impl<L> Join<L> {
    /// Every edge.
    pub fn all(&self) -> EdgeSet {
        EdgeSet(u64::MAX.checked_shr((MAX_EDGES - self.edges.len()) as u32).unwrap_or(0))
    }

    /// The edges from a variable to itself.
    pub fn loops(&self) -> EdgeSet {
        self.all().iter().filter(|&i| self.edges[i].is_loop()).collect()
    }

    /// The variables of the edges in `set`.
    #[inline]
    pub fn vars(&self, set: EdgeSet) -> VarSet {
        set.iter().fold(0, |vars, i| vars | self.edges[i].vars())
    }

    /// One more than the largest variable.
    pub fn var_count(&self) -> usize {
        (VarSet::BITS - self.vars(self.all()).leading_zeros()) as usize
    }

    /// The edges with an end in `vars`.
    pub fn touching(&self, vars: VarSet) -> EdgeSet {
        self.all().iter().filter(|&i| self.edges[i].vars() & vars != 0).collect()
    }

    /// The connected parts of `set`.
    pub fn components(&self, mut set: EdgeSet) -> Vec<EdgeSet> {
        let mut parts = Vec::new();
        while let Some(first) = set.iter().next() {
            let (mut part, mut previous) = (EdgeSet::single(first), EdgeSet(0));
            while part != previous {
                (part, previous) = (self.touching(self.vars(part)) & set, part);
            }
            parts.push(part);
            set = set - part;
        }
        parts
    }

    /// The number of independent cycles in `set`, loops included.
    pub fn cycles(&self, set: EdgeSet) -> usize {
        set.len() + self.components(set).len() - self.vars(set).count_ones() as usize
    }

    /// The edges of a shortest path within `set`, in order from `from` to `to`.
    pub fn shortest_path(&self, set: EdgeSet, from: Var, to: Var) -> Option<Vec<usize>> {
        let mut towards_end = [0u8; 2 * MAX_EDGES];
        let (mut seen, mut frontier): (VarSet, VarSet) = (1 << to, 1 << to);
        while seen >> from & 1 == 0 {
            let before = seen;
            for i in set.iter().filter(|&i| self.edges[i].vars() & frontier != 0) {
                for var in vars_in(self.edges[i].vars() & !seen) {
                    towards_end[usize::from(var)] = i as u8;
                    seen |= 1 << var;
                }
            }
            frontier = seen & !before;
            if frontier == 0 {
                return None;
            }
        }
        let (mut at, mut path) = (from, Vec::new());
        while at != to {
            let edge = usize::from(towards_end[usize::from(at)]);
            path.push(edge);
            at = self.edges[edge].other(at);
        }
        Some(path)
    }

    /// The connected sets of 1 to `most` edges by size, or `None` if there are more than `limit`.
    pub fn connected_sets(&self, most: usize, limit: usize) -> Option<Vec<EdgeSet>> {
        let adjacent: Vec<EdgeSet> = self.edges.iter().map(|e| self.touching(e.vars())).collect();
        let mut sets: Vec<EdgeSet> = self.all().iter().map(EdgeSet::single).collect();
        let mut layer = 0..sets.len();
        for _ in 1..most.min(self.edges.len()) {
            let mut grown = Vec::new();
            for &set in &sets[layer] {
                let around = set.iter().fold(EdgeSet(0), |around, i| around | adjacent[i]) - set;
                grown.extend(around.iter().map(|i| set | EdgeSet::single(i)));
            }
            grown.sort_unstable();
            grown.dedup();
            layer = sets.len()..sets.len() + grown.len();
            sets.extend(grown);
            if sets.len() > limit {
                return None;
            }
        }
        Some(sets)
    }

    /// The connected sets of 1 to `most` edges by size, for `most` up to 3.
    pub fn small_sets(&self, most: usize) -> Vec<EdgeSet> {
        self.connected_sets(most, usize::MAX).unwrap_or_default()
    }
}

#[doc(hidden)]
impl<L: Clone + PartialEq> Join<L> {
    /// The join of the edges in `set`, with the same variables. A repeated edge adds no condition
    /// and is dropped.
    pub fn part(&self, set: EdgeSet) -> Self {
        let mut edges = Vec::with_capacity(set.len());
        for i in set.iter() {
            if !edges.contains(&self.edges[i]) {
                edges.push(self.edges[i].clone());
            }
        }
        Self { edges, constants: Vec::new() }.with_constants(self.constants.clone())
    }

    /// The connected parts, whose sizes multiply.
    pub fn parts(&self) -> Vec<Self> {
        self.components(self.all()).into_iter().map(|set| self.part(set)).collect()
    }
}

#[doc(hidden)]
impl Join {
    /// The same join with its labels' names.
    pub fn named(&self, labels: &Labels) -> Join<LabelName> {
        let name = |e: &JoinEdge| JoinEdge { src: e.src, label: labels.name(e.label).clone(), dst: e.dst };
        Join { edges: self.edges.iter().map(name).collect(), constants: self.constants.clone() }
    }
}

#[doc(hidden)]
impl Join<LabelName> {
    /// The same join over `labels`, or `None` if it names a label that they lack.
    pub fn resolve(&self, labels: &Labels) -> Option<Join> {
        let edges = self.edges.iter().map(|e| Some(JoinEdge { src: e.src, label: labels.get(&e.label)?, dst: e.dst }));
        Some(Join { edges: edges.collect::<Option<_>>()?, constants: self.constants.clone() })
    }

    /// The join as a query pattern, with `name` naming its variables.
    pub fn to_pattern(&self, name: impl Fn(Var) -> String) -> String {
        let mut text = String::new();
        let mut last = None;
        for edge in &self.edges {
            let (src, label, dst) = (name(edge.src), &edge.label, name(edge.dst));
            let comma = if text.is_empty() { "" } else { ", " };
            let (piece, end) = match last {
                _ if label.is_vertex() => (format!("{comma}({src}:{label})"), edge.src),
                Some(var) if var == edge.src => (format!("-[:{label}]->({dst})"), edge.dst),
                Some(var) if var == edge.dst => (format!("<-[:{label}]-({src})"), edge.src),
                _ => (format!("{comma}({src})-[:{label}]->({dst})"), edge.dst),
            };
            text += &piece;
            last = Some(end);
        }
        text
    }
}
