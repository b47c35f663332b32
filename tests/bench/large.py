#!/usr/bin/env python3
"""Measures many labels, imports, memory and a billion edges, and writes their tables in docs/performance.md."""

import gzip
import os
import random
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path
from statistics import median

from accuracy import errors, measure
from common import WORK, Run, cegstat, edges, main, publish, store

table = partial(publish, "performance.md")
BUILD = "build -o out.ceg --workers 2"


def per_edge(done: Run) -> float:
    return done.seconds / float(done.objects[0]["edges"])


def labels() -> None:
    chance = random.Random(1)
    lines = (f"{chance.randrange(5000)},l{chance.randrange(500)},{chance.randrange(5000)}\n" for _ in range(100_000))
    (WORK / "random.csv").write_text("".join(lines))
    rows = []
    for name, file in [("open40", edges("open40")), ("500 random labels", "random.csv"), ("open4", edges("open4"))]:
        pairs = [
            (cegstat(f"{BUILD} {edges('kg16')}"), cegstat(f"{BUILD} {file}")) for _ in range(1 + 2 * (name == "open4"))
        ]
        done, loaded = pairs[0][1], cegstat("estimate out.ceg (a)")
        ratio = median(per_edge(ours) / per_edge(kg16) for kg16, ours in pairs)
        rows.append([name, done.seconds, ratio, done.megabytes, done.objects[0]["bytes"] / 1e6, loaded.megabytes])
    table("labels", ["graph", "seconds", "per edge, over kg16", "peak MB", "catalogue MB", "MB once loaded"], rows)
    cegstat(f"generate workload {edges('open4')} --kind acyclic --seed 20 -o fresh.csv")
    reports = measure("out.ceg", "fresh.csv", "--estimator auto,bound")
    assert reports["bound"]["underestimated"] == 0
    row = [reports["auto"]["queries"], *map(errors, reports.values()), float(reports["auto"]["micros"]["p50"])]
    table("open4", ["queries", "`auto`", "`bound`", "median µs"], [row])


def imports() -> None:
    """It comes last, and alone loads Arrow, since a child's peak memory is at least that of this process."""
    import pyarrow.csv
    import pyarrow.parquet

    csv = edges("open4")
    columns = pyarrow.csv.ReadOptions(column_names=["src", "label", "dst"])
    pyarrow.parquet.write_table(pyarrow.csv.read_csv(WORK / csv, columns), WORK / "open4.parquet")
    triples = b"<wd:" + (WORK / csv).read_bytes().replace(b",", b"> <wd:").replace(b"\n", b"> .\n<wd:")[:-4]
    (WORK / "open4.nt").write_bytes(triples)
    (WORK / "open4.nt.gz").write_bytes(gzip.compress(triples, 1))
    threads, processes = "--workers 2", "--processes 2 --workers 1"
    cases = {
        "open4 as Parquet": (f"open4.parquet {threads}", csv),
        "open4 as N-Triples": (f"open4.nt {threads}", csv),
        "open4 as N-Triples under gzip": (f"open4.nt.gz {threads}", csv),
        "open4 on 2 processes": (f"{csv} {processes}", csv),
        "kg16 on 2 processes": (f"{edges('kg16')} {processes}", edges("kg16")),
    }
    rows = []
    for name, (arguments, file) in cases.items():
        sides = [arguments, f"{file} {threads}"]
        pairs = [[cegstat(f"import -o imported {side}").seconds for side in sides] for _ in range(5)]
        rows.append([name, median(ours for ours, _ in pairs), median(ours / plain for ours, plain in pairs)])
    table("imports", ["import", "seconds", "over CSV on 2 threads"], rows)


def memory() -> None:
    rows: list[list[object]] = []
    for flag in ["", "--memory 500MB", "--memory 300MB"]:
        done = cegstat(f"{BUILD} {store('kg16')} {flag}")
        rows.append([f"`{flag}`" if flag else "default", done.seconds, done.megabytes])
    table("memory", ["kg16 on 2 threads", "seconds", "peak MB"], rows)


def billion() -> None:
    """It needs about 50 GB of disk. `CEGSTAT_EDGES` asks for another size."""
    rows, times = [], []
    for count in [16_000_000, int(os.environ.get("CEGSTAT_EDGES", "1000000000"))]:
        generator = [sys.executable, str(Path(__file__).with_name("stream_graph.py")), str(count)]
        with subprocess.Popen(generator, stdout=subprocess.PIPE) as source:
            imported = cegstat("import - -o streamed --workers 2 --memory 8GB", stdin=source.stdout)
        built = cegstat(f"{BUILD} streamed --memory 16GB")
        shutil.rmtree(WORK / "streamed")
        times.append(per_edge(imported) + per_edge(built))
        peak = max(imported.megabytes, built.megabytes) / 1e3
        rows.append([f"{count:,}", imported.seconds, built.seconds, times[-1] / times[0], peak])
    table("billion", ["edges", "`import`, seconds", "`build`, seconds", "per edge, over the first", "peak GB"], rows)


if __name__ == "__main__":
    main(__doc__, [labels, memory, billion, imports])
