#!/usr/bin/env python3
"""Measures typed, undirected and large patterns, and `sample`, and writes their tables in docs/figures.md."""

import csv
import gzip
import itertools
import random
from collections import defaultdict
from collections.abc import Iterable
from statistics import median
from typing import Any

from accuracy import built, errors, measure, table
from common import REAL, SHARED, WORK, cegstat, figure, main, store, workload
from scale import HEADER, scale

YEAST = SHARED / "data" / "yeast"
Report = dict[str, Any]


def write(name: str, lines: Iterable[str]) -> str:
    with open(WORK / name, "w") as file:
        file.writelines(line + "\n" for line in lines)
    return name


def time_ratio(report: Report) -> str:
    """A median time over that of `auto` on an Epinions acyclic query, which is measured straight after it."""
    if not (WORK / "unit.ceg").exists():
        cegstat(f"build {store('Epinions')} -o unit.ceg")
    unit = median(measure("unit.ceg", workload("Epinions", "acyclic"))["auto"]["micros"]["p50"] for _ in range(3))
    return str(figure(report["micros"]["p50"] / unit))


def yeast_graphs() -> None:
    """Writes Yeast with each edge stored once, and stored both ways."""
    with gzip.open(YEAST / "yeast.graph.gz", "rt") as file:
        rows = [line.split() for line in file]
    once = [f"{row[1]},edge,{row[2]}" for row in rows if row[0] == "e"]
    back = [f"{row[2]},edge,{row[1]}" for row in rows if row[0] == "e"]
    kinds = ["src,label,dst", *(f"{row[1]},rdf:type,{row[2]}" for row in rows if row[0] == "v")]
    write("Yeast.csv", kinds + once)
    write("Yeast-both.csv", kinds + once + back)


def yeast_queries(column: str) -> dict[str, list[str]]:
    """The queries that have a count in `column`, by their set."""
    sets = defaultdict(list)
    with open(YEAST / "queries.tsv") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            if row[column]:
                sets[row["name"].rsplit("_", 1)[0].replace("_", ", ")].append(f"{row['query']}\t{row[column]}")
    return sets


def join_size_row(graph: str, catalogue: str, flags: str, name: str, queries: list[str]) -> list[str]:
    reports = measure(catalogue, write("queries.txt", queries), "--estimator auto,bound")
    assert reports["bound"]["underestimated"] == 0
    figures = [errors(reports["auto"]), time_ratio(reports["auto"]), errors(reports["bound"])]
    return [graph, f"`{flags}`" if flags else "default", name, *figures, *scale(graph, catalogue)]


JOIN_SIZES = ["graph", "flags", "queries, vertices", "`auto`", "time", "`bound`", *HEADER]


def yeast() -> None:
    yeast_graphs()
    rows, sets = [], yeast_queries("join size")
    for graph, flags in itertools.product(["Yeast", "Yeast-both"], ["", "--classes 400"]):
        catalogue = built(graph, flags)
        for name in ["sparse, 8", "dense, 8", "sparse, 16"]:
            queries = [query if graph == "Yeast" else query.replace(")--(", ")-->(") for query in sets[name]]
            rows.append(join_size_row(graph, catalogue, flags, name, queries))
    table("yeast", JOIN_SIZES, rows)


def sample() -> None:
    yeast_graphs()
    rows = []
    cases = [("Yeast", "embeddings", write("queries.txt", itertools.chain(*yeast_queries("embeddings").values())))]
    for graph, name, queries in cases + [(graph, "cyclic", workload(graph, "cyclic")) for graph in REAL]:
        catalogue = built(graph)
        semantics = "isomorphism" if graph == "Yeast" else "join"
        reports = measure(catalogue, queries, f"--estimator sample,auto --graph {graph} --semantics {semantics}")
        report = reports["sample"]
        figures = [errors(report), f"{report['covered']:.0%}", time_ratio(report), errors(reports["auto"])]
        rows.append([graph, f"{report['queries']} {name}", *figures, *scale(graph, catalogue)])
    table("sample", ["graph", "queries", "`sample`", "intervals that hold", "time", "`auto`", *HEADER], rows)


def community_graph(chance: random.Random) -> tuple[list[int], list[list[int]]]:
    """Each vertex's label and neighbours. Four edges in five stay in a community, which favours 3 of the 40 labels."""
    vertices, edges, labels = 2_000_000, 10_000_000, 40
    kinds: list[int] = []
    communities: list[range] = []
    while len(kinds) < vertices:
        members = range(len(kinds), len(kinds) + min(int(30 * chance.paretovariate(1.5)), 5000))
        favoured = chance.sample(range(labels), 3)
        kinds += [chance.choice(favoured) if chance.random() < 0.7 else chance.randrange(labels) for _ in members]
        communities += [members] * len(members)

    def member(community: range) -> int:
        return community[int(len(community) * chance.random() ** 1.5)]

    neighbours: list[list[int]] = [[] for _ in kinds]
    while edges:
        home = chance.choice(communities)
        src, dst = member(home), member(home if chance.random() < 0.8 else chance.choice(communities))
        if src != dst and dst not in neighbours[src]:
            neighbours[src].append(dst)
            neighbours[dst].append(src)
            edges -= 1
    return kinds, neighbours


def walked_query(chance: random.Random, kinds: list[int], neighbours: list[list[int]], size: int) -> str:
    """The subgraph on the vertices that a random walk meets first, as in the subgraph-matching benchmarks."""
    met: list[int] = []
    while len(met) < size:
        met = [at := chance.randrange(len(kinds))]
        for _ in range(4 * size if neighbours[at] else 0):
            at = chance.choice(neighbours[at])
            if at not in met and len(met) < size:
                met.append(at)
    pairs = [(a, b) for a, b in itertools.combinations(range(size), 2) if met[b] in neighbours[met[a]]]
    return ", ".join(f"(v{a}:K{kinds[met[a]]})--(v{b}:K{kinds[met[b]]})" for a, b in pairs)


def communities() -> None:
    chance = random.Random(20)
    kinds, neighbours = community_graph(chance)
    labelled = (f"{vertex},rdf:type,K{kind}" for vertex, kind in enumerate(kinds))
    linked = (f"{src},edge,{dst}" for src, others in enumerate(neighbours) for dst in others if src < dst)
    write("communities.csv", itertools.chain(["src,label,dst"], labelled, linked))
    catalogue, rows = built("communities"), []
    for size in [8, 16]:
        walked = write("queries.txt", (walked_query(chance, kinds, neighbours, size) for _ in range(30)))
        answers = cegstat(f"count communities --time-limit 1s --queries {walked}", statuses=(0, 1)).objects
        counted = [f"{answer['query']}\t{answer['count']}" for answer in answers if "count" in answer]
        row = join_size_row("communities", catalogue, "", f"{len(counted)} of {size}", counted)
        sampled = measure(catalogue, "queries.txt", "--estimator sample --graph communities")["sample"]
        rows.append([*row[2:6], errors(sampled), time_ratio(sampled), *row[6:]])
    table("communities", [*JOIN_SIZES[2:6], "`sample`", "time", *HEADER], rows)


def many_labels() -> None:
    cegstat("generate graph --edges 100000 --labels 1000 --seed 20 -o labels.csv")
    catalogue = built("labels", "--max-join 2")
    cegstat("generate workload labels --kind acyclic --seed 20 -o fresh.csv")
    report = measure(catalogue, "fresh.csv")["auto"]
    table("labels", ["queries", "`auto`", *HEADER], [[report["queries"], errors(report), *scale("labels", catalogue)]])


if __name__ == "__main__":
    main(__doc__, [yeast, sample, communities, many_labels])
