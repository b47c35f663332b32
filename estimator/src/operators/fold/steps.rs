//! From step to step.

use cegstat_query::{Expression, Operator, Step, Tree, Values, Variable};
use cegstat_stats::Value;

use super::state::Fold;
use crate::base::error::{Error, Result};
use crate::operators::conditions::Scope;
use crate::operators::evaluator::{Evaluator, Fallback};
use crate::operators::rows::{Binding, Column, Line, Rows, Summand};
use crate::query::{Run, counted};

/// The most elements of a list with those of the lists in it, and the deepest that they nest.
const LONGEST_LIST: usize = 1 << 15;
const DEEPEST_LIST: usize = 40;
/// The elements of a list that is not known.
const ELEMENTS: f64 = 10.0;

impl<'v, E: Evaluator<'v>> Fold<'_, E> {
    /// The rows that are the query's answer.
    fn answer(&mut self) -> Result<Rows> {
        let steps = counted(self.context.tree);
        self.count_mentions(steps);
        self.steps(self.unit(), steps)
    }

    /// The same in summands that have no tables.
    pub(crate) fn written_out(mut self) -> Result<Vec<Summand>> {
        let mut summands = self.answer()?.summands;
        let first_table = |summand: &Summand| summand.tables.iter().position(|table| table.lines.len() > 1);
        while summands.iter().any(|summand| first_table(summand).is_some()) {
            summands = self.each(summands, |fold, summand| match first_table(&summand) {
                Some(table) => fold.evaluator.spread(summand, table),
                None => Ok(vec![summand]),
            })?;
        }
        Ok(summands)
    }

    /// Their number.
    pub(crate) fn total(mut self) -> Result<f64> {
        let rows = self.answer()?;
        self.size(&rows)
    }

    /// The tree with the rows after each step.
    pub(crate) fn annotated(mut self) -> Result<Tree> {
        let mut tree = self.context.tree.clone();
        self.count_mentions(&tree.steps);
        self.annotate(self.unit(), &mut tree.steps).map(|()| tree)
    }

    fn annotate(&mut self, mut rows: Rows, steps: &mut [Step]) -> Result<()> {
        for step in steps {
            let after = self.steps(rows.clone(), std::slice::from_ref(step))?;
            step.rows = Some(self.size(&after)?);
            let is_lateral = matches!(step.operator, Operator::Lateral { .. });
            for branch in step.operator.branches_mut() {
                let sees_rows = is_lateral || self.may_see(&rows.summands, branch);
                let was_for_each_row = self.is_for_each_row;
                self.is_for_each_row = sees_rows && (was_for_each_row || is_lateral);
                self.annotate(if sees_rows { rows.clone() } else { self.unit() }, branch)?;
                self.is_for_each_row = was_for_each_row;
            }
            rows = after;
        }
        Ok(())
    }

    pub(super) fn steps(&mut self, mut rows: Rows, mut steps: &[Step]) -> Result<Rows> {
        // Steps that run for each row have one row for each at a group without keys, whatever comes before it.
        let one_group = |(at, step): (usize, &Step)| match &step.operator {
            Operator::Project(projection) if self.is_for_each_row && self.is_one_group(projection) => {
                Some((at, projection.columns().collect::<Vec<_>>()))
            }
            _ => None,
        };
        if let Some((at, columns)) = steps.iter().enumerate().rev().find_map(one_group) {
            self.evaluator.admit("DISTINCT or grouping")?;
            for summand in &mut rows.summands {
                summand.bindings.extend(columns.iter().map(|&column| (column, Binding::unknown("an aggregate"))));
            }
            steps = &steps[at + 1..];
        }
        while let Some(first) = steps.first() {
            let run = Run::at_start_of(steps);
            rows = if run.length > 0 { self.run(rows, &run)? } else { self.step(rows, first)? };
            rows.summands = self.evaluator.thinned(rows.summands)?;
            steps = &steps[run.length.max(1)..];
        }
        Ok(rows)
    }

    /// Joins and filters are taken in one order however they are written, so that the answer does not depend on that.
    fn run(&mut self, rows: Rows, run: &Run) -> Result<Rows> {
        let only_filters = run.values.is_empty() && run.atoms.is_empty() && run.unions.is_empty();
        let ceiling = if only_filters { rows.ceiling } else { f64::INFINITY };
        let mut summands = rows.summands;
        for values in &run.values {
            summands = self.values(summands, values)?;
        }
        let (mut summands, mut conditions) = self.pattern(summands, &run.atoms)?;
        for union in &run.unions {
            summands = self.step(summands.into(), union)?.summands;
            summands = self.evaluator.thinned(summands)?;
        }
        conditions.extend(run.conditions.iter().map(|&condition| condition.clone()));
        Ok(Rows { summands: self.filter(summands, &conditions)?, ceiling })
    }

    fn step(&mut self, rows: Rows, step: &Step) -> Result<Rows> {
        let ceiling = rows.ceiling;
        Ok(match &step.operator {
            Operator::Optional(steps) => self.optional(rows, steps)?,
            Operator::Minus(steps) => Rows { summands: self.minus(rows.summands, steps)?, ceiling },
            Operator::Union { branches, columns, is_distinct } => {
                let rows = self.union(rows, step, branches, columns)?;
                if *is_distinct { self.group(rows, columns, &[])? } else { rows }
            }
            Operator::Join(steps) => self.join(rows, steps)?,
            Operator::Lateral { steps, .. } => self.lateral(rows, steps)?,
            Operator::Bind { variable, value } => {
                Rows { summands: self.bind(rows.summands, *variable, value)?, ceiling }
            }
            Operator::Unwind { variable, list } => self.unwind(rows.summands, *variable, list)?.into(),
            Operator::Project(projection) => self.project(rows, projection)?,
            Operator::Service { .. } => {
                self.evaluator.fallback("Wikidata's label service", Fallback::Share(1.0))?;
                rows
            }
            Operator::Graph { .. } => return Err(Error::Unsupported("GRAPH".into())),
            Operator::Match(_) | Operator::Filter(_) | Operator::Values(_) | Operator::Hint(_) => {
                unreachable!("these are always in a run")
            }
        })
    }

    /// The lines that leave the same variables undefined are one table.
    pub(super) fn values(&mut self, summands: Vec<Summand>, values: &Values) -> Result<Vec<Summand>> {
        let mut tables: std::collections::BTreeMap<Vec<Variable>, Vec<Line>> = Default::default();
        for line in &values.lines {
            let defined = values
                .variables
                .iter()
                .zip(line)
                .filter_map(|(&variable, term)| Some((variable, self.context.meaning.name_of(term.as_ref()?)?)));
            let (variables, cells) = defined.map(|(variable, name)| (variable, Binding::Name(name.into()))).unzip();
            tables.entry(variables).or_default().push(Line::of(cells));
        }
        self.extended(summands, |fold, summand| {
            fold.each(&tables, |fold, (variables, lines)| fold.join_table(summand.clone(), lines.clone(), variables))
        })
    }

    /// Joins each row with the lines whose cells agree with `variables`.
    pub(super) fn join_table(
        &mut self,
        mut summand: Summand,
        lines: Vec<Line>,
        variables: &[Variable],
    ) -> Result<Vec<Summand>> {
        let table = summand.add_table();
        let columns = (0..variables.len()).map(|position| Binding::Column(Column { table, position }));
        let pairs = self.hold(&mut summand, variables.iter().copied().zip(columns));
        summand.set_lines(table, lines);
        self.unify_held(summand, &pairs)
    }

    pub(super) fn bind(
        &mut self,
        summands: Vec<Summand>,
        variable: Variable,
        value: &Expression,
    ) -> Result<Vec<Summand>> {
        self.each(summands, |fold, mut summand| {
            let binding = fold.value(&mut summand, value)?;
            summand.bindings.insert(variable, binding);
            Ok(vec![summand])
        })
    }

    /// What an expression is. One that is a constant for each line of a table becomes a further column.
    fn value(&mut self, summand: &mut Summand, value: &Expression) -> Result<Binding> {
        let checked = |binding: Binding| match binding.fits(&mut LONGEST_LIST.clone(), DEEPEST_LIST) {
            true => Ok(binding),
            false => Err(Error::Limit(format!(
                "a list has at most {LONGEST_LIST} elements, and nests at most {DEEPEST_LIST} deep"
            ))),
        };
        if let ([table], None) = (&summand.tables_of(&value.variables())[..], value.variable()) {
            let mut lines = summand.tables[*table].lines.clone();
            let mut bytes = 0;
            for line in &mut lines {
                let cell = checked(Scope { line: Some((*table, line)), ..self.scope(summand) }.binding(value))?;
                bytes += cell.bytes();
                self.budget.hold(bytes)?;
                self.budget.spend(1 + cell.elements())?;
                line.cells.push(cell);
            }
            if lines.iter().all(|line| line.cells.last().is_some_and(Binding::is_constant)) {
                let position = lines[0].cells.len() - 1;
                summand.set_lines(*table, lines);
                return Ok(Binding::Column(Column { table: *table, position }));
            }
        }
        let binding = checked(self.scope(summand).binding(value))?;
        self.budget.spend(binding.elements()).map(|()| binding)
    }

    fn unwind(&mut self, summands: Vec<Summand>, variable: Variable, list: &Expression) -> Result<Vec<Summand>> {
        let summands = self.without_columns(summands, &list.variables())?;
        self.each(summands, |fold, mut summand| {
            let elements = match fold.value(&mut summand, list)? {
                Binding::List(elements) => elements.to_vec(),
                Binding::Value(Value::Null) => Vec::new(),
                value @ Binding::Value(_) => vec![value],
                other => {
                    let what = format!("UNWIND of {}", other.doubt().unwrap_or("a property".into()));
                    summand.factor *= fold.evaluator.fallback(&what, Fallback::Elements(ELEMENTS))?;
                    vec![Binding::Unknown { what: "an element of a list".into(), nodes: summand.nodes_of(&other) }]
                }
            };
            if elements.iter().all(Binding::is_constant) {
                let lines = elements.into_iter().map(|element| Line::of(vec![element])).collect();
                return fold.join_table(summand, lines, &[variable]);
            }
            fold.each(elements, |_, element| {
                let mut summand = summand.clone();
                summand.bindings.insert(variable, element);
                Ok(vec![summand])
            })
        })
    }

    /// The same rows, in summands in which none of `variables` is a column of a table.
    pub(super) fn without_columns(
        &mut self,
        mut summands: Vec<Summand>,
        variables: &[Variable],
    ) -> Result<Vec<Summand>> {
        while summands.iter().any(|summand| !summand.tables_of(variables).is_empty()) {
            summands = self.extended(summands, |fold, summand| match summand.tables_of(variables).first() {
                Some(&table) => fold.evaluator.spread(summand, table),
                None => Ok(vec![summand]),
            })?;
        }
        Ok(summands)
    }
}
