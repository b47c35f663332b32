//! What changes do to the properties of a graph.

use serde_json::Value;

use crate::support::Scratch;

const EDGES: (&str, &str) = ("edges.csv", "src,label,dst,code,day\na,r,b,X1,2020-01-31\na,r,c,007,2020-02-01\n");

fn update(scratch: &Scratch, changes: &str) -> Value {
    scratch.write("changes.csv", changes);
    scratch.json("update graph graph.ceg --changes changes.csv --drift inf --processes 2").remove(0)
}

#[test]
fn a_change_takes_the_type_of_its_property() {
    let scratch = Scratch::imported(&[EDGES], "--multigraph");
    update(&scratch, "op,src,label,dst,code,day\n+,a,r,c,7,31.03.2020\n+,a,r,c,2020-01-01,#N/A\n");
    for condition in ["e.code = '7'", "e.code STARTS WITH '2020'", "e.day = date('2020-03-31')", "e.day IS NULL"] {
        scratch.assert_rows(&format!("MATCH ()-[e:r]->() WHERE {condition} RETURN e"), "", 1);
    }
    assert_eq!(update(&scratch, "op,src,label,dst,code\n-,a,r,c,7\n")["deleted"], 1);
    scratch.assert_rows("MATCH ()-[e:r]->() WHERE e.code = '007' RETURN e", "", 1);
}

#[test]
fn the_report_says_what_became_of_each_change_to_a_simple_edge() {
    let scratch = Scratch::imported(&[EDGES], "");
    for (change, outcome) in [
        ("+,a,r,b,X1", "already_present"),
        ("+,a,r,b,X2", "set"),
        ("-,a,r,b,X1", "already_absent"),
        ("-,a,r,b,X2", "deleted"),
    ] {
        let report = update(&scratch, &format!("op,src,label,dst,code\n{change}\n"));
        assert_eq!(report[outcome], 1, "{change}: {report}");
    }
    assert_eq!(scratch.count("()-[:r]->()"), 1);
}

#[test]
fn a_property_that_is_not_as_the_graph_has_it_is_noted() {
    let scratch = Scratch::imported(&[EDGES], "");
    let notes = |line: &str| String::from_utf8(scratch.run(line).stderr).unwrap();
    assert!(notes("count graph 'MATCH ()-[e]->() WHERE e.Code > 1 RETURN e'").contains("no property Code"));
    assert_eq!(notes("count graph 'MATCH ({id: 1})-[e]->() WHERE e.Code > 1 RETURN e' --dialect ladybug"), "");
    for (changes, note) in [
        ("remark\n-,a,r,b,late", "--drop-properties remark"),
        ("DAY\n+,a,r,d,2020-01-01", "which has day"),
        ("day\n+,a,r,e,soon", "\"soon\" is taken as text"),
    ] {
        scratch.write("changes.csv", format!("op,src,label,dst,{changes}\n"));
        assert!(notes("update graph graph.ceg --changes changes.csv").contains(note), "{changes}");
    }
}

#[test]
fn a_fold_changes_no_answer() {
    let filler: String = (0..10_001).map(|n| format!("+,f{n},other,g{n}\n")).collect();
    for folds in [false, true] {
        let scratch = Scratch::imported(&[EDGES], "");
        update(&scratch, "set,b,age,30\nset,b,zip,A12\n");
        update(&scratch, "-,a,r,b\n");
        if folds {
            assert_eq!(update(&scratch, &filler)["folded"], true);
        }
        update(&scratch, "+,c,r,b\nset,c,zip,12\n");
        scratch.assert_rows("MATCH (a)-[:r]->(b) WHERE b.age = 30 AND a.zip = '12' RETURN b", "", 1);
    }
}

#[test]
fn each_of_many_parallel_edges_is_found_by_its_properties() {
    let lines = |sign: &str, step: usize| {
        (0..3000).step_by(step).map(|n| format!("{sign}a,r,b,{n},{}\n", n % 7)).collect::<String>()
    };
    let edges = format!("src,label,dst,number,rest\n{}", lines("", 1));
    let scratch = Scratch::imported(&[("edges.csv", &edges)], "--multigraph");
    let report = update(&scratch, &format!("op,src,label,dst,number,rest\n{}{}", lines("-,", 2), lines("-,", 3)));
    assert_eq!([&report["deleted"], &report["already_absent"]], [2000, 500]);
    scratch.assert_rows("MATCH ()-[e:r]->() WHERE e.number < 12 RETURN e", "", 4);
}

#[test]
fn a_graph_that_lacks_the_catalogues_classes_changes_no_estimate_of_a_plain_pattern() {
    let scratch = Scratch::default();
    scratch.ok("generate graph --vertices 300 --edges 3000 --labels 3 --seed 2 -o edges.csv");
    scratch.ok("import edges.csv -o graph");
    scratch.ok("build edges.csv -o graph.ceg --classes 2 --max-join 2");
    let line = "estimate graph.ceg '(a)-->(b)-->(c)-->(d)-->(a)' --estimator auto --estimator bound";
    assert_eq!(scratch.ok(&format!("{line} --graph graph")), scratch.ok(line));
}
