"""The package as its users call it."""

import doctest
import os
import signal
import subprocess
import sys
import sysconfig
import threading
import time
from datetime import date
from pathlib import Path

import cegstat
import duckdb
import networkx
import pandas
import polars
import pyarrow
import pyarrow.parquet
import pytest

EDGES = [("ann", "knows", "bob"), ("bob", "knows", "cy"), ("bob", "likes", "tea"), ("cy", "likes", "tea")]
PATH = "(a)-[:knows]->(b)-[:likes]->(c)"
COLUMNS = dict(zip(["src", "label", "dst"], map(list, zip(*EDGES, strict=True)), strict=True))


@pytest.fixture(scope="module")
def catalogue():
    return cegstat.build(EDGES)


@pytest.mark.parametrize("module", [cegstat, cegstat.queries])
def test_the_docstrings_run(module):
    assert doctest.testmod(module) == (0, {cegstat: 2, cegstat.queries: 1}[module])


@pytest.mark.parametrize(
    "table",
    [
        pyarrow.table(COLUMNS),
        pandas.DataFrame(COLUMNS, index=[7, 5, 3, 9]).astype({"label": "category"}),
        polars.DataFrame(COLUMNS).cast({"label": polars.Categorical}),
        duckdb.from_arrow(pyarrow.table(COLUMNS)),
    ],
    ids=["pyarrow", "pandas", "polars", "duckdb"],
)
def test_any_arrow_table_is_edges(table):
    built = cegstat.build(table)
    assert (built.estimate(PATH), built.bound(PATH), built.count(PATH)) == (2, 2, 2)


