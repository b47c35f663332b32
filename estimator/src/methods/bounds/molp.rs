//! MOLP: the lightest path in CEG_M, whose vertices are sets of variables.

use cegstat_stats::internal::degrees::{Degrees, JoinDegree};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::vars::{VarSet, vars_in};
use cegstat_stats::{EdgeSet, Join, Var};
use foldhash::HashMap;

use super::rounding::rounded_up;
use crate::base::error::Result;
use crate::fit::constants;
use crate::methods::ceg;
use crate::shape::cycles::cycle_basis;
use crate::statistics::markov::MarkovTable;
use crate::statistics::trace::{Trace, shown};
use crate::statistics::view::View;

/// Up to this many variables, sets are indexed by an array and the search is never cut short.
const DENSE_VARS: usize = 14;
/// About the most rules that a bounded search tries.
const EFFORT: usize = 4_000_000;

/// The edges `source` have at most `factor` values of `adds` for each value of `needs`.
#[derive(Clone, Copy)]
struct Rule {
    needs: VarSet,
    adds: VarSet,
    factor: f64,
    source: EdgeSet,
}

#[derive(Clone)]
pub(super) struct Rules {
    /// The first are the counts of the Markov table, in its order.
    rules: Vec<Rule>,
    /// The constants, which have one value each.
    start: VarSet,
    /// Paths that are no lighter than this need not be found.
    ceiling: f64,
}

/// For each set of variables, a factor that adding them costs at least: each rule's is spread evenly
/// over its variables, and each variable takes its smallest share.
fn least_factors(rules: &[(usize, usize, f64)], vars: usize) -> Vec<f64> {
    let mut shares = [f64::INFINITY; DENSE_VARS];
    for &(needs, adds, factor) in rules {
        let fresh = (adds & !needs) as VarSet;
        let share = match fresh.count_ones() {
            1 => factor,
            2 => factor.sqrt(),
            3 | 4 => factor.sqrt().sqrt(),
            more => factor.powf(f64::from(more).recip()),
        };
        vars_in(fresh).for_each(|var| shares[usize::from(var)] = shares[usize::from(var)].min(share));
    }
    let mut factors = Vec::with_capacity(1 << vars);
    factors.push(1.0 - 1e-9);
    for share in &shares[..vars] {
        let known = factors.len();
        factors.extend_from_within(..);
        factors[known..].iter_mut().for_each(|factor| *factor *= share);
    }
    factors
}

impl Rules {
    pub(super) fn new(view: View, join: &Join, table: &MarkovTable) -> Result<Self> {
        let degrees = view.degrees()?;
        let mut rules: Vec<Rule> =
            table.iter().map(|(source, factor)| Rule { needs: 0, adds: join.vars(source), factor, source }).collect();
        for &source in table.sets.iter().filter(|set| set.len() <= 2) {
            let (adds, mut members) = (join.vars(source), source.iter().map(|edge| join.edges()[edge]));
            let mut add = |needs: VarSet, adds: VarSet, factor: f64| {
                rules.extend((adds & !needs != 0).then_some(Rule { needs, adds, factor, source }));
            };
            match (members.next(), members.next()) {
                (Some(edge), None) => {
                    for var in vars_in(adds).filter(|_| !edge.is_loop()) {
                        let sequence = degrees.sequence(edge.port_at(var));
                        let named = join.constants().iter().filter(|constant| constant.0 == var);
                        let heavy = named
                            .filter_map(|(_, name)| constants::heavy_degree(degrees, edge.port_at(var), name))
                            .next();
                        add(0, 1 << var, sequence.distinct() as f64);
                        add(1 << var, adds, heavy.unwrap_or(sequence.max().into()));
                    }
                }
                (Some(e), Some(f))
                    if (e.vars() & f.vars()).count_ones() == 1
                        && [e, f].iter().all(|edge| view.has_join_degrees(edge.label)) =>
                {
                    let centre = (e.vars() & f.vars()).trailing_zeros() as Var;
                    let most = |kind: JoinDegree, a: Port, b: Port| degrees.joins.get(kind.key(a, b)) as u64 as f64;
                    add(1 << centre, adds, most(JoinDegree::Centre, e.port_at(centre), f.port_at(centre)));
                    for (e, f) in [(e, f), (f, e)].into_iter().filter(|(e, _)| !e.is_loop()) {
                        add(e.vars(), adds, most(JoinDegree::Edge, e.port_at(centre), f.port_at(centre)));
                        add(1 << e.other(centre), adds, most(JoinDegree::End, e.port_at(centre), f.port_at(centre)));
                    }
                }
                _ => {}
            }
        }
        let start = join.constants().iter().fold(0, |vars, constant| vars | 1 << constant.0);
        Ok(Self { rules, start, ceiling: f64::INFINITY })
    }

