//! Whole queries on a graph that is small enough to count by eye. The Python package's tests have real engines.

use cegstat_estimator::{Error, Method, Parameters, Query};

use crate::support::Scratch;

/// A chain of four, of whom the first two drink tea and the first also coffee.
const EDGES: &str = "src,label,dst\nann,knows,bob\nbob,knows,cy\ncy,knows,di\nann,likes,tea\nbob,likes,tea\nann,likes,coffee\nann,rdf:type,Cook\n";

#[test]
fn each_operator_is_estimated_and_bounded() {
    let estimator = Scratch::built(EDGES, "").estimator();
    for (text, rows) in [
        ("MATCH (a)-[:knows]->(b) OPTIONAL MATCH (a)-[:likes]->(c) RETURN a, c", 4),
        ("MATCH (a)-[:knows]->(b) WHERE NOT (a)-[:likes]->() RETURN a", 1),
        ("MATCH (a)-[:knows]->(b) WHERE EXISTS { MATCH (a)-[:likes]->() } RETURN a", 2),
        ("EXPLAIN MATCH (a)-[:likes]->(b) RETURN DISTINCT a", 2),
        ("MATCH (a)-[:likes]->(b) WITH b, count(*) AS n RETURN b", 2),
        ("MATCH (a)-[:likes]->(b) RETURN b, count(*)", 3),
        ("MATCH (a)-->(b) RETURN a ORDER BY a SKIP 4 LIMIT 3", 2),
        ("MATCH (a)-[:knows*1..2]->(b) RETURN a", 5),
        ("UNWIND ['ann', 'bob'] AS name MATCH (a {id: name})-[:likes]->(b) RETURN b", 3),
        ("MATCH (a)-[:likes]->(b)<-[:likes]-(c) WHERE a <> c RETURN a", 2),
        ("MATCH (a)-[:likes]->() RETURN a UNION ALL MATCH (a:Cook) RETURN a", 4),
        ("SELECT * { ?a :knows+ ?b }", 6),
        ("SELECT * { :bob :knows* ?b }", 3),
        ("SELECT * { :ann ?p ?b }", 4),
        ("SELECT * { ?a a ?type ; :likes ?b }", 2),
        ("SELECT * { ?a :knows ?b MINUS { ?b :likes ?c } }", 2),
        ("SELECT * { VALUES ?a { :ann :cy } ?a :likes ?b }", 2),
        ("SELECT * { { SELECT DISTINCT ?a { ?a :likes ?b } } BIND (?a AS ?x) ?x :knows ?c }", 2),
    ] {
        let query = Query::parse(text).unwrap();
        let [estimate, bound] = [estimator.estimate(&query), estimator.bound(&query)].map(Result::unwrap);
        assert!(
            (estimate / f64::from(rows) - 1.0).abs() < 0.1 && bound >= rows.into(),
            "{estimate} and {bound}: {text}"
        );
    }
}

#[test]
fn what_cannot_be_judged_is_named_and_leaves_the_bound_sound() {
    let estimator = Scratch::built(EDGES, "").estimator();
    for (text, name) in [
        ("MATCH (a)-[:knows]->(b) WHERE a.name =~ 'a.*' RETURN a", "regular expression"),
        ("MATCH (a)-[:knows]->(b) WHERE a.height > 2 RETURN a", "height"),
        ("MATCH (a)-[:knows]->(b) WHERE $flag RETURN a", "$flag"),
        ("SELECT * { ?a :knows ?b FILTER (REGEX(STR(?a), 'a')) }", "REGEX"),
        ("SELECT * { ?a :knows ?b SERVICE <http://wikiba.se/ontology#label> { } }", "label service"),
    ] {
        let query = Query::parse(text).unwrap();
        let answer = estimator.answer(&query, &Method::Auto.into()).unwrap();
        assert!(answer.notes.iter().any(|note| note.contains(name) && note.contains("by default")), "{answer:?}");
        assert_eq!(estimator.bound(&query).unwrap(), 3.0, "{text}");
    }
    let unbounded = estimator.bound(&Query::parse("UNWIND $list AS x RETURN x").unwrap());
    assert!(matches!(unbounded, Err(Error::Refused(cause)) if cause.contains("no bound")));
    let mut parameters = Parameters::default();
    parameters.insert("who", "ann");
    assert_eq!(estimator.estimate(&Query::parse_with("({id: $who})-[:likes]->()", &parameters).unwrap()).unwrap(), 2.0);
}

#[test]
fn the_rows_at_each_operator_are_shown_in_the_users_words() {
    let scratch = Scratch::built(EDGES, "");
    let query = "'MATCH (a)-[:knows]->(b) OPTIONAL MATCH (a)-[:likes]->(c) RETURN a, count(*)'";
    let answer = scratch.json(&format!("estimate graph.ceg {query} --subplans")).remove(0);
    let shown = |operator: &serde_json::Value| {
        format!("{} {:.0}", operator["operator"].as_str().unwrap(), operator["estimate"].as_f64().unwrap())
    };
    let operators: Vec<String> = answer["operators"].as_array().unwrap().iter().map(shown).collect();
    assert_eq!(
        operators,
        ["MATCH (a)-[:knows]->(b) 3", "OPTIONAL MATCH 4", "(a)-[:likes]->(c) 3", "RETURN a, count(*) 3"]
    );
    assert!(scratch.ok(&format!("estimate graph.ceg {query} --explain")).contains("OPTIONAL MATCH: 4 rows"));
    scratch.fails(&format!("count graph {query}"), &["OPTIONAL"]);
}

#[test]
fn a_constant_in_a_large_class_is_looked_up_in_the_graph() {
    let edges: String =
        (0..3000).flat_map(|n| (0..=n % 4).map(move |k| format!("v{n},r,v{}\n", (7 * n + k) % 3000))).collect();
    let scratch = Scratch::built(&edges, "--classes 1");
    let estimates =
        [2000, 2003].map(|n| scratch.ok(&format!("estimate graph.ceg 'SELECT * {{ :v{n} :r ?b }}' --graph graph")));
    assert_eq!(estimates, ["1\n", "4\n"]);
}
