"""Random queries of the whole algebra: small ones against real engines, and large ones against the limits."""

import json
import random
import resource
import signal
import subprocess
import sys
from itertools import islice

import cegstat
import pyoxigraph
import pytest
from cegstat._native import Query
from graphs import Graph
from random_queries import cypher
from test_engines import rows, seeds, solutions
from whole_algebra import Cypher, Sparql

pytestmark = pytest.mark.filterwarnings("ignore::cegstat.CegstatWarning")
MOST_ROWS = 5000
MEMORY = 256 << 20


def with_classes(chance, folder, *size, **options):
    triples = Graph.random(chance, *size).with_classes(chance)
    (folder / "graph.ttl").write_text(triples)
    return triples, cegstat.build(folder / "graph.ttl", **options)


@seeds
def test_sparql_is_printed_and_bounded_as_oxigraph_runs_it(seed, tmp_path):
    chance, store = random.Random(seed), pyoxigraph.Store()
    triples, catalogue = with_classes(chance, tmp_path, 14, 40, classes=[None, 5][seed % 2])
    store.load(triples, pyoxigraph.RdfFormat.TURTLE)
    with_rows = 0
    for _ in range(400):
        query = str(Sparql(chance, chance.randint(1, 5)))
        if query.count(" .") > 4 or (size := len(list(islice(store.query(query), MOST_ROWS)))) == MOST_ROWS:
            continue
        estimate = catalogue.estimate(query)
        assert estimate <= catalogue.bound(query) >= size and (estimate > 0 or size == 0), query
        if "LIMIT" not in query:
            assert solutions(store, Query(query, []).printed()) == solutions(store, query), query
        with_rows += size > 0
    assert with_rows > 100


@seeds
def test_printed_cypher_has_the_same_rows_in_ladybug(seed):
    chance = random.Random(seed)
    connection = Graph.random(chance, edges=90).simple().ladybug()
    for _ in range(60):
        query = cypher(chance, operators=True)
        assert rows(connection, Query(query, []).printed()) == rows(connection, query), query


@seeds
@pytest.mark.parametrize("language", [Sparql, Cypher])
def test_large_queries_are_answered_or_refused_in_little_memory(seed, language, tmp_path):
    chance, path = random.Random(seed), tmp_path / "graph.ceg"
    if language is Sparql:
        with_classes(chance, tmp_path, 300, 2000, output=path)
    else:
        cegstat.build(Graph.random(chance, 300, 2000).tables(), output=path)
    queries = [json.dumps({"query": str(language(chance, size))}) for size in [10, 30, 60, 100, 200] * 2]
    for command in [["estimate"], ["estimate", "--estimator", "bound"], ["plan"]]:
        finished = subprocess.run(
            [sys.executable, "-m", "cegstat", *command, path, "--queries", "-", "--json", "--time-limit", "0.5s"],
            input="\n".join(queries),
            capture_output=True,
            text=True,
            check=False,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY)),
        )
        answers = [json.loads(line) for line in finished.stdout.splitlines()]
        assert finished.returncode in [0, 1] and len(answers) == len(queries), finished.stderr[-500:]
        kinds = {answer.get("kind") for answer in answers}
        assert None in kinds and kinds <= {None, "limit", "timeout", "refused"}, kinds


def test_a_time_limit_and_ctrl_c_end_an_estimate():
    chance = random.Random(0)
    catalogue = cegstat.build(Graph.random(chance, 300, 2000).tables())
    query = "MATCH (a) " + "OPTIONAL MATCH (a)-[*]->()--()--(a) " * 60 + "RETURN a"
    for call in [catalogue.estimate, catalogue.bound, catalogue.explain]:
        with pytest.raises(cegstat.TimeLimitError):
            call(query, time_limit=0)
    star = ", ".join(f"(a)-[:r]-(b{number})-[:s]-(a)" for number in range(7))
    heard = []

    def impatient(*_):
        """Signals that wait for the end of a call are one, so only a call that listens hears three."""
        heard.append(True)
        if len(heard) == 3:
            raise KeyboardInterrupt

    earlier = signal.signal(signal.SIGALRM, impatient)
    signal.setitimer(signal.ITIMER_REAL, 0.05, 0.05)
    try:
        with pytest.raises(KeyboardInterrupt):
            catalogue.subplans(star)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, earlier)
