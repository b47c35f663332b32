//! Numbers of rows that a join cannot exceed.

mod cbs;
mod classes;
mod linear;
mod molp;
mod rounding;
mod sequences;

use cegstat_stats::Join;

pub(crate) use self::cbs::cbs;
pub(crate) use self::classes::floor as class_floor;
pub(crate) use self::linear::{agm, dbplp};
use self::molp::Rules;
pub(crate) use self::rounding::rounded_up;
use crate::canonical::canonical;

use crate::error::Result;
use crate::markov::MarkovTable;
use crate::shape::Tree;
use crate::trace::{Trace, shown};
use crate::view::View;

pub(crate) fn molp(view: View, trace: &mut Trace, join: &Join) -> Result<f64> {
    let table = MarkovTable::up_to(view, trace, join, if view.options.base_degrees { 1 } else { 2 });
    if crate::markov::is_empty(trace, join, &table) {
        return Ok(0.0);
    }
    Ok(Rules::new(view, join, &table)?.solve(view, trace, join, &table))
}

/// The least of all bounds that the catalogue allows.
pub(crate) fn tightest(view: View, trace: &mut Trace, join: &Join) -> Result<f64> {
    let form = canonical(join);
    trace.renamed(form.former, |trace| {
        let table = MarkovTable::new(view, trace, &form.join);
        if crate::markov::is_empty(trace, &form.join, &table) {
            Ok(0.0)
        } else {
            least(view, trace, &form.join, &table, Guess::NONE)
        }
    })
}

/// An estimate, which spares the search for bounds above it.
#[derive(Clone, Copy)]
pub(crate) struct Guess {
    pub value: f64,
    /// A number that the bound from the classes is known to reach.
    pub class_floor: f64,
}

impl Guess {
    pub(crate) const NONE: Self = Self::of(f64::INFINITY);

    pub(crate) const fn of(value: f64) -> Self {
        Self { value, class_floor: 0.0 }
    }
}

/// [`tightest`] for a canonical join with no empty part. If that is above `guess`, so is the result, or equal.
pub(crate) fn least(view: View, trace: &mut Trace, join: &Join, table: &MarkovTable, guess: Guess) -> Result<f64> {
    if let Some(exact) = table.get(join.all()).filter(|_| join.constants().is_empty()) {
        trace.explain(|s| format!("|{}| = {}, which is stored", s.text(join, join.all()), shown(exact)));
        return Ok(exact);
    }
    let degrees = view.degrees()?;
    let rules = Rules::new(view, join, table)?.with_norms(degrees, join).below(guess.value);
    let mut least = rules.solve(view, trace, join, table);

    // Leaving out the edges that close cycles can only add rows.
    let tree = Tree::spanning(join, |port| view.size(port));
    let by_sequences = rounded_up(sequences::bound(degrees, &tree));
    trace.explain(|_| format!("from the degree sequences: {}", shown(by_sequences)));
    least = least.min(by_sequences);
    if let Some(model) = view.classes().filter(|_| guess.class_floor < least && view.is_fresh(join)) {
        let by_classes = rounded_up(classes::bound(model, &tree));
        trace.explain(|_| format!("from the classes' maximum degrees: {}", shown(by_classes)));
        least = least.min(by_classes);
    }
    Ok(least)
}
