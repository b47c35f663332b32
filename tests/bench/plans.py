#!/usr/bin/env python3
"""Measures the join orders of `cegstat plan`, and writes tables in docs/figures.md."""
import re
import threading
import time
from functools import partial
from statistics import median, quantiles

import duckdb

from common import WORK, WORKLOADS, cegstat, edges, figure, main, publish, store, workload

table = partial(publish, "figures.md")
ESTIMATORS = "auto max-hop-max all-hops-avg min-hop-min ocr-max-hop-max bound molp agm characteristic-sets sumrdf".split()
LIMIT_SECONDS = 2
# A query with more rows than this is not tried.
MOST_ROWS = 2e9


def costs() -> None:
    ratios = {name: [] for name in ESTIMATORS}
    for graph, kind in WORKLOADS:
        cegstat(f"build {store(graph)} -o out.ceg --stats all")
        flags = f"--graph {graph} --estimator {','.join(ESTIMATORS)}"
        plans = cegstat(f"plan out.ceg {flags} --queries", workload(graph, kind), statuses=[0, 1]).objects
        for at, name in enumerate(ESTIMATORS):
            own = plans[at::len(ESTIMATORS)]
            # The last join's rows are the same in every plan, and would hide the differences.
            made = [p for p in own if "error" not in p]
            excess = [max(p["true_cost"] - p["true_rows"], 1) / max(p["best_cost"] - p["true_rows"], 1) for p in made]
            whole = [p["true_cost"] / p["best_cost"] for p in made]
            ratios[name].append((whole, excess, len(own) - len(made)))

    def cell(values: list, failed: int) -> str:
        if len(values) < 2:
            return "refuses"
        p95 = quantiles(values, n=20, method="inclusive")[-1]
        return f"{figure(median(values))} / {figure(p95)}" + (f" ({failed} unplanned)" if failed else "")

    header = ["estimator", *(f"{graph}, {kind}" for graph, kind in WORKLOADS)]
    table("costs", header, [[f"`{name}`", *(cell(whole, failed) for whole, _, failed in row)] for name, row in ratios.items()])
    table("inner", header, [[f"`{name}`", *(cell(excess, failed) for _, excess, failed in ratios[name])] for name in ESTIMATORS[:2]])


class Database:
    """A graph as one table for each label, so that DuckDB's optimizer knows their sizes and distinct values."""

    def __init__(self, graph: str):
        self.connection = duckdb.connect(config={"threads": 2, "memory_limit": "16GB", "temp_directory": ""})
        run = self.connection.execute
        run("set enable_progress_bar = false")
        run("create table raw as from read_csv(?, header = false, all_varchar = true, names = ['s', 'l', 'd'])", [str(WORK / edges(graph))])
        run("create table ids as select v, (row_number() over (order by v))::int id from (select s v from raw union select d from raw)")
        self.tables = {label: f"t{at}" for at, (label,) in enumerate(run("select distinct l from raw order by l").fetchall())}
        for label, name in self.tables.items():
            run(f"create table {name} as select distinct a.id src, b.id dst from raw, ids a, ids b where l = ? and s = a.v and d = b.v", [label])
        run("analyze")

    def planned(self, sql: str) -> str:
        return re.sub(r"FROM edges WHERE label IN \('([^']*)'\)", lambda match: f"FROM {self.tables[match[1]]}", sql)

    def unplanned(self, query: str) -> str:
        """The query as a flat list of tables, with every equality that it implies."""
        shape, labels, _ = query.split(",")
        ends = [(var, f"e{at}.{column}") for at, edge in enumerate(shape.split(";")) for var, column in zip(edge.split("-"), ["src", "dst"])]
        conditions = [f"{a} = {b}" for at, (var, a) in enumerate(ends) for other, b in ends[:at] if var == other]
        tables = [f"{self.tables[label]} e{at}" for at, label in enumerate(labels.split("->"))]
        return f"select count(*) from {', '.join(tables)} where {' and '.join(conditions)}"

    def seconds(self, sql: str, rows: int, reorders: bool) -> float | None:
        """The time of a query that gives the right count, or None if it passes the limit."""
        self.connection.execute(f"set disabled_optimizers = '{'' if reorders else 'join_order,build_side_probe_side'}'")
        timer = threading.Timer(LIMIT_SECONDS, self.connection.interrupt)
        timer.start()
        try:
            began = time.perf_counter()
            (counted,) = self.connection.execute(sql).fetchone()
            took = time.perf_counter() - began
        except (duckdb.InterruptException, duckdb.OutOfMemoryException):
            return None
        finally:
            timer.cancel()
            timer.join()
        assert counted == rows, sql
        return took


def runs() -> None:
    rows, unfinished = [], []
    for graph, kind in WORKLOADS:
        cegstat(f"build {store(graph)} -o out.ceg")
        database, pairs, missed = Database(graph), [], {"not tried": [], "neither": [], "only ours": [], "only DuckDB's": []}
        for line, plan in enumerate(cegstat("plan out.ceg --queries", workload(graph, kind)).objects, 1):
            count = int(plan["query"].split(",")[-1])
            if count > MOST_ROWS:
                missed["not tried"].append(line)
                continue
            statements = [(database.planned(plan["sql"]), False), (database.unplanned(plan["query"]), True)]
            order = 1 if line % 2 else -1
            ours, theirs = [database.seconds(sql, count, reorders) for sql, reorders in statements[::order]][::order]
            if ours and theirs:
                pairs.append((ours, theirs))
            else:
                missed["only ours" if ours else "only DuckDB's" if theirs else "neither"].append(line)
        totals = [sum(pair[side] for pair in pairs) for side in (0, 1)]
        changes = [sum(theirs > 1.5 * ours for ours, theirs in pairs), sum(ours > 1.5 * theirs for ours, theirs in pairs)]
        rows.append([f"{graph}, {kind}", len(pairs), *totals, *changes, f"{figure(max(a / b for a, b in pairs))}x"])
        unfinished.append([f"{graph}, {kind}", *map(len, missed.values())])
        (WORK / f"unfinished-{graph}-{kind}.txt").write_text("".join(f"{name}: {lines}\n" for name, lines in missed.items()))
    header = ["workload", "queries", "seconds, ours", "seconds, DuckDB's", "1.5x faster", "1.5x slower", "worst slowdown"]
    table("runs", header, rows)
    table("unfinished", ["workload", "not tried", "neither finishes", "only ours", "only DuckDB's"], unfinished)


if __name__ == "__main__":
    main(__doc__, [costs, runs])
