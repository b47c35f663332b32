//! `--dialect`. The Python tests set these meanings against the engines themselves.

use crate::support::Scratch;

const FILES: [(&str, &str); 2] = [
    ("nodes.csv", ":ID,:LABEL,Size:int\n1,Post,5\n2,Comment,6\n3,Tag,\n"),
    ("edges.csv", ":START_ID,:END_ID,:TYPE\n1,3,hasTag\n2,3,hasTag\n"),
];
const EITHER: &str = "MATCH (m:post:Comment)-[:HASTAG]->(t) WHERE m.size > 1 RETURN m";
const FORK: &str = "MATCH (a)-[:hasTag]->(t)<-[:hasTag]-(b) RETURN a";

#[test]
fn a_dialect_sets_the_syntax_the_meaning_and_the_semantics() {
    let scratch = Scratch::imported(&FILES, "");
    for (query, flags, rows) in [
        (EITHER, "", 0),
        (EITHER, "--dialect neo4j", 0),
        (EITHER, "--dialect ladybug", 2),
        (FORK, "", 4),
        (FORK, "--dialect ladybug", 4),
        (FORK, "--dialect neo4j", 2),
        (FORK, "--dialect neo4j --semantics join", 4),
        ("MATCH (m) WHERE m.SIZE = 5 RETURN m", "--dialect duckdb", 1),
        ("MATCH (m) WHERE m.Size = '5' RETURN m", "--dialect neo4j", 0),
        ("MATCH (m) WHERE m.Size = '5' RETURN m", "--dialect ladybug", 1),
        ("MATCH (a:Post)-[:hasTag* 2..2]-(b) RETURN b", "--dialect ladybug", 2),
        ("MATCH (a:Post)-[:hasTag* TRAIL 2..2]-(b) RETURN b", "--dialect ladybug", 1),
        ("MATCH (a:Post)-[:hasTag* 1..3 (r, n | WHERE n.size > 5)]-(b) RETURN b", "--dialect ladybug", 1),
    ] {
        scratch.assert_rows(query, flags, rows);
    }
}

#[test]
fn a_store_and_a_catalogue_remember_it_through_updates_and_an_engine_implies_it() {
    let scratch = Scratch::imported(&FILES, "--dialect ladybug --processes 2");
    scratch.assert_rows(EITHER, "", 2);
    scratch.assert_rows(EITHER, "--dialect neo4j", 0);
    scratch.write("changes.csv", "+,1,hasTag,4\n");
    scratch.ok("update graph graph.ceg --changes changes.csv --refresh --processes 2");
    scratch.assert_rows(EITHER, "", 3);

    scratch.ok("build nodes.csv edges.csv -o plain.ceg");
    let rows = |flags| scratch.json(&format!("plan plain.ceg '{EITHER}' {flags}"))[0]["plan"]["rows"].as_f64().unwrap();
    assert!(rows("") == 0.0 && rows("--for ladybug") > 0.0);
}

#[test]
fn oxigraph_has_one_term_for_all_spellings_of_a_value() {
    let graph = [("graph.ttl", "<x:a> <x:p> 1.50, 1.500 . <x:b> <x:q> +1.5 .")];
    let (join, constant) = ("SELECT * { ?a <x:p> ?v . ?b <x:q> ?v }", "SELECT * { ?b <x:q> 1.5 }");
    let respelled = Scratch::imported(&graph, "--dialect oxigraph");
    respelled.assert_rows(join, "", 1);
    respelled.write("changes.nt", "- <x:b> <x:q> \"01.5\"^^<http://www.w3.org/2001/XMLSchema#decimal> .\n");
    respelled.ok("update graph graph.ceg --changes changes.nt");
    respelled.assert_rows(join, "", 0);

    let plain = Scratch::imported(&graph, "");
    plain.assert_rows(join, "", 0);
    plain.assert_rows(constant, "", 0);
    plain.assert_bounded(constant, "--dialect oxigraph", 1);
    plain.assert_bounded("SELECT * { ?b <x:q> 7 }", "--dialect oxigraph", 0);
    for command in ["count graph", "estimate graph.ceg --estimator bound"] {
        plain.fails(&format!("{command} '{join}' --dialect oxigraph"), &["import the graph with --dialect oxigraph"]);
    }
}
