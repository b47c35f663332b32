"""Edges from Python objects. They reach the importer as Parquet, so they keep their types and are never text."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, time
from decimal import Decimal
from numbers import Integral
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


def _type(value: object) -> str:
    """What decides the Arrow type of a value."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        return "int" if -(2**63) <= int(value) < 2**63 else "long"
    if isinstance(value, datetime | time):
        return f"{type(value).__name__} {value.tzinfo is None}"
    return "composite" if isinstance(value, list | tuple | set | frozenset | dict) else type(value).__name__


def _attribute(value: object) -> object:
    """Of a list or the like only the presence is kept, so its elements need no common type."""
    kind = _type(value)
    return [True] if kind == "composite" else Decimal(str(value)) if kind == "long" else value


def _tables(fixed: Mapping[str, Sequence[object]], attributes: Sequence[Mapping[object, object]]) -> Iterator[Any]:
    """A column has one type, so the rows are divided where an attribute has several."""
    import pyarrow

    types: dict[object, set[str]] = {}
    for own in attributes:
        for key, value in own.items():
            if key != "label" and value is not None:
                types.setdefault(key, set()).add(_type(value))
    mixed = [key for key, kinds in types.items() if len(kinds) > 1]
    parts: dict[tuple[str, ...], list[int]] = {}
    for row, own in enumerate(attributes):
        parts.setdefault(tuple(_type(own.get(key)) for key in mixed), []).append(row)
    for rows in parts.values():
        columns = {name: [values[row] for row in rows] for name, values in fixed.items()}
        columns.update({str(key): [_attribute(attributes[row].get(key)) for row in rows] for key in types})
        yield pyarrow.table({name: _column(values) for name, values in columns.items()})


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
    labels = [_labels(own.get("label")) for _, own in nodes]
    yield from _tables({":ID": ids, ":LABEL": labels}, [own for _, own in nodes])
    ends = {":START_ID": [str(edge[0]) for edge in edges], ":END_ID": [str(edge[1]) for edge in edges]}
    kinds = [str(edge[2].get("label", "edge")) for edge in edges]
    yield from _tables({**ends, ":TYPE": kinds}, [edge[2] for edge in edges])


def _of_rows(rows: list[Sequence[object]]) -> Any:
    import pyarrow

    names = {2: ["src", "dst"], 3: ["src", "label", "dst"], 4: ["sign", "src", "label", "dst"]}.get(len(rows[0]))
    for number, row in enumerate(rows, 1):
        if names is None or len(row) != len(names):
            raise GraphError(f"row {number} has {len(row)} values: all are (src, label, dst), or all are (src, dst)")
    columns = zip(names or [], zip(*rows, strict=True), strict=True)
    return pyarrow.table({name: _column(values) for name, values in columns})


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
    if not paths:
        raise GraphError("there are no edges")
    return paths
