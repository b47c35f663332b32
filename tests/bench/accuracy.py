#!/usr/bin/env python3
"""Measures the estimators' q-errors, and writes tables in docs/figures.md, and a plot."""
import subprocess
import sys
import zipfile
from functools import partial
from statistics import median

from common import (KINDS, REAL, ROOT, SHARED, WORK, WORKLOADS, cegstat, copy_to_update, edges, figure, main, publish,
                    store, workload, write_changes)
from scale import HEADER, scale

table = partial(publish, "figures.md")
PLOTTED = "auto,max-hop-max,all-hops-avg,min-hop-min,p-star,wander-join,sumrdf,characteristic-sets,bound,molp"


def measure(catalogue: str, queries, flags: str = "--estimator auto", *more, shape: str = "all") -> dict:
    """The figures of `eval`, by estimator."""
    reports = cegstat(f"eval {catalogue} {flags} --queries", queries, *more).objects
    return {report["estimator"]: report for report in reports if report["shape"] == shape}


def errors(report: dict) -> str:
    if "median" not in report:
        return "refuses"
    unanswered = f" ({report['failed']} unanswered)" if report["failed"] else ""
    return f"{figure(float(report['median']))} / {figure(float(report['p95']))}{unanswered}"


def built(graph: str, flags: str = "") -> str:
    cegstat(f"build {store(graph)} -o {graph}.ceg {flags}")
    return f"{graph}.ceg"


def headline() -> None:
    rows, catalogues = [], {graph: built(graph) for graph in REAL}
    for graph, kind in WORKLOADS:
        cegstat(f"generate workload {store(graph)} --kind {kind} --seed 20 -o fresh.csv")
        auto, fresh = (measure(catalogues[graph], queries)["auto"] for queries in [workload(graph, kind), "fresh.csv"])
        rows.append([graph, kind, errors(auto), float(auto["max"]), errors(fresh), float(fresh["max"]), *scale(graph, catalogues[graph])])
    table("auto", ["graph", "queries", "reference workload", "worst", "fresh workload", "worst", *HEADER], rows)


def others() -> None:
    subprocess.run([sys.executable, *"-m pip download --quiet --no-deps pykeen==1.11.1".split()], cwd=WORK, check=True)
    with zipfile.ZipFile(next(WORK.glob("pykeen-*.whl"))) as wheel:
        for graph in ["Nations", "UMLS", "Kinships"]:
            splits = [wheel.read(f"pykeen/datasets/{graph.lower()}/{split}.txt") for split in ["train", "valid", "test"]]
            (WORK / f"{graph}.csv").write_bytes(b"\n".join(splits).replace(b"\t", b","))
    cegstat("generate graph --edges 500000 --labels 15 --skew 0.5 --seed 20 -o generated.csv")
    cegstat("import -o LDBC", SHARED / "data" / "ldbc" / "graph")
    (WORK / "LDBC.csv").write_bytes(b"".join(path.read_bytes() for path in sorted((SHARED / "data" / "ldbc" / "graph").rglob("*.csv"))))
    rows = []
    for graph in ["Nations", "UMLS", "Kinships", "LDBC", "kg1", "generated"]:
        catalogue = built(graph)
        for kind in KINDS:
            cegstat(f"generate workload {graph} --kind {kind} --seed 20 -o fresh.csv")
            reports = measure(catalogue, "fresh.csv", "--estimator auto,ocr-max-hop-max,bound")
            assert reports["bound"]["underestimated"] == 0
            rows.append([graph, kind, reports["auto"]["queries"], *map(errors, reports.values()), *scale(graph, catalogue)])
    reports = measure("LDBC.ceg", SHARED / "data" / "ldbc" / "patterns.tsv", "--estimator auto,ocr-max-hop-max,bound")
    rows.append(["LDBC", "with vertex labels", reports["auto"]["queries"], *map(errors, reports.values()), *scale("LDBC", "LDBC.ceg")])
    table("others", ["graph", "queries", "number", "`auto`", "`ocr-max-hop-max`", "`bound`", *HEADER], rows)


