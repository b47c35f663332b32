//! The optimistic estimators, closing rates and `auto`.

use crate::support::{Graph, Scratch, join_of, random_join, seeded};
use cegstat_estimator::{Aggregate, Estimator, Hops, MaxJoin, Method, Options, Query};
use cegstat_stats::{EdgeSet, Join, JoinEdge, LabelName, Var};
use rand::seq::SliceRandom;

use crate::bounds::value;

/// The hops and estimate of every path from `from`, straight from the definition of CEG_O.
fn paths(join: &Join<LabelName>, sizes: &[(EdgeSet, f64)], h: usize, from: EdgeSet) -> Vec<(usize, f64)> {
    if from == join.all() {
        return vec![(0, 1.0)];
    }
    let size = |set: EdgeSet| {
        if from.is_empty() { Some(1.0) } else { sizes.iter().find(|size| size.0 == set).map(|size| size.1) }
    };
    let stored = sizes.iter().filter(|(set, _)| set.len() == h && !(*set - from).is_empty());
    let mut hops: Vec<(EdgeSet, f64)> =
        stored.filter_map(|&(set, rows)| Some((from | set, rows / size(set & from)?))).collect();
    if hops.iter().any(|hop| join.cycles(hop.0) > join.cycles(from)) {
        hops.retain(|hop| join.cycles(hop.0) > join.cycles(from));
    }
    hops.iter()
        .flat_map(|&(to, rate)| paths(join, sizes, h, to).into_iter().map(move |(hops, rest)| (hops + 1, rate * rest)))
        .collect()
}

#[test]
fn the_nine_estimators_and_the_oracle_agree_with_enumerated_paths() {
    let random = &mut seeded(2);
    let graph = Graph::random(random, 12, 2, 110);
    let (estimator, mut compared) = (Scratch::built(&graph.csv(), "--stats counts").estimator(), 0);
    for n in 0..60 {
        let (join, max_join) = (random_join(random, 4, n % 3 % 2, 2), [MaxJoin::Two, MaxJoin::Three][n % 2]);
        let join = join.part(join.all());
        let sizes: Vec<_> =
            join.small_sets(3).into_iter().map(|set| (set, graph.count(&join.part(set)) as f64)).collect();
        if sizes.iter().any(|size| size.1 == 0.0) {
            continue;
        }
        let (all, mut options) = (paths(&join, &sizes, max_join.edges(), EdgeSet(0)), Options::default());
        options.max_join = Some(max_join);
        for method in Method::all() {
            let Method::Optimistic(hops, aggregate) = method else { continue };
            let lengths = || all.iter().map(|path| path.0);
            let wanted = [lengths().max(), lengths().min(), None][hops as usize];
            let values: Vec<f64> =
                all.iter().filter(|path| wanted.is_none_or(|hops| hops == path.0)).map(|path| path.1).collect();
            let expected = match aggregate {
                Aggregate::Max => values.iter().copied().fold(0.0, f64::max),
                Aggregate::Min => values.iter().copied().fold(f64::MAX, f64::min),
                Aggregate::Avg => values.iter().sum::<f64>() / values.len() as f64,
            };
            options.method = method;
            assert!((value(&estimator, &join, options.clone()) / expected - 1.0).abs() < 1e-9, "{method} {join:?}");
        }
        let aim = all[all.len() / 2].1.max(1.0);
        let nearest = all.iter().map(|path| (path.1 / aim).ln().abs()).fold(f64::MAX, f64::min);
        assert!((estimator.best_path(&Query::from(&join), &options, aim).unwrap() / aim).ln().abs() < nearest + 0.01);
        compared += 1;
    }
    assert!(compared > 40);
}

#[test]
fn sampled_closing_rates_converge_to_the_exact_ones() {
    // With one label, a path between two ports has no other choice than its middle edges' directions.
    let mut graph = Graph::random(&mut seeded(3), 14, 1, 45);
    graph.0.retain(|edge| !edge.0.is_vertex());
    let error = |walks: u32| {
        let catalogue =
            Scratch::built(&graph.csv(), &format!("--stats counts,cycles --walks {walks}")).catalogue("graph.ceg");
        let estimator = Estimator::new(catalogue);
        let errors = (3..=6).map(|length: Var| {
            let directions = (0..1 << (length - 3)).map(|turns: u32| {
                let edge = |at: Var| {
                    if at > 0 && turns >> (at - 1) & 1 == 1 { (at + 1, "l0", at) } else { (at, "l0", at + 1) }
                };
                let path: Vec<_> = (0..length - 1).map(edge).collect();
                [graph.count(&join_of(&[&path[..], &[(length - 1, "l0", 0)]].concat())), graph.count(&join_of(&path))]
            });
            let [closed, open] = directions.fold([0, 0], |sum, more| [sum[0] + more[0], sum[1] + more[1]]);
            // In a directed cycle every opening is of that one kind, so the estimate is the path's times its rate.
            let cycle: Vec<_> = (0..length).map(|at| (at, "l0", (at + 1) % length)).collect();
            let mut options = Options::from(Method::ClosingRates(Hops::Max, Aggregate::Max));
            options.max_join = Some(MaxJoin::Two);
            let rate = value(&estimator, &join_of(&cycle), options.clone())
                / value(&estimator, &join_of(&cycle[1..]), options);
            (rate / (closed as f64 / open as f64)).ln().abs()
        });
        errors.fold(0.0, f64::max)
    };
    let (few, many) = (error(40), error(200_000));
    assert!(few.is_finite() && many < few && many < 0.07, "{few} then {many}");
}

