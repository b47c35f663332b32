"""Random filters on awkward values against real engines, before and after updates. `CEGSTAT_SEEDS=N` tries N graphs."""

import os
import random
from datetime import date, datetime, timezone
from decimal import Decimal
from itertools import product

import cegstat
import ladybug
import pyarrow
import pyoxigraph
import pytest
from answers import check

pytestmark = pytest.mark.filterwarnings("ignore::cegstat.CegstatWarning")
seeds = pytest.mark.parametrize("seed", range(int(os.environ.get("CEGSTAT_SEEDS", "3"))))

LEXICAL = {
    "integer": "0 1 01 +1 2 -3 9007199254740992 9007199254740993 9223372036854775807 one",
    "int": "1 2",
    "decimal": "0.1 0.5 0.50 0.500000000000000001 1.0 -3.0",
    "double": "0.1 0.5 1.0E0 -0 0 NaN INF -INF 9007199254740992 1e300",
    "float": "0.1 0.5 1 NaN 16777217 INF",
    "boolean": "true false 1 0 TRUE",
    "dateTime": "2020-01-01T00:00:00Z 2020-01-01T02:00:00+02:00 2019-12-31T24:00:00Z 2020-01-01T00:00:00"
    " 2020-01-01T14:00:00 2020-01-03T00:00:00 2020-01-01T00:00:00.000000001Z -13798000000-01-01T00:00:00Z"
    " 12020-01-01T00:00:00Z",
    "date": "2020-01-01 2020-01-01Z 2020-01-01+13:00 2020-01-05 2020-02-30",
    "time": "10:00:00 10:00:00Z 11:00:00+01:00 24:00:00",
    "gYear": "2020 1999 2020Z",
    "gYearMonth": "2020-01",
    "duration": "P1D PT24H P1M",
    "dayTimeDuration": "P1D",
    "anyURI": "x:a",
}
XSD = "http://www.w3.org/2001/XMLSchema#"
TERMS = [f'"{text}"^^<{XSD}{kind}>' for kind, texts in LEXICAL.items() for text in texts.split()] + [
    *['""', '"1"', '"a"', '"ab"', '"b"', '"\U0001f332"', '"a\\tb"', '"a"@en', '"b"@en', '"a"@en-gb', '"a"@fr'],
    *['"two"^^<x:pints>', '"three"^^<x:pints>', "<x:s0>", "<x:s1>", "<x:elsewhere>"],
]
# Engines differ on these, so a graph that has one makes `count` refuse many comparisons of numbers.
DOUBTFUL = [
    f'"300"^^<{XSD}byte>',
    f'"18446744073709551615"^^<{XSD}integer>',
    f'"0.1234567890123456789012"^^<{XSD}decimal>',
]


def logic(chance, leaf, words, depth=2):
    """Leaves joined by `words`, which are those for not, and, and or."""
    shape = chance.randrange(6) if depth else 0
    if shape < 3:
        return leaf()
    parts = [f"({logic(chance, leaf, words, depth - 1)})" for _ in range(2)]
    return f"{words[0]}{parts[0]}" if shape == 3 else f" {words[shape - 3]} ".join(parts)


def sparql(chance, terms):
    def leaf():
        own, other = chance.choice(["?x", "?x", "?y"]), chance.choice(["?x", "?y", "?a"])
        term, sign = chance.choice(terms), chance.choice(["=", "!=", "<", "<=", ">", ">="])
        return chance.choice(
            [f"{own} {sign} {term}"] * 5
            + [f"{term} {sign} {own}", f"{own} {sign} {other}", f"{own} {sign} {other}", f"{own} {sign} ?unbound"]
            + [f"{own} {chance.choice(['', 'NOT'])} IN ({term}, {chance.choice(terms)})", f"sameTerm({own}, {term})"]
            + [f'STRSTARTS({own}, "a")', f"isLiteral({own})", f"LANG({own}) {sign} {chance.choice([term, other])}"]
        )

    pattern = chance.choice(
        ["?a <x:p> ?x ; <x:q> ?y"] * 3
        + ["?a <x:p> ?x . ?a <x:r> ?b . ?b <x:q> ?y", "?a <x:p> ?x . ?b <x:q> ?x . ?b <x:p> ?y"]
        + [f"?a <x:p> {chance.choice(terms)} ; <x:q> ?x, ?y", "?a <x:p> ?x OPTIONAL { ?a <x:r>/<x:q> ?y }"]
        + [f"?a <x:p> ?x VALUES ?y {{ {chance.choice(terms)} {chance.choice(terms)} }}"]
    )
    return f"SELECT * {{ {pattern} FILTER({logic(chance, leaf, ['!', '&&', '||'])}) }}"


