//! `SELECT`, `WITH` and `RETURN`: columns, groups and slices.

use cegstat_query::{Duplicates, Expression, Item, Projection, Variable};
use cegstat_stats::Value;

use super::state::Fold;
use crate::base::error::Result;
use crate::operators::evaluator::{Evaluator, Fallback};
use crate::operators::rows::{Binding, Rows};

const FOR_EACH_ROW: &str = "grouping, DISTINCT or LIMIT in a subquery for each row";

impl<'v, E: Evaluator<'v>> Fold<'_, E> {
    fn bind_items<'i>(&mut self, mut rows: Rows, items: impl IntoIterator<Item = &'i Item>) -> Result<Rows> {
        for item in items.into_iter().filter(|item| item.value.variable() != Some(item.variable)) {
            rows.summands = self.bind(rows.summands, item.variable, &item.value)?;
        }
        Ok(rows)
    }

    fn filtered(&mut self, rows: Rows, conditions: &[Expression]) -> Result<Rows> {
        Ok(Rows { summands: self.filter(rows.summands, conditions)?, ..rows })
    }

    /// One row for each value of `keys`, or just one if there are none. Of the other variables, only `aggregates` stay.
    pub(super) fn group(&mut self, rows: Rows, keys: &[Variable], aggregates: &[Variable]) -> Result<Rows> {
        let mut rows = match (self.is_for_each_row, keys) {
            (true, _) => self.evaluator.fallback(FOR_EACH_ROW, Fallback::Share(1.0)).map(|_| rows)?,
            (false, []) => self.evaluator.admit("DISTINCT or grouping").map(|()| self.unit())?,
            (false, _) => self.evaluator.group(rows, keys)?,
        };
        for summand in &mut rows.summands {
            let nodes = keys.iter().flat_map(|&key| summand.nodes_of(summand.get(key))).collect();
            let aggregate = Binding::Unknown { what: "an aggregate".into(), nodes };
            summand.bindings.retain(|variable, _| self.is_for_each_row || keys.contains(variable));
            summand.bindings.extend(aggregates.iter().map(|&variable| (variable, aggregate.clone())));
        }
        Ok(rows)
    }

    /// The number after `SKIP` or `LIMIT`. One that is not known keeps all rows.
    fn amount(&mut self, word: &str, amount: Option<&Expression>) -> Result<Option<f64>> {
        let Some(amount) = amount else { return Ok(None) };
        match self
            .context
            .meaning
            .parameters
            .value(amount)
            .as_ref()
            .and_then(Value::magnitude)
            .filter(|&amount| amount >= 0.0)
        {
            Some(amount) => Ok(Some(amount)),
            None => {
                let what = format!("{word} {}", self.context.tree.expression_text(amount));
                self.evaluator.fallback(&what, Fallback::Share(1.0)).map(|_| None)
            }
        }
    }

    fn slice(&mut self, rows: Rows, skip: Option<f64>, limit: Option<f64>) -> Result<Rows> {
        if limit == Some(0.0) {
            self.evaluator.dead_end(&|| "its LIMIT is 0".into());
        }
        match (skip, limit) {
            (None, None) => Ok(rows),
            _ if self.is_for_each_row => self.evaluator.fallback(FOR_EACH_ROW, Fallback::Share(1.0)).map(|_| rows),
            _ => self.evaluator.slice(rows, skip.unwrap_or(0.0), limit.unwrap_or(f64::INFINITY)),
        }
    }

    /// The groups of a projection that has aggregates or keys.
    fn aggregated(&mut self, rows: Rows, projection: &Projection) -> Result<Rows> {
        let (aggregates, plain): (Vec<&Item>, Vec<&Item>) =
            projection.items.iter().partition(|item| item.value.has_aggregate());
        let key_items: Vec<&Item> = if self.is_sparql() { projection.keys.iter().collect() } else { plain.clone() };
        let mut keys: Vec<Variable> = key_items.iter().map(|item| item.variable).collect();
        keys.extend(projection.star.iter().flatten().filter(|_| !self.is_sparql()));
        let mut unknown: Vec<Variable> = aggregates.iter().map(|item| item.variable).collect();
        // What a later condition reads beside the columns is not known any more.
        let later = projection.having.iter().chain(&projection.filter).chain(plain.iter().map(|item| &item.value));
        unknown.extend(later.flat_map(Expression::variables).filter(|variable| !keys.contains(variable)));
        let rows = self.bind_items(rows, key_items)?;
        let rows = self.group(rows, &keys, &unknown)?;
        self.bind_items(rows, plain.into_iter().filter(|item| !keys.contains(&item.variable)))
    }

    pub(super) fn project(&mut self, rows: Rows, projection: &Projection) -> Result<Rows> {
        let is_grouping = projection.is_grouping();

        let mut rows =
            if is_grouping { self.aggregated(rows, projection)? } else { self.bind_items(rows, &projection.items)? };
        rows = self.filtered(rows, &projection.having)?;
        if let Some(values) = &projection.values {
            rows = self.values(rows.summands, values)?.into();
            rows = if is_grouping { rows } else { self.bind_items(rows, &projection.items)? };
        }
        // Cypher's `WHERE` still sees the variables that `DISTINCT` drops, so it comes first where it may.
        let (early, late) = if projection.is_sliced() {
            (None, projection.filter.as_ref())
        } else {
            (projection.filter.as_ref(), None)
        };
        rows = self.filtered(rows, early.cloned().as_slice())?;
        let columns: Vec<Variable> = projection.columns().collect();
        match projection.duplicates {
            Duplicates::Kept => {}
            Duplicates::Reduced => _ = self.evaluator.fallback("REDUCED", Fallback::Share(1.0))?,
            // With no variable, there is one row if there is any.
            Duplicates::Distinct if columns.is_empty() => rows = self.slice(rows, None, Some(1.0))?,
            Duplicates::Distinct if is_grouping && !self.is_sparql() => {}
            Duplicates::Distinct => {
                let mut dropped = late.map(Expression::variables).unwrap_or_default();
                dropped.retain(|variable| !columns.contains(variable));
                rows = self.group(rows, &columns, &dropped)?;
            }
        }
        let (skip, limit) =
            (self.amount("SKIP", projection.skip.as_ref())?, self.amount("LIMIT", projection.limit.as_ref())?);
        rows = self.slice(rows, skip, limit)?;
        self.filtered(rows, late.cloned().as_slice())
    }

    /// Whether a projection makes one group of all its rows.
    pub(super) fn is_one_group(&self, projection: &Projection) -> bool {
        let has_no_key = match self.is_sparql() {
            true => projection.keys.is_empty() && projection.values.is_none(),
            false => projection.star.is_none() && projection.items.iter().all(|item| item.value.has_aggregate()),
        };
        has_no_key && projection.is_grouping()
    }
}
