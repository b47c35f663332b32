//! Queries that would be huge if their alternatives were multiplied out, and the budget that holds them in.

use std::fmt::Write;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use cegstat_estimator::{Error, Estimator, Interrupt, Method, Options, Query};

use crate::support::Scratch;

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|number| line(number) + "\n").collect()
}

fn built_of(files: &[(&str, &str)], flags: &str) -> Scratch {
    let scratch = Scratch::with(files);
    let names: Vec<&str> = files.iter().map(|file| file.0).collect();
    scratch.ok(&format!("import {} -o graph", names.join(" ")));
    scratch.ok(&format!("build graph -o graph.ceg {flags}"));
    scratch
}

#[track_caller]
fn assert_near(estimator: &Estimator, text: &str, rows: usize, factor: f64) {
    let (query, rows) = (Query::parse(text).unwrap(), rows as f64);
    let [estimate, bound] = [estimator.estimate(&query), estimator.bound(&query)].map(Result::unwrap);
    assert!(estimate <= rows * factor && rows <= estimate * factor, "{estimate} for {rows}: {text}");
    assert!(bound >= rows, "a bound of {bound} for {rows}: {text}");
}

/// A ring of 60 stations, each with its number `k`.
fn ring() -> Scratch {
    let stations = lines(60, |k| format!("s{k},Station,{k}"));
    let tracks = lines(60, |k| format!("s{k},NEXT,s{}", (k + 1) % 60));
    built_of(
        &[
            ("n.csv", &format!(":ID,:LABEL,k:int\n{stations}")),
            ("e.csv", &format!(":START_ID,:TYPE,:END_ID\n{tracks}")),
        ],
        "",
    )
}

/// 300 species in 30 genera of one family. Species `n` has `1 + n % 3` specimens.
fn taxonomy() -> String {
    let species = lines(300, |n| format!(":species{n} rdfs:subClassOf :genus{} .", n / 10));
    let genera = lines(30, |n| format!(":genus{n} rdfs:subClassOf :family ; :name \"genus {n}\" ."));
    let specimens = lines(300, |n| lines(1 + n % 3, |copy| format!(":specimen{n}_{copy} a :species{n} .")));
    format!("@prefix : <x:> .\n@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .\n{species}{genera}{specimens}")
}

fn instances(class: &str) -> String {
    format!("SELECT * {{ ?x a/<http://www.w3.org/2000/01/rdf-schema#subClassOf>* <x:{class}> }}")
}

#[test]
fn a_class_has_the_instances_of_just_its_subclasses() {
    for flags in ["", "--processes 2"] {
        let estimator = built_of(&[("d.ttl", &taxonomy())], flags).estimator();
        for (class, rows) in [("species299", 3), ("genus0", 19), ("genus29", 21), ("family", 600)] {
            assert_near(&estimator, &instances(class), rows, 1.01);
        }
    }
}

#[test]
fn a_class_is_a_vertex_as_well_as_a_label() {
    let estimator = built_of(&[("d.ttl", &taxonomy())], "").estimator();
    assert_near(&estimator, "SELECT * { ?x a ?species . ?species ?p ?genus . ?genus <x:name> 'genus 29' }", 21, 1.5);
    assert_near(&estimator, "SELECT DISTINCT ?species { ?x a ?species }", 300, 1.01);
    assert_near(&estimator, "SELECT DISTINCT ?species ?p { ?x a ?species ; ?p ?y }", 300, 1.1);
    assert_near(&estimator, "SELECT * { ?x (!<x:name>)+ <x:genus0> }", 29, 2.0);
}

#[test]
fn a_hierarchy_that_has_changed_keeps_its_bounds_and_a_refresh_stores_it_again() {
    let scratch = built_of(&[("d.ttl", &taxonomy())], "");
    let added =
        lines(9, |n| format!("<x:genus{}> <http://www.w3.org/2000/01/rdf-schema#subClassOf> <x:genus0> .", n + 1));
    scratch.write("more.nt", added);
    scratch.ok("update graph graph.ceg --changes more.nt --as insert");
    let query = Query::parse(&instances("genus0")).unwrap();
    assert!(scratch.estimator().bound(&query).unwrap() >= 199.0);
    scratch.ok("update graph graph.ceg --refresh");
    assert_near(&scratch.estimator(), &instances("genus0"), 199, 1.01);
}

#[test]
fn every_predicate_counts_however_many_there_are() {
    let estimator =
        built_of(&[("d.nt", &lines(400, |n| format!("<x:a{n}> <x:p{n}> <x:b{}> .", n % 7)))], "").estimator();
    assert_near(&estimator, "SELECT DISTINCT ?p { ?a ?p ?b }", 400, 1.1);
    assert_near(&estimator, "SELECT * { ?a ?p ?b . ?c ?p ?d }", 400, 1.1);
}

