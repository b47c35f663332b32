//! Queries that are not empty, made by matching the paper's templates at random.

use std::time::{Duration, Instant};

use cegstat_stats::internal::ports::Port;
use cegstat_stats::{Join, JoinEdge, LabelName, Var};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::budget::Budget;
use crate::index::Index;
use crate::trees::Counting;
use cegstat_base::Result;
use cegstat_store::{Store, VertexId};

/// How many matches are tried for one query.
const ATTEMPTS: usize = 20_000;
/// How many matched queries may be too dear to count, or repeat earlier ones, for one query.
const REJECTIONS: usize = 20;
/// The most steps that counting one query may take.
const COUNTING_STEPS: u64 = 1_000_000_000;

/// A query without labels or directions. Each variable after 0 has an edge to an earlier one.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Template(pub Vec<(Var, Var)>);

impl Template {
    /// Trees of 6, 7 and 8 edges of every depth: a path, with the other edges on its inner variables.
    pub fn acyclic() -> Vec<Self> {
        let tree = |edges: Var, depth: Var| {
            Self(
                (0..edges)
                    .map(|i| if i < depth { (i, i + 1) } else { (1 + (i - depth) % (depth - 1), i + 1) })
                    .collect(),
            )
        };
        (6..=8).flat_map(|edges| (2..=edges).map(move |depth| tree(edges, depth))).collect()
    }

    /// Cycles of 4 to 6 edges, a diamond, a 4-clique, a bow tie, a lollipop, and two with two cycles.
    pub fn cyclic() -> Vec<Self> {
        let cycle = |edges: Var| Self((0..edges).map(|i| (i, (i + 1) % edges)).collect());
        let others: [&[(Var, Var)]; 6] = [
            &[(0, 1), (1, 2), (2, 0), (1, 3), (2, 3)],
            &[(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)],
            &[(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 2)],
            &[(0, 1), (1, 2), (2, 0), (2, 3), (3, 4)],
            &[(0, 1), (0, 2), (1, 3), (2, 3), (3, 4), (3, 5), (4, 5)],
            &[(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 2), (5, 1), (5, 4)],
        ];
        (4..=6).map(cycle).chain(others.map(|edges| Self(edges.to_vec()))).collect()
    }
}

/// Why no query was drawn.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NoQuery {
    InGraph,
    InTime,
}

/// Draws queries for one graph.
pub struct WorkloadSampler<'a> {
    store: &'a Store,
    index: Index<'a>,
    /// For each id, the number of edge ends at it and all before it.
    ends: Vec<u64>,
    random: Pcg64Mcg,
    drawn: Vec<Join>,
    /// The longest that finding and counting one query may take.
    pub time_limit: Option<Duration>,
}

impl<'a> WorkloadSampler<'a> {
    /// The same seed gives the same queries.
    pub fn new(store: &'a Store, seed: u64) -> Result<Self> {
        let (mut index, mut total) = (Index::new(store)?, 0);
        index.load(store.labels().iter().map(|(label, _)| label));
        let ends = (0..index.share.ids).map(|id| {
            total += index.share.vertex(id).links().map(|(_, list)| list.len() as u64).sum::<u64>();
            total
        });
        Ok(Self {
            store,
            ends: ends.collect(),
            index,
            random: Pcg64Mcg::seed_from_u64(seed),
            drawn: Vec::new(),
            time_limit: None,
        })
    }

    /// A new query of this shape with its exact count.
    pub fn draw(&mut self, template: &Template) -> Result<(Join<LabelName>, u128), NoQuery> {
        let deadline = self.time_limit.map(|limit| Instant::now() + limit);
        let is_late = || deadline.is_some_and(|deadline| Instant::now() > deadline);
        for _ in 0..REJECTIONS {
            let Some(join) = (0..ATTEMPTS).take_while(|_| !is_late()).find_map(|_| self.embed(template)) else { break };
            if !self.drawn.contains(&join) {
                self.drawn.push(join.clone());
                let count =
                    Counting::new(&self.index, &self.index.motif_of(&join), &Budget::new(COUNTING_STEPS, deadline))
                        .total()
                        .ok();
                if let Some(count) = count.filter(|&count| count != u128::MAX) {
                    return Ok((join.named(self.store.labels()), count));
                }
            }
        }
        Err(if is_late() { NoQuery::InTime } else { NoQuery::InGraph })
    }

    fn ports(&self, from: VertexId, to: VertexId) -> Vec<Port> {
        let lists = self.index.share.vertex(from).links();
        lists.filter(|(_, list)| list.binary_search(&to).is_ok()).map(|(port, _)| port).collect()
    }

    /// Puts the variables on distinct vertices, and takes the labels and directions that it finds.
    fn embed(&mut self, Template(edges): &Template) -> Option<Join> {
        let end = self.random.random_range(0..*self.ends.last().filter(|&&ends| ends > 0).unwrap_or(&1));
        let mut values =
            vec![Some(self.ends.partition_point(|&ends| ends <= end)).filter(|&id| id < self.ends.len())? as VertexId];
        for var in 1..=edges.iter().map(|edge| edge.0.max(edge.1)).max()? {
            let earlier = edges
                .iter()
                .filter(|edge| edge.0.max(edge.1) == var)
                .map(|edge| values[usize::from(edge.0.min(edge.1))]);
            let mut earlier: Vec<VertexId> = earlier.collect();
            earlier.sort_by_key(|&id| self.index.share.vertex(id).all_neighbours().len());
            let candidates = self.index.share.vertex(*earlier.first()?).all_neighbours();
            let tries: Vec<VertexId> = candidates.choose_multiple(&mut self.random, 64).copied().collect();
            let fits = |id: &VertexId| {
                !values.contains(id) && earlier[1..].iter().all(|&other| !self.ports(*id, other).is_empty())
            };
            let value = tries.into_iter().find(fits)?;
            values.push(value);
        }
        let edges = edges.iter().map(|&(from, to)| {
            let ports = self.ports(values[usize::from(from)], values[usize::from(to)]);
            Some(JoinEdge::through(from, *ports.choose(&mut self.random)?, to))
        });
        edges.collect::<Option<_>>().map(Join::new)
    }
}
