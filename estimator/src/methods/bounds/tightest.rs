//! The least of all bounds that the catalogue allows.

use std::ops::ControlFlow::{self, Break, Continue};

use cegstat_stats::internal::motif::{Arm, Link, Motif};
use cegstat_stats::{Join, Pattern};

use super::classes::ClassLimits;
use super::molp::Rules;
use super::rounding::rounded_up;
use super::{classes, sequences};
use crate::base::error::Result;
use crate::fit::filters;
use crate::fit::fitted::Fitted;
use crate::shape::forest::Rooted;
use crate::statistics::markov::{MarkovTable, is_empty};
use crate::statistics::stored;
use crate::statistics::trace::{Trace, shown};
use crate::statistics::view::View;

/// MOLP knows neither masks nor sums, and seldom beats the classes on motifs that have them. It is tried on those of up
/// to this many joins, and with vertex labels up to this many nodes.
const MOLP_JOINS: usize = 8;
const MOLP_TYPED_NODES: usize = 6;
const MOLP_SUMMAND_LINKS: usize = 7;

/// The joins that MOLP is tried on, with their Markov tables.
pub(crate) struct Tables(pub Option<Vec<(Join, MarkovTable)>>);

impl Tables {
    /// Joins that have an empty part are left out.
    fn new(view: View, trace: &mut Trace, motif: &Motif) -> Self {
        let is_typed = motif.nodes.iter().any(|node| !node.kinds.is_empty());

        let is_wanted = !is_typed
            || motif.has_constants()
            || motif.nodes.len() <= MOLP_TYPED_NODES
            || view.current_classes(motif).is_none();
        let tables = |joins: Vec<Join>| {
            let tables = joins.into_iter().filter_map(|join| {
                let table = MarkovTable::new(view, trace, &join);
                (!is_empty(trace, &join, &table)).then_some((join, table))
            });
            tables.collect()
        };
        // MOLP takes an edge between two given vertices to have one match.
        let is_wanted = is_wanted && motif.atoms() > 0 && !motif.links.iter().any(|link| link.has_parallels);
        Self(is_wanted.then(|| motif.joins(MOLP_JOINS)).flatten().map(tables))
    }

