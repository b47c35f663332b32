"""Queries without text, and the values of parameters."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from datetime import date, datetime, time
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, Literal

from . import _native

Semantics = Literal["join", "cypher", "isomorphism"]
Dialect = Literal["neo4j", "ladybug", "oxigraph", "duckdb"]
Parameters = Mapping[str, object]


class Pattern:
    """A query that is made piece by piece. Nodes are known by their names, and edges are numbered from 0 as they come.

    >>> str(Pattern().edge("a", "knows", "b").where("b", "age", "<", 30))
    '(a)-[:knows]->(b) WHERE b.age < 30'
    """

    def __init__(self) -> None:
        self._builder = _native.Builder()
        self._calls: list[tuple[str, tuple[object, ...]]] = []

    def _add(self, method: str, *arguments: object) -> Pattern:
        getattr(self._builder, method)(*arguments)
        self._calls.append((method, arguments))
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {"calls": self._calls}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._builder, self._calls = _native.Builder(), []
        for method, arguments in state["calls"]:
            self._add(method, *arguments)

    def edge(self, src: str, label: str, dst: str, *, directed: bool = True) -> Pattern:
        """Adds an edge."""
        return self._add("edge", src, label, dst, directed)

    def label(self, node: str, label: str) -> Pattern:
        """Gives a node a vertex label."""
        return self._add("label", node, label)

    def constant(self, node: str, vertex: str | int) -> Pattern:
        """Fixes a node to the vertex with this id."""
        return self._add("constant", node, str(vertex))

    def where(
        self, node: str, key: str, sign: Literal["=", "<>", "<", "<=", ">", ">="], value: bool | float | str | date
    ) -> Pattern:
        """Keeps the rows in which a node's property compares so with a value."""
        if isinstance(value, date):
            return self._add("filter", node, key, sign, (value.isoformat(),))
        is_long = isinstance(value, Integral) and abs(int(value)) >= 2**63
        return self._add("filter", node, key, sign, (str(value),) if is_long else value)

    def __str__(self) -> str:
        return str(self._builder.build())


Query = str | Pattern


def _literal(value: object) -> str:
    if value is None or isinstance(value, bool | str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Real | Decimal):
        return repr(float(value)) if math.isfinite(value) else f"toFloat('{float(value)}')"
    if isinstance(value, datetime | time):
        function = ("" if value.tzinfo else "local") + ("time" if isinstance(value, time) else "datetime")
        return f"{function}('{value.isoformat()}')"
    if isinstance(value, date):
        return f"date('{value.isoformat()}')"
    if isinstance(value, list | tuple | set | frozenset | range):
        return f"[{', '.join(map(_literal, value))}]"
    if hasattr(value, "tolist") and getattr(getattr(value, "dtype", None), "kind", "") not in ["m", "M"]:
        return _literal(value.tolist())
    raise TypeError(f"a parameter is a number, text, a boolean, a date, None or a list, not {type(value).__name__}")


def literals(params: Parameters | None) -> list[tuple[str, str]]:
    """Each parameter with its value as Cypher writes it."""
    return [(name, _literal(value)) for name, value in params.items()] if params else []


def parsed(query: Query, params: Parameters | None, dialect: str | None) -> _native.Query:
    """The query as the estimator takes it."""
    return (
        query._builder.build(dialect) if isinstance(query, Pattern) else _native.Query(query, literals(params), dialect)
    )
