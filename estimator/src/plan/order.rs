//! The pass that orders a whole query's joins. Its result is the query's tree again, with rows at each step.
//!
//! Edges, paths and unions are reordered between the steps that keep their place, such as `OPTIONAL` and `LIMIT`.

use cegstat_query::{Atom, Edge, Expression, Operator, Step, Tree, Variable, in_scope};
use cegstat_stats::EdgeSet;

use super::prepared::Prepared;
use super::search::check_plannable;
use super::tree::{Combination, Plan};
use crate::base::error::Result;
use crate::operators;
use crate::query::subquery::standing_alone;
use crate::query::{Block, Query, Run, steps_of};

/// The rows after the last of `steps`.
fn rows_after(steps: &[Step]) -> f64 {
    steps.iter().rev().find_map(|step| step.rows).unwrap_or(1.0)
}

fn with_rows(mut steps: Vec<Step>, rows: f64) -> Vec<Step> {
    steps.last_mut().into_iter().for_each(|last| last.rows = Some(rows));
    steps
}

/// The subqueries that a condition is made of.
fn subqueries(condition: &mut Expression) -> Vec<&mut Vec<Step>> {
    match condition {
        Expression::And(parts) | Expression::Or(parts) => parts.iter_mut().flat_map(subqueries).collect(),
        Expression::Not(inner) => subqueries(inner),
        Expression::Subquery(_, steps) => vec![steps],
        _ => Vec::new(),
    }
}

fn condition_of(operator: &mut Operator) -> Option<&mut Expression> {
    match operator {
        Operator::Filter(condition) => Some(condition),
        Operator::Project(projection) => projection.filter.as_mut(),
        _ => None,
    }
}

impl Prepared {
    /// The join order with the least sum of intermediate sizes, or nearly the least and a lower bound.
    pub fn plan(&mut self) -> Result<Plan> {
        if self.query.has_operators() {
            return self.planned().map(|(_, plan)| plan);
        }
        self.begin();
        check_plannable(&self.query, self.query.edges())?;
        self.join(self.edges())
    }

    /// The same, and all its steps with their rows, each before those within it. A plain pattern has none beside its joins.
    #[doc(hidden)]
    pub fn plan_and_operators(&mut self) -> Result<(Plan, Vec<operators::Operator>)> {
        if self.query.has_operators() {
            self.planned().map(|(tree, plan)| (plan, operators::listed(&tree)))
        } else {
            self.plan().map(|plan| (plan, Vec::new()))
        }
    }

    fn planned(&mut self) -> Result<(Tree, Plan)> {
        self.begin();
        check_plannable(&self.query, self.shape.edges().len())?;
        let query = self.query.clone();
        let mut is_heuristic = false;
        let steps = self.ordered(&query.tree.steps, &mut is_heuristic)?;
        let tree = Tree { names: standing_alone(&query.tree, steps.clone()).names, steps, ..(*query.tree).clone() };
        let plan = self.binary(&tree, &tree.steps).map_or_else(|| self.join(self.shape.all()), Ok)?;
        Ok((tree, Plan { is_heuristic, ..plan }))
    }

    /// The rows of some steps on their own. What they read of rows outside them is unknown.
    fn rows_of_steps(&mut self, steps: &[Step]) -> Result<f64> {
        let mut steps = steps.to_vec();
        if let Some(Step { operator: Operator::Project(last), .. }) = steps.last_mut() {
            last.goes_on = true;
        }
        let bound = in_scope(&steps);
        let reads_outside = |step: &Step| {
            matches!(&step.operator, Operator::Filter(condition)
                if !condition.has_subquery() && condition.variables().iter().any(|variable| !bound.contains(variable)))
        };
        if steps.last().is_some_and(reads_outside) {
            steps.pop();
        }
        let tree = Tree { steps, ..(*self.query.tree).clone() };
        self.rows_of_query(&Query::of_tree(tree, self.query.meaning.clone())?)
    }

    fn ordered(&mut self, mut steps: &[Step], is_heuristic: &mut bool) -> Result<Vec<Step>> {
        let mut planned = Vec::new();
        while let Some(first) = steps.first() {
            let run = Run::at_start_of(steps);
            match run.length {
                0 => self.push_in_place(&mut planned, first.clone(), is_heuristic)?,
                _ => self.push_run(&mut planned, &run, is_heuristic)?,
            }
            steps = &steps[run.length.max(1)..];
        }
        Ok(planned)
    }

    /// Adds a step that keeps its place, with the joins within it ordered.
    fn push_in_place(&mut self, planned: &mut Vec<Step>, mut step: Step, is_heuristic: &mut bool) -> Result<()> {
        planned.push(step.clone());
        step.rows = Some(self.rows_of_steps(planned)?);
        for branch in step.operator.branches_mut() {
            *branch = self.ordered(branch, is_heuristic)?;
        }
        for subquery in condition_of(&mut step.operator).into_iter().flat_map(subqueries) {
            *subquery = self.ordered(subquery, is_heuristic)?;
        }
        planned.pop();
        planned.push(step);
        Ok(())
    }

    fn edges_in(&self, block: &Block, edges: EdgeSet) -> Vec<Edge> {
        let is_in =
            |edge: &&Edge| self.query.index.number(edge.origin.position).is_some_and(|number| edges.contains(number));
        block.edges.iter().filter(is_in).cloned().collect()
    }

    /// The steps of a tree of joins. Each condition goes to the first rows that decide it.
    fn steps_of_plan(&self, block: &mut Block, plan: &Plan) -> Vec<Step> {
        let edges = self.edges_in(block, plan.edges);
        let Some([left, right]) = plan.inputs.as_deref() else { return with_rows(block.take_steps(edges), plan.rows) };
        let mut steps = self.steps_of_plan(block, left);
        steps.push(Operator::Join(self.steps_of_plan(block, right)).into());
        steps.extend(steps_of(Vec::new(), block.take_decided(&edges)));
        with_rows(steps, plan.rows)
    }

