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

/// Worked examples of the fold, which needs no statistics here.
#[cfg(test)]
mod tests {
    use cegstat_stats::LabelName;

    use super::*;

    /// Each summand of a query, as its sign and its numbers of nodes, links and tests.
    fn summands(text: &str) -> Result<Vec<String>> {
        let labels = Labels::from(["r", "s"].map(|name| LabelName::Edge(name.into())).to_vec());
        let motifs = Query::parse(text)?.motifs(&labels, Semantics::Join, false, &|_| Vec::new(), None)?;
        let described = |(motif, is_taken_away): &(Motif, bool)| {
            let tests: usize = motif.nodes.iter().map(|node| node.tests.len()).sum();
            let sign = if *is_taken_away { '-' } else { '+' };
            format!("{sign} {} nodes, {} links, {tests} tests", motif.nodes.len(), motif.links.len())
        };
        let mut summands: Vec<String> = motifs.iter().map(described).collect();
        summands.sort();
        Ok(summands)
    }

    #[test]
    fn alternatives_on_one_property_are_one_test() {
        let found = summands("MATCH (a)-[:r]->(b) WHERE a.k = 1 OR a.k > 5 RETURN a").unwrap();
        assert_eq!(found, ["+ 2 nodes, 1 links, 1 tests"]);
    }

    #[test]
    fn alternatives_on_two_nodes_are_the_rows_of_each_less_those_of_both() {
        let found = summands("MATCH (a)-[:r]->(b) WHERE a.k = 1 OR b.k = 2 RETURN a").unwrap();
        assert_eq!(
            found,
            ["+ 2 nodes, 1 links, 1 tests", "+ 2 nodes, 1 links, 1 tests", "- 2 nodes, 1 links, 2 tests"]
        );
    }

    #[test]
    fn two_nodes_differ_in_all_rows_but_those_in_which_they_are_one() {
        let found = summands("MATCH (a)-[:r]->(b)-[:s]->(c) WHERE a <> c RETURN a").unwrap();
        assert_eq!(found, ["+ 3 nodes, 2 links, 0 tests", "- 2 nodes, 2 links, 0 tests"]);
    }

    #[test]
    fn a_short_path_is_a_chain_of_each_length() {
        let found = summands("MATCH (a)-[:r*1..2]->(b) RETURN a").unwrap();
        assert_eq!(found, ["+ 2 nodes, 1 links, 0 tests", "+ 3 nodes, 2 links, 0 tests"]);
    }

    #[test]
    fn a_label_that_the_graph_lacks_leaves_nothing() {
        assert_eq!(summands("MATCH (a)-[:t]->(b) WHERE a <> b RETURN a").unwrap(), [""; 0]);
    }

    #[test]
    fn a_filter_is_the_same_before_and_after_a_later_match() {
        let before = summands("MATCH (a)-[:r]->(b) WHERE a.k = 1 MATCH (b)-[:s]->(c) RETURN a").unwrap();
        let after = summands("MATCH (a)-[:r]->(b) MATCH (b)-[:s]->(c) WHERE a.k = 1 RETURN a").unwrap();
        assert_eq!(before, ["+ 3 nodes, 2 links, 1 tests"]);
        assert_eq!(before, after);
    }
}
