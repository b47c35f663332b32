//! The estimate of one motif: a tree by message passing, and one with cycles by particles.

use std::cell::RefCell;
use std::ops::ControlFlow::{Break, Continue};

use cegstat_stats::internal::motif::{Arm, Motif, conditions};
use cegstat_stats::{Join, Semantics};

use super::memo::Memo;
use super::particle_filter::ParticleFilter;
use super::spread::Spread;
use super::{correction, lifts, trees};
use crate::base::error::{Error, Result};
use crate::base::method::{Aggregate, Hops, Method};
use crate::fit::constants;
use crate::fit::filters;
use crate::fit::fitted::Fitted;
use crate::methods::bounds::{self, Guess, Tables, class_floor};
use crate::methods::ceg;
use crate::methods::parts;
use crate::shape::forest::{Rooted, has_cycle};
use crate::statistics::markov::MarkovTable;
use crate::statistics::model::dot;
use crate::statistics::trace::{Trace, shown};
use crate::statistics::view::View;

/// The most joins that are estimated one by one where there are no classes.
const MOST_JOINS: usize = 1 << 12;
/// Particles start at this number, and grow until their relative variance is `VARIANCE`, or until particles times nodes
/// are `MOST_PLACEMENTS`.
const FIRST_PARTICLES: usize = 64;
const COARSE_PARTICLES: usize = 24;
const VARIANCE: f64 = 0.03;
const MOST_PLACEMENTS: usize = 1 << 15;

/// The estimate of any motif.
pub(crate) fn whole(view: View, trace: &mut Trace, memo: &mut Memo, motif: &Motif) -> Result<f64> {
    parts::product(view, trace, motif, |trace, part| estimate(view, trace, memo, part))
}

/// The estimate of a connected motif whose nodes or links are tested, or whose constants are placed in their classes.
fn weighted(view: View, trace: &mut Trace, memo: &mut Memo, motif: &Motif) -> Result<f64> {
    let model = view.needed_classes()?;
    let mut fitted = Fitted::new(model, motif);
    filters::weigh(view, &mut fitted);
    if has_cycle(&fitted.arms) || motif.semantics != Semantics::Join {
        match memo.is_coarse {
            true => fitted.prune_in(fitted.masks.iter().any(Option::is_some).into()),
            false => fitted.prune(),
        }
        return Ok(by_particles(view, trace, memo, &fitted));
    }
    let (tree, _) = Rooted::spanning(motif, &fitted.arms, |_| 0.0);
    let rows = trees::shared_weights(&fitted, Some(&Spread::new(view, &fitted)), &tree, &mut memo.messages)
        .map_or(0.0, |weights| dot(&model.sizes, &weights));
    trace.explain(|_| {
        format!(
            "{} rows in the model of {} vertex classes, with each constant in its own",
            shown(rows),
            model.sizes.len()
        )
    });
    Ok(rows)
}

/// The estimate of a connected, canonical motif.
pub(crate) fn estimate(view: View, trace: &mut Trace, memo: &mut Memo, motif: &Motif) -> Result<f64> {
    if motif.has_tests() {
        return weighted(view, trace, memo, motif);
    }
    if memo.is_coarse_for(motif) && view.current_classes(motif).is_some() {
        return Ok(weighted(view, trace, memo, motif)?.max(1.0));
    }
    let tables = match Tables::unless_known(view, trace, motif) {
        Break(size) => return Ok(size),
        Continue(tables) => tables,
    };
    let fitted = view.classes().map(|model| filters::limited(view, model, motif));
    let is_placed =
        (view.sections.directory.is_some() || view.graph.is_some()) && view.current_classes(motif).is_some();
    let guess = if motif.has_constants() && is_placed {
        let rows = weighted(view, trace, memo, motif)?;
        Guess::of(if rows > 0.0 { rows.max(1.0) } else { 0.0 })
    } else if motif.has_constants() {
        let (pieces, share) = constants::cut(view, trace, motif)?;
        Guess::of(share * parts::product(view, trace, &pieces, |trace, piece| estimate(view, trace, memo, piece))?)
    } else {
        let guess = unclamped(view, trace, memo, motif, &tables, fitted.as_ref())?;
        Guess { value: guess.value.max(1.0), ..guess }
    };
    if guess.value == 0.0 || view.sections.degrees.is_none() {
        return Ok(guess.value);
    }
    let fitted = fitted.filter(|_| view.current_classes(motif).is_some());
    let ceiling = if trace.explains() { Guess::NONE } else { guess };
    let bound = trace.quietly(|trace| bounds::least(view, trace, motif, &tables, fitted.as_ref(), ceiling))?;
    trace.explain(|_| {
        format!("{} the bound of {}", if guess.value > bound { "lowered to" } else { "within" }, shown(bound))
    });
    Ok(guess.value.min(bound))
}

