//! A change does what its author meant, or nothing.

use crate::support::Scratch;

const UPDATE: &str = "update graph graph.ceg --changes";

#[test]
fn a_deletion_is_never_taken_for_an_insertion() {
    let deletions = [
        "a,r,b,-\n",
        "op,src,label,dst\nDELETE,a,r,b\n",
        "source,target,type,action\na,b,r,remove\n",
        "src,label,dst,diff\na,r,b,-1\n",
        "src,label,dst,is_deleted\na,r,b,true\n",
        ":START_ID,:END_ID,:TYPE,:ACTION\na,b,r,D\n",
    ];
    for text in deletions {
        let scratch = Scratch::built("a,r,b\nb,r,c\n", "");
        scratch.write("c.csv", text);
        scratch.fails(&format!("{UPDATE} c.csv --as insert"), &["c.csv", "signs"]);
        assert_eq!(scratch.json(&format!("{UPDATE} c.csv"))[0]["deleted"], 1, "{text}");
        assert_eq!(scratch.count("()-->()"), 1);
    }
}

#[test]
fn neo4j_changes_add_and_remove_labels() {
    let scratch = Scratch::built("a,rdf:type,Old\n", "");
    scratch.write("c.csv", ":ACTION,:ID,:+LABEL,:-LABEL\nUPDATE,a,New,Old\n");
    scratch.ok(&format!("{UPDATE} c.csv"));
    assert_eq!([scratch.count("(:Old)"), scratch.count("(:New)")], [0, 1]);
    scratch.write("c.csv", ":ACTION,:ID\nDELETE,a\n");
    scratch.fails(&format!("{UPDATE} c.csv"), &["line 2", "as a whole"]);
}

#[test]
fn changes_in_another_order_than_the_usual_one_are_caught() {
    let scratch = Scratch::built("source,target,type\nann,bob,knows\nbob,cy,knows\n", "");
    for (text, flag) in [
        ("-,ann,bob,knows\n", "src,dst,label"),
        ("+,new,newer,knows\n", "src,dst,label"),
        ("+,knows,cy,ann\n", "label,src,dst"),
        ("+,ann,cy,2020\n", "src,dst,_"),
        ("-,ann,bob\n", "--label"),
    ] {
        scratch.write("c.csv", text);
        scratch.fails(&format!("{UPDATE} c.csv"), &["c.csv, line 1", flag]);
    }
    scratch.write("c.csv", "-,ann,bob,knows\n");
    assert_eq!(scratch.json(&format!("{UPDATE} c.csv --columns src,dst,label"))[0]["deleted"], 1);

    let spaced = Scratch::built(":START_ID(P),:END_ID(P),:TYPE\n1,2,R\n", "");
    spaced.write("c.csv", "-,1,R,2\n");
    spaced.fails(&format!("{UPDATE} c.csv"), &["P:1"]);
}

#[test]
fn anonymous_nodes_are_new_and_named_ones_can_be_deleted() {
    let hex = "<s> <q> _:a1b2c3d4e5f6a1b2c3d4e5f6a1b2c3d4 .\n";
    let scratch = Scratch::with(&[
        ("a.ttl", "<s> <p> [ <p> <o> ] . _:n <q> <x> .\n"),
        ("b.nt", "_:n <q> <y> .\n_:m <q> <y> .\n"),
        ("hex.ttl", hex),
        ("new.ttl", "<t> <p> [ <p> <u> ] .\n"),
    ]);
    scratch.ok("import a.ttl b.nt hex.ttl -o graph");
    scratch.ok("build graph -o graph.ceg");
    assert_eq!(scratch.count("?n :q :x . ?n :q :y"), 0);
    for paths in [2, 3] {
        scratch.ok(&format!("{UPDATE} new.ttl --as insert"));
        assert_eq!(scratch.count("?a :p/:p ?c"), paths);
    }
    scratch.fails(&format!("{UPDATE} new.ttl --as delete"), &["anonymous"]);
    for (file, deleted) in [("b.nt", 2), ("hex.ttl", 1)] {
        assert_eq!(scratch.json(&format!("{UPDATE} {file} --as delete"))[0]["deleted"], deleted);
    }
    assert_eq!(scratch.count("?a :q ?b"), 1);
}

#[test]
fn a_catalogue_may_outgrow_its_budget() {
    let scratch = Scratch::built("a,r,b\n", "--budget 700");
    for round in 0..2 {
        scratch.write("c.csv", (0..15).map(|n| format!("+,a,r{n},b{round}\n")).collect::<String>());
        let ran = scratch.run(&format!("{UPDATE} c.csv"));
        assert!(ran.status.success() && String::from_utf8_lossy(&ran.stderr).contains("outgrown its budget"));
    }
    assert_eq!(scratch.ok("estimate graph.ceg '()-->()' --estimator bound"), "31\n");
}
