//! Files as people have them are read rightly, or refused with both readings.

use crate::support::Scratch;

/// Imports `files` with these arguments, and checks the counts of some queries.
#[track_caller]
fn reads(files: &[(&str, &str)], arguments: &str, counts: &[(&str, u128)]) -> Scratch {
    let scratch = Scratch::with(files);
    scratch.ok(&format!("import {arguments} -o graph"));
    for &(query, count) in counts {
        assert_eq!(scratch.count(query), count, "{query} in {files:?}");
    }
    scratch
}

#[track_caller]
fn refuses(files: &[(&str, &str)], arguments: &str, words: &[&str]) {
    Scratch::with(files).fails(&format!("import {arguments} -o graph"), words);
}

#[test]
fn headers_say_which_columns_are_no_labels() {
    let paths = [
        "user,friend\nkim,lou\nlou,max\n",
        "follower_id\tfollowee_id\n5\t6\n6\t7\n",
        "who,whom\n5,6\n6,7\n",
        "userId,movieId,rating,timestamp\n5,6,4.5,99\n6,7,3,98\n",
        ",p1,p2\n0,5,6\n1,6,7\n",
        "# Undirected\n# SRC DST UNIXTS\n5 6 1\n6 7 2\n",
        "from,to,sign\n5,6,-\n6,7,+\n",
        "person1,person2,type\nkim,lou,edge\nlou,max,edge\n",
    ];
    for text in paths {
        reads(&[("e.txt", text)], "e.txt", &[("()-[:edge]->()-[:edge]->()", 1), ("(n)", 3)]);
    }
    for text in ["kim,lou\nlou,max\n", "node1,node2\nnode2,node3\n", "user,group\ngroup,page\n"] {
        reads(&[("e.txt", text)], "e.txt", &[("()-->()", 2)]);
    }
    refuses(&[("e.csv", "who,whom\nu1,u2\nu2,u3\nu3,u4\n")], "e.csv", &["e.csv, line 1", "--header", "--no-header"]);
}

#[test]
fn columns_in_another_order_stop_the_import_with_both_flags() {
    let lines =
        |line: fn(u32, u32, u32) -> String| (0..60).map(|n| line(n, n * 7 % 13, n * n % 11) + "\n").collect::<String>();
    let cases = [
        (lines(|n, a, b| format!("{a} {b} {}", 1_600_000_000 + n * 17 % 60)), "src,dst,_"),
        (lines(|n, a, b| format!("{a},{b},0.{n}")), "src,dst,_"),
        (lines(|n, a, b| format!("{a},{b},{}", [-1, 1][n as usize % 2])), "src,dst,_"),
        (lines(|n, a, b| format!("p{a}\tc{b}\tr{}", n % 2)), "src,dst,label"),
        (lines(|n, a, b| format!("r{},v{a},v{b}", n % 2)), "label,src,dst"),
    ];
    for (text, columns) in cases {
        refuses(&[("e.txt", &text)], "e.txt", &["--columns src,label,dst", &format!("--columns {columns}")]);
    }
    refuses(&[("e.csv", "src,dst\n1,2.0\n2,3.0\n")], "e.csv", &["2.0 and 2", "--columns"]);
    refuses(&[("e.csv", "+,a,b\n-,b,c\n")], "e.csv", &["cegstat update"]);
}

#[test]
fn an_import_shows_its_commonest_labels() {
    let shown = Scratch::with(&[("e.csv", "a,r,b\nb,r,c\nc,s,d\na,rdf:type,T\n")]).ok("import e.csv -o graph");
    assert!(["(a)-[:r]->(b)", "(c)-[:s]->(d)", "(a:T)"].iter().all(|example| shown.contains(example)), "{shown}");
}

#[test]
fn matrices_and_konect_files_keep_their_symmetry_and_their_sides() {
    let matrix = |kind: &str, body: &str| format!("%%MatrixMarket matrix coordinate {kind}\n%note\n{body}");
    reads(&[("m", &matrix("real symmetric", "3 3 3\n2 1 .5\n3 2 -1\n3 3 2\n"))], "m", &[("()-->()", 5)]);
    reads(&[("m", &matrix("pattern general", "2 3 2\n1 2\n2 1\n"))], "m", &[("()-->()-->()", 0), ("(n)", 4)]);
    refuses(&[("m", &matrix("pattern general", "3 3 3\n1 2\n2 3\n"))], "m", &["promises 3", "has 2"]);
    let konect =
        [("k/out.x", "% bip posweighted\n% 2 2 2\n1 2 5\n2 1 3 99\n"), ("k/meta.x", "a: b"), ("k/README.x", "")];
    reads(&konect, "k", &[("()-->()", 2), ("()-->()-->()", 0), ("({id: 1})-->()", 1)]);
    reads(&[("out.y", "% asym unweighted\n1 2 1\n2 1 1\n")], "out.y", &[("(a)-->(b)-->(a)", 2)]);
}

