//! A query's filters and what it returns, as SQL.

use cegstat_query::{
    Atom, Comparison, Duplicates, Expression, Form, Language, Operator, Projection, Step, Term, Values, Variable,
};
use cegstat_stats::Value;
use foldhash::HashMap;

use super::expression::{Expressions, Meaning, refuse};
use super::joins::Joins;
use super::tables::identifier;
use crate::base::error::Result;
use crate::plan::Plan;
use crate::query::edges::{EdgeKind, unchained};
use crate::query::{Query, Run, counted};

pub(super) struct Select<'a> {
    pub expressions: Expressions<'a>,
    conditions: Vec<String>,
    /// The conditions of `VALUES`, whose variables a later pattern may bind.
    listed: Vec<Expression>,
}

/// The condition that a row agrees with one of the lines, if it cannot agree with two.
fn agreement(values: &Values) -> Option<Expression> {
    let lines = &values.lines;
    let is_filter = (0..lines.len()).all(|at| !lines[at].contains(&None) && !lines[..at].contains(&lines[at]));
    let same = |(&variable, term): (&Variable, &Option<Term>)| {
        let arguments = vec![variable.into(), Expression::Term(term.clone()?)];
        Some(Expression::Call(cegstat_query::Call { function: "SAMETERM".into(), arguments, ..Default::default() }))
    };
    let line = |line: &Vec<Option<Term>>| Expression::And(values.variables.iter().zip(line).filter_map(same).collect());
    let never = || Expression::Term(Term::Iri(String::new()));
    let any = match lines.is_empty() {
        true => never().compared(Comparison::Unequal, never()),
        false => Expression::Or(lines.iter().map(line).collect()),
    };
    (is_filter && !values.variables.is_empty()).then_some(any)
}

impl<'a> Select<'a> {
    pub(super) fn new(query: &'a Query, joins: Joins<'a>) -> Self {
        let conditions = joins.distinctness();
        let expressions = Expressions { query, joins, zoned: Vec::new(), meanings: HashMap::default() };
        Self { expressions, conditions, listed: Vec::new() }
    }

    fn refuse_step<T>(&self, step: &Step) -> Result<T> {
        refuse(&format!("`{}`", self.expressions.query.tree.heading(step)))
    }

    fn add_condition(&mut self, condition: &Expression) -> Result<()> {
        let condition = self.expressions.write(condition)?;
        self.conditions.push(condition);
        Ok(())
    }

    fn add_node(&mut self, variable: Variable) -> Result<()> {
        let index = &self.expressions.query.index;
        let Some(node) = index.nodes[index.aliases.get(&variable).unwrap_or(&variable).0] else { return Ok(()) };
        match self.expressions.meanings.insert(variable, Meaning::Node(node)) {
            None => Ok(()),
            Some(Meaning::Node(known)) if known == node => Ok(()),
            Some(_) => refuse("a computed value as a node"),
        }
    }

    fn pattern(&mut self, atoms: &[Atom]) -> Result<()> {
        let query = self.expressions.query;
        let mut conditions = Vec::new();
        for atom in unchained(atoms) {
            match atom {
                Atom::Node(node) => {
                    self.add_node(node.variable)?;
                    conditions.extend(query.meaning.conditions_beside_ids(&node));
                }
                Atom::Edge(edge) => {
                    match EdgeKind::of(&edge, query.tree.language) {
                        EdgeKind::Labelled(_) | EdgeKind::Class(_) => {}
                        EdgeKind::Open | EdgeKind::Typing => return refuse("a variable predicate or class"),
                        EdgeKind::Path => return refuse("a path of variable length"),
                    }
                    edge.ends.iter().filter_map(Term::variable).try_for_each(|end| self.add_node(end))?;
                    // An edge without a name gets one past the tree's own.
                    let variable = edge.variable.unwrap_or(Variable(query.tree.names.len() + edge.origin.position));
                    self.expressions
                        .meanings
                        .extend(query.index.number(edge.origin.position).map(|own| (variable, Meaning::Edge(own))));
                    conditions.extend(edge.conditions.of(variable));
                }
                Atom::Chain { .. } => {}
            }
        }
        conditions.iter().try_for_each(|condition| self.add_condition(condition))
    }

    fn bind_items(&mut self, projection: &Projection) -> Result<()> {
        for item in projection.keys.iter().chain(&projection.items) {
            match &item.value {
                Expression::Call(call) if call.is("count") && call.has_star && !call.is_distinct => {
                    self.expressions.meanings.insert(item.variable, Meaning::Sql("count(*)".into()));
                }
                value if value.has_aggregate() => return refuse("an aggregate other than count(*)"),
                value => self.expressions.bind(item.variable, value)?,
            }
        }
        Ok(())
    }

    fn add_values(&mut self, values: &Values) -> Result<()> {
        self.listed.push(agreement(values).map_or_else(|| refuse("VALUES whose lines may both agree with a row"), Ok)?);
        Ok(())
    }

