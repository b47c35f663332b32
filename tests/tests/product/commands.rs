//! The reporting commands.

use crate::support::Scratch;

#[test]
fn the_demo_shows_its_commands_and_true_counts() {
    let text = Scratch::default().ok("demo");
    assert!(text.contains("$ cegstat build graph -o graph.ceg --processes 2") && text.contains("true count"), "{text}");
}

#[test]
fn eval_reports_the_figures_worked_out_by_hand() {
    let scratch = Scratch::built(&(0..10).map(|n| format!("{n},r,x\n")).collect::<String>(), "");
    // The estimate is always 10, so the q-errors are 1 to 9, and 10 for the one underestimate.
    let queries = (1..10).map(|q| format!("0-1,r,{}\n", 10 * q)).chain(["0-1,r,1\n".into()]);
    scratch.write("queries.csv", queries.collect::<String>());
    let all =
        scratch.json("eval graph.ceg --queries queries.csv --estimator auto --plot plot.svg --title '<b>&'").remove(0);
    assert_eq!([&all["median"], &all["mean"], &all["max"], &all["underestimated"]], [5.5, 5.0, 10.0, 0.8]);
    assert!((all["p95"].as_f64().unwrap() - 9.55).abs() < 1e-9);
    assert!(String::from_utf8(scratch.read("plot.svg")).unwrap().contains("&lt;b&gt;&amp;"));

    scratch.write("open.txt", "0-1;2-1,r->r\n");
    scratch.fails("eval graph.ceg --queries open.txt", &["line 1", "--graph"]);
    let rows = scratch.json("eval graph.ceg --queries open.txt --graph graph --all");
    assert!(
        ["p-star", "wander-join"]
            .iter()
            .all(|name| rows.iter().any(|row| row["estimator"] == *name && row["max"] == 1.0))
    );
}

#[test]
fn generated_workloads_are_seeded_and_hold_true_counts() {
    let scratch = Scratch::default();
    let graph = |seed: u32| scratch.ok(&format!("generate graph --edges 3000 --labels 4 --seed {seed}"));
    assert!(graph(1) == graph(1) && graph(1) != graph(2));
    scratch.write("edges.csv", graph(1).replace("L1", "needs backticks"));
    let workload = scratch.ok("generate workload edges.csv --per-template 2 --seed 3");
    assert!(
        workload == scratch.ok("generate workload edges.csv --per-template 2 --seed 3")
            && workload.lines().count() == 54
    );
    scratch.write("queries.txt", &workload);
    for (line, answer) in workload.lines().zip(scratch.json("count edges.csv --queries queries.txt")) {
        assert!(answer["count"] != 0 && line.rsplit([',', '\t']).next() == Some(&answer["count"].to_string()));
    }
}

#[test]
fn exports_drawings_and_explanations_keep_labels_as_text() {
    let scratch = Scratch::built("src,label,dst\na,\"=x\"\"]\",b\nb,r,c\nc,r,d\nd,r,e\n", "");
    let exported = scratch.json("export graph.ceg");
    scratch.write(
        "queries.txt",
        exported.iter().map(|row| format!("{}\n", row["pattern"].as_str().unwrap())).collect::<String>(),
    );
    let counted = scratch.json("count graph --queries queries.txt");
    assert!(exported.len() > 10 && exported.iter().zip(&counted).all(|(row, answer)| row["count"] == answer["count"]));
    assert!(scratch.ok("export graph.ceg").starts_with("shape,pattern,count\nedge,\"(a)-[:`=x\"\"]`]->(b)\",1\n"));
    assert!(scratch.ok("export graph.ceg --table degrees").contains("(a)-[:r]->(b),1,3\n"));
    assert!(scratch.ok("export graph.ceg --table join-degrees").contains(",a b,1\n"));

    let query = "estimate graph.ceg '(a)-[:`=x\"]`]->(b)-[:r]->(c)-[:r]->(d)' --max-join 2 --explain";
    let dot = scratch.ok(&format!("{query} --dot"));
    assert!(dot.starts_with("digraph") && dot.contains("`=x\\\"]`") && dot.matches("penwidth").count() == 2, "{dot}");
    assert!(
        scratch
            .ok(&format!("{query} --estimator max-hop-max"))
            .contains("|(b)-[:r]->(c)-[:r]->(d)| / |(b)-[:r]->(c)| = 2 / 3")
    );
    assert!(scratch.ok(&format!("{query} --estimator molp")).contains("the most rows with one"));
    assert!(scratch.ok(query).contains("vertex classes"));
}

#[test]
fn bash_completes_commands() {
    let script = Scratch::default().ok("completions bash")
        + "COMP_WORDS=(cegstat est); COMP_CWORD=1; _cegstat cegstat est cegstat; echo $COMPREPLY";
    assert_eq!(std::process::Command::new("bash").args(["-c", &script]).output().unwrap().stdout, b"estimate\n");
}
