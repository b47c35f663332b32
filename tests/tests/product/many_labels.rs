//! Graphs with too many joins to count them all.

use cegstat_dataflow::{Change, UpdateOptions, Updater};
use cegstat_estimator::{Estimator, Method};
use cegstat_stats::internal::degrees::JoinDegree;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::{Catalogue, Join, JoinEdge, LabelName, Pattern};
use rand::Rng;

use crate::bounds::value;
use crate::support::{Graph, Random, Scratch, join_of, random_join, seeded};

/// A small dense graph in which one vertex has an edge of each of `rare` further labels.
fn graph(random: &mut Random, rare: u32) -> Graph {
    let mut graph = Graph::random(random, 12, 4, 150);
    graph.0.extend((4..4 + rare).map(|label| (LabelName::Edge(format!("l{label}")), 2, 20 + label % 5)));
    graph
}

/// Checks what is covered against the oracle, and gives how many joins of 3 edges were covered and how many not.
fn check(random: &mut Random, graph: &Graph, catalogue: Catalogue) -> [usize; 2] {
    let mut tally = [0; 2];
    let estimator = Estimator::new(catalogue);
    let catalogue = estimator.catalogue();
    for n in 0..120 {
        let join = random_join(random, 2 + n % 2, usize::from(n % 3 == 0), if n % 4 == 0 { 12 } else { 4 });
        let truth = graph.count(&join);
        let [auto, bound] = [Method::Auto, Method::Bound].map(|method| value(&estimator, &join, method));
        assert!(truth as f64 <= bound && auto <= bound && (auto > 0.0 || truth == 0), "{join:?}");
        if let Some(pattern) = join.resolve(catalogue.labels()).and_then(|join| Pattern::of(join.edges())) {
            assert!(catalogue.count(pattern).is_none_or(|count| count == truth), "{join:?}");
            tally[usize::from(catalogue.count(pattern).is_none())] += usize::from(join.edges().len() == 3);
        }
    }
    let ports = ["l0", "l1"].map(|name| Port::outgoing(catalogue.labels().get(&LabelName::Edge(name.into())).unwrap()));
    let wedge =
        Join::new(vec![JoinEdge::through(0, ports[0], 1), JoinEdge::through(0, ports[1], 2)]).named(catalogue.labels());
    for (kind, given) in JoinDegree::ALL.into_iter().zip([&[0][..], &[0, 1], &[1]]) {
        assert!(
            catalogue.sections().degrees.as_ref().unwrap().joins.get(kind.key(ports[0], ports[1]))
                >= graph.most(&wedge, given)
        );
    }
    tally
}

#[test]
fn the_commonest_labels_stay_exact_and_bounds_sound_through_updates() {
    let random = &mut seeded(5);
    let mut graph = graph(random, 800);
    let scratch = Scratch::built(&graph.csv(), "--classes 6 --walks 100 --workers 1");
    scratch.ok("build graph -o other.ceg --classes 6 --walks 100 --workers 3");
    assert!(scratch.read("graph.ceg") == scratch.read("other.ceg"));
    let report = &scratch.json("inspect graph.ceg")[0];
    assert!(report["labels_in_3_joins"] == 64 && report["labels"][0]["max_join"] == 3);
    assert!(scratch.ok("estimate graph.ceg 0-1;0-2;0-3,l0->l1->l799 --explain").contains("does not cover"));
    assert!(check(random, &graph, scratch.catalogue("graph.ceg")).iter().all(|&joins| joins > 0));

    let mut options = UpdateOptions::default();
    options.drift = f64::INFINITY;
    let mut updater = Updater::open(&scratch.path("graph"), &scratch.path("graph.ceg"), options, &|_| ()).unwrap();
    for _ in 0..2 {
        let change = |_| {
            let labels = if random.random_bool(0.8) { 4 } else { 900 };
            let edge = Graph::random_edge(random, 12, labels);
            let [src, label, dst] = Graph::fields(&edge);
            let is_new = !graph.0.remove(&edge) && graph.0.insert(edge);
            if is_new { Change::insert(&src, &label, &dst) } else { Change::delete(&src, &label, &dst) }
        };
        updater.apply(&Vec::from_iter((0..30).map(change)), &|_| ()).unwrap();
        check(random, &graph, scratch.catalogue("graph.ceg"));
    }
}

#[test]
fn pairs_of_rare_labels_are_left_out_unless_the_workload_has_them() {
    let scratch = Scratch::default();
    scratch.write("edges.csv", (0..10_500).map(|n| format!("0,l{n},{}\n", n % 7 + 1)).collect::<String>());
    scratch.write("workload.txt", "0-1;0-2;0-3,l9997->l9998->l9999\n");
    scratch.ok(
        "build edges.csv -o graph.ceg --columns src,label,dst --workload workload.txt --stats counts,degrees,classes",
    );
    let estimator = scratch.estimator();
    let count = |join: &Join<LabelName>| {
        estimator.catalogue().count(Pattern::of(join.resolve(estimator.catalogue().labels()).unwrap().edges()).unwrap())
    };
    let [asked, rare] = [["l9997", "l9998"], ["l9995", "l9996"]].map(|[a, b]| join_of(&[(0, a, 1), (0, b, 2)]));
    assert_eq!((count(&asked), count(&rare)), (Some(1), None));
    assert_eq!([Method::Auto, Method::Bound, Method::Molp].map(|method| value(&estimator, &rare, method)), [1.0; 3]);
    scratch.fails("estimate graph.ceg 0-1;0-2,l9995->l9996 --estimator max-hop-max", &["rare labels", "--workload"]);
}
