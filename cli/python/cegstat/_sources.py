"""Edges from Python objects. They reach the importer as Parquet, so they keep their types and are never text."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

from .errors import GraphError


class ArrowTable(Protocol):
    """A table of pyarrow, pandas, Polars, DuckDB or any other library that speaks Arrow."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


class NetworkXGraph(Protocol):
    """A graph of NetworkX."""

    @property
    def nodes(self) -> Any: ...
    @property
    def edges(self) -> Any: ...


Source = str | os.PathLike[str] | ArrowTable | NetworkXGraph
Edges = Source | Iterable[Source] | Iterable[Sequence[object]]


def _column(values: Sequence[object]) -> Any:
    """Values of several types, or of one that Arrow lacks, become text."""
    import pyarrow

    try:
        return pyarrow.array(values)
    except (pyarrow.ArrowException, OverflowError):
        return pyarrow.array([None if value is None else str(value) for value in values])


def _table(fixed: Mapping[str, Sequence[object]], attributes: Sequence[Mapping[object, object]] = ()) -> Any:
    import pyarrow

    keys = dict.fromkeys(key for own in attributes for key in own if key != "label")
    properties = {str(key): _column([own.get(key) for own in attributes]) for key in keys}
    return pyarrow.table({**{name: _column(values) for name, values in fixed.items()}, **properties})


def _labels(label: object) -> str | None:
    if isinstance(label, list | tuple | set | frozenset):
        return ";".join(map(str, label))
    return None if label is None else str(label)


def _of_graph(graph: NetworkXGraph) -> Iterator[Any]:
    nodes = list(graph.nodes(data=True))
    edges = list(graph.edges(data=True))
    ids = [str(node) for node, _ in nodes]
    if len(set(ids)) < len(ids):
        raise GraphError("two nodes of the graph print the same, and ids are text")
    yield _table({":ID": ids, ":LABEL": [_labels(own.get("label")) for _, own in nodes]}, [own for _, own in nodes])
    if edges:
        ends = {":START_ID": [str(edge[0]) for edge in edges], ":END_ID": [str(edge[1]) for edge in edges]}
        yield _table(
            {**ends, ":TYPE": [str(edge[2].get("label", "edge")) for edge in edges]}, [edge[2] for edge in edges]
        )


def _of_rows(rows: list[Sequence[object]]) -> Any:
    names = {2: ["src", "dst"], 3: ["src", "label", "dst"], 4: ["sign", "src", "label", "dst"]}.get(len(rows[0]))
    for number, row in enumerate(rows, 1):
        if names is None or len(row) != len(names):
            raise GraphError(f"row {number} has {len(row)} values: all are (src, label, dst), or all are (src, dst)")
    return _table(dict(zip(names or [], zip(*rows, strict=True), strict=True)))


def _is_source(source: object) -> bool:
    return isinstance(source, str | os.PathLike) or hasattr(source, "__arrow_c_stream__") or hasattr(source, "adj")


def _plain(column: Any) -> Any:
    """Parquet's writer takes no dictionary of views, which is how Polars gives categories."""
    import pyarrow

    if pyarrow.types.is_dictionary(column.type) and column.type.value_type == pyarrow.string_view():
        return pyarrow.DictionaryArray.from_arrays(column.indices, column.dictionary.cast(pyarrow.large_string()))
    return column


def _write(table: ArrowTable, path: Path) -> str:
    import pyarrow.parquet

    reader = pyarrow.RecordBatchReader.from_stream(table)
    plain = pyarrow.dictionary(pyarrow.uint32(), pyarrow.large_string())
    schema = reader.schema
    for at, field in enumerate(schema):
        if pyarrow.types.is_dictionary(field.type) and field.type.value_type == pyarrow.string_view():
            schema = schema.set(at, field.with_type(plain))
    with pyarrow.parquet.ParquetWriter(path, schema, compression="none") as writer:
        for batch in reader:
            writer.write_batch(pyarrow.record_batch([_plain(column) for column in batch.columns], schema=schema))
    return str(path)


def files(edges: Any, folder: Path) -> list[str]:
    """The files that hold `edges`. New ones are put in `folder`."""
    sources = [edges] if _is_source(edges) else list(edges)
    if not sources:
        raise GraphError("there are no edges")
    if not _is_source(sources[0]):
        sources = [_of_rows(sources)]
    paths: list[str] = []
    for source in sources:
        if isinstance(source, str | os.PathLike):
            paths.append(os.fspath(source))
            continue
        for table in [source] if hasattr(source, "__arrow_c_stream__") else _of_graph(source):
            paths.append(_write(table, folder / f"table-{len(paths) + 1}.parquet"))
    return paths