@seeds
def test_literals_compare_as_in_oxigraph(seed, tmp_path):
    chance = random.Random(seed)
    start = chance.randrange(len(TERMS))
    terms = (TERMS * 2)[start : start + 20] + chance.sample(TERMS, 10) + DOUBTFUL * (seed % 2)

    def triple():
        predicate = chance.choice("ppqqr")
        value = f"<x:s{chance.randrange(8)}>" if predicate == "r" else chance.choice(terms)
        return f"<x:s{chance.randrange(8)}> <x:{predicate}> {value} ."

    def quad(line):
        return next(pyoxigraph.parse(line, pyoxigraph.RdfFormat.N_TRIPLES))

    lines, store, is_respelled = [triple() for _ in range(70)], pyoxigraph.Store(), seed % 3 < 2
    store.extend(map(quad, lines))
    (tmp_path / "graph.nt").write_text("\n".join(lines) + "\n", encoding="utf-8")
    dialect = "oxigraph" if is_respelled else None
    catalogue = cegstat.build(tmp_path / "graph.nt", classes=[None, 3][seed % 2], dialect=dialect)
    for _ in range(2):
        rows = {query: sum(1 for _ in store.query(query)) for query in (sparql(chance, terms) for _ in range(400))}
        counted = check(catalogue, rows, "--dialect=oxigraph", may_lack_bound=not is_respelled)
        assert counted > [0.5, 0.2][seed % 2] or not is_respelled
        terms += chance.sample(TERMS, 10)
        # Of two spellings that are one triple in the store, a graph that keeps them apart would lose only one.
        changes = [("-", line) for line in chance.sample(lines, 15 * is_respelled)] + [
            ("+", triple()) for _ in range(25)
        ]
        for sign, line in changes:
            (store.add if sign == "+" else store.remove)(quad(line))
        (tmp_path / "changes.nt").write_text("".join(f"{sign} {line}\n" for sign, line in changes), encoding="utf-8")
        catalogue.update(tmp_path / "changes.nt", drift="inf")


MIDNIGHT = datetime(2020, 1, 1, tzinfo=timezone.utc)
NAN, INFINITY = float("nan"), float("inf")
NUMBERS = [*map(str, [0, 1, -3, 1.0, 0.1, 0.5, 2.5, 2**53, 2**53 + 1, 2.0**53, 2**24 + 1]), "1e999", "0.0/0.0", "'1'"]
TIMES = ["date('2020-01-01')", "date('2020-01-02')", "timestamp('2020-01-01')", "timestamp('2020-01-01 12:00:00')"]
TIMES += ["timestamp('2020-01-01T02:00:00+02:00')", "'2020-01-01'"]
# Each column's type in Ladybug and in Arrow, its values, and the constants that it is compared with.
COLUMNS = {
    "whole": ("INT64", pyarrow.int64(), [0, 1, -3, 2**53, 2**53 + 1, 2**24 + 1], NUMBERS),
    "serial": ("UINT64", pyarrow.uint64(), [1, 2**64 - 1, 2**64 - 2], ["1", "2.5", "18446744073709551614"]),
    "wide": ("DOUBLE", pyarrow.float64(), [0.1, -0.0, 1.0, 2.0**53, NAN, INFINITY, -INFINITY], NUMBERS),
    "narrow": ("FLOAT", pyarrow.float32(), [0.1, 0.5, 1.0, 2.0**24, NAN], NUMBERS),
    "price": (
        "DECIMAL(12, 2)",
        pyarrow.decimal128(12, 2),
        [Decimal("0.10"), Decimal("1.00"), Decimal("2.50")],
        NUMBERS,
    ),
    "word": (
        "STRING",
        pyarrow.string(),
        ["", "a", "ab", "B", "1", "a\nb", "\U0001f332"],
        ["''", "'a'", "'1'", "'a\\Nb'"],
    ),
    "flag": ("BOOL", pyarrow.bool_(), [True, False], ["true", "false", "'true'"]),
    "day": ("DATE", pyarrow.date32(), [date(2020, 1, 1), date(2020, 1, 2), date(1, 1, 1)], TIMES),
    "naive": ("TIMESTAMP", pyarrow.timestamp("us"), [MIDNIGHT.replace(tzinfo=None, hour=h) for h in [0, 2, 12]], TIMES),
    "zoned": ("TIMESTAMP_TZ", pyarrow.timestamp("us", "UTC"), [MIDNIGHT.replace(hour=h) for h in [0, 2, 12]], TIMES),
    "items": ("INT64[]", pyarrow.list_(pyarrow.int64()), [[1], [1, 2]], ["[1]"]),
}


