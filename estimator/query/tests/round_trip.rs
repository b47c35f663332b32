//! What is printed reads back as the same tree, and means to an independent SPARQL parser what the original does.

use cegstat_query::{Error, Operator, parse};

const CYPHER: [&str; 14] = [
    "(a)-[:knows]->(b)<-[e:likes|:`odd ``one```]-(:A:B|C {id: 007, w: 'it\\'s'})--()",
    "0-1;2-1,A->7",
    "EXPLAIN MATCH p = shortestPath((a)-[:r*..3]-(b)), q = (b)-[* TRAIL 1..2 (r, n | WHERE n.x > a.x)]->(c) RETURN *",
    "MATCH (a)-[e:r WHERE e.w > 1]->{1,3}(b)-->+(c) USING INDEX a:A(x) WHERE NOT (a)-->(c) RETURN a",
    "MATCH (a)-[e]->(b)-[f]->(c), (a)-[g]->(c) WHERE a <> c HINT (a JOIN e) JOIN b MULTI_JOIN f MULTI_JOIN g RETURN 1",
    "MATCH (a) WHERE 1 < a.x + 2 * (3 - -a.y) ^ 2 <= 0x1F AND (a:A OR a.z IS NOT NULL XOR NOT a.s =~ '\\d+') RETURN a",
    "MATCH (a) WITH DISTINCT a.x AS x, count( * ), a WHERE x > 1 WITH x AS a, a AS x ORDER BY x.k DESC, a SKIP 1 LIMIT $n WHERE a IN [1, 2.5e3] RETURN a",
    "MATCH (a) RETURN [x IN a.list WHERE x > a.least | x.y][0], a {.name}, {k: a}, reduce(s = 0, x IN [1] | s + x), a.x::INT // why",
    "MATCH (a) RETURN CASE a.x WHEN 1 THEN 'one' ELSE toLower(a.name) END AS `the end`, apoc.text.join(collect(DISTINCT a), '')",
    "UNWIND [[1], [], [(2 = 2)]] AS l CALL { WITH l MATCH (a) RETURN a } CALL (l) { RETURN l AS m } OPTIONAL CALL { MATCH (z) RETURN z } RETURN a",
    "MATCH (a) WHERE EXISTS { (a)-->(b) WHERE b.x = 1 } AND COUNT { MATCH (a)<--(b) RETURN count(*) } > 1 RETURN a",
    "MATCH (a) OPTIONAL MATCH (a)-->(`order`) WHERE `order`.`end` STARTS WITH '\\uD83C\\uDF32' RETURN a UNION MATCH (b) RETURN b AS a",
    "MATCH (a) ORDER BY a.x LIMIT 3 RETURN a LIMIT 2 SKIP 1",
    "MATCH (a) WITH a WHERE a.x > 1 ORDER BY a.x LIMIT 2 RETURN -(-a.x), (a.x + 1).y, (a.x = 1) = true",
];

#[cfg(feature = "sparql")]
const SPARQL: [&str; 13] = [
    "select*{?a :p ?b;:q ?c,'x'@EN-gb,1.50,-2,1e0,true,\"\"\"a\n\"b\\u00e9\"\"\"^^:t;;.filter(?b<4&&?c>1)?b a[]}",
    "SELECT DISTINCT ?a (SUM(DISTINCT ?x * -1) / 2 AS ?n) { ?a :p ?x } GROUP BY ?a (STR(?x) AS ?s) LCASE(?s) HAVING (COUNT(*) > 1) ORDER BY DESC(?n) ?a LIMIT 3 OFFSET 1",
    "SELECT * { ?a (:p|^:q/:r)+ ?b . ?b !(a|^:p) ?c . ?c ^(:p?) ?d . ?d (:p*)? :x\\.y.z }",
    "SELECT * { ?a ?p ?b OPTIONAL { ?b :p ?c FILTER (?c NOT IN (1, :x)) } MINUS { ?a :q ?d } { ?a :r ?e } UNION { } BIND (-(1) - ?e AS ?f) }",
    "SELECT * { VALUES (?a ?b) { (:x UNDEF) } VALUES ?c { } VALUES () { () } FILTER NOT EXISTS { { SELECT ?a { ?a :p ?b } LIMIT 1 } } } VALUES ?z { 1 }",
    "SELECT REDUCED ?a FROM :g FROM NAMED :h { GRAPH ?g { ?a :p ?b } SERVICE SILENT :s { ?a :q ?c } LATERAL { SELECT * { ?a :r ?d } } }",
    "SELECT (GROUP_CONCAT(?x; separator=\", \") AS ?all) { SELECT ?x { ?x :p ?y FILTER (!BOUND(?y) || :f(?x, ?y) != (1 < 2)) } }",
    "ASK { ?a :p ?b FILTER regex(str(?b), '\\\\d', \"i\") } ",
    "CONSTRUCT { ?b :p ?a } WHERE { ?a :p ?b } ORDER BY (?a + 1)",
    "CONSTRUCT WHERE { ?a :p ?b }",
    "DESCRIBE :x ?a { ?a :p 1. }",
    "DESCRIBE <http://e.org/a/../b>",
    "BASE <http://e.org/a/> PREFIX e: <b/> SELECT * { <../c> e:p e:, <#d> # a { comment\n }",
];

