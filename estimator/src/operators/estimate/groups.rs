//! The number of different values that some keys have.

use std::collections::BTreeMap;

use cegstat_query::Variable;
use cegstat_stats::internal::motif::Motif;

use super::flat::{Estimating, draw};
use super::semijoin::{complement, weighted};
use crate::base::error::Result;
use crate::operators::evaluator::{Evaluator, FEW};
use crate::operators::rows::{Binding, Column, Line, Rows, Summand, Target};

/// The lines of a table, and their share of the summand's rows, for each value of the keys among its columns.
type LineGroups = BTreeMap<Vec<Binding>, (Vec<Line>, f64)>;

impl Estimating<'_, '_, '_> {
    /// The keys that are no columns of `table` stay as they are.
    fn line_groups(&mut self, summand: &Summand, table: usize, keys: &[Variable]) -> Result<LineGroups> {
        let weights = self.line_weights(summand, table)?;
        let all: f64 = weights.iter().sum();
        let mut groups = LineGroups::new();
        for (line, weight) in summand.tables[table].lines.iter().zip(weights).filter(|(_, weight)| *weight > 0.0) {
            let cell = |&key: &Variable| match summand.get(key) {
                Binding::Column(column) if column.table == table => line.cells[column.position].clone(),
                other => other.clone(),
            };
            let (lines, share) = groups.entry(keys.iter().map(cell).collect()).or_default();
            lines.push(line.clone());
            *share += weight / all;
        }
        Ok(groups)
    }

    /// The number of values that the keys have in one summand.
    fn distinct(&mut self, summand: &Summand, keys: &[Variable]) -> Result<f64> {
        if let Some(&table) = summand.tables_of(keys).first() {
            let groups: Vec<(Vec<Line>, f64)> = self.line_groups(summand, table, keys)?.into_values().collect();
            let shares: Vec<f64> = groups.iter().map(|group| group.1).collect();
            let is_listed = |&key: &Variable| summand.get(key).is_constant() || summand.tables_of(&[key]) == [table];
            if keys.iter().all(is_listed) {
                let rows = self.size(summand)?;
                return Ok(shares.iter().map(|share| (rows * share).min(1.0)).sum());
            }
            let mut distinct = 0.0;
            for (group, factor) in draw(&shares, self.budget.allows(FEW, 1)) {
                let mut own = summand.clone();
                for &key in keys.iter().filter(|&&key| summand.tables_of(&[key]) == [table]) {
                    own.bindings.remove(&key);
                }
                own.set_lines(table, groups[group].0.clone());
                distinct += factor * self.distinct(&own, keys)?;
            }
            return Ok(distinct);
        }
        let nodes: Vec<usize> = keys.iter().flat_map(|&key| summand.nodes_of(summand.get(key))).collect();
        let Some(flat) = self.flat(summand, &nodes)? else { return Ok(0.0) };
        let tuples = self.shares(&flat.motif)?.tuples(&flat.motif, &flat.kept, flat.factor)?;
        // Vertices with one value of a property are one group.
        let mut values = 1.0;
        for &key in keys {
            values *= match summand.get(key) {
                Binding::Field(Target::Node(node), key) if self.view.has_property(key) => {
                    let alone = Motif { links: Vec::new(), ..summand.motif.induced(&[*node]) };
                    self.shares(&alone)?.distinct_values(&alone, key)
                }
                other if other.is_constant() => 1.0,
                _ => f64::INFINITY,
            };
        }
        Ok(tuples.min(values))
    }

    /// Where all keys are constants or the columns of one table, the groups are a table, whichever summand has them.
    fn constant_groups(&mut self, summands: &[&Summand], keys: &[Variable]) -> Result<Option<Summand>> {
        let is_known = |summand: &&Summand| {
            let is_listed =
                |&key: &Variable| matches!(summand.get(key), Binding::Column(_)) || summand.get(key).is_constant();
            keys.iter().all(is_listed) && summand.tables_of(keys).len() <= 1
        };
        if !summands.iter().all(is_known) {
            return Ok(None);
        }
        let mut rows: BTreeMap<Vec<Binding>, f64> = BTreeMap::new();
        for summand in summands {
            let size = self.size(summand)?;
            let Some(&table) = summand.tables_of(keys).first() else {
                *rows.entry(keys.iter().map(|&key| summand.get(key).clone()).collect()).or_default() += size;
                continue;
            };
            for (cells, (_, share)) in self.line_groups(summand, table, keys)? {
                *rows.entry(cells).or_default() += size * share;
            }
        }
        // An unbound key must stay unbound for later joins, which a column cannot say.
        let has_null = |position: usize| rows.keys().any(|cells| cells[position] == crate::operators::rows::NULL);
        let mut groups = Summand::unit(summands[0].motif.semantics);
        let table = groups.add_table();
        for (position, &key) in keys.iter().enumerate() {
            let column = Binding::Column(Column { table, position });
            groups.bindings.insert(key, if has_null(position) { Binding::unknown("a key of a group") } else { column });
        }
        let lines = rows
            .into_iter()
            .filter(|(_, rows)| *rows > 0.0)
            .map(|(cells, rows)| Line { weight: rows.min(1.0), ..Line::of(cells) });
        groups.set_lines(table, lines.collect());
        Ok(Some(groups))
    }

    /// Where the keys are one vertex and what follows from it, the groups are a share of each class, whichever summand
    /// has them.
    fn vertex_groups(&mut self, summands: &[&Summand], keys: &[Variable]) -> Result<Option<Summand>> {
        let vertex = |summand: &&Summand| {
            let node = keys.iter().find_map(|&key| summand.get(key).node())?;
            let follows = |&key: &Variable| {
                let own = summand.get(key);
                summand.nodes_of(own).iter().all(|&other| other == node)
                    && !matches!(own, Binding::Column(_))
                    && own.moved_to(0) == summands[0].get(key).moved_to(0)
            };
            keys.iter().all(follows).then_some(node)
        };
        let Some(nodes) = summands.iter().map(vertex).collect::<Option<Vec<usize>>>() else { return Ok(None) };
        let mut unmatched = vec![1.0; self.view.needed_classes()?.sizes.len()];
        for (summand, node) in summands.iter().zip(nodes) {
            self.take_matched(&mut unmatched, summand, node, &[])?;
        }
        let mut groups = Summand::unit(summands[0].motif.semantics);
        let node = groups.add_node();
        groups.bindings.extend(keys.iter().map(|&key| (key, summands[0].get(key).moved_to(node))));
        Ok(Some(weighted(groups, node, complement(&unmatched))))
    }

    pub(super) fn grouped(&mut self, rows: Rows, keys: &[Variable]) -> Result<Rows> {
        let total = self.total(&rows.summands)?.min(rows.ceiling);
        let positive: Vec<&Summand> = rows.summands.iter().filter(|summand| summand.factor > 0.0).collect();
        if positive.is_empty() || total == 0.0 {
            return Ok(Vec::new().into());
        }
        let bindings = positive.iter().flat_map(|summand| keys.iter().map(|&key| summand.get(key)));
        if let Some(what) = bindings.filter(|key| !key.is_constant()).find_map(Binding::doubt) {
            self.trace.note(&format!(
                "cannot judge the distinct values of {what}: by default they are as many as those of its variables"
            ));
        }
        let one = match self.constant_groups(&positive, keys)? {
            None => self.vertex_groups(&positive, keys)?,
            one => one,
        };
        if let Some(one) = one {
            let groups = self.size(&one)?;
            return Ok(vec![one.times(if groups > total { total / groups } else { 1.0 })].into());
        }
        let sizes = positive.iter().map(|summand| self.size(summand)).collect::<Result<Vec<f64>>>()?;
        let most_kept = total / sizes.iter().sum::<f64>();
        let mut groups = Vec::new();
        for (summand, size) in positive.into_iter().zip(sizes).filter(|(_, size)| *size > 0.0) {
            groups.push(summand.clone().times((self.distinct(summand, keys)? / size).min(most_kept)));
        }
        Ok(groups.into())
    }
}