def cypher(chance):
    """A pattern, and a condition on it."""

    def leaf():
        key = chance.choice(list(COLUMNS))
        constants = COLUMNS[key][3]
        alike = chance.choice([other for other in COLUMNS if COLUMNS[other][3] is constants])
        own, other = (f"{chance.choice('aAbe')}.{chance.choice([name, name.upper()])}" for name in [key, alike])
        constant, sign = chance.choice(constants), chance.choice(["=", "<>", "<", "<=", ">", ">="])
        return chance.choice(
            [f"{own} {sign} {constant}"] * 4
            + [f"{constant} {sign} {own}", f"{own} {sign} {other}", f"{own} IS NULL", f"{own} STARTS WITH 'a'"]
            + [f"{own} IN [{constant}, {chance.choice([*constants, 'null'])}]"]
        )

    labels = [chance.choice(["", ":Pot", ":jug", ":Pot:Jug"]) for _ in range(2)]
    pattern = (
        f"MATCH (a{labels[0]})-[e:{chance.choice(['fits', 'FITS'])}]-{chance.choice(['>', '>', ''])}(b{labels[1]})"
    )
    return pattern, logic(chance, leaf, ["NOT ", "AND", "OR"])


def table(fixed, rows):
    columns = {key: pyarrow.array([row[key] for row in rows], kind) for key, (_, kind, *_) in COLUMNS.items()}
    return pyarrow.table({**{name: [row[key] for row in rows] for name, key in fixed.items()}, **columns})


def in_ladybug(nodes, edges):
    connection = ladybug.Connection(ladybug.Database(":memory:", max_num_threads=1))
    columns = ", ".join(f"{key} {kind}" for key, (kind, *_) in COLUMNS.items())
    for kind in ["Pot", "Jug"]:
        connection.execute(f"CREATE NODE TABLE {kind}(id STRING PRIMARY KEY, {columns})")
    pairs = ", ".join(f"FROM {src} TO {dst}" for src in ["Pot", "Jug"] for dst in ["Pot", "Jug"])
    connection.execute(f"CREATE REL TABLE fits({pairs}, {columns})")

    def values(row):
        texts = {key: str(row[key]).replace("\n", "\\n") for key in COLUMNS if row[key] is not None}
        return [f"{key}: CAST('{text}' AS {COLUMNS[key][0]})" for key, text in texts.items()]

    for node in nodes:
        connection.execute(f"CREATE (:{node['kind']} {{{', '.join(['id: ' + repr(node['id']), *values(node)])}}})")
    named = {node["id"]: f"{node['kind']} {{id: {node['id']!r}}}" for node in nodes}
    for edge in edges:
        ends = f"(a:{named[edge['src']]}), (b:{named[edge['dst']]})"
        connection.execute(f"MATCH {ends} CREATE (a)-[:fits {{{', '.join(values(edge))}}}]->(b)")
    return connection


NODE, EDGE = {":ID": "id", ":LABEL": "kind"}, {":START_ID": "src", ":TYPE": "label", ":END_ID": "dst"}


