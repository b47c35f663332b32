//! Crashes, full disks, rival writers and catalogues that do not match.

use std::process::Command;

use crate::support::{Running, Scratch};

use crate::updates::assert_current;

fn chain(range: std::ops::Range<u32>, sign: &str) -> String {
    range.map(|n| format!("{sign}{n},r,{}\n", n + 1)).collect()
}

/// Lets the next run recover, and gives the number of edges that the store and the catalogue agree on.
fn recovered(scratch: &Scratch, folder: &str) -> u64 {
    scratch.write("none.csv", "");
    scratch.ok(&format!("update {folder}graph {folder}graph.ceg --changes none.csv"));
    scratch.ok(&format!("build {folder}graph -o rebuilt.ceg --stats degrees"));
    assert_current(&scratch.catalogue(&format!("{folder}graph.ceg")), &scratch.catalogue("rebuilt.ceg"), true);
    scratch.json(&format!("inspect {folder}graph"))[0]["edges"].as_u64().unwrap()
}

#[test]
#[cfg(debug_assertions)]
fn a_crash_at_any_step_leaves_all_of_a_batch_or_none() {
    let small = [("before-log", false), ("after-log", false), ("after-manifest", true), ("after-catalogue", true)]
        .map(|step| (5, step));
    let large =
        [("after-shards", false), ("after-manifest", true), ("after-catalogue", true)].map(|step| (11_000, step));
    for (size, (step, is_kept)) in small.into_iter().chain(large) {
        let scratch = Scratch::built(&chain(0..200, ""), "--walks 100");
        scratch.write("changes.csv", chain(200..201, "+,"));
        scratch.ok("update graph graph.ceg --changes changes.csv");
        scratch.write("changes.csv", chain(201..201 + size, "+,"));
        let crashed = scratch
            .command("update graph graph.ceg --changes changes.csv")
            .env("CEGSTAT_CRASH_AT", step)
            .output()
            .unwrap();
        assert!(crashed.status.code().is_none() && crashed.stdout.is_empty(), "{step}");
        scratch.catalogue("graph.ceg");
        assert_eq!(recovered(&scratch, ""), u64::from(201 + if is_kept { size } else { 0 }), "{step}");
        scratch.ok("update graph graph.ceg --changes changes.csv");
        assert_eq!(recovered(&scratch, ""), u64::from(201 + size));
    }
}

#[test]
fn a_kill_at_any_moment_loses_nothing_acknowledged() {
    let scratch = Scratch::built(&chain(0..100, ""), "--walks 100");
    let mut edges = 100;
    for round in 0..8 {
        let mut update =
            scratch.start("update graph graph.ceg --changes - --follow --batch-size 3 --batch-wait 60 --json");
        update.send(&chain(edges..edges + 300, "+,"));
        (0..=round).for_each(|_| assert_eq!(update.receive()["inserted"], 3));
        std::thread::sleep(std::time::Duration::from_micros(u64::from(round) * 700));
        drop(update);
        let now = recovered(&scratch, "") as u32;
        assert!(now >= edges + 3 * (round + 1) && (now - edges).is_multiple_of(3));
        edges = now;
    }
}

#[test]
#[ignore = "needs root"]
fn a_full_disk_loses_nothing_acknowledged() {
    struct Mount(std::path::PathBuf);
    impl Drop for Mount {
        fn drop(&mut self) {
            drop(Command::new("umount").arg(&self.0).status());
        }
    }
    let scratch = Scratch::default();
    let disk = Mount(scratch.path("disk"));
    std::fs::create_dir(&disk.0).unwrap();
    assert!(
        Command::new("mount").args(["-t", "tmpfs", "-o", "size=2m", "tmpfs"]).arg(&disk.0).status().unwrap().success()
    );
    scratch.write("edges.csv", chain(0..2000, ""));
    scratch.ok("import edges.csv -o disk/graph --shards 2");
    scratch.ok("build disk/graph -o disk/graph.ceg --walks 100");

    // With each further free page the commit gets one step further.
    let (mut edges, mut outcomes) = (2000, std::collections::BTreeSet::new());
    for (pages, size) in (0..6).map(|pages| (pages, 500)).chain([(8, 11_000)]) {
        let filler = scratch.path("disk/filler");
        std::fs::write(&filler, vec![1; 2 << 20]).unwrap_err();
        std::fs::File::options()
            .write(true)
            .open(&filler)
            .unwrap()
            .set_len(filler.metadata().unwrap().len() - pages * 4096)
            .unwrap();
        scratch.write("changes.csv", chain(edges..edges + size, "+,"));
        let ran = scratch.run("update disk/graph disk/graph.ceg --changes changes.csv --drift inf");
        assert!(ran.status.success() || String::from_utf8_lossy(&ran.stderr).contains("No space left"));
        std::fs::remove_file(filler).unwrap();
        let now = recovered(&scratch, "disk/") as u32;
        assert!(now == edges + size || (now == edges && !ran.status.success()));
        outcomes.insert(ran.status.success());
        edges = now;
    }
    assert_eq!(outcomes.len(), 2);
}

#[test]
fn a_second_writer_a_foreign_catalogue_and_a_bad_line_are_refused() {
    let scratch = Scratch::built(&chain(0..50, ""), "");
    scratch.write("changes.csv", "+,a,r,b\n");
    let mut first = scratch.start("update graph graph.ceg --changes - --follow --batch-size 1 --json");
    first.send("+,x,r,y\n");
    first.receive();
    scratch.fails("update graph graph.ceg --changes changes.csv", &["another process"]);
    scratch.fails("import edges.csv -o graph --force", &["another process"]);
    Running::signal(first.id(), "TERM");
    assert_eq!(first.wait().0, Some(0));
    scratch.fails("import edges.csv -o graph", &["updates", "--force"]);

    scratch.write("other.csv", chain(5..9, ""));
    scratch.ok("build other.csv -o other.ceg");
    scratch.fails("update graph other.ceg --changes changes.csv", &["another graph"]);
    scratch.write("bad.csv", "+,a,r,b\n+,c,r,d\n*,e,r,f\n");
    scratch.fails("update graph graph.ceg --changes bad.csv", &["bad.csv, line 3"]);
    assert_eq!(recovered(&scratch, ""), 51);
}

#[test]
fn a_catalogue_that_is_behind_is_caught_up() {
    let scratch = Scratch::built(&chain(0..50, ""), "");
    scratch.write("old.ceg", scratch.read("graph.ceg"));
    for (catalogue, change) in [("graph.ceg", "+,a,r,b\n"), ("old.ceg", "+,b,r,c\n")] {
        scratch.write("changes.csv", change);
        scratch.ok(&format!("update graph {catalogue} --changes changes.csv"));
    }
    assert_eq!(scratch.ok("estimate old.ceg 0-1,r"), "52\n");
}
