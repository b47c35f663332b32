//! A catalogue under a stream: its records, its sketch, and the work in the background.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use cegstat_dataflow::{Change, Store, UpdateOptions, Updater};
use cegstat_estimator::Query;
use cegstat_stats::Catalogue;
use rand::Rng;

use crate::support::{Scratch, eventually, seeded};
use crate::updates::assert_current;

const FOLLOW: &str = "update graph graph.ceg --changes - --follow --batch-wait 60 --columns src,label,dst --json";

/// The `number`th edge of an endless graph. None comes twice, and most have other joins than the one before.
fn edge(number: u32) -> String {
    format!("{},l{},{}", number % 997, number % 13, number / 7)
}

fn lines(sign: &str, numbers: std::ops::Range<u32>) -> String {
    numbers.map(|number| format!("{sign}{}\n", edge(number))).collect()
}

fn updater(scratch: &Scratch) -> Updater {
    let mut options = UpdateOptions::default();
    options.drift = f64::INFINITY;
    Updater::open(&scratch.path("graph"), &scratch.path("graph.ceg"), options, &|_| ()).unwrap()
}

/// Checks the catalogue against a build of the first `edges` edges.
#[track_caller]
fn assert_has(scratch: &Scratch, edges: u32) {
    scratch.write("all.csv", lines("", 0..edges));
    scratch.ok("build all.csv -o rebuilt.ceg --stats degrees");
    assert_current(&scratch.catalogue("graph.ceg"), &scratch.catalogue("rebuilt.ceg"), true);
}

#[test]
fn a_batch_appends_a_record_that_is_read_whole_or_not_at_all() {
    let scratch = Scratch::built("a,r,b\nb,r,c\n", "");
    let mut files = vec![scratch.read("graph.ceg")];
    let mut estimator = scratch.estimator();
    let mut updater = updater(&scratch);
    for (src, rows) in [("x", 2.0), ("y", 3.0)] {
        updater.apply(&[Change::insert(src, "r", "b")], &|_| ()).unwrap();
        files.push(scratch.read("graph.ceg"));
        estimator = estimator.reload(scratch.path("graph.ceg")).unwrap();
        assert!(*estimator.catalogue() == scratch.catalogue("graph.ceg"));
        assert_eq!(estimator.bound(&Query::parse("0-1;1-2,r->r").unwrap()).unwrap(), rows);
    }
    let last = &files[2];
    assert!(last.starts_with(&files[1]) && files[1].starts_with(&files[0]));
    for length in files[0].len()..last.len() {
        let whole = Catalogue::from_bytes(&files[usize::from(length >= files[1].len())]).unwrap();
        assert!(Catalogue::from_bytes(&last[..length]).unwrap() == whole);
        assert!(Catalogue::from_bytes(&[&last[..length], &[0; 8][..]].concat()).is_ok_and(|read| read == whole));
        let mut damaged = last.clone();
        damaged[length] ^= 4;
        assert!(Catalogue::from_bytes(&damaged).is_err(), "a flipped bit in byte {length}");
    }
    scratch.ok("build edges.csv -o graph.ceg");
    assert!(estimator.reload(scratch.path("graph.ceg")).unwrap().catalogue().to_bytes() == files[0]);
}

#[test]
fn a_catalogue_that_is_behind_catches_up_from_the_log_without_a_build() {
    let scratch = Scratch::built(&lines("", 0..500), "--classes 20");
    scratch.write("behind.ceg", scratch.read("graph.ceg"));
    for changes in [lines("+,", 500..520) + "+,new,label,1\n", lines("-,", 490..510) + "set,1,age,3\n"] {
        scratch.write("changes.csv", changes);
        scratch.ok("update graph graph.ceg --changes changes.csv --columns src,label,dst --drift inf");
        scratch.write("copy.ceg", scratch.read("behind.ceg"));
        scratch.write("none.csv", "");
        scratch.ok("update graph copy.ceg --changes none.csv");
        assert_current(&scratch.catalogue("copy.ceg"), &scratch.catalogue("graph.ceg"), false);
        // Its first property is beyond the log, since the summaries must be made.
        let has_properties = scratch.catalogue("graph.ceg").sections().properties.is_some();
        assert_eq!(scratch.read("copy.ceg").starts_with(&scratch.read("behind.ceg")), !has_properties);
    }
}

