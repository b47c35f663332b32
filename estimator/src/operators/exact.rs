//! A pattern with filters as motifs whose exact counts add up to its own.

use std::cell::OnceCell;
use std::time::Instant;

use cegstat_query::Variable;
use cegstat_stats::internal::motif::{Motif, Target, Test};
use cegstat_stats::internal::naming::{IdSpaces, NAME};
use cegstat_stats::internal::properties::{Cut, ValueSet};
use cegstat_stats::internal::values::{Domain, Origin, Property, Schema, Type};
use cegstat_stats::{Labels, Semantics, Value};

use super::conditions::{Context, Facts, Fields};
use super::evaluator::{Evaluator, Fallback, LongPath, Purpose};
use super::fold::Fold;
use super::rows::{Rows, Summand};
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::base::options::Options;
use crate::comparing::{Certainty, Question, Rules};
use crate::query::{Query, RESPELLED, Respelling};
use crate::statistics::graph::VertexId;

/// The ascending values that a node or a link may have for a key, each with its vertex.
type Values<'a> = &'a dyn Fn(&Motif, Target, &str) -> Vec<(Value, VertexId)>;

/// What a graph tells of itself.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct Contents<'a> {
    pub labels: &'a Labels,
    pub schema: &'a Schema,
    pub spaces: &'a IdSpaces,
    pub has_vertex: &'a dyn Fn(&str) -> bool,
    pub values: Values<'a>,
}

/// Motifs whose rows add up to a query's, each with whether it is taken away.
#[derive(Default)]
pub struct Terms {
    /// Those of the rows that the query surely has.
    pub sure: Vec<(Motif, bool)>,
    /// What cannot be told, and those of the rows that it possibly has.
    pub possible: Option<(String, Vec<(Motif, bool)>)>,
}

struct Known<'a> {
    contents: Contents<'a>,
    /// What names are like as values, and what a property is like that the graph lacks.
    names: Property,
    missing: Property,
}

impl Facts for Known<'_> {
    fn schema(&self) -> &Schema {
        self.contents.schema
    }

    fn property(&self, key: &str) -> Option<&Property> {
        Some(if key == NAME { &self.names } else { self.contents.schema.properties.get(key).unwrap_or(&self.missing) })
    }

    fn is_summary(&self) -> bool {
        false
    }

    fn may_have(&self, motif: &Motif, target: Target, key: &str, values: &ValueSet) -> bool {
        (self.contents.values)(motif, target, key).iter().any(|(value, _)| values.contains(value))
    }
}

impl<'a> Known<'a> {
    fn new(contents: Contents<'a>) -> Self {
        let mut domain = Domain::default();
        for example in ["true", "99999999999999999999", "a", "2000-01-01", "2000-01-01T00", "2000-01-01T00+01"] {
            domain.add(&Value::guess(example));
        }
        let names = Property { domain, origin: Origin::Guessed, is_on_vertices: true };
        Self { contents, names, missing: Property::default() }
    }
}

struct Counting<'a> {
    values: Values<'a>,
    budget: &'a Budget<'a>,
}

/// The rows of `summand` in which two nodes are one vertex. There are none if the semantics keep all apart.
fn with_same(summand: &Summand, [a, b]: [Target; 2]) -> Option<Summand> {
    let mut same = summand.clone();
    same.same.push([a.node()?, b.node()?]);
    (summand.motif.semantics != Semantics::Isomorphism).then_some(same)
}

