//! Real graphs with published counts, from the folder `shared/data` beside the checkout.

use std::io::Read;

use crate::support::Scratch;
use cegstat_estimator::{Method, Query};
use serde_json::Value;

use crate::updates::assert_current;

pub const DATA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../shared/data");

pub fn built(edges: &str) -> Scratch {
    let scratch = Scratch::default();
    scratch.ok(&format!("import '{DATA}/{edges}' -o graph"));
    scratch.ok("build graph -o graph.ceg");
    scratch
}

/// Checks counts and bounds on every query of a file, and gives the figures of `auto`, `bound` and `molp`.
fn check(scratch: &Scratch, queries: &str) -> Vec<Value> {
    let estimator = scratch.estimator();
    let answers = scratch.json(&format!("count graph --queries '{DATA}/{queries}'"));
    assert!(answers.len() >= 12);
    for answer in answers {
        let query = Query::parse(answer["query"].as_str().unwrap()).unwrap();
        assert_eq!(answer["count"].to_string(), query.truth().unwrap().to_string(), "{query}");
        let [auto, bound, molp] = [Method::Auto, Method::Bound, Method::Molp]
            .map(|method| estimator.answer(&query, &method.into()).unwrap().value);
        assert!(query.truth().unwrap() <= bound as u128 && auto <= bound && bound <= molp, "{query}");
    }
    scratch.json(&format!("eval graph.ceg --queries '{DATA}/{queries}' --estimator auto,bound,molp"))
}

fn figure(row: &Value, name: &str) -> f64 {
    row[name].as_f64().unwrap()
}

#[test]
#[ignore = "needs the shared data"]
fn counts_bounds_and_accuracy_hold_on_the_three_graphs() {
    for (folder, edges, worst) in [("epinions", "csv", 2.0), ("wn18rr", "tsv", 2.0), ("codex-m", "tsv", 4.0)] {
        let scratch = built(&format!("{folder}/edges.{edges}.gz"));
        for (kind, median, p95) in [("acyclic", 1.15, worst), ("cyclic", 2.0, 20.0)] {
            let rows = check(&scratch, &format!("{folder}/{kind}.csv"));
            assert!(
                figure(&rows[0], "median") <= median && figure(&rows[0], "p95") <= p95,
                "{folder} {kind}: {}",
                rows[0]
            );
            if (folder, kind) == ("epinions", "acyclic") {
                assert!(
                    10.0 * figure(&rows[1], "median") <= figure(&rows[2], "median")
                        && scratch.read("graph.ceg").len() <= 8_000_000
                );
            }
        }
    }
}

#[test]
#[ignore = "needs the shared data"]
fn the_ldbc_patterns_are_counted_bounded_and_estimated() {
    assert!(figure(&check(&built("ldbc/graph"), "ldbc/patterns.tsv")[0], "median") <= 1.5);
}

#[test]
#[ignore = "needs the shared data"]
fn the_nine_estimators_match_the_published_values_in_small_catalogues() {
    let scratch = Scratch::default();
    scratch.ok(&format!("build '{DATA}/epinions/edges.csv.gz' -o graph.ceg --stats counts"));
    scratch.ok(&format!("build '{DATA}/epinions/edges.csv.gz' -o listed.ceg --workload '{DATA}/epinions/acyclic.csv'"));
    assert!(scratch.read("graph.ceg").len() <= 3_000_000 && scratch.read("listed.ceg").len() <= 600_000);
    let text = std::fs::read_to_string(format!("{DATA}/epinions/published-estimators.csv")).unwrap();
    let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(rows.len(), 261);
    for estimator in ["graph.ceg", "listed.ceg"].map(|name| cegstat_estimator::Estimator::new(scratch.catalogue(name)))
    {
        for row in &rows[1..] {
            let query = Query::parse(&row[..2].join(",")).unwrap();
            for (name, published) in rows[0].iter().zip(row).skip(2) {
                let ours = estimator.answer(&query, &name.parse::<Method>().unwrap().into()).unwrap().value;
                assert!(
                    (ours / published.parse::<f64>().unwrap() - 1.0).abs() < 1e-9,
                    "{name} {query}: {ours} against {published}"
                );
            }
        }
    }
}

#[test]
#[ignore = "needs the shared data"]
fn a_sketch_tightens_molp_and_improves_most_estimates() {
    let (scratch, queries) = (Scratch::default(), format!("'{DATA}/epinions/acyclic.csv'"));
    scratch.ok(&format!(
        "build '{DATA}/epinions/edges.csv.gz' -o graph.ceg --stats degrees --workload {queries} --sketch 64"
    ));
    let [with, without] = ["", "--no-sketch"].map(|flag| {
        scratch.json(&format!("eval graph.ceg --queries {queries} --estimator molp,max-hop-max --each {flag}"))
    });
    let ratio = |row: &Value, name: &str| figure(&row["estimates"], name) / figure(row, "count");
    assert!(
        with.iter().zip(&without).all(|(with, without)| (1.0..=ratio(without, "molp")).contains(&ratio(with, "molp")))
    );
    let improved = with
        .iter()
        .zip(&without)
        .filter(|(with, without)| ratio(with, "max-hop-max").ln().abs() < ratio(without, "max-hop-max").ln().abs());
    assert!(improved.count() * 10 >= with.len() * 8);
}

