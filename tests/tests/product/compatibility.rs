//! Files of every released format version open whole. `fixtures/README.md` says how they were made.

use std::process::Command;

use crate::support::{Scratch, join_of};
use cegstat_estimator::{Method, Query};
use cegstat_stats::Pattern;

use crate::updates::assert_current;

fn copy_of(fixture: &str) -> Scratch {
    let scratch = Scratch::default();
    let from = format!("{}/fixtures/{fixture}/.", env!("CARGO_MANIFEST_DIR"));
    assert!(Command::new("cp").arg("-R").arg(from).arg(scratch.path("")).status().unwrap().success());
    scratch
}

#[test]
fn version_1_with_id_spaces_and_kept_classes_opens_whole() {
    let scratch = copy_of("v1-classes");
    let catalogue = scratch.catalogue("graph.ceg");
    assert!(catalogue.sections().refinement.is_some() && catalogue.sections().id_spaces.is_some());
    let sampled = scratch.run("estimate graph.ceg '({id: 3})-[:knows]->(b)--(c)' --estimator sample --graph graph");
    // Vertex 1 has three edges and vertex 4 has one. A note would say that the kept classes were not read.
    assert!(sampled.stdout.starts_with(b"4") && sampled.stderr.is_empty(), "{sampled:?}");
}

#[test]
fn classes_that_are_kept_by_shard_are_read() {
    let scratch = copy_of("v3-shard-classes");
    let sampled = scratch.run("estimate graph.ceg '({id: 2})-[:knows]->(b)--(c)' --estimator sample --graph graph");
    // Vertex 3 has three edges.
    assert!(sampled.stdout.starts_with(b"3") && sampled.stderr.is_empty(), "{sampled:?}");
}

#[test]
fn version_1_opens_whole_and_can_be_updated() {
    let scratch = copy_of("v1");
    let (old, estimator) = (scratch.catalogue("graph.ceg"), scratch.estimator());
    let sections = old.sections();
    assert!(
        sections.closing.is_some()
            && sections.classes.is_some()
            && sections.sketch.is_some()
            && sections.age.changes == 3
    );
    let query = Query::parse("(a:Person)-[:knows]->(b)-[:knows]->(c)").unwrap();
    assert!(Method::all().all(|method| estimator.answer(&query, &method.into()).unwrap().value > 0.0));
    assert_eq!(scratch.ok(&format!("count graph '{query}'")), "3\n");

    scratch.ok("build edges.csv -o rebuilt.ceg --workload workload.txt");
    assert_current(&old, &scratch.catalogue("rebuilt.ceg"), false);
    assert_eq!(scratch.json("update graph graph.ceg --changes edges.csv --as insert --refresh")[0]["inserted"], 0);
    assert_current(&scratch.catalogue("graph.ceg"), &scratch.catalogue("rebuilt.ceg"), true);
}

#[test]
fn version_2_opens_whole_and_can_be_updated() {
    let scratch = copy_of("v2");
    let query = "(a:Person)-[e:PAYS]->(b) WHERE e.sum > 5 AND b.age = 17";
    assert_eq!(scratch.count(query), 3);
    assert_eq!(scratch.ok(&format!("estimate graph.ceg '{query}'")), "3\n");
    scratch.write("changes.csv", "op,src,label,dst,sum\n-,ann,PAYS,bob,7\n");
    scratch.ok("update graph graph.ceg --changes changes.csv --drift inf");
    assert_eq!(scratch.ok(&format!("estimate graph.ceg '{query}'")), "2\n");
}

#[test]
fn a_catalogue_with_a_focus_and_a_record_opens_whole() {
    let catalogue = copy_of("v2-records").catalogue("graph.ceg");
    let star = |last| {
        let join = join_of(&[(0, "l100", 1), (0, "l101", 2), (0, last, 3)]).resolve(catalogue.labels()).unwrap();
        catalogue.count(Pattern::of(join.edges()).unwrap())
    };
    assert_eq!((catalogue.sections().edges, star("l102"), star("l799")), (702, Some(2), None));
}

#[test]
fn what_version_2_has_not_kept_of_a_value_cannot_be_told() {
    let scratch = copy_of("v2-values");
    scratch.assert_rows("MATCH (a:Kiln) WHERE a.heat > 900 RETURN a", "", 1);
    scratch.assert_rows("MATCH (a:Kiln) WHERE a.built < date('2001-01-01') RETURN a", "", 1);
    scratch.assert_open("MATCH (a:Kiln) WHERE a.built <> datetime('1999-04-01T00:00Z') RETURN a", "--dialect neo4j", 2);
    scratch.assert_open("MATCH (a:Kiln) WHERE a.lit < localtime('08:00') RETURN a", "", 1);

    scratch.write("changes.csv", "op,src,label,dst,pots\n+,k2,FEEDS,k1,9\n");
    scratch.ok("update graph graph.ceg --changes changes.csv --drift inf");
    scratch.assert_rows("MATCH ()-[e:FEEDS]->() WHERE e.pots >= 4 RETURN e", "", 2);
}

#[test]
fn literals_of_version_2_are_bounded_in_any_spelling() {
    let scratch = copy_of("v2-literals");
    scratch.assert_bounded("SELECT * { ?s <x:p> 1.5 }", "--dialect oxigraph", 1);
    scratch.assert_bounded("SELECT * { ?s <x:p> ?v FILTER(?v > 1.5) }", "", 1);
    scratch.write("changes.nt", "+ <x:c> <x:p> \"7\"^^<http://www.w3.org/2001/XMLSchema#int> .\n");
    scratch.ok("update graph graph.ceg --changes changes.nt --drift inf");
    scratch.assert_rows("SELECT * { ?s <x:p> ?v FILTER(?v > 2) }", "", 1);
}

#[test]
fn version_3_opens_whole_and_can_be_updated() {
    let scratch = copy_of("v3");
    assert_eq!(scratch.ok("count graph 'MATCH (a)-[:FEEDS]->(b)<-[:FEEDS]-(c) RETURN a'"), "0\n");
    scratch.assert_rows("MATCH (a:Kiln) WHERE a.built <> datetime('1999-04-01T00:00Z') RETURN a", "", 2);
    scratch.assert_rows("MATCH (a:Kiln) WHERE a.lit < localtime('08:00') AND NOT a.load < 1 RETURN a", "", 1);
    scratch.assert_rows("MATCH (a:Kiln) WHERE a.hot RETURN a", "", 1);
    scratch.write("changes.csv", "set,k2,lit,06:00\n");
    scratch.ok("update graph graph.ceg --changes changes.csv --drift inf");
    scratch.assert_rows("MATCH (a:Kiln) WHERE a.lit < localtime('08:00') RETURN a", "", 2);
}