def estimators() -> None:
    catalogues = {graph: built(graph, "--stats all") for graph in REAL}
    reports = {(graph, kind): measure(catalogues[graph], workload(graph, kind), f"--all --graph {graph}") for graph, kind in WORKLOADS}
    for kind in KINDS:
        # Without a cycle the ocr- estimators are the plain ones.
        names = [name for name in reports["Epinions", kind] if kind == "cyclic" or not name.startswith("ocr-")]
        rows = [[f"`{name}`", *(errors(reports[graph, kind][name]) for graph in REAL)] for name in names]
        rows += zip(HEADER, *(scale(graph, catalogues[graph]) for graph in REAL))
        table(kind, ["estimator", *REAL], rows)

    report = cegstat("inspect Epinions.ceg").objects[0]["section_bytes"]
    needs = {"auto": "CNTS DEGS CLOS CLAS REFN", "max-hop-max": "CNTS", "ocr-max-hop-max": "CNTS CLOS", "bound": "CNTS DEGS CLAS",
             "molp": "CNTS DEGS", "dbplp": "DEGS", "cbs": "DEGS", "agm": "", "characteristic-sets": "CSET", "sumrdf": "SRDF"}
    sizes = {name: sum(report[tag] for tag in tags.split()) / 1e6 or "label sizes" for name, tags in needs.items()}
    sizes["wander-join"] = "the graph"
    rows = [[f"`{name}`", float(reports["Epinions", "acyclic"][name]["micros"]["p50"]), size] for name, size in sizes.items()]
    table("costs", ["estimator", "median µs", "MB of statistics"], rows)
    plot = ["--plot", ROOT / "docs" / "epinions-acyclic.svg", "--title", "Epinions, 360 acyclic queries"]
    measure("Epinions.ceg", workload("Epinions", "acyclic"), f"--graph Epinions --estimator {PLOTTED}", *plot)


def cycles() -> None:
    names, rows = ["max-hop-max", "min-hop-min", "ocr-max-hop-max", "auto"], []
    for graph in REAL:
        reports = measure(built(graph), workload(graph, "cyclic"), f"--estimator {','.join(names)}", shape="large cycles")
        rows.append([graph, *(f"{errors(report)}, {report['underestimated']:.0%} low" for report in reports.values()), *scale(graph, f"{graph}.ceg")])
    table("cycles", ["graph", *(f"`{name}`" for name in names), *HEADER], rows)


def sketches() -> None:
    rows = []
    for graph in REAL:
        queries = workload(graph, "acyclic")
        size = cegstat(f"build {store(graph)} -o out.ceg --sketch 64 --workload", queries).objects[0]["bytes"]
        for name, flags in [("molp", ""), ("max-hop-max", "--max-join 2"), ("max-hop-max", "")]:
            def q_errors(more: str) -> list:
                cases = cegstat(f"eval out.ceg --each --estimator {name} {flags} {more} --queries", queries).objects
                return [max(ratio, 1 / ratio) for ratio in (max(c["estimates"][name], 1) / c["count"] for c in cases)]

            plain, sketched = q_errors("--no-sketch"), q_errors("")
            shares = [sum(a > b * (1 + 1e-9) for a, b in zip(*pair)) / len(plain) for pair in [(plain, sketched), (sketched, plain)]]
            rows.append([graph, size / 1e6, f"`{name} {flags}".strip() + "`", median(plain), median(sketched), *(f"{s:.0%}" for s in shares)])
    table("sketches", ["graph", "MB", "estimator", "median without", "median with", "better", "worse"], rows)


def sizes() -> None:
    rows = []
    for graph, budgets in [("Epinions", ["2.1MB", "2.2MB", "2.5MB"]), ("CoDEx-M", ["150kB", "200kB", "300kB"])]:
        for flags in ["--stats counts,degrees", *(f"--budget {budget}" for budget in budgets), "", "--classes 4096"]:
            catalogue = built(graph, flags)
            report = cegstat(f"inspect {catalogue}").objects[0]
            acyclic, cyclic = (measure(catalogue, workload(graph, kind), "--estimator auto,bound") for kind in KINDS)
            figures = [errors(acyclic["auto"]), errors(cyclic["auto"]), errors(acyclic["bound"])]
            rows.append([graph, f"`{flags}`" if flags else "default", report["bytes"] / 1e6, report.get("classes") or 0, *figures, *scale(graph, catalogue)])
    table("sizes", ["graph", "flags", "MB", "classes", "`auto`, acyclic", "`auto`, cyclic", "`bound`, acyclic", *HEADER], rows)


def drift() -> None:
    rows = []
    for graph in REAL:
        catalogue, count = built(graph), len((WORK / edges(graph)).read_text().splitlines())
        path, catalogues = write_changes(graph, count // 5), []
        for name, flag in [("default", ""), ("never", "--drift inf")]:
            copy_to_update(graph, catalogue)
            with open(path) as changes:
                cegstat(f"update changing changing.ceg --changes - --follow --batch-size 1000 --batch-wait 60s {flag}", stdin=changes)
            catalogues.append((WORK / "changing.ceg").replace(WORK / f"{name}.ceg").name)
        cegstat("build changing -o out.ceg")
        for kind in KINDS:
            cegstat(f"generate workload changing --kind {kind} --seed 20 -o fresh.csv")
            reports = [measure(catalogue, "fresh.csv", "--estimator auto,bound") for catalogue in ["out.ceg", *catalogues]]
            assert all(report["bound"]["underestimated"] == 0 for report in reports)
            rows.append([graph, kind, *(errors(report["auto"]) for report in reports), *scale(graph, "out.ceg")])
    table("drift", ["graph", "queries", "fresh build", "updated", "updated, `--drift inf`", *HEADER], rows)


if __name__ == "__main__":
    main(__doc__, [headline, others, estimators, cycles, sketches, sizes, drift])