#[test]
fn property_graph_exports_keep_nodes_apart_from_edges() {
    let ldbc = [
        ("in/person_0_0.csv", "id|firstName\n1|Kim\n2|Lou\n"),
        ("in/tagclass_0_0.csv", "id|name|url\n1|Thing|u\n"),
        ("in/place_0_0.csv", "id|name|url|type\n1|Oslo|u|city\n"),
        ("in/person_email_emailaddress_0_0.csv", "Person.id|email\n1|k@example.org\n"),
        ("in/person_isLocatedIn_place_0_0.csv", "Person.id|Place.id\n1|1\n2|1\n"),
        ("in/Person_likes_TagClass/part-0.csv", "creationDate|PersonId|TagClassId\n5|2|1\n"),
    ];
    reads(&ldbc, "in", &[("(:City)<-[:isLocatedIn]-(:Person)-[:likes]->(:TagClass)", 1), ("(n)", 4)]);
    refuses(&[("post_0_0.csv", "id|content|creator|Forum.id\n1|x|2|3\n")], "post_0_0.csv", &["creator", "merged"]);
    let gremlin =
        [("in/v.csv", "~id,~label,x:int\n1,a;b,5\n2,,6\n3,a,7\n"), ("in/e.csv", "~id,~from,~to,~label\n9,1,2,r\n")];
    reads(&gremlin, "in", &[("(:a:b)-[:r]->()", 1), ("(n)", 3)]);
    let gephi = [
        ("in/n.csv", "Id,Label\na,Kim\nb,Lou\nc,Max\n"),
        ("in/e.csv", "Source,Target,Type,Id,Label\na,b,Undirected,0,\n"),
    ];
    reads(&gephi, "in", &[("()-[:edge]->()", 1), ("(n)", 3), ("(n:Kim)", 0)]);
    let apoc = "\"_id\",\"_labels\",\"x\",\"_start\",\"_end\",\"_type\",\"x\"\n\"0\",\":A:B\",\"\",,,,\n\"1\",\"\",\"\",,,,\n,,,\"0\",\"1\",\"R\",\"\"\n";
    reads(&[("all.csv", apoc)], "all.csv", &[("(:A:B)-[:R]->()", 1), ("(n)", 2)]);
}

#[test]
fn subgraph_matching_graphs_and_queries_are_undirected() {
    let files = [
        ("d", "t 4 3\nv 0 5 2\nv 1 6 2\nv 2 5 1\nv 3 5 1\ne 0 1\ne 1 2\ne 0 3\n"),
        ("q", "t 2 1\nv 0 6 1\nv 1 5 1\ne 0 1 0\nt 2 1\nv 0 5 1\nv 1 5 1\ne 0 1\n"),
    ];
    let counts = reads(&files, "d", &[("()-->()", 3)]).json("count graph --queries q");
    assert_eq!(counts.iter().map(|object| &object["count"]).collect::<Vec<_>>(), [2, 2]);
    refuses(&[("d", "t # 0\nv 0 1\nt # 1\nv 0 2\n")], "d", &["line 3", "second graph"]);
}

#[test]
fn neo4j_headers_are_read_as_its_manual_says() {
    let nodes = ("n.csv", "id:ID(P){label:Person, id-type:long},:label,:LABEL\n007,A,B;C\n8,,\n");
    let links = ("is_part_of.csv", "a:start_id(P),b:end_id(P)\n7,08\n");
    let counts = [("(:Person:A:C {id: 7})-[:is_part_of]->(:Person {id: 'P:8'})", 1), ("({id: 7})-->()", 1), ("(n)", 2)];
    let scratch = reads(&[nodes, links], "n.csv is_part_of.csv", &counts);
    scratch.ok("build graph -o graph.ceg");
    assert_eq!(scratch.ok("estimate graph.ceg '(:Person {id: 7})-->()'"), "1\n");

    let pairs = ("n.csv", ":ID,:ID,:LABEL\n1,23,A\n12,3,B\n");
    reads(
        &[pairs, ("r.csv", ":START_ID,:START_ID,:END_ID,:END_ID\n1,23,12,3\n")],
        "n.csv r.csv",
        &[("(:A)-->(:B)", 1), ("(n)", 2)],
    );
    reads(
        &[("n.csv", ":ID,:ID\na,1\nb,2\n"), ("r.csv", ":START_ID,:END_ID\na1,b2\n")],
        "n.csv r.csv",
        &[("(:n)-->(:n)", 1)],
    );

    let piped = [("n.csv", ":ID,:LABEL\n1,A|B\n")];
    refuses(&piped, "n.csv", &["line 2", "--array-delimiter '|'", "--array-delimiter ';'"]);
    reads(&piped, "n.csv --array-delimiter '|'", &[("(:A:B)", 1)]);

    let apart = [("h.csv", ":START_ID|:END_ID\n"), ("1.csv", "a|b\n"), ("2.csv", "b|c\n"), ("p.csv", ":ID\na\n")];
    reads(&apart, "KNOWS=h.csv,1.csv,2.csv Post:Message=p.csv", &[("(:Post:Message)-[:KNOWS]->()-[:KNOWS]->()", 1)]);
    let folder = [
        ("in/R_header.csv", ":END_ID,:START_ID\n"),
        ("in/R-part1.csv", "b,a\n"),
        ("in/S/header.csv", ":START_ID,:END_ID\n"),
        ("in/S/part-0.csv", "b,c\n"),
    ];
    reads(&folder, "in", &[("()-[:R]->()-[:S]->()", 1)]);
}

