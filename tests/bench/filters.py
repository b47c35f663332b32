#!/usr/bin/env python3
"""Measures queries with filters and other operators, and writes their tables in docs/figures.md. It needs numpy."""

import json
import random
import re
from collections import defaultdict
from pathlib import Path
from statistics import median
from typing import Any

import numpy
from accuracy import errors, measure, table
from common import SHARED, WORK, cegstat, main
from patterns import write

DATA = SHARED / "data"
Report = dict[str, Any]


def imported(name: str, source: Path) -> str:
    cegstat(f"import -o {name}", source)
    cegstat(f"import -o {name}-plain --no-properties", source)
    return name


def filter_row(graph: str, queries: str | Path, flags: str) -> list[object]:
    """The same patterns with no filters are timed too, also in the catalogue of the graph with no properties."""
    cegstat(f"build {graph}-plain -o plain.ceg {flags}")
    size = cegstat(f"build {graph} -o out.ceg {flags}").objects[0]["bytes"]
    report = cegstat("inspect out.ceg").objects[0]
    lines = (WORK / queries).read_text().splitlines()
    bare = write("bare.txt", (re.sub(" WHERE .* RETURN", " RETURN", line) for line in lines))
    sides = [("out.ceg", queries), ("out.ceg", bare), ("plain.ceg", bare)]
    runs = [[measure(catalogue, file, "--estimator auto,bound") for catalogue, file in sides] for _ in range(5)]
    filtered = runs[0][0]
    assert filtered["bound"]["underestimated"] == 0
    micros = [[report["auto"]["micros"]["p50"] for report in run] for run in runs]
    times = [median(own[side] / own[side + 1] for own in micros) for side in (1, 0)]
    growth = size / (size - report["section_bytes"]["PROP"])
    figures = [errors(filtered["auto"]), errors(filtered["bound"]), size / 1e6, growth, *times]
    return [graph, f"`{flags}`" if flags else "default", *figures, report["classes"] / report["vertices"]]


def shop_graph(folder: Path) -> dict[str, Any]:
    """10 million purchases and follows. Busy users are older and richer, and popular items cheap and of few brands."""
    chance = numpy.random.default_rng(20)
    users, items = 1_000_000, 200_000
    activity, fame = (chance.pareto(1.6, count) + 1 for count in (users, items))

    def drawn(weights: Any, count: int) -> Any:
        return chance.choice(len(weights), count, p=weights / weights.sum())

    columns = {
        "age": (18 + 12 * numpy.log(activity) + chance.integers(0, 25, users)).astype(int),
        "score": (100 * activity * chance.lognormal(0, 0.7, users)).astype(int),
        "city": (chance.zipf(1.4, users) % 5000),
        "price": (2000 / fame * chance.lognormal(0, 0.5, items)).astype(int),
        "brand": (chance.integers(0, 3000, items) / fame).astype(int),
    }
    folder.mkdir(exist_ok=True)
    files = {
        "User": (
            ":ID(U),age:int,score:int,city:int",
            [numpy.arange(users), columns["age"], columns["score"], columns["city"]],
        ),
        "Item": (":ID(I),price:int,brand:int", [numpy.arange(items), columns["price"], columns["brand"]]),
        "buys": (":START_ID(U),:END_ID(I)", [drawn(activity, 6_000_000), drawn(fame, 6_000_000)]),
        "follows": (":START_ID(U),:END_ID(U)", [drawn(activity**0.5, 4_000_000), drawn(activity, 4_000_000)]),
    }
    for name, (header, values) in files.items():
        rows = map(",".join, zip(*(map(str, column.tolist()) for column in values), strict=True))
        (folder / f"{name}.csv").write_text(header + "\n" + "\n".join(rows) + "\n")
    return {**columns, "buys": files["buys"][1], "follows": files["follows"][1]}


