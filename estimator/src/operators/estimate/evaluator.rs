//! What a fold asks of an estimate.

use cegstat_query::{Comparison, Search, Variable};
use cegstat_stats::internal::motif::Test;
use cegstat_stats::internal::ports::Port;

use super::flat::{Estimating, draw};
use crate::base::error::Result;
use crate::methods::auto::Closure;
use crate::operators::conditions::{Context, DEFAULT_SHARE, Fields};
use crate::operators::evaluator::{Evaluator, FEW, Fallback, LongPath, Purpose};
use crate::operators::rows::{Rows, Summand, Target};
use crate::statistics::hierarchy::Hierarchies;
use crate::statistics::trace::shown;

/// Of more summands than this, half as many are drawn.
const MOST_SUMMANDS: usize = 64;
/// The lines that are drawn of a table that cannot stay a sum.
const DRAWN_LINES: usize = 24;
/// Up to this length, paths between different pairs are taken to be the walks.
const LISTED_LENGTH: usize = 8;

impl Estimating<'_, '_, '_> {
    /// A table whose lines tie parts of the pattern together that are linked already, or which cannot be weighed.
    fn knotted_table(&self, summand: &Summand) -> Option<usize> {
        let merged = summand.merged().filter(|merged| !merged.tables.is_empty())?;
        let parts = merged.motif.components();
        let part = |target: &Target| {
            let node = match *target {
                Target::Node(node) => merged.numbers[node],
                Target::Link(link) => merged.motif.links[link].ends[0],
            };
            parts.iter().position(|part| part.contains(&node))
        };
        summand.tables.iter().position(|table| {
            let targets = table.targets();
            let mut own: Vec<_> = targets.iter().map(part).collect();
            own.sort_unstable();
            let tests_edges =
                targets.iter().filter_map(|target| target.link()).any(|link| table.lines[0].label_of(link).is_none());
            own.windows(2).any(|pair| pair[0] == pair[1])
                || tests_edges
                || (!targets.is_empty() && self.view.classes().is_none())
        })
    }
}