/// The estimate of a motif without constants.
fn unclamped(
    view: View,
    trace: &mut Trace,
    memo: &mut Memo,
    motif: &Motif,
    tables: &Tables,
    fitted: Option<&Fitted>,
) -> Result<Guess> {
    let is_join = motif.semantics == Semantics::Join;
    let modelled = match fitted {
        Some(fitted) if has_cycle(&fitted.arms) => Guess::of(by_particles(view, trace, memo, fitted)),
        Some(fitted) if is_join => of_tree(view, trace, memo, tables, fitted),
        Some(fitted) => {
            let mut pruned = Fitted::new(fitted.model, motif);
            pruned.prune();
            Guess::of(by_particles(view, trace, memo, &pruned))
        }
        None => Guess::of(0.0),
    };
    if modelled.value.is_nan() {
        return Ok(Guess::of(f64::INFINITY));
    }
    if modelled.value > 0.0 || view.current_classes(motif).is_some() {
        return Ok(modelled);
    }
    // The paper's advice serves without classes, and where they have not followed the edges that the query needs.
    if !is_join && !conditions(motif).is_empty() {
        trace.note("without classes, a large query is estimated as a join under every semantics");
    }
    match motif.joins(MOST_JOINS) {
        Some(joins) => joins.iter().map(|join| by_advice(view, trace, join)).sum::<Result<f64>>().map(Guess::of),
        None => Err(Error::NotCollected {
            what: "current classes, which so large a query needs",
            flags: "--stats counts,degrees,cycles,classes",
        }),
    }
}

fn by_advice(view: View, trace: &mut Trace, join: &Join) -> Result<f64> {
    let is_large = ceg::has_large_cycle(join, MarkovTable::new(view, trace, join).h);
    let has_rates = view.sections.closing.is_some();
    let (hops, aggregate) =
        if is_large && !has_rates { (Hops::Min, Aggregate::Min) } else { (Hops::Max, Aggregate::Max) };
    let method = if is_large && has_rates { Method::ClosingRates } else { Method::Optimistic };
    trace.explain(|_| format!("the classes give no estimate, so this is {}", method(hops, aggregate)));
    view.check_time()?;
    ceg::estimate(view, trace, join, hops, aggregate, is_large && has_rates)
}

fn of_tree(view: View, trace: &mut Trace, memo: &mut Memo, tables: &Tables, fitted: &Fitted) -> Guess {
    let (model, motif) = (fitted.model, fitted.motif);
    let (tree, _) = Rooted::spanning(motif, &fitted.arms, |_| 0.0);
    let is_plain = motif.links.iter().all(|link| link.ports.len() == 1)
        && motif.nodes.iter().flat_map(|node| &node.kinds).all(|kind| kind.len() == 1);
    // From joins of 2 edges alone, `Spread` does better, since it corrects each class by itself.
    let correction = match tables.0.as_deref() {
        Some([(join, table)]) if is_plain && table.h > 2 && join.edges().len() <= ceg::DENSE_EDGES => {
            correction::correction(memo, model, join, table)
        }
        _ => None,
    };
    let spread = correction.is_none().then(|| Spread::new(view, fitted));
    let weights = trees::shared_weights(fitted, spread.as_ref(), &tree, &mut memo.messages).unwrap_or_default();
    let rows = dot(&model.sizes, &weights);
    trace.explain(|_| format!("{} rows in the model of {} vertex classes", shown(rows), model.sizes.len()));
    let Some(correction) = correction else { return Guess::of(rows) };
    trace.explain(|_| {
        format!("× {}, the geometric mean over the CEG's paths of exact rates over modelled ones", shown(correction))
    });
    let floor = fitted.masks.iter().all(Option::is_none).then(|| class_floor(fitted, &tree, &weights));
    Guess { value: rows * correction, class_floor: floor.filter(|floor| floor.is_finite()).unwrap_or(0.0) }
}

/// A first run shows how many particles the motif needs.
fn by_particles(view: View, trace: &mut Trace, memo: &Memo, fitted: &Fitted) -> f64 {
    if fitted.is_empty() {
        return 0.0;
    }
    let lifted = RefCell::new(foldhash::HashMap::default());
    let lift = |cycle: &[Arm]| {
        let key: Vec<usize> = cycle.iter().map(|&arm| std::ptr::from_ref(fitted.side(arm)).addr()).collect();
        *lifted.borrow_mut().entry(key).or_insert_with(|| lifts::lift(view, fitted, cycle))
    };
    let spread = Spread::new(view, fitted);
    let mut filter = ParticleFilter::new(view, fitted, &spread, &lift);
    let (mut size, most) = match memo.is_coarse {
        true => (COARSE_PARTICLES, 4 * COARSE_PARTICLES),
        false => (FIRST_PARTICLES, MOST_PLACEMENTS / fitted.arms.len().max(8)),
    };
    let enough = if memo.is_coarse { 1.0 } else { VARIANCE };
    let mut count = filter.run(size);
    while count.variance > enough && size < most {
        size = (size * (2.0 * count.variance / VARIANCE).clamp(3.0, 10.0) as usize).min(most);
        let next = filter.run(size);
        if next.rows > 0.0 {
            count = next;
        }
    }
    trace.explain(|_| {
        format!("{} rows by {size} particles over {} vertex classes", shown(count.rows), fitted.model.sizes.len())
    });
    trace.explain(|_| format!("{:.0}% of them put two nodes of a cycle on one vertex", 100.0 * count.folded.abs()));
    let lifts = lifted.borrow();
    let range = lifts.values().fold([f64::MAX, 0.0], |[low, high], &lift| [low.min(lift), high.max(lift)]);
    if !lifts.is_empty() {
        trace.explain(|_| {
            format!(
                "its cycles close {} to {} times as often as the classes alone say",
                shown(range[0]),
                shown(range[1])
            )
        });
    }
    count.rows
}
