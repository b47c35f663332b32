//! Sequences of updates against rebuilds.

use std::collections::BTreeMap;

use crate::support::{Graph, Random, Scratch, binary, random_join, seeded};
use cegstat_dataflow::{Change, Cluster, Exact, Placement, UpdateOptions, Updater};
use cegstat_estimator::{Estimator, Method, Query};
use cegstat_stats::internal::degrees::name_hash;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sketch::Rooted;
use cegstat_stats::{Catalogue, Join, JoinEdge, LabelName, Pattern};
use rand::Rng;
use rand::seq::IteratorRandom;

use crate::bounds::value;

type Batch = Vec<(bool, (LabelName, u32, u32))>;

/// Checks that `updated` has the exact statistics of `rebuilt`, whose labels may be numbered otherwise.
#[track_caller]
pub fn assert_current(updated: &Catalogue, rebuilt: &Catalogue, maxima_are_exact: bool) {
    let (ours, theirs) = (updated.sections(), rebuilt.sections());
    assert_eq!((ours.fingerprint, ours.edges, ours.vertices), (theirs.fingerprint, theirs.edges, theirs.vertices));
    let renumbered = |join: Join| join.named(rebuilt.labels()).resolve(updated.labels()).unwrap();
    let expected: BTreeMap<_, _> =
        rebuilt.counts().map(|(key, count)| (Pattern::of(renumbered(key.to_join()).edges()).unwrap(), count)).collect();
    assert!(updated.counts().eq(expected), "the counts differ");

    for (rooted, counts) in ours.sketch.iter().zip(&theirs.sketch).flat_map(|(_, sketch)| &sketch.counts) {
        let join = renumbered(Join::new(rooted.0.clone()));
        assert_eq!(ours.sketch.as_ref().unwrap().counts[&Rooted::new(&join, join.all(), 0)], *counts, "{join:?}");
    }
    let (Some(ours), Some(theirs)) = (&ours.degrees, &theirs.degrees) else { return };
    let port = |port: Port| renumbered(Join::new(vec![JoinEdge::through(0, port, 1)])).edges()[0].port_at(0);
    assert_eq!(ours.sequences, theirs.sequences.iter().map(|(&at, sequence)| (port(at), sequence.clone())).collect());
    for (key, most) in theirs.joins.iter() {
        let [_, a, b] = key.fields().map(Port);
        let kept = ours
            .joins
            .get(cegstat_stats::internal::degrees::JoinDegree::ALL[usize::from(key.tag())].key(port(a), port(b)));
        assert!(kept == most || (kept > most && !maxima_are_exact), "{key:?}: {kept} against {most}");
    }
}

fn batch(random: &mut Random, graph: &Graph, step: usize, only_inserts: bool) -> Batch {
    let delete = |wanted: &dyn Fn(&(LabelName, u32, u32)) -> bool| {
        graph.0.iter().filter(|edge| wanted(edge)).map(|edge| (false, edge.clone())).collect()
    };
    match step {
        2 => {
            [(40, 41), (41, 42), (42, 40)].map(|(src, dst)| (true, (LabelName::Edge("fresh".into()), src, dst))).into()
        }
        4 if !only_inserts => delete(&|edge| edge.1 == 0 || edge.2 == 0),
        6 if !only_inserts => delete(&|edge| edge.0.text() == "l1"),
        _ => (0..random.random_range(1..14))
            .map(|_| {
                let known = graph.0.iter().choose(random).cloned().filter(|_| random.random_bool(0.4));
                (only_inserts || random.random_bool(0.6), known.unwrap_or_else(|| Graph::random_edge(random, 16, 3)))
            })
            .collect(),
    }
}

pub fn apply(updater: &mut Updater, graph: &mut Graph, batch: &Batch) {
    let (before, mut changes) = (graph.clone(), Vec::new());
    for (insert, edge) in batch {
        let [src, label, dst] = Graph::fields(edge);
        changes.push(if *insert { Change::insert(&src, &label, &dst) } else { Change::delete(&src, &label, &dst) });
        _ = if *insert { graph.0.insert(edge.clone()) } else { graph.0.remove(edge) };
    }
    let applied = updater.apply(&changes, &|_| ()).unwrap();
    assert_eq!(
        [applied.inserted, applied.deleted],
        [graph.0.difference(&before.0).count() as u64, before.0.difference(&graph.0).count() as u64]
    );
    assert_eq!(
        applied.inserted + applied.deleted + applied.already_present + applied.already_absent + applied.superseded,
        batch.len() as u64
    );
}

