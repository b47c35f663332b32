//! One graph, saved in every way that users have it.

use std::io::Write;
use std::sync::Arc;

use crate::support::{Graph, Scratch, seeded};
use parquet::data_type::{ByteArray, ByteArrayType};
use parquet::file::writer::SerializedFileWriter;

fn parquet(rows: &[[String; 3]]) -> Vec<u8> {
    let schema =
        "message edges { required binary target (UTF8); required binary type (UTF8); required binary source (UTF8); }";
    let schema = Arc::new(parquet::schema::parser::parse_message_type(schema).unwrap());
    let mut writer = SerializedFileWriter::new(Vec::new(), schema, Arc::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    for field in [2, 1, 0] {
        let mut column = group.next_column().unwrap().unwrap();
        let values: Vec<ByteArray> = rows.iter().map(|row| row[field].as_str().into()).collect();
        column.typed::<ByteArrayType>().write_batch(&values, None, None).unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    writer.into_inner().unwrap()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_format_gives_the_same_counts() {
    let graph = Graph::random(&mut seeded(1), 30, 3, 200);
    let (scratch, rows) =
        (Scratch::built(&graph.csv(), "--stats counts"), graph.0.iter().map(Graph::fields).collect::<Vec<_>>());
    let lines = |line: &dyn Fn(&str, &str, &str) -> String| {
        rows.iter().map(|[src, label, dst]| line(src, label, dst)).collect::<String>()
    };
    let iri = |label: &str| {
        if label == "rdf:type" {
            "http://www.w3.org/1999/02/22-rdf-syntax-ns#type".into()
        } else {
            format!("x:{label}")
        }
    };
    let of_kind = |is_vertex: bool, line: &dyn Fn(&str, u32, u32) -> String| {
        graph
            .0
            .iter()
            .filter(|edge| edge.0.is_vertex() == is_vertex)
            .map(|(label, src, dst)| line(label.text(), *src, *dst))
            .collect::<String>()
    };
    let tabs = lines(&|s, l, d| format!("{s}\t{l}\t{d}\n"));
    let sheet = format!(
        "Edges of March\r\n\r\nTarget;SOURCE;Type\r\n{};;\r\n",
        lines(&|s, l, d| format!("\"{d}\";{s};\"{l}\"\r\n"))
    );
    let files: Vec<(&str, Vec<u8>)> = vec![
        ("tabs.tsv.gz", gzip(tabs.as_bytes())),
        ("tabs.tsv.zst", zstd::encode_all(tabs.as_bytes(), 1).unwrap()),
        ("pipes.txt", format!("\u{feff}# a comment\n{}", lines(&|s, l, d| format!("{s}|{l}|{d}\r"))).into()),
        ("spaces.txt", lines(&|s, l, d| format!(" {s}  {l} {d}\n\n")).into()),
        ("sheet.csv", format!("\u{feff}{sheet}").encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("table.parquet", parquet(&rows)),
        ("table.parquet.gz", gzip(&parquet(&rows))),
        ("triples.nt", lines(&|s, l, d| format!("<x:{s}> <{}> <x:{d}> .\n", iri(l))).into()),
        (
            "turtle.ttl",
            format!("@prefix p: <x:> .\n{}", lines(&|s, l, d| format!("p:{s} <{}>\n  p:{d} .\n", iri(l)))).into(),
        ),
        (
            "gcare.txt",
            format!(
                "t # 0\n{}{}",
                of_kind(true, &|l, s, _| format!("v {s} {l}\n")),
                of_kind(false, &|l, s, d| format!("e {s} {d} {l}\n"))
            )
            .into(),
        ),
    ];
    files.iter().for_each(|(name, content)| scratch.write(name, content));
    scratch.write("neo4j/nodes.csv", format!("id:ID,:LABEL\n{}", of_kind(true, &|l, s, _| format!("{s},{l}\n"))));
    scratch.write(
        "neo4j/links.csv",
        format!(":START_ID,:END_ID,:TYPE\n{}", of_kind(false, &|l, s, d| format!("{s},{d},{l}\n"))),
    );

    let expected: Vec<_> = scratch.catalogue("graph.ceg").counts().collect();
    for name in files.iter().map(|file| file.0).chain(["neo4j"]) {
        scratch.ok(&format!("build {name} -o other.ceg --stats counts"));
        assert!(scratch.catalogue("other.ceg").counts().eq(expected.iter().copied()), "{name}");
    }
    for name in ["sheet.csv", "table.parquet"] {
        assert_eq!(
            scratch.json(&format!("update graph graph.ceg --changes {name} --as insert"))[0]["already_present"],
            rows.len()
        );
    }
}

#[test]
fn ids_are_text_and_two_columns_mean_one_label() {
    let scratch = Scratch::default();
    scratch.write("snap.txt", "# Directed graph\n# FromNodeId\tToNodeId\n7\t1\n007\t1\n");
    let mut import = scratch.start("import snap.txt - -o graph --json");
    import.send("7 1\n1 caf\u{e9}\n");
    import.close();
    let imported = import.receive();
    assert_eq!([&imported["edges"], &imported["vertices"], &imported["labels"], &imported["repeats"]], [3, 4, 1, 1]);
    scratch.write("windows.csv", b"caf\xe9,r,b\n");
    assert_eq!(scratch.ok("count windows.csv \"({id: 'caf\u{e9}'})-[:r]->()\""), "1\n");
}

#[test]
fn unclear_columns_stop_the_import_until_they_are_named() {
    let scratch = Scratch::default();
    scratch.write("wide.csv", "1,2,knows,2019\n2,3,knows,2020\n");
    scratch.fails("import wide.csv -o graph", &["--columns"]);
    let ran = scratch.run("count wide.csv 0-1;1-2,knows->knows --columns src,dst,label,_");
    assert!(ran.stdout == b"1\n" && String::from_utf8_lossy(&ran.stderr).contains("label = column 3"));
}

#[test]
fn neo4j_files_give_labels_by_name_and_keep_id_spaces_apart() {
    let scratch = Scratch::default();
    scratch.write("ldbc/Person.csv", "id:ID(Person)\n1\n2\n");
    scratch.write("ldbc/City.csv", "id:ID(City)\n1\n");
    scratch.write("ldbc/Person_knows_Person.csv", ":START_ID(Person)|:END_ID(Person)\n1|2\n");
    scratch.write("ldbc/Person_livesIn_City.csv", ":START_ID(Person)|:END_ID(City)\n2|1\n");
    assert_eq!(scratch.ok("count ldbc '(:Person)-[:knows]->()-[:livesIn]->(:City)'"), "1\n");
    assert_eq!(scratch.ok("count ldbc '(a)-[:knows]->()-[:livesIn]->(a)'"), "0\n");
}