fn tested(mut summand: Summand, (target, key): &(Target, String), values: ValueSet) -> Summand {
    summand.add_test(*target, Test::Property { key: key.clone(), values });
    summand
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

    /// A summand for each value of the right side. Terms are equal if they are one vertex, so those need one only where
    /// their values say otherwise.
    fn compare(&mut self, summand: Summand, fields: &Fields, context: Context) -> Result<Vec<Summand>> {
        let Fields { sides: [left, right], comparison, holds, are_terms } = fields;
        let [ours, theirs] = [left, right].map(|(target, key)| (self.values)(&summand.motif, *target, key));
        let mut domain = Domain::default();
        ours.iter().for_each(|(value, _)| domain.add(value));
        let origins = [left, right].map(|(_, key)| context.facts.property(key).map_or(Origin::Typed, |own| own.origin));
        let question = context.question(&domain, origins[0].max(origins[1]), *holds);
        let members = |values: &ValueSet| {
            let place = |cut: &Cut| ours.partition_point(|own| !cut.precedes(&own.0));
            values.ranges().iter().flat_map(|[low, high]| &ours[place(low)..place(high)]).take(2).collect::<Vec<_>>()
        };
        let (nodes, sign) = ([left.0, right.0], if *holds { 1.0 } else { -1.0 });
        let mut summands = Vec::new();
        if *are_terms {
            let same = with_same(&summand, nodes);
            let nan = same.clone().map(|same| tested(same, left, ValueSet::of_type(Type::NaN)).times(-sign));
            summands.extend((!holds).then(|| summand.clone()).into_iter().chain(same.map(|same| same.times(sign))));
            summands.extend(nan.filter(|_| domain.types.contains(&Type::NaN)));
        }
        for holders in theirs.chunk_by(|a, b| a.0 == b.0) {
            self.budget.spend(1)?;
            let (constant, vertex) = (&holders[0].0, holders[0].1);
            let passing = Question { comparison: *comparison, constant, is_stored: true, ..question }.passing();
            if !members(&passing.doubtful()).is_empty() {
                context.doubt.get_or_init(|| "a comparison of two values whose types differ or are not known".into());
            }
            let passing = passing.set(context.certainty);
            let values = if *are_terms && !holds { ValueSet::present().without(passing) } else { passing.clone() };
            if members(&values).iter().all(|own| *are_terms && holders.len() == 1 && own.1 == vertex) {
                continue;
            }
            let rows = tested(tested(summand.clone(), left, values), right, ValueSet::of([constant.clone()]));
            let rows = rows.times(if *are_terms { sign } else { 1.0 });
            summands.extend(with_same(&rows, nodes).filter(|_| *are_terms).map(|same| same.times(-1.0)));
            summands.push(rows);
            self.budget.hold(summands.len().saturating_mul(summand.bytes()))?;
        }
        Ok(summands)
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
    /// The terms of a query that has been [interpreted](Query::interpreted) for a graph with these `contents`.
    pub fn terms(&self, contents: Contents, semantics: Semantics, deadline: Option<Instant>) -> Result<Terms> {
        let (facts, doubt) = (&Known::new(contents), &OnceCell::new());
        if self.index.respelling != Respelling::None {
            return Err(Error::Refused(format!("count and sample cannot tell the rows with {RESPELLED}")));
        }
        if !self.has_operators() {
            let readings = self.readings(contents.spaces, contents.has_vertex)?;
            let sure = readings.iter().map(|reading| (reading.motif(contents.labels, semantics), false)).collect();
            return Ok(Terms { sure, possible: None });
        }
        let rules = Rules::new(self.tree.language, self.meaning.dialect, semantics);
        let options = Options { deadline, ..Options::default() };
        let motifs = |certainty| -> Result<Vec<(Motif, bool)>> {
            let budget = &Budget::new(&options).with_room_to_count();
            let (tree, meaning, labels) = (&*self.tree, &self.meaning, contents.labels);
            let context = Context { tree, meaning, labels, facts, rules, certainty, doubt, is_upper: false };
            let summands =
                Fold::new(Counting { values: contents.values, budget }, context, semantics, budget).written_out()?;
            Ok(summands.iter().filter_map(|summand| Some((summand.merged()?.motif, summand.factor < 0.0))).collect())
        };
        let sure = motifs(Certainty::Sure)?;
        let possible = doubt.get().map(|what| motifs(Certainty::Possible).map(|motifs| (what.clone(), motifs)));
        Ok(Terms { sure, possible: possible.transpose()? })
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
        let property = Property { domain: Domain::of(&Value::Int(1)), ..Property::default() };
        let schema = &Schema { properties: [("k".into(), property)].into(), ..Schema::default() };
        let spaces = &IdSpaces::default();
        let contents =
            Contents { labels: &labels, schema, spaces, has_vertex: &|_| true, values: &|_, _, _| Vec::new() };
        let motifs = Query::parse(text)?.terms(contents, Semantics::Join, None)?.sure;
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
