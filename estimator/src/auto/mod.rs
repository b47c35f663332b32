//! The default estimator: vertex classes, corrected by the exact small joins. See `docs/estimators.md`.

mod blocks;
mod cycles;
mod folds;
mod memo;
mod trees;

use cegstat_stats::Join;

use self::memo::Memo;
pub(crate) use self::memo::Memos;
use crate::bounds::Guess;
use crate::canonical::canonical;
use crate::ceg;
use crate::error::Result;
use crate::markov::MarkovTable;
use crate::method::{Aggregate, Hops};
use crate::model::Model;
use crate::trace::{Trace, shown};
use crate::view::View;
use crate::{bounds, constants};

/// The CEG of a larger cyclic join takes longer than it is worth.
const SECOND_OPINION_EDGES: usize = 12;
/// Where the CEG's estimate differs by more than this factor, it is mostly the wrong one.
const DISAGREEMENT: f64 = 3.0;

pub(crate) fn estimate(view: View, trace: &mut Trace, memos: &mut Memos, join: &Join) -> Result<f64> {
    let form = canonical(join);
    let join = &form.join;
    trace.renamed(form.former, |trace| {
        let table = MarkovTable::new(view, trace, join);
        if crate::markov::is_empty(trace, join, &table) {
            return Ok(0.0);
        }
        if let Some(exact) = table.get(join.all()).filter(|_| join.constants().is_empty()) {
            trace.explain(|s| format!("|{}| = {}, which is stored", s.text(join, join.all()), shown(exact)));
            return Ok(exact);
        }
        let Guess { value, class_floor } = match join.constants() {
            [] => unclamped(view, trace, memos, join, &table)?,
            _ => Guess::of(constants::apply(view, trace, join, |view, trace, part| {
                let table = MarkovTable::new(view, trace, part);
                if table.empty_part().is_some() {
                    Ok(0.0)
                } else {
                    Ok(unclamped(view, trace, memos, part, &table)?.value)
                }
            })?),
        };
        if value == 0.0 && !join.constants().is_empty() {
            return Ok(0.0);
        }
        let value = if join.constants().is_empty() { value.max(1.0) } else { value };
        if view.sections.degrees.is_none() {
            return Ok(value);
        }
        let guess = if trace.explains() { Guess::NONE } else { Guess { value, class_floor } };
        let bound = trace.quietly(|trace| bounds::least(view, trace, join, &table, guess))?;
        trace.explain(|_| {
            format!("{} the bound of {}", if value > bound { "lowered to" } else { "within" }, shown(bound))
        });
        Ok(value.min(bound))
    })
}

/// The sum of a join's folds, drawn a little towards the CEG's estimate, whose errors have other causes.
fn cyclic(view: View, trace: &mut Trace, memo: &mut Memo, model: &Model, join: &Join) -> Result<f64> {
    let model = view.cycle_classes().unwrap_or(model);
    let rows = folds::estimate(view, trace, memo, model, join);
    if view.sections.closing.is_none() || join.edges().len() > SECOND_OPINION_EDGES {
        return Ok(rows);
    }
    let other = trace.quietly(|trace| ceg::estimate(view, trace, join, Hops::Max, Aggregate::Max, true))?;
    let factor = (other.max(1.0) / rows.max(1.0)).clamp(DISAGREEMENT.recip(), DISAGREEMENT).sqrt().sqrt();
    trace.explain(|_| format!("× {}, towards the {} of ocr-max-hop-max", shown(factor), shown(other)));
    Ok(rows * factor)
}

/// A positive estimate for a join without constants or empty parts.
fn unclamped(view: View, trace: &mut Trace, memos: &mut Memos, join: &Join, table: &MarkovTable) -> Result<Guess> {
    let modelled = match (table.get(join.all()), view.classes()) {
        (Some(exact), _) => Guess::of(exact),
        (None, Some(model)) if join.is_cyclic() => Guess::of(cyclic(view, trace, &mut memos.cycles, model, join)?),
        (None, Some(model)) => trees::guess(view, trace, &mut memos.trees, model, join, table),
        (None, None) => Guess::of(f64::NAN),
    };
    if modelled.value.is_finite() && modelled.value > 0.0 {
        return Ok(modelled);
    }
    // The paper's advice serves without classes, and where updates have emptied the cells that the query needs.
    let (is_large, has_rates) = (ceg::has_large_cycle(join, table.h), view.sections.closing.is_some());
    let (hops, aggregate) =
        if is_large && !has_rates { (Hops::Min, Aggregate::Min) } else { (Hops::Max, Aggregate::Max) };
    let method = if is_large && has_rates { crate::Method::ClosingRates } else { crate::Method::Optimistic };
    trace.explain(|_| format!("the classes give no estimate, so this is {}", method(hops, aggregate)));
    Ok(Guess::of(ceg::estimate(view, trace, join, hops, aggregate, is_large && has_rates)?.max(f64::MIN_POSITIVE)))
}