#[test]
fn any_sequence_of_updates_equals_a_rebuild() {
    for seed in 0..12 {
        let (random, only_inserts) = (&mut seeded(seed), seed % 3 == 0);
        let mut graph = Graph::random(random, 12, 2, 40);
        let joins: Vec<_> = (0..12).map(|n| random_join(random, 2 + n % 3, usize::from(n % 2), 3)).collect();
        let scratch = Scratch::built(&graph.csv(), "--stats counts");
        scratch.write("workload.txt", joins.iter().map(|join| format!("{}\n", Query::from(join))).collect::<String>());
        let flags =
            ["--classes 6", "--classes 30", "--max-join 2", "--workload workload.txt --sketch 3"][seed as usize % 4];
        scratch.ok(&format!("build graph -o graph.ceg --walks 200 {flags}"));
        let open = || {
            let mut options = UpdateOptions::default();
            (options.cluster, options.drift) = (Cluster::threads(1 + seed as usize % 3), f64::INFINITY);
            if seed % 5 == 1 {
                options.cluster.placement = Placement::Local { processes: 2, program: binary().into() };
            }
            Updater::open(&scratch.path("graph"), &scratch.path("graph.ceg"), options, &|_| ()).unwrap()
        };
        let mut updater = open();
        for step in 0..9 {
            let batch = batch(random, &graph, step, only_inserts);
            apply(&mut updater, &mut graph, &batch);
            if step == 8 {
                updater.refresh(&|_| ()).unwrap();
            }
            scratch.write("now.csv", graph.csv());
            scratch.ok(&format!("build now.csv -o rebuilt.ceg --stats degrees {flags}"));
            let updated = scratch.catalogue("graph.ceg");
            assert_current(&updated, &scratch.catalogue("rebuilt.ceg"), only_inserts || step == 8);

            for (&port, heavy) in &updated.sections().degrees.as_ref().unwrap().heavy {
                let degrees =
                    graph.groups(&Join::new(vec![JoinEdge::through(0, port, 1)]).named(updated.labels()), &[0]);
                let degrees: Vec<_> = degrees
                    .iter()
                    .map(|(vertex, &degree)| (degree as u32, name_hash(Graph::vertex_name(vertex[0]).as_bytes())))
                    .collect();
                assert!(heavy.iter().all(|entry| degrees.contains(entry)));
            }
            let (estimator, mut exact) = (Estimator::new(updated), Exact::new(updater.store()).unwrap());
            for join in &joins {
                let (truth, [auto, bound, molp]) = (
                    graph.count(join),
                    [Method::Auto, Method::Bound, Method::Molp].map(|m| value(&estimator, join, m)),
                );
                assert_eq!(exact.count(join).unwrap(), truth);
                assert!(
                    [truth as f64, bound, molp].is_sorted() && auto <= bound && (auto > 0.0 || truth == 0),
                    "seed {seed}, step {step}: {join:?}"
                );
            }
            if step % 4 == 3 {
                updater.finish().unwrap();
                updater = open();
            }
        }
    }
}

/// Sources have a few edges each to a dozen hubs. The hubs grow in turn, so the source with the largest sum changes.
#[test]
fn counts_and_maxima_follow_hubs_that_overtake_each_other() {
    for seed in 0..4 {
        let (random, only_inserts) = (&mut seeded(seed), seed != 3);
        let edge = |label: u32, src: u32, hub: u32| (LabelName::Edge(format!("l{label}")), src, hub);
        let edges = (0..4000).map(|n| edge(n % 8 / 7, random.random_range(12..1200), random.random_range(0..12)));
        let mut graph = Graph(edges.collect());
        let scratch = Scratch::built(&graph.csv(), "--stats counts,degrees");
        let mut options = UpdateOptions::default();
        (options.cluster, options.drift) = (Cluster::threads(1 + seed as usize % 2), f64::INFINITY);
        let mut updater = Updater::open(&scratch.path("graph"), &scratch.path("graph.ceg"), options, &|_| ()).unwrap();
        for step in 0..30 {
            let hub = random.random_range(0..12);
            let mut batch: Batch = (0..40).map(|n| (true, edge(0, 2000 + 40 * step + n, hub))).collect();
            let src = random.random_range(12..1200);
            batch.extend((0..step % 7).map(|_| (true, edge(0, src, random.random_range(0..12)))));
            batch.push((true, edge(1, hub, random.random_range(0..12))));
            batch
                .extend(graph.0.iter().choose_multiple(random, 5).into_iter().map(|edge| (only_inserts, edge.clone())));
            apply(&mut updater, &mut graph, &batch);
            scratch.write("now.csv", graph.csv());
            scratch.ok("build now.csv -o rebuilt.ceg --stats counts,degrees --columns src,label,dst");
            assert_current(&scratch.catalogue("graph.ceg"), &scratch.catalogue("rebuilt.ceg"), only_inserts);
        }
    }
}

