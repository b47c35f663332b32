//! Filters and joins on values. The rows of `a OR b` are those of `a`, and those of `b`, less those of both.

use cegstat_query::{Expression, Variable};
use cegstat_stats::Semantics;
use cegstat_stats::internal::motif::Test;

use super::state::Fold;
use crate::base::error::Result;
use crate::operators::conditions::{DEFAULT_SHARE, Formula, Scope};
use crate::operators::evaluator::{Evaluator, FEW, Fallback, Purpose};
use crate::operators::rows::{Binding, Line, NULL, Summand, Target};

/// The most lines of a table that is the product of others.
const LARGEST_PRODUCT: usize = 1 << 14;
/// In an estimate, the most summands with which the overlaps of an `OR` are counted out, and the most `<>` likewise.
const MOST_OVERLAPS: usize = 32;
const MOST_INEQUALITIES: usize = 3;

/// What holds where a variable that is `known` agrees with `value`.
fn agreement(known: &Binding, value: &Binding, is_upper: bool) -> Formula<'static> {
    match (known, value) {
        _ if *known == NULL || *value == NULL => Formula::Truth(false),
        (Binding::Name(a), Binding::Name(b)) => Formula::Truth(a == b),
        (Binding::Of(Target::Node(node)), other) | (other, Binding::Of(Target::Node(node))) => match other {
            Binding::Name(name) => Formula::Test(Target::Node(*node), Test::named(name)),
            _ => {
                let what = other.doubt().unwrap_or("a value as a vertex".into());
                Formula::Typical(what, Target::Node(*node), if is_upper { Test::All(Vec::new()) } else { Test::Single })
            }
        },
        _ => Formula::Unjudged(known.doubt().or(value.doubt()).unwrap_or("a join on a value".into()), DEFAULT_SHARE),
    }
}

