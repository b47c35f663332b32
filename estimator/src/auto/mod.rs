//! The default estimator: vertex classes, corrected by the exact small joins. See `docs/estimators.md`.

mod blocks;
mod cycles;
mod folds;
mod shape;
mod trees;

use std::rc::Rc;

use cegstat_stats::internal::Port;
use cegstat_stats::{Join, Pattern};
use foldhash::HashMap;

pub(crate) use self::shape::{Tree, cycle_basis};
use crate::bounds::Guess;
use crate::canonical::canonical;
use crate::ceg::{self, MarkovTable};
use crate::error::Result;
use crate::method::{Aggregate, Hops};
use crate::model::{Coarse, Model};
use crate::session::{Session, shown};
use crate::{bounds, constants};

/// The CEG of a larger cyclic join takes longer than it is worth.
const SECOND_OPINION_EDGES: usize = 12;
/// Where the CEG's estimate differs by more than this factor, it is mostly the wrong one.
const DISAGREEMENT: f64 = 3.0;

/// What the subqueries and folds of one query share, in one model.
#[derive(Default)]
pub(crate) struct Memo {
    /// The sizes of small joins in the class model.
    small: HashMap<Pattern, f64>,
    /// The messages of two-edge paths, by their ports.
    reach: HashMap<[Port; 2], Rc<[f64]>>,
    /// The wedges in each coarse class.
    wedges: HashMap<[Port; 2], Coarse>,
    /// The estimates of canonical joins.
    joins: HashMap<Join, f64>,
}

pub(crate) fn estimate(session: &mut Session, join: &Join) -> Result<f64> {
    let form = canonical(join);
    let join = &form.join;
    session.renamed(form.former, |session| {
        let table = MarkovTable::new(session, join);
        if ceg::is_empty(session, join, &table) {
            return Ok(0.0);
        }
        if let Some(exact) = table.get(join.all()).filter(|_| join.constants().is_empty()) {
            session.explain(|s| format!("|{}| = {}, which is stored", s.text(join, join.all()), shown(exact)));
            return Ok(exact);
        }
        let Guess { value, class_floor } = match join.constants() {
            [] => unclamped(session, join, &table)?,
            _ => Guess::of(constants::apply(session, join, |session, part| {
                let table = MarkovTable::new(session, part);
                if table.empty_part().is_some() { Ok(0.0) } else { Ok(unclamped(session, part, &table)?.value) }
            })?),
        };
        if value == 0.0 && !join.constants().is_empty() {
            return Ok(0.0);
        }
        let value = if join.constants().is_empty() { value.max(1.0) } else { value };
        if session.sections.degrees.is_none() {
            return Ok(value);
        }
        let guess = if session.explains() { Guess::NONE } else { Guess { value, class_floor } };
        let bound = session.quietly(|session| bounds::least(session, join, &table, guess))?;
        session.explain(|_| {
            format!("{} the bound of {}", if value > bound { "lowered to" } else { "within" }, shown(bound))
        });
        Ok(value.min(bound))
    })
}

/// The sum of a join's folds, drawn a little towards the CEG's estimate, whose errors have other causes.
fn cyclic(session: &mut Session, model: &Model, join: &Join) -> Result<f64> {
    let model = session.estimator.cycle_classes.as_ref().unwrap_or(model);
    std::mem::swap(&mut session.memo, &mut session.other_memo);
    let rows = folds::estimate(session, model, join);
    std::mem::swap(&mut session.memo, &mut session.other_memo);
    if session.sections.closing.is_none() || join.edges().len() > SECOND_OPINION_EDGES {
        return Ok(rows);
    }
    let other = session.quietly(|session| ceg::estimate(session, join, Hops::Max, Aggregate::Max, true))?;
    let factor = (other.max(1.0) / rows.max(1.0)).clamp(DISAGREEMENT.recip(), DISAGREEMENT).sqrt().sqrt();
    session.explain(|_| format!("× {}, towards the {} of ocr-max-hop-max", shown(factor), shown(other)));
    Ok(rows * factor)
}

/// A positive estimate for a join without constants or empty parts.
fn unclamped(session: &mut Session, join: &Join, table: &MarkovTable) -> Result<Guess> {
    let modelled = match (table.get(join.all()), &session.estimator.classes) {
        (Some(exact), _) => Guess::of(exact),
        (None, Some(model)) if join.is_cyclic() => Guess::of(cyclic(session, model, join)?),
        (None, Some(model)) => trees::guess(session, model, join, table),
        (None, None) => Guess::of(f64::NAN),
    };
    if modelled.value.is_finite() && modelled.value > 0.0 {
        return Ok(modelled);
    }
    // The paper's advice serves without classes, and where updates have emptied the cells that the query needs.
    let (is_large, has_rates) = (ceg::has_large_cycle(join, table.h), session.sections.closing.is_some());
    let (hops, aggregate) =
        if is_large && !has_rates { (Hops::Min, Aggregate::Min) } else { (Hops::Max, Aggregate::Max) };
    let method = if is_large && has_rates { crate::Method::ClosingRates } else { crate::Method::Optimistic };
    session.explain(|_| format!("the classes give no estimate, so this is {}", method(hops, aggregate)));
    Ok(Guess::of(ceg::estimate(session, join, hops, aggregate, is_large && has_rates)?.max(f64::MIN_POSITIVE)))
}
