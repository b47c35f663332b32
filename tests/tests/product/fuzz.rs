//! Mutated inputs must give an answer or an error, never a panic. `CEGSTAT_FUZZ=N` runs N times as many.

use crate::support::{Graph, Random, Scratch, seeded};
use cegstat_dataflow::{Event, ReadOptions, read_changes};
use cegstat_estimator::{Estimator, Method, Options, Query};
use cegstat_stats::Catalogue;
use cegstat_stats::internal::envelope::seal;
use rand::Rng;
use rand::seq::IndexedRandom;

fn rounds(base: usize) -> std::ops::Range<usize> {
    0..base * std::env::var("CEGSTAT_FUZZ").map_or(1, |factor| factor.parse().unwrap())
}

fn mutated(random: &mut Random, samples: &[&[u8]]) -> Vec<u8> {
    let mut bytes = samples.choose(random).unwrap().to_vec();
    for _ in 0..random.random_range(1..4) {
        let (at, donor) = (random.random_range(0..=bytes.len()), samples.choose(random).unwrap());
        let from = random.random_range(0..donor.len());
        let (removed, added) = match random.random_range(0..4) {
            0 => (1, vec![random.random()]),
            1 => (random.random_range(1..6), vec![]),
            2 => (1, vec![donor[from]]),
            _ => (0, donor[from..donor.len().min(from + random.random_range(1..20))].to_vec()),
        };
        bytes.splice(at..bytes.len().min(at + removed), added);
    }
    bytes
}

const QUERIES: [&str; 13] = [
    "MATCH (a:T0)-[e:l0|:l1]->(b {id: 'v1'})<--(c), (c)-[:`l0`]-(a) /* é */ RETURN count(*) AS n;",
    "0-1;1-2;2-3;3-0;3-4,l0->l1->l0->l0->l1,42",
    "0-1;0-2;0-3;3-4,l0->l1->l0->l1",
    "(a)-[:l0]->(b)-[:l1]->(c)-[:l0]->(a), (c)-[:l1]->(d:T1), (a)-[:l1]->(a)\t7",
    "PREFIX p: <http://p/> SELECT ?a WHERE { ?a a :T0 ; :l0/^:l1 [ p:x \"é\"@fr ] . ?a (:l0|:l1) :v1 }",
    "?a :l0 :v1 . :v1 :l1 ?b . ?b :l0 0",
    "t # s 1\nv 0 T0 -1\nv 1 -1 0\ne 0 1 l0\ne 1 1 -1",
    "(a {id: 0})-[:l0]->(b {id: 2}), (x)",
    "MATCH (a)-[e:l0 {w: 1}]->(b)--() WHERE NOT (a.x IN [1, 'a'] OR b.y STARTS WITH $p) AND a <> b RETURN DISTINCT a.x AS x, b ORDER BY x DESC SKIP 1 LIMIT 2",
    "MATCH p = (a)-[:l0*0..2]-(b) OPTIONAL MATCH (b)-[:l1*]->(c) WHERE EXISTS { (c)<--() } WITH a, collect(c) AS all UNWIND all AS x RETURN x UNION RETURN 1 AS x",
    "UNWIND [0, 2] AS i CALL { WITH i MATCH (a {id: i}) RETURN a } WITH *, CASE WHEN a:T0 THEN [y IN [1] | -y] END AS z WHERE NOT (a)-->() RETURN count(*)",
    "SELECT DISTINCT ?a { VALUES ?a { :v1 2 } ?a :l0 ?b . ?b ?p [] FILTER (?b != :v1 && ?b < 3) OPTIONAL { ?b :l1+ ?c } MINUS { ?a a ?t } } LIMIT 3",
    "SELECT ?a (COUNT(*) AS ?n) { { ?a :l0/:l1 ?b } UNION { SELECT ?a { ?a (:l0|^:l1)* :v1 } } BIND (STR(?a) AS ?s) FILTER NOT EXISTS { ?a !:l0 ?b } } GROUP BY ?a",
];

