//! Worker processes on loopback: by hand, with strangers at the door, and failing.

use std::io::Write;
use std::net::{TcpListener, TcpStream};

use crate::support::{Graph, Running, Scratch, eventually, seeded};

const SECRET: &str = "a secret of some length";

pub fn scratch() -> Scratch {
    Scratch::built(&Graph::random(&mut seeded(1), 60, 3, 600).csv(), "--workers 1")
}

fn free_address() -> String {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string()
}

#[test]
fn workers_join_by_hand_and_strangers_do_no_harm() {
    let (scratch, address) = (scratch(), free_address());
    scratch.write("secret", SECRET);
    let mut build = scratch
        .start(&format!("build graph -o joined.ceg --workers 1 --external 2 --listen {address} --secret-file secret"));
    let _silent = eventually("the launcher to listen", || TcpStream::connect(&address).ok());
    TcpStream::connect(&address).unwrap().write_all(&[0xff; 300]).unwrap();
    scratch.write("wrong", "another secret altogether");
    scratch.fails(&format!("worker --join {address} --rank 0 --secret-file wrong"), &["secret"]);

    let mut workers = [("SLURM_PROCID", "1"), ("JOB_COMPLETION_INDEX", "0")].map(|(name, rank)| {
        Running::new(scratch.command("worker").envs([
            (name, rank),
            ("CEGSTAT_JOIN", &address),
            ("CEGSTAT_SECRET", SECRET),
        ]))
    });
    assert_eq!(build.wait(), (Some(0), String::new()));
    assert!(workers.iter_mut().all(|worker| worker.wait().0 == Some(0)));
    assert!(scratch.read("joined.ceg") == scratch.read("graph.ceg"));
}

#[test]
fn workers_that_stay_serve_an_update_and_its_refresh() {
    let (scratch, address) = (scratch(), free_address());
    scratch.write("secret", SECRET);
    scratch.write("changes.csv", "+,x,new,y\n");
    let mut worker =
        scratch.start(&format!("worker --join {address} --rank 0 --secret-file secret --stay --timeout 3"));
    scratch.ok(&format!(
        "update graph graph.ceg --changes changes.csv --refresh --external 1 --listen {address} --secret-file secret"
    ));
    assert_eq!(scratch.ok("estimate graph.ceg 0-1,new"), "1\n");
    assert_eq!(worker.wait().0, Some(0));
}

#[test]
fn a_worker_that_never_starts_is_named_and_the_old_catalogue_stays() {
    let scratch = scratch();
    let before = scratch.read("graph.ceg");
    scratch.write("secret", SECRET);
    scratch.write("hosts", "localhost\n");
    scratch.fails(
        "build graph -o graph.ceg --external 1 --listen 127.0.0.1:0 --secret-file secret --timeout 1",
        &["worker 0 did not join"],
    );
    scratch.fails(
        "build graph -o graph.ceg --hosts hosts --launch false --retries 2",
        &["worker 0 (localhost) did not start", "2 of 2"],
    );
    assert!(scratch.read("graph.ceg") == before);
}

#[test]
fn a_copy_of_another_version_of_the_graph_is_refused() {
    let scratch = scratch();
    scratch.write("other.csv", "a,r,b\n");
    scratch.ok("import other.csv -o other --shards 3");
    scratch.write("hosts", format!("localhost\nlocalhost {}\n", scratch.path("other").display()));
    scratch.fails(
        "build graph -o x.ceg --workers 1 --hosts hosts --launch 'env HOST={host} sh -c'",
        &["worker 1", "shard-1"],
    );
}

/// An update whose two worker processes are up and have done a batch.
fn following(scratch: &Scratch, flags: &str) -> (Running, Vec<u32>) {
    let mut update = scratch.start(&format!(
        "update graph graph.ceg --changes - --follow --batch-size 1 --drift inf --processes 2 --json {flags}"
    ));
    update.send("+,x,new,y\n");
    update.receive();
    let workers = update.children();
    assert_eq!(workers.len(), 2);
    (update, workers)
}

#[test]
fn a_worker_that_dies_or_hangs_fails_the_job_by_name() {
    for (signal, cause) in [("KILL", "died"), ("STOP", "hangs")] {
        let (mut update, workers) = following(&scratch(), "--timeout 3");
        let arguments = std::fs::read_to_string(format!("/proc/{}/cmdline", workers[1])).unwrap();
        let rank = arguments.split('\0').skip_while(|word| *word != "--rank").nth(1).unwrap();
        Running::signal(workers[1], signal);
        let (status, message) = update.wait();
        let errors: Vec<&str> = message.lines().filter(|line| !line.starts_with("note:")).collect();
        assert!(
            status == Some(1)
                && errors.len() == 1
                && errors[0].contains(&format!("worker {rank} "))
                && errors[0].contains(cause),
            "{message}"
        );
        Running::expect_gone(&workers);
    }
}

#[test]
fn retries_start_a_lost_job_again() {
    let scratch = scratch();
    let (mut update, workers) = following(&scratch, "--retries 1");
    Running::signal(workers[0], "KILL");
    update.send("+,y,new,z\n");
    assert_eq!(update.receive()["inserted"], 1);
    assert_eq!(scratch.ok("estimate graph.ceg 0-1;1-2,new->new"), "1\n");
}

#[test]
fn no_worker_outlives_its_launcher_and_a_killed_build_leaves_the_old_catalogue() {
    let scratch = scratch();
    let before = scratch.read("graph.ceg");
    for signal in ["INT", "KILL"] {
        let mut build = scratch.start("build graph -o graph.ceg --processes 2 --walks 3000000");
        let workers = eventually("two workers", || Some(build.children()).filter(|workers| workers.len() == 2));
        Running::signal(build.id(), signal);
        assert_eq!(build.wait().0, None);
        Running::expect_gone(&workers);
        assert!(scratch.read("graph.ceg") == before);
    }
}
