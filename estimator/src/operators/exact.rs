//! A pattern with filters as motifs whose exact counts add up to its own.

use std::time::Instant;

use cegstat_query::{Comparison, Variable};
use cegstat_stats::internal::motif::{Motif, Test};
use cegstat_stats::{Labels, Semantics, Value};

use super::conditions::{Context, Fields, compared};
use super::evaluator::{Evaluator, Fallback, LongPath, Purpose};
use super::fold::Fold;
use super::rows::{Rows, Summand};
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::base::options::Options;
use crate::query::Query;

struct Counting<'a> {
    values: &'a dyn Fn(&str) -> Vec<Value>,
    budget: &'a Budget<'a>,
}

fn refuse<T>(what: &str) -> Result<T> {
    Err(Error::Refused(format!("count and sample take patterns with filters, and not {what}")))
}

impl Evaluator<'_> for Counting<'_> {
    const PURPOSE: Purpose = Purpose::Count;

    fn fallback(&mut self, what: &str, _: Fallback) -> Result<f64> {
        refuse(what)
    }

    fn size(&mut self, _: &Summand) -> Result<f64> {
        refuse("a step that needs the rows before it")
    }

    fn thinned(&mut self, summands: Vec<Summand>) -> Result<Vec<Summand>> {
        Ok(summands)
    }

    fn spread(&mut self, summand: Summand, table: usize) -> Result<Vec<Summand>> {
        let lines = &summand.tables[table].lines;
        self.budget.hold(lines.len().saturating_mul(summand.with_line(table, &lines[0]).bytes()))?;
        Ok(lines.iter().map(|line| summand.with_line(table, line)).collect())
    }

    fn weights(&mut self, _: &[(Summand, usize)]) -> Result<Option<(Test, f64)>> {
        Ok(None)
    }

    /// A summand for each value of one side.
    fn compare(&mut self, summand: Summand, fields: &Fields) -> Result<Vec<Summand>> {
        let values = (self.values)(&fields.sides[1].1);
        if values.contains(&Value::Other) && matches!(fields.comparison, Comparison::Equal | Comparison::Unequal) {
            return refuse("a comparison of lists");
        }
        self.budget.hold(values.len().saturating_mul(summand.bytes()))?;
        let with = |value: Value| {
            let mut summand = summand.clone();
            for ((target, key), comparison) in fields.sides.iter().zip([fields.comparison, Comparison::Equal]) {
                summand.add_test(*target, Test::Property { key: key.clone(), values: compared(comparison, &value) });
            }
            summand
        };
        Ok(values.into_iter().map(with).collect())
    }

    fn exists(&mut self, _: Summand, _: &[Summand], _: bool) -> Result<Vec<Summand>> {
        refuse("EXISTS, MINUS or a pattern as a condition")
    }

    fn path(&mut self, _: Summand, _: &LongPath) -> Result<Vec<Summand>> {
        refuse("a path of variable length, unless it is Cypher's and has at most 8 edges")
    }

    fn group(&mut self, _: Rows, _: &[Variable]) -> Result<Rows> {
        refuse("DISTINCT or grouping")
    }

    fn slice(&mut self, _: Rows, _: f64, _: f64) -> Result<Rows> {
        refuse("LIMIT or OFFSET")
    }

    fn admit(&self, operator: &str) -> Result<()> {
        refuse(operator)
    }
}

#[doc(hidden)]
impl Query {
    /// The motifs whose rows add up to those of a query that has operators, each with whether it is taken away.
    /// `values` gives all values that the graph has of a property.
    pub fn motifs(
        &self,
        labels: &Labels,
        semantics: Semantics,
        has_id_property: bool,
        values: &dyn Fn(&str) -> Vec<Value>,
        deadline: Option<Instant>,
    ) -> Result<Vec<(Motif, bool)>> {
        let options = Options { deadline, ..Options::default() };
        let budget = &Budget::new(&options).with_room_to_count();
        let (tree, parameters) = (&*self.tree, &self.parameters);
        let context = Context { tree, parameters, labels, has_property: &|_| true, has_id_property, is_upper: false };
        let summands = Fold::new(Counting { values, budget }, context, semantics, budget).written_out()?;
        Ok(summands.iter().filter_map(|summand| Some((summand.merged()?.motif, summand.factor < 0.0))).collect())
    }
}
