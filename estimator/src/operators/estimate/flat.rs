//! A summand as one motif: its tables and closures become weights of nodes.

use std::rc::Rc;

use cegstat_stats::internal::motif::{Motif, Test};
use cegstat_stats::internal::ports::Port;
use rand::SeedableRng;

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::fit::filters;
use crate::fit::fitted::Fitted;
use crate::methods::auto::{self, Memo, Shares};
use crate::operators::evaluator::work_of;
use crate::operators::rows::{Summand, Table, Target};
use crate::shape::resample::{Random, keep};
use crate::statistics::model::{dot, multiply};
use crate::statistics::trace::Trace;
use crate::statistics::view::View;

/// The work of a closure's powers, and of one line of a table at one node.
const CLOSURE_WORK: usize = 400;
const LINE_WORK: usize = 6;

pub(crate) struct Estimating<'a, 'm, 't> {
    pub view: View<'a>,
    pub trace: &'m mut Trace<'t>,
    pub memo: &'m mut Memo,
    pub budget: &'m Budget<'m>,
}

pub(super) struct Flat {
    pub motif: Motif,
    pub factor: f64,
    /// The numbers of the nodes that were to be kept.
    pub kept: Vec<usize>,
}

/// About `count` of some weights, drawn in proportion to them, each with the factor by which it stands for the rest.
/// The draw depends on the weights alone, and not on their order.
pub(super) fn draw(weights: &[f64], count: usize) -> Vec<(usize, f64)> {
    let mut order: Vec<usize> = (0..weights.len()).filter(|&at| weights[at] > 0.0).collect();
    order.sort_by(|&a, &b| weights[a].total_cmp(&weights[b]));
    let sorted: Vec<f64> = order.iter().map(|&at| weights[at].min(1e300)).collect();
    let kept = keep(&sorted, count, &mut Random::seed_from_u64(0));
    let scale = sorted.iter().sum::<f64>() / kept.iter().map(|kept| kept.weight).sum::<f64>();
    kept.into_iter().map(|kept| (order[kept.offer], scale / kept.chance)).collect()
}

/// The connected part of `motif` that has `node`, and the node's number there.
fn part_with(motif: &Motif, node: usize) -> (Motif, usize) {
    let part = motif.components().into_iter().find(|part| part.contains(&node)).unwrap_or_default();
    (motif.induced(&part), part.partition_point(|&other| other < node))
}

impl<'t> Estimating<'_, '_, 't> {
    /// The classes, for work on `motif`.
    pub(super) fn shares(&mut self, motif: &Motif) -> Result<Shares<'_, 't>> {
        self.budget.spend(work_of(motif))?;
        Shares::new(self.view, self.trace, self.memo)
    }

    pub(super) fn rows(&mut self, motif: &Motif) -> Result<f64> {
        self.budget.spend(work_of(motif))?;
        let was_coarse = self.memo.is_coarse;
        self.memo.is_coarse |= self.budget.is_coarse();
        let rows = auto::whole(self.view, self.trace, self.memo, motif);
        self.memo.is_coarse = was_coarse;
        rows
    }

    /// Hands `take` the share of each class that passes each line's test at `node`.
    fn each_line(
        &self,
        motif: &Motif,
        table: &Table,
        target: Target,
        node: usize,
        mut take: impl FnMut(usize, Vec<f64>),
    ) -> Result<()> {
        let fitted = Fitted::new(self.view.needed_classes()?, motif);
        for (at, line) in table.lines.iter().enumerate() {
            self.budget.spend(LINE_WORK)?;
            take(at, filters::passing_shares(self.view, &fitted, node, &line.test_of(target)));
        }
        Ok(())
    }

    /// The test by which `node` weighs the sum over the lines of `weights` times what they ask of `target`.
    fn mask(&self, motif: &Motif, table: &Table, target: Target, node: usize, weights: &[f64]) -> Result<Test> {
        let mut sum = vec![0.0; self.view.needed_classes()?.sizes.len()];
        self.each_line(motif, table, target, node, |line, shares| {
            sum.iter_mut().zip(shares).for_each(|(sum, share)| *sum += weights[line] * share);
        })?;
        Ok(Test::weighted(sum))
    }

