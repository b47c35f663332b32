#!/usr/bin/env python3
"""Measures published SPARQL queries on their own graphs, and writes their table in docs/figures.md."""

import gzip
import json
import re
from collections import Counter, defaultdict
from statistics import median

from accuracy import built, errors, measure, table
from common import SHARED, cegstat, main, workload
from patterns import write

LOGS = SHARED / "data" / "logs"
TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
SUBCLASS = "<http://www.w3.org/2000/01/rdf-schema#subClassOf>"
OTHER_FORM = re.compile(r"\b(ASK|CONSTRUCT|DESCRIBE)\b", re.IGNORECASE)
AGGREGATE = re.compile(r"\b(count|sum|avg|min|max|sample|group_concat)\s*\(", re.IGNORECASE)
Counted = tuple[str, int]


def is_comparable(query: str, rows: int) -> bool:
    """Whether the engine's count is the number that an estimate is of."""
    return not OTHER_FORM.search(query) and not (rows == 1 and AGGREGATE.search(query))


def brick_classes() -> list[Counted]:
    """For each class that has any, the query for the instances of it and its subclasses."""
    parents: dict[str, list[str]] = defaultdict(list)
    instances: Counter[str] = Counter()
    with gzip.open(LOGS / "brick" / "graph.nt.gz", "rt") as lines:
        for subject, predicate, target, *_ in (line.split() for line in set(lines)):
            if predicate == SUBCLASS:
                parents[subject].append(target)
            elif predicate == TYPE:
                instances[target] += 1
    rows: Counter[str] = Counter()
    for own, count in instances.items():
        above = [own]
        for reached in above:
            above += [parent for parent in parents[reached] if parent not in above]
        rows.update(dict.fromkeys(above, count))
    named = sorted(name for name in rows if name.startswith("<"))
    return [(f"SELECT * {{ ?x a/{SUBCLASS}* {name} }}", rows[name]) for name in named]


def slowest(catalogue: str, queries: list[Counted]) -> float:
    """The microseconds of the slowest query, each at the median of five runs."""
    file = write("timed.jsonl", (json.dumps({"query": query}) for query, _ in queries * 5))
    micros = [answer["micros"] for answer in cegstat(f"estimate {catalogue} --queries", file).objects]
    return float(max(median(micros[at :: len(queries)]) for at in range(len(queries))))


def logs() -> None:
    plain = measure(built("Epinions"), workload("Epinions", "acyclic"))["auto"]["micros"]["p50"]
    sets: list[tuple[str, str, list[Counted]]] = []
    for name in ["brick", "bsbm", "ck25"]:
        cegstat(f"build -o {name}.ceg", next((LOGS / name).glob("graph.nt.*")))
        objects = map(json.loads, (LOGS / name / "queries.jsonl").read_text().splitlines())
        sets.append((name, f"{name}.ceg", [(own["query"], own["count"]) for own in objects]))
    sets.append(("brick, each class", "brick.ceg", brick_classes()))
    rows = []
    for name, catalogue, queries in sets:
        lines = [json.dumps({"query": text, "count": count}) for text, count in queries if is_comparable(text, count)]
        report = measure(catalogue, write("queries.jsonl", lines), "--estimator auto,bound")
        assert report["bound"]["underestimated"] == 0
        figures = [errors(report["auto"]), errors(report["bound"]), slowest(catalogue, queries) / plain]
        rows.append([name, len(queries), len(lines), *figures])
    table("logs", ["log", "queries", "compared", "`auto`", "`bound`", "slowest over Epinions"], rows)


if __name__ == "__main__":
    main(__doc__, [logs])
