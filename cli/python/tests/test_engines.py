"""Random queries against real engines. `CEGSTAT_SEEDS=N` tries N graphs."""

import os
import random
import re
from collections import Counter

import cegstat
import pytest
from answers import ask
from graphs import PREFIX, Graph
from random_queries import cypher, sparql

pytestmark = pytest.mark.filterwarnings("ignore::cegstat.CegstatWarning")
seeds = pytest.mark.parametrize("seed", range(int(os.environ.get("CEGSTAT_SEEDS", "2"))))
OWN_TABLES = {
    "edge_table": "own.rel {label}(from, to)",
    "label_table": "own.{label}(id)",
    "vertex_table": 'own.my "nodes"(select)',
}


def solutions(store, query):
    found = store.query(query)
    names = sorted(variable.value for variable in found.variables)
    return names, Counter(tuple(row[name] for name in names) for row in found)


def rows(connection, query):
    return Counter(map(tuple, connection.execute(query).get_all()))


def check_sizes(catalogue, sizes):
    """`sizes` has each query's rows in an engine."""
    counts = ask("count", catalogue.graph, sizes)
    for (query, size), counted in zip(sizes.items(), counts, strict=True):
        assert counted.get("count", size) == size, query
        assert "count" in counted or "count and sample take" in counted["error"], counted
        assert catalogue.estimate(query) <= catalogue.bound(query) >= size, query
    assert sum("count" in counted for counted in counts) >= len(sizes) / 3


@seeds
def test_sparql_is_counted_bounded_and_rewritten_as_oxigraph_runs_it(seed, tmp_path):
    chance = random.Random(seed)
    graph = Graph.random(chance)
    (tmp_path / "graph.ttl").write_text(graph.triples())
    catalogue, store = cegstat.build(tmp_path / "graph.ttl", classes=[None, 5][seed % 2]), graph.oxigraph()
    sizes, changed = {}, 0
    for number in range(200):
        query = sparql(chance, operators=number % 2 == 0)
        expected = solutions(store, query)
        sizes[query] = expected[1].total()
        rewritten = catalogue.rewrite(query, "oxigraph", left_deep=number % 3 == 0)
        assert solutions(store, rewritten) == expected, f"{query}\n{rewritten}"
        changed += rewritten != query
    check_sizes(catalogue, sizes)
    assert changed > 120


def leading_pattern(query):
    """The part of a random query that gets a hint, as a query for all its nodes."""
    pattern = re.split(r" (?:RETURN|WITH (?!')|OPTIONAL|UNWIND|MATCH \(\w+\)-\[:\w+\*)", query)[0]
    return pattern + " RETURN " + ", ".join(f"{node}.id" for node in sorted(set(re.findall(r"\bn\d\b", pattern))))


@seeds
def test_cypher_is_counted_bounded_and_rewritten_as_ladybug_runs_it(seed):
    """Ladybug miscounts about one pattern in 200. DuckDB shows which, and its rows are then the truth."""
    chance = random.Random(seed)
    graph = Graph.random(chance, edges=90).simple()
    catalogue = cegstat.build(graph.tables(), classes=[None, 5][seed % 2])
    connection, database = graph.ladybug(), graph.duckdb()
    sizes, hinted = {}, 0
    for number in range(120):
        query = cypher(chance, operators=number % 2 == 0)
        pattern = leading_pattern(query)
        expected = Counter(database.execute(catalogue.rewrite(pattern, "duckdb")).fetchall())
        if rows(connection, pattern) != expected:
            sizes[pattern] = expected.total()
            continue
        rewritten = catalogue.rewrite(query, "ladybug")
        found = rows(connection, rewritten)
        assert found == rows(connection, query), f"{query}\n{rewritten}"
        sizes[query] = found.total()
        hinted += "HINT" in rewritten
    check_sizes(catalogue, sizes)
    assert hinted > 60


@seeds
def test_parallel_edges_are_rows_alike_in_ladybug_in_duckdb_and_in_counts(seed):
    """Ladybug's own plans lose parallel edges where they intersect neighbours, so it gets the hints here."""
    chance = random.Random(seed)
    graph = Graph.random(chance)
    catalogue, connection, database = cegstat.build(graph.tables()), graph.ladybug(), graph.duckdb()
    sizes = {}
    for number in range(90):
        query = cypher(chance, operators=False)
        query = [query, query.replace("RETURN", "RETURN DISTINCT"), query + ", count(*)"][number % 3]
        sql = catalogue.rewrite(query, "duckdb", left_deep=number % 5 == 0, **(OWN_TABLES if number % 2 else {}))
        expected = rows(connection, catalogue.rewrite(query, "ladybug"))
        assert Counter(database.execute(sql).fetchall()) == expected, f"{query}\n{sql}"
        if number % 3 == 0:
            sizes[query] = expected.total()
    check_sizes(catalogue, sizes)