    /// Takes in steps that only join and filter.
    fn add_steps(&mut self, steps: &[Step]) -> Result<()> {
        for step in steps {
            match &step.operator {
                Operator::Match(atoms) => self.pattern(atoms)?,
                Operator::Filter(condition) => self.add_condition(condition)?,
                Operator::Bind { variable, value } => self.expressions.bind(*variable, value)?,
                Operator::Values(values) => self.add_values(values)?,
                Operator::Join(inner) if Run::is_monotone(inner) || !self.expressions.query.has_operators() => {
                    self.add_steps(inner)?
                }
                Operator::Lateral { steps, .. } if !self.expressions.query.has_operators() => self.add_steps(steps)?,
                Operator::Hint(_) => {}
                Operator::Project(projection) if projection.is_row_by_row() && !projection.is_sliced() => {
                    projection.values.iter().try_for_each(|values| self.add_values(values))?;
                    self.bind_items(projection)?;
                    projection.filter.iter().try_for_each(|condition| self.add_condition(condition))?;
                }
                _ => return self.refuse_step(step),
            }
        }
        Ok(())
    }

    fn statement(mut self, plan: &Plan, columns: &str) -> Result<String> {
        if self.expressions.query.conjunction().vars_outside_edges() {
            return refuse("a node that has no edge");
        }
        std::mem::take(&mut self.listed).iter().try_for_each(|condition| self.add_condition(condition))?;
        let keyword = if self.conditions.is_empty() { "" } else { "\nWHERE " };
        let joins = self.expressions.joins.clause(plan, 1);
        Ok(format!("SELECT {columns} FROM\n{joins}{keyword}{}", self.conditions.join("\n  AND ")))
    }

    /// The statement that gives the number that is estimated.
    pub(super) fn count(mut self, plan: &Plan) -> Result<String> {
        let query = self.expressions.query;
        if query.has_operators() {
            self.add_steps(counted(&query.tree))?;
        }
        Ok(self.statement(plan, "count(*)")? + ";")
    }

    fn amount(&self, word: &str, amount: Option<&Expression>) -> Result<String> {
        match amount.map(|amount| self.expressions.query.meaning.parameters.value(amount)) {
            None => Ok(String::new()),
            Some(Some(Value::Int(amount @ 0..))) => Ok(format!("\n{word} {amount}")),
            Some(_) => refuse(&format!("{word} with no number")),
        }
    }

    /// The `GROUP BY` of a projection. A constant is no key, and SQL would take a number for a column's position.
    fn grouping(&mut self, projection: &Projection) -> Result<String> {
        let keys: Vec<Variable> = match self.expressions.query.tree.language {
            _ if !projection.is_grouping() && projection.duplicates == Duplicates::Kept => return Ok(String::new()),
            Language::Sparql if projection.is_grouping() => projection.keys.iter().map(|key| key.variable).collect(),
            _ => {
                let plain =
                    projection.items.iter().filter(|item| !item.value.has_aggregate()).map(|item| item.variable);
                projection.star.iter().flatten().copied().chain(plain).collect()
            }
        };
        let key = |key: Variable| {
            self.expressions
                .write(&key.into())
                .map(|sql| if sql.parse::<i64>().is_ok() { format!("{sql} + 0") } else { sql })
        };
        Ok(format!("\nGROUP BY ({})", keys.into_iter().map(key).collect::<Result<Vec<_>>>()?.join(", ")))
    }

    /// The statement that returns what the query does, with a node as its id. A pattern on its own is counted.
    pub(super) fn rows(mut self, plan: &Plan) -> Result<String> {
        let tree = &self.expressions.query.tree;
        let Some((last @ Step { operator: Operator::Project(projection), .. }, steps)) = tree.steps.split_last() else {
            return self.count(plan);
        };
        match tree.form {
            Form::Construct(_) | Form::Describe(_) => return refuse("CONSTRUCT or DESCRIBE"),
            _ if tree.form == Form::Ask || projection.goes_on || projection.columns().next().is_none() => {
                return self.count(plan);
            }
            _ => self.add_steps(steps)?,
        }
        let is_twice_grouped = tree.language == Language::Sparql
            && projection.duplicates != Duplicates::Kept
            && !projection.keys.is_empty();
        let has_late_values = projection.values.is_some() && projection.is_grouping();
        let has_conditions = !projection.having.is_empty() || projection.filter.is_some();
        if is_twice_grouped
            || has_late_values
            || has_conditions
            || !projection.order.is_empty()
            || projection.duplicates == Duplicates::Reduced
        {
            return self.refuse_step(last);
        }
        projection.values.iter().try_for_each(|values| self.add_values(values))?;
        self.bind_items(projection)?;
        let column = |variable: Variable| {
            Ok(format!(
                "{} AS {}",
                self.expressions.write(&variable.into())?,
                identifier(tree.name(variable).unwrap_or_default())
            ))
        };
        let columns = projection.columns().map(column).collect::<Result<Vec<_>>>()?;
        let modifiers = [
            self.grouping(projection)?,
            self.amount("LIMIT", projection.limit.as_ref())?,
            self.amount("OFFSET", projection.skip.as_ref())?,
        ];
        Ok(format!("{}{};", self.statement(plan, &columns.join(", "))?, modifiers.concat()))
    }
}
