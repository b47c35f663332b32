#!/usr/bin/env python3
"""Measures how builds, imports and streams divide among processes, and writes their tables in docs/performance.md."""

import json
import os
import shutil
import socket
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median
from typing import IO, Any

import delayed_network
from common import BINARY, SHARED, WORK, copy_to_update, edges, main, publish, run, store, write_changes
from release import binary as released

table = partial(publish, "performance.md")
RUNS = 5
FOLLOW = "update changing changing.ceg --changes - --follow --batch-size 10000 --batch-wait 60s --drift inf"


@dataclass
class Spread:
    """The CPU seconds of a job's processes."""

    launcher: float
    workers: list[float]
    worker_megabytes: float
    report: dict[str, Any]

    @property
    def path(self) -> float:
        """About what the job takes with a core for each process."""
        return self.launcher + max(self.workers)

    @property
    def total(self) -> float:
        return self.launcher + sum(self.workers)


def spread(binary: Path, words: str, processes: int, stdin: IO[str] | None = None) -> Spread:
    """Runs a command with workers of one thread that are started from here, so that each one's time is known."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    environment = os.environ | {"CEGSTAT_SECRET": os.urandom(16).hex()}
    start = partial(subprocess.Popen, cwd=WORK, env=environment, stderr=subprocess.DEVNULL)
    flags = f"--json --workers 1 --external {processes} --listen {address} --timeout 120"
    launcher = start([binary, *f"{words} {flags}".split()], stdin=stdin, stdout=subprocess.PIPE)
    workers = [start([binary, *f"worker --join {address} --rank {rank}".split()]) for rank in range(processes)]
    assert launcher.stdout
    output = launcher.stdout.read()
    ends = [os.wait4(child.pid, 0) for child in [launcher, *workers]]
    if any(status for _, status, _ in ends):
        sys.exit(f"{words} failed on {processes} processes")
    seconds = [usage.ru_utime + usage.ru_stime for *_, usage in ends]
    megabytes = max(usage.ru_maxrss for *_, usage in ends[1:]) * 1024 / 1e6
    return Spread(seconds[0], seconds[1:], megabytes, json.loads(output.splitlines()[-1]))


def own_store(binary: Path, graph: str) -> str:
    """A store that `binary` has written."""
    name = graph if binary == BINARY else f"{graph}-released"
    if graph == "genes" and not (WORK / "genes-files").exists():
        run(sys.executable, SHARED / "bench" / "genes.py", "genes-files")
    if not (WORK / name / "manifest").exists():
        files = ["genes-files/nodes.csv", "genes-files/edges.csv"] if graph == "genes" else [edges(graph)]
        run(binary, "import", *files, "-o", name, "--json")
    return name


def build(graph: str, binary: Path, processes: int) -> Spread:
    return spread(binary, f"build {own_store(binary, graph)} -o out.ceg", processes)


def import_kg16(binary: Path, processes: int) -> Spread:
    shutil.rmtree(WORK / "imported", ignore_errors=True)
    return spread(binary, f"import {edges('kg16')} -o imported", processes)


def stream(binary: Path, processes: int) -> Spread:
    graph = own_store(binary, "kg16")
    if not (WORK / f"{graph}-stream.ceg").exists():
        run(binary, "build", graph, "-o", f"{graph}-stream.ceg", "--json")
    copy_to_update(graph, f"{graph}-stream.ceg")
    with open(WORK / "changes.csv") as changes:
        return spread(binary, FOLLOW, processes, changes)


Job = Callable[[Path, int], Spread]
JOBS: dict[str, tuple[Job, list[int]]] = {
    "Build of kg16": (partial(build, "kg16"), [1, 2, 8, 16]),
    "Build of genes": (partial(build, "genes"), [1, 8]),
    "Import of kg16": (import_kg16, [1, 8, 16]),
    "100,000 changes to kg16": (stream, [1, 8]),
}
HEADER = ["job", "processes", "launcher", "busiest worker", "all", "faster than 1", "MB of a worker", "MB exchanged"]


def rows(binaries: list[Path]) -> list[list[list[object]]]:
    """A table for each binary. Each round runs all cases, so that they meet the same noise."""
    write_changes("kg16", 100_000)
    for stale in WORK.glob("*-stream.ceg"):
        stale.unlink()
    tables: list[list[list[object]]] = [[] for _ in binaries]
    for name, (job, counts) in JOBS.items():
        rounds = [{(binary, n): job(binary, n) for n in counts for binary in binaries} for _ in range(RUNS)]
        for binary, own in zip(binaries, tables, strict=True):
            for count in counts:
                runs = [done[binary, count] for done in rounds]
                sent = sum(process["bytes_sent"] for process in runs[0].report.get("processes", []))
                times = [median(r.launcher for r in runs), median(max(r.workers) for r in runs)]
                faster = median(done[binary, 1].path / done[binary, count].path for done in rounds)
                sizes = [median(r.worker_megabytes for r in runs), sent / 1e6 if sent else ""]
                own.append([name if count == 1 else "", count, *times, median(r.total for r in runs), faster, *sizes])
    return tables


def processes() -> None:
    """If `CEGSTAT_RELEASE` is set, the release runs side by side, and its table is only printed."""
    ours, *theirs = rows([BINARY, released()] if "CEGSTAT_RELEASE" in os.environ else [BINARY])
    table("processes", HEADER, ours)
    for row in (row for release in theirs for row in release):
        print("the release:", *(f"{cell:.3g}" if isinstance(cell, float) else cell for cell in row))


def network() -> None:
    """It needs root."""
    launcher, *hosts = map(delayed_network.address, range(5))
    (WORK / "hosts.txt").write_text("\n".join(hosts))
    command = ["ip", "netns", "exec", delayed_network.namespace(launcher), BINARY, "build", store("kg16"), "--json"]
    command += ["-o", "out.ceg", "--hosts", "hosts.txt", "--workers", "1"]
    command += ["--launch", f"ip netns exec {delayed_network.namespace('{host}')} sh -c"]
    seconds: dict[float, list[float]] = {0: [], 0.25: [], 1: [], 5: []}
    for _ in range(RUNS):
        for milliseconds, own in seconds.items():
            with delayed_network.network(1 + len(hosts), milliseconds / 1e3):
                own.append(run(*command).seconds)
    measured = [
        [f"{delay:g}", median(own), median(late / prompt for late, prompt in zip(own, seconds[0], strict=True))]
        for delay, own in seconds.items()
    ]
    table("network", ["delay each way, ms", "seconds", "over no delay"], measured)


if __name__ == "__main__":
    main(__doc__, [processes, network])