#[test]
#[ignore = "needs the shared data"]
fn epinions_updated_from_half_and_back_equals_direct_builds() {
    let mut edges = String::new();
    flate2::read::GzDecoder::new(std::fs::File::open(format!("{DATA}/epinions/edges.csv.gz")).unwrap())
        .read_to_string(&mut edges)
        .unwrap();
    let half = |first: usize| edges.lines().skip(first).step_by(2).collect::<Vec<_>>();
    let (scratch, rest) = (Scratch::built(&half(0).join("\n"), "--stats degrees"), half(1));
    scratch.write("all.csv", &edges);
    scratch.ok("build all.csv -o all.ceg --stats degrees");
    let start = scratch.catalogue("graph.ceg");
    // The large part is rebuilt, and the small one that follows it goes through the delta rules.
    for (kind, expected) in [("insert", &scratch.catalogue("all.ceg")), ("delete", &start)] {
        for (part, is_folded) in [(&rest[8000..], true), (&rest[..8000], false)] {
            scratch.write("part.csv", part.join("\n"));
            assert_eq!(
                scratch.json(&format!("update graph graph.ceg --changes part.csv --as {kind}"))[0]["folded"],
                is_folded
            );
        }
        assert_current(&scratch.catalogue("graph.ceg"), expected, kind == "insert");
    }
}

#[test]
#[ignore = "needs the shared data"]
fn yeast_is_counted_estimated_and_sampled_as_published() {
    let scratch = built("yeast/yeast.graph.gz");
    let text = std::fs::read_to_string(format!("{DATA}/yeast/queries.tsv")).unwrap();
    let rows: Vec<Vec<&str>> = text.lines().skip(1).map(|line| line.split('\t').collect()).collect();
    let write = |column: usize, set: &str| {
        let rows =
            rows.iter().filter(|row| row[0].contains(set) && row.get(column).is_some_and(|count| !count.is_empty()));
        scratch.write("queries.txt", rows.map(|row| format!("{}\t{}\n", row[1], row[column])).collect::<String>());
    };
    let eval = |flags: &str| scratch.json(&format!("eval graph.ceg --queries queries.txt --time-limit 60s {flags}"));

    write(3, "");
    let joins = eval("--estimator auto,bound");
    assert!(figure(&joins[0], "median") <= 1.2 && figure(&joins[0], "p95") <= 20.0, "{}", joins[0]);
    assert!(joins[1]["underestimated"] == 0.0 && joins[1]["failed"] == 0, "{}", joins[1]);

    write(2, "");
    let embeddings = eval("--estimator auto --semantics isomorphism");
    assert!(embeddings[0]["queries"] == 844 && embeddings[0]["failed"] == 0, "{}", embeddings[0]);

    write(2, "dense_8_");
    let sampled = eval("--estimator sample --graph graph --semantics isomorphism");
    assert!(figure(&sampled[0], "median") <= 1.05, "{}", sampled[0]);
    for answer in scratch.json("count graph --queries queries.txt --semantics isomorphism") {
        let query = Query::parse(answer["query"].as_str().unwrap()).unwrap();
        assert_eq!(answer["count"].to_string(), query.truth().unwrap().to_string(), "{query}");
    }
}

#[test]
#[ignore = "needs the shared data"]
fn filters_and_operators_are_estimated_within_their_bounds() {
    for (graph, queries) in [
        ("air-routes/graph", "air-routes/filters.tsv"),
        ("snb/graph", "snb/filters.tsv"),
        ("wn18rr/edges.tsv.gz", "wn18rr/algebra.tsv"),
        ("codex-m/edges.tsv.gz", "codex-m/algebra.tsv"),
    ] {
        let scratch = built(graph);
        let text = std::fs::read_to_string(format!("{DATA}/{queries}")).unwrap();
        let has_kinds = queries.ends_with("algebra.tsv");
        let lines: Vec<&str> =
            text.lines().map(|line| if has_kinds { line.split_once('\t').unwrap().1 } else { line }).collect();
        scratch.write("queries.txt", lines.join("\n"));
        let rows = scratch.json("eval graph.ceg --queries queries.txt --estimator auto,bound --time-limit 60s");
        assert!(figure(&rows[0], "median") <= 1.25 && figure(&rows[0], "p95") <= 10.0, "{queries}: {}", rows[0]);
        assert!(rows[1]["underestimated"] == 0.0 && rows[1]["failed"] == 0, "{queries}: {}", rows[1]);
        if !has_kinds {
            for (answer, line) in scratch.json("count graph --queries queries.txt").iter().zip(lines) {
                assert_eq!(answer["count"].to_string(), line.split_once('\t').unwrap().1, "{line}");
            }
        }
    }
}

#[test]
#[ignore = "needs the shared data"]
fn published_queries_get_estimates() {
    let scratch = built("snb/graph");
    for file in ["lsqb", "snb"].into_iter().flat_map(|set| std::fs::read_dir(format!("{DATA}/queries/{set}")).unwrap())
    {
        assert_eq!(
            scratch.json(&format!("estimate graph.ceg --queries '{}'", file.unwrap().path().display())).len(),
            1
        );
    }
    let answers = scratch.run(&format!("estimate graph.ceg --json --queries '{DATA}/queries/wikidata.jsonl'")).stdout;
    let answers: Vec<Value> =
        answers.split_inclusive(|&byte| byte == b'\n').map(|line| serde_json::from_slice(line).unwrap()).collect();
    assert!(answers.len() == 399 && answers.iter().filter(|answer| answer["estimate"].is_number()).count() >= 300);
}
