//! Characteristic sets, SumRDF and WanderJoin, each where it must be right.

use crate::support::{Graph, Scratch, join_of, random_join, seeded};
use cegstat_dataflow::{Exact, Store};
use cegstat_estimator::Method;
use cegstat_stats::LabelName;
use rand::Rng;

use crate::bounds::value;

#[test]
fn characteristic_sets_are_exact_on_out_stars_of_single_edges() {
    let random = &mut seeded(1);
    let slots = (0..200).filter_map(|n| {
        let (is_filled, dst) = (random.random_bool(0.6), random.random_range(0..50));
        is_filled.then_some((LabelName::Edge(format!("l{}", n % 4)), n / 4, dst))
    });
    let graph = Graph(slots.collect());
    let estimator = Scratch::built(&graph.csv(), "--stats characteristic-sets").estimator();
    for labels in [&["l0"][..], &["l0", "l1"], &["l1", "l2", "l3"], &["l0", "l1", "l2", "l3"], &["l2", "l2", "l0"]] {
        let star = join_of(&labels.iter().zip(1..).map(|(&label, leaf)| (0, label, leaf)).collect::<Vec<_>>());
        assert_eq!(value(&estimator, &star, Method::CharacteristicSets), graph.count(&star) as f64);
    }
}

#[test]
fn sumrdf_is_exact_with_a_bucket_for_each_vertex() {
    let random = &mut seeded(2);
    let graph = Graph::random(random, 12, 2, 60);
    let scratch = Scratch::built(&graph.csv(), "--stats sumrdf --sumrdf-buckets 12");
    let estimator = scratch.estimator();
    for join in (0..100).map(|n| random_join(random, 1 + n % 4, usize::from(n % 3), 2)) {
        assert_eq!(value(&estimator, &join, Method::SumRdf), graph.count(&join) as f64, "{join:?}");
    }
    scratch.fails("estimate graph.ceg 0-1;1-2;2-0,l0->l0->l0 --estimator sumrdf --time-limit 0", &["time limit"]);
    scratch.fails("estimate graph.ceg 0-1,l0 --estimator characteristic-sets", &["--stats characteristic-sets"]);
}

#[test]
fn summaries_are_stale_after_an_update_until_refreshed() {
    let scratch = Scratch::built("a,r,b\nb,r,c\n", "--stats all");
    scratch.write("changes.csv", "+,c,r,d\n");
    scratch.ok("update graph graph.ceg --changes changes.csv --drift inf");
    let answers = || scratch.json("estimate graph.ceg 0-1,r --estimator sumrdf,characteristic-sets");
    assert!(answers().iter().all(|answer| answer["notes"][0].as_str().unwrap().contains("stale")));
    assert_eq!(scratch.json("inspect graph.ceg")[0]["age"]["stale_summaries"], true);
    scratch.ok("update graph graph.ceg --refresh");
    assert!(answers().iter().all(|answer| answer["notes"].is_null() && answer["estimate"] == 3.0));
}

#[test]
fn wander_join_is_unbiased() {
    let random = &mut seeded(3);
    let graph = Graph::random(random, 9, 2, 70);
    let scratch = Scratch::built(&graph.csv(), "--stats counts");
    let store = Store::open(scratch.path("graph")).unwrap();
    let mut exact = Exact::new(&store).unwrap();
    for n in 0..24 {
        let join = random_join(random, 2 + n % 3, usize::from(n % 2), 2)
            .with_constants(Vec::from_iter((n % 5 == 0).then(|| (0, "0".into()))));
        let runs: Vec<f64> = (0..3000).map(|seed| exact.wander_join(&join, 0.1, seed).unwrap()).collect();
        let mean = runs.iter().sum::<f64>() / 3000.0;
        let standard_error = runs.iter().map(|run| (run - mean).powi(2)).sum::<f64>().sqrt() / 3000.0;
        assert!((mean - graph.count(&join) as f64).abs() <= 4.5 * standard_error + 1e-9, "{join:?}: {mean}");
    }
}