@pytest.mark.parametrize(
    "options",
    [
        {"dictionary_pagesize_limit": 2000, "row_group_size": 7000},
        {"use_dictionary": False, "compression": "zstd"},
        {"data_page_version": "2.0"},
        {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"},
    ],
)
def test_texts_in_parquet_are_those_of_csv_in_every_encoding(options, tmp_path):
    rows = range(20_000)
    table = pandas.DataFrame(
        {
            "src": [f"é{n // 3}" * (1 + n % 40) for n in rows],
            "label": [f"l{n // 5000}" for n in rows],
            "dst": [f"v{n * 7 % 1013}" for n in rows],
            "note": [None if n % 3 == 0 or 9000 < n < 14_000 else f"n{n % 90}" for n in rows],
        }
    )
    table.to_csv(tmp_path / "edges.csv", index=False, header=["~from", "~label", "~to", "note:String"])
    arrow = pyarrow.Table.from_pandas(table)
    pyarrow.parquet.write_table(arrow, tmp_path / "edges.parquet", data_page_size=3000, write_batch_size=700, **options)
    # The header gives the type, as Parquet does, since a catalogue remembers a guess.
    for file in ["edges.csv", "edges.parquet"]:
        cegstat.build(tmp_path / file, output=tmp_path / f"{file}.ceg", classes=3, walks=10)
    assert (tmp_path / "edges.csv.ceg").read_bytes() == (tmp_path / "edges.parquet.ceg").read_bytes()


def test_columns_keep_their_types():
    table = pandas.DataFrame(
        {
            "buyer": [1, 1, 2],
            "item": [2, 3, 3],
            "day": [date(2020, 1, day) for day in (1, 2, 3)],
            "code": ["7", "07", None],
        }
    )
    built = cegstat.build(table, columns=["buyer", "item"], label="buys")
    assert built.count("({id: 1})-[e:buys]->() WHERE e.day > $day", params={"day": date(2020, 1, 1)}) == 1
    assert [built.count("()-[e]->() WHERE e.code IN $codes", params={"codes": codes}) for codes in (["7"], [7])] == [
        1,
        0,
    ]


def test_a_networkx_graph_keeps_labels_properties_and_parallel_edges():
    graph = networkx.MultiDiGraph()
    graph.add_node("ann", label=["Person", "Cook"], age=30)
    graph.add_node((1, 2))
    graph.add_edges_from([("ann", "shop", {"label": "pays", "sum": amount}) for amount in (5, 7.5, 20)])
    built = cegstat.build(graph)
    assert built.count("(a:Person:Cook)-[e:pays]->() WHERE e.sum < 10 AND a.age = 30") == 2
    assert built.count("MATCH (n) RETURN n") == 3
    assert cegstat.build(networkx.karate_club_graph()).estimate("(a)--(b)--(c)--(a)") == 6 * 45


def test_files_updates_and_loading(tmp_path):
    (tmp_path / "-edges.csv").write_text("".join(",".join(edge) + "\n" for edge in EDGES))
    stages = []
    built = cegstat.build(
        tmp_path / "-edges.csv",
        tmp_path / "g.ceg",
        graph=tmp_path / "g",
        progress=stages.append,
        processes=2,
        workers=1,
    )
    assert any("catalogue" in stage for stage in stages)
    assert built.update(insert=[("ann", "knows", "cy")], delete=[EDGES[0], EDGES[1]]) == cegstat.Updated(1, 2, 0)
    assert built.estimate(PATH) == cegstat.load(tmp_path / "g.ceg").estimate(PATH) == 1
    assert built.update([("+", "cy", "likes", "jam")]).inserted == 1
    assert cegstat.build(tmp_path / "g").estimate(PATH) == 2
    with pytest.raises(cegstat.GraphError, match="graph="):
        cegstat.load(tmp_path / "g.ceg").count(PATH)


def test_a_pattern_is_prepared_planned_and_drawn(catalogue):
    pattern = cegstat.Pattern().edge("a", "knows", "<b>").edge("<b>", "likes", "c").edge("d", "likes", "c")
    prepared = catalogue.prepare(pattern)
    assert [prepared.estimate(edges) for edges in ([0], [0, 1], [1, 2], [0, 2])] == [2, 2, 4, 4]
    assert (
        {subplan.edges: subplan.rows for subplan in catalogue.subplans(pattern)}[0, 1, 2]
        == catalogue.count(pattern)
        == 4
    )
    plan = catalogue.plan(pattern, left_deep=True)
    assert (plan.cost, plan.inputs[0].edges, str(plan).count("join")) == (6, (0, 1), 2)
    assert "&lt;b&gt;" in plan._repr_html_()
    with pytest.raises(cegstat.QueryError, match="3 edges"):
        prepared.estimate([3])


def test_an_evaluation_counts_what_is_not_given(catalogue):
    evaluation = catalogue.evaluate([PATH, ("SELECT *\n\n{ ?a :knows ?b } # wrong on purpose", 4)])
    assert [trial.count for trial in evaluation.trials] == [2, 4]
    assert evaluation.q_errors["auto"] == cegstat.QErrors(2, 1.5, pytest.approx(1.95), 2)
    assert "<svg" in evaluation._repr_html_()


def test_errors_and_notes_have_classes(catalogue, tmp_path):
    (tmp_path / "bad.csv").write_text("src,label,dst\na,r,b\nc\n")
    for error, words, call in [
        (cegstat.QuerySyntaxError, "column 5", lambda: catalogue.estimate("(a)-")),
        (cegstat.UnsupportedError, "CREATE", lambda: catalogue.estimate("CREATE (a)")),
        (cegstat.UnsupportedError, "DISTINCT", lambda: catalogue.count(PATH + " RETURN DISTINCT a")),
        (cegstat.LimitError, "64 edges", lambda: catalogue.plan("()" + "-->()" * 65)),
        (cegstat.GraphError, "bad.csv, line 3", lambda: cegstat.build(tmp_path / "bad.csv")),
        (cegstat.CatalogueError, "not a cegstat catalogue", lambda: cegstat.load(tmp_path / "bad.csv")),
        (FileNotFoundError, "nothing", lambda: cegstat.load(tmp_path / "nothing")),
        (ValueError, "--colour", lambda: cegstat.build(EDGES, colour="red")),
    ]:
        with pytest.raises(error, match=words):
            call()
    with pytest.warns(cegstat.CegstatWarning, match="the nearest is knows") as caught:
        assert catalogue.estimate("(a)-[:knowz]->(b)") == 0
    assert caught[0].filename == __file__


def test_ctrl_c_stops_a_count_while_other_threads_run():
    built = cegstat.build(networkx.complete_graph(40))
    clique = ", ".join(f"(n{a})--(n{b})" for a in range(12) for b in range(a))
    # A shell starts its background jobs with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(1, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        built.count(clique)
    children = Path(f"/proc/self/task/{os.getpid()}/children")
    for _ in range(100):
        if not children.read_text():
            break
        time.sleep(0.1)
    assert not children.read_text()


def test_the_command_is_installed(tmp_path):
    command = Path(sysconfig.get_path("scripts"), "cegstat")
    assert (
        "true count"
        in subprocess.run([command, "demo"], cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    )
    assert (
        subprocess.run([sys.executable, "-m", "cegstat", "no-such"], capture_output=True, check=False).returncode == 2
    )