def shop_query(chance: random.Random, graph: dict[str, Any]) -> str:
    """A tree of 1 to 3 edges with 1 to 3 conditions on values that occur, counted by passing vectors."""
    keys = {"User": ["age", "score", "city"], "Item": ["price", "brand"]}
    kinds, links = [chance.choice(list(keys))], []
    for node in range(1, chance.randint(2, 4)):
        parent = chance.randrange(node)
        label, end = (
            ("buys", 1) if kinds[parent] == "Item" else chance.choice([("buys", 0), ("follows", 0), ("follows", 1)])
        )
        kinds.append("Item" if (label, end) == ("buys", 0) else "User")
        links.append((parent, label, end, node))
    weights = [numpy.ones(len(graph[keys[kind][0]])) for kind in kinds]
    conditions = []
    for _ in range(chance.randint(1, 3)):
        node = chance.randrange(len(kinds))
        key = chance.choice(keys[kinds[node]])
        column = graph[key]
        value = column[chance.randrange(len(column))]
        sign = "=" if key in ("city", "brand") else chance.choice(["<=", ">="])
        weights[node] *= {"=": column == value, "<=": column <= value, ">=": column >= value}[sign]
        conditions.append(f"v{node}.{key} {sign} {value}")
    for parent, label, end, node in reversed(links):
        weights[parent] *= numpy.bincount(graph[label][end], weights[node][graph[label][1 - end]], len(weights[parent]))
    edges = (
        f"(v{a}:{kinds[a]}){'<' * end}-[:{label}]-{'>' * (1 - end)}(v{b}:{kinds[b]})" for a, label, end, b in links
    )
    return f"MATCH {', '.join(edges)} WHERE {' AND '.join(conditions)} RETURN count(*)\t{int(weights[0].sum())}"


def filters() -> None:
    rows = []
    for graph in ["air-routes", "snb"]:
        imported(graph, DATA / graph / "graph")
        rows += [filter_row(graph, DATA / graph / "filters.tsv", flags) for flags in ["", "--classes 256"]]
    shop, chance = shop_graph(WORK / "shop-files"), random.Random(20)
    queries = write("queries.txt", (shop_query(chance, shop) for _ in range(100)))
    rows.append(filter_row(imported("shop", WORK / "shop-files"), queries, ""))
    header = ["graph", "flags", "`auto`", "`bound`", "MB", "size over no properties", "time over no properties"]
    table("filters", [*header, "time of filters over none", "classes per vertex"], rows)


def operators() -> None:
    columns = []
    for graph in ["wn18rr", "codex-m"]:
        cegstat(f"build {imported(graph, DATA / graph / 'edges.tsv.gz')} -o out.ceg")
        kinds = defaultdict(list)
        for line in (DATA / graph / "algebra.tsv").read_text().splitlines():
            kind, query = line.split("\t", 1)
            kinds["all"].append(query)
            kinds[kind].append(query)
        for flags in ["", f"--look-up --graph {graph}"]:
            reports = (
                measure("out.ceg", write("queries.txt", own), f"--estimator auto {flags}") for own in kinds.values()
            )
            columns.append([errors(report["auto"]) for report in reports])
    header = ["kind", "WN18RR", "with `--graph`", "CoDEx-M", "with `--graph`"]
    table("operators", header, list(zip(kinds, *columns, strict=True)))


def lsqb_counts(files: list[Path]) -> list[int]:
    """Ladybug gives a vertex one table, so `Message` becomes a choice, and the other second labels follow from the edges."""
    from engine_data import Data, ladybug_runner

    count = ladybug_runner(Data("snb"))[1]()
    texts = [file.read_text().replace(":Message", ":Comment:Post") for file in files]
    place = r"\((\w*):(City|Country)\)"
    return [count(re.sub(place, r"(\1:Place)", text)) for text in texts]


def published() -> None:
    cegstat(f"build {imported('snb', DATA / 'snb' / 'graph')} -o out.ceg")
    lsqb = sorted((DATA / "queries" / "lsqb").iterdir())
    sets = {
        "LSQB": lsqb,
        "SNB": sorted((DATA / "queries" / "snb").iterdir()),
        "Wikidata": [DATA / "queries" / "wikidata.jsonl"],
    }
    answers: dict[str, list[Report]] = {
        name: [
            answer for file in files for answer in cegstat("estimate out.ceg --queries", file, statuses=(0, 1)).objects
        ]
        for name, files in sets.items()
    }
    rows: list[list[object]] = [
        [
            name,
            len(own),
            sum("estimate" in answer for answer in own),
            sum("by default" in json.dumps(answer.get("notes")) for answer in own),
        ]
        for name, own in answers.items()
    ]
    table("published", ["set", "queries", "estimated", "with a default"], rows)
    pairs = zip(lsqb, lsqb_counts(lsqb), (answer["estimate"] for answer in answers["LSQB"]), strict=True)
    rows = [
        [file.stem, f"{count:,}", f"{estimate:,.0f}", max(estimate / count, count / estimate)]
        for file, count, estimate in pairs
    ]
    table("lsqb", ["query", "rows in Ladybug", "`auto`", "q-error"], rows)


if __name__ == "__main__":
    main(__doc__, [filters, operators, published])
