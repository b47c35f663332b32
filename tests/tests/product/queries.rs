//! The query languages.

use crate::support::Scratch;
use cegstat_estimator::{Error, Query};

const EDGES: &str = "src,label,dst\nann,knows,bob\nbob,knows,cy\nann,knows,cy\ncy,likes,tea\nbob,likes,tea\nann,odd `one`,tea\nann,rdf:type,Person\nbob,rdf:type,Person\nbob,rdf:type,Cook\n";

#[test]
fn each_language_counts_what_it_says() {
    let cases = [
        ("(a)-[:knows]->(b)<-[:knows]-(c)", 5),
        ("0-1;2-1,knows->knows,99", 5),
        ("match (a:Person:Cook)-[e:knows]->() // who\nreturn count(*) as limit;", 1),
        ("MATCH (a)-[:knows]->(b) MATCH (b)-[:likes]->(c) RETURN a.name, c ORDER BY c", 3),
        ("(a)-[:knows]-(b)", 6),
        ("(:Person)-->()", 5),
        ("()-[:knows|likes]->()--()", 15),
        ("()-[:`odd ``one```]->()", 1),
        ("()-[:knows]->(), ()-[:likes]->()", 6),
        ("MATCH (n) RETURN n", 4),
        ("({id: 'ann'})-[:knows]->()", 2),
        ("()-[:knows]->({id: 'nobody'})", 0),
        ("()-[:knows|nothing]->()", 3),
        ("SELECT * WHERE { ?a a :Person ; :knows ?b . ?b :likes :tea }", 3),
        ("SELECT (COUNT(*) AS ?n) { ?a :knows/:likes/^:likes [] }", 6),
        ("?a (:knows|:likes) ?b", 5),
        ("t # s 1\nv 0 Person -1\nv 1 -1 cy\ne 0 1 knows", 2),
    ];
    let scratch = Scratch::built(EDGES, "");
    for (text, expected) in cases {
        for text in [text, &Query::parse(text).unwrap().to_string()] {
            let answer =
                |command: &str| String::from_utf8(scratch.command(command).arg(text).output().unwrap().stdout).unwrap();
            assert_eq!(answer("count graph"), format!("{expected}\n"), "{text}");
            assert!(
                answer("estimate graph.ceg --estimator bound").trim().parse::<f64>().unwrap() >= f64::from(expected),
                "{text}"
            );
        }
    }
    assert_eq!(scratch.ok("estimate graph.ceg '(:Person)-[:knows]->(:Cook)'"), "1\n");
    scratch.write(
        "data.nt",
        "<http://e.org/a> <http://e.org/name> \"Ann\"@en .\n<http://e.org/b> <http://e.org/name> \"Bob\" .\n",
    );
    scratch.write("query.rq", "# names\nPREFIX e: <http://e.org/>\nSELECT ?x WHERE {\n  ?x e:name \"Ann\"@en .\n}\n");
    assert_eq!(scratch.json("count data.nt --queries query.rq")[0]["count"], 1);
}

#[test]
fn what_is_not_supported_is_refused_by_name() {
    let cases = [
        ("CREATE (a)-[:r]->(b)", "CREATE"),
        ("MATCH (a)-[:r]->(b) SET a.x = 1 RETURN a", "SET"),
        ("MATCH (a) DETACH DELETE a", "DETACH"),
        ("CALL db.labels()", "procedure"),
        ("MATCH (a:!A) RETURN a", "label expression"),
        ("INSERT DATA { :a :r :b }", "INSERT"),
        ("SELECT * { SERVICE <http://e.org/> { ?a :r ?b } }", "SERVICE"),
        ("SELECT * { GRAPH ?g { ?a :r ?b } }", "GRAPH"),
        ("SELECT * FROM <http://e.org/> { ?a :r ?b }", "FROM"),
    ];
    for (text, name) in cases {
        assert!(
            matches!(Query::parse(text), Err(Error::Unsupported(what)) if what.contains(name)),
            "{text}: {:?}",
            Query::parse(text)
        );
    }
    for huge in [
        format!("SELECT * {}", "{".repeat(9000)),
        format!("SELECT * {{ ?a {}:r ?b }}", ":r/".repeat(9000)),
        "(a)-->".repeat(99_999),
        format!("MATCH (a) WHERE {}", "(".repeat(9000)),
        format!("MATCH (a) WHERE {}true", "NOT ".repeat(9000)),
        "CALL { ".repeat(5000),
    ] {
        assert!(matches!(Query::parse(&huge), Err(Error::Limit(_))));
    }
    assert!(matches!(Query::parse("(a)-[:r]->(b"), Err(Error::Syntax { column: 13, .. })));
}

#[test]
fn a_bad_query_in_a_file_is_an_error_among_answers_and_an_unknown_label_is_zero() {
    let scratch = Scratch::built(EDGES, "");
    scratch.write("queries.txt", "# three\n0-1,knows\n(a)-[:knows->(b)\n\n0-1,Knowz\n");
    for (command, field) in [("count graph", "count"), ("estimate graph.ceg", "estimate")] {
        let ran = scratch.run(&format!("{command} --queries queries.txt --json"));
        let answers: Vec<serde_json::Value> = ran
            .stdout
            .split_inclusive(|&byte| byte == b'\n')
            .map(|line| serde_json::from_slice(line).unwrap())
            .collect();
        assert_eq!(
            answers.iter().map(|answer| answer[field].as_f64()).collect::<Vec<_>>(),
            [Some(3.0), None, Some(0.0)]
        );
        assert!(answers[1]["error"].as_str().unwrap().contains("queries.txt, line 3: bad query at column 12"));
        assert!(ran.status.code() == Some(1) && String::from_utf8_lossy(&ran.stderr).contains("the nearest is knows"));
    }
}

#[test]
fn query_and_host_files_are_read_as_spreadsheets_and_windows_save_them() {
    let scratch = Scratch::built("a,r,b\nb,s,c\nb,s,d\n", "");
    let lines = [
        "\"shape\";\"labels\";\"count\"",
        "\"0-1;1-2\",\"r->s\",\"2\"",
        "\"0-1;1-2\";r->s;2",
        "0-1;1-2\tr->s\t2",
        "0-1;s;2",
        "\"(a {id: \"\"a\"\"})-[:r]->(b), (b)-[:s]->(c)\",2",
    ];
    scratch.write("queries.csv", lines.join("\r\n"));
    let answers = scratch.json("eval graph.ceg --queries queries.csv --estimator auto --each");
    assert_eq!(answers.len(), 5);
    assert!(answers.iter().all(|answer| answer["count"] == 2 && answer["estimates"]["auto"] == 2.0), "{answers:?}");

    let hosts: Vec<u8> = "\u{feff}localhost\rlocalhost\r".encode_utf16().flat_map(u16::to_le_bytes).collect();
    scratch.write("hosts", hosts);
    let built = scratch.json("build graph -o graph.ceg --workers 1 --hosts hosts --launch 'env HOST={host} sh -c'");
    assert_eq!(built[0]["workers"], 2);
}