    /// The inputs of a run that are joined one by one: its connected sets of edges, its unions, and what is on no edge.
    fn inputs(
        &mut self,
        block: &mut Block,
        run: &Run,
        is_first: bool,
        is_heuristic: &mut bool,
    ) -> Result<Vec<Vec<Step>>> {
        let edges: EdgeSet =
            block.edges.iter().filter_map(|edge| self.query.index.number(edge.origin.position)).collect();
        let parts = match self.options.left_deep && !is_first {
            true => edges.iter().map(EdgeSet::single).collect(),
            false => self.shape.components(edges),
        };
        let mut inputs = Vec::new();
        for part in parts {
            let plan = self.join(part)?;
            *is_heuristic |= plan.is_heuristic;
            inputs.push(self.steps_of_plan(block, &plan));
        }
        for &union in &run.unions {
            let mut steps = Vec::new();
            self.push_in_place(&mut steps, union.clone(), is_heuristic)?;
            inputs.push(steps);
        }
        let is_table = |operator: &Operator| !matches!(operator, Operator::Filter(_));
        for condition in block.conditions.extract_if(.., |condition| is_table(&condition.operator)).collect::<Vec<_>>()
        {
            let steps = vec![condition.operator.into()];
            let rows = self.rows_of_steps(&steps)?;
            inputs.push(with_rows(steps, rows));
        }
        Ok(inputs)
    }

    fn push_run(&mut self, planned: &mut Vec<Step>, run: &Run, is_heuristic: &mut bool) -> Result<()> {
        let values = run.values.iter().copied().cloned().collect();
        let conditions: Vec<Expression> = run.conditions.iter().copied().cloned().collect();
        let mut block = Block::new(self.query.tree.language, run.atoms.clone(), values, &conditions);
        let mut inputs = self.inputs(&mut block, run, planned.is_empty(), is_heuristic)?;
        while !inputs.is_empty() {
            // The next is the one that gives the fewest rows, and no cross product if there is another.
            let bound = in_scope(planned);
            let is_linked = |input: &[Step]| in_scope(input).iter().any(|variable: &Variable| bound.contains(variable));
            let has_linked = inputs.iter().any(|input| is_linked(input));
            let mut best = (f64::INFINITY, 0);
            for (at, input) in inputs.iter().enumerate().filter(|(_, input)| !has_linked || is_linked(input)) {
                let rows = match planned.is_empty() {
                    true => rows_after(input),
                    false => self.rows_of_steps(&[planned, &[Operator::Join(input.clone()).into()][..]].concat())?,
                };
                best = if rows < best.0 { (rows, at) } else { best };
            }
            let (rows, input) = (best.0, inputs.remove(best.1));
            planned.extend(if planned.is_empty() {
                input
            } else {
                with_rows(vec![Operator::Join(input).into()], rows)
            });
        }
        let last = block.conditions.into_iter().map(|condition| condition.operator).chain(block.rest).collect();
        steps_of(Vec::new(), last).into_iter().try_for_each(|step| self.push_in_place(planned, step, is_heuristic))
    }

    /// The scan of one pattern or table, with the conditions that follow it.
    fn scan(&self, tree: &Tree, steps: &[Step]) -> Plan {
        let number = |atom: &Atom| {
            if let Atom::Edge(edge) = atom { self.query.index.number(edge.origin.position) } else { None }
        };
        let edges: EdgeSet = match &steps[0].operator {
            Operator::Match(atoms) => atoms.iter().filter_map(number).collect(),
            _ => EdgeSet(0),
        };
        let text = || {
            steps
                .iter()
                .map(|step| tree.heading(step))
                .collect::<Vec<_>>()
                .join(" ")
                .trim_start_matches("MATCH ")
                .into()
        };
        let edges = edges & self.edges();
        Plan { other_scan: edges.is_empty().then(text), ..Plan::scan(edges, rows_after(steps)) }
    }

    /// The joins among planned steps. There are none if they read nothing.
    fn binary(&self, tree: &Tree, steps: &[Step]) -> Option<Plan> {
        let mut plan: Option<Plan> = None;
        // The steps up to the next one that has rows make one operator.
        for steps in steps.split_inclusive(|step| step.rows.is_some()) {
            let mut step = steps[0].clone();
            let rows = rows_after(steps);
            let inner = step.operator.branches().iter().filter_map(|branch| self.binary(tree, branch));
            let both = |a: Plan, b: Plan| {
                let rows = a.rows + b.rows;
                a.combined(Combination::Union, b, rows)
            };
            let (combination, inputs): (_, Vec<Plan>) = match &step.operator {
                Operator::Match(_) | Operator::Values(_) if plan.is_none() => {
                    (Combination::Join, vec![self.scan(tree, steps)])
                }
                Operator::Union { .. } => (Combination::Join, inner.reduce(both).into_iter().collect()),
                Operator::Optional(_) => (Combination::Optional, inner.collect()),
                Operator::Minus(_) => (Combination::Exists, inner.collect()),
                Operator::Join(_) | Operator::Lateral { .. } => (Combination::Join, inner.collect()),
                _ => {
                    let subqueries = condition_of(&mut step.operator).into_iter().flat_map(subqueries);
                    (Combination::Exists, subqueries.filter_map(|steps| self.binary(tree, steps)).collect())
                }
            };
            for input in inputs {
                plan = Some(match plan {
                    Some(plan) => plan.combined(combination, input, rows),
                    None => input,
                });
            }
        }
        plan
    }
}