impl<'a> Evaluator<'a> for Estimating<'a, '_, '_> {
    const PURPOSE: Purpose = Purpose::Estimate;

    /// One that updates have passed by is still the best guess.
    fn hierarchies(&self, port: Port) -> Option<&'a Hierarchies> {
        self.view.hierarchies().filter(|stored| stored.has(port))
    }

    fn fallback(&mut self, what: &str, fallback: Fallback) -> Result<f64> {
        let (factor, taken) = match fallback {
            Fallback::Share(1.0) => (1.0, "keep all rows".into()),
            Fallback::Share(share) => (share, format!("keep {:.0}% of the rows", 100.0 * share)),
            Fallback::Typical => (1.0, "be a typical value".into()),
            Fallback::Elements(count) => (count, format!("give {} rows for each", shown(count))),
        };
        self.trace.note(&format!("cannot judge {what}: by default it is taken to {taken}"));
        Ok(factor)
    }

    fn size(&mut self, summand: &Summand) -> Result<f64> {
        let summands = if let Some(summands) = summand.few_lines(self.budget.allows(FEW, 1)) {
            summands
        } else if let Some(table) = self.knotted_table(summand) {
            self.spread(summand.clone(), table)?
        } else {
            let Some(flat) = self.flat(summand, &[])? else { return Ok(0.0) };
            let rows = self.rows(&flat.motif)?;
            return Ok(if rows == 0.0 || flat.factor == 0.0 { 0.0 } else { flat.factor * rows });
        };
        summands.iter().map(|summand| self.size(summand)).sum()
    }

    /// Summands are drawn in proportion to their rows, and those that are drawn stand for all.
    fn thinned(&mut self, summands: Vec<Summand>) -> Result<Vec<Summand>> {
        let most = self.budget.allows(MOST_SUMMANDS, 2);
        if summands.len() <= most {
            return Ok(summands);
        }
        let sizes = summands.iter().map(|summand| self.size(summand)).collect::<Result<Vec<f64>>>()?;
        let (net, added): (f64, f64) = (sizes.iter().sum(), sizes.iter().map(|size| size.max(0.0)).sum());
        let kept = |(at, factor): (usize, f64)| summands[at].clone().times(factor * (net / added).clamp(0.0, 1.0));
        Ok(draw(&sizes, most / 2).into_iter().map(kept).collect())
    }

    fn spread(&mut self, summand: Summand, table: usize) -> Result<Vec<Summand>> {
        let lines = &summand.tables[table].lines;
        let most = self.budget.allows(DRAWN_LINES, 1);
        let drawn = match lines.len() <= most {
            true => (0..lines.len()).map(|line| (line, 1.0)).collect(),
            false => draw(&self.line_weights(&summand, table)?, most),
        };
        Ok(drawn.into_iter().map(|(line, factor)| summand.with_line(table, &lines[line]).times(factor)).collect())
    }

    fn weights(&mut self, branches: &[(Summand, usize)]) -> Result<Option<(Test, f64)>> {
        let Some(model) = self.view.classes() else { return Ok(None) };
        let mut sum = vec![0.0; model.sizes.len()];
        for (branch, node) in branches {
            let Some(flat) = self.flat(branch, &[*node])? else { continue };
            let rows = self.shares(&flat.motif)?.marginal(&flat.motif, flat.kept[0])?;
            sum.iter_mut().zip(rows).for_each(|(sum, rows)| *sum += flat.factor * rows);
        }
        Ok(Some((Test::weighted(sum.into_iter().map(|rows| rows.max(0.0)).collect()), 1.0)))
    }

    fn compare(&mut self, mut summand: Summand, fields: &Fields, _: Context) -> Result<Vec<Summand>> {
        let (target, key) = &fields.sides[0];
        let fallback = match if fields.holds { fields.comparison } else { fields.comparison.negated() } {
            Comparison::Equal if self.view.has_property(key) => {
                summand.add_test(*target, Test::Typical(key.clone()));
                Fallback::Typical
            }
            Comparison::Equal => Fallback::Share(DEFAULT_SHARE),
            Comparison::Unequal => Fallback::Share(1.0),
            _ => Fallback::Share(0.5),
        };
        Ok(vec![summand.times(self.fallback("a comparison of two properties", fallback)?)])
    }

    fn exists(&mut self, summand: Summand, matched: &[Summand], holds: bool) -> Result<Vec<Summand>> {
        self.semijoin(summand, matched, holds)
    }

    fn path(&mut self, summand: Summand, path: &LongPath) -> Result<Vec<Summand>> {
        let mut closed = summand.clone();
        let ends = path.nodes(&mut closed);
        closed.closures.push(Closure { ends, ports: path.ports.clone() });
        if let Some(most) = path.most.filter(|&most| most <= LISTED_LENGTH) {
            let listed = path.listed(&summand, most);
            if most == 1
                || listed.iter().map(|summand| self.size(summand)).sum::<Result<f64>>()?.abs()
                    < self.size(&closed)?.abs()
            {
                return Ok(listed);
            }
        } else if path.search != Search::Shortest || path.most.is_some() || path.least > 1 {
            self.trace.note(
                "cannot judge how many long paths link two vertices: by default it is taken to be one, of any length",
            );
        }
        Ok(vec![closed])
    }

    fn group(&mut self, rows: Rows, keys: &[Variable]) -> Result<Rows> {
        self.grouped(rows, keys)
    }

    fn slice(&mut self, rows: Rows, skip: f64, limit: f64) -> Result<Rows> {
        let total = self.total(&rows.summands)?;
        let share = if total > 0.0 { (total.min(rows.ceiling) - skip).clamp(0.0, limit) / total } else { 0.0 };
        let kept =
            rows.summands.into_iter().map(|summand| summand.times(share)).filter(|summand| summand.factor != 0.0);
        Ok(Rows { summands: kept.collect(), ceiling: limit })
    }
}
