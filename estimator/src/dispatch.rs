//! From a [`Method`] to the estimator that it names.

use cegstat_stats::{Join, Semantics};

use crate::auto::{self, Memo};
use crate::error::{Error, Result};
use crate::method::Method;
use crate::query::Query;
use crate::trace::{Trace, shown};
use crate::view::View;
use crate::{baselines, bounds, ceg, constants, joins, operators, parts, stored};

pub(crate) fn answer(view: View, trace: &mut Trace, memo: &mut Memo, query: &Query) -> Result<f64> {
    let mut size = |query: &Query| size(view, trace, memo, query);
    let is_bound = view.options.method.is_bound();
    let steps = query
        .algebra
        .as_ref()
        .filter(|_| query.has_operators && matches!(view.options.method, Method::Auto | Method::Bound));
    let total = match (steps, &view.sections.id_spaces) {
        (Some(algebra), _) => operators::answer(view, trace, memo, algebra)?,
        (None, None) => size(query)?,
        // An id may be in any number of spaces, and is most likely in one.
        (None, Some(spaces)) if is_bound => query.readings(spaces, |_| true)?.iter().map(size).sum::<Result<f64>>()?,
        (None, Some(spaces)) => {
            query.likely_readings(spaces)?.iter().try_fold(0.0, |most, query| size(query).map(|rows| rows.max(most)))?
        }
    };
    view.check_time()?;
    let total = if is_bound { bounds::rounded_up(total) } else { total };
    if total.is_finite() { Ok(total) } else { Err(Error::Limit("the answer is beyond 1.8e308".into())) }
}

/// An estimator of connected joins.
type OfJoins<'a> = &'a dyn Fn(View, &mut Trace, &Join) -> Result<f64>;

fn size(view: View, trace: &mut Trace, memo: &mut Memo, query: &Query) -> Result<f64> {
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
    query: &Query,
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
