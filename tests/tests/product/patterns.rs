//! Typed, undirected and large patterns, under each semantics.

use rand::Rng;
use serde_json::Value;

use crate::support::{Graph, Random, Scratch, Shape, seeded};

const SEMANTICS: [&str; 3] = ["join", "cypher", "isomorphism"];

fn figure(object: &Value, name: &str) -> f64 {
    object[name].as_f64().unwrap_or_else(|| panic!("no {name} in {object}"))
}

fn write_shapes(scratch: &Scratch, random: &mut Random, count: usize) -> Vec<Shape> {
    let shapes: Vec<Shape> = (0..count).map(|at| Shape::random(random, 2 + at % 3, at / 3 % 3)).collect();
    scratch.write("queries.txt", shapes.iter().map(|shape| shape.text() + "\n").collect::<String>());
    shapes
}

/// Holds `count`, `bound`, `auto` and `sample` to the oracle. With more particles than offers, `sample` is exact.
fn check(scratch: &Scratch, graph: &Graph, shapes: &[Shape]) {
    for semantics in SEMANTICS {
        let flags = format!("--queries queries.txt --semantics {semantics}");
        let counts = scratch.json(&format!("count graph {flags}"));
        let [autos, bounds, samples] = ["auto", "bound", "sample --graph graph --samples 800000"]
            .map(|estimator| scratch.json(&format!("estimate graph.ceg {flags} --estimator {estimator}")));
        for (at, shape) in shapes.iter().enumerate() {
            let truth = shape.count(graph, semantics) as f64;
            let [auto, bound, sample] = [&autos, &bounds, &samples].map(|answers| figure(&answers[at], "estimate"));
            let case = format!("{semantics}: {} has {truth} rows in\n{}", shape.text(), graph.csv());
            assert_eq!(figure(&counts[at], "count"), truth, "count, {case}");
            assert_eq!(sample, truth, "sample, {case}");
            assert!(truth <= bound && auto <= bound && (auto > 0.0 || truth == 0.0), "{auto} and {bound}, {case}");
        }
    }
}

#[test]
fn every_semantics_is_counted_bounded_and_sampled_as_the_oracle_says() {
    for (seed, flags) in (0..).zip(["", "--classes 2", "--classes 5", "--classes 6 --max-join 2", "--classes 9"]) {
        let random = &mut seeded(seed);
        let graph = Graph::random(random, 7 + 2 * seed as u32, 2, 40);
        let scratch = Scratch::built(&graph.csv(), flags);
        check(&scratch, &graph, &write_shapes(&scratch, random, 36));
    }
}

#[test]
fn classes_follow_updates() {
    let random = &mut seeded(9);
    let mut graph = Graph::random(random, 10, 2, 36);
    let scratch = Scratch::built(&graph.csv(), "--classes 6");
    for _ in 0..3 {
        let mut changes = String::new();
        for edge in Graph::random(random, 14, 2, 8).0 {
            let sign = if graph.0.remove(&edge) { '-' } else { '+' };
            changes += &format!("{sign},{}\n", Graph::fields(&edge).join(","));
            graph.0.extend((sign == '+').then_some(edge));
        }
        scratch.write("changes.csv", changes);
        scratch.ok("update graph graph.ceg --changes changes.csv --drift inf");
        check(&scratch, &graph, &write_shapes(&scratch, random, 18));
    }
}

/// The first two cases are scenarios of openCypher's TCK, on a self-loop under an undirected pattern.
#[test]
fn cypher_matches_an_undirected_loop_once_and_no_edge_twice_in_a_match() {
    let scratch = Scratch::built("src,label,dst\nn,loop,n\nann,knows,bob\n", "");
    for (query, rows) in [
        ("(a)-[:loop]-(b)", [2, 1, 0]),
        ("(a)-[:loop]-(a)", [1, 1, 1]),
        ("(a)-[:knows]->(b)<-[:knows]-(c)", [1, 0, 0]),
        ("MATCH (a)-[:knows]->(b) MATCH (b)<-[:knows]-(c) RETURN count(*)", [1, 1, 0]),
    ] {
        let count =
            |semantics| scratch.json(&format!("count graph '{query}' --semantics {semantics}"))[0]["count"].clone();
        assert_eq!(SEMANTICS.map(count), rows.map(Value::from), "{query}");
    }
}

#[test]
fn few_particles_are_unbiased_seeded_and_mostly_within_their_interval() {
    const SEEDS: usize = 60;
    let random = &mut seeded(4);
    let graph = Graph::random(random, 60, 2, 500);
    let scratch = Scratch::built(&graph.csv(), "--classes 8");
    let query = "'(a)--(b)--(c)--(d)--(a), (a)-[:l0]->(e)' --semantics isomorphism";
    let truth = figure(&scratch.json(&format!("count graph {query}"))[0], "count");
    let sample = |seed| {
        scratch
            .json(&format!("estimate graph.ceg {query} --estimator sample --graph graph --samples 200 --seed {seed}"))
    };
    let seeds: Vec<u32> = (0..SEEDS).map(|_| random.random()).collect();
    let samples: Vec<Value> = seeds.iter().copied().flat_map(sample).collect();
    let mean = samples.iter().map(|sample| figure(sample, "estimate")).sum::<f64>() / SEEDS as f64;
    let held =
        samples.iter().filter(|sample| (figure(sample, "low")..=figure(sample, "high")).contains(&truth)).count();
    assert!((mean / truth - 1.0).abs() < 0.04 && 10 * held >= 9 * SEEDS, "{mean} for {truth}, held {held} times");
    assert_eq!(sample(seeds[0])[0]["estimate"], samples[0]["estimate"]);
    assert_ne!(samples[1]["estimate"], samples[0]["estimate"]);
}

/// On a ring of 5 typed vertices, an undirected walk has two ways on at each step.
#[test]
fn a_query_has_256_edges_besides_its_vertex_labels() {
    let ring: String = (0..5).map(|at| format!("{at},next,{}\n{at},rdf:type,T\n", (at + 1) % 5)).collect();
    let scratch = Scratch::built(&format!("src,label,dst\n{ring}"), "");
    let path = |edges: usize| "(:T)".to_string() + &"--(:T)".repeat(edges);
    for answer in scratch.json(&format!("estimate graph.ceg '{}' --estimator auto,bound", path(256))) {
        assert!((figure(&answer, "estimate") / (5.0 * 2f64.powi(256)) - 1.0).abs() < 1e-3, "{answer}");
    }
    assert_eq!(scratch.count(&path(100)), 5 << 100);
    scratch.fails(&format!("estimate graph.ceg '{}'", path(257)), &["256"]);
}