fn assert_round_trip(text: &str) -> String {
    let tree = parse(text).unwrap_or_else(|error| panic!("{error}: {text}"));
    let printed = tree.to_string();
    assert_eq!(parse(&printed).as_ref(), Ok(&tree), "{printed}");
    printed
}

#[test]
fn cypher_reads_its_own_output() {
    CYPHER.iter().for_each(|text| _ = assert_round_trip(text));
    assert_eq!(
        assert_round_trip("match (a) where not a.x is null and (a.y=1 or a.z<2) return a.x+1 order by 1 asc"),
        "MATCH (a)\nWHERE a.x IS NOT NULL AND (a.y = 1 OR a.z < 2)\nRETURN a.x + 1 AS `a.x+1` ORDER BY 1"
    );
}

#[test]
fn an_aggregate_in_a_subquery_does_not_group_the_rows_outside() {
    let is_grouping = |text: &str| match &parse(text).unwrap().steps[1].operator {
        Operator::Project(projection) => projection.is_grouping(),
        other => panic!("{other:?}"),
    };
    assert!(!is_grouping("MATCH (a) RETURN COUNT { MATCH (b) RETURN max(b.x) }"));
    assert!(is_grouping("MATCH (a) RETURN COUNT { MATCH (b) } + max(a.x)"));
    assert!(is_grouping("MATCH (a) RETURN collect(a)[0]"));
}

#[test]
fn long_chains_are_flat_or_refused() {
    assert_round_trip(&format!("RETURN 1{} AS n", "+1".repeat(15_000)));
    for text in [format!("MATCH (a) RETURN a{}", ".x".repeat(20_000)), format!("(a) HINT {}", "(".repeat(9000))] {
        assert!(matches!(parse(&text), Err(Error::Limit(_))));
    }
}

/// The algebra that `spargebra` gives, with its random names numbered as they come.
#[cfg(feature = "sparql")]
fn algebra(text: &str) -> String {
    let algebra = spargebra::SparqlParser::new().parse_query(text).unwrap_or_else(|error| panic!("{error}: {text}"));
    let algebra = algebra.to_sse();
    let mut random: Vec<&str> = Vec::new();
    let mut numbered = Vec::new();
    for word in algebra.split([' ', '(', ')']) {
        let is_random = word.starts_with("_:") || (word.starts_with('?') && word.len() > 24);
        random.extend((is_random && !random.contains(&word)).then_some(word));
        numbered.push(random.iter().position(|known| *known == word).map_or(word.into(), |at| format!("#{at}")));
    }
    numbered.join(" ")
}

#[cfg(feature = "sparql")]
#[test]
fn sparql_reads_its_own_output_and_keeps_its_algebra() {
    for text in SPARQL {
        let text = format!("PREFIX : <http://e.org/>\n{text}");
        assert_eq!(algebra(&assert_round_trip(&text)), algebra(&text), "{text}");
    }
    for text in
        ["?a :p/^:q [ <r> (1 [] ?x) ]", "{ _:x rdf:type ?c FILTER (xsd:int(?c)) }", "CONSTRUCT WHERE { [] a ?c }"]
    {
        assert_round_trip(text);
    }
}

#[cfg(feature = "sparql")]
#[test]
fn groups_are_indented_and_an_undeclared_prefix_is_left_to_the_engine() {
    assert_eq!(
        assert_round_trip(r"ASK { ?a :p ?b OPTIONAL { ?b :q.r ?c ; :\-é ?d } }"),
        "ASK WHERE {\n  ?a :p ?b .\n  OPTIONAL {\n    ?b :q\\.r ?c .\n    ?b :\\-é ?d .\n  }\n}"
    );
}

#[cfg(feature = "sparql")]
#[test]
fn bad_sparql_is_refused_at_its_place() {
    for (text, column) in [("?a :p ?b ?b :q ?c", 10), ("?a e:p ?b", 4), ("?a :p 'x", 7), ("ASK { FILTER ?a }", 14)] {
        assert!(matches!(parse(text), Err(Error::Syntax { column: found, .. }) if found == column), "{text}");
    }
    let repeated = format!("?a ({}:p) 1{}", ":p|".repeat(5000), ",1".repeat(5000));
    for text in [repeated, format!("ASK {{ FILTER {}", "(".repeat(9000)), format!("?a :p {}", "[:p".repeat(9000))] {
        assert!(matches!(parse(&text), Err(Error::Limit(_))));
    }
}