impl<'v, E: Evaluator<'v>> Fold<'_, E> {
    /// Gives each value a variable of its own, under which it follows what becomes of its table. A variable comes back
    /// with the one that it is to agree with.
    pub(super) fn hold(
        &mut self,
        summand: &mut Summand,
        values: impl IntoIterator<Item = (Variable, Binding)>,
    ) -> Vec<[Variable; 2]> {
        let hold = |(variable, value)| {
            let holder = self.fresh();
            summand.bindings.insert(holder, value);
            [variable, holder]
        };
        values.into_iter().map(hold).collect()
    }

    /// Keeps the rows in which each variable agrees with its holder, and forgets the holders.
    pub(super) fn unify_held(&mut self, mut summand: Summand, pairs: &[[Variable; 2]]) -> Result<Vec<Summand>> {
        for &[variable, holder] in pairs {
            let value = summand.bindings.remove(&holder).unwrap_or(NULL);
            if summand.factor != 0.0 {
                self.unify(&mut summand, variable, value)?;
            }
        }
        Ok(vec![summand])
    }

    /// Keeps the rows in which `variable` agrees with `value`. In Cypher a null agrees with nothing, and in SPARQL with all.
    pub(super) fn unify(&mut self, summand: &mut Summand, variable: Variable, value: Binding) -> Result<()> {
        let known = summand.bindings.get(&variable).filter(|known| **known != NULL || !self.is_sparql()).cloned();
        let Some(known) = known else {
            summand.bindings.insert(variable, value);
            return Ok(());
        };
        if value.node().is_some() && known.node().is_none() && known != NULL {
            summand.bindings.insert(variable, value.clone());
        }
        let is_upper = self.context.is_upper;
        match (&known, &value) {
            (Binding::Of(Target::Node(a)), Binding::Of(Target::Node(b))) => summand.same.push([*a, *b]),
            (Binding::Column(a), Binding::Column(b)) if a.table != b.table => {
                let [ours, theirs] = [a, b].map(|column| &summand.tables[column.table].lines);
                self.budget.spend(ours.len() * theirs.len() / 64)?;
                let agree = |line: &Line, other: &Line| line.cells[a.position] == other.cells[b.position];
                let pairs: usize =
                    ours.iter().map(|line| theirs.iter().filter(|other| agree(line, other)).count()).sum();
                self.allocate(256 * pairs)?;
                summand.join_tables([a.table, b.table], agree);
            }
            (Binding::Column(column), _) | (_, Binding::Column(column)) => {
                let agreement = |scope: Scope| agreement(scope.cell(&known), scope.cell(&value), is_upper);
                self.restrict_lines(summand, column.table, agreement)?;
            }
            _ => {
                let mut line = Line::of(Vec::new());
                self.restrict(&mut line, agreement(&known, &value, is_upper))?;
                summand.add_line(line);
            }
        }
        Ok(())
    }

    /// Gives a line the tests and the weight of a formula that [is simple](Formula::is_simple).
    fn restrict(&mut self, line: &mut Line, formula: Formula) -> Result<()> {
        match formula {
            Formula::Truth(truth) => line.weight *= f64::from(truth),
            Formula::Test(target, test) => line.tests.push((target, test)),
            Formula::Unjudged(what, share) => line.weight *= self.evaluator.fallback(&what, Fallback::Share(share))?,
            Formula::Typical(what, target, test) => {
                self.evaluator.fallback(&what, Fallback::Typical)?;
                line.tests.push((target, test));
            }
            Formula::All(parts) => parts.into_iter().try_for_each(|part| self.restrict(line, part))?,
            Formula::Same(..) | Formula::Fields(_) | Formula::Exists(..) | Formula::Any(_) => {
                unreachable!("the formula is simple")
            }
        }
        Ok(())
    }

    /// Applies to each line of a table its own formula, and says whether all were simple. If not, nothing is changed.
    pub(super) fn restrict_lines<'e>(
        &mut self,
        summand: &mut Summand,
        table: usize,
        formula: impl Fn(Scope) -> Formula<'e>,
    ) -> Result<bool> {
        let mut lines = Vec::new();
        for line in &summand.tables[table].lines {
            self.budget.spend(1)?;
            match formula(Scope { line: Some((table, line)), ..self.scope(summand) }) {
                Formula::Truth(false) => {}
                formula if formula.is_simple() => {
                    let mut line = line.clone();
                    self.restrict(&mut line, formula)?;
                    lines.extend((line.weight != 0.0).then_some(line));
                }
                _ => return Ok(false),
            }
        }
        summand.set_lines(table, lines);
        Ok(true)
    }

    /// Applies a condition line by line if it reads columns, and says whether that is done.
    fn filter_lines(&mut self, summand: &mut Summand, condition: &Expression) -> Result<bool> {
        let variables = condition.variables();
        let tables = summand.tables_of(&variables);
        let lines = tables.iter().fold(1usize, |lines, &table| lines.saturating_mul(summand.tables[table].lines.len()));
        if tables.is_empty() || (tables.len() > 1 && lines > LARGEST_PRODUCT) {
            return Ok(false);
        }
        self.budget.spend(lines * variables.len())?;
        for &other in &tables[1..] {
            summand.join_tables([tables[0], other], |_, _| true);
        }
        self.restrict_lines(summand, tables[0], |scope| scope.formula(condition, true))
    }

    /// The rows that meet all `conditions`.
    pub(super) fn filter(&mut self, summands: Vec<Summand>, conditions: &[Expression]) -> Result<Vec<Summand>> {
        if conditions.is_empty() {
            return Ok(summands);
        }
        let conjuncts: Vec<&Expression> = conditions.iter().flat_map(Expression::conjuncts).collect();
        let had_rows = !summands.is_empty();
        let passing = self.extended(summands, |fold, mut summand| {
            let mut left = Vec::new();
            for &conjunct in &conjuncts {
                if summand.factor != 0.0 && !fold.filter_lines(&mut summand, conjunct)? {
                    left.push(conjunct);
                }
            }
            let variables: Vec<Variable> = left.iter().flat_map(|conjunct| conjunct.variables()).collect();
            let summands =
                fold.without_columns(Vec::from_iter((summand.factor != 0.0).then_some(summand)), &variables)?;
            fold.each(summands, |fold, summand| {
                fold.budget.spend(variables.len())?;
                let formula = Formula::joined(left.iter().map(|part| fold.scope(&summand).formula(part, true)), true);
                fold.apply(summand, &formula)
            })
        })?;
        if had_rows && passing.is_empty() {
            let whole = || Expression::joined(conditions.to_vec(), Expression::And);
            self.evaluator
                .dead_end(&|| format!("the condition {} is never true", self.context.tree.expression_text(&whole())));
        }
        Ok(passing)
    }

    pub(super) fn apply(&mut self, mut summand: Summand, formula: &Formula) -> Result<Vec<Summand>> {
        match formula {
            Formula::Fields(fields) => return self.evaluator.compare(summand, fields, self.context),
            Formula::Exists(steps, holds) => return self.exists(summand, steps, *holds),
            Formula::Same(_, holds) if self.semantics == Semantics::Isomorphism => summand.factor *= f64::from(!holds),
            Formula::Same(nodes, true) => summand.same.push(*nodes),
            Formula::Same(_, false) if E::PURPOSE == Purpose::Bound => {}
            Formula::Same(nodes, false) => {
                let mut same = summand.clone().times(-1.0);
                same.same.push(*nodes);
                return Ok(vec![summand, same]);
            }
            Formula::All(parts) => return self.all(summand, parts),
            Formula::Any(parts) => return self.any(summand, parts),
            simple => {
                let mut line = Line::of(Vec::new());
                self.restrict(&mut line, simple.clone())?;
                summand.add_line(line);
            }
        }
        Ok(vec![summand])
    }

    /// Tests come first, and subqueries last. Many inequalities are taken as independent, since each doubles the summands.
    fn all(&mut self, summand: Summand, parts: &[Formula]) -> Result<Vec<Summand>> {
        let pair = |part: &Formula| if let Formula::Same(nodes, false) = part { Some(*nodes) } else { None };
        let pairs: Vec<[usize; 2]> = parts.iter().filter_map(pair).collect();
        let are_independent = E::PURPOSE == Purpose::Estimate
            && self.semantics != Semantics::Isomorphism
            && pairs.len() > self.budget.allows(MOST_INEQUALITIES, 0);
        let mut ordered: Vec<&Formula> = parts.iter().filter(|part| !are_independent || pair(part).is_none()).collect();
        ordered.sort_by_key(|part| (!part.is_simple(), matches!(part, Formula::Exists(..))));
        let mut summands = vec![summand];
        for part in ordered {
            summands = self.extended(summands, |fold, summand| fold.apply(summand, part))?;
        }
        if are_independent {
            let all = self.evaluator.total(&summands)?;
            let mut differing = 1.0;
            for &nodes in pairs.iter().filter(|_| all > 0.0 && !self.budget.is_coarse()) {
                let mut same = summands.clone();
                same.iter_mut().for_each(|summand| summand.same.push(nodes));
                differing *= (1.0 - self.evaluator.total(&same)? / all).max(0.0);
            }
            summands.iter_mut().for_each(|summand| summand.factor *= differing);
        }
        Ok(summands)
    }

    /// The factor by which one of `count` alternatives has a whole row, where it ties the values of several nodes and
    /// the model gives it less. Users ask for what is there, so it gets the row that it would get as a query of its own.
    fn lift(&mut self, summand: &Summand, part: &Formula, count: usize) -> Result<f64> {
        let ties_values =
            matches!(part, Formula::All(tests) if tests.iter().all(|test| matches!(test, Formula::Test(..))));
        if E::PURPOSE != Purpose::Estimate || !ties_values || summand.factor < 0.0 {
            return Ok(1.0);
        }
        let passing = self.apply(summand.clone(), part)?;
        let rows = self.evaluator.total(&passing)?;
        if rows == 0.0 || rows >= 1.0 {
            return Ok(1.0);
        }
        let room = self.evaluator.size(summand)? / count as f64;
        Ok((room.min(1.0) / rows).max(1.0))
    }

    /// The rows that meet one of `parts`, each once, unless that takes more than `most` summands.
    fn disjoint_alternatives(
        &mut self,
        summand: &Summand,
        parts: &[Formula],
        most: usize,
    ) -> Result<Option<Vec<Summand>>> {
        // The first is all rows, and the others take away those that have passed.
        let mut left = vec![summand.clone()];
        for part in parts {
            let found = self.each(left.clone(), |fold, summand| fold.apply(summand, part))?;
            let lift = self.lift(summand, part, parts.len())?;
            left.extend(found.into_iter().map(|summand| summand.times(-lift)));
            if left.len() > most {
                return Ok(None);
            }
        }
        Ok(Some(left.into_iter().skip(1).map(|summand| summand.times(-1.0)).collect()))
    }

    fn any(&mut self, summand: Summand, parts: &[Formula]) -> Result<Vec<Summand>> {
        let most = match E::PURPOSE {
            Purpose::Count => usize::MAX,
            Purpose::Estimate => self.budget.allows(MOST_OVERLAPS, 0),
            Purpose::Bound if self.budget.is_coarse() => return Ok(vec![summand]),
            Purpose::Bound => 0,
        };
        if most >= parts.len()
            && let Some(passing) = self.disjoint_alternatives(&summand, parts, most)?
        {
            return Ok(passing);
        }
        let all = self.evaluator.size(&summand)?;
        let mut passing = Vec::new();
        let (mut sum, mut failing) = (0.0, 1.0);
        for (done, part) in parts.iter().enumerate() {
            if done > FEW && self.budget.is_coarse() {
                // The parts so far stand for the rest.
                let scale = parts.len() as f64 / done as f64;
                failing =
                    if E::PURPOSE == Purpose::Bound { return Ok(vec![summand]) } else { f64::powf(failing, scale) };
                break;
            }
            let lift = self.lift(&summand, part, parts.len())?;
            let own = self.each([summand.clone().times(lift)], |fold, summand| fold.apply(summand, part))?;
            let signed = own.iter().map(|own| self.evaluator.size(own)).sum::<Result<f64>>()?;
            sum += signed;
            failing *= (1.0 - signed / all).clamp(0.0, 1.0);
            passing.extend(own);
            passing = self.evaluator.thinned(passing)?;
        }
        if E::PURPOSE == Purpose::Bound {
            return Ok(if sum >= all { vec![summand] } else { passing });
        }
        // The parts are taken as independent.
        let scale = if sum != 0.0 && all != 0.0 { all * (1.0 - failing) / sum } else { 0.0 };
        Ok(passing.into_iter().map(|summand| summand.times(scale)).collect())
    }
}
