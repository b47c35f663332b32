"""Building, loading and asking a catalogue."""

from __future__ import annotations

import json
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from . import _native
from ._command import Progress, flags, run
from ._sources import Edges, files
from .errors import GraphError, QueryError, UnsupportedError, noted
from .evaluation import Evaluation, Trial
from .plans import Engine, Plan, Prepared, Subplan
from .queries import Dialect, Parameters, Pattern, Query, Semantics, literals, parsed

AnyPath = str | os.PathLike[str]

_READING = {
    "array_delimiter", "columns", "delimiter", "drop_properties", "encoding", "format", "header", "label", "multigraph",
    "no_header", "no_properties", "properties", "shards",
}  # fmt: skip
_OF_BOTH = {"dialect", "force", "memory", "workers"}


@dataclass(frozen=True)
class Updated:
    """The edges that an update has inserted and deleted, and the properties that it has set."""

    inserted: int
    deleted: int
    set: int


class Catalogue:
    """The statistics of one graph, from `build` or `load`. Threads can share it.

    A query is Cypher, SPARQL or a `Pattern`. `params` has the values of Cypher's `$name`. `dialect` names the engine
    whose meaning the query has, if not the catalogue's own. `semantics` says whether a match may take an edge or a vertex
    twice, if not as in that engine. `time_limit` is in seconds: as it nears the answer gets coarser, and past it a
    `TimeLimitError` is raised. What an answer has to add comes as a `CegstatWarning`.

    A pickle holds the whole catalogue, and of the graph its path.
    """

    def __init__(self, path: AnyPath, graph: AnyPath | None = None) -> None:
        self.path = Path(path).absolute()
        self.graph = None if graph is None else Path(graph).absolute()
        self._is_temporary = False
        self.path.stat()
        self._estimator = _native.Estimator(self.path)

    def __repr__(self) -> str:
        edges, vertices = self._estimator.size()
        return f"<cegstat.Catalogue of {edges:,} edges and {vertices:,} vertices>"

    def __reduce__(self) -> tuple[object, ...]:
        return _restored, (self.path.read_bytes(), None if self._is_temporary else self.path, self.graph)

    @property
    def dialect(self) -> str | None:
        """The dialect of the queries that name none."""
        return self._estimator.dialect()

    def _parsed(self, query: Query, params: Parameters | None, dialect: str | None) -> _native.Query:
        return parsed(query, params, dialect or self.dialect)

    def _text(self, query: Query, dialect: str | None) -> str:
        return self._estimator.text(self._parsed(query, None, dialect)) if isinstance(query, Pattern) else query

    def _own(self, folder: Path) -> Catalogue:
        """Has a temporary folder go with this catalogue."""
        self._is_temporary = self.path.parent == folder
        weakref.finalize(self, _remove, folder, os.getpid())
        return self

    def estimate(
        self,
        query: Query,
        *,
        estimator: str = "auto",
        dialect: Dialect | None = None,
        semantics: Semantics | None = None,
        params: Parameters | None = None,
        time_limit: float | None = None,
    ) -> float:
        """About how many rows the query has."""
        own = self._parsed(query, params, dialect)
        return noted(self._estimator.answer(own, estimator, semantics, False, time_limit))[0]

    def bound(
        self,
        query: Query,
        *,
        dialect: Dialect | None = None,
        semantics: Semantics | None = None,
        params: Parameters | None = None,
        time_limit: float | None = None,
    ) -> float:
        """A number of rows that the query does not exceed."""
        return self.estimate(
            query, estimator="bound", dialect=dialect, semantics=semantics, params=params, time_limit=time_limit
        )

    def explain(
        self,
        query: Query,
        *,
        estimator: str = "auto",
        dialect: Dialect | None = None,
        semantics: Semantics | None = None,
        params: Parameters | None = None,
        time_limit: float | None = None,
    ) -> str:
        """How the estimate arises, with the rows at each operator."""
        own = self._parsed(query, params, dialect)
        return "\n".join(noted(self._estimator.answer(own, estimator, semantics, True, time_limit))[1])

    def prepare(
        self,
        query: Query,
        *,
        estimator: str = "auto",
        dialect: Dialect | None = None,
        semantics: Semantics | None = None,
        params: Parameters | None = None,
        left_deep: bool = False,
        time_limit: float | None = None,
    ) -> Prepared:
        """Readies a query of up to 64 edges for a search of your own. `time_limit` holds for each call of it."""
        own = self._parsed(query, params, dialect)
        return Prepared(noted(self._estimator.prepare(own, estimator, semantics, left_deep, time_limit)))

    def subplans(
        self,
        query: Query,
        *,
        estimator: str = "auto",
        dialect: Dialect | None = None,
        semantics: Semantics | None = None,
        params: Parameters | None = None,
        time_limit: float | None = None,
    ) -> list[Subplan]:
        """The size of every connected subquery."""
        return self.prepare(
            query, estimator=estimator, dialect=dialect, semantics=semantics, params=params, time_limit=time_limit
        ).subplans()

    def plan(
        self,
        query: Query,
        *,
        estimator: str = "auto",
        dialect: Dialect | None = None,
        semantics: Semantics | None = None,
        params: Parameters | None = None,
        left_deep: bool = False,
        time_limit: float | None = None,
    ) -> Plan:
        """The join order with about the least sum of intermediate sizes."""
        return self.prepare(
            query,
            estimator=estimator,
            dialect=dialect,
            semantics=semantics,
            params=params,
            left_deep=left_deep,
            time_limit=time_limit,
        ).plan()

    def rewrite(
        self,
        query: Query,
        engine: Engine,
        *,
        dialect: Dialect | None = None,
        semantics: Semantics | None = None,
        params: Parameters | None = None,
        left_deep: bool = False,
        time_limit: float | None = None,
        edge_table: str | None = None,
        label_table: str | None = None,
        vertex_table: str | None = None,
    ) -> str:
        """The same query with the join order forced: SPARQL for Oxigraph, Cypher for Ladybug, or SQL for DuckDB.

        The SQL reads `edges(src, label, dst)`, `vertex_labels(vertex, label)` and `vertices(id)`, unless other tables
        are given in that form. With `{label}(src, dst)`, each label has its own.
        """
        prepared = self.prepare(
            query,
            dialect=dialect or engine,
            semantics=semantics,
            params=params,
            left_deep=left_deep,
            time_limit=time_limit,
        )
        return prepared.rewrite(engine, edge_table=edge_table, label_table=label_table, vertex_table=vertex_table)

    def _store(self) -> Path:
        if self.graph is None:
            raise GraphError("this needs the graph: use load(path, graph=...)")
        return self.graph

    def count(
        self,
        query: Query,
        *,
        dialect: Dialect | None = None,
        semantics: Semantics | None = None,
        params: Parameters | None = None,
        time_limit: float | None = None,
        progress: Progress = None,
    ) -> int:
        """The exact rows of a pattern with filters, from the graph. `time_limit` is in seconds."""
        self._parsed(query, params, dialect)
        meaning = {"dialect": dialect or self.dialect, "semantics": semantics}
        options = [*flags({**meaning, "time_limit": time_limit}), *_parameter_flags(params)]
        arguments = ["count", *options, "--", self._store(), self._text(query, dialect)]
        return int(run(arguments, progress, error=UnsupportedError)[0]["count"])

    def evaluate(
        self,
        queries: AnyPath | Iterable[Query | tuple[Query, int]],
        *,
        estimators: Iterable[str] = ("auto", "bound"),
        dialect: Dialect | None = None,
        semantics: Semantics | None = None,
        params: Parameters | None = None,
        progress: Progress = None,
    ) -> Evaluation:
        """Sets estimates beside true counts, for a file of queries or a list. Counts that are not given come from the graph."""
        with tempfile.TemporaryDirectory() as folder:
            plot = Path(folder, "plot.svg")
            if not isinstance(queries, str | os.PathLike):
                pairs = (query if isinstance(query, tuple) else (query, None) for query in queries)
                lines = (
                    json.dumps({"query": self._text(query, dialect), "count": None if count is None else int(count)})
                    for query, count in pairs
                )
                queries = Path(folder, "queries")
                queries.write_text("\n".join(lines))
            options = {
                "queries": queries,
                "estimator": list(estimators),
                "dialect": dialect,
                "semantics": semantics,
                "graph": self.graph,
                "plot": plot,
            }
            rows = run(
                ["eval", self.path, "--each", *flags(options), *_parameter_flags(params)], progress, error=QueryError
            )
            trials = [
                Trial(row["query"].removesuffix(f"\t{row['count']}").rstrip(), row["count"], row["estimates"])
                for row in rows
            ]
            return Evaluation(trials, plot.read_text(encoding="utf-8"))

    def update(
        self,
        changes: Edges | None = None,
        *,
        delete: Edges | None = None,
        insert: Edges | None = None,
        progress: Progress = None,
        **options: object,
    ) -> Updated:
        """Changes the graph and the catalogue, on disk and here.

        `changes` has rows with signs, such as `("+", "ann", "knows", "bob")`. `delete` and `insert` are edges as for
        `build`. They are applied in that order, and each file or table as one batch. `options` are the flags of
        `cegstat update`.
        """
        reports = []
        try:
            for kind, edges in [(None, changes), ("delete", delete), ("insert", insert)]:
                with tempfile.TemporaryDirectory() as folder:
                    for path in [] if edges is None else files(edges, Path(folder)):
                        own = flags({"changes": path, "as": kind, **options})
                        reports += run(["update", self._store(), self.path, *own], progress, warn=False)
        finally:
            self._estimator = _native.Estimator(self.path)
        return Updated(*(sum(report[key] for report in reports) for key in ["inserted", "deleted", "set"]))

    def save(self, path: AnyPath) -> None:
        """Copies the catalogue, which is one file, for `load` or for any other user of cegstat."""
        shutil.copyfile(self.path, path)


