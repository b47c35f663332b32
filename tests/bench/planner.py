#!/usr/bin/env python3
"""Measures the planner's time, its heuristic and the Python package. It writes tables in docs/plans.md and python.md."""

import random
import time
import warnings
from statistics import median, quantiles

import cegstat as package
from common import WORK, WORKLOADS, cegstat, main, publish, store, workload
from patterns import write


def built(graph: str) -> str:
    cegstat(f"build {store(graph)} -o out.ceg")
    return "out.ceg"


def time_to_plan() -> None:
    catalogue = package.load(WORK / built("Epinions"))
    reference = workload("Epinions", "acyclic").read_text().splitlines()
    labels = sorted({label for line in reference for label in line.split(",")[1].split("->")})
    chance = random.Random(20)

    def query(pairs: list[tuple[int, int]]) -> list[str]:
        return [", ".join(f"(v{a})-[:{chance.choice(labels)}]->(v{b})" for a, b in pairs)]

    cases = {
        "The 360 acyclic queries": reference,
        "A star of 14 edges": query([(0, leaf) for leaf in range(1, 15)]),
        "A path of 64": query([(node, node + 1) for node in range(64)]),
        "A star of 64": query([(0, leaf) for leaf in range(1, 65)]),
        "A grid of 60": query(
            [(node, node + step) for node in range(36) for step in (1, 6) if (node % 6 if step == 1 else node // 6) < 5]
        ),
    }

    def seconds(queries: list[str]) -> float:
        began = time.perf_counter()
        for text in queries:
            catalogue.plan(text)
        return time.perf_counter() - began

    times = [median(runs) for runs in zip(*([seconds(own) for own in cases.values()] for _ in range(5)), strict=True)]
    rows = [[name, own, own / times[0]] for name, own in zip(cases, times, strict=True)]
    publish("plans.md", "planning", ["on Epinions", "seconds", "over the first"], rows)


def heuristic() -> None:
    """By estimated sizes. Without the last join, which is the same in every plan, the differences are larger."""
    rows = []
    for graph, kind in WORKLOADS:
        catalogue, row = built(graph), [f"{graph}, {kind}"]
        queries = write(
            "queries.txt", workload(graph, kind).read_text().splitlines()[:: 4 if graph == "Epinions" else 1]
        )
        exact = package.load(WORK / catalogue)
        for shape in ["", "--left-deep"]:
            best, found = (
                cegstat(f"plan {catalogue} {shape} {flag} --queries {queries}").objects for flag in ["", "--heuristic"]
            )
            ratios = []
            for ours, theirs in zip(found, best, strict=True):
                prepared, nodes, cost = exact.prepare(ours["query"]), list(ours["plan"]["join"]), 0.0
                while nodes:
                    node = nodes.pop()
                    nodes += node.get("join", [])
                    cost += prepared.estimate(node["edges"]) if "join" in node else 0
                ratios.append(max(cost, 1) / max(theirs["cost"] - theirs["plan"]["rows"], 1))
            row.append(f"{median(ratios):.2f} / {quantiles(ratios, n=20)[-1]:.2f}")
        rows.append(row)
    publish("plans.md", "heuristic", ["workload", "bushy", "left-deep"], rows)


def python() -> None:
    """The command's own figure leaves out parsing, and Python's does not."""
    rows = []
    for graph in ["Epinions", "WN18RR"]:
        catalogue, path = package.load(WORK / built(graph)), workload(graph, "acyclic")
        runs = []
        for _ in range(15):
            rust = sum(answer["micros"] for answer in cegstat("estimate out.ceg --queries", path).objects)
            queries = path.read_text().splitlines()
            began = time.perf_counter()
            for query in queries:
                catalogue.estimate(query)
            ours = 1e6 * (time.perf_counter() - began)
            runs.append([rust / len(queries), ours / len(queries), ours / rust])
        rows.append([graph, *map(median, zip(*runs, strict=True))])
    publish("python.md", "overhead", ["acyclic queries", "µs in Rust", "µs from Python", "ratio"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", package.CegstatWarning)
    main(__doc__, [time_to_plan, heuristic, python])
