"""A seeded random graph with parallel edges, loops and missing values, loaded into each engine."""

import random
from dataclasses import dataclass
from datetime import date

import duckdb
import ladybug
import pyarrow
import pyoxigraph

LABELS = ["r", "s", "t"]
KINDS = ["A", "B"]
NAMES = ["ann", "anna", "bob", "it's", "é"]
PREFIX = "PREFIX e: <http://e.org/> "


@dataclass
class Graph:
    vertices: list[dict]
    edges: list[dict]

    @classmethod
    def random(cls, chance: random.Random, vertices: int = 14, edges: int = 60) -> "Graph":
        def perhaps(value):
            return value if chance.random() < 0.8 else None

        def end():
            return f"v{int(vertices * chance.random() ** 1.5)}"

        return cls(
            [
                {
                    "id": f"v{number}",
                    "kind": chance.choice(KINDS),
                    "age": perhaps(chance.randrange(6)),
                    "name": perhaps(chance.choice(NAMES)),
                    "born": perhaps(date(2000, 1, chance.randint(1, 9))),
                }
                for number in range(vertices)
            ],
            [
                {"src": end(), "label": chance.choice(LABELS), "dst": end(), "w": perhaps(chance.randrange(8) / 2)}
                for _ in range(edges)
            ],
        )

    def simple(self) -> "Graph":
        """With at most one edge between two vertices."""
        return Graph(self.vertices, list({frozenset([edge["src"], edge["dst"]]): edge for edge in self.edges}.values()))

    def tables(self) -> list[pyarrow.Table]:
        vertices = pyarrow.Table.from_pylist(self.vertices).rename_columns({"id": ":ID", "kind": ":LABEL"})
        edges = pyarrow.Table.from_pylist(self.edges)
        return [vertices, edges.rename_columns({"src": ":START_ID", "label": ":TYPE", "dst": ":END_ID"})]

    def triples(self) -> str:
        lines = [f"e:{edge['src']} e:{edge['label']} e:{edge['dst']} ." for edge in self.edges]
        for vertex in self.vertices:
            lines.append(f"e:{vertex['id']} a e:{vertex['kind']} .")
            if vertex["age"] is not None:
                lines.append(f"e:{vertex['id']} e:age {vertex['age']} .")
            if vertex["name"] is not None:
                lines.append(f'e:{vertex["id"]} e:name "{vertex["name"]}"{"@fr" if vertex["age"] == 0 else ""} .')
        return PREFIX + "\n" + "\n".join(lines) + "\n"

    def with_classes(self, chance) -> str:
        """The triples, with a hierarchy of twenty more classes. Some have a name, a type or an edge of their own."""
        lines = [
            f"{vertex} a e:C{chance.randrange(14)} ." for vertex in [f"e:{own['id']}" for own in self.vertices] * 2
        ]
        lines += [f"e:C{number} e:sub e:C{chance.randrange(number + 1, 20)} ." for number in [*range(19), 2, 5]]
        lines += [f'e:C{number} e:name "ann" ; a e:B ; e:r e:v{number} .' for number in chance.sample(range(14), 4)]
        return self.triples() + "\n".join(lines) + "\ne:r e:sub e:s .\n"

    def oxigraph(self) -> pyoxigraph.Store:
        store = pyoxigraph.Store()
        store.load(self.triples(), pyoxigraph.RdfFormat.TURTLE)
        return store

    def ladybug(self) -> ladybug.Connection:
        connection = ladybug.Connection(ladybug.Database(":memory:"))
        kinds = {vertex["id"]: vertex["kind"] for vertex in self.vertices}
        for kind in KINDS:
            connection.execute(f"CREATE NODE TABLE {kind}(id STRING PRIMARY KEY, age INT64, name STRING, born DATE)")
        pairs = ", ".join(f"FROM {src} TO {dst}" for src in KINDS for dst in KINDS)
        for label in LABELS:
            connection.execute(f"CREATE REL TABLE {label}({pairs}, w DOUBLE)")
        for vertex in self.vertices:
            values = {key: value for key, value in vertex.items() if key != "kind" and value is not None}
            connection.execute(
                f"CREATE (:{vertex['kind']} {{{', '.join(f'{key}: ${key}' for key in values)}}})", values
            )
        for edge in self.edges:
            src, dst = (f"{kinds[edge[end]]} {{id: '{edge[end]}'}}" for end in ["src", "dst"])
            weight = "" if edge["w"] is None else f" {{w: {edge['w']}}}"
            connection.execute(f"MATCH (a:{src}), (b:{dst}) CREATE (a)-[:{edge['label']}{weight}]->(b)")
        return connection

    def duckdb(self) -> duckdb.DuckDBPyConnection:
        """The default tables, and others with one for each label and awkward names."""
        connection = duckdb.connect()
        for name, rows in [("vertices", self.vertices), ("edges", self.edges)]:
            connection.from_arrow(pyarrow.Table.from_pylist(rows)).create(name)
        connection.execute("CREATE TABLE vertex_labels AS SELECT id AS vertex, kind AS label FROM vertices")
        connection.execute("CREATE SCHEMA own")
        connection.execute('CREATE TABLE own."my ""nodes""" AS SELECT id AS "select", age, name, born FROM vertices')
        for label in LABELS:
            rows = f"""SELECT src AS "from", dst AS "to", w FROM edges WHERE label = '{label}'"""
            connection.execute(f'CREATE TABLE own."rel {label}" AS {rows}')
        for kind in KINDS:
            connection.execute(f"CREATE TABLE own.{kind} AS SELECT id FROM vertices WHERE kind = '{kind}'")
        return connection
