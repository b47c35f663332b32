"""What the benchmarks share: their data, running cegstat, and writing tables into the docs."""
import argparse
import gzip
import json
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("CEGSTAT_SHARED", ROOT.parent / "shared"))
WORK = ROOT / "target" / "bench"
BINARY = ROOT / "target" / "release" / "cegstat"
REAL = {"Epinions": "epinions", "CoDEx-M": "codex-m", "WN18RR": "wn18rr"}
SYNTHETIC = {"kg1": 1_600_000, "kg16": 16_000_000}
KINDS = ["acyclic", "cyclic"]
WORKLOADS = [(graph, kind) for graph in REAL for kind in KINDS]


@dataclass
class Run:
    seconds: float
    megabytes: float
    """The peak resident memory of the largest process, mapped files included."""
    objects: list
    stderr: str


def run(*command, statuses=(0,), **options) -> Run:
    """Runs a command that prints JSON Lines, in the working folder."""
    with tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        child = subprocess.Popen(list(map(str, command)), cwd=WORK, stdout=subprocess.PIPE, stderr=errors, **options)
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - began
        child.returncode = os.waitstatus_to_exitcode(status)
        errors.seek(0)
        stderr = errors.read()
    if child.returncode not in statuses:
        sys.exit(f"{' '.join(map(str, command))} ended with {child.returncode}:\n{stderr}")
    return Run(seconds, usage.ru_maxrss * 1024 / 1e6, [json.loads(line) for line in output.splitlines()], stderr)


def cegstat(words: str, *more, **options) -> Run:
    return run(BINARY, *words.split(), *more, "--json", **options)


def edges(graph: str) -> str:
    """The name of a graph's edge file, which is made at its first use."""
    path, draft = WORK / f"{graph}.csv", WORK / "draft"
    if not path.exists():
        if graph in SYNTHETIC:
            run(sys.executable, SHARED / "bench" / "knowledge_graph.py", SYNTHETIC[graph], draft, 1)
        elif graph.startswith("open"):
            run(sys.executable, SHARED / "bench" / "open_graph.py", int(graph.removeprefix("open")) * 1_000_000, draft)
        else:
            with gzip.open(next((SHARED / "data" / REAL[graph]).glob("edges.*.gz"))) as packed:
                draft.write_bytes(packed.read().replace(b"\t", b","))
        draft.rename(path)
    return path.name


def store(graph: str) -> str:
    if not (WORK / graph / "manifest").exists():
        cegstat(f"import {edges(graph)} -o {graph}")
    return graph


def workload(graph: str, kind: str) -> Path:
    return SHARED / "data" / REAL[graph] / f"{kind}.csv"


def copy_to_update(graph: str, catalogue: str) -> None:
    """Makes the store `changing` and the catalogue `changing.ceg`."""
    shutil.rmtree(WORK / "changing", ignore_errors=True)
    shutil.copytree(WORK / graph, WORK / "changing")
    shutil.copy(WORK / catalogue, WORK / "changing.ceg")
    os.sync()


def write_changes(graph: str, count: int) -> Path:
    """Deletes of random edges, in turn with inserts that join one edge's source to another's target.

    Both hit a vertex as often as the graph's own edges do.
    """
    chance, targets = random.Random(1), defaultdict(list)
    with open(WORK / edges(graph)) as lines:
        share = min(1, 2 * max(count, 20_000) / sum(1 for _ in lines))
        lines.seek(0)
        sample = [line.strip().split(",") for line in lines if chance.random() < share]
    chance.shuffle(sample)
    for _, label, dst in sample:
        targets[label].append(dst)
    with open(WORK / "changes.csv", "w") as changes:
        for at, (src, label, dst) in enumerate(sample[:count]):
            print(*(("+", src, label, chance.choice(targets[label])) if at % 2 else ("-", src, label, dst)), sep=",", file=changes)
    return WORK / "changes.csv"


def figure(value: float) -> str:
    """Three significant digits."""
    if value >= 1e5:
        return f"{value:.1e}".replace("e+0", "e").replace("e+", "e")
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 99.95 else f"{value:#.3g}"


def publish(page: str, name: str, header: list, rows: list) -> None:
    """Prints a table, and puts it between its marks in a page of the docs."""
    cells = [[figure(cell) if isinstance(cell, float) else str(cell) for cell in row] for row in rows]
    table = "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *cells])
    print(f"{name}\n{table}", flush=True)
    path, marks = ROOT / "docs" / page, re.compile(f"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    text, found = marks.subn(lambda match: match[1] + table + match[2], path.read_text())
    if not found:
        sys.exit(f"{path} has no place for the table {name}")
    path.write_text(text)


def main(description: str, parts: list) -> None:
    """Builds cegstat, and runs the parts that the command line names, or all."""
    parser, named = argparse.ArgumentParser(description=description), {part.__name__: part for part in parts}
    parser.add_argument("parts", nargs="*", help=", ".join(named))
    wanted = parser.parse_args().parts or named
    if unknown := set(wanted) - set(named):
        parser.error(f"no such part: {', '.join(unknown)}")
    if not (SHARED / "data").is_dir():
        sys.exit(f"{SHARED}: no reference data; set CEGSTAT_SHARED to its folder")
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    WORK.mkdir(exist_ok=True)
    for name in wanted:
        named[name]()
