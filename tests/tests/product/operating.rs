//! What commands may overwrite, what they clear away, and how long they may take.

use std::net::TcpListener;

use crate::support::{Running, Scratch, binary, eventually};

#[test]
fn only_a_catalogue_is_replaced_and_never_a_file_of_a_store() {
    let scratch = Scratch::built("a,r,b\n", "");
    scratch.write("other.csv", "c,r,d\n");
    scratch.fails("build -o other.csv edges.csv", &["other.csv", "--force"]);
    std::os::unix::fs::symlink("graph/g0/names", scratch.path("link")).unwrap();
    for target in ["graph/manifest", "graph/g0/shard-0", "graph/g0/../lock", "graph/g1", "link"] {
        for command in ["build edges.csv --force", "export graph.ceg", "generate graph", "generate workload edges.csv"]
        {
            scratch.fails(&format!("{command} -o {target}"), &["graph store"]);
        }
    }
    scratch.fails("import edges.csv -o graph/g7", &["another graph store"]);
    assert_eq!((scratch.count("0-1,r"), scratch.read("other.csv")), (1, b"c,r,d\n".to_vec()));
    scratch.write("empty", "");
    for target in ["empty", "graph.ceg", "graph/inside.ceg", "other.csv --force"] {
        scratch.ok(&format!("build graph -o {target}"));
    }
}

#[test]
fn what_killed_runs_leave_is_swept_and_what_running_ones_use_is_not() {
    let scratch =
        Scratch::with(&[("e.csv", "a,r,b\n"), (".cegstat-draft-old", "half"), ("tmp/cegstat-mine/notes", "keep")]);
    let folders = || scratch.path("tmp").read_dir().unwrap().count();
    let build = |input: &str| {
        Running::new(scratch.command(&format!("build {input} -o e.ceg")).env("TMPDIR", scratch.path("tmp")))
    };
    let waiting = build("-");
    let has_store = |entry: std::fs::DirEntry| entry.path().join("graph").exists();
    eventually("a temporary store", || scratch.path("tmp").read_dir().unwrap().flatten().any(has_store).then_some(()));
    assert_eq!((build("e.csv").wait().0, folders()), (Some(0), 2));
    drop(waiting);
    assert_eq!((build("e.csv").wait().0, folders()), (Some(0), 1));
    assert!(!scratch.path(".cegstat-draft-old").exists());
}

#[test]
fn a_fresh_volume_takes_a_store() {
    let scratch = Scratch::with(&[("e.csv", "a,r,b\n"), ("graph/lost+found/kept", "")]);
    scratch.ok("import e.csv -o graph");
    assert!(scratch.count("0-1,r") == 1 && scratch.path("graph/lost+found/kept").exists());
}

/// Two external processes of two threads each. Each has its own copy, with only the shards listed for it.
fn build_from_copies(scratch: &Scratch, copies: [&[usize]; 2]) -> String {
    let (address, mut launcher) = launch(scratch, "build graph -o copied.ceg --workers 2 --external 2");
    let _workers = [0, 1].map(|rank| {
        let copy = format!("copy-{}-{rank}", address.port());
        scratch.write(&format!("{copy}/g0/log"), "");
        for shard in copies[rank] {
            scratch.write(&format!("{copy}/g0/shard-{shard}"), scratch.read(&format!("graph/g0/shard-{shard}")));
        }
        scratch.start(&format!("worker --join {address} --rank {rank} --secret-file secret --graph {copy}"))
    });
    let (status, message) = launcher.wait();
    assert!(status == Some(0) && scratch.read("copied.ceg") == scratch.read("graph.ceg"), "{message}");
    message
}

fn launch(scratch: &Scratch, line: &str) -> (std::net::SocketAddr, Running) {
    binary();
    scratch.write("secret", "sixteen letters or more");
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    (address, scratch.start(&format!("{line} --listen {address} --secret-file secret")))
}

#[test]
fn shards_go_round_the_processes_and_older_copies_still_serve() {
    let scratch = Scratch::built(
        &(0..40).map(|n| format!("{n},r,{}\n", n * n % 40)).collect::<String>().replacen("", "src,label,dst\n", 1),
        "",
    );
    assert!(build_from_copies(&scratch, [&[0, 2], &[1]]).contains("1 of 4 workers have none of the 3 shards"));
    build_from_copies(&scratch, [&[0, 1], &[2]]);
}

#[test]
fn workers_stay_with_an_idle_stream() {
    let scratch = Scratch::built("a,r,b\n", "");
    let (address, mut update) =
        launch(&scratch, "update graph graph.ceg --changes - --follow --batch-size 1 --workers 1 --external 1 --json");
    let _worker = scratch.start(&format!("worker --join {address} --rank 0 --secret-file secret --stay --timeout 2"));
    // Each batch ends with a refresh, which ends the job.
    for change in ["+,b,r,c\n", "+,c,r,d\n"] {
        std::thread::sleep(std::time::Duration::from_secs(3));
        update.send(change);
        assert_eq!(update.receive()["refreshed"], true);
    }
}

#[test]
fn a_query_past_its_time_limit_is_reported_as_such() {
    let scratch = Scratch::built("a,r,b\nb,r,c\nc,r,a\n", "");
    scratch.write("q.txt", "0-1;1-2;2-3;3-0,r->r->r->r,0\n");
    let objects = |line: &str| String::from_utf8(scratch.run(&format!("{line} --time-limit 0 --json")).stdout).unwrap();
    assert!(objects("count graph --queries q.txt").contains("\"timed_out\":true"));
    assert!(objects("eval graph.ceg --queries q.txt").contains("\"failed\":1,\"timed_out\":1"));
    scratch.fails("generate workload graph --time-limit 0", &["time limit"]);
}
