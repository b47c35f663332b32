//! Files of every released format version open whole. `fixtures/README.md` says how they were made.

use std::process::Command;

use crate::support::Scratch;
use cegstat_estimator::{Method, Query};

use crate::updates::assert_current;

#[test]
fn version_1_opens_whole_and_can_be_updated() {
    let scratch = Scratch::default();
    assert!(
        Command::new("cp")
            .arg("-R")
            .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/v1/."))
            .arg(scratch.path(""))
            .status()
            .unwrap()
            .success()
    );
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
