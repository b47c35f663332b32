//! Imports and folds on several processes, and builds in little memory. All must give the bytes that one process gives.

use std::collections::BTreeMap;

use cegstat_dataflow::{Cluster, Memory, Store, build_in};
use cegstat_stats::{Recipe, Stat};

use crate::support::{Graph, Running, Scratch, eventually, seeded};
use crate::updates::assert_current;

/// The names, shards and properties in the latest generation of a store, wherever of `folders` they are.
fn files(scratch: &Scratch, store: &str, folders: &[&str]) -> BTreeMap<String, Vec<u8>> {
    let store = Store::open(scratch.path(store)).unwrap();
    let entries = folders.iter().flat_map(|folder| store.manifest().folder(&scratch.path(folder)).read_dir().unwrap());
    let files = entries
        .map(|entry| entry.unwrap().path())
        .map(|path| (path.file_name().unwrap().to_string_lossy().into_owned(), std::fs::read(path).unwrap()));
    let mut files: BTreeMap<_, _> = files.filter(|(name, _)| name != "log" && !name.starts_with("classes")).collect();
    files.insert("fingerprint".into(), store.fingerprint().to_string().into());
    files
}

fn payments(numbers: std::ops::Range<u32>) -> String {
    let line = |n: u32| {
        format!(
            "{},{},l{},{}\n",
            Graph::vertex_name(n % 2003),
            Graph::vertex_name(n * 7 % 1009 + n / 9000 * 500),
            n % 5,
            n % 4
        )
    };
    numbers.map(line).collect()
}

const PAYMENTS: &str = ":START_ID,:END_ID,:TYPE,sum:int\n";

#[test]
fn an_import_on_processes_gives_the_store_that_threads_give() {
    let scratch = Scratch::default();
    let csv = Graph::random(&mut seeded(3), 30_000, 9, 60_000).csv();
    scratch.write("repeats.csv", format!("{csv}{}", &csv["src,label,dst\n".len()..]));
    scratch.write("payments.csv", PAYMENTS.to_owned() + &payments(0..30_000));
    for file in 0..5 {
        let triple = |n: u32| format!("_:b{n} <x:p{}> \"{}\"@en .\n<x:{n}> <x:q> _:b{} .\n", n % 3, n % 50, n / 2);
        scratch.write(&format!("rdf/{file}.nt"), (0..100 << file).map(triple).collect::<String>());
    }
    scratch.write("one.csv", "1,r,2\n");
    for (input, flags) in [
        ("repeats.csv", "3 --workers 1"),
        ("payments.csv", "2 --workers 2"),
        ("rdf", "3 --workers 1"),
        ("one.csv", "4"),
    ] {
        let [here, there] = ["here", &format!("there --processes {flags}")]
            .map(|store| scratch.json(&format!("import {input} --shards 3 -o {store}")));
        assert_eq!((&here[0]["repeats"], &here[0]["properties"]), (&there[0]["repeats"], &there[0]["properties"]));
        assert!(files(&scratch, "here", &["here"]) == files(&scratch, "there", &["there"]), "{input}");
    }
    scratch.write("bad.csv", csv.clone() + "a,b\n");
    scratch.fails("import bad.csv -o there --processes 2", &[&format!("bad.csv, line {}", csv.lines().count() + 1)]);
    scratch.fails("import - -o there --processes 2", &["only plain files"]);
    assert_eq!(scratch.ok("count there 0-1,r"), "1\n");
}

