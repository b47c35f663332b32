"""The reference graphs and queries in the forms that Oxigraph and Ladybug take."""

import csv
import gzip
import json
import re
import shutil
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ladybug
import pyarrow
import pyoxigraph
from common import SHARED, WORK

WORKLOADS = {
    "epinions": ["acyclic.csv", "cyclic.csv"],
    "codex-m": ["acyclic.csv", "cyclic.csv"],
    "wn18rr": ["acyclic.csv", "cyclic.csv"],
    "air-routes": ["filters.tsv"],
    "snb": ["filters.tsv"],
}
Start = Callable[[], Callable[[str], int]]
TYPES: dict[str, Callable[[str], object]] = {"int": int, "long": int, "double": float}
SIGNS = {"<>": "!="}
VALUE = r"'(?:[^'\\]|\\.)*'|[-\d.e]+"
CONDITION = re.compile(rf"(\w+)\.`?(\w+)`? (<=|>=|<>|=|<|>|IN|STARTS WITH) (\[(?:{VALUE}|, )*\]|{VALUE})(?: AND |$)")
LINK = re.compile(r"\((\w+)(?::(\w+))?\)(<?)-\[(\w+):(\w+)\]->?\((\w+)(?::(\w+))?\)")


@dataclass
class Link:
    name: str
    src: str
    label: str
    dst: str


@dataclass
class Case:
    """A query. Each condition is a variable, a key, a sign and a value."""

    line: int
    rows: int
    links: list[Link]
    kinds: dict[str, str]
    conditions: list[tuple[str, ...]]

    def connected(self) -> list[Link]:
        """The written order, but for edges that must wait until they touch an earlier one."""
        order, waiting = self.links[:1], self.links[1:]
        while waiting:
            placed = {end for link in order for end in (link.src, link.dst)}
            order.append(next(link for link in waiting if link.src in placed or link.dst in placed))
            waiting.remove(order[-1])
        return order

    def cypher(self) -> tuple[str, str]:
        def node(name: str) -> str:
            return f"({name}:`{self.kinds[name]}`)" if name in self.kinds else f"({name})"

        text = "MATCH " + ", ".join(
            f"{node(link.src)}-[{link.name}:`{link.label}`]->{node(link.dst)}" for link in self.links
        )
        if self.conditions:
            text += " WHERE " + " AND ".join(
                f"{var}.`{key}` {sign} {value}" for var, key, sign, value in self.conditions
            )
        order = list(
            dict.fromkeys(
                [self.links[0].src, *(name for link in self.connected() for name in (link.name, link.src, link.dst))]
            )
        )
        hint = "(" * (len(order) - 1) + order[0] + "".join(f" JOIN {name})" for name in order[1:])
        return f"{text} RETURN count(*)", f"{text} HINT {hint} RETURN count(*)"

    def sparql(self) -> tuple[str, str]:
        """The control joins one edge after another as subqueries, each with the classes and values of its new node."""
        parts, seen = [], set()
        for link in self.connected():
            part = [f"?{link.src} :{link.label} ?{link.dst} ."]
            for node in (node for node in (link.src, link.dst) if node not in seen):
                seen.add(node)
                part += [f"?{node} a :{self.kinds[node]} ."] if node in self.kinds else []
                for at, (_, key, sign, value) in (
                    (at, own) for at, own in enumerate(self.conditions) if own[0] == node
                ):
                    tests = {"IN": f"?x{at} IN ({value[1:-1]})", "STARTS WITH": f"STRSTARTS(?x{at}, {value})"}
                    number = value if value[0] in "'[" or "." not in value else value + "e0"
                    part.append(
                        f"?{node} :{key} ?x{at} . FILTER ({tests.get(sign, f'?x{at} {SIGNS.get(sign, sign)} {number}')})"
                    )
            parts.append(" ".join(part))
        control = parts[0]
        for part_text in parts[1:]:
            control = f"{{ SELECT * {{ {control} }} }} {{ SELECT * {{ {part_text} }} }}"
        head = "PREFIX : <http://g/> SELECT (COUNT(*) AS ?n)"
        return f"{head} {{ {' '.join(parts)} }}", f"{head} {{ {control} }}"

    def texts(self, engine: str) -> tuple[str, str]:
        """The query as written, and with that order forced."""
        return self.sparql() if engine == "oxigraph" else self.cypher()


