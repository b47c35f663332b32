//! A motif as the product of its connected parts.

use cegstat_stats::Semantics;
use cegstat_stats::internal::motif::{Motif, conditions};

use crate::base::error::Result;
use crate::shape::canonical::canonical;
use crate::statistics::trace::Trace;
use crate::statistics::view::View;

/// The product of what `size` gives for each connected part, in its canonical form.
pub(crate) fn product<'t>(
    view: View,
    trace: &mut Trace<'t>,
    motif: &Motif,
    mut size: impl FnMut(&mut Trace<'t>, &Motif) -> Result<f64>,
) -> Result<f64> {
    let mut factors = Vec::new();
    for nodes in motif.components() {
        let mut part = motif.induced(&nodes);
        part.mark_parallels(|label| view.most_parallel(label) > 1.0);
        // Where no edge can come twice and no self-loop counts twice, Cypher's rows are the join's.
        let has_loops = || {
            part.links
                .iter()
                .any(|link| link.ports.len() > 1 && link.ports.iter().any(|port| view.has_loops(port.label())))
        };
        if part.semantics == Semantics::Cypher && conditions(&part).is_empty() && !has_loops() {
            part.semantics = Semantics::Join;
        }
        if part.semantics != Semantics::Cypher {
            part.links.iter_mut().for_each(|link| link.clause = 0);
        }
        let mut form = canonical(&part);
        if part.semantics != Semantics::Cypher {
            form.motif.links.dedup_by(|a, b| a.is_twin_of(b));
        }
        let former = form.former.iter().map(|&node| nodes[node]).collect();
        factors.push(trace.renamed(former, |trace| size(trace, &form.motif))?);
        view.check_time()?;
    }
    // In order of size, so that rounding does not depend on how the query is written.
    factors.sort_by(f64::total_cmp);
    Ok(if factors.contains(&0.0) { 0.0 } else { factors.iter().product() })
}