/// Imports, builds, updates and folds a property graph with a sketch on hosts whose folders are `a`, `b` and `c`. `run`
/// takes a command to them.
pub fn work_without_a_shared_disk(scratch: &Scratch, run: impl Fn(&str)) {
    scratch.write("payments.csv", PAYMENTS.to_owned() + &payments(0..4000));
    scratch.write("workload.txt", "0-1;1-2;2-3,l0->l1->l2\n0-1;1-2;0-2,l0->l1->l3\n");
    let both = |line: &str| {
        scratch.ok(&line.replace("STORE", "here"));
        run(&line.replace("STORE", "there"));
    };
    both("import payments.csv -o STORE --shards 5");
    assert!(!scratch.path("there/g0/shard-0").exists());
    both("build STORE -o STORE.ceg --workload workload.txt --sketch 3 --walks 100");
    assert!(scratch.read("here.ceg") == scratch.read("there.ceg"));
    for (kind, numbers) in [("insert", 3990..4100), ("delete", 100..200), ("insert", 9000..22_000)] {
        scratch.write("changes.csv", PAYMENTS.to_owned() + &payments(numbers));
        both(&format!("update STORE STORE.ceg --changes changes.csv --as {kind} --drift inf"));
        assert_current(&scratch.catalogue("there.ceg"), &scratch.catalogue("here.ceg"), true);
    }
    let rest = [0..100, 200..4000, 3990..4100, 9000..22_000].map(payments).concat();
    scratch.write("payments.csv", PAYMENTS.to_owned() + &rest);
    scratch.ok("import payments.csv -o fresh --shards 5");
    assert!(files(scratch, "there", &["there", "a", "b", "c"]) == files(scratch, "fresh", &["fresh"]));
}

#[test]
fn hosts_with_their_own_folders_import_build_update_and_fold() {
    let scratch = Scratch::default();
    scratch.write("hosts", "localhost a\nlocalhost b\nlocalhost c\n");
    let flags = "--hosts hosts --launch 'env HOST={host} sh -c' --workers 2";
    work_without_a_shared_disk(&scratch, |line| _ = scratch.ok(&format!("{line} {flags}")));
    scratch.fails(&format!("import payments.csv -o other {flags}"), &["shards of another graph", "--force"]);
}

#[test]
fn a_worker_that_is_killed_in_an_import_leaves_the_earlier_store() {
    let scratch = Scratch::built("a,r,b\n", "--stats counts");
    scratch.write("large.csv", (0..1_000_000).map(|n| format!("v{n},r,v{}\n", n / 3)).collect::<String>());
    let mut import = scratch.start("import large.csv -o graph --processes 2");
    eventually("the names to be written", || scratch.path("graph/g1/names").exists().then_some(()));
    Running::signal(import.children()[1], "KILL");
    let (status, message) = import.wait();
    assert!(status == Some(1) && message.contains("died"), "{message}");
    assert!(scratch.count("0-1,r") == 1 && !scratch.path("graph/g1").exists());
}

#[test]
fn many_long_numbers_get_the_ids_that_they_have_as_texts() {
    let scratch = Scratch::default();
    let name = |n: u64| if n.is_multiple_of(1000) { format!("{}x", n * 2311) } else { (n * 2311).to_string() };
    scratch.write(
        "edges.csv",
        (0..400_000).map(|n| format!("{},r,{}\n", name(n), name(n * 7 % 450_000))).collect::<String>(),
    );
    scratch.ok("import edges.csv -o ample --workers 1");
    scratch.ok("import edges.csv -o scant --memory 40MB");
    assert!(files(&scratch, "ample", &["ample"]) == files(&scratch, "scant", &["scant"]));
}

#[test]
fn a_build_in_passes_gives_the_same_catalogue_and_too_little_memory_is_an_error() {
    let scratch = Scratch::default();
    scratch.ok("generate graph --edges 300000 --labels 4 -o edges.csv");
    scratch.ok("import edges.csv -o graph --shards 3");
    let store = Store::open(scratch.path("graph")).unwrap();
    let mut recipe = Recipe::default();
    recipe.stats.remove(&Stat::Cycles);
    recipe.classes = Some(20);
    let [ample, scant] = [Memory::Available, Memory::Preferably(3_000_000)]
        .map(|memory| build_in(memory, &store, &recipe, &Cluster::threads(2), &|_| ()).unwrap().catalogue);
    assert!(ample == scant);
    scratch.fails("build graph -o graph.ceg --memory 32MB --walks 2000000", &["out of memory", "--memory"]);
    let mut capped = std::process::Command::new("sh");
    capped.args(["-c", "ulimit -d 200000; exec \"$0\" build graph -o graph.ceg --workers 1 --walks 40000000"]);
    let (status, message) = Running::new(capped.arg(crate::support::binary()).current_dir(scratch.path(""))).wait();
    assert!(status == Some(1) && message.contains("out of memory"), "{message}");
}
