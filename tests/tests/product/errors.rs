//! Bad input and damaged files.

use crate::support::{Graph, Scratch, seeded};
use cegstat_stats::Catalogue;

#[test]
fn bad_edge_files_are_named_with_their_line_and_leave_the_old_files() {
    let scratch = Scratch::built("a,r,b\n", "");
    let before = scratch.read("graph.ceg");
    let cases: [(&str, &[u8], &str); 7] = [
        ("short.csv", b"a,r,b\nb,r,c\nc,r\n", "line 3"),
        ("long.csv", b"a,r,b\nb,r,c\nc,r,d,e\n", "line 3"),
        ("blank.csv", b"a,r,b\nb,r,c\n,r,d\n", "line 3"),
        ("quote.csv", b"a,r,b\nb,r,c\n\"c,r,d\n", "line 3"),
        ("empty.csv", b"", "empty"),
        ("cut.csv.gz", &[0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3, 75], ""),
        ("bad.nt", b"<a:a> <a:r> <a:b> .\n<a:a> <a:r> .\n", "line 2"),
    ];
    for (name, content, cause) in cases {
        scratch.write(name, content);
        scratch.fails(&format!("build {name} -o graph.ceg"), &[name, cause]);
        scratch.fails(&format!("import {name} -o graph"), &[name, cause]);
    }
    scratch.fails("build missing.csv -o graph.ceg", &["missing.csv", "No such file"]);
    scratch.fails("build edges.csv -o nowhere/graph.ceg", &["nowhere/graph.ceg"]);
    scratch.fails("build edges.csv -o edges.csv", &["overwritten"]);
    scratch.fails("estimate edges.csv 0-1,r", &["not a cegstat catalogue"]);
    assert!(scratch.read("graph.ceg") == before && scratch.ok("count graph 0-1,r") == "1\n");
}

#[test]
fn every_cut_and_every_flipped_bit_of_a_catalogue_is_noticed() {
    let scratch = Scratch::built("a,r,b\nb,s,c\nc,r,a\n", "--stats all");
    let mut bytes = scratch.read("graph.ceg");
    for at in 0..bytes.len() {
        assert!(Catalogue::from_bytes(&bytes[..at]).is_err());
        bytes[at] ^= 1 << (at % 8);
        assert!(Catalogue::from_bytes(&bytes).is_err());
        bytes[at] ^= 1 << (at % 8);
    }
    scratch.write("cut.ceg", &bytes[..bytes.len() / 2]);
    scratch.fails("estimate cut.ceg 0-1,r", &["cut.ceg", "truncated"]);
    bytes[8] = 9;
    scratch.write("later.ceg", bytes);
    scratch.fails("inspect later.ceg", &["later.ceg", "newer cegstat"]);
}

#[test]
fn damage_to_any_file_of_a_store_is_named() {
    let scratch = Scratch::built(&Graph::random(&mut seeded(1), 40, 2, 200).csv(), "");
    scratch.write("changes.csv", "+,0,l0,fresh\n");
    scratch.ok("update graph graph.ceg --changes changes.csv");
    scratch
        .write("changes.csv", (0..40).map(|n| format!("+,{},l0,other\n", Graph::vertex_name(n))).collect::<String>());
    for name in ["graph/manifest", "graph/g0/shard-1", "graph/g0/names", "graph/g0/log"] {
        let sound = scratch.read(name);
        let mut flipped = sound.clone();
        flipped[sound.len() / 2] ^= 4;
        for damaged in [&flipped[..], &sound[..sound.len() - 3]] {
            scratch.write(name, damaged);
            for command in [
                "inspect graph",
                "build graph -o x.ceg",
                "build graph -o x.ceg --processes 2",
                "update graph graph.ceg --changes changes.csv",
            ] {
                scratch.fails(command, &[name]);
            }
        }
        scratch.write(name, sound);
    }
    scratch.ok("update graph graph.ceg --changes changes.csv");
}

#[test]
fn wrong_usage_ends_with_status_2() {
    let scratch = Scratch::built("a,r,b\n", "");
    for line in [
        "build graph",
        "build graph -o x --workers 0",
        "build graph -o x --sketch 4",
        "build graph -o x --classes 0",
        "estimate graph.ceg",
        "estimate graph.ceg 0-1,r --estimator best",
    ] {
        assert_eq!(scratch.run(line).status.code(), Some(2), "{line}");
    }
}
