//! Plans of whole queries. Edges are reordered between the steps that keep their place, such as `OPTIONAL` and `LIMIT`.

use cegstat_stats::EdgeSet;

use super::prepared::Prepared;
use super::tree::{Combination, Plan};
use crate::error::{Error, Result};
use crate::query::Query;
use crate::query::algebra::{Algebra, Kind, Step};

impl Query {
    pub(crate) fn check_plannable(&self) -> Result<()> {
        self.check_size("a plan")?;
        if self.edges() == 0 || (!self.has_operators && self.vars_outside_edges()) {
            return Err(Error::Unsupported("a plan for a query with a node that has no edge".into()));
        }
        Ok(())
    }
}

impl Prepared {
    /// The join order with the least sum of intermediate sizes, or nearly the least and a lower bound.
    pub fn plan(&mut self) -> Result<Plan> {
        self.query.check_plannable()?;
        let whole = match self.query.algebra.clone().filter(|_| self.query.has_operators) {
            Some(algebra) => self.of_steps(&algebra, &algebra.steps)?,
            None => None,
        };
        whole.map_or_else(|| self.join(self.shape.all()), Ok)
    }

    fn rows_after(&mut self, algebra: &Algebra, steps: &[Step]) -> Result<f64> {
        let steps = steps.iter().filter(|step| step.kind != Kind::Answer).cloned().collect();
        self.answer(&Query::of_algebra(algebra.with_steps(steps))?, self.options.method)
    }

    /// Joins `edges`, which are the last of `steps`, to the plan of the steps before them.
    fn extended(
        &mut self,
        algebra: &Algebra,
        steps: &[Step],
        before: Option<Plan>,
        edges: EdgeSet,
    ) -> Result<Option<Plan>> {
        let mut plan = match before {
            _ if edges.is_empty() => return Ok(before),
            Some(plan) => plan,
            None => return self.join(edges).map(Some),
        };
        let mut parts = match self.options.left_deep {
            true => edges.iter().map(EdgeSet::single).collect(),
            false => self.shape.components(edges),
        };
        while !parts.is_empty() {
            let sizes = parts.iter().map(|&part| self.rows(plan.edges | part)).collect::<Result<Vec<f64>>>()?;
            let next = (0..parts.len()).min_by(|&a, &b| sizes[a].total_cmp(&sizes[b])).unwrap_or(0);
            let part = self.join(parts.remove(next))?;
            let rows = if parts.is_empty() { self.rows_after(algebra, steps)? } else { sizes[next] };
            plan = plan.combined(Combination::Join, part, rows);
        }
        Ok(Some(plan))
    }

    /// There is no plan of steps that have no edge.
    fn of_steps(&mut self, algebra: &Algebra, steps: &[Step]) -> Result<Option<Plan>> {
        let mut plan = None;
        let mut waiting = EdgeSet(0);
        for (at, step) in steps.iter().enumerate() {
            let combination = match &step.kind {
                Kind::Match(pattern) => {
                    waiting = waiting | pattern.edge_set();
                    continue;
                }
                Kind::Path(_) => {
                    self.note("paths of variable length are not in the plan".into());
                    continue;
                }
                Kind::Optional(_) => Combination::Optional,
                Kind::Filter(_) => Combination::Exists,
                _ => Combination::Join,
            };
            let branches = step.kind.inner();
            if branches.is_empty() && !step.kind.is_barrier() {
                continue;
            }
            plan = self.extended(algebra, &steps[..at], plan, std::mem::replace(&mut waiting, EdgeSet(0)))?;
            let mut parts = Vec::new();
            for branch in branches {
                parts.extend(self.of_steps(algebra, branch)?);
            }
            if matches!(step.kind, Kind::Union(_)) {
                let both = |a: Plan, b: Plan| {
                    let rows = a.rows + b.rows;
                    a.combined(Combination::Union, b, rows)
                };
                parts = Vec::from_iter(parts.into_iter().reduce(both));
            }
            for part in parts {
                plan = Some(match plan {
                    Some(plan) => plan.combined(combination, part, self.rows_after(algebra, &steps[..=at])?),
                    None => part,
                });
            }
        }
        self.extended(algebra, steps, plan, waiting)
    }
}
