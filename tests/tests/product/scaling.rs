//! Work that is divided among the workers: reduced tables, learnt classes, routed changes, and the report of stages.

use std::fmt::Write;

use cegstat_dataflow::{Cluster, Placement, UpdateOptions, Updater};
use cegstat_stats::LabelName;
use rand::Rng;
use rand::seq::IteratorRandom;

use crate::support::{Graph, Random, Scratch, binary, seeded};
use crate::updates::{apply, assert_current};

/// A number below `count`, and mostly a small one.
fn skewed(random: &mut Random, count: u32) -> u32 {
    (f64::from(count) * random.random::<f64>().powi(4)) as u32
}

/// A store with hubs, vertex labels, parallel edges, and more values than its summaries have room for.
fn property_graph() -> Scratch {
    let random = &mut seeded(1);
    let mut nodes = String::from(":ID,:LABEL,code,size:long\n");
    for id in 0..6000 {
        writeln!(nodes, "n{id},Kind{},{:x},{}", id % 3, random.random::<u64>(), skewed(random, 5000)).unwrap();
    }
    let mut edges = String::from(":START_ID,:END_ID,:TYPE,year:long\n");
    for _ in 0..30_000 {
        let [src, dst, label, year] = [6000, 6000, 5, 90].map(|count| skewed(random, count));
        writeln!(edges, "n{src},n{dst},L{label},{year}").unwrap();
    }
    let scratch = Scratch::with(&[("nodes.csv", &nodes), ("edges.csv", &edges)]);
    scratch.ok("import nodes.csv edges.csv -o graph --shards 6");
    scratch
}

#[test]
fn every_statistic_has_the_same_bytes_on_threads_processes_and_both() {
    let scratch = property_graph();
    for flags in ["--stats all --classes 300 --walks 3000", "--walks 3000 --budget 60KB"] {
        scratch.ok(&format!("build graph -o one.ceg --workers 1 {flags}"));
        for workers in ["--workers 3", "--processes 2 --workers 2", "--processes 7 --workers 1"] {
            scratch.ok(&format!("build graph -o many.ceg {workers} {flags}"));
            assert!(scratch.read("one.ceg") == scratch.read("many.ceg"), "{workers} {flags}");
        }
    }
    assert!(scratch.read("one.ceg").len() <= 60_000);
}

#[test]
fn workers_write_their_classes_and_a_damaged_file_is_not_believed() {
    let scratch = property_graph();
    scratch.ok("build graph -o graph.ceg --classes 40 --walks 100 --processes 3 --workers 1");
    let sample = || scratch.run("estimate graph.ceg (a)-[:L0]->(b)-[:L1]->(c) --estimator sample --graph graph");
    let kept = sample();
    assert!(kept.status.success() && kept.stderr.is_empty(), "{kept:?}");

    let digest = scratch.catalogue("graph.ceg").sections().refinement.as_ref().unwrap().membership.unwrap();
    let [second, third] = [1, 2].map(|shard| format!("graph/g0/classes-{digest:016x}-{shard}"));
    let (sound, mut flipped) = (scratch.read(&second), scratch.read(&second));
    flipped[20] ^= 1;
    for bytes in [flipped, scratch.read(&third), sound[..sound.len() / 2].to_vec(), Vec::new()] {
        scratch.write(&second, bytes);
        let computed = sample();
        assert!(String::from_utf8_lossy(&computed.stderr).contains("computes its own"), "{computed:?}");
        assert_eq!(computed.stdout, kept.stdout);
    }
}

#[test]
fn only_the_latest_catalogues_keep_their_classes() {
    let scratch = Scratch::built(&Graph::random(&mut seeded(2), 60, 3, 400).csv(), "--classes 2");
    for classes in 3..14 {
        scratch.ok(&format!("build graph -o graph.ceg --walks 10 --classes {classes}"));
    }
    let names = scratch.path("graph/g0").read_dir().unwrap().map(|entry| entry.unwrap().file_name());
    let files = names.filter(|name| name.to_string_lossy().starts_with("classes-")).count();
    assert_eq!(files, 8 * scratch.json("inspect graph")[0]["shards"].as_u64().unwrap() as usize);
}

