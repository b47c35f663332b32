//! What a fold carries from step to step, and the limits that it keeps to.

use std::cell::OnceCell;

use cegstat_query::{Language, Operator, Step, Variable, visit};
use cegstat_stats::Semantics;

use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::comparing::{Certainty, Rules};
use crate::operators::conditions::{Context, Scope};
use crate::operators::evaluator::{Evaluator, Purpose};
use crate::operators::rows::{Rows, Summand};
use crate::query::Query;
use crate::statistics::view::View;

/// The most nodes and links of one pattern, in which paths are written out.
const LARGEST_PATTERN: usize = 1536;
/// Copying this many bytes is a unit of work.
const BYTES_PER_WORK: usize = 256;

pub(crate) struct Fold<'a, E> {
    pub(super) evaluator: E,
    pub(super) context: Context<'a>,
    pub(super) semantics: Semantics,
    pub(super) budget: &'a Budget<'a>,
    /// How often each of the tree's variables is looked at.
    pub(super) mentions: Vec<usize>,
    /// Whether the steps at hand run for each outer row by itself, so that groups and limits are that row's own.
    pub(super) is_for_each_row: bool,
    /// The number of variables, with those that the fold has made.
    variables: usize,
}

impl<'v, E: Evaluator<'v>> Fold<'_, E> {
    /// Gives `run` a fold that knows the properties of a catalogue.
    pub(crate) fn in_catalogue<T>(
        evaluator: E,
        view: View,
        query: &Query,
        budget: &Budget,
        run: impl FnOnce(Fold<E>) -> Result<T>,
    ) -> Result<T> {
        let context = Context {
            tree: &query.tree,
            meaning: &query.meaning,
            labels: &view.sections.labels,
            facts: &view,
            rules: Rules::new(query.tree.language, query.meaning.dialect, view.options.semantics),
            certainty: if E::PURPOSE == Purpose::Bound { Certainty::Possible } else { Certainty::Likely },
            doubt: &OnceCell::new(),
            is_upper: E::PURPOSE == Purpose::Bound,
        };
        run(Fold::new(evaluator, context, view.options.semantics, budget))
    }
}

impl<'a, 'v, E: Evaluator<'v>> Fold<'a, E> {
    pub(crate) fn new(evaluator: E, context: Context<'a>, semantics: Semantics, budget: &'a Budget<'a>) -> Self {
        let variables = context.tree.names.len();
        Self { evaluator, context, semantics, budget, mentions: vec![0; variables], is_for_each_row: false, variables }
    }

    /// Finds the variables that `steps` look at. What a query returns in the end, row by row, changes no row.
    pub(super) fn count_mentions(&mut self, steps: &[Step]) {
        let is_only_shown = |step: &Step| match &step.operator {
            Operator::Project(projection) => {
                projection.filter.is_none() && projection.values.is_none() && projection.is_row_by_row()
            }
            _ => false,
        };
        let shown = usize::from(steps.last().is_some_and(is_only_shown));
        for variable in visit::variables(&steps[..steps.len() - shown]) {
            self.mentions[variable.0] += 1;
        }
    }

    /// Whether a variable is mentioned just once.
    pub(super) fn is_unused(&self, variable: Variable) -> bool {
        self.mentions.get(variable.0) == Some(&1)
    }

    pub(super) fn is_sparql(&self) -> bool {
        self.context.tree.language == Language::Sparql
    }

    /// A variable that the tree does not have.
    pub(super) fn fresh(&mut self) -> Variable {
        self.variables += 1;
        Variable(self.variables - 1)
    }

    pub(super) fn scope<'s>(&self, summand: &'s Summand) -> Scope<'s>
    where
        'a: 's,
    {
        Scope { context: self.context, summand, line: None }
    }

    /// One row that binds nothing.
    pub(super) fn unit(&self) -> Rows {
        Rows { summands: vec![Summand::unit(self.semantics)], ceiling: 1.0 }
    }

    pub(super) fn size(&mut self, rows: &Rows) -> Result<f64> {
        Ok(self.evaluator.total(&rows.summands)?.min(rows.ceiling))
    }

    /// Pays for making `bytes`, if so many may be held.
    pub(super) fn allocate(&self, bytes: usize) -> Result<()> {
        self.budget.hold(bytes)?;
        self.budget.spend(1 + bytes / BYTES_PER_WORK)
    }

    /// What `make` makes of each item, within the budget. Summands that plainly have no row are left out.
    pub(super) fn each<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut make: impl FnMut(&mut Self, T) -> Result<Vec<Summand>>,
    ) -> Result<Vec<Summand>> {
        let mut made = Vec::new();
        let mut held = 0;
        for item in items {
            for summand in
                make(self, item)?.into_iter().filter(|summand| summand.factor != 0.0 && !summand.motif.is_void())
            {
                if summand.motif.nodes.len() + summand.motif.links.len() > LARGEST_PATTERN {
                    return Err(Error::Limit(format!(
                        "the query's paths make a pattern of over {LARGEST_PATTERN} nodes and edges"
                    )));
                }
                let bytes = summand.bytes();
                held += bytes;
                self.allocate(bytes)?;
                self.budget.hold(held)?;
                made.push(summand);
            }
            self.budget.spend(1)?;
        }
        Ok(made)
    }

    /// The same, and if they are then too many, fewer that stand for them.
    pub(super) fn extended(
        &mut self,
        summands: Vec<Summand>,
        make: impl FnMut(&mut Self, Summand) -> Result<Vec<Summand>>,
    ) -> Result<Vec<Summand>> {
        let made = self.each(summands, make)?;
        self.evaluator.thinned(made)
    }
}
