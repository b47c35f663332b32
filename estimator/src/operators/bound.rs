//! Bounds. The summands have at least the query's rows, since whatever could only lower them is left out.

use cegstat_query::{Search, Variable};
use cegstat_stats::Semantics;
use cegstat_stats::internal::motif::{Motif, Test, reversed};
use cegstat_stats::internal::ports::Port;

use super::conditions::{Context, Fields};
use super::evaluator::{Evaluator, FEW, Fallback, LongPath, Purpose, work_of};
use super::rows::{Binding, Merged, Rows, Summand, Table, Target};
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::fit::filters;
use crate::methods::bounds::{self, ClassLimits, rounded_up};
use crate::methods::parts;
use crate::statistics::hierarchy::Hierarchies;
use crate::statistics::trace::{DeadEnd, Trace};
use crate::statistics::view::View;

/// More summands than this become one number.
const MOST_SUMMANDS: usize = 64;
/// The longest paths that are bounded length by length.
const LONGEST_PATH: usize = 32;

pub(super) struct Bounding<'a, 'm, 't> {
    pub view: View<'a>,
    pub trace: &'m mut Trace<'t>,
    pub budget: &'m Budget<'m>,
}

fn unbounded<T>(what: &str) -> Result<T> {
    Err(Error::Refused(format!("there is no bound for {what}")))
}

/// The test and the factor by which a node has at least the rows within `limits`.
fn as_test(limits: ClassLimits) -> (Test, f64) {
    let most = limits.most;
    let shares = limits.sums.into_iter().map(|sum| if sum > 0.0 { (sum / most).next_up() } else { 0.0 });
    (Test::weighted(shares.collect()), most)
}

