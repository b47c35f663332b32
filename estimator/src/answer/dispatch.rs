//! From a [`Method`] to the estimator that it names.

use cegstat_stats::{Join, Semantics};

use crate::base::error::{Error, Result};
use crate::base::method::Method;
use crate::base::options::Options;
use crate::fit::constants;
use crate::methods::auto::{self, Memo};
use crate::methods::baselines;
use crate::methods::bounds;
use crate::methods::ceg;
use crate::methods::joins;
use crate::methods::parts;
use crate::operators;
use crate::query::{Conjunction, Query};
use crate::statistics::stored;
use crate::statistics::trace::{Trace, shown};
use crate::statistics::view::View;

fn finite(view: View, rows: f64) -> Result<f64> {
    view.check_time()?;
    let rows = if view.options.method.is_bound() { bounds::rounded_up(rows) } else { rows };
    if rows.is_finite() { Ok(rows) } else { Err(Error::Limit("the answer is beyond 1.8e308".into())) }
}

/// What `answer` gives as the bound, without its notes.
fn ceiling(view: View, trace: &mut Trace, answer: impl FnOnce(View, &mut Trace) -> Result<f64>) -> Result<f64> {
    let options = Options { method: Method::Bound, ..view.options.clone() };
    let notes = trace.notes.len();
    let bound = trace.quietly(|trace| answer(view.with(&options), trace));
    trace.notes.truncate(notes);
    bound
}

/// The answer for any query.
pub(crate) fn answer(view: View, trace: &mut Trace, memo: &mut Memo, query: &Query) -> Result<f64> {
    let method = view.options.method;
    if !query.has_operators() || !matches!(method, Method::Auto | Method::Bound) {
        return query.check_plain().and_then(|()| of_pattern(view, trace, memo, query.conjunction()));
    }
    let mut rows = operators::answer(view, trace, memo, query)?;
    if method == Method::Auto {
        // The model may miss rows, so only the bound can make this 0.
        rows = rows.max(1.0);
        if !memo.is_coarse {
            let bound = ceiling(view, trace, |view, trace| answer(view, trace, memo, query));
            rows = rows.min(bound.unwrap_or(f64::INFINITY));
        }
    }
    finite(view, rows)
}

/// The answer for a plain pattern.
pub(crate) fn of_pattern(view: View, trace: &mut Trace, memo: &mut Memo, query: &Conjunction) -> Result<f64> {
    let mut size = |query: &Conjunction| size(view, trace, memo, query);
    let rows = match &view.sections.id_spaces {
        None => size(query)?,
        // An id may be in any number of spaces, and is most likely in one.
        Some(spaces) if view.options.method.is_bound() => {
            query.readings(spaces, |_| true)?.iter().map(size).sum::<Result<f64>>()?
        }
        Some(spaces) => {
            query.likely_readings(spaces)?.iter().try_fold(0.0, |most, query| size(query).map(|rows| rows.max(most)))?
        }
    };
    // The graph itself proves what it says of a constant, and the model does not.
    if rows == 0.0 && view.options.method == Method::Auto && view.graph.is_none() {
        let bound = ceiling(view, trace, |view, trace| of_pattern(view, trace, memo, query));
        return finite(view, bound.map_or(0.0, |bound| bound.min(1.0)));
    }
    finite(view, rows)
}

/// An estimator of connected joins.
type OfJoins<'a> = &'a dyn Fn(View, &mut Trace, &Join) -> Result<f64>;

fn size(view: View, trace: &mut Trace, memo: &mut Memo, query: &Conjunction) -> Result<f64> {
    let sum =
        |trace: &mut Trace, size: OfJoins| joins::combine(view, trace, query, |trace, join| size(view, trace, join));
    // Estimators that know no constants get the pieces between them.
    let cut = |trace: &mut Trace, size: OfJoins| {
        if view.options.semantics != Semantics::Join {
            trace.note("this estimator gives the size of the join under every semantics");
        }
        sum(trace, &|view, trace, join| constants::apply(view, trace, join, size))
    };
    match view.options.method {
        Method::Auto => by_parts(view, trace, query, |trace, part| auto::estimate(view, trace, memo, part)),
        Method::Bound => by_parts(view, trace, query, |trace, part| bounds::tightest(view, trace, part)),
        Method::Optimistic(hops, aggregate) => {
            cut(trace, &|view, trace, join| ceg::estimate(view, trace, join, hops, aggregate, false))
        }
        Method::ClosingRates(hops, aggregate) => {
            cut(trace, &|view, trace, join| ceg::estimate(view, trace, join, hops, aggregate, true))
        }
        Method::Molp => sum(trace, &bounds::molp),
        Method::Agm => sum(trace, &bounds::agm),
        Method::Dbplp => sum(trace, &bounds::dbplp),
        Method::Cbs => sum(trace, &bounds::cbs),
        Method::CharacteristicSets => cut(trace, &baselines::characteristic_sets),
        Method::SumRdf => cut(trace, &baselines::sumrdf),
    }
}

fn by_parts<'t>(
    view: View,
    trace: &mut Trace<'t>,
    query: &Conjunction,
    size: impl FnMut(&mut Trace<'t>, &cegstat_stats::internal::motif::Motif) -> Result<f64>,
) -> Result<f64> {
    let motif = query.motif(&view.sections.labels, view.options.semantics);
    if motif.is_void() {
        return Ok(0.0);
    }
    // Parts that must not share a vertex or an edge are not independent, which matters most where they are small.
    if let Some(exact) = (motif.semantics != Semantics::Join).then(|| stored::size(view, &motif)).flatten() {
        trace.explain(|_| format!("{} rows, which follows from the stored joins", shown(exact)));
        return Ok(exact);
    }
    parts::product(view, trace, &motif, size)
}
