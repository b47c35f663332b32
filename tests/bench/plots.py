#!/usr/bin/env python3
"""Draws the plots and the summary of docs/accuracy.md from the tables in docs/figures.md. It needs matplotlib."""

import re

from common import ROOT, publish
from matplotlib import pyplot

Row = dict[str, str]
Case = tuple[str, str]
"""A title, and a cell with a median and a 95th percentile."""


def rows(name: str) -> list[Row]:
    text = (ROOT / "docs" / "figures.md").read_text().split(f"<!-- {name} -->\n")[1].split("<!-- end -->")[0]
    header, _, *lines = ([cell.strip(" `") for cell in line.split("|")[1:-1]] for line in text.splitlines())
    return [dict(zip(header, line, strict=True)) for line in lines]


def draw(file: str, series: dict[str, list[Case]]) -> None:
    """A dot at each median, and a line from there to the 95th percentile."""
    titles = list(dict.fromkeys(title for cases in series.values() for title, _ in cases))
    pyplot.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": file, "font.size": 9})
    figure, axes = pyplot.subplots(figsize=(7.5, 0.9 + len(titles) * (0.14 + 0.07 * len(series))), layout="constrained")
    for number, (name, cases) in enumerate(series.items()):
        for at, (title, cell) in enumerate(cases):
            middle, high = (float(text.replace(",", "")) for text in re.findall(r"[\d,.e]+", cell)[:2])
            height = titles.index(title) + (number - (len(series) - 1) / 2) * 0.7 / len(series)
            axes.plot(
                [middle, high], [height] * 2, f"C{number}o-", markevery=[0], markersize=4, label=None if at else name
            )
    axes.set_yticks(range(len(titles)), titles)
    axes.set(
        xscale="log", xlim=(0.95, None), ylim=(len(titles) - 0.5, -0.5), xlabel="q-error: median to 95th percentile"
    )
    axes.grid(axis="x", color="0.9")
    figure.legend(loc="outside upper right", ncols=len(series), frameon=False)
    figure.savefig(ROOT / "docs" / file, metadata={"Date": None, "Creator": None})


def patterns(column: str) -> list[Case]:
    """The figures of `auto` or `bound`."""
    cases = []
    for kind in ["acyclic", "cyclic"]:
        row = next(row for row in rows(kind) if row["estimator"] == column)
        cases += [(f"{graph}, {kind}", row[graph]) for graph in ["Epinions", "CoDEx-M", "WN18RR"]]
    return cases + [
        (f"{row['graph']}, {row['queries']}", row[column])
        for row in rows("others")
        if row["graph"] in ("kg1", "generated")
    ]


def summary() -> None:
    cells = [
        [title, auto, bound] for (title, auto), (_, bound) in zip(patterns("auto"), patterns("bound"), strict=True)
    ][:8]
    typed = [row for row in rows("yeast") if (row["graph"], row["flags"]) == ("Yeast", "default")]
    cells += [[f"Yeast, {row['queries, vertices']} vertices", row["auto"], row["bound"]] for row in typed[:2]]
    cells += [
        [f"Communities, {row['queries, vertices']} vertices", row["auto"], row["bound"]] for row in rows("communities")
    ]
    cells += [
        [f"{row['graph']}, filters", row["auto"], row["bound"]] for row in rows("filters") if row["flags"] == "default"
    ]
    cells += [[f"{graph}, operators", rows("operators")[0][graph], ""] for graph in ["WN18RR", "CoDEx-M"]]
    publish("accuracy.md", "summary", ["workload", "`auto`", "`bound`"], cells)


if __name__ == "__main__":
    summary()
    draw("patterns.svg", {name: patterns(name) for name in ["auto", "bound"]})
    kinds = {graph: [(row["kind"], row[graph]) for row in rows("operators")] for graph in ["WN18RR", "CoDEx-M"]}
    draw("operators.svg", kinds)
