#!/usr/bin/env python3
"""Measures builds, updates and estimates, and writes the tables of docs/performance.md."""
import random
import resource
import subprocess
import sys
from functools import partial
from statistics import median

from common import (BINARY, REAL, SHARED, WORK, WORKLOADS, cegstat, copy_to_update, edges, figure, main, publish, run,
                    store, workload, write_changes)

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


def processes() -> None:
    rows = []
    for count in [2, 4, 8]:
        used = cegstat(f"{BUILD} {store('kg16')} --processes {count} --workers 1").objects[0]["processes"]
        peaks = ", ".join(str(round(process["peak_memory"] / 1e6)) for process in used)
        rows.append([count, sum(process["bytes_sent"] for process in used) / 1e6, peaks])
    table("processes", ["processes", "MB exchanged", "peak MB of each worker"], rows)


def large() -> None:
    def row(name: str, command: str, **options) -> list:
        done = cegstat(command, **options)
        report = done.objects[0]
        return [name, done.seconds, done.megabytes, *([f"{report['entries']:,}", report["bytes"] / 1e6] if "entries" in report else ["", ""])]

    capped = partial(resource.setrlimit, resource.RLIMIT_DATA, (4_000_000_000,) * 2)
    rows = [row("kg65, `import`", f"import {edges('kg65')} -o kg65 --workers 2", preexec_fn=capped)]
    rows.append(row("kg65, `build`", f"{BUILD} kg65 --workers 2", preexec_fn=capped))

    cegstat("generate graph --edges 2000000 --labels 2000 --seed 1 -o labels.csv")
    rows.append(row("2 million edges, 2,000 labels between typed vertices", f"{BUILD} labels.csv --workers 2"))
    with open(WORK / edges("Epinions")) as lines, open(WORK / "labels.csv", "w") as file:
        chance = random.Random(1)
        file.writelines(f"{src},{chance.randrange(2000)},{dst}" for src, _, dst in (line.split(",") for line in lines))
    refused = cegstat(f"{BUILD} labels.csv --workers 2", statuses=[1])
    assert "--max-join 2" in refused.stderr
    rows.append(["Epinions with 2,000 random labels: refused", refused.seconds, refused.megabytes, "", ""])
    rows.append(row("the same with `--max-join 2`", f"{BUILD} labels.csv --workers 2 --max-join 2"))

    with open(WORK / "hub.csv", "w") as file:
        file.writelines(f"{leaf},0,9000000\n" for leaf in range(5_000_000))
    rows.append(row("kg1 with a hub of degree 5 million", f"{BUILD} {edges('kg1')} hub.csv --workers 2"))
    table("large", ["graph", "seconds", "peak MB", "counts", "catalogue MB"], rows)


def updates() -> None:
    cold, streams = [], []
    for graph in ["kg1", "kg16"]:
        write_changes(graph, 1000)
        builds, applied = [], []
        for _ in range(3):
            builds.append(cegstat(f"{BUILD} {store(graph)} --workers 2").seconds)
            for _ in range(3):
                copy_to_update(graph, "out.ceg")
                applied.append(cegstat("update changing changing.ceg --changes changes.csv --workers 2").seconds)
        cold.append([graph, median(builds), median(applied), times(median(builds) / median(applied))])
        for size, batches in [(1, 300), (100, 100), (10_000, 20)]:
            copy_to_update(graph, "out.ceg")
            with open(write_changes(graph, size * batches)) as changes:
                flags = f"--follow --batch-size {size} --batch-wait 60s --workers 2"
                report = cegstat(f"update changing changing.ceg --changes - {flags}", stdin=changes).objects[-1]
            streams.append([graph, f"{size:,}", *map(float, [report["changes_per_second"], *report["latency_ms"].values()])])
    table("cold", ["graph", "`build`, seconds", "`update`, seconds", "faster by"], cold)
    table("follow", ["graph", "batch", "changes a second", "p50 ms", "p95 ms", "p99 ms"], streams)


def stream() -> None:
    cegstat(f"{BUILD} {store('kg1')}")
    copy_to_update("kg1", "out.ceg")
    lines = write_changes("kg1", 200_000).read_text().splitlines(keepends=True)
    command = [BINARY, *"update changing changing.ceg --changes - --follow --batch-size 5000 --workers 2".split()]
    peaks = []
    with subprocess.Popen(command, cwd=WORK, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
        for _ in range(10):
            resident = []
            for at in range(0, len(lines), 5000):
                print(*lines[at:at + 5000], sep="", end="", file=child.stdin, flush=True)
                child.stdout.readline()
                with open(f"/proc/{child.pid}/statm") as status:
                    resident.append(int(status.read().split()[1]) * resource.getpagesize() / 1e6)
            peaks.append(max(resident))
            lines = [("-" if line[0] == "+" else "+") + line[1:] for line in lines]
        child.communicate()
    table("stream", ["million changes", *(f"{0.2 * lap:.1f}" for lap in range(1, 11))], [["most resident MB", *peaks]])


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
    main(__doc__, [duckdb, workers, growth, processes, large, updates, stream, latency])
