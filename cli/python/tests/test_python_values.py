"""Python's own values, tables and processes."""

import pickle
import subprocess
import sys
from datetime import date
from decimal import Decimal

import cegstat
import networkx
import numpy
import pyarrow
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::cegstat.CegstatWarning")


def assert_rows(catalogue, condition, rows, **params):
    query = f"MATCH (a)-[e]->(b) WHERE {condition} RETURN a"
    assert catalogue.count(query, params=params) == rows, condition
    assert catalogue.bound(query, params=params) >= rows, condition
    assert catalogue.estimate(query, params=params) > 0 or rows == 0, condition


def test_arrow_columns_keep_all_that_they_hold():
    columns = {
        "half": numpy.array([0.5, 2.5, "nan"], numpy.float16),
        "single": pyarrow.array([0.1, 0.2, None], pyarrow.float32()),
        "wide": pyarrow.array([Decimal(10**45), Decimal(10**45 + 1), None], pyarrow.decimal256(50, 0)),
        "unsigned": pyarrow.array([2**64 - 1, 2**64 - 2, 1], pyarrow.uint64()),
        "instant": pyarrow.array([0, 1, 999], pyarrow.timestamp("ns", "UTC")),
        "nested": [{"x": 1}, None, {"x": None}],
        "items": [[], None, [None]],
        "word": ["", None, "a"],
    }
    catalogue = cegstat.build(
        pyarrow.table({"src": ["a", "b", "c"], "label": ["r"] * 3, "dst": ["b", "c", "d"], **columns})
    )
    for condition, rows in [
        ("e.half > 1", 1),
        ("e.half IS NOT NULL", 3),
        (f"e.wide > {10**45}", 1),
        (f"e.unsigned = {2**64 - 2}", 1),
        ("e.instant > datetime('1970-01-01T00:00Z')", 2),
        ("e.nested IS NOT NULL", 2),
        ("e.items IS NULL", 1),
        ("e.word = ''", 1),
    ]:
        assert_rows(catalogue, condition, rows)
    # Engines differ on whether a constant is rounded to the column's width.
    assert catalogue.bound("MATCH ()-[e]->() WHERE e.single = 0.1 RETURN e") >= 1
    assert_rows(catalogue, "e.single <= $most", 1, most=numpy.float32(0.1))


def test_parameters_may_be_infinite_or_long():
    catalogue = cegstat.build(
        pyarrow.table({"src": ["a", "b"], "label": ["r", "r"], "dst": ["b", "c"], "size": [1.5, 7.0]})
    )
    assert_rows(catalogue, "e.size < $most", 2, most=float("inf"))
    assert_rows(catalogue, "e.size > $least", 2, least=float("-inf"))
    assert_rows(catalogue, "e.size <> $nan", 2, nan=float("nan"))
    assert_rows(catalogue, "e.size IN $sizes", 1, sizes=[7] + [10**9 + n for n in range(30_000)])


def test_attributes_of_networkx_may_be_of_several_types():
    graph = networkx.DiGraph()
    for number, value in enumerate([5, 2.5, "5", True, date(2020, 1, 1), [1], 2**70]):
        graph.add_node(number, mark=value)
        graph.add_edge(number, "end", mark=value)
    catalogue = cegstat.build(graph)
    for owner in "ae":
        for condition, rows in [
            ("> 2", 3),
            ("= '5'", 1),
            ("= true", 1),
            ("= date('2020-01-01')", 1),
            ("IS NOT NULL", 7),
        ]:
            assert_rows(catalogue, f"{owner}.mark {condition}", rows)


def test_an_id_without_its_space_is_questioned(tmp_path):
    (tmp_path / "knows.csv").write_text(":START_ID(Person),:END_ID(Person)\n933,1129\n1129,7\n")
    catalogue = cegstat.build(tmp_path / "knows.csv")
    with pytest.raises(cegstat.GraphError, match="Person:"):
        catalogue.update(insert=[(933, "knows", 7)])
    assert catalogue.update(insert=[("Person:933", "knows", "Person:7")]).inserted == 1


def test_catalogues_and_patterns_are_pickled():
    catalogue = cegstat.build(pyarrow.table({"src": ["a", "b"], "label": ["r", "r"], "dst": ["b", "c"], "w": [1, 2]}))
    pattern = cegstat.Pattern().edge("x", "r", "y").edge("y", "r", "z")
    pickled = pickle.dumps((catalogue, pattern))
    copy, copied_pattern = pickle.loads(pickled)
    assert copy.count(copied_pattern) == 1
    del catalogue
    program = "import pickle, sys; catalogue, pattern = pickle.load(sys.stdin.buffer); print(catalogue.bound(pattern))"
    assert (
        float(subprocess.run([sys.executable, "-c", program], input=pickled, capture_output=True, check=True).stdout)
        == 1
    )


def test_a_forked_child_leaves_the_temporary_store_to_its_parent():
    program = """
import os, sys, cegstat
catalogue = cegstat.build([("a", "r", "b")])
if os.fork() == 0:
    sys.exit(0)
os.wait()
print(catalogue.count("()-->()"))
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, check=True).stdout == b"1\n"
