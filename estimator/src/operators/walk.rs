//! The fold over a query's steps.

use std::time::Instant;

use cegstat_stats::{Labels, Semantics, Value};

use super::formula::Fields;
use super::term::{Binding, NULL, Term};
use crate::error::{Error, Result};
use crate::query::Var;
use crate::query::algebra::{Algebra, Expr, Kind, Path, Step};
use crate::view::View;

/// The most terms after any step.
const MOST_TERMS: usize = 1 << 16;
/// The most nodes of all the terms that one query makes.
const MOST_WORK: usize = 1 << 22;

/// A step of a query, and the rows after it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Operator {
    /// The query's own words for it.
    pub text: String,
    /// How many operators it is within. Those of an `OPTIONAL` or a `UNION` follow it.
    pub depth: usize,
    /// Its rows, joined with those of the steps before it.
    pub rows: f64,
}

#[derive(Clone)]
pub(super) struct Rows {
    pub terms: Vec<Term>,
    /// For a bound: a number that the rows do not exceed, whatever the terms add up to.
    pub ceiling: f64,
}

impl From<Vec<Term>> for Rows {
    fn from(terms: Vec<Term>) -> Self {
        Self { terms, ceiling: f64::INFINITY }
    }
}

/// What stands in for something that cannot be judged.
#[derive(Clone, Copy)]
pub(super) enum Default {
    /// This share of the rows.
    Share(f64),
    /// A typical vertex or value.
    Typical,
    /// This many rows for each.
    Elements(f64),
}

/// What depends on the purpose of a walk.
pub(super) trait Judge: Sized {
    /// Whether the terms must have at least the query's rows. None is then negative.
    const IS_UPPER: bool = false;

    /// Whether tests of this property can be judged.
    fn has_property(&self, key: &str) -> bool;

    /// Whether `n.id` is a property of its own, and not the vertex's name.
    fn has_id_property(&self) -> bool {
        self.has_property("id")
    }

    /// The factor on the rows for what cannot be judged.
    fn default(&mut self, what: &str, default: Default) -> Result<f64>;

    fn size(&mut self, term: &Term) -> Result<f64>;

    /// Fewer terms that stand for many.
    fn tidy(_walk: &mut Walk<Self>, terms: Vec<Term>) -> Result<Vec<Term>> {
        Ok(terms)
    }

    /// A comparison of two properties.
    fn compare(walk: &mut Walk<Self>, term: Term, fields: &Fields) -> Result<Vec<Term>>;

    /// The rows of `term` for which `steps` have a row, or else have none.
    fn exists(walk: &mut Walk<Self>, term: Term, steps: &[Step], holds: bool) -> Result<Vec<Term>>;

    /// `path`, whose lengths are not just few enough to be listed, or which has one row for each pair.
    fn path(walk: &mut Walk<Self>, term: Term, path: &Path) -> Result<Vec<Term>>;

    /// `keys` are not empty.
    fn group(walk: &mut Walk<Self>, rows: Rows, keys: &[Var]) -> Result<Rows>;

    fn slice(walk: &mut Walk<Self>, rows: Rows, skip: f64, limit: f64) -> Result<Rows>;

    /// Fails for a step that this judge does not take.
    fn admit(&self, _step: &Step) -> Result<()> {
        Ok(())
    }
}

pub(super) struct Walk<'a, J> {
    pub judge: J,
    pub algebra: &'a Algebra,
    pub labels: &'a Labels,
    pub semantics: Semantics,
    deadline: Option<Instant>,
    work: usize,
    /// The operators so far, if they are wanted, and the depth of the next.
    operators: Option<Vec<Operator>>,
    depth: usize,
}

impl<'a, J: Judge> Walk<'a, J> {
    pub(super) fn new(judge: J, view: View<'a>, algebra: &'a Algebra) -> Self {
        Self {
            deadline: view.options.deadline,
            ..Self::over(judge, &view.sections.labels, view.options.semantics, algebra)
        }
    }

    pub(super) fn over(judge: J, labels: &'a Labels, semantics: Semantics, algebra: &'a Algebra) -> Self {
        Self { judge, algebra, labels, semantics, deadline: None, work: 0, operators: None, depth: 0 }
    }