def _remove(folder: Path, owner: int) -> None:
    """A forked child has the finalizers of its parent, but the folder is not its own."""
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


def _restored(content: bytes, path: Path | None, graph: Path | None) -> Catalogue:
    """The catalogue of a pickle: its file if that is still the same, or else a temporary copy."""
    if path is not None and path.is_file() and path.read_bytes() == content:
        return Catalogue(path, graph)
    folder = Path(tempfile.mkdtemp(prefix="cegstat-")).absolute()
    (folder / "graph.ceg").write_bytes(content)
    return Catalogue(folder / "graph.ceg", graph)._own(folder)


def _parameter_flags(params: Parameters | None) -> list[str]:
    return [f"--param={name}={value}" for name, value in literals(params)]


def load(path: AnyPath, graph: AnyPath | None = None) -> Catalogue:
    """Reads a catalogue. `count` and `update` also need the folder of its `graph`."""
    return Catalogue(path, graph)


def build(
    edges: Edges,
    output: AnyPath | None = None,
    *,
    graph: AnyPath | None = None,
    progress: Progress = None,
    **options: object,
) -> Catalogue:
    """Computes the catalogue of a graph.

    `edges` is a path to a file, a folder or a graph store, an Arrow table (pandas, Polars, DuckDB), a NetworkX graph, a
    list of those, or rows of `(src, label, dst)`. In NetworkX the attribute `label` is a label, and the others are
    properties.

    The catalogue is written to `output` and the graph store to `graph`. Either is temporary if it is not given.
    `options` are the flags of `cegstat import` and `cegstat build`, such as `columns=["from", "type", "to"]` or
    `classes=256`. `progress` is a function that is told each stage, or whether to show them.
    """
    folder = Path(tempfile.mkdtemp(prefix="cegstat-")).absolute()
    try:
        output = Path(output or folder / "graph.ceg")
        if graph is None and isinstance(edges, str | os.PathLike) and Path(edges, "manifest").is_file():
            graph = edges
        else:
            graph = graph or folder / "graph"
            reading = {name: value for name, value in options.items() if name in _READING | _OF_BOTH}
            with tempfile.TemporaryDirectory() as tables:
                run(
                    ["import", *flags({"output": graph, **reading}), "--", *files(edges, Path(tables))],
                    progress,
                    warn=False,
                )
        building = {name: value for name, value in options.items() if name not in _READING}
        run(["build", *flags({"output": output, **building}), "--", graph], progress)
        catalogue = Catalogue(output, graph)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return catalogue._own(folder)
