//! Typed, undirected patterns under each semantics, matched edge by edge. It shares no algorithm with the product.

use cegstat_stats::LabelName;
use rand::Rng;

use super::oracle::{Graph, Random};

/// An edge of a pattern.
struct Link {
    ends: [usize; 2],
    /// With none, any label will do.
    labels: Vec<String>,
    is_directed: bool,
    /// The `MATCH` that it is in.
    clause: usize,
}

/// A connected pattern over the labels of [`Graph::random`].
pub struct Shape {
    /// For each node, choices of vertex labels that must all be met.
    kinds: Vec<Vec<Vec<&'static str>>>,
    links: Vec<Link>,
}

type Edge<'a> = &'a (LabelName, u32, u32);

impl Shape {
    /// A tree of `nodes` nodes, and `extra` more edges or loops.
    pub fn random(random: &mut Random, nodes: usize, extra: usize) -> Self {
        let mut ends: Vec<[usize; 2]> = (1..nodes).map(|node| [node, random.random_range(0..node)]).collect();
        ends.extend((0..extra).map(|_| [(); 2].map(|()| random.random_range(0..nodes))));
        let second_clause = if random.random_bool(0.3) { ends.len() / 2 } else { 0 };
        let link = |(at, [a, b]): (usize, [usize; 2])| {
            let labels: &[&str] = [&[][..], &["l0"], &["l0"], &["l1"], &["l0", "l1"]][random.random_range(0..5)];
            Link {
                ends: if random.random_bool(0.5) { [a, b] } else { [b, a] },
                labels: labels.iter().map(ToString::to_string).collect(),
                is_directed: random.random_bool(0.5),
                clause: usize::from(at >= second_clause),
            }
        };
        let links = ends.into_iter().enumerate().map(link).collect();
        let kind = |_| match random.random_range(0..8) {
            0 => vec![vec!["T0"]],
            1 => vec![vec!["T0", "T1"]],
            2 if random.random_bool(0.5) => vec![vec!["T0"], vec!["T1"]],
            _ => Vec::new(),
        };
        Self { kinds: (0..nodes).map(kind).collect(), links }
    }

    /// The pattern in Cypher.
    pub fn text(&self) -> String {
        let node = |at: usize| {
            let kinds: String = self.kinds[at].iter().map(|choice| format!(":{}", choice.join("|"))).collect();
            format!("(n{at}{kinds})")
        };
        let link = |link: &Link| {
            let labels = if link.labels.is_empty() { String::new() } else { format!(":{}", link.labels.join("|")) };
            format!(
                "{}-[{labels}]-{}{}",
                node(link.ends[0]),
                if link.is_directed { ">" } else { "" },
                node(link.ends[1])
            )
        };
        let clauses = self.links.chunk_by(|a, b| a.clause == b.clause);
        let clauses = clauses.map(|links| format!("MATCH {} ", links.iter().map(link).collect::<Vec<_>>().join(", ")));
        clauses.collect::<String>() + "RETURN count(*)"
    }

    /// Its rows in `graph` under `join`, `cypher` or `isomorphism`.
    pub fn count(&self, graph: &Graph, semantics: &str) -> u64 {
        self.extend(graph, semantics, &vec![None; self.kinds.len()], &mut Vec::new())
    }

    fn extend<'a>(&self, graph: &'a Graph, semantics: &str, row: &[Option<u32>], used: &mut Vec<Edge<'a>>) -> u64 {
        let Some(link) = self.links.get(used.len()) else { return self.accepts(graph, semantics, row).into() };
        let mut rows = 0;
        for edge @ (label, src, dst) in &graph.0 {
            let LabelName::Edge(label) = label else { continue };
            let is_taken = used.iter().zip(&self.links).any(|(&other, by)| other == edge && by.clause == link.clause);
            if !(link.labels.is_empty() || link.labels.contains(label)) || semantics == "cypher" && is_taken {
                continue;
            }
            // An undirected edge matches a self-loop once if both ends are one node, and in openCypher always.
            let is_one_way = link.is_directed || src == dst && (semantics == "cypher" || link.ends[0] == link.ends[1]);
            for ends in [[*src, *dst], [*dst, *src]].into_iter().take(if is_one_way { 1 } else { 2 }) {
                let mut row = row.to_vec();
                if link.ends.iter().zip(ends).all(|(&node, vertex)| *row[node].get_or_insert(vertex) == vertex) {
                    used.push(edge);
                    rows += self.extend(graph, semantics, &row, used);
                    used.pop();
                }
            }
        }
        rows
    }

    fn accepts(&self, graph: &Graph, semantics: &str, row: &[Option<u32>]) -> bool {
        let has = |vertex: u32, kind: &str| graph.0.contains(&(LabelName::Vertex(kind.into()), vertex, vertex));
        let is_typed = |(vertex, kinds): (&u32, &Vec<Vec<&str>>)| {
            kinds.iter().all(|choice| choice.iter().any(|kind| has(*vertex, kind)))
        };
        let is_distinct = (0..row.len()).all(|at| !row[..at].contains(&row[at]));
        row.iter().flatten().zip(&self.kinds).all(is_typed) && (is_distinct || semantics != "isomorphism")
    }
}