#[test]
fn long_conditions_are_answered() {
    let estimator = ring().estimator();
    let pairs: Vec<String> = (0..30).map(|k| format!("(a.k = {k} AND b.k = {})", k + 1)).collect();
    assert_near(&estimator, &format!("MATCH (a)-[:NEXT]->(b) WHERE {} RETURN a", pairs.join(" OR ")), 30, 3.0);
    let mut text = "MATCH (n0)".to_owned();
    (1..10).for_each(|node| write!(text, "-[:NEXT]->(n{node})").unwrap());
    let differ: Vec<String> = (0..10).flat_map(|a| (0..a).map(move |b| format!("n{a} <> n{b}"))).collect();
    assert_near(&estimator, &format!("{text} WHERE {} RETURN n0", differ.join(" AND ")), 60, 1.5);
}

#[test]
fn a_where_is_the_same_before_and_after_a_later_match() {
    let estimator = ring().estimator();
    let (first, second) = ("MATCH (a)-[:NEXT]->(b)", "MATCH (b)-[:NEXT]->(c)");
    for condition in ["a.k = 3 OR b.k > 50", "a.k < b.k", "a <> b AND a.k IN [1, 2]"] {
        let texts = [format!("{first} WHERE {condition} {second}"), format!("{first} {second} WHERE {condition}")];
        let [before, after] =
            texts.map(|text| estimator.estimate(&Query::parse(&(text + " RETURN c")).unwrap()).unwrap());
        assert!(before > 0.0 && (before / after - 1.0).abs() < 1e-9, "{before} and {after}: {condition}");
    }
}

#[test]
fn a_key_that_follows_from_another_adds_no_groups() {
    let estimator = built_of(&[("d.ttl", &taxonomy())], "").estimator();
    assert_near(&estimator, "SELECT DISTINCT ?genus ?name { ?s ?p ?genus . ?genus <x:name> ?name }", 30, 1.2);
    assert_near(&ring().estimator(), "MATCH (a)-[:NEXT*1..5]->(b) RETURN DISTINCT b, b.k", 60, 1.2);
}

#[test]
fn distinct_beside_a_cycle_and_a_path_ends() {
    let estimator = Scratch::built("p,r,q\nq,r,s\np,r,s\ns,r,t\nt,r,u\n", "").estimator();
    let text = "MATCH (a)-[:r]->(b)-[:r]->(c)<-[:r]-(a), (c)-[:r*]->(d) RETURN DISTINCT a, d";
    assert_near(&estimator, text, 2, 2.0);
}

#[test]
fn a_list_that_doubles_with_each_step_is_refused() {
    let estimator = ring().estimator();
    for doubled in ["[x, x]", "[[x], 1, x]"] {
        let text = format!("WITH [1, 2] AS x {} UNWIND x AS y RETURN y", format!("WITH {doubled} AS x ").repeat(200));
        let answer = Query::parse(&text).and_then(|query| estimator.estimate(&query));
        assert!(matches!(answer, Err(Error::Limit(_))), "{doubled}: {answer:?}");
    }
}

#[test]
fn a_deadline_and_an_interrupt_end_a_call_with_errors_of_their_own_kinds() {
    let estimator = ring().estimator();
    let query = Query::parse(&format!("MATCH (a) {} RETURN a", "OPTIONAL MATCH (a)-[:NEXT*]->()".repeat(20))).unwrap();
    for method in [Method::Auto, Method::Bound] {
        let mut late = Options::from(method);
        late.deadline = Some(Instant::now());
        assert!(matches!(estimator.answer(&query, &late), Err(Error::Timeout)));
        let (mut impatient, asked) = (Options::from(method), AtomicUsize::new(0));
        impatient.interrupt = Some(Interrupt::new(move || asked.fetch_add(1, Ordering::Relaxed) >= 3));
        assert!(matches!(estimator.answer(&query, &impatient), Err(Error::Interrupted)));
    }
}

#[test]
fn a_zero_says_why() {
    let vertices = ":ID,:LABEL,size:int\nx,Jug,1\ny,Lid,2\n";
    let estimator = built_of(&[("n.csv", vertices), ("e.csv", ":START_ID,:TYPE,:END_ID\ny,FITS,x\n")], "").estimator();
    for (text, reason) in [
        ("(a)-[:FIT]->(b)", "no label FIT"),
        ("MATCH (a:Jug:Lid) RETURN a", "no vertex has both labels Jug and Lid"),
        ("MATCH (a)-[:FITS]->(b) WHERE a.size = 9 RETURN a", "no vertex has such a value of size"),
        ("(a)-[:FITS]->(b)-[:FITS]->(c)", "nothing matches"),
    ] {
        let answer = estimator.answer(&Query::parse(text).unwrap(), &Options::default()).unwrap();
        assert!(answer.value == 0.0 && answer.notes.iter().any(|note| note.contains(reason)), "{text}: {answer:?}");
    }
}

#[test]
fn cypher_finds_variables_by_name_after_distinct_and_in_a_union() {
    let estimator = ring().estimator();
    assert_near(&estimator, "MATCH (a) WITH DISTINCT a.k AS k WHERE a.k < 10 RETURN k", 10, 1.2);
    let both_ways = "MATCH (a {k: 0})-[:NEXT]->(b) RETURN a, b UNION ALL MATCH (a {k: 0})-[:NEXT]->(b) RETURN b, a";
    assert_near(&estimator, &format!("CALL {{ {both_ways} }} WITH a WHERE a.k = 0 RETURN a"), 2, 1.2);
}
