//! Numbers of rows that a join cannot exceed.

mod cbs;
mod classes;
mod linear;
mod molp;
mod rounding;
mod sequences;
mod tightest;
mod triangles;

use cegstat_stats::Join;

pub(crate) use self::cbs::cbs;
pub(crate) use self::classes::{ClassLimits, floor as class_floor};
pub(crate) use self::linear::{agm, dbplp};
use self::molp::Rules;
pub(crate) use self::rounding::rounded_up;
pub(crate) use self::tightest::{Guess, Tables, by_class, least, of_summand, tightest};

use crate::base::error::Result;
use crate::statistics::markov::MarkovTable;

use crate::statistics::trace::Trace;
use crate::statistics::view::View;

pub(crate) fn molp(view: View, trace: &mut Trace, join: &Join) -> Result<f64> {
    let table = MarkovTable::up_to(view, trace, join, if view.options.base_degrees { 1 } else { 2 });
    if crate::statistics::markov::is_empty(trace, join, &table) {
        return Ok(0.0);
    }
    Ok(Rules::new(view, join, &table)?.solve(view, trace, join, &table))
}