@pytest.mark.parametrize("semantics", ["cypher", "isomorphism"])
def test_the_sql_keeps_parallel_edges_and_vertices_apart(semantics):
    graph = Graph.random(random.Random(1), vertices=6, edges=50)
    catalogue, database = cegstat.build(graph.tables()), graph.duckdb()
    for query in ["(a)-[:r]->(b)<-[:r]-(c)", "(a)--(b)-[e:s]-(c) WHERE e.w > 1"]:
        sql = catalogue.rewrite(query, "duckdb", semantics=semantics)
        assert database.execute(sql).fetchone() == (catalogue.count(query, semantics=semantics),)


def test_what_cannot_be_reordered_stays_with_a_note():
    catalogue = cegstat.build([("a", "r", "b"), ("b", "r", "c")])
    for engine, query in [
        ("ladybug", "MATCH (a)-[:r]->(b)-[:r]->(c) RETURN *"),
        ("ladybug", "MATCH (a)-[:r]->(b), (c)-[:r]->(d) RETURN a"),
        ("ladybug", "MATCH (a)-[:r]->(b)-[:r*1..2]->(c) RETURN a"),
        ("ladybug", "OPTIONAL MATCH (a)-[:r]->(b)-[:r]->(c) RETURN a"),
        ("oxigraph", PREFIX + "SELECT * { ?a e:r ?b . ?b e:r ?c . ?c e:r+ ?d }"),
        ("oxigraph", PREFIX + "SELECT (COUNT(DISTINCT *) AS ?n) { ?a e:r [ e:r ?c ] }"),
        ("oxigraph", PREFIX + "SELECT * { ?a e:r ?b OPTIONAL { ?b e:r ?c . ?c e:r ?d } }"),
    ]:
        with pytest.warns(cegstat.CegstatWarning, match="as written"):
            assert catalogue.rewrite(query, engine) == query
    with pytest.raises(cegstat.UnsupportedError, match="OPTIONAL"):
        catalogue.rewrite("MATCH (a)-[:r]->(b) OPTIONAL MATCH (b)-[:r]->(c) RETURN a", "duckdb")


def test_awkward_sparql_keeps_its_rows(tmp_path):
    graph = Graph.random(random.Random(3))
    (tmp_path / "graph.ttl").write_text(graph.triples())
    catalogue, store = cegstat.build(tmp_path / "graph.ttl"), graph.oxigraph()
    for query in [
        "select*{?filter e:r ?values.?values e:s $b.filter(?filter!=?b).?b e:age ?3}",
        'SELECT * { ?a e:r ?b ; e:name ?n, ?m FILTER (?n != "} FILTER { \\" #") ?b e:s ?c }',
        "SELECT * { ?a e:r ?b . ?b e:age ?x, ?y FILTER(?x<4&&?y>1) }",
        'SELECT * { ?a e:r ?b . ?b e:s ?c . ?c e:name "it\'s" } VALUES ?a { e:v0 e:v1 }',
        "BASE <http://e.org/> SELECT * { ?a <r> _:x . _:x <s>|<t> ?c . ?c !(<r>) ?d }",
        "SELECT * { ?a e:r ?b . ?b e:s ?c FILTER (?x != ?a) OPTIONAL { ?c e:t ?x } }",
        "SELECT * { VALUES (?a ?c) { (e:v0 UNDEF) (UNDEF e:v1) } ?a e:r ?b . ?b e:s ?c }",
        "SELECT DISTINCT * { ?a e:r [ e:s ?c ] }",
        "SELECT ?a (SUM(IF(EXISTS { ?a e:t ?b }, 1, 0)) AS ?n) { ?a e:r ?b . ?b e:s ?c } GROUP BY ?a",
    ]:
        rewritten = catalogue.rewrite(PREFIX + query, "oxigraph")
        expected = solutions(store, PREFIX + query)
        assert rewritten != PREFIX + query and solutions(store, rewritten) == expected and expected[1], rewritten