#[test]
fn a_build_reports_each_stage_with_its_slowest_worker_and_its_bytes() {
    let scratch = property_graph();
    let report = &scratch.json("build graph -o graph.ceg --classes 40 --processes 3 --workers 1")[0];
    let stages = report["stages"].as_array().unwrap();
    assert!(stages.iter().any(|stage| stage["name"] == "counting stars and paths" && stage["bytes_sent"] != 0));
    for stage in stages {
        let [seconds, mean, longest] =
            ["seconds", "mean_work_seconds", "longest_work_seconds"].map(|key| stage[key].as_f64().unwrap());
        assert!(mean <= seconds && mean <= longest && stage["slowest_worker"].as_u64().unwrap() < 3, "{stage}");
    }

    let sum = |list: &serde_json::Value| -> u64 {
        list.as_array().unwrap().iter().map(|entry| entry["bytes_sent"].as_u64().unwrap()).sum()
    };
    // The sockets carry timely's own headers and progress besides.
    let (in_stages, on_sockets) = (sum(&report["stages"]), sum(&report["processes"]));
    assert!(on_sockets / 2 < in_stages && in_stages < on_sockets, "{in_stages} of {on_sockets}");
    assert_eq!(sum(&scratch.json("build graph -o graph.ceg --classes 40 --workers 2")[0]["stages"]), 0);

    let text = scratch.ok("build graph -o graph.ceg --classes 40 --processes 2 --workers 1");
    assert!(text.contains("slowest over mean") && text.contains("refining classes"), "{text}");
}

/// Hubs here have loops, many neighbours that they reach by several edges, and long lists that change at both ends.
#[test]
fn changes_around_hubs_equal_a_rebuild_on_any_workers() {
    for (seed, (processes, threads)) in (0..).zip([(1, 1), (1, 3), (2, 2), (3, 1)]) {
        let (random, only_inserts) = (&mut seeded(seed), seed % 2 == 0);
        let edge = |random: &mut Random| {
            let [src, dst] = [(); 2].map(|()| skewed(random, 900));
            match skewed(random, 5) {
                4 => (LabelName::Vertex("Marked".into()), src, src),
                label => (LabelName::Edge(format!("l{label}")), src, dst),
            }
        };
        let mut graph = Graph((0..5000).map(|_| edge(random)).collect());
        let scratch = Scratch::built(&graph.csv(), "--stats counts,degrees");
        let mut options = UpdateOptions::default();
        (options.cluster, options.drift) = (Cluster::threads(threads), f64::INFINITY);
        if processes > 1 {
            options.cluster.placement = Placement::Local { processes, program: binary().into() };
        }
        let mut updater = Updater::open(&scratch.path("graph"), &scratch.path("graph.ceg"), options, &|_| ()).unwrap();
        for step in 0..12 {
            let size = [3, 40, 250][step % 3];
            let mut batch: Vec<_> = (0..size).map(|_| (true, edge(random))).collect();
            batch.extend(
                graph.0.iter().choose_multiple(random, size).into_iter().map(|old| (only_inserts, old.clone())),
            );
            apply(&mut updater, &mut graph, &batch);
            scratch.write("now.csv", graph.csv());
            scratch.ok("build now.csv -o rebuilt.ceg --stats counts,degrees --columns src,label,dst");
            assert_current(&scratch.catalogue("graph.ceg"), &scratch.catalogue("rebuilt.ceg"), only_inserts);
        }
    }
}

/// Names are searched as if they were spread evenly, and short labels are known by their bytes as one word.
#[test]
fn unevenly_numbered_vertices_and_labels_that_are_nearly_alike_stay_apart() {
    let labels = ["a", "aa", "aaa", "aba", "aaaa", "aaaaa", "aaabaaa", "aaaaaaa", "aaaaaaaa"];
    let numbers: Vec<u32> = (0..300).chain((1..60).map(|n| n * n * n * 600)).chain(134_000_000..134_000_200).collect();
    let line = |(at, number): (usize, &u32)| format!("{number},{},sink\n", labels[at % labels.len()]);
    let edges: String = numbers.iter().enumerate().map(line).collect();
    let scratch = Scratch::default();
    scratch.write("edges.csv", &edges);
    scratch.ok("import edges.csv -o graph --columns src,label,dst");
    scratch.ok("build graph -o graph.ceg --stats counts");
    for (at, label) in labels.iter().enumerate() {
        assert_eq!(
            scratch.count(&format!("(a)-[:{label}]->(b)")),
            (at..numbers.len()).step_by(labels.len()).count() as u128
        );
    }
    scratch.write("deleted.csv", edges + "300,a,sink\n601,a,sink\n133999999,a,sink\n134000200,a,sink\n");
    let report = &scratch.json("update graph graph.ceg --changes deleted.csv --as delete --columns src,label,dst")[0];
    assert!(report["deleted"] == numbers.len() && report["already_absent"] == 4, "{report}");
}