    pub(super) fn unit(&self) -> Rows {
        Rows { terms: vec![Term::unit(self.semantics)], ceiling: 1.0 }
    }

    /// The terms of the query's answer.
    pub(super) fn answer(&mut self) -> Result<Rows> {
        self.steps(self.unit(), self.algebra.counted())
    }

    pub(super) fn total(mut self) -> Result<f64> {
        let rows = self.answer()?;
        self.size(&rows)
    }

    pub(super) fn operators(mut self) -> Result<Vec<Operator>> {
        self.operators = Some(Vec::new());
        self.steps(self.unit(), &self.algebra.steps)?;
        Ok(self.operators.unwrap_or_default())
    }

    pub(super) fn size(&mut self, rows: &Rows) -> Result<f64> {
        let mut sizes = rows.terms.iter().map(|term| self.judge.size(term)).collect::<Result<Vec<f64>>>()?;
        // In order of size, so that rounding does not depend on how the query is written.
        sizes.sort_by(f64::total_cmp);
        let total = sizes.iter().fold(0.0, |total, size| total + size);
        // Estimates that are taken from each other may leave less than nothing.
        Ok(if total < 0.0 { f64::MIN_POSITIVE } else { total.min(rows.ceiling) })
    }

    /// What `make` makes of each term, within the limits.
    pub(super) fn each(
        &mut self,
        terms: Vec<Term>,
        mut make: impl FnMut(&mut Self, Term) -> Result<Vec<Term>>,
    ) -> Result<Vec<Term>> {
        let mut made = Vec::new();
        for term in terms {
            let more = make(self, term)?;
            self.work += more.iter().map(|term| 1 + term.motif.nodes.len()).sum::<usize>();
            made.extend(more.into_iter().filter(|term| term.factor != 0.0));
            if made.len() > MOST_TERMS || self.work > MOST_WORK {
                return Err(Error::Limit(format!("the query's alternatives make more than {MOST_TERMS} patterns")));
            }
            if self.deadline.is_some_and(|deadline| Instant::now() > deadline) {
                return Err(Error::timeout());
            }
        }
        Ok(made)
    }

    /// What `steps` make of one term, with no operator shown.
    pub(super) fn quietly(&mut self, term: &Term, steps: &[Step]) -> Result<Vec<Term>> {
        let operators = self.operators.take();
        let rows = self.steps(vec![term.clone()].into(), steps);
        self.operators = operators;
        Ok(rows?.terms)
    }

    fn steps(&mut self, mut rows: Rows, steps: &[Step]) -> Result<Rows> {
        for step in steps {
            self.judge.admit(step)?;
            let is_shown = !step.words.is_empty();
            let place = self.operators.as_ref().map(Vec::len).filter(|_| is_shown);
            self.depth += usize::from(is_shown);
            rows = self.step(rows, &step.kind)?;
            rows.terms = J::tidy(self, rows.terms)?;
            self.depth -= usize::from(is_shown);
            if let Some(place) = place {
                let operator = Operator { text: step.words.clone(), depth: self.depth, rows: self.size(&rows)? };
                self.operators.iter_mut().for_each(|operators| operators.insert(place, operator.clone()));
            }
        }
        Ok(rows)
    }

