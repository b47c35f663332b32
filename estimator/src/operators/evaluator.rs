//! What a fold asks of the statistics, which depends on what the fold is for.

use cegstat_query::{Search, Variable};
use cegstat_stats::internal::motif::{Motif, Test};
use cegstat_stats::internal::ports::Port;

use super::conditions::{Context, Fields};
use super::rows::{Rows, Summand};
use crate::base::error::Result;
use crate::statistics::hierarchy::Hierarchies;

/// Alternatives are multiplied out while they are at most this many, and else stay sums where they can.
pub(super) const FEW: usize = 8;

/// The work of estimating or bounding a motif: passes over the cells, of which cycles take many more.
pub(super) fn work_of(motif: &Motif) -> usize {
    let tests: usize = motif.nodes.iter().map(|node| node.tests.len() + node.kinds.len()).sum();
    let has_particles =
        motif.links.len() >= motif.nodes.len().max(2) || motif.semantics != cegstat_stats::Semantics::Join;
    let per_link = if has_particles { 500 } else { 40 };
    let ports: usize = motif.links.iter().map(|link| link.ports.len()).sum();
    20 + per_link * motif.links.len() + 15 * tests + ports + motif.nodes.len().pow(2) / 8
}

/// What the summands of a fold stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// About the query's rows.
    Estimate,
    /// At least its rows. None is then negative.
    Bound,
    /// Just its rows.
    Count,
}

/// What stands in for something that cannot be judged.
#[derive(Clone, Copy)]
pub(super) enum Fallback {
    /// This share of the rows.
    Share(f64),
    /// A typical vertex or value.
    Typical,
    /// This many rows for each.
    Elements(f64),
}

/// A path of one or more hops, whose lengths are too many to list, or which has one row for each pair of ends.
pub(super) struct LongPath {
    /// There is no node for an end that nothing else looks at.
    pub ends: [Option<usize>; 2],
    /// The ascending ports of a hop.
    pub ports: Vec<Port>,
    pub least: usize,
    pub most: Option<usize>,
    pub search: Search,
    pub clause: usize,
}

impl LongPath {
    /// The nodes of its ends, which are added where they are missing.
    pub(super) fn nodes(&self, summand: &mut Summand) -> [usize; 2] {
        self.ends.map(|end| end.unwrap_or_else(|| summand.add_node()))
    }

    /// A summand for each length up to `most`.
    pub(super) fn listed(&self, summand: &Summand, most: usize) -> Vec<Summand> {
        let chain = |length| {
            let mut summand = summand.clone();
            let ends = self.nodes(&mut summand);
            summand.add_chain(ends, &self.ports, length, self.clause);
            summand
        };
        (self.least..=most).map(chain).collect()
    }
}

pub(super) trait Evaluator<'a> {
    const PURPOSE: Purpose;

    /// The stored relations among classes, if they may be used for the edges at `port`.
    fn hierarchies(&self, _port: Port) -> Option<&'a Hierarchies> {
        None
    }

    /// The factor on the rows for what cannot be judged.
    fn fallback(&mut self, what: &str, fallback: Fallback) -> Result<f64>;

    /// Takes note that a part of the query has no row, and why.
    fn dead_end(&mut self, _reason: &dyn Fn() -> String) {}

    fn size(&mut self, summand: &Summand) -> Result<f64>;

    /// The sum of the sizes.
    fn total(&mut self, summands: &[Summand]) -> Result<f64> {
        let mut sizes = summands.iter().map(|summand| self.size(summand)).collect::<Result<Vec<f64>>>()?;
        // In order of size, so that rounding does not depend on how the query is written.
        sizes.sort_by(f64::total_cmp);
        Ok(sizes.iter().fold(0.0, |total, size| total + size).max(0.0))
    }

    /// Fewer summands that stand for many.
    fn thinned(&mut self, summands: Vec<Summand>) -> Result<Vec<Summand>>;

    /// Summands in which no variable is a column of `table`.
    fn spread(&mut self, summand: Summand, table: usize) -> Result<Vec<Summand>>;

    /// The test and the factor by which a node weighs the rows of all `branches`, each at the node beside it.
    fn weights(&mut self, branches: &[(Summand, usize)]) -> Result<Option<(Test, f64)>>;

    /// A comparison of two properties.
    fn compare(&mut self, summand: Summand, fields: &Fields, context: Context) -> Result<Vec<Summand>>;

    /// The rows of `summand` that go on in one of `matched`, or else in none.
    fn exists(&mut self, summand: Summand, matched: &[Summand], holds: bool) -> Result<Vec<Summand>>;

    fn path(&mut self, summand: Summand, path: &LongPath) -> Result<Vec<Summand>>;

    /// One row for each value of `keys`, which are not empty.
    fn group(&mut self, rows: Rows, keys: &[Variable]) -> Result<Rows>;

    fn slice(&mut self, rows: Rows, skip: f64, limit: f64) -> Result<Rows>;

    /// Fails if it does not take the operator of this name.
    fn admit(&self, _operator: &str) -> Result<()> {
        Ok(())
    }
}
