//! The bounds that are linear programmes: AGM and DBPLP.

use cegstat_stats::Join;
use cegstat_stats::internal::vars::vars_in;

use crate::base::error::{Error, Result};
use crate::statistics::trace::{Trace, shown};
use crate::statistics::view::View;

/// Unknowns whose sum is at least a number.
type Constraint = (Vec<usize>, f64);

/// The exponential of the least cost of non-negative unknowns, raised by the solver's tolerance.
#[cfg(feature = "lp")]
fn minimise(costs: &[f64], constraints: &[Constraint]) -> Result<f64> {
    use microlp::{ComparisonOp, OptimizationDirection, Problem};

    let mut problem = Problem::new(OptimizationDirection::Minimize);
    let unknowns: Vec<_> = costs.iter().map(|&cost| problem.add_var(cost, (0.0, f64::INFINITY))).collect();
    for (members, least) in constraints {
        problem.add_constraint(members.iter().map(|&member| (unknowns[member], 1.0)), ComparisonOp::Ge, *least);
    }
    let solution = problem.solve().ok().and_then(|outcome| outcome.into_solution().ok());
    let optimum = solution.ok_or_else(|| Error::Refused("the LP solver found no optimum".into()))?.objective();
    Ok((optimum * (1.0 + 1e-9) + 1e-9).exp())
}

#[cfg(not(feature = "lp"))]
fn minimise(_: &[f64], _: &[Constraint]) -> Result<f64> {
    Err(Error::Unsupported("agm or dbplp without the feature `lp`".into()))
}

/// The logarithm of each edge's size, unless one is empty.
fn log_sizes(view: View, join: &Join) -> Option<Vec<f64>> {
    join.edges()
        .iter()
        .map(|edge| Some(view.size(edge.port_at(edge.src))).filter(|&size| size > 0.0).map(f64::ln))
        .collect()
}

/// The least product of powers of the edges' sizes in which each variable's powers add up to one.
pub(crate) fn agm(view: View, trace: &mut Trace, join: &Join) -> Result<f64> {
    let Some(sizes) = log_sizes(view, join) else { return Ok(0.0) };
    let covers: Vec<Constraint> =
        vars_in(join.vars(join.all())).map(|var| (join.touching(1 << var).iter().collect(), 1.0)).collect();
    minimise(&sizes, &covers)
        .inspect(|&bound| trace.explain(|_| format!("the least fractional edge cover gives {}", shown(bound))))
}

/// DBPLP for the cover that has every edge whole.
pub(crate) fn dbplp(view: View, trace: &mut Trace, join: &Join) -> Result<f64> {
    let (degrees, mut constraints) = (view.degrees()?, Vec::new());
    let Some(sizes) = log_sizes(view, join) else { return Ok(0.0) };
    for (edge, size) in join.edges().iter().zip(sizes) {
        constraints.push((vars_in(edge.vars()).map(usize::from).collect(), size));
        for var in vars_in(edge.vars()).filter(|_| !edge.is_loop()) {
            constraints
                .push((vec![edge.other(var).into()], f64::from(degrees.sequence(edge.port_at(var)).max().max(1)).ln()));
        }
    }
    let bound = minimise(&vec![1.0; join.var_count()], &constraints)?;
    trace.explain(|_| {
        format!("the least shares of the variables that meet every edge's size and degrees give {}", shown(bound))
    });
    Ok(bound)
}
