//! The folds that other layers ask for.

use cegstat_query::{self as tree, Language, Step, Tree};

use super::bound::Bounding;
use super::estimate::Estimating;
use super::fold::Fold;
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::base::method::Method;
use crate::methods::auto::Memo;
use crate::query::{Query, RESPELLED, Respelling};
use crate::statistics::trace::Trace;
use crate::statistics::view::View;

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

/// Runs `fold` within a budget of its own, and says if that has made it coarse.
fn budgeted<'t, T>(
    view: View,
    trace: &mut Trace<'t>,
    fold: impl FnOnce(&Budget, &mut Trace<'t>) -> Result<T>,
) -> Result<T> {
    let budget = Budget::new(view.options);
    let outcome = trace.quietly(|trace| fold(&budget, trace));
    trace.work += budget.spent();
    if budget.has_been_coarse() {
        trace.note(match view.options.method {
            Method::Bound => "the query came near its budget of work or time, so the bound is looser than usual",
            _ => "the query came near its budget of work or time, so the estimate is coarser than usual",
        });
    }
    outcome
}

/// The bound of a query if that is the options' method, and else the model's estimate.
pub(crate) fn answer(view: View, trace: &mut Trace, memo: &mut Memo, query: &Query) -> Result<f64> {
    if query.index.respelling == Respelling::Joins {
        if view.options.method == Method::Bound {
            return Err(Error::Refused(format!("there is no bound for a join on {RESPELLED}")));
        }
        trace.note(&format!("the estimate goes by terms in a join on {RESPELLED}"));
    }
    budgeted(view, trace, |budget, trace| match view.options.method {
        Method::Bound => Fold::in_catalogue(Bounding { view, trace, budget }, view, query, budget, |fold| fold.total()),
        _ => Fold::in_catalogue(Estimating { view, trace, memo, budget }, view, query, budget, |fold| fold.total()),
    })
}

/// The query's tree with the rows after each step.
pub(crate) fn annotated(view: View, trace: &mut Trace, query: &Query) -> Result<Tree> {
    let memo = &mut Memo::default();
    budgeted(view, trace, |budget, trace| match view.options.method {
        Method::Bound => {
            Fold::in_catalogue(Bounding { view, trace, budget }, view, query, budget, |fold| fold.annotated())
        }
        _ => Fold::in_catalogue(Estimating { view, trace, memo, budget }, view, query, budget, |fold| fold.annotated()),
    })
}

fn list(tree: &Tree, steps: &[Step], depth: usize, operators: &mut Vec<Operator>) {
    for step in steps {
        let is_shown = match &step.operator {
            tree::Operator::Project(projection) => !projection.keeps_rows() || !projection.order.is_empty(),
            tree::Operator::Bind { .. } | tree::Operator::Hint(_) => false,
            _ => true,
        };
        if let Some(rows) = step.rows.filter(|_| is_shown) {
            let mut text = tree.heading(step);
            // `OPTIONAL MATCH` has the keyword already.
            if operators.last().is_some_and(|last| last.text == "OPTIONAL MATCH") && tree.language == Language::Cypher {
                text = text.trim_start_matches("MATCH ").into();
            }
            operators.push(Operator { text, depth, rows });
        }
        for branch in step.operator.branches() {
            list(tree, branch, depth + 1, operators);
        }
    }
}

/// The steps of a tree that have rows, each before those within it.
pub(crate) fn listed(tree: &Tree) -> Vec<Operator> {
    let mut operators = Vec::new();
    list(tree, &tree.steps, 0, &mut operators);
    operators
}