impl Bounding<'_, '_, '_> {
    /// A number that the vertices with an edge at one of `ports` do not exceed.
    fn holders(&self, ports: &[Port]) -> Result<f64> {
        let degrees = self.view.degrees()?;
        let holders: u64 = ports.iter().map(|&port| degrees.sequence(port).distinct()).sum();
        Ok(holders.min(self.view.sections.vertices) as f64)
    }

    /// A number that the values of a node do not exceed.
    fn values(&mut self, motif: &Motif, node: usize) -> Result<f64> {
        let mut most = self.of_motif(Motif { links: Vec::new(), ..motif.induced(&[node]) })?;
        for arm in &motif.arms()[node] {
            most = most.min(self.holders(&motif.links[arm.link].ports_at(arm.end))?);
        }
        Ok(most)
    }

    /// The nodes of which each row's vertex follows from those of `keys`, since no vertex has two of the edges between.
    fn determined(&self, motif: &Motif, mut nodes: Vec<usize>) -> Result<Vec<usize>> {
        let (degrees, arms) = (self.view.degrees()?, motif.arms());
        for at in 0.. {
            let Some(&node) = nodes.get(at) else { break };
            for arm in &arms[node] {
                let is_functional = match motif.links[arm.link].ports_at(arm.end)[..] {
                    [port] => degrees.sequence(port).distinct() as f64 == self.view.size(port),
                    _ => false,
                };
                nodes.extend((is_functional && !nodes.contains(&arm.to)).then_some(arm.to));
            }
        }
        Ok(nodes)
    }

    fn of_motif(&mut self, mut motif: Motif) -> Result<f64> {
        let view = self.view;
        self.budget.spend(work_of(&motif))?;
        // The bounds know the degrees of the heaviest constants.
        for node in motif.nodes.iter_mut().filter(|_| view.sections.id_spaces.is_none()) {
            let single = |test: &Test| match test {
                Test::Named { ids, holds: true } if ids.len() == 1 => ids.first().cloned(),
                _ => None,
            };
            node.constants.extend(node.tests.iter().find_map(single));
        }
        // The other semantics are of whole rows, and parts of a summand may be the rows of different subqueries.
        motif.semantics = if motif.semantics == Semantics::Cypher { Semantics::Cypher } else { Semantics::Join };
        let is_coarse = self.budget.is_coarse();
        parts::product(view, self.trace, &motif, |trace, part| bounds::of_summand(view, trace, part, is_coarse))
    }

    /// The limits on the weight that the lines of a table give the vertices of a node.
    fn line_limits(&self, table: &Table, motif: &Motif, node: usize) -> Result<Option<ClassLimits>> {
        // A line may test any label.
        let is_current = self.view.have_classes_followed() || self.view.sections.age.changed.is_empty();
        let Some(model) = self.view.current_classes(motif).filter(|_| is_current && !self.budget.is_coarse()) else {
            return Ok(None);
        };
        self.budget.spend(4 * table.lines.len())?;
        let mut sums = vec![0.0; model.sizes.len()];
        let mut heaviest = sums.clone();
        for line in &table.lines {
            let passing = filters::most_passing(self.view, model, &line.test_of(Target::Node(node)));
            for (class, vertices) in passing.into_iter().enumerate().filter(|(_, vertices)| *vertices > 0.0) {
                sums[class] += line.weight * vertices;
                heaviest[class] += line.weight;
            }
        }
        Ok(Some(ClassLimits { sums, most: heaviest.into_iter().fold(0.0, f64::max) }))
    }

    /// The motif of a summand with a test in place of each table, and the factor on its rows.
    fn without_tables(&self, merged: Merged) -> Result<(Motif, f64)> {
        let Merged { mut motif, mut factor, tables, .. } = merged;
        for table in tables {
            let mut most = table.most_weight(self.view.sections.id_spaces.is_some());
            let mut nodes: Vec<usize> = table.targets().into_iter().filter_map(Target::node).collect();
            let first = nodes.first().map(|&node| self.line_limits(&table, &motif, node)).transpose()?;
            if let Some(limits) = first.flatten() {
                let (test, weight) = as_test(ClassLimits { most: limits.most.min(most), ..limits });
                motif.nodes[nodes.remove(0)].tests.push(test);
                most = weight;
            }
            for node in nodes.into_iter().filter(|_| !self.budget.is_coarse()) {
                self.budget.spend(4 * table.lines.len())?;
                motif.nodes[node]
                    .tests
                    .push(Test::Any(table.lines.iter().map(|line| line.test_of(Target::Node(node))).collect()));
            }
            factor *= most;
        }
        Ok((motif, factor))
    }

    /// The length that no path exceeds, if the statistics or the query limit it to one that is listed.
    fn longest(&mut self, path: &LongPath, semantics: Semantics) -> Result<Option<usize>> {
        let mut longest = path.most.filter(|&most| most <= LONGEST_PATH);
        for length in (0..=LONGEST_PATH.ilog2()).map(|power| 1 << power) {
            if longest.is_some_and(|longest| length > longest) {
                break;
            }
            let mut chain = Summand::unit(semantics);
            let ends = [chain.add_node(), chain.add_node()];
            chain.add_chain(ends, &path.ports, length, path.clause);
            if self.of_motif(chain.motif)? == 0.0 {
                longest = Some(length - 1);
            }
        }
        Ok(longest)
    }

    /// A number that the values of `keys` in a summand do not exceed.
    fn groups(&mut self, summand: &Summand, keys: &[Variable]) -> Result<f64> {
        let Some(merged) = summand.merged() else { return Ok(0.0) };
        let mut groups: f64 =
            summand.tables_of(keys).iter().map(|&table| summand.tables[table].lines.len() as f64).product();
        let mut nodes = Vec::new();
        for &key in keys {
            match summand.get(key) {
                Binding::Of(Target::Node(node)) | Binding::Field(Target::Node(node), _) => {
                    nodes.push(merged.numbers[*node])
                }
                Binding::Column(_) => {}
                other if other.is_constant() => {}
                _ => return Ok(f64::INFINITY),
            }
        }
        nodes.sort_unstable();
        nodes.dedup();
        while let Some(node) = nodes.pop() {
            if !self.determined(&merged.motif, nodes.clone())?.contains(&node) {
                groups *= self.values(&merged.motif, node)?;
                let follow = self.determined(&merged.motif, vec![node])?;
                nodes.retain(|other| !follow.contains(other));
            }
        }
        Ok(groups)
    }
}