#[test]
fn a_stream_goes_on_through_compactions_and_switch_overs_and_has_metrics() {
    let scratch = Scratch::built(&lines("", 0..12_000), "--classes 16 --walks 100");
    let mut update = scratch.start(&format!("{FOLLOW} --batch-size 50 --drift 0.03 --metrics 127.0.0.1:0"));
    let address = update.receive()["metrics"].as_str().unwrap().to_owned();
    let (mut edges, mut beside, mut switches) = (12_000, 0, 0);
    eventually("two switch-overs", || {
        update.send(&lines("+,", edges..edges + 50));
        edges += 50;
        let applied = update.receive();
        assert!(applied["inserted"] == 50 && scratch.catalogue("graph.ceg").sections().edges == u64::from(edges));
        beside += u32::from(applied["renewing"] == true);
        switches += u32::from(applied["folded"] == true);
        std::thread::sleep(Duration::from_millis(if beside % 8 == 7 { 500 } else { 0 }));
        (switches == 2).then_some(())
    });
    let (mut stream, mut page) = (TcpStream::connect(address).unwrap(), String::new());
    stream.write_all(b"GET /metrics HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n").unwrap();
    stream.read_to_string(&mut page).unwrap();
    let inserted = format!("cegstat_changes_total{{outcome=\"inserted\"}} {}\n", edges - 12_000);
    let names = [
        &inserted,
        "cegstat_refreshes_total 2\n",
        "cegstat_lag_seconds 0.",
        "cegstat_drift 0",
        "cegstat_batch_seconds_count",
    ];
    assert!(beside > 2 && names.iter().all(|name| page.contains(name)), "{page}");
    update.close();
    assert_eq!(update.wait().0, Some(0));
    assert_has(&scratch, edges);
}

/// Starts a stream of batches of 20 at `edges`, ends it by a crash at `step` or else by a kill, and gives the edges that
/// the store has then.
fn interrupt(scratch: &Scratch, edges: u32, step: &str, batches: u32, pause: Duration) -> u32 {
    let mut command = scratch.command(&format!("{FOLLOW} --batch-size 20 --drift 0.02"));
    let mut update = crate::support::Running::new(command.env("CEGSTAT_CRASH_AT", step));
    let mut acknowledged = edges;
    while acknowledged < edges + 20 * batches && update.ask(&lines("+,", acknowledged..acknowledged + 20)).is_some() {
        acknowledged += 20;
    }
    if step.is_empty() {
        update.send(&lines("+,", acknowledged..acknowledged + 100));
        std::thread::sleep(pause);
    } else {
        update.close();
        assert_eq!(update.wait().0, None, "{step}");
    }
    drop(update);
    let now = Store::open(scratch.path("graph")).unwrap().edges() as u32;
    let published = scratch.catalogue("graph.ceg").sections().edges as u32;
    assert!([acknowledged, published, now].is_sorted() || (acknowledged == edges && published <= now), "{step}");
    assert!(now >= acknowledged && now.is_multiple_of(20), "{step}");
    now
}

#[test]
#[cfg(debug_assertions)]
fn a_crash_in_an_append_a_compaction_or_a_switch_over_loses_nothing() {
    let scratch = Scratch::built(&lines("", 0..12_000), "--classes 16 --walks 100");
    let mut edges = 12_000;
    for step in ["mid-record", "before-switch", "after-switch", "before-rename"] {
        edges = interrupt(&scratch, edges, step, 60, Duration::ZERO);
        updater(&scratch).finish().unwrap();
        assert_has(&scratch, edges);
    }
}

/// `CEGSTAT_KILLS=1000` makes the long run.
#[test]
fn kills_at_any_moment_of_a_live_stream_lose_nothing_acknowledged() {
    let kills: u32 = std::env::var("CEGSTAT_KILLS").map_or(16, |kills| kills.parse().unwrap());
    let random = &mut seeded(7);
    let mut switched = 0;
    for _ in 0..kills.div_ceil(16) {
        let scratch = Scratch::built(&lines("", 0..10_500), "--classes 8 --walks 100");
        let mut edges = 10_500;
        for _ in 0..16 {
            let pause =
                Duration::from_micros(1 << random.random_range(6..if cfg!(debug_assertions) { 21 } else { 18 }));
            edges = interrupt(
                &scratch,
                edges,
                "",
                random.random_range(1..12),
                pause.mul_f64(random.random_range(1.0..2.0)),
            );
        }
        updater(&scratch).finish().unwrap();
        assert_has(&scratch, edges);
        switched += Store::open(scratch.path("graph")).unwrap().manifest().generation;
    }
    assert!(switched > 0 || kills <= 16);
}
