//! Every count and degree against the brute-force oracle.

use std::collections::BTreeSet;
use std::fmt::Write;

use crate::support::{Graph, Scratch, join_of, random_join, seeded};
use cegstat_dataflow::{Exact, Store};
use cegstat_estimator::Query;
use cegstat_stats::internal::degrees::{JoinDegree, Sequence};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::{Catalogue, Join, JoinEdge, Labels, Pattern};
use rand::Rng;

fn ports(labels: &Labels) -> Vec<Port> {
    let of_label = labels.iter().flat_map(|(label, name)| {
        [Port::looped(label), Port::outgoing(label), Port::incoming(label)].into_iter().take(if name.is_vertex() {
            1
        } else {
            3
        })
    });
    of_label.collect()
}

/// One join for each pattern, found by adding an edge to the smaller ones in every way.
fn all_joins(labels: &Labels) -> Vec<Join> {
    let (mut seen, mut joins, mut last) = (BTreeSet::new(), Vec::new(), vec![Vec::new()]);
    for _ in 0..3 {
        let edges = (0..16)
            .flat_map(|ends| ports(labels).into_iter().map(move |port| JoinEdge::through(ends / 4, port, ends % 4)));
        let grown = last.iter().flat_map(|smaller| edges.clone().map(|edge| [&smaller[..], &[edge]].concat()));
        last = grown.filter(|edges| Pattern::of(edges).is_some_and(|pattern| seen.insert(pattern))).collect();
        joins.extend(last.iter().cloned().map(Join::new));
    }
    joins
}

fn check(graph: &Graph, catalogue: &Catalogue) {
    let (labels, mut non_zero) = (catalogue.labels(), 0);
    for join in all_joins(labels) {
        let truth = graph.count(&join.named(labels));
        assert_eq!(catalogue.count(Pattern::of(join.edges()).unwrap()), Some(truth), "{join:?}");
        non_zero += usize::from(truth > 0);
    }
    assert_eq!(catalogue.counts().count(), non_zero);

    let degrees = catalogue.sections().degrees.as_ref().unwrap();
    let arms = |ports: &[Port]| {
        Join::new(ports.iter().zip(1..).map(|(&port, to)| JoinEdge::through(0, port, to)).collect()).named(labels)
    };
    for a in ports(labels) {
        let mut sequence = Sequence::default();
        graph.groups(&arms(&[a]), &[0]).into_values().for_each(|degree| sequence.adjust(degree as u32, 1));
        assert_eq!(*degrees.sequence(a), sequence);
        for b in ports(labels) {
            let kinds = [(JoinDegree::Centre, &[0][..]), (JoinDegree::Edge, &[0, 1]), (JoinDegree::End, &[1])];
            for (kind, given) in kinds.into_iter().take(if a.is_loop() { 1 } else { 3 }) {
                assert_eq!(
                    degrees.joins.get(kind.key(a, b)),
                    graph.most(&arms(&[a, b]), given),
                    "{kind:?} {a:?} {b:?}"
                );
            }
        }
    }
}

#[test]
fn counts_and_degrees_equal_the_oracles_on_any_workers() {
    for seed in 0..8 {
        let random = &mut seeded(seed);
        let graph = Graph::random(random, 3 + 2 * seed as u32, 1 + seed as usize % 3, 12 + 8 * seed as usize);
        let (scratch, lines) = (Scratch::default(), graph.csv());
        scratch.write("edges.csv", lines.clone() + lines.split_once('\n').unwrap().1);
        let imported = scratch.json(&format!("import edges.csv -o graph --shards {}", 1 + seed));
        assert_eq!(imported[0]["repeats"], graph.0.len());

        for workers in ["--workers 1", "--workers 2", "--workers 3", "--workers 4", "--processes 2 --workers 2"] {
            scratch.ok(&format!("build graph -o next.ceg --stats all --walks 500 {workers}"));
            if workers == "--workers 1" {
                check(&graph, &scratch.catalogue("next.ceg"));
                scratch.write("first.ceg", scratch.read("next.ceg"));
            }
            assert!(scratch.read("next.ceg") == scratch.read("first.ceg"), "seed {seed}, {workers}");
        }
    }
}

#[test]
fn a_graph_of_many_batches_gives_the_same_bytes_on_any_workers_shards_and_memory() {
    let scratch = Scratch::default();
    let numbers = scratch.ok("generate graph --edges 400000 --vertices 300000 --labels 6 --seed 4");
    scratch.write("edges.csv", numbers.lines().fold(String::new(), |text, line| text + "a-long-name-" + line + "\n"));
    scratch.ok("import edges.csv -o roomy --shards 2");
    assert!(
        scratch.json("import edges.csv -o tight --shards 7 --memory 32MB")[0]["spilled_bytes"].as_u64().unwrap() > 0
    );
    scratch.ok("build roomy -o a.ceg --walks 5000 --workers 1");
    scratch.ok("build tight -o b.ceg --walks 5000 --processes 3 --workers 1");
    assert!(scratch.read("a.ceg") == scratch.read("b.ceg"));
}