impl<'a> Evaluator<'a> for Bounding<'a, '_, '_> {
    const PURPOSE: Purpose = Purpose::Bound;

    fn hierarchies(&self, port: Port) -> Option<&'a Hierarchies> {
        self.view
            .hierarchies()
            .filter(|stored| stored.has(port) && !self.view.sections.age.changed.contains(&port.label()))
    }

    fn fallback(&mut self, what: &str, fallback: Fallback) -> Result<f64> {
        if matches!(fallback, Fallback::Elements(_)) {
            return unbounded(what);
        }
        self.trace.note(&format!("cannot judge {what}: the bound holds whatever it does"));
        Ok(1.0)
    }

    fn dead_end(&mut self, reason: &dyn Fn() -> String) {
        self.trace.dead_end(|| DeadEnd::Other(reason()));
    }

    fn size(&mut self, summand: &Summand) -> Result<f64> {
        if let Some(summands) = summand.few_lines(self.budget.allows(FEW, 1)) {
            return self.total(&summands);
        }
        let Some(merged) = summand.merged() else { return Ok(0.0) };
        let (motif, factor) = self.without_tables(merged)?;
        let rows = self.of_motif(motif.clone())?;
        if rows == 0.0 || factor == 0.0 {
            self.trace.dead_end(|| DeadEnd::Pattern(motif));
            return Ok(0.0);
        }
        // Weights are fractions, whose rounding must not take a whole row away.
        let has_weights = motif.nodes.iter().flat_map(|node| &node.tests).any(|test| matches!(test, Test::Weighted(_)));
        Ok(if has_weights { (factor * rows * (1.0 + 1e-11)).floor() } else { rounded_up(factor * rows) })
    }

    fn thinned(&mut self, summands: Vec<Summand>) -> Result<Vec<Summand>> {
        if summands.len() <= self.budget.allows(MOST_SUMMANDS, 2) {
            return Ok(summands);
        }
        let mut one = Summand::unit(summands[0].motif.semantics);
        let variables = summands.iter().flat_map(|summand| summand.bindings.keys());
        one.bindings.extend(variables.map(|&variable| (variable, Binding::unknown("one of so many alternatives"))));
        let rows = self.total(&summands)?;
        Ok(Vec::from_iter((rows > 0.0).then(|| one.times(rows))))
    }

    fn spread(&mut self, mut summand: Summand, table: usize) -> Result<Vec<Summand>> {
        let lines = &summand.tables[table].lines;
        if lines.len() <= self.budget.allows(MOST_SUMMANDS / 2, 1) {
            return Ok(lines.iter().map(|line| summand.with_line(table, line)).collect());
        }
        summand.forget_columns(table);
        Ok(vec![summand])
    }

    fn weights(&mut self, branches: &[(Summand, usize)]) -> Result<Option<(Test, f64)>> {
        let Some(model) = self.view.classes() else { return Ok(None) };
        let mut sum = ClassLimits { sums: vec![0.0; model.sizes.len()], most: 0.0 };
        for (merged, node) in branches.iter().filter_map(|(branch, node)| Some((branch.merged()?, *node))) {
            let node = merged.numbers[node];
            let (motif, mut factor) = self.without_tables(merged)?;
            self.budget.spend(work_of(&motif))?;
            let (own, others): (Vec<_>, Vec<_>) =
                motif.components().into_iter().partition(|nodes| nodes.contains(&node));
            factor *= self.of_motif(motif.induced(&others.concat()))?;
            let position = own[0].partition_point(|&other| other < node);
            let Some(limits) = bounds::by_class(self.view, &motif.induced(&own[0]), position) else { return Ok(None) };
            let limits = limits.times(factor);
            sum.sums.iter_mut().zip(limits.sums).for_each(|(sum, more)| *sum += more);
            sum.most += limits.most;
        }
        let is_finite = sum.most.is_finite() && sum.sums.iter().all(|sum| sum.is_finite());
        Ok(is_finite.then(|| as_test(sum)))
    }

    fn compare(&mut self, summand: Summand, _: &Fields, _: Context) -> Result<Vec<Summand>> {
        self.fallback("a comparison of two properties", Fallback::Share(1.0)).map(|_| vec![summand])
    }

    /// The rows that have a match are at most the matches.
    fn exists(&mut self, summand: Summand, matched: &[Summand], holds: bool) -> Result<Vec<Summand>> {
        if holds && self.total(matched)? < self.size(&summand)? {
            return Ok(matched.iter().map(|one| one.clone().with_variables_of(&summand)).collect());
        }
        Ok(vec![summand])
    }

    fn path(&mut self, summand: Summand, path: &LongPath) -> Result<Vec<Summand>> {
        let has_pairs = path.search == Search::Shortest;
        let longest =
            if has_pairs && self.budget.is_coarse() { None } else { self.longest(path, summand.motif.semantics)? };
        let listed = longest.map(|most| path.listed(&summand, most));
        if !has_pairs {
            return listed
                .map_or_else(|| unbounded(&format!("paths that may have more than {LONGEST_PATH} edges")), Ok);
        }
        // Any source with any target. An end that nothing else looks at is only counted.
        let mut pairs = summand;
        for (end, ports) in path.ends.iter().zip([path.ports.clone(), reversed(&path.ports)]) {
            pairs.factor *= if end.is_none() { self.holders(&ports)? } else { 1.0 };
        }
        Ok(match listed {
            Some(listed) if self.total(&listed)? <= self.size(&pairs)? => listed,
            _ => vec![pairs],
        })
    }

    fn group(&mut self, rows: Rows, keys: &[Variable]) -> Result<Rows> {
        let mut ceiling = 0.0;
        for summand in &rows.summands {
            ceiling += self.size(summand)?.min(rounded_up(self.groups(summand, keys)?));
        }
        Ok(Rows { ceiling: rows.ceiling.min(rounded_up(ceiling)), ..rows })
    }

    fn slice(&mut self, rows: Rows, skip: f64, limit: f64) -> Result<Rows> {
        let all = self.total(&rows.summands)?.min(rows.ceiling);
        if all > 0.0 && all <= skip {
            self.dead_end(&|| format!("it skips {skip} rows of at most {all}"));
        }
        Ok(Rows { ceiling: rounded_up((all - skip).max(0.0)).min(limit), ..rows })
    }
}
