//! Values keep their types from the file to the comparison. Rows are by the manuals of the languages and formats.

use serde_json::json;

use crate::support::Scratch;

#[test]
fn neo4j_files_mean_what_its_import_makes_of_them() {
    let nodes = "code:ID,id:int,note,opened:date,seen:datetime{timezone:Asia/Tokyo},shuts:localtime,mass:double,:LABEL\n\
        007,40,\"\",2021-W01-1,2021-03-01T05:00,17:00,NaN,Shop\n\
        8,41,,2021-032,2021-03-01T05:00Z,18:30:15.5,2.5,Shop\n\
        9,42,\u{1f600},202103,2021-03-01T06:00+01:00,0900,Infinity,Shop\n";
    let scratch = Scratch::imported(&[("nodes.csv", nodes)], "");
    for (condition, rows) in [
        ("a.code = '007'", 1),
        ("a.id = 40", 1),
        ("a.note = ''", 1),
        ("a.note IS NULL", 1),
        (r"a.note = '\uD83D\uDE00'", 1),
        ("a.opened = date('2021-01-04') OR a.opened = date('2021-02-01') OR a.opened = date('2021-03-01')", 3),
        ("a.opened <> datetime('2021-02-01T00:00Z')", 3),
        ("NOT a.opened < datetime('2030-01-01T00:00Z')", 0),
        ("a.seen < datetime('2021-03-01T00:00Z')", 1),
        ("a.seen = datetime('2021-03-01T05:00Z')", 1),
        ("a.shuts > localtime('17:00')", 1),
        ("NOT a.mass >= 0", 1),
        ("a.mass <> a.mass", 1),
        ("a.mass > 1e308", 1),
    ] {
        scratch.assert_rows(&format!("MATCH (a:Shop) WHERE {condition} RETURN a"), "--dialect neo4j", rows);
    }
    scratch.assert_rows("MATCH (a:Shop {id: 41}) RETURN a", "", 1);
    scratch.assert_rows("MATCH (a:Shop {id: 8}) RETURN a", "", 0);
    scratch.assert_rows("MATCH (a:Shop {`@id`: 8}) RETURN a", "", 1);
}

#[test]
fn gremlin_files_have_its_defaults() {
    let vertices = "~id,~label,a\\:b:Double\nv1,,1.5\nv2,Pot,\n";
    let scratch = Scratch::imported(&[("vertices.csv", vertices), ("edges.csv", "~id,~from,~to\ne1,v1,v2\n")], "");
    scratch.assert_rows("MATCH (a:vertex)-[:edge]->(:Pot) WHERE a.`a:b` > 1 RETURN a", "", 1);
}

#[test]
fn sparql_compares_values_and_an_error_is_neither_true_nor_false() {
    let graph = "@prefix : <x:> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
        :a :n 3, 3.0, \"03\"^^xsd:short, \"NaN\"^^xsd:float, \"3\", \"three\"^^:word, :three ; :m 3e0 ;
           :long 3.000000000000000001 ;
           :t \"1999-12-31T24:00:00Z\"^^xsd:dateTime, \"2000-01-01\"^^xsd:date, \"10000-01-01T00:00:00Z\"^^xsd:dateTime .";
    let scratch = Scratch::imported(&[("graph.ttl", graph)], "");
    for (pattern, rows) in [
        ("?s :n ?v FILTER(?v = 3)", 3),
        ("?s :n ?v FILTER(sameTerm(?v, 3))", 1),
        ("?s :n ?v ; :m ?w FILTER(?v = ?w)", 3),
        ("?s :n ?v FILTER(?v != ?v)", 1),
        ("?s :n ?v FILTER(?v != :three)", 6),
        ("?s :n ?v FILTER(!(?v = ?nothing))", 0),
        ("?s :long ?v FILTER(?v > 3)", 1),
        ("?s :t ?v FILTER(?v >= \"2000-01-01T01:00:00+01:00\"^^xsd:dateTime)", 2),
    ] {
        let query = format!("PREFIX : <x:> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> SELECT * {{ {pattern} }}");
        scratch.assert_rows(&query, "", rows);
    }
}

#[test]
fn a_guessed_type_is_shown_and_leaves_open_what_it_may_have_misread() {
    let edges = "src;label;dst;sum;day;code;vague\n\
        a;r;b;1.200,50;31.01.2020;42;1,234\na;r;c;#DIV/0!;01.02.2020;7;2,500\nb;r;c;3,5;02.02.2020;8;3,750\n";
    let scratch = Scratch::imported(&[("edges.csv", edges)], "");
    let shown = &scratch.json("import edges.csv -o other")[0]["property_types"];
    assert_eq!(shown[2], json!({"property": "sum", "types": ["number"], "guessed": true, "misfits": 1}));
    let query = |condition| format!("MATCH ()-[e:r]->() WHERE {condition} RETURN e");
    scratch.assert_rows(&query("e.sum > 1000"), "", 1);
    scratch.assert_rows(&query("e.day >= date('2020-02-01')"), "", 2);
    scratch.assert_open(&query("e.code = '42'"), "", 1);
    scratch.assert_open(&query("e.vague > 2"), "", 3);
}

#[test]
fn columns_with_roles_leave_the_others_as_properties() {
    for columns in ["dst,_,src,label", "seller,kind,buyer"] {
        let edges = "buyer,price,seller,kind\nann,12,bob,sells\ncy,3,bob,sells\n";
        let scratch = Scratch::imported(&[("edges.csv", edges)], &format!("--columns {columns}"));
        scratch.assert_rows("MATCH ({id: 'bob'})-[e:sells]->() WHERE e.price > 5 RETURN e", "", 1);
    }
}

#[test]
fn a_property_that_the_budget_leaves_without_a_summary_is_named() {
    let line = |n: u32| format!("v{},r,v{},{},{:x}\n", n % 50, n / 50, n % 2, n.wrapping_mul(2_654_435_761));
    let edges = String::from("src,label,dst,odd,token\n") + &(0..2000).map(line).collect::<String>();
    let scratch = Scratch::imported(&[("edges.csv", &edges)], "");
    let built = scratch.run("build graph -o graph.ceg --budget 1700");
    assert!(String::from_utf8_lossy(&built.stderr).contains("token"), "{built:?}");
    assert_eq!(scratch.json("inspect graph.ceg")[0]["unsummarised"], json!(["odd", "token"]));
    scratch.assert_rows("MATCH ()-[e:r]->() WHERE e.token = '0' RETURN e", "", 1);
}
