//! Operators that have steps of their own: unions, optional parts, subqueries and `EXISTS`.

use std::collections::{BTreeMap, BTreeSet};

use cegstat_query::{Operator, Step, Variable, in_scope, returned, visit};

use super::state::Fold;
use crate::base::error::Result;
use crate::operators::evaluator::{Evaluator, FEW, Purpose};
use crate::operators::rows::{Binding, Branch, NULL, Rows, Summand, Target, sum_of_links};
use crate::query::Run;

/// Steps that are to be joined with the rows before them.
enum Inner<'s> {
    /// They go on from those rows.
    Continuing(&'s [Step]),
    /// They must not see those rows, and have these of their own. The filters see both.
    Alone(Rows, &'s [Step]),
}

impl<'v, E: Evaluator<'v>> Fold<'_, E> {
    /// Whether `steps` that go on from some rows give the join of those with their own. So it is if they group and cut
    /// nothing, and bind each variable of those rows before they look at it.
    pub(super) fn may_see(&self, summands: &[Summand], steps: &[Step]) -> bool {
        let is_outer = |variable: &Variable| summands.iter().any(|summand| summand.bindings.contains_key(variable));
        if let [only] = summands
            && only.bindings.is_empty()
            && only.motif.nodes.is_empty()
            && only.tables.is_empty()
            && only.factor == 1.0
            && !self.is_for_each_row
        {
            return true;
        }
        let mut certain = BTreeSet::new();
        steps.iter().all(|step| {
            let own = std::slice::from_ref(step);
            match &step.operator {
                Operator::Match(_) => certain.extend(in_scope(own)),
                Operator::Values(_) | Operator::Hint(_) => {}
                Operator::Project(projection) if !projection.keeps_rows() => return false,
                Operator::Project(projection)
                    if projection.items.iter().all(|item| item.value.variable() == Some(item.variable)) => {}
                Operator::Union { is_distinct: true, .. } => return false,
                _ if Run::is_monotone(own) => {}
                _ => {
                    return visit::variables(own)
                        .iter()
                        .all(|variable| certain.contains(variable) || !is_outer(variable));
                }
            }
            true
        })
    }

    /// The last `filters` of `steps` see the rows before in any case.
    fn inner<'s>(&mut self, summands: &[Summand], steps: &'s [Step], filters: usize) -> Result<Inner<'s>> {
        let (own, filters) = steps.split_at(steps.len() - filters);
        if self.may_see(summands, own) {
            return Ok(Inner::Continuing(steps));
        }
        let was_for_each_row = std::mem::replace(&mut self.is_for_each_row, false);
        let rows = self.steps(self.unit(), own)?;
        self.is_for_each_row = was_for_each_row;
        Ok(Inner::Alone(rows, filters))
    }

    fn continued(&mut self, summand: &Summand, inner: &Inner) -> Result<Rows> {
        let (own, filters) = match inner {
            Inner::Continuing(steps) => return self.steps(vec![summand.clone()].into(), steps),
            Inner::Alone(own, filters) => (own, filters),
        };
        let joined = self.each(&own.summands, |fold, other| {
            let mut summand = summand.clone();
            let mut shared = summand.append(other);
            shared.retain(|(_, binding)| *binding != NULL || !fold.is_sparql());
            let pairs = fold.hold(&mut summand, shared);
            fold.unify_held(summand, &pairs)
        })?;
        let is_limited = E::PURPOSE == Purpose::Bound && own.ceiling.is_finite();
        let ceiling = if is_limited { self.evaluator.size(summand)? * own.ceiling } else { f64::INFINITY };
        self.steps(Rows { summands: joined, ceiling }, filters)
    }

    pub(super) fn join(&mut self, rows: Rows, steps: &[Step]) -> Result<Rows> {
        match self.inner(&rows.summands, steps, 0)? {
            Inner::Continuing(steps) => self.steps(rows, steps),
            inner => {
                let mut ceiling = 0.0;
                let summands = self.each(rows.summands, |fold, summand| {
                    let joined = fold.continued(&summand, &inner)?;
                    ceiling += joined.ceiling;
                    Ok(joined.summands)
                })?;
                let own = if let Inner::Alone(own, _) = inner { own.ceiling } else { f64::INFINITY };
                Ok(Rows { summands, ceiling: ceiling.min(rows.ceiling * own) })
            }
        }
    }

    /// Runs `steps` for each row by itself.
    fn for_each_row(&mut self, rows: Rows, steps: &[Step]) -> Result<Rows> {
        let was_for_each_row = std::mem::replace(&mut self.is_for_each_row, true);
        let rows = self.steps(rows, steps)?;
        self.is_for_each_row = was_for_each_row;
        Ok(rows)
    }

    pub(super) fn lateral(&mut self, rows: Rows, steps: &[Step]) -> Result<Rows> {
        let is_outer =
            |variable: &Variable| rows.summands.iter().any(|summand| summand.bindings.contains_key(variable));
        if visit::variables(steps).iter().any(is_outer) {
            self.for_each_row(rows, steps)
        } else {
            self.join(rows, steps)
        }
    }

    pub(super) fn exists(&mut self, summand: Summand, steps: &[Step], holds: bool) -> Result<Vec<Summand>> {
        self.evaluator.admit("EXISTS, MINUS or a pattern as a condition")?;
        // The rows that have a match are at most the matches, and no bound is known for those that have none.
        if E::PURPOSE == Purpose::Bound && (!holds || self.budget.is_coarse()) {
            return Ok(vec![summand]);
        }
        let matched = self.for_each_row(vec![summand.clone()].into(), steps)?;
        self.evaluator.exists(summand, &matched.summands, holds)
    }

    pub(super) fn minus(&mut self, summands: Vec<Summand>, steps: &[Step]) -> Result<Vec<Summand>> {
        self.evaluator.admit("EXISTS, MINUS or a pattern as a condition")?;
        if E::PURPOSE == Purpose::Bound {
            return Ok(summands);
        }
        let variables = in_scope(steps);
        let summands = self.without_columns(summands, &variables)?;
        let inner = self.inner(&summands, steps, 0)?;
        self.each(summands, |fold, summand| {
            if variables.iter().all(|&variable| *summand.get(variable) == NULL) {
                return Ok(vec![summand]);
            }
            let matched = fold.continued(&summand, &inner)?;
            fold.evaluator.exists(summand, &matched.summands, false)
        })
    }

    /// The variables that something outside `steps` looks at.
    fn needed_after(&self, steps: &[Step]) -> BTreeSet<Variable> {
        let mut within: BTreeMap<Variable, usize> = BTreeMap::new();
        for variable in visit::variables(steps) {
            *within.entry(variable).or_default() += 1;
        }
        within.into_iter().filter(|(variable, count)| self.mentions[variable.0] > *count).map(|entry| entry.0).collect()
    }

    /// One summand for the `alternatives` that were made from `base`, if they join the same two nodes or all hang from
    /// one. They are then a sum of cells, or of vectors over the classes.
    fn summed(
        &mut self,
        base: &Summand,
        alternatives: &[Summand],
        needed: &BTreeSet<Variable>,
    ) -> Result<Option<Summand>> {
        let Some(first) = alternatives.first() else { return Ok(None) };
        let are_alike =
            alternatives.iter().all(|other| needed.iter().all(|&variable| other.get(variable) == first.get(variable)));
        if let Some(sum) = sum_of_links(alternatives).filter(|_| are_alike) {
            return Ok(Some(sum));
        }
        let is_new =
            |variable: &&Variable| alternatives.iter().any(|other| other.get(**variable) != base.get(**variable));
        let new: Vec<Variable> = needed.iter().filter(is_new).copied().collect();
        let Some(branches) = alternatives.iter().map(|whole| Branch::of(base, whole)).collect::<Option<Vec<Branch>>>()
        else {
            return Ok(None);
        };
        let anchors: BTreeSet<usize> = branches.iter().flat_map(|branch| branch.anchors.iter().copied()).collect();
        let mut sum = base.clone();
        let (node, own_nodes) = match (&new[..], anchors.first()) {
            ([], Some(&anchor)) if anchors.len() == 1 => (anchor, Some(vec![anchor; branches.len()])),
            (&[variable], None) if *base.get(variable) == NULL => {
                let node = sum.add_node();
                sum.bindings.insert(variable, Binding::of_node(node));
                (node, alternatives.iter().map(|whole| whole.get(variable).node().filter(|&own| own >= node)).collect())
            }
            _ => return Ok(None),
        };
        let Some(own_nodes) = own_nodes else { return Ok(None) };
        let hanging: Vec<_> =
            branches.into_iter().zip(own_nodes).map(|(branch, own)| (branch.hanging_from(own), own)).collect();
        Ok(self.evaluator.weights(&hanging)?.map(|(test, factor)| {
            sum.add_test(Target::Node(node), test);
            sum.times(factor)
        }))
    }

    /// The rows of `alternatives` of one of `count` summands: multiplied out if they stay few, and else as one sum.
    fn gathered(
        &mut self,
        base: &Summand,
        alternatives: Vec<Summand>,
        count: usize,
        needed: &BTreeSet<Variable>,
    ) -> Result<Vec<Summand>> {
        let are_few = alternatives.len() == 1 || count * alternatives.len() <= self.budget.allows(FEW, 1);
        if are_few || E::PURPOSE == Purpose::Count {
            return Ok(alternatives);
        }
        match self.summed(base, &alternatives, needed)? {
            Some(sum) => Ok(vec![sum]),
            None => self.evaluator.thinned(alternatives),
        }
    }

    /// Cypher's branches return their columns by name, or else by position.
    fn renamed(&self, mut summands: Vec<Summand>, branch: &[Step], columns: &[Variable]) -> Vec<Summand> {
        let (tree, own) = (self.context.tree, returned(branch));
        let by_name =
            columns.iter().map(|&column| own.iter().copied().find(|&own| tree.name(own) == tree.name(column)));
        let sources = by_name.collect::<Option<Vec<Variable>>>().unwrap_or(own.clone());
        for summand in &mut summands {
            for (&column, &source) in columns.iter().zip(&sources) {
                summand.bindings.insert(column, summand.get(source).clone());
            }
        }
        summands
    }

    pub(super) fn union(
        &mut self,
        rows: Rows,
        whole: &Step,
        branches: &[Vec<Step>],
        columns: &[Variable],
    ) -> Result<Rows> {
        let mut needed = self.needed_after(std::slice::from_ref(whole));
        needed.extend(columns);
        let inner = |branch: &'_ Vec<Step>, fold: &mut Self| -> Result<Option<Rows>> {
            // A branch of Cypher that starts with `WITH` is meant to see the rows before it.
            if fold.is_for_each_row && !fold.is_sparql() {
                return Ok(None);
            }
            Ok(if let Inner::Alone(own, _) = fold.inner(&rows.summands, branch, 0)? { Some(own) } else { None })
        };
        let mut inners = Vec::new();
        for branch in branches {
            inners.push(inner(branch, self)?.map_or(Inner::Continuing(branch), |own| Inner::Alone(own, &[])));
        }
        let count = rows.summands.len();
        let mut ceiling = 0.0;
        let summands = self.each(rows.summands, |fold, summand| {
            let alternatives = fold.each(branches.iter().zip(&inners), |fold, (branch, inner)| {
                let own = fold.continued(&summand, inner)?;
                ceiling += own.ceiling;
                Ok(fold.renamed(own.summands, branch, columns))
            })?;
            fold.gathered(&summand, alternatives, count, &needed)
        })?;
        Ok(Rows { summands, ceiling })
    }

    pub(super) fn optional(&mut self, rows: Rows, steps: &[Step]) -> Result<Rows> {
        self.evaluator.admit("OPTIONAL")?;
        let (variables, needed) = (in_scope(steps), self.needed_after(steps));
        let summands = match E::PURPOSE {
            Purpose::Estimate => self.without_columns(rows.summands, &visit::variables(steps))?,
            _ => rows.summands,
        };
        let filters = steps.iter().rev().take_while(|step| matches!(step.operator, Operator::Filter(_))).count();
        let inner = if self.is_sparql() { self.inner(&summands, steps, filters)? } else { Inner::Continuing(steps) };
        let count = summands.len();
        let summands = self.each(summands, |fold, summand| {
            let mut alternatives = fold.continued(&summand, &inner)?.summands;
            if E::PURPOSE == Purpose::Bound && fold.has_at_most_one(&summand, &alternatives, &needed)? {
                return Ok(vec![summand]);
            }
            for mut alone in fold.evaluator.exists(summand.clone(), &alternatives, false)? {
                variables.iter().for_each(|&variable| _ = alone.bindings.entry(variable).or_insert(NULL));
                alternatives.push(alone);
            }
            fold.gathered(&summand, alternatives, count, &needed)
        })?;
        Ok(summands.into())
    }

    /// Whether each row of `base` is proved to have at most one of `matches`, of which nothing is needed later.
    fn has_at_most_one(&mut self, base: &Summand, matches: &[Summand], needed: &BTreeSet<Variable>) -> Result<bool> {
        let [only] = matches else { return Ok(false) };
        let branch =
            Branch::of(base, only).filter(|_| needed.iter().all(|&variable| only.get(variable) == base.get(variable)));
        let Some((anchor, branch)) =
            branch.and_then(|branch| Some((*<&[usize; 1]>::try_from(&branch.anchors[..]).ok()?.first()?, branch)))
        else {
            return Ok(false);
        };
        Ok(self.evaluator.weights(&[(branch.hanging_from(anchor), anchor)])?.is_some_and(|(_, most)| most <= 1.0))
    }
}
