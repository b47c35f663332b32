//! From a [`Method`] to the estimator that it names.

use cegstat_stats::Join;

use crate::auto::{self, Memos};
use crate::error::Result;
use crate::method::Method;
use crate::query::Query;
use crate::trace::Trace;
use crate::view::View;
use crate::{baselines, bounds, ceg, constants, joins};

pub(crate) fn answer(view: View, trace: &mut Trace, memos: &mut Memos, query: &Query) -> Result<f64> {
    let mut size =
        |query: &Query| joins::combine(view, trace, query, |trace, join| connected(view, trace, memos, join));
    let is_bound = view.options.method.is_bound();
    let total = match &view.sections.id_spaces {
        None => size(query)?,
        // An id may be in any number of spaces, and is most likely in one.
        Some(spaces) if is_bound => query.readings(spaces, |_| true)?.iter().map(size).sum::<Result<f64>>()?,
        Some(spaces) => {
            query.likely_readings(spaces)?.iter().try_fold(0.0, |most, query| size(query).map(|rows| rows.max(most)))?
        }
    };
    Ok(if is_bound { bounds::rounded_up(total) } else { total })
}

fn connected(view: View, trace: &mut Trace, memos: &mut Memos, join: &Join) -> Result<f64> {
    match view.options.method {
        Method::Auto => auto::estimate(view, trace, memos, join),
        Method::Optimistic(hops, aggregate) => constants::apply(view, trace, join, |view, trace, join| {
            ceg::estimate(view, trace, join, hops, aggregate, false)
        }),
        Method::ClosingRates(hops, aggregate) => constants::apply(view, trace, join, |view, trace, join| {
            ceg::estimate(view, trace, join, hops, aggregate, true)
        }),
        Method::Molp => bounds::molp(view, trace, join),
        Method::Bound => bounds::tightest(view, trace, join),
        Method::Agm => bounds::agm(view, trace, join),
        Method::Dbplp => bounds::dbplp(view, trace, join),
        Method::Cbs => bounds::cbs(view, trace, join),
        Method::CharacteristicSets => constants::apply(view, trace, join, baselines::characteristic_sets),
        Method::SumRdf => constants::apply(view, trace, join, baselines::sumrdf),
    }
}