#[test]
fn sparse_tables_count_as_the_oracle_does() {
    let random = &mut seeded(1);
    let mut graph = Graph::random(random, 9, 3, 70);
    graph.0.extend((0..600).map(|n| (cegstat_stats::LabelName::Edge(format!("rare{n}")), 100 + n, 101 + n)));
    let joins: Vec<_> = (0..300).map(|n| random_join(random, 1 + (n % 3) as u8, 2 - n % 3, 3)).collect();
    let scratch = Scratch::built(&graph.csv(), "--stats counts");
    scratch
        .write("workload.txt", joins[..150].iter().map(|join| format!("{}\n", Query::from(join))).collect::<String>());
    scratch.ok("build graph -o listed.ceg --stats counts --workload workload.txt");

    let (whole, listed, mut left_out) = (scratch.catalogue("graph.ceg"), scratch.catalogue("listed.ceg"), 0);
    for (at, join) in joins.iter().enumerate() {
        let (pattern, truth) = (Pattern::of(join.resolve(whole.labels()).unwrap().edges()).unwrap(), graph.count(join));
        assert_eq!(whole.count(pattern), Some(truth));
        assert!(listed.count(pattern) == Some(truth) || (at >= 150 && listed.count(pattern).is_none()));
        left_out += usize::from(listed.count(pattern).is_none());
    }
    assert!(left_out > 0);
}

/// Dense graphs reach the carries of the triangles' bytes, the matrix products, and the rows that turn dense.
#[test]
fn dense_graphs_count_as_the_oracle_does() {
    for (labels, edges, flags) in [(1, 2000, ""), (20, 1500, ""), (300, 2500, "--max-join 2")] {
        let random = &mut seeded(2);
        let graph = Graph::random(random, if labels == 1 { 24 } else { 14 }, labels, edges);
        let catalogue = Scratch::built(&graph.csv(), &format!("--stats counts,degrees {flags}")).catalogue("graph.ceg");
        let (names, degrees) = (catalogue.labels(), catalogue.sections().degrees.as_ref().unwrap());
        for n in 0..if labels == 1 { 60 } else { 300 } {
            let size = catalogue.recipe().max_join.edges() as u8;
            let join = random_join(random, size - (n % 2) as u8, n % 2, labels);
            let Some(pattern) = join.resolve(names).and_then(|join| Pattern::of(join.edges())) else { continue };
            assert_eq!(catalogue.count(pattern), Some(graph.count(&join)), "{join:?}");
        }
        let links: Vec<Port> = ports(names).into_iter().filter(|port| !port.is_loop()).collect();
        for _ in 0..100 {
            let [a, b] = [(); 2].map(|()| links[random.random_range(0..links.len())]);
            let wedge = Join::new(vec![JoinEdge::through(0, a, 1), JoinEdge::through(0, b, 2)]).named(names);
            for (kind, given) in JoinDegree::ALL.into_iter().zip([&[0][..], &[0, 1], &[1]]) {
                assert_eq!(degrees.joins.get(kind.key(a, b)), graph.most(&wedge, given), "{kind:?} {wedge:?}");
            }
        }
    }
}

#[test]
fn a_count_above_64_bits_is_right() {
    const DEGREE: u128 = 2_700_000;
    let mut edges = String::new();
    (1..=DEGREE).for_each(|leaf| writeln!(edges, "0,a,{leaf}").unwrap());
    let scratch = Scratch::built(&edges, "--stats counts,degrees");
    let (catalogue, star) = (scratch.catalogue("graph.ceg"), join_of(&[(0, "a", 1), (0, "a", 2), (0, "a", 3)]));
    assert!(DEGREE.pow(3) > u64::MAX.into());
    assert_eq!(
        catalogue.count(Pattern::of(star.resolve(catalogue.labels()).unwrap().edges()).unwrap()),
        Some(DEGREE.pow(3))
    );
    assert_eq!(
        scratch.json("count graph 0-1;0-2;0-3;0-4;0-5,a->a->a->a->a")[0]["count"].to_string(),
        DEGREE.pow(5).to_string()
    );
    assert!(
        scratch.json("estimate graph.ceg 0-1;0-2;0-3,a->a->a --estimator molp")[0]["estimate"].as_f64().unwrap()
            as u128
            >= DEGREE.pow(3)
    );
    scratch.fails("count graph 0-1;0-2;0-3;0-4;0-5;0-6,a->a->a->a->a->a", &["128 bits"]);
}

#[test]
fn exact_counts_equal_the_oracles() {
    for seed in 0..4 {
        let random = &mut seeded(seed);
        let graph = Graph::random(random, 10, 2, 50);
        let scratch = Scratch::built(&graph.csv(), "--stats counts");
        let store = Store::open(scratch.path("graph")).unwrap();
        let mut exact = Exact::new(&store).unwrap();
        for n in 0..120 {
            let constants = (n % 5 == 0).then(|| (0, Graph::vertex_name(random.random_range(0..12))));
            let join = random_join(random, 1 + n % 5, usize::from(n % 4), 2).with_constants(Vec::from_iter(constants));
            assert_eq!(exact.count(&join).unwrap(), graph.count(&join), "{join:?}");
        }
    }
}