#[test]
fn large_batches_and_overlays_are_folded_even_down_to_no_edges() {
    let edges = Scratch::default().ok("generate graph --edges 24000 --labels 4");
    let (lines, signed) = (edges.lines().collect::<Vec<_>>(), |sign: &str, lines: &[&str]| {
        lines.iter().map(|line| format!("{sign},{line}\n")).collect::<String>()
    });
    let scratch = Scratch::built(&lines[..10_000].join("\n"), "");
    for (part, is_folded) in [(&lines[10_000..17_000], false), (&lines[17_000..], true)] {
        scratch.write("changes.csv", signed("+", part));
        assert_eq!(scratch.json("update graph graph.ceg --changes changes.csv --drift inf")[0]["folded"], is_folded);
        assert_eq!(scratch.json("inspect graph")[0]["overlay"] == 0, is_folded);
    }
    scratch.write("all.csv", &edges);
    scratch.ok("build all.csv -o rebuilt.ceg");
    assert!(scratch.read("graph.ceg") == scratch.read("rebuilt.ceg"));

    assert_eq!(scratch.json("update graph graph.ceg --changes all.csv --as delete")[0]["folded"], true);
    assert_eq!(scratch.json("inspect graph.ceg")[0]["entries"], 0);
    scratch.write("changes.csv", "+,a,r,b\n");
    scratch.ok("update graph graph.ceg --changes changes.csv");
    assert_eq!(scratch.ok("estimate graph.ceg 0-1;2-1,r->r"), "1\n");
}

#[test]
fn sampled_statistics_age_and_are_refreshed_past_the_drift() {
    let scratch = Scratch::built(&(0..100).map(|n| format!("{n},r,{}\n", n + 1)).collect::<String>(), "");
    for (first, age) in [(200, 3), (300, 0)] {
        scratch.write("changes.csv", (first..first + 3).map(|n| format!("+,{n},r,0\n")).collect::<String>());
        assert_eq!(scratch.json("update graph graph.ceg --changes changes.csv")[0]["refreshed"], age == 0);
        assert_eq!(scratch.json("inspect graph.ceg")[0]["age"]["changes"], age);
    }
}

/// With a class for each vertex, nothing is unknown, so the maxima must fall again too.
#[test]
fn the_cells_and_maxima_of_single_vertices_stay_exact() {
    let random = &mut seeded(3);
    let mut graph = Graph::random(random, 10, 2, 70);
    let scratch = Scratch::built(&graph.csv(), "");
    let mut options = UpdateOptions::default();
    options.drift = f64::INFINITY;
    let mut updater = Updater::open(&scratch.path("graph"), &scratch.path("graph.ceg"), options, &|_| ()).unwrap();
    for _ in 0..8 {
        let edges = (0..12).map(|_| Graph::random_edge(random, 10, 2));
        let batch: Batch = edges.map(|edge| (!graph.0.contains(&edge), edge)).collect();
        apply(&mut updater, &mut graph, &batch);
        let catalogue = scratch.catalogue("graph.ceg");
        let sections = catalogue.sections();
        let classes = sections.classes.as_ref().unwrap();
        assert!(classes.summary.sizes.iter().all(|&size| size <= 1));
        for (port, sequence) in &sections.degrees.as_ref().unwrap().sequences {
            let mut maxima: Vec<u128> = classes.max_degrees.under(0, port.0).map(|entry| entry.1).collect();
            maxima.sort_unstable_by(|a, b| b.cmp(a));
            let degrees = sequence.0.iter().flat_map(|&(degree, vertices)| vec![u128::from(degree); vertices as usize]);
            assert_eq!(maxima, degrees.collect::<Vec<_>>());
        }
    }
}
