"""Queries without text, and the values of parameters."""

from __future__ import annotations

import json
from collections.abc import Mapping
from datetime import date
from numbers import Integral, Real
from typing import Literal

from . import _native

Semantics = Literal["join", "cypher", "isomorphism"]
Parameters = Mapping[str, object]


class Pattern:
    """A query that is made piece by piece. Nodes are known by their names, and edges are numbered from 0 as they come.

    >>> str(Pattern().edge("a", "knows", "b").where("b", "age", "<", 30))
    '(a)-[:knows]->(b) WHERE b.age < 30'
    """

    def __init__(self) -> None:
        self._builder = _native.Builder()

    def edge(self, src: str, label: str, dst: str, *, directed: bool = True) -> Pattern:
        """Adds an edge."""
        self._builder.edge(src, label, dst, directed)
        return self

    def label(self, node: str, label: str) -> Pattern:
        """Gives a node a vertex label."""
        self._builder.label(node, label)
        return self

    def constant(self, node: str, vertex: str | int) -> Pattern:
        """Fixes a node to the vertex with this id."""
        self._builder.constant(node, str(vertex))
        return self

    def where(
        self, node: str, key: str, sign: Literal["=", "<>", "<", "<=", ">", ">="], value: bool | float | str | date
    ) -> Pattern:
        """Keeps the rows in which a node's property compares so with a value."""
        self._builder.filter(node, key, sign, (value.isoformat(),) if isinstance(value, date) else value)
        return self

    def __str__(self) -> str:
        return str(self._builder.build())


Query = str | Pattern


def _literal(value: object) -> str:
    if value is None or isinstance(value, bool | str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, Real):
        return str(int(value)) if isinstance(value, Integral) else repr(float(value))
    if isinstance(value, date):
        return f"datetime('{value.isoformat()}')"
    if isinstance(value, list | tuple | set):
        return f"[{', '.join(map(_literal, value))}]"
    raise TypeError(f"a parameter is a number, text, a boolean, a date, None or a list, not {type(value).__name__}")


def literals(params: Parameters | None) -> list[tuple[str, str]]:
    """Each parameter with its value as Cypher writes it."""
    return [(name, _literal(value)) for name, value in params.items()] if params else []


def parsed(query: Query, params: Parameters | None) -> _native.Query:
    """The query as the estimator takes it."""
    return query._builder.build() if isinstance(query, Pattern) else _native.Query(query, literals(params))
