//! Numbers of rows that a join cannot exceed.

mod cbs;
mod classes;
mod linear;
mod molp;
mod sequences;

use cegstat_stats::Join;

pub(crate) use self::cbs::cbs;
pub(crate) use self::classes::floor as class_floor;
pub(crate) use self::linear::{agm, dbplp};
use self::molp::Rules;
use crate::auto::Tree;
use crate::canonical::canonical;
use crate::ceg::{self, MarkovTable};
use crate::error::Result;
use crate::session::{Session, shown};

/// Sums and products of whole numbers are exact below 2^53. From there on, this covers their rounding.
pub(crate) fn rounded_up(value: f64) -> f64 {
    if value < (1u64 << 53) as f64 { value } else { value * (1.0 + 1e-11) }
}

pub(crate) fn molp(session: &mut Session, join: &Join) -> Result<f64> {
    let table = MarkovTable::up_to(session, join, if session.options.base_degrees { 1 } else { 2 });
    if ceg::is_empty(session, join, &table) {
        return Ok(0.0);
    }
    Ok(Rules::new(session, join, &table)?.solve(session, join, &table))
}

/// The least of all bounds that the catalogue allows.
pub(crate) fn tightest(session: &mut Session, join: &Join) -> Result<f64> {
    let form = canonical(join);
    session.renamed(form.former, |session| {
        let table = MarkovTable::new(session, &form.join);
        if ceg::is_empty(session, &form.join, &table) {
            Ok(0.0)
        } else {
            least(session, &form.join, &table, Guess::NONE)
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
pub(crate) fn least(session: &mut Session, join: &Join, table: &MarkovTable, guess: Guess) -> Result<f64> {
    if let Some(exact) = table.get(join.all()).filter(|_| join.constants().is_empty()) {
        session.explain(|s| format!("|{}| = {}, which is stored", s.text(join, join.all()), shown(exact)));
        return Ok(exact);
    }
    let degrees = session.degrees()?;
    let rules = Rules::new(session, join, table)?.with_norms(degrees, join).below(guess.value);
    let mut least = rules.solve(session, join, table);

    // Leaving out the edges that close cycles can only add rows.
    let tree = Tree::spanning(session, join);
    let by_sequences = rounded_up(sequences::bound(degrees, &tree));
    session.explain(|_| format!("from the degree sequences: {}", shown(by_sequences)));
    least = least.min(by_sequences);
    if let Some(model) =
        session.estimator.classes.as_ref().filter(|_| guess.class_floor < least && session.is_fresh(join))
    {
        let by_classes = rounded_up(classes::bound(model, &tree));
        session.explain(|_| format!("from the classes' maximum degrees: {}", shown(by_classes)));
        least = least.min(by_classes);
    }
    Ok(least)
}
