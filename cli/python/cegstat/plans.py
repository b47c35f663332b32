"""Subqueries and join orders."""

from __future__ import annotations

import html
import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

from . import _native
from .errors import noted

Engine = Literal["oxigraph", "ladybug", "duckdb"]


@dataclass(frozen=True)
class Subplan:
    """A connected subquery: its edges by their numbers, its text, and its estimated rows."""

    edges: tuple[int, ...]
    query: str
    rows: float


@dataclass(frozen=True)
class Plan:
    """A tree of joins. It prints as one, and draws itself in a notebook."""

    edges: tuple[int, ...]
    rows: float
    cost: float
    """The sum of the rows of its joins, its own included."""
    operator: str
    """`join`, `optional`, `exists` or `union`, or for a scan its subquery."""
    inputs: tuple[Plan, ...] = field(repr=False)
    heuristic: bool
    """Whether some orders of the query were not tried."""

    def _lines(self, first: str, rest: str) -> list[str]:
        lines = [f"{first}{self.operator}  {self.rows:,.0f} rows"]
        for plan, (branch, below) in zip(self.inputs, [("├─ ", "│  "), ("└─ ", "   ")], strict=False):
            lines += plan._lines(rest + branch, rest + below)
        return lines

    def __str__(self) -> str:
        return "\n".join(self._lines("", ""))

    def _repr_html_(self) -> str:
        line = f"<code>{html.escape(self.operator)}</code> <b>{self.rows:,.0f}</b> rows"
        if not self.inputs:
            return f"<div>{line}</div>"
        inputs = "".join(plan._repr_html_() for plan in self.inputs)
        style = "margin-left:.3em;padding-left:1em;border-left:1px solid gray"
        return f'<details open><summary>{line}</summary><div style="{style}">{inputs}</div></details>'


def _plan(node: dict[str, Any], heuristic: bool) -> Plan:
    inputs = tuple(_plan(child, heuristic) for child in node.get("join", []))
    cost = node["rows"] + sum(plan.cost for plan in inputs) if inputs else 0.0
    operator = node.get("combination", "join") if inputs else node["scan"]
    return Plan(tuple(node["edges"]), node["rows"], cost, operator, inputs, heuristic)


def _bits(edges: Iterable[int]) -> int:
    numbers = set(edges)
    if not all(0 <= edge < 64 for edge in numbers):
        raise ValueError("edges are numbered from 0 to 63")
    return sum(1 << int(edge) for edge in numbers)


class Prepared:
    """A query whose subqueries share their work, for one thread. Edges are numbered from 0 in the order written."""

    def __init__(self, prepared: _native.Prepared) -> None:
        self._prepared = prepared

    def estimate(self, edges: Iterable[int]) -> float:
        """The rows of some edges, with their nodes' labels and constants, and the filters that read nothing else."""
        return noted(self._prepared.rows(_bits(edges)))

    def bound(self, edges: Iterable[int]) -> float:
        """A number of rows that the same subquery does not exceed."""
        return noted(self._prepared.bound(_bits(edges)))

    def subplans(self) -> list[Subplan]:
        """Every connected subquery, by number of edges."""
        return [
            Subplan(
                tuple(edge for edge in range(bits.bit_length()) if bits >> edge & 1),
                self._prepared.subquery(bits),
                rows,
            )
            for bits, rows in noted(self._prepared.subplans())
        ]

    def plan(self) -> Plan:
        """The join order with about the least sum of intermediate sizes."""
        answer = json.loads(noted(self._prepared.plan()))
        return _plan(answer["plan"], answer["heuristic"])

    def rewrite(
        self,
        engine: Engine,
        *,
        edge_table: str | None = None,
        label_table: str | None = None,
        vertex_table: str | None = None,
    ) -> str:
        """See `Catalogue.rewrite`."""
        return noted(self._prepared.rewrite(engine, [edge_table, label_table, vertex_table]))