    pub(super) fn below(self, ceiling: f64) -> Self {
        Self { ceiling, ..self }
    }

    /// Adds the l_p bound of each cycle: for p below its length, the product of its edges' norms
    /// of degrees in one direction, each to the power p / (p + 1).
    pub(super) fn with_norms(mut self, degrees: &Degrees, join: &Join) -> Self {
        for cycle in cycle_basis(join).iter().filter(|cycle| cycle.len() > 3) {
            let mut logs = [[0.0; 5]; 2];
            let mut at = join.edges()[cycle[0]].dst;
            for edge in cycle.iter().map(|&edge| join.edges()[edge]) {
                let port = edge.port_at(at);
                for (logs, port) in logs.iter_mut().zip([port, port.reverse()]) {
                    let mut sums = [0.0; 5];
                    for &(degree, vertices) in &degrees.sequence(port).0 {
                        sums.iter_mut().fold(f64::from(vertices), |power, sum| {
                            *sum += power * f64::from(degree);
                            power * f64::from(degree)
                        });
                    }
                    logs.iter_mut()
                        .zip(sums)
                        .zip(2..)
                        .for_each(|((log, sum), root)| *log += f64::ln(sum) / f64::from(root));
                }
                at = edge.other(at);
            }
            let least =
                logs.iter().flat_map(|logs| logs.iter().take(cycle.len() - 1)).fold(f64::INFINITY, |a, &b| a.min(b));
            let source: EdgeSet = cycle.iter().copied().collect();
            self.rules.push(Rule {
                needs: 0,
                adds: join.vars(source),
                factor: (least.exp() * (1.0 + 1e-9)).floor(),
                source,
            });
        }
        self
    }

    /// The lightest path, or the least sum of such over the buckets of a variable in the sketch.
    pub(super) fn solve(&self, view: View, trace: &mut Trace, join: &Join, table: &MarkovTable) -> f64 {
        let mut least = self.lightest(view, trace, join);
        if trace.explains() {
            self.explain(view, trace, join);
        }
        let Some(sketch) = ceg::sketch(view, trace, join) else { return least };
        for (root, tables) in ceg::partitions(sketch, join, table) {
            let mut sum = 0.0;
            for (bucket, table) in tables {
                let mut part = self.clone();
                part.rules.iter_mut().zip(&table.counts).for_each(|(rule, &count)| rule.factor = count);
                for rule in part.rules.iter_mut().filter(|rule| rule.needs == 1 << root) {
                    let ports = rule
                        .source
                        .iter()
                        .map(|edge| join.edges()[edge])
                        .map(|e| e.touches(root).then(|| e.port_at(root)));
                    let most: Option<f64> =
                        ports.map(|port| Some(f64::from(sketch.max_degrees.get(&port?)?[bucket]))).product();
                    rule.factor = rule.factor.min(most.unwrap_or(f64::INFINITY));
                }
                sum += part.lightest(view, trace, join);
            }
            trace.explain(|s| format!("summed over the sketch's buckets of {}: {}", s.var_name(root), shown(sum)));
            least = least.min(rounded_up(sum));
        }
        least
    }

