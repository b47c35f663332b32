#!/usr/bin/env python3
"""Runs the reference workloads in Oxigraph and Ladybug, as written and as rewritten. It writes tables in docs/plans.md.

It needs the packages cegstat, pyoxigraph and ladybug.
"""

import json
import multiprocessing
import os
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from multiprocessing.connection import Connection
from statistics import median

import cegstat
from common import WORK, main, publish
from engine_data import WORKLOADS, Case, Data, ladybug_runner, oxigraph_runner

Runner = Callable[[str], int]
LIMIT = float(os.environ.get("CEGSTAT_LIMIT", "1"))
"""The seconds after which a run is cut off, and which it then counts for."""
QUERIES = int(os.environ.get("CEGSTAT_QUERIES", "20"))
"""How many queries are taken from each workload, at even steps."""
MOST_ROWS = 1_000_000
REPEATS = 3


class Engine:
    """Runs queries in a process that can be killed. `start` gives the runner there."""

    def __init__(self, start: Callable[[], Runner]) -> None:
        self.start = start
        self.miscounted: set[str] = set()
        self.process: multiprocessing.process.BaseProcess | None = None

    def serve(self, pipe: Connection) -> None:
        runner = self.start()
        pipe.send("ready")
        while True:
            query = pipe.recv()
            began = time.perf_counter()
            pipe.send((runner(query), time.perf_counter() - began))

    def stop(self) -> None:
        if self.process:
            self.process.kill()
            self.process.join()
        self.process = None

    def seconds(self, query: str, rows: int) -> float:
        if not self.process:
            self.pipe, theirs = multiprocessing.Pipe()
            self.process = multiprocessing.get_context("fork").Process(target=self.serve, args=[theirs], daemon=True)
            self.process.start()
            self.pipe.recv()
        self.pipe.send(query)
        if not self.pipe.poll(LIMIT):
            self.stop()
            return LIMIT
        counted, seconds = self.pipe.recv()
        if counted != rows:
            self.miscounted.add(query)
        return min(float(seconds), LIMIT)


@dataclass
class Timing:
    """Median seconds. `ours` includes `planning`."""

    workload: str
    line: int
    own: float
    control: float
    ours: float
    planning: float
    is_own_wrong: bool


def timed(
    engine: Engine, name: cegstat.plans.Engine, catalogue: cegstat.Catalogue, workload: str, case: Case
) -> Timing:
    query, control = case.texts(name)
    runs: list[list[float]] = [[], [], []]
    planning = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        rewritten = catalogue.rewrite(query, name)
        planning.append(time.perf_counter() - began)
        for own, text in zip(runs, [query, control, rewritten], strict=True):
            own.append(LIMIT if LIMIT in own else engine.seconds(text, case.rows))
    assert rewritten not in engine.miscounted, rewritten
    as_written, forced, ours = map(median, runs)
    return Timing(
        workload, case.line, as_written, forced, ours + median(planning), median(planning), query in engine.miscounted
    )


def timings(name: cegstat.plans.Engine) -> Iterator[Timing]:
    for graph, files in WORKLOADS.items():
        data = Data(graph)
        source, start = oxigraph_runner(data) if name == "oxigraph" else ladybug_runner(data)
        catalogue, engine = cegstat.build(source, progress=False), Engine(start)
        for file in files:
            cases = [case for case in data.cases(file) if case.rows <= MOST_ROWS]
            for at in sorted({step * len(cases) // QUERIES for step in range(QUERIES)}):
                yield timed(engine, name, catalogue, f"{graph}/{file}", cases[at])
        engine.stop()


def summary(title: str, own: list[Timing]) -> list[object]:
    totals = [sum(getattr(timing, field) for timing in own) for field in ["own", "control", "ours", "planning"]]
    cut_off = f"{sum(timing.own >= LIMIT for timing in own)}, {sum(timing.ours >= LIMIT for timing in own)}"
    return [
        title,
        len(own),
        *totals,
        totals[2] / totals[0],
        cut_off,
        sum(timing.ours > 2 * timing.own for timing in own),
    ]


def report(name: cegstat.plans.Engine) -> None:
    warnings.simplefilter("ignore", cegstat.CegstatWarning)
    found = list(timings(name))
    (WORK / f"{name}.json").write_text(json.dumps([vars(timing) for timing in found]))
    workloads = dict.fromkeys(timing.workload for timing in found)
    rows = [summary(workload, [timing for timing in found if timing.workload == workload]) for workload in workloads]
    header = [
        "workload",
        "queries",
        "own plans",
        "control",
        "ours",
        "of which planning",
        "ours over own",
        "cut off: own, ours",
    ]
    publish("plans.md", name, [*header, "over 2x slower"], [*rows, summary("all", found)])
    print("queries that the engine miscounts as written:", sum(timing.is_own_wrong for timing in found))
    slower = [
        [timing.workload, timing.line, 1e3 * timing.own, 1e3 * timing.ours, 1e3 * timing.planning]
        for timing in found
        if timing.ours > 2 * timing.own
    ]
    publish("figures.md", f"{name}-slower", ["workload", "line", "own, ms", "ours, ms", "of which planning"], slower)


def oxigraph() -> None:
    report("oxigraph")


def ladybug() -> None:
    report("ladybug")


if __name__ == "__main__":
    main(__doc__, [oxigraph, ladybug])