    /// For each line, the rows of `motif` that pass its test at `node`.
    fn rows_by_line(&mut self, motif: &Motif, table: &Table, target: Target, node: usize) -> Result<Vec<f64>> {
        let mut by_class = self.shares(motif)?.marginal(motif, node)?;
        multiply(&mut by_class, &self.view.needed_classes()?.sizes);
        let mut rows = vec![0.0; table.lines.len()];
        self.each_line(motif, table, target, node, |line, shares| rows[line] = dot(&shares, &by_class))?;
        Ok(rows)
    }

    /// For each line, the share of the rows of `motif` whose edge at `link` has the line's label.
    fn label_shares(&mut self, motif: &Motif, table: &Table, link: usize) -> Result<Vec<f64>> {
        let mut rest = motif.clone();
        let removed = rest.links.remove(link);
        let mut end_weights = |node: usize| {
            let (own, node) = part_with(&rest, node);
            self.shares(&own)?.marginal(&own, node)
        };
        let (near, far) = (end_weights(removed.ends[0])?, end_weights(removed.ends[1])?);
        let model = self.view.needed_classes()?;
        let rows = |port: &Port| -> f64 {
            let cells = model.cells(*port).iter();
            cells.map(|cell| f64::from(cell.edges) * near[usize::from(cell.own)] * far[usize::from(cell.other)]).sum()
        };
        self.budget.spend(LINE_WORK * removed.ports.len())?;
        let by_port: Vec<f64> = removed.ports.iter().map(rows).collect();
        let all: f64 = by_port.iter().sum();
        let share = |label| removed.ports.binary_search(&Port::outgoing(label)).map_or(0.0, |at| by_port[at] / all);
        Ok(table
            .lines
            .iter()
            .map(|line| if all > 0.0 { line.label_of(link).map_or(1.0, share) } else { 0.0 })
            .collect())
    }

    /// For each line, the share of the rows of `motif` that pass its tests at `target`, which is now `place`.
    fn line_shares(&mut self, motif: &Motif, table: &Table, target: Target, place: Target) -> Result<Vec<f64>> {
        let node = match place {
            Target::Node(node) => node,
            Target::Link(link) if table.lines[0].label_of(link).is_some() => {
                return self.label_shares(motif, table, link);
            }
            Target::Link(link) => {
                let all = self.rows(motif)?;
                let share = |line: &crate::operators::rows::Line| {
                    let mut tested = motif.clone();
                    tested.links[link].tests.push(line.test_of(target));
                    Ok(if all > 0.0 { self.rows(&tested)? / all } else { 0.0 })
                };
                return table.lines.iter().map(share).collect();
            }
        };
        let (own, node) = part_with(motif, node);
        let all = dot(&self.shares(&own)?.marginal(&own, node)?, &self.view.needed_classes()?.sizes);
        let rows = self.rows_by_line(&own, table, target, node)?;
        Ok(rows.into_iter().map(|rows| if all > 0.0 { rows / all } else { 0.0 }).collect())
    }

    /// Each line's share of a summand's rows, if the nodes that it tests are independent.
    pub(super) fn line_weights(&mut self, summand: &Summand, table: usize) -> Result<Vec<f64>> {
        let own = Rc::clone(&summand.tables[table]);
        let mut weights: Vec<f64> = own.lines.iter().map(|line| line.weight).collect();
        let mut rest = summand.clone();
        rest.tables[table] = Table::unit().into();
        if self.view.classes().is_none() {
            return Ok(weights);
        }
        for target in own.targets() {
            let flat = match target {
                Target::Node(node) => self.flat(&rest, &[node])?,
                // Only the motif as it stands has the link under its number.
                Target::Link(_) => {
                    rest.merged().map(|merged| Flat { motif: merged.motif, factor: 1.0, kept: Vec::new() })
                }
            };
            let Some(flat) = flat else { return Ok(vec![0.0; weights.len()]) };
            let place = flat.kept.first().map_or(target, |&node| Target::Node(node));
            multiply(&mut weights, &self.line_shares(&flat.motif, &own, target, place)?);
        }
        Ok(weights)
    }