#[test]
fn auto_is_exact_on_stored_patterns_and_blind_to_order_and_names() {
    let random = &mut seeded(4);
    let graph = Graph::random(random, 40, 2, 260);
    for flags in ["--classes 12", "--stats counts,degrees,cycles", "--stats counts"] {
        let estimator = Scratch::built(&graph.csv(), flags).estimator();
        for n in 0..150 {
            let join = random_join(random, 1 + n % 7, usize::from(n % 4), 2);
            let (mut names, mut edges): (Vec<Var>, _) = ((0..20).collect(), join.edges().to_vec());
            names.shuffle(random);
            edges.shuffle(random);
            let renamed = edges.into_iter().map(|e| JoinEdge {
                src: names[usize::from(e.src)],
                dst: names[usize::from(e.dst)],
                ..e
            });
            let estimate = value(&estimator, &join, Method::Auto);
            assert_eq!(estimate, value(&estimator, &Join::new(renamed.collect()), Method::Auto), "{join:?}");
            if join.edges().len() <= 3 {
                assert_eq!(estimate, graph.count(&join) as f64);
            }
        }
    }
}

#[test]
fn without_classes_auto_follows_the_papers_advice() {
    let graph = Graph::random(&mut seeded(6), 40, 2, 260).csv();
    let (path, square) = ("0-1;1-2;2-3;3-4,l0->l1->l0->l1", "0-1;1-2;2-3;3-0,l0->l1->l0->l1");
    for (stats, query, method) in
        [("counts", path, "max-hop-max"), ("counts", square, "min-hop-min"), ("cycles", square, "ocr-max-hop-max")]
    {
        let answers = Scratch::built(&graph, &format!("--stats {stats}"))
            .json(&format!("estimate graph.ceg {query} --estimator auto,{method}"));
        assert!(
            (answers[0]["estimate"].as_f64().unwrap() / answers[1]["estimate"].as_f64().unwrap() - 1.0).abs() < 1e-12
        );
    }
}

#[test]
fn large_queries_get_a_bounded_search_and_larger_ones_are_refused() {
    fn shared_by_threads<T: Send + Sync>(value: T) -> T {
        value
    }
    let scratch = Scratch::built("0,a,1\n0,a,2\n1,a,0\n2,a,2\n", "");
    let estimator = shared_by_threads(scratch.estimator());
    let star = |edges: Var| join_of(&(1..=edges).map(|leaf| (0, "a", leaf)).collect::<Vec<_>>());
    for method in [Method::Auto, Method::Optimistic(Hops::Max, Aggregate::Max), Method::Molp, Method::Bound] {
        let (answer, truth) = (estimator.answer(&Query::from(&star(30)), &method.into()).unwrap(), 2f64.powi(30) + 2.0);
        assert!(
            answer.notes[0].contains("bounded search") && answer.value >= if method.is_bound() { truth } else { 1.0 }
        );
    }
    let ring = join_of(&(0..64).map(|at| (at, "a", (at + 1) % 64)).collect::<Vec<_>>());
    let clique = join_of(&(0..11).flat_map(|a| (0..a).map(move |b| (a, "a", b))).collect::<Vec<_>>());
    for join in [ring, clique] {
        let truth = scratch.json(&format!("count graph '{}'", Query::from(&join)))[0]["count"].as_f64().unwrap();
        assert!(truth <= value(&estimator, &join, Method::Bound) && value(&estimator, &join, Method::Auto) >= 1.0);
    }
    scratch
        .fails(&format!("estimate graph.ceg '(){}' --estimator molp", "-[:a]->()".repeat(65)), &["more than 64 edges"]);
}

#[test]
fn a_smaller_catalogue_never_takes_what_it_lacks_for_zero() {
    let scratch = Scratch::built(&Graph::random(&mut seeded(7), 20, 2, 120).csv(), "--max-join 2");
    scratch.write("workload.txt", "0-1;1-2;2-3,l0->l0->l0\n");
    scratch.ok("build graph -o listed.ceg --workload workload.txt");
    let [two, listed] = ["graph.ceg", "listed.ceg"]
        .map(|name| scratch.json(&format!("estimate {name} 0-1;1-2;2-3,l1->l1->l1 --estimator max-hop-max")).remove(0));
    assert!(two["estimate"] == listed["estimate"] && two["estimate"].as_f64().unwrap() > 0.0);
    assert!(listed["notes"][0].as_str().unwrap().contains("not collected"));
    scratch.fails("estimate graph.ceg 0-1,l0 --max-join 3", &["--max-join 3"]);
}

#[test]
fn a_budget_is_kept_or_refused() {
    let scratch = Scratch::built(&Scratch::default().ok("generate graph --edges 20000 --labels 5"), "");
    let whole = scratch.read("graph.ceg").len();
    assert!(
        scratch.json(&format!("build graph -o half.ceg --budget {}", whole / 2))[0]["bytes"].as_u64().unwrap() as usize
            <= whole / 2
    );
    assert!(scratch.json("inspect half.ceg")[0]["classes"].as_u64().unwrap() > 1);
    scratch.fails("build graph -o tiny.ceg --budget 100", &["exact statistics", "--budget"]);
}

#[test]
fn constants_are_sized_by_the_heaviest_vertices_and_an_average() {
    let born = (0..1000)
        .map(|n| format!("p{n},bornIn,{}\n", if n < 600 { "Paris".into() } else { format!("town{}", n % 200) }));
    let scratch = Scratch::built(&born.collect::<String>(), "");
    let estimate = |place: &str| {
        scratch.json(&format!("estimate graph.ceg '?x :bornIn :{place}'"))[0]["estimate"].as_f64().unwrap().round()
    };
    assert_eq!([estimate("Paris"), estimate("town99")], [600.0, 2.0]);
}
