//! The bounds against the oracle, an LP solver and the paper's theorems.

use crate::support::{Graph, Scratch, join_of, random_join, seeded};
use cegstat_estimator::{Estimator, Method, Options, Query};
use cegstat_stats::internal::vars::vars_in;
use cegstat_stats::{Join, LabelName, Var};
use microlp::{ComparisonOp, OptimizationDirection, Problem};
use rand::Rng;

pub fn value(estimator: &Estimator, join: &Join<LabelName>, options: impl Into<Options>) -> f64 {
    estimator.answer(&Query::from(join), &options.into()).unwrap().value
}

fn base_molp() -> Options {
    let mut options = Options::from(Method::Molp);
    options.base_degrees = true;
    options
}

#[test]
fn the_bounds_are_ordered_as_the_theorems_say() {
    for seed in 0..8 {
        let random = &mut seeded(seed);
        let graph = Graph::random(random, 6 + 3 * seed as u32, 2, 30 + 5 * seed as usize);
        let joins: Vec<_> = (0..80).map(|n| random_join(random, 1 + n % 5, usize::from(n % 3), 2)).collect();
        let scratch = Scratch::built(&graph.csv(), &format!("--classes {}", 1 << seed));
        if seed % 2 == 1 {
            scratch
                .write("workload.txt", joins.iter().map(|join| format!("{}\n", Query::from(join))).collect::<String>());
            scratch.ok("build graph -o graph.ceg --workload workload.txt --sketch 4");
        }
        let estimator = scratch.estimator();
        for (n, join) in joins.into_iter().enumerate() {
            let join = join.with_constants(Vec::from_iter(
                (n % 7 == 0).then(|| (1, Graph::vertex_name(random.random_range(0..9)))),
            ));
            let [auto, bound, molp, dbplp, agm] =
                [Method::Auto, Method::Bound, Method::Molp, Method::Dbplp, Method::Agm]
                    .map(|m| value(&estimator, &join, m));
            let (truth, base) = (graph.count(&join) as f64, value(&estimator, &join, base_molp()));
            assert!(
                [truth, bound, molp, base, dbplp].is_sorted() && truth <= agm,
                "{join:?}: {:?}",
                [truth, bound, molp, base, dbplp, agm]
            );
            assert!(auto <= bound && (auto > 0.0 || truth == 0.0), "{join:?}: {auto} for {truth}");
            if seed % 2 == 0 && !join.is_cyclic() && join.constants().is_empty() {
                assert_eq!(value(&estimator, &join, Method::Cbs), base, "{join:?}");
            }
        }
    }
}

/// MOLP as the paper states it, with degrees from the oracle.
fn linear_programme(graph: &Graph, join: &Join<LabelName>) -> f64 {
    let (mut problem, all) = (Problem::new(OptimizationDirection::Maximize), join.vars(join.all()) as usize);
    let sizes: Vec<_> = (0..=all)
        .map(|set| problem.add_var(f64::from(set == all), (0.0, if set == 0 { 0.0 } else { f64::INFINITY })))
        .collect();
    let mut at_most = |larger: usize, smaller: usize, by: f64| {
        if larger != smaller {
            problem.add_constraint([(sizes[larger], 1.0), (sizes[smaller], -1.0)], ComparisonOp::Le, by.ln());
        }
    };
    (0..=all).for_each(|set| vars_in(set as u128).for_each(|var| at_most(set ^ 1 << var, set, 1.0)));
    for set in join.small_sets(2) {
        let (part, vars) = (join.part(set), join.vars(set) as usize);
        for given in (0..vars).filter(|given| given & !vars == 0) {
            let members: Vec<Var> = vars_in(given as u128).collect();
            // Of a 2-join, the catalogue has no degree for both far ends, nor any for parallel edges.
            let is_edge = part.edges().iter().any(|edge| edge.vars() == given as u128);
            let is_parallel = part.edges().len() == 2 && part.edges()[0].vars() == part.edges()[1].vars();
            if given == 0 || (!is_parallel && (members.len() == 1 || is_edge)) {
                (0..=all).for_each(|rest| at_most(vars | rest, given | rest, graph.most(&part, &members) as f64));
            }
            if set.len() == 1 && given != 0 {
                (0..=all).for_each(|rest| at_most(given | rest, rest, graph.groups(&part, &members).len() as f64));
            }
        }
    }
    problem.solve().unwrap().into_solution().unwrap().objective().exp()
}

#[test]
fn molp_is_the_optimum_of_its_linear_programme() {
    let (random, mut compared) = (&mut seeded(5), 0);
    let graph = Graph::random(random, 14, 2, 80);
    let estimator = Scratch::built(&graph.csv(), "--stats counts,degrees").estimator();
    for join in
        (0..60).map(|n| random_join(random, 2 + n % 3, usize::from(n % 2), 2)).filter(|join| graph.count(join) > 0)
    {
        let (molp, optimum) = (value(&estimator, &join, Method::Molp), linear_programme(&graph, &join));
        assert!((molp / optimum - 1.0).abs() < 1e-6, "{join:?}: {molp} against {optimum}");
        compared += 1;
    }
    assert!(compared > 40);
}

#[test]
fn cbs_refuses_the_triangle_on_which_its_formula_fails() {
    let edges: String = (0..9).flat_map(|n| ["r", "s", "t"].map(|label| format!("{n},{label},{n}\n"))).collect();
    let scratch = Scratch::built(&edges, "");
    let (estimator, triangle) = (scratch.estimator(), join_of(&[(0, "r", 1), (1, "s", 2), (2, "t", 0)]));
    // Covering each variable by the one before it multiplies three maximum degrees of 1, but there are 9 rows.
    assert!(
        scratch.json("inspect graph.ceg")[0]["labels"].as_array().unwrap().iter().all(|label| label["out"]["max"] == 1)
    );
    assert_eq!(value(&estimator, &triangle, base_molp()), 9.0);
    assert!((value(&estimator, &triangle, Method::Agm) - 27.0).abs() < 1e-5);
    scratch.fails("estimate graph.ceg 0-1;1-2;2-0,r->s->t --estimator cbs", &["cyclic", "no bound"]);
}
