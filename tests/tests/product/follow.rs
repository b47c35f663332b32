//! `update --follow`

use std::io::Write;

use rand::Rng;

use crate::support::{Running, Scratch, eventually, seeded};

const FOLLOW: &str = "update graph graph.ceg --changes changes.csv --follow --batch-wait 10ms --json";

#[test]
fn standard_input_is_batched_by_size_and_time_and_a_bad_line_rejects_only_its_batch() {
    let scratch = Scratch::built("a,r,b\n", "");
    let mut update = scratch
        .start("update graph graph.ceg --changes - --follow --batch-size 2 --batch-wait 2s --processes 2 --json");
    update.send("+,b,r,c\n+,c,r,d\n");
    assert_eq!(update.receive()["inserted"], 2);
    assert_eq!(scratch.ok("estimate graph.ceg 0-1,r"), "3\n");
    update.send("+,d,r,e\n+,broken\n-,a,r,b\n");
    assert!(update.receive()["error"].as_str().unwrap().contains("line 4"));
    assert_eq!(update.receive()["deleted"], 1);
    update.close();
    let summary = update.receive();
    assert_eq!([&summary["batches"], &summary["rejected"], &summary["changes"]], [2, 1, 3]);
    assert!(summary["changes_per_second"].as_f64().unwrap() > 0.0 && summary["latency_ms"]["p99"].is_number());
    assert_eq!(update.wait().0, Some(1));
    assert_eq!(scratch.ok("count graph 0-1,r"), "2\n");
}

#[test]
fn a_growing_file_is_followed_until_a_signal() {
    for signal in ["INT", "TERM"] {
        let scratch = Scratch::built("a,r,b\n", "");
        scratch.write("changes.csv", "+,b,r,c\n+,c,r,hal");
        let mut update =
            scratch.start("update graph graph.ceg --changes changes.csv --follow --batch-wait 20ms --json");
        assert_eq!(update.receive()["inserted"], 1);
        std::fs::File::options().append(true).open(scratch.path("changes.csv")).unwrap().write_all(b"f\n").unwrap();
        assert_eq!(update.receive()["inserted"], 1);
        Running::signal(update.id(), signal);
        assert_eq!(update.receive()["batches"], 2);
        assert_eq!(update.wait().0, Some(0));
        assert_eq!(scratch.ok("count graph '?x :r :half'"), "1\n");
    }
}

/// The file moves one token along a chain and back to earlier places, so the graph tells how far it has been applied,
/// and any line that is applied twice leaves a second token.
#[test]
fn kills_and_restarts_never_move_the_graph_backwards() {
    let random = &mut seeded(5);
    let scratch = Scratch::built("clock,at,t0\nx,r,y\n", "--stats counts,degrees");
    let steps = 400;
    scratch.write(
        "changes.csv",
        (0..steps).map(|t| format!("-,clock,at,t{t}\n+,clock,at,t{}\n", t + 1)).collect::<String>(),
    );
    let tokens = || {
        let store = cegstat_dataflow::Store::open(scratch.path("graph")).unwrap();
        let mut exact = cegstat_dataflow::Exact::new(&store).unwrap();
        let at = |t: &u32| crate::support::join_of(&[(0, "at", 1)]).with_constants(vec![(1, format!("t{t}"))]);
        (0..=steps).filter(|t| exact.count(&at(t)).unwrap() == 1).collect::<Vec<u32>>()
    };
    let mut now = 0;
    while now < steps {
        let size = random.random_range(1..12);
        let mut update = scratch.start(&format!("{} --batch-size {}", FOLLOW.replace("10ms", "1s"), 2 * size));
        let mut acknowledged = now;
        for _ in 0..random.random_range(0..6) {
            if acknowledged < steps {
                update.receive();
                acknowledged = steps.min(acknowledged + size);
            }
        }
        std::thread::sleep(std::time::Duration::from_micros(random.random_range(0..8000)));
        drop(update);
        let [token] = tokens()[..] else { panic!("after {now}, the tokens are {:?}", tokens()) };
        assert!(token >= acknowledged);
        now = token;
    }
}

#[test]
fn a_file_that_is_not_what_was_followed_is_refused_until_the_user_starts_over() {
    let scratch = Scratch::built("a,r,b\n", "");
    scratch.write("changes.csv", "+,b,r,c\n");
    let mut update = scratch.start(FOLLOW);
    assert_eq!(update.receive()["inserted"], 1);
    let mut file = std::fs::File::options().write(true).open(scratch.path("changes.csv")).unwrap();
    file.write_all(b"+,x,r,y\n+,y,r,z\n").unwrap();
    let (status, message) = update.wait();
    assert!(status == Some(1) && message.contains("overwritten"), "{message}");
    scratch.fails(FOLLOW, &["--from-start"]);
    assert_eq!(scratch.count("()-->()"), 2);
    assert_eq!(scratch.start(&format!("{FOLLOW} --from-start --batch-size 2")).receive()["inserted"], 2);

    // Under a new name it is the same file.
    std::fs::rename(scratch.path("changes.csv"), scratch.path("moved.csv")).unwrap();
    file.write_all(b"-,a,r,b\n").unwrap();
    let applied = scratch.start(&FOLLOW.replace("changes.csv", "moved.csv")).receive();
    assert_eq!(applied["deleted"], 1);
    let knows_births = file.metadata().unwrap().created().is_ok();
    assert_eq!(applied["already_present"], if knows_births { 0 } else { 2 });
}

#[test]
fn a_build_during_a_stream_is_taken_over() {
    let scratch = Scratch::built("a,r,b\n", "");
    let mut update = scratch.start("update graph graph.ceg --changes - --follow --batch-size 1 --drift inf --json");
    scratch.ok("build graph -o earlier.ceg --seed 8");
    for (change, seed) in [("+,b,r,c\n", 0), ("+,c,r,d\n", 7)] {
        update.send(change);
        update.receive();
        assert_eq!(scratch.catalogue("graph.ceg").recipe().seed, seed);
        scratch.ok("build graph -o graph.ceg --seed 7");
    }
    std::fs::rename(scratch.path("earlier.ceg"), scratch.path("graph.ceg")).unwrap();
    eventually("the catalogue to catch up", || (scratch.ok("estimate graph.ceg 0-1,r") == "3\n").then_some(()));
    assert_eq!(scratch.catalogue("graph.ceg").recipe().seed, 8);
}

#[test]
fn a_new_file_that_differs_only_in_properties_is_not_the_old_one() {
    let scratch = Scratch::imported(&[("edges.csv", "src,label,dst,sum\na,r,b,1\n")], "--multigraph");
    scratch.write("changes.csv", "op,src,label,dst,sum\n+,a,r,b,2\n");
    assert_eq!(scratch.start(FOLLOW).receive()["inserted"], 1);
    scratch.write("changes.csv", "op,src,label,dst,sum\n+,a,r,b,3\n");
    scratch.fails(FOLLOW, &["--from-start"]);
    assert_eq!(scratch.start(&format!("{FOLLOW} --from-start")).receive()["inserted"], 1);
    assert_eq!(scratch.count("()-[e:r]->() WHERE e.sum = 3"), 1);
}
