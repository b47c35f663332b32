//! Queries with filters and other operators.
//!
//! The rows after each step are a sum of [`Term`](term::Term)s, each a motif with a factor. [`Walk`](walk::Walk) makes
//! the steps that need no statistics. For the rest it asks a [`Judge`](walk::Judge): that of estimates, that of bounds,
//! or that of exact counts, which refuses them.

mod bound;
mod estimate;
mod exact;
mod filter;
mod formula;
mod matching;
mod term;
mod walk;

use self::bound::Bounding;
use self::estimate::Estimating;
pub(crate) use self::term::Closure;
pub use self::walk::Operator;
use self::walk::Walk;
use crate::auto::Memo;
use crate::error::Result;
use crate::method::Method;
use crate::query::algebra::Algebra;
use crate::trace::Trace;
use crate::view::View;

/// The estimate or the bound of a query, by the options' method.
pub(crate) fn answer(view: View, trace: &mut Trace, memo: &mut Memo, algebra: &Algebra) -> Result<f64> {
    let bound = |trace: &mut Trace| Walk::new(Bounding { view, trace }, view, algebra).total();
    trace.quietly(|trace| {
        if view.options.method == Method::Bound {
            return bound(trace);
        }
        let estimate = Walk::new(Estimating { view, trace, memo }, view, algebra).total()?;
        if memo.is_hasty {
            return Ok(estimate.max(1.0));
        }
        let notes = trace.notes.len();
        let ceiling = if estimate == 0.0 { 0.0 } else { bound(trace).unwrap_or(f64::INFINITY) };
        trace.notes.truncate(notes);
        Ok(estimate.max(1.0).min(ceiling))
    })
}

/// The rows after each step.
pub(crate) fn operators(view: View, trace: &mut Trace, algebra: &Algebra) -> Result<Vec<Operator>> {
    trace.quietly(|trace| match view.options.method {
        Method::Bound => Walk::new(Bounding { view, trace }, view, algebra).operators(),
        _ => Walk::new(Estimating { view, trace, memo: &mut Memo::default() }, view, algebra).operators(),
    })
}