    fn lightest(&self, view: View, trace: &mut Trace, join: &Join) -> f64 {
        let all = join.vars(join.all());
        if all.count_ones() as usize > DENSE_VARS {
            return self.search(view, trace, all).0;
        }
        let squeeze = |set: VarSet| match all & (all + 1) {
            0 => set as u16,
            _ => vars_in(all).zip(0..).fold(0u16, |bits, (var, bit)| bits | ((set >> var & 1) as u16) << bit),
        };
        let mut costs = vec![f64::INFINITY; 1 << all.count_ones()];
        let (start, whole) = (usize::from(squeeze(self.start)), costs.len() - 1);
        let rules: Vec<(usize, usize, f64)> =
            self.rules.iter().map(|r| (squeeze(r.needs).into(), squeeze(r.adds).into(), r.factor)).collect();
        let to_come = least_factors(&rules, all.count_ones() as usize);
        (costs[whole], costs[start]) = (self.ceiling, 1.0);
        for set in start..whole {
            let cost = costs[set];
            if cost * to_come[whole - set] < costs[whole] {
                for &(needs, adds, factor) in &rules {
                    // A rule that does not apply leads nowhere, which costs no branch.
                    let to = &mut costs[(set | if needs & !set == 0 { adds } else { 0 }) & whole];
                    *to = if cost * factor < *to { cost * factor } else { *to };
                }
            }
        }
        rounded_up(costs[whole])
    }

    /// The lightest path among the lightest sets of each size, with its rules. Every path is a bound.
    fn search(&self, view: View, trace: &mut Trace, all: VarSet) -> (f64, Vec<Rule>) {
        let vars = all.count_ones() as usize;
        let width = if vars <= DENSE_VARS { usize::MAX } else { (EFFORT / vars / self.rules.len()).max(1) };
        // Each set's cost, the set before it, and the rule between them.
        let mut layers: Vec<HashMap<VarSet, (f64, VarSet, usize)>> = vec![HashMap::default(); vars + 1];
        layers[self.start.count_ones() as usize].insert(self.start, (1.0, 0, usize::MAX));
        for size in 0..vars {
            let mut sets: Vec<(f64, VarSet)> = layers[size].iter().map(|(&set, entry)| (entry.0, set)).collect();
            sets.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            let width = if view.is_late() { 1 } else { width };
            if sets.len() > width {
                trace.note(ceg::BOUNDED);
            }
            for &(cost, set) in sets.iter().take(width) {
                for (index, rule) in
                    self.rules.iter().enumerate().filter(|(_, rule)| rule.needs & !set == 0 && rule.adds & !set != 0)
                {
                    let (to, way) = (set | rule.adds, (cost * rule.factor, set, index));
                    let best = layers[to.count_ones() as usize].entry(to).or_insert(way);
                    *best = if way.0 < best.0 { way } else { *best };
                }
            }
        }
        let way = |set: VarSet| layers[set.count_ones() as usize].get(&set).copied();
        let ways = std::iter::successors(way(all), |earlier| way(earlier.1).filter(|_| earlier.2 != usize::MAX));
        let mut path: Vec<Rule> = ways.filter_map(|way| self.rules.get(way.2).copied()).collect();
        path.reverse();
        (rounded_up(way(all).map_or(f64::INFINITY, |way| way.0)), path)
    }

    fn explain(&self, view: View, trace: &mut Trace, join: &Join) {
        let (cost, path) = self.search(view, trace, join.vars(join.all()));
        trace.explain(|_| "the lightest path in CEG_M:".into());
        for (step, Rule { needs, adds, factor, source }) in path.into_iter().enumerate() {
            trace.explain(|s| {
                let (names, text) = (
                    |vars| vars_in(vars).map(|var| s.var_name(var)).collect::<Vec<_>>().join(", "),
                    s.text(join, source),
                );
                let term = match needs {
                    0 if source.len() > 3 => format!("the l_p bound of {text}"),
                    0 if adds == join.vars(source) => format!("|{text}|"),
                    0 => format!("the distinct {} in {text}", names(adds)),
                    _ => format!("the most rows with one {} in {text}", names(needs)),
                };
                format!("{} {term} = {}", if step == 0 { " " } else { "×" }, shown(factor))
            });
        }
        trace.explain(|_| format!("= {}", shown(cost)));
    }
}
