#!/usr/bin/env python3
"""Measures builds and estimates, and writes the tables of docs/performance.md."""
import random
import sys
from functools import partial
from statistics import median

from common import REAL, SHARED, WORK, WORKLOADS, cegstat, edges, figure, main, publish, run, store, workload

table = partial(publish, "performance.md")
BUILD = "build -o out.ceg"


def slowdown(pairs: int, command: str, baseline: str) -> float:
    """The median ratio of two commands' times. Each pair runs back to back, so that both meet the same noise."""
    return median(cegstat(command).seconds / cegstat(baseline).seconds for _ in range(pairs))


def times(ratio: float) -> str:
    return f"{figure(ratio)}x"


def duckdb() -> None:
    rows = []
    for graph in ["Epinions", "kg1", "kg16"]:
        file, theirs, ours = edges(graph), [], {"counts": [], "default": []}
        for _ in range(3):
            theirs.append(run(sys.executable, SHARED / "bench" / "duckdb_counts.py", file, 2))
            for _ in range(2 if graph == "kg16" else 7):
                ours["counts"].append(cegstat(f"{BUILD} {file} --workers 2 --stats counts"))
                ours["default"].append(cegstat(f"{BUILD} {file} --workers 2"))
        baseline, memory = median(r.objects[0]["seconds"] for r in theirs), median(r.megabytes for r in theirs)
        for name, runs in [("DuckDB", theirs), ("`--stats counts`", ours["counts"]), ("default", ours["default"])]:
            seconds = [r.objects[0]["seconds"] if runs is theirs else r.seconds for r in runs]
            spread, peak = f"{figure(min(seconds))} to {figure(max(seconds))}", median(r.megabytes for r in runs)
            ratios = ["", ""] if runs is theirs else [times(baseline / median(seconds)), times(memory / peak)]
            rows.append([graph, name, median(seconds), spread, ratios[0], peak, ratios[1]])
    table("duckdb", ["graph", "build", "seconds", "range", "faster by", "peak MB", "smaller by"], rows)


def workers() -> None:
    rows = []
    for graph, pairs in [("Epinions", 21), ("kg16", 5)]:
        one, two, apart = (f"{BUILD} {store(graph)} {flags} --workers {n}" for flags, n in [("", 1), ("", 2), ("--processes 2", 1)])
        counts = slowdown(pairs, f"{one} --stats counts", f"{two} --stats counts")
        walks = slowdown(pairs, two, f"{two} --stats counts,degrees,classes")
        rows.append([graph, times(slowdown(pairs, one, two)), times(counts), times(slowdown(pairs, apart, two)), f"{walks - 1:+.0%}"])
    header = ["graph", "2 workers faster than 1", "the same, `--stats counts`", "time of 2 processes over 2 threads", "time for closing rates"]
    table("workers", header, rows)


def growth() -> None:
    rows = []
    for name, flag in [("`--stats counts`", "--stats counts"), ("default", "")]:
        rows.append([name, times(slowdown(5, *(f"{BUILD} {edges(graph)} --workers 2 {flag}" for graph in ["kg16", "kg1"])))])
    table("growth", ["build", "time of kg16 over kg1"], rows)


def large() -> None:
    def row(name: str, command: str, **options) -> list:
        done = cegstat(command, **options)
        report = done.objects[0]
        return [name, done.seconds, done.megabytes, *([f"{report['entries']:,}", report["bytes"] / 1e6] if "entries" in report else ["", ""])]

    cegstat("generate graph --edges 2000000 --labels 2000 --seed 1 -o labels.csv")
    rows = [row("2 million edges, 2,000 labels between typed vertices", f"{BUILD} labels.csv --workers 2")]
    with open(WORK / edges("Epinions")) as lines, open(WORK / "labels.csv", "w") as file:
        chance = random.Random(1)
        file.writelines(f"{src},{chance.randrange(2000)},{dst}" for src, _, dst in (line.split(",") for line in lines))
    rows.append(row("Epinions with 2,000 random labels", f"{BUILD} labels.csv --columns src,label,dst --workers 2"))

    with open(WORK / "hub.csv", "w") as file:
        file.writelines(f"{leaf},0,9000000\n" for leaf in range(5_000_000))
    rows.append(row("kg1 with a hub of degree 5 million", f"{BUILD} {edges('kg1')} hub.csv --workers 2"))
    table("large", ["graph", "seconds", "peak MB", "counts", "catalogue MB"], rows)


def latency() -> None:
    methods = ["auto", "bound", "max-hop-max", "max-hop-max --max-join 2", "wander-join"]
    micros = {}
    for graph in REAL:
        cegstat(f"build {store(graph)} -o {graph}.ceg")
    for _ in range(9):
        for graph, kind in WORKLOADS:
            for method in methods:
                report = cegstat(f"eval {graph}.ceg --graph {graph} --estimator {method} --queries", workload(graph, kind))
                micros.setdefault((graph, kind, method), []).append(report.objects[0]["micros"]["p50"])
    rows = [[f"{graph}, {kind}", *(float(median(micros[graph, kind, method])) for method in methods)] for graph, kind in WORKLOADS]
    table("latency", ["median µs", *(f"`{method}`" for method in methods)], rows)


if __name__ == "__main__":
    main(__doc__, [duckdb, workers, growth, large, latency])
