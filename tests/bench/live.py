#!/usr/bin/env python3
"""Measures updates and streams, and writes their tables in docs/performance.md."""

import json
import os
import resource
import subprocess
import time
from collections.abc import Callable
from functools import partial
from statistics import median, quantiles
from typing import Any

import common
from accuracy import measure
from common import WORK, Run, cegstat, copy_to_update, edges, main, publish, store, workload, write_changes
from release import released

table = partial(publish, "performance.md")
FOLLOW = "update changing changing.ceg --changes - --follow --batch-wait 60s --workers 2"
Report = dict[str, Any]


def built(graph: str) -> float:
    """Makes the catalogue `GRAPH.ceg`, and gives the seconds that it took."""
    return cegstat(f"build {store(graph)} -o {graph}.ceg --workers 2").seconds


def changes(graph: str, count: int) -> list[str]:
    return write_changes(graph, count).read_text().splitlines(keepends=True)


def followed(command: Callable[..., Run], graph: str, lines: list[str], size: int) -> Report:
    copy_to_update(graph, f"{graph}.ceg")
    (WORK / "stream.csv").write_text("".join(lines))
    with open(WORK / "stream.csv") as stream:
        report: Report = command(f"{FOLLOW} --batch-size {size} --drift inf", stdin=stream).objects[-1]
    return report


class Stream:
    """An `update --follow` that is given one batch at a time."""

    def __init__(self, graph: str, flags: str) -> None:
        copy_to_update(graph, f"{graph}.ceg")
        command = [str(common.BINARY), *f"{FOLLOW} {flags} --json".split()]
        self.child = subprocess.Popen(command, cwd=WORK, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def apply(self, lines: list[str]) -> Report:
        assert self.child.stdin and self.child.stdout
        print(*lines, sep="", end="", file=self.child.stdin, flush=True)
        report: Report = json.loads(self.child.stdout.readline())
        return report

    def megabytes(self) -> float:
        with open(f"/proc/{self.child.pid}/statm") as status:
            return int(status.read().split()[1]) * resource.getpagesize() / 1e6


def wear() -> None:
    built("Epinions")
    copy_to_update("Epinions", "Epinions.ceg")
    write_changes("Epinions", 5088)
    cegstat("update changing changing.ceg --changes changes.csv --drift inf")
    cegstat("build changing -o out.ceg")
    patterns = [line.rsplit(",", 1)[0] for line in workload("Epinions", "acyclic").read_text().splitlines()]
    (WORK / "queries.txt").write_text("\n".join(patterns))
    rows = []
    for name, catalogue in [("After the changes", "changing.ceg"), ("Built afresh", "out.ceg")]:
        bound, auto = measure(catalogue, "queries.txt", "--graph changing --estimator bound,auto").values()
        assert bound["underestimated"] == 0
        rows.append([name, float(bound["median"]), float(auto["median"])])
    table("wear", ["median q-error", "`bound`", "`auto`"], rows)


def bare_append() -> float:
    """The median milliseconds to append 4 KiB to a file and sync it."""
    times = []
    with open(WORK / "bare", "wb", buffering=0) as file:
        for _ in range(200):
            began = time.perf_counter()
            file.write(bytes(4096))
            os.fdatasync(file.fileno())
            times.append(1e3 * (time.perf_counter() - began))
    return median(times)


def single() -> None:
    graphs = {graph: (built(graph), changes(graph, 400)) for graph in ["WN18RR", "Epinions", "kg16"]}
    rounds = [
        [
            bare_append(),
            *(followed(cegstat, graph, lines, 1)["latency_ms"]["p50"] for graph, (_, lines) in graphs.items()),
        ]
        for _ in range(5)
    ]
    bare, *times = map(median, zip(*rounds, strict=True))
    rows = [
        [graph, own, own / times[0], own / bare, 1e3 * build / own]
        for (graph, (build, _)), own in zip(graphs.items(), times, strict=True)
    ]
    header = ["graph", "median ms", "over WN18RR's", "over a bare append and sync", "batches in the time of a build"]
    table("single", header, rows)


def rates() -> None:
    """If `CEGSTAT_RELEASE` is set, the release runs side by side, and its figures are only printed."""
    rows = []
    cases = [("kg16", [(100, 100), (10_000, 20)]), ("open4", [(100, 20), (1000, 10)])]
    for graph, batchings in cases:
        built(graph)
        sides: list[tuple[Callable[..., Run], str]] = [(cegstat, graph)]
        if "CEGSTAT_RELEASE" in os.environ:
            released(f"import {edges(graph)} -o released --force")
            released("build released -o released.ceg")
            sides.append((released, "released"))
        lines = changes(graph, 200_000)
        for size, batches in batchings:
            rounds = [
                [followed(command, own, lines[: size * batches], size)["changes_per_second"] for command, own in sides]
                for _ in range(3)
            ]
            ours, *theirs = map(median, zip(*rounds, strict=True))
            rows.append([graph, f"{size:,}", ours])
            for rate in theirs:
                print(f"the release on {graph}, in batches of {size}: {rate:.0f}")
    table("rates", ["graph", "batch", "changes a second"], rows)


def renewal() -> None:
    """The stream pauses after each batch for as long as the batch took, and goes on until it has switched over."""
    built("kg16")
    lines, stream = changes("kg16", 1_000_000), Stream("kg16", "--batch-size 100 --drift 0.002")
    usual: list[float] = []
    beside: list[float] = []
    for at in range(0, len(lines), 100):
        applied = stream.apply(lines[at : at + 100])
        (beside if applied["renewing"] or applied["folded"] else usual).append(1e3 * applied["seconds"])
        if applied["folded"]:
            break
        time.sleep(applied["seconds"])
    stream.child.communicate()
    rows = [
        [name, len(own), median(own), quantiles(own, n=100, method="inclusive")[-1], max(own)]
        for name, own in [("Usual", usual[1:]), ("Beside a refresh and a fold", beside)]
    ]
    table("renewal", ["", "batches", "p50 ms", "p99 ms", "slowest"], rows)


def memory() -> None:
    built("kg1")
    lines, stream, peaks = changes("kg1", 1_000_000), Stream("kg1", "--batch-size 25000"), []
    for _ in range(10):
        resident = []
        for at in range(0, len(lines), 25_000):
            stream.apply(lines[at : at + 25_000])
            resident.append(stream.megabytes())
        peaks.append(max(resident))
        lines = [("-" if line[0] == "+" else "+") + line[1:] for line in lines]
    stream.child.communicate()
    table("stream", ["million changes", *map(str, range(1, 11))], [["most resident MB", *peaks]])


if __name__ == "__main__":
    main(__doc__, [wear, single, rates, renewal, memory])
