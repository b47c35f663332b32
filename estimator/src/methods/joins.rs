//! A query as a sum of joins, which is how the paper's estimators take choices of labels and directions.

use cegstat_stats::Join;

use crate::base::error::{Error, Result};
use crate::query::Conjunction;
use crate::statistics::trace::Trace;
use crate::statistics::view::View;

/// The sum over the query's joins of the product over their connected parts of what `part` gives.
pub(crate) fn combine<'t>(
    view: View,
    trace: &mut Trace<'t>,
    query: &Conjunction,
    mut part: impl FnMut(&mut Trace<'t>, &Join) -> Result<f64>,
) -> Result<f64> {
    let mut sizes = Vec::new();
    for join in query.joins(&view.sections.labels)? {
        let mut factors = join.parts().iter().map(|join| part(trace, join)).collect::<Result<Vec<f64>>>()?;
        view.check_time()?;
        if view.options.method.is_bound() {
            // These bounds are of sets of edges.
            factors.extend(join.edges().iter().map(|edge| view.most_parallel(edge.label)).filter(|&most| most > 1.0));
        }
        factors.sort_by(f64::total_cmp);
        sizes.push(if factors.contains(&0.0) { 0.0 } else { factors.iter().product() });
    }
    // In order of size, so that rounding does not depend on how the query is written.
    sizes.sort_by(f64::total_cmp);
    if sizes.len() > 1 {
        trace.explain(|_| {
            format!("the query is the sum of {} joins, one for each choice of labels and directions", sizes.len())
        });
    }
    let total = sizes.iter().fold(0.0, |total, size| total + size)
        * (view.sections.vertices as f64).powi(query.free.len() as i32);
    if total.is_finite() { Ok(total) } else { Err(Error::Limit("the answer is beyond 1.8e308".into())) }
}