    fn step(&mut self, rows: Rows, kind: &Kind) -> Result<Rows> {
        let ceiling = rows.ceiling;
        let kept = |terms| Rows { terms, ceiling };
        Ok(match kind {
            Kind::Match(pattern) => self.pattern(rows.terms, pattern)?.into(),
            Kind::Path(path) => self.each(rows.terms, |walk, term| walk.path(term, path))?.into(),
            Kind::Filter(condition) => kept(self.each(rows.terms, |walk, term| walk.filter(term, condition))?),
            Kind::Optional(steps) => self.optional(rows, steps, kind)?.into(),
            Kind::Union(branches) => {
                let mut terms = Vec::new();
                for branch in branches {
                    terms.extend(self.steps(rows.clone(), branch)?.terms);
                }
                terms.into()
            }
            Kind::Apart(steps) => self.apart(rows, steps)?,
            Kind::Values { vars, lines } => self.each(rows.terms, |walk, term| walk.values(&term, vars, lines))?.into(),
            Kind::Bind { var, value } => {
                kept(rows.terms.into_iter().map(|term| bound(term, *var, |term| self.binding(term, value))).collect())
            }
            Kind::Unwind { var, list } => self.each(rows.terms, |walk, term| walk.unwind(term, *var, list))?.into(),
            Kind::Group { keys, aggregates } => {
                let mut rows = if keys.is_empty() { self.unit() } else { J::group(self, rows, keys)? };
                for term in &mut rows.terms {
                    let nodes: Vec<usize> = keys.iter().flat_map(|&key| term.nodes_of(term.get(key))).collect();
                    let aggregate = Binding::Unknown { what: "an aggregate".into(), nodes };
                    term.bindings.retain(|var, _| keys.contains(var));
                    term.bindings.extend(aggregates.iter().map(|&var| (var, aggregate.clone())));
                }
                rows
            }
            Kind::Slice { skip, limit } => {
                J::slice(self, rows, *skip as f64, limit.map_or(f64::INFINITY, |limit| limit as f64))?
            }
            Kind::Keep { unjudged: Some(what) } => self.judge.default(what, Default::Share(1.0)).map(|_| rows)?,
            Kind::Keep { unjudged: None } | Kind::Answer => rows,
        })
    }

    fn optional(&mut self, rows: Rows, steps: &[Step], kind: &Kind) -> Result<Vec<Term>> {
        let mut vars = Vec::new();
        kind.vars(&mut vars);
        let mut terms = self.steps(rows.clone(), steps)?.terms;
        for mut alone in self.each(rows.terms, |walk, term| J::exists(walk, term, steps, false))? {
            vars.iter().for_each(|&var| _ = alone.bindings.entry(var).or_insert(NULL));
            terms.push(alone);
        }
        Ok(terms)
    }

    fn apart(&mut self, rows: Rows, steps: &[Step]) -> Result<Rows> {
        let own = self.steps(self.unit(), steps)?;
        let ceiling =
            if J::IS_UPPER && own.ceiling.is_finite() { self.size(&rows)? * own.ceiling } else { f64::INFINITY };
        let join = |walk: &mut Self, mut term: Term, other: &Term| {
            for (var, binding) in term.append(other).into_iter().filter(|(_, binding)| *binding != NULL) {
                walk.unify(&mut term, var, binding)?;
            }
            Ok(term)
        };
        let terms = self
            .each(rows.terms, |walk, term| own.terms.iter().map(|other| join(walk, term.clone(), other)).collect())?;
        Ok(Rows { terms, ceiling })
    }

    fn values(&mut self, term: &Term, vars: &[Var], lines: &[Vec<Option<Expr>>]) -> Result<Vec<Term>> {
        let mut terms = Vec::new();
        for line in lines {
            let mut term = term.clone();
            for (&var, value) in vars.iter().zip(line).filter_map(|(var, value)| Some((var, value.as_ref()?))) {
                let value = self.binding(&term, value);
                self.unify(&mut term, var, value)?;
            }
            terms.push(term);
        }
        Ok(terms)
    }

    fn unwind(&mut self, term: Term, var: Var, list: &Expr) -> Result<Vec<Term>> {
        /// The elements of a list that is not known.
        const ELEMENTS: f64 = 10.0;
        let elements = match self.binding(&term, list) {
            Binding::List(elements) => elements,
            Binding::Value(Value::Null) => Vec::new(),
            Binding::Value(value) => vec![Binding::Value(value)],
            other => {
                let what = format!("UNWIND of {}", other.doubt().unwrap_or("a property".into()));
                let factor = self.judge.default(&what, Default::Elements(ELEMENTS))?;
                let element = Binding::Unknown { what: "an element of a list".into(), nodes: term.nodes_of(&other) };
                return Ok(vec![bound(term, var, |_| element).times(factor)]);
            }
        };
        Ok(elements.into_iter().map(|element| bound(term.clone(), var, |_| element)).collect())
    }
}

fn bound(mut term: Term, var: Var, value: impl FnOnce(&Term) -> Binding) -> Term {
    term.bindings.insert(var, value(&term));
    term
}
