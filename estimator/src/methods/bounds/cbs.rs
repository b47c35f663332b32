//! The bound of Cai, Balazinska and Suciu: the least product over the ways to cover the variables.
//!
//! An edge covers both its variables at the cost of its size, one at the cost of the other's largest
//! degree, or none. On a tree the least cover is found from the leaves up.

use cegstat_stats::Join;

use crate::base::error::{Error, Result};
use crate::shape::cycles::Tree;
use crate::statistics::trace::Trace;
use crate::statistics::view::View;

/// The least cost of a subtree whose top variable is covered from above, and from within.
#[derive(Clone, Copy)]
struct Costs {
    given: f64,
    alone: f64,
}

pub(crate) fn cbs(view: View, trace: &mut Trace, join: &Join) -> Result<f64> {
    if join.is_cyclic() {
        return Err(Error::Refused(
            "cbs refuses cyclic queries: round a cycle each variable can be covered by the one before it, and \
             the product of those degrees is no bound"
                .into(),
        ));
    }
    let (degrees, tree) = (view.degrees()?, Tree::new(join));
    if join.edges().iter().any(|edge| view.size(edge.port_at(edge.src)) == 0.0) {
        return Ok(0.0);
    }
    let root = tree.fold(
        |port, below: Option<Costs>| {
            let size = view.size(port);
            if port.is_loop() {
                return Costs { given: 1.0, alone: size };
            }
            let Costs { given, alone } = below.unwrap_or(Costs { given: 1.0, alone: f64::INFINITY });
            let [down, up] = [port, port.reverse()].map(|port| f64::from(degrees.sequence(port).max()));
            Costs { given: alone.min(down * given), alone: (size * given).min(up * alone) }
        },
        |ours, more| {
            *ours =
                Costs { given: ours.given * more.given, alone: (ours.alone * more.given).min(ours.given * more.alone) }
        },
    );
    trace.explain(|_| "the least product of sizes and maximum degrees that covers every variable".into());
    Ok(root.map_or(0.0, |costs| costs.alone))
}
