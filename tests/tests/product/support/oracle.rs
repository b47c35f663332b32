//! A graph as a plain set, and joins evaluated row by row. It shares no algorithm with the product.

use std::collections::{BTreeMap, BTreeSet};

use cegstat_stats::{Join, JoinEdge, LabelName, Var};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

/// The generator of all property tests.
pub type Random = rand_pcg::Pcg64Mcg;

/// A generator that gives the same numbers in every run.
pub fn seeded(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}

/// A label that starts with `T` is one of vertices.
fn name(label: &str) -> LabelName {
    if label.starts_with('T') { LabelName::Vertex(label.into()) } else { LabelName::Edge(label.into()) }
}

/// The join of `(src, label, dst)` edges.
pub fn join_of(edges: &[(Var, &str, Var)]) -> Join<LabelName> {
    Join::new(edges.iter().map(|&(src, label, dst)| JoinEdge { src, label: name(label), dst }).collect())
}

/// A connected join: a tree of `edges` edges over the labels `l0`, `l1` and so on, and `extra` more
/// edges, loops and vertex labels.
pub fn random_join(random: &mut Random, edges: Var, extra: usize, labels: usize) -> Join<LabelName> {
    let mut ends: Vec<[Var; 2]> = (1..=edges).map(|var| [var, random.random_range(0..var)]).collect();
    ends.extend((0..extra).map(|_| [(); 2].map(|()| random.random_range(0..=edges))));
    let edges = ends.into_iter().map(|mut ends| {
        ends.shuffle(random);
        let is_kind = ends[0] == ends[1] && random.random_bool(0.7);
        let label = if is_kind { "T0".into() } else { format!("l{}", random.random_range(0..labels)) };
        JoinEdge { src: ends[0], label: name(&label), dst: ends[1] }
    });
    Join::new(edges.collect())
}

/// A set of `(label, src, dst)`. A vertex label has `src == dst`.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Graph(pub BTreeSet<(LabelName, u32, u32)>);

impl Graph {
    /// An edge, a loop or a vertex label. Low vertices are hubs.
    pub fn random_edge(random: &mut Random, vertices: u32, labels: usize) -> (LabelName, u32, u32) {
        let [src, dst] = [(); 2].map(|()| (random.random::<f64>().powi(2) * f64::from(vertices)) as u32);
        match random.random_bool(0.1) {
            true => (name(&format!("T{}", random.random_range(0..2))), src, src),
            false => (name(&format!("l{}", random.random_range(0..labels))), src, dst),
        }
    }

    /// At most `edges` edges, with loops, parallel edges and vertex labels.
    pub fn random(random: &mut Random, vertices: u32, labels: usize, edges: usize) -> Self {
        Self((0..edges).map(|_| Self::random_edge(random, vertices, labels)).collect())
    }

    /// A vertex's name. Every third is text, and the others are numbers.
    pub fn vertex_name(vertex: u32) -> String {
        if vertex % 3 == 1 { format!("v{vertex}") } else { vertex.to_string() }
    }

    /// An edge's source, label and target as files have them.
    pub fn fields((label, src, dst): &(LabelName, u32, u32)) -> [String; 3] {
        match label {
            LabelName::Vertex(kind) => [Self::vertex_name(*src), "rdf:type".into(), kind.clone()],
            LabelName::Edge(label) => [Self::vertex_name(*src), label.clone(), Self::vertex_name(*dst)],
        }
    }

    /// A header and a line for each edge.
    pub fn csv(&self) -> String {
        self.0.iter().fold("src,label,dst\n".into(), |text, edge| text + &Self::fields(edge).join(",") + "\n")
    }

    fn extend(
        &self,
        edges: &[JoinEdge<LabelName>],
        row: &mut BTreeMap<Var, u32>,
        visit: &mut impl FnMut(&BTreeMap<Var, u32>),
    ) {
        let Some((edge, rest)) = edges.split_first() else { return visit(row) };
        for &(_, src, dst) in self.0.range((edge.label.clone(), 0, 0)..=(edge.label.clone(), u32::MAX, u32::MAX)) {
            let had = [edge.src, edge.dst].map(|var| (var, row.contains_key(&var)));
            if *row.entry(edge.src).or_insert(src) == src && *row.entry(edge.dst).or_insert(dst) == dst {
                self.extend(rest, row, visit);
            }
            had.iter().filter(|(_, had)| !had).for_each(|(var, _)| _ = row.remove(var));
        }
    }

    /// For each value of the variables `given`, the number of rows of `join` that have it.
    pub fn groups(&self, join: &Join<LabelName>, given: &[Var]) -> BTreeMap<Vec<u32>, u128> {
        let mut groups = BTreeMap::new();
        self.extend(join.edges(), &mut BTreeMap::new(), &mut |row| {
            if join.constants().iter().all(|(var, name)| Self::vertex_name(row[var]) == *name) {
                *groups.entry(given.iter().map(|var| row[var]).collect()).or_default() += 1;
            }
        });
        groups
    }

    /// The most rows of `join` with one value of the variables `given`.
    pub fn most(&self, join: &Join<LabelName>, given: &[Var]) -> u128 {
        self.groups(join, given).into_values().max().unwrap_or(0)
    }

    /// The number of rows of `join`.
    pub fn count(&self, join: &Join<LabelName>) -> u128 {
        self.most(join, &[])
    }
}