#[test]
fn a_folder_is_read_whole_or_not_at_all() {
    let hive = [
        ("in/year=2020/type=a%20b/x.csv", "src,dst\n1,2\n"),
        ("in/year=2021/type=c/part-0", "2,3\n"),
        ("in/_SUCCESS", ""),
    ];
    reads(&hive, "in", &[("()-[:`a b`]->()-[:c]->()", 1)]);
    reads(&[("in/e.csv", "a,r,b\n"), ("in/README.txt", "two words\n"), ("in/load.sh", "")], "in", &[("(n)", 2)]);
    for name in ["in/more.json", "in/more.orc", "in/more.xlsx", "in/more"] {
        refuses(&[("in/e.csv", "a,r,b\n"), (name, "{}")], "in", &[name]);
    }
}

#[test]
fn every_compression_is_unpacked() {
    let scratch = Scratch::default();
    let mut long = zstd::Encoder::new(Vec::new(), 1).unwrap();
    long.window_log(31).unwrap();
    std::io::Write::write_all(&mut long, b"a,r,b\n").unwrap();
    std::io::Write::flush(&mut long).unwrap();
    scratch.write("in/e.csv.zst", long.finish().unwrap());
    scratch.write("in/e.csv.bz2", include_bytes!("../../fixtures/files/edges.csv.bz2"));
    scratch.write("in/e.csv.xz", include_bytes!("../../fixtures/files/edges.csv.xz"));
    scratch.write("in/text.csv", "BZh1,r,a\n");
    scratch.ok("import in -o graph");
    assert_eq!(scratch.count("()-[:r]->()-[:r]->()-[:r]->()-[:r]->()"), 1);
}

#[test]
fn rdf_terms_mean_the_same_in_data_and_in_queries() {
    let quads = "<x:a> <x:p> \"n\0l\" <x:g> .\n<x:a> <x:p> \"n\\u0000l\" <x:h> .\n<./b> <p> <../c> .\n";
    let turtle = "<b> <p> <c>, <#d>, \"1\"^^<unit> .\n";
    let counts = [
        ("?s <x:p> ?o", 1),
        ("<b> :p ?o", 4),
        ("?s <p> <../c>", 1),
        ("?s :p :c", 1),
        ("?s :p <#d>", 1),
        ("?s :p \"1\"^^<unit>", 1),
    ];
    reads(&[("q.nq", quads), ("t.ttl", turtle)], "q.nq t.ttl", &counts);
}

#[test]
fn queries_over_several_lines_are_told_apart() {
    let queries = "PREFIX e: <x:#>\nSELECT *\nWHERE {\n ?a :r ?b . # (\n ?b :r ?c\n}\n\
        (a)-[:r]->(b),\n(b)-[:r]->(c)\n\
        MATCH (a)-[:r]->(b)\n\n\
        MATCH (a)-[:r]->(b)\nMATCH (b)-[:r]->(c)\n  -[:r]->(d)\nRETURN count(*);\n\
        (a\n\
        MATCH (a)\nMATCH (a)-->(b)\n";
    let scratch = reads(&[("e.csv", "a,r,b\nb,r,c\nc,r,d\n"), ("q.txt", queries)], "e.csv", &[]);
    let output = String::from_utf8(scratch.run("count graph --queries q.txt").stdout).unwrap();
    assert_eq!(output.lines().map(|line| &line[..1]).collect::<String>(), "223143");
}