    /// Takes a table that tests several nodes into the motif as a weight of one of them. A part of the motif that only
    /// hangs from the table goes, and its rows weigh the lines. Others are taken as independent.
    fn bridge(&mut self, flat: &mut Flat, table: &Table, mut weights: Vec<f64>, first: usize) -> Result<()> {
        let targets: Vec<Target> = table.targets().into_iter().filter(|target| target.node().is_some()).collect();
        let nodes = flat.kept.split_off(first);
        let parts = flat.motif.components();
        let part = |node: usize| parts.iter().find(|part| part.contains(&node)).map_or(&[][..], Vec::as_slice);
        let is_needed = |node: usize| part(node).iter().any(|node| flat.kept.contains(node));
        let host = nodes.iter().position(|&node| is_needed(node)).unwrap_or(0);
        let mut gone: Vec<usize> = Vec::new();
        for (at, (&target, &node)) in targets.iter().zip(&nodes).enumerate().filter(|(at, _)| *at != host) {
            let is_shared = nodes.iter().enumerate().any(|(other, node)| other != at && part(nodes[at]).contains(node));
            if is_shared || is_needed(node) {
                multiply(&mut weights, &self.line_shares(&flat.motif, table, target, Target::Node(node))?);
            } else {
                let (own, position) = part_with(&flat.motif, node);
                multiply(&mut weights, &self.rows_by_line(&own, table, target, position)?);
                gone.extend(part(node));
            }
        }
        let mask = self.mask(&flat.motif, table, targets[host], nodes[host], &weights)?;
        flat.motif.nodes[nodes[host]].tests.push(mask);
        let left: Vec<usize> = (0..flat.motif.nodes.len()).filter(|node| !gone.contains(node)).collect();
        flat.kept.iter_mut().for_each(|node| *node = left.partition_point(|other| other < node));
        flat.motif = flat.motif.induced(&left);
        Ok(())
    }

    /// There is none if the summand plainly has no row.
    pub(super) fn flat(&mut self, summand: &Summand, kept: &[usize]) -> Result<Option<Flat>> {
        let Some(merged) = summand.merged() else { return Ok(None) };
        let kept = kept.iter().map(|&node| merged.numbers[node]).collect();
        let mut flat = Flat { motif: merged.motif, factor: merged.factor, kept };
        let mut bridges = Vec::new();
        for table in &merged.tables {
            let mut weights: Vec<f64> = table.lines.iter().map(|line| line.weight).collect();
            let (nodes, links): (Vec<Target>, Vec<Target>) =
                table.targets().into_iter().partition(|target| target.node().is_some());
            for link in links {
                multiply(&mut weights, &self.line_shares(&flat.motif, table, link, link)?);
            }
            match nodes[..] {
                [] => flat.factor *= weights.iter().sum::<f64>(),
                [target @ Target::Node(node)] => {
                    let mask = self.mask(&flat.motif, table, target, node, &weights)?;
                    flat.motif.nodes[node].tests.push(mask);
                }
                _ => {
                    bridges.push((table, weights, flat.kept.len()));
                    flat.kept.extend(nodes.into_iter().filter_map(Target::node));
                }
            }
        }
        if !merged.closures.is_empty() {
            self.budget.spend(CLOSURE_WORK * merged.closures.len())?;
            flat.factor *= self.shares(&flat.motif)?.close(&mut flat.motif, merged.closures, &mut flat.kept)?;
        }
        for (table, weights, first) in bridges.into_iter().rev() {
            self.bridge(&mut flat, table, weights, first)?;
        }
        Ok(Some(flat))
    }
}

#[cfg(test)]
mod tests {
    use super::draw;

    #[test]
    fn a_draw_keeps_the_heavy_and_the_total_in_any_order() {
        let mut weights = vec![1.0; 100];
        weights[7] = 900.0;
        for weights in [weights.clone(), weights.into_iter().rev().collect()] {
            let drawn = draw(&weights, 4);
            let total: f64 = drawn.iter().map(|&(at, factor)| weights[at] * factor).sum();
            assert!(drawn.len() == 4 && (total - 999.0).abs() < 1e-9);
            assert!(drawn.iter().any(|&(at, factor)| weights[at] == 900.0 && (factor - 1.0).abs() < 1e-9));
        }
    }
}