    /// Breaks with the motif's size instead if that is stored, or if the stored counts prove that there is no match.
    pub(crate) fn unless_known(view: View, trace: &mut Trace, motif: &Motif) -> ControlFlow<f64, Self> {
        if let Some(exact) = stored::size(view, motif) {
            trace.explain(|trace| format!("|{}| = {}, which is stored", trace.motif_text(motif), shown(exact)));
            return Break(exact);
        }
        let tables = Self::new(view, trace, motif);
        if tables.0.as_ref().is_some_and(Vec::is_empty) { Break(0.0) } else { Continue(tables) }
    }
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

/// The bound of a connected, canonical motif. It is one on its join size, and so holds under every semantics.
pub(crate) fn tightest(view: View, trace: &mut Trace, motif: &Motif) -> Result<f64> {
    let tables = match Tables::unless_known(view, trace, motif) {
        Break(size) => return Ok(size),
        Continue(tables) => tables,
    };
    with_tables(view, trace, motif, &tables)
}

/// The same for one of the many motifs of a query with operators. MOLP would take most of the time on the large ones.
pub(crate) fn of_summand(view: View, trace: &mut Trace, motif: &Motif, is_coarse: bool) -> Result<f64> {
    if is_coarse || motif.links.len() > MOLP_SUMMAND_LINKS {
        with_tables(view, trace, motif, &Tables(None))
    } else {
        tightest(view, trace, motif)
    }
}

fn with_tables(view: View, trace: &mut Trace, motif: &Motif, tables: &Tables) -> Result<f64> {
    let fitted = view.current_classes(motif).map(|model| filters::limited(view, model, motif));
    let bound = least(view, trace, motif, tables, fitted.as_ref(), Guess::NONE)?;
    Ok(motif
        .has_tests()
        .then(|| stored::size(view, &motif.untested()))
        .flatten()
        .map_or(bound, |untested| untested.min(bound)))
}

/// The most matches that a link can have between two given vertices.
fn multiplicity(view: View, Link { ports, .. }: &Link) -> f64 {
    let mut pairs = ports.iter().enumerate().flat_map(|(at, &a)| ports[..at].iter().map(move |&b| Pattern::pair(a, b)));
    let most = ports.iter().map(|port| view.most_parallel(port.label()));
    if ports.len() <= 64 && pairs.all(|pair| view.exact(pair) == Some(0)) {
        most.fold(1.0, f64::max)
    } else {
        most.sum()
    }
}

/// How many edges a link has for each pair of vertices, in the classes that its ends may be in.
fn density(fitted: &Fitted, link: usize) -> f64 {
    let [from, to] = fitted.motif.links[link].ends;
    let side = fitted.side(Arm { link, end: 0, to });
    let targets = fitted.indicator(to);
    let cells = fitted.alive(from).into_iter().flatten().flat_map(|&class| side.row(class));
    let edges: f64 = cells.map(|cell| f64::from(cell.edges) * targets[usize::from(cell.other)]).sum();
    let vertices = |node| {
        fitted.alive(node).into_iter().flatten().map(|&class| fitted.model.sizes[usize::from(class)]).sum::<f64>()
    };
    edges / (vertices(from) * vertices(to)).max(1.0)
}

/// [`tightest`], where `fitted` is pruned if it has a cycle. If that is above `guess`, so is the result, or equal.
pub(crate) fn least(
    view: View,
    trace: &mut Trace,
    motif: &Motif,
    tables: &Tables,
    fitted: Option<&Fitted>,
    guess: Guess,
) -> Result<f64> {
    let degrees = view.degrees()?;
    let mut least = f64::INFINITY;
    if let Some(tables) = &tables.0 {
        least = 0.0;
        for (join, table) in tables {
            least += Rules::new(view, join, table)?
                .with_norms(degrees, join)
                .below(guess.value)
                .solve(view, trace, join, table);
        }
        least = rounded_up(least);
    }

    // A link that closes a cycle is left out, and counts for the most matches that it could have.
    let arms = fitted.map_or_else(|| motif.arms().into(), |fitted| std::borrow::Cow::from(&fitted.arms));
    let closing =
        |left_out: Vec<usize>| left_out.into_iter().map(|link| multiplicity(view, &motif.links[link])).product::<f64>();
    let (tree, left_out) =
        Rooted::spanning(motif, &arms, |link| motif.links[link].ports.iter().map(|&port| view.size(port)).sum());
    let by_sequences = rounded_up(
        sequences::bound(degrees, motif, &tree).unwrap_or(view.sections.vertices as f64) * closing(left_out),
    );
    trace.explain(|_| format!("from the degree sequences: {}", shown(by_sequences)));
    least = least.min(by_sequences);
    if let Some(fitted) = fitted.filter(|_| guess.class_floor < least) {
        let (tree, left_out) = Rooted::spanning(motif, &arms, |link| density(fitted, link));
        let by_classes = rounded_up(classes::bound(fitted, &tree) * closing(left_out));
        trace.explain(|_| format!("from the classes' maximum degrees: {}", shown(by_classes)));
        least = least.min(by_classes);
    }
    Ok(least)
}

/// The limits on the rows of a connected motif, by the class of `node`. There are none without current classes.
pub(crate) fn by_class(view: View, motif: &Motif, node: usize) -> Option<ClassLimits> {
    let fitted = filters::limited(view, view.current_classes(motif)?, motif);
    let (_, left_out) = Rooted::spanning(motif, &fitted.arms, |link| density(&fitted, link));
    let closing: f64 = left_out.iter().map(|&link| multiplicity(view, &motif.links[link])).product();
    let tree = Rooted::new(&fitted.arms, node, |arm| !left_out.contains(&arm.link));
    Some(classes::at_root(&fitted, &tree).times(closing))
}