fn exercise(estimator: &Estimator, query: &Query, method: Method) -> usize {
    let mut options = Options::from(method);
    options.explain = true;
    for engine in ["oxigraph", "ladybug", "duckdb"] {
        drop(estimator.rewrite(query, &engine.parse().unwrap(), &options));
    }
    drop((estimator.plan(query, &options).map(|plan| plan.to_sql(query)), estimator.dot(query, &options)));
    estimator
        .answer(query, &options)
        .inspect(|answer| assert!(answer.value >= 0.0, "{method} {query}"))
        .into_iter()
        .count()
}

fn scratch() -> Scratch {
    let scratch = Scratch::built(&Graph::random(&mut seeded(1), 6, 2, 50).csv(), "");
    scratch.write("workload.txt", QUERIES[2]);
    scratch.ok("build graph -o listed.ceg --stats all --walks 50 --classes 4 --workload workload.txt --sketch 2");
    scratch
}

#[test]
fn query_parsers() {
    let (random, estimator, methods) = (&mut seeded(1), scratch().estimator(), Method::all().collect::<Vec<_>>());
    let mut answered = 0;
    for _ in rounds(20_000) {
        let text = String::from_utf8_lossy(&mutated(random, &QUERIES.map(str::as_bytes))).into_owned();
        let Ok(query) = Query::parse(&text) else { continue };
        assert_eq!(Query::parse(&query.to_string()).map(|again| again.edges()).ok(), Some(query.edges()), "{text:?}");
        let methods = if query.has_operators() { &[Method::Auto, Method::Bound] } else { &methods[..] };
        answered += exercise(&estimator, &query, *methods.choose(random).unwrap());
    }
    assert!(answered > 500);
}

#[test]
fn the_catalogue_reader_behind_a_valid_checksum() {
    let (random, scratch, methods) = (&mut seeded(2), scratch(), Method::all().collect::<Vec<_>>());
    let (file, queries, mut loaded) = (scratch.read("listed.ceg"), QUERIES.map(|text| Query::parse(text).unwrap()), 0);
    for _ in rounds(6000) {
        let mut body = file[20..file.len() - 8].to_vec();
        for _ in 0..random.random_range(1..3) {
            let at = random.random_range(0..body.len());
            body[at] = if random.random() { random.random() } else { body[at] ^ 1 << random.random_range(0..8) };
        }
        let Ok(catalogue) = Catalogue::from_bytes(&seal(b"CEGSTCAT", 1, &body)) else { continue };
        catalogue.counts().for_each(|(pattern, _)| drop(pattern.to_join().named(catalogue.labels())));
        let estimator = Estimator::new(catalogue);
        for method in [Method::Auto, *methods.choose(random).unwrap()] {
            exercise(&estimator, queries.choose(random).unwrap(), method);
        }
        loaded += 1;
    }
    assert!(loaded > 500);
}

#[test]
fn edge_and_change_readers() {
    let samples: [&[u8]; 8] = [
        b"Title\r\n\r\nsource,\"type\",target\r\n\"a \"\"x\"\"\",r,\"b\nc\"\r\n,,\r\nb,r,caf\xe9\r\n",
        b"# FromNodeId\tToNodeId\n1\t2\n2\t3\n",
        b"+,a,r,b\n-,b,r,c\n",
        b":START_ID(P)|:END_ID(Q)|:TYPE\n1|2|r\n",
        b"id:ID(P),name,:LABEL\n1,x,A;B\n",
        b"t # 0\nv 0 1 2\nv 1 1\ne 0 1 3\n",
        b"+ <a:a> <a:r> \"x\"@en .\n<a:a> <a:r> _:b .\n",
        b"\xff\xfea\0;\0r\0;\0b\0\n\0",
    ];
    let (random, scratch, mut read) = (&mut seeded(3), Scratch::default(), 0);
    for _ in rounds(8000) {
        let mut options = ReadOptions::default();
        options.insert = random.random_bool(0.7).then_some(true);
        scratch.write("input", mutated(random, &samples));
        read += read_changes(&scratch.path("input"), &options, &|_: Event| ()).map_or(0, |changes| changes.len());
    }
    assert!(read > 1000);
}
