//! `update --follow`

use std::io::Write;

use cegstat_tests::{Running, Scratch};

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
