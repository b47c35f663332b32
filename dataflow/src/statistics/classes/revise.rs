//! Classes under updates. A vertex stays in its class, so cells stay exact and maxima stay upper bounds.

use cegstat_stats::internal::classes::{ClassId, Classes, Refinement, Summary};
use cegstat_stats::internal::table::Table;
use cegstat_store::{Membership, Store, VertexId};
use foldhash::HashMap;

use crate::delta::protocol::Effect;

/// The classes of the changed vertices, unless the store's file of them is missing or damaged.
fn look_up(
    classes: &mut Classes,
    refinement: &mut Refinement,
    store: &Store,
    effect: &Effect,
) -> Option<HashMap<VertexId, ClassId>> {
    let membership = Membership::open(store, refinement.membership?)?;
    let found: Vec<_> = effect.touched.iter().map(|touched| (touched.id, membership.class(touched.id))).collect();
    let is_known = |class: ClassId| usize::from(class) < classes.summary.sizes.len();
    if !membership.is_sound() || !found.iter().filter_map(|entry| entry.1).all(is_known) {
        return None;
    }
    let mut newcomers = || {
        *refinement.newcomers.get_or_insert_with(|| {
            classes.summary.sizes.push(0);
            classes.tree.cut(0)
        })
    };
    Some(found.into_iter().map(|(id, class)| (id, class.unwrap_or_else(&mut newcomers))).collect())
}

pub(super) fn revise(classes: &mut Classes, refinement: &mut Refinement, store: &Store, effect: &Effect) {
    let Some(class_of) = look_up(classes, refinement, store, effect) else {
        refinement.membership = None;
        return;
    };
    let mut maxima = Vec::new();
    let mut wedges = Vec::new();
    for touched in &effect.touched {
        let class = class_of[&touched.id];
        let size = &mut classes.summary.sizes[usize::from(class)];
        *size = size.saturating_add_signed(touched.arrival.into());
        for change in &touched.degrees {
            let key = Classes::max_key(change.port, class.into());
            let [before, after] =
                [change.before, change.after].map(|degree| u128::from(degree) * u128::from(degree.saturating_sub(1)));
            maxima.push((key, change.after.into()));
            wedges.push((key, after.wrapping_sub(before)));
        }
    }
    let mut cells = Vec::new();
    for &(edge, present) in &effect.changes {
        let halves = edge.halves(store.manifest().is_vertex_label(edge.label));
        for (_, half) in halves.filter(|(_, half)| half.port().is_outgoing() || half.port().is_loop()) {
            let cell = Summary::cell(half.port(), class_of[&edge.src].into(), class_of[&edge.dst].into());
            cells.push((cell, if present { 1 } else { u128::MAX }));
        }
    }
    classes.summary.cells.add(Table::sum(cells).iter());
    classes.max_degrees = classes.max_degrees.merge(&Table::max(maxima), u128::max);
    let add = |sum: u128, change: u128| (sum as i128 + change as i128).max(0) as u128;
    refinement.wedges = refinement.wedges.merge(&Table::sum(wedges), add);
}