class Data:
    """Each vertex's label and properties, and each label's edges."""

    def __init__(self, graph: str) -> None:
        self.folder = SHARED / "data" / graph
        self.vertices: dict[str, tuple[str, dict[str, object]]] = {}
        self.edges: dict[str, list[tuple[str, str, dict[str, object]]]] = defaultdict(list)
        self.is_typed = (self.folder / "graph").is_dir()
        self.source = self.folder / "graph" if self.is_typed else next(self.folder.glob("edges.*"))
        self.has_edge_properties = True
        for path in sorted(self.source.iterdir()) if self.is_typed else []:
            self.read_table(path)
        if not self.is_typed:
            with gzip.open(self.source, "rt") as lines:
                for src, label, dst in sorted({tuple(re.split("[,\t]", line.strip())) for line in lines}):
                    self.edges[label].append((src, dst, {}))
                    self.vertices[src] = self.vertices[dst] = ("V", {})

    def read_table(self, path: Path) -> None:
        """A file of Gremlin or of Neo4j."""
        with gzip.open(path, "rt", newline="") as file:
            delimiter = "|" if "|" in file.readline() else ","
            file.seek(0)
            for row in csv.DictReader(file, delimiter=delimiter):
                roles: dict[str, str] = {}
                values: dict[str, object] = {}
                for column, text in row.items():
                    if role := re.search(r"(~\w+|:(?:START_ID|END_ID|ID|LABEL|TYPE))(?:\((\w+)\))?", column):
                        roles[role[1]] = (role[2] or "") + text
                    elif text:
                        key, _, kind = column.partition(":")
                        values[key] = TYPES.get(kind.lower(), str)(text)
                if src := roles.get("~from") or roles.get(":START_ID"):
                    dst = roles.get("~to") or roles[":END_ID"]
                    self.edges[roles.get("~label") or roles[":TYPE"]].append((src, dst, values))
                else:
                    self.vertices[roles.get("~id") or roles[":ID"]] = (roles.get("~label") or roles[":LABEL"], values)

    def cases(self, file: str) -> Iterator[Case]:
        for number, line in enumerate((self.folder / file).read_text().splitlines(), 1):
            if not self.is_typed:
                shape, labels, rows = line.split(",")[:3]
                pairs = zip((pair.split("-") for pair in shape.split(";")), labels.split("->"), strict=True)
                links = [Link(f"e{at}", f"v{src}", label, f"v{dst}") for at, ((src, dst), label) in enumerate(pairs)]
                yield Case(number, int(rows), links, {}, [])
                continue
            query, rows = line.split("\t")
            pattern, condition = query.removesuffix(" RETURN count(*)").split(" WHERE ", 1)
            case = Case(number, int(rows), [], {}, CONDITION.findall(condition))
            for a, a_kind, is_turned, name, label, b, b_kind in LINK.findall(pattern):
                case.links.append(Link(name, b, label, a) if is_turned else Link(name, a, label, b))
                case.kinds.update({node: kind for node, kind in [(a, a_kind), (b, b_kind)] if kind})
            if self.has_edge_properties or not any(own[0].startswith("e") for own in case.conditions):
                yield case


def oxigraph_runner(data: Data) -> tuple[Path, Start]:
    """RDF has no properties of edges, so the queries that test one are left out."""
    data.has_edge_properties = False
    path = WORK / "engine.ttl"
    with open(path, "w") as file:
        file.write("@prefix : <http://g/> .\n")
        for label, edges in data.edges.items():
            file.writelines(f":n{src} :{label} :n{dst} .\n" for src, dst, _ in edges)
        for vertex, (kinds, values) in data.vertices.items() if data.is_typed else []:
            file.writelines(f":n{vertex} a :{kind} .\n" for kind in kinds.split(";"))
            for key, value in values.items():
                text = f"{value:.17e}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
                file.write(f":n{vertex} :{key} {text} .\n")
    store = pyoxigraph.Store()
    store.load(path=path)

    def count(query: str) -> int:
        solutions: Any = store.query(query)
        return int(next(solutions)[0].value)

    return path, lambda: count


def table(rows: list[dict[str, object]]) -> Any:
    keys = dict.fromkeys(key for row in rows for key in row)
    return pyarrow.table({key: [row.get(key) for row in rows] for key in keys})


def columns(fields: Any) -> str:
    return "".join(f", `{field.name}` {str(field.type).upper()}" for field in fields if not field.name.startswith("_"))


def ladybug_runner(data: Data) -> tuple[Path, Start]:
    """A vertex is in the table of its first label."""
    folder = WORK / "ladybug"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    database = ladybug.Database(folder / "graph")
    connection = ladybug.Connection(database)
    kinds = {vertex: kind.split(";")[0] for vertex, (kind, _) in data.vertices.items()}
    for kind in sorted(set(kinds.values())):
        rows = table([{"_key": vertex, **own[1]} for vertex, own in data.vertices.items() if kinds[vertex] == kind])
        connection.execute(f"CREATE NODE TABLE `{kind}`(name_of_vertex STRING PRIMARY KEY{columns(rows.schema)})")
        connection.execute(f"COPY `{kind}` FROM $rows", {"rows": rows})
    for label, edges in data.edges.items():
        rows = table([{"_from": src, "_to": dst, **values} for src, dst, values in edges])
        ends = [(kinds[src], kinds[dst]) for src, dst, _ in edges]
        pairs = ", ".join(f"FROM `{src}` TO `{dst}`" for src, dst in sorted(set(ends)))
        connection.execute(f"CREATE REL TABLE `{label}`({pairs}{columns(rows.schema)})")
        for pair in sorted(set(ends)):
            own = rows.filter([end == pair for end in ends])
            connection.execute(f"COPY `{label}` FROM $rows (from='{pair[0]}', to='{pair[1]}')", {"rows": own})
    connection.close()
    database.close()

    def start() -> Callable[[str], int]:
        reader: Any = ladybug.Connection(ladybug.Database(folder / "graph", read_only=True))
        return lambda query: int(reader.execute(query).get_next()[0])

    return data.source, start