def random_row(chance, **fixed):
    return {key: chance.choice([*values, None]) for key, (_, _, values, _) in COLUMNS.items()} | fixed


def random_graph(chance):
    nodes = [random_row(chance, id=f"v{at}", kind=["Pot", "Jug"][at % 2]) for at in range(10)]
    pairs = chance.sample([(src["id"], dst["id"]) for src in nodes for dst in nodes], 45)
    return nodes, [random_row(chance, src=src, label="fits", dst=dst) for src, dst in pairs]


@seeds
def test_properties_compare_as_in_ladybug(seed):
    """Where its filter and the same condition as a column disagree, the column decides, which no optimizer has seen."""
    chance = random.Random(seed)
    nodes, edges = random_graph(chance)
    edges, later = edges[:30], edges[30:]
    catalogue = cegstat.build([table(NODE, nodes), table(EDGE, edges)], classes=[None, 3][seed % 2], dialect="ladybug")
    for is_last in [False, True]:
        connection, rows = in_ladybug(nodes, edges), {}
        for pattern, condition in (cypher(chance) for _ in range(250)):
            try:
                filtered = connection.execute(f"{pattern} WHERE {condition} RETURN count(*)").get_all()[0][0]
                column = connection.execute(f"{pattern} RETURN {condition}").get_all()
            except RuntimeError:
                continue
            rows[f"{pattern} WHERE {condition} RETURN a"] = (
                filtered if column.count([True]) == filtered else column.count([True])
            )
        assert len(rows) > 150 and check(catalogue, rows) > 0.5
        if not is_last:
            nodes[:4] = [random_row(chance, id=node["id"], kind=node["kind"]) for node in nodes[:4]]
            changed = table({":ID": "id"}, nodes[:4]).append_column(":ACTION", [["update"] * 4])
            updated = catalogue.update(changed, delete=table(EDGE, edges[:12]), insert=table(EDGE, later), drift="inf")
            assert updated == cegstat.Updated(inserted=15, deleted=12, set=4)
            edges = edges[12:] + later


@seeds
def test_paths_are_as_in_ladybug(seed):
    chance = random.Random(seed)
    nodes, edges = random_graph(chance)
    edges = edges[:20] + [edges[0] | {"whole": 1}, edges[1] | {"dst": edges[1]["src"]}]
    catalogue, connection = cegstat.build([table(NODE, nodes), table(EDGE, edges)]), in_ladybug(nodes, edges)
    filters = [
        "",
        "(r, n | WHERE r.whole > 0)",
        "(r, n | WHERE n.flag AND r.word <> 'a' | {r.day}, {n.day})",
        "{flag: true}",
    ]
    rows = {}
    for lengths, within, (head, end) in product(["1..2", "3..4"], filters, [(">", "b"), ("", "b:Jug"), (">", "a")]):
        walk, trail, acyclic = (
            f"MATCH (a:Pot)-[e:fits* {search} {lengths} {within}]-{head}({end})" for search in ["", "TRAIL", "ACYCLIC"]
        )
        walks = [path for (path,) in connection.execute(f"{walk} RETURN e").get_all()]
        rows[f"{walk} RETURN count(*)"] = len(walks)
        rows[f"{trail} RETURN count(*)"] = connection.execute(f"{trail} RETURN count(*)").get_all()[0][0]
        # The engine lets some repeated nodes through, against its manual. So its walks decide, and it is bounded too.
        inner = [[str(node["_ID"]) for node in path["_NODES"]] for path in walks]
        rows[f"{acyclic} RETURN count(*)"] = sum(len(set(nodes)) == len(nodes) for nodes in inner)
        assert (
            catalogue.bound(acyclic, dialect="ladybug")
            >= connection.execute(f"{acyclic} RETURN count(*)").get_all()[0][0]
        )
    for query in ["MATCH (a)-[:fits]-(a) RETURN count(*)", "MATCH (a:Pot), (A:Jug) RETURN count(*)"]:
        rows[query] = connection.execute(query).get_all()[0][0]
    assert check(catalogue, rows, "--dialect=ladybug") == 1
