//! Queries that other people have published, from the folder `shared/data` beside the checkout.

use std::path::{Path, PathBuf};

use cegstat_estimator::Query;
use cegstat_query::Form;
use serde_json::Value;

use crate::shared::{DATA, built};

fn objects(path: &Path) -> Vec<Value> {
    std::fs::read_to_string(path).unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// The ascending q-errors of a log. Each of its queries must get an estimate and a bound that agree with its rows.
fn errors(log: &str, graph: &str) -> Vec<f64> {
    let estimator = built(&format!("logs/{log}/{graph}")).estimator();
    let mut errors = Vec::new();
    for object in objects(format!("{DATA}/logs/{log}/queries.jsonl").as_ref()) {
        let (name, query) = (&object["name"], Query::parse(object["query"].as_str().unwrap()).unwrap());
        let [estimate, bound] = [estimator.estimate(&query), estimator.bound(&query)].map(Result::unwrap);
        let rows = object["count"].as_f64().unwrap();
        assert!(rows == 0.0 || estimate > 0.0 || query.tree().form != Form::Select || rows == 1.0, "{log} {name}");
        // The other forms count triples or a truth value, and one row may be an aggregate of none.
        if query.tree().form == Form::Select && rows > 1.0 {
            assert!(bound >= rows, "{log} {name}");
            errors.push((estimate / rows).max(rows / estimate));
        }
    }
    errors.sort_by(f64::total_cmp);
    errors
}

#[test]
#[ignore = "needs the shared data"]
fn published_queries_are_estimated_and_bounded() {
    let brick = errors("brick", "graph.nt.gz");
    assert!(brick[brick.len() / 2] <= 1.25 && brick[brick.len() * 95 / 100] <= 5.0, "{brick:?}");
    for (log, graph) in [("ck25", "graph.nt.gz"), ("bsbm", "graph.nt.xz")] {
        let errors = errors(log, graph);
        assert!(errors[errors.len() / 2] <= 1.5, "{log}: {errors:?}");
    }
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

/// The queries in a file of any of the kinds that the data has.
fn queries(path: &Path) -> Vec<String> {
    let text = || std::fs::read_to_string(path).unwrap();
    let fields = |object: Value| ["query", "original", "by_hand"].map(|key| object[key].as_str().map(String::from));
    match path.extension().and_then(|extension| extension.to_str()) {
        Some("jsonl") => objects(path).into_iter().flat_map(fields).flatten().collect(),
        Some("cypher") if !path.ends_with("schema.cypher") => vec![text()],
        Some("tsv" | "csv") if !path.parent().unwrap().ends_with("graph") => {
            text().split(['\n', '\t']).map(String::from).collect()
        }
        _ => Vec::new(),
    }
}

#[test]
#[ignore = "needs the shared data"]
fn every_query_prints_as_one_with_the_same_tree() {
    let mut checked = 0;
    for path in files(DATA.as_ref()) {
        for query in queries(&path).iter().filter_map(|text| Query::parse(text).ok()) {
            let printed = query.tree().to_string();
            assert_eq!(cegstat_query::parse(&printed).as_ref(), Ok(query.tree()), "{}: {printed}", path.display());
            checked += 1;
        }
    }
    assert!(checked > 2800, "{checked}");
}
