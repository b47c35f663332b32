"""Seeded random queries in which any operator may stand within any other. `size` is about their number of parts."""

import random

from graphs import KINDS, LABELS, PREFIX


def split(chance: random.Random, size: int, most: int) -> list[int]:
    """Up to `most` sizes that add up to `size`."""
    cuts = sorted(chance.sample(range(1, size), min(size - 1, chance.randrange(most))))
    return [end - start for start, end in zip([0, *cuts], [*cuts, size], strict=True)]


class Sparql:
    def __init__(self, chance: random.Random, size: int):
        self.chance, self.size, self.made = chance, size, 0
        self.variables = [f"?{name}" for name in "abcdefghijklmnop"[: 3 + size // 6]]

    def variable(self):
        return self.chance.choice(self.variables)

    def constant(self):
        return self.chance.choice([f"e:v{self.chance.randrange(8)}", f"e:C{self.chance.randrange(20)}", "e:A", "e:r"])

    def term(self):
        return self.variable() if self.chance.random() < 0.85 else self.constant()

    def path(self, depth):
        label = "e:" + self.chance.choice([*LABELS, "sub"])
        if depth == 0 or self.chance.random() < 0.6:
            return self.chance.choice([label] * 8 + ["a", "a", f"!{label}", f"!(a|^{label})"])
        first, second = self.path(depth - 1), self.path(depth - 1)
        repeated = f"({first}){self.chance.choice('*+?')}"
        return self.chance.choice([f"({first}/{second})", f"({first}|{second})", f"^({first})", repeated, repeated])

    def triple(self):
        others = [self.variable(), "a/e:sub*", self.chance.choice(["e:age", "e:name"])]
        return f"{self.term()} {self.chance.choice([self.path(2)] * 7 + others)} {self.term()} ."

    def condition(self, size):
        if size > 1 and self.chance.random() < 0.5:
            return f"{self.chance.choice(['', 'NOT '])}EXISTS {{ {self.group(size - 1)} }}"
        if size > 1:
            sign = self.chance.choice([" && ", " || ", " || !"])
            return sign.join(f"({self.condition(part)})" for part in split(self.chance, size, 24))
        a, b = self.variable(), self.variable()
        tests = [f"{a} = {b}", f"{a} != {b}", f"{a} != {self.constant()}", f"{a} > 2", f"BOUND({a})", f"!BOUND({a})"]
        return self.chance.choice([*tests, f"{a} IN ({self.constant()}, {self.constant()})", f"STRSTARTS({a}, 'an')"])

    def values(self):
        variables = self.chance.sample(self.variables, self.chance.randint(1, 2))
        cells = [[self.chance.choice([self.constant()] * 9 + ["UNDEF"]) for _ in variables] for _ in range(40)]
        lines = " ".join(f"({' '.join(line)})" for line in cells[: self.chance.choice([1, 3, 12, 40])])
        return f"VALUES ({' '.join(variables)}) {{ {lines} }}"

    def element(self, size):
        self.made += 1
        if size == 1:
            bind = f"BIND ({self.term()} AS ?x{self.made}) ?x{self.made} e:r {self.variable()} ."
            return self.chance.choice([self.triple()] * 12 + [self.values(), bind, f"FILTER ({self.condition(1)})"])
        kind = self.chance.choice(["OPTIONAL", "OPTIONAL", "MINUS", "", "UNION", "UNION", "FILTER", "SELECT"])
        if kind == "UNION":
            return " UNION ".join(f"{{ {self.group(part)} }}" for part in split(self.chance, size, 12))
        if kind == "FILTER":
            return f"FILTER ({self.condition(size)})"
        return f"{{ {self.select(size - 1, '')} }}" if kind == "SELECT" else f"{kind} {{ {self.group(size - 1)} }}"

    def group(self, size):
        return " ".join(self.element(part) for part in split(self.chance, size, 4 + size // 3))

    def select(self, size, limit):
        keys, body = " ".join(self.chance.sample(self.variables, self.chance.randint(1, 3))), self.group(size)
        grouped = f"{keys} (COUNT(*) AS ?n{self.made}) {{ {body} }} GROUP BY {keys}"
        return (
            "SELECT " + self.chance.choice([f"* {{ {body} }}"] * 2 + [f"DISTINCT {keys} {{ {body} }}", grouped]) + limit
        )

    def __str__(self):
        return PREFIX + self.select(self.size, self.chance.choice(["", "", "", " OFFSET 2 LIMIT 30"]))


class Cypher:
    def __init__(self, chance: random.Random, size: int):
        self.chance, self.size, self.made = chance, size, 0

    def node(self, scope):
        if not scope or self.chance.random() < 0.5:
            self.made += 1
            scope.append(f"n{self.made}")
            return f"(n{self.made}{self.chance.choice(['', '', ':' + self.chance.choice(KINDS), ' {age: 2}'])})"
        return f"({self.chance.choice(scope)})"

    def chain(self, scope, size):
        text = self.node(scope)
        for _ in range(size):
            labels = self.chance.choice(["", *(f":{label}" for label in LABELS), ":r|s"])
            lengths = self.chance.choice([""] * 9 + ["*", "*0..2", "*1..8", "*2..30"])
            text += f"-[{labels}{lengths}]-{self.chance.choice(['>', '>', ''])}{self.node(scope)}"
        return text

    def condition(self, scope, size):
        if size > 1 and self.chance.random() < 0.3:
            return f"{self.chance.choice(['', 'NOT '])}EXISTS {{ {self.clauses([*scope], size - 1)} }}"
        if size > 1:
            sign = self.chance.choice([" AND ", " OR ", " OR NOT "])
            return sign.join(f"({self.condition(scope, part)})" for part in split(self.chance, size, 24))
        a, b = self.chance.choice(scope), self.chance.choice(scope)
        pair = f"{a}.age = {self.chance.randrange(6)} AND {b}.age > {self.chance.randrange(6)}"
        return self.chance.choice([f"{a} <> {b}", f"{a} = {b}", f"{a}.age < {b}.age", pair, pair, f"{a}:A"])

    def clause(self, scope, size):
        self.made += 1
        made, kind = self.made, self.chance.choice(["MATCH"] * 3 + ["OPTIONAL MATCH", "WITH", "UNWIND", "CALL"])
        if kind == "WITH" and scope:
            scope[:] = self.chance.sample(scope, self.chance.randint(1, len(scope)))
            columns = self.chance.choice(["{}", "DISTINCT {}", "{}, count(*) AS rows", "{} LIMIT 50"])
            return f"WITH {columns.format(', '.join(scope))} WHERE {self.condition(scope, size)}"
        if kind == "UNWIND":
            ages = list(range(self.chance.choice([2, 30])))
            return f"UNWIND {ages} AS k{made} MATCH {self.chain(scope, 1)} WHERE {scope[-1]}.age >= k{made}"
        if kind == "CALL" and size > 2:
            imported = [self.chance.choice(scope)] if scope and self.chance.random() < 0.5 else []
            branches = []
            for part in split(self.chance, size - 1, 8):
                own = [*imported]
                clauses = f"{''.join(f'WITH {name} ' for name in imported)}{self.clauses(own, part)}"
                branches.append(f"{clauses} RETURN {own[-1]} AS n{made}")
            scope.append(f"n{made}")
            return f"CALL {{ {self.chance.choice([' UNION ', ' UNION ALL ']).join(branches)} }}"
        edges = self.chance.randint(1, min(size, 6))
        pattern = f"{kind if 'MATCH' in kind else 'MATCH'} {self.chain(scope, edges)}"
        return pattern + (f" WHERE {self.condition(scope, size - edges)}" if size > edges else "")

    def clauses(self, scope, size):
        return " ".join(self.clause(scope, part) for part in split(self.chance, size, 3 + size // 4))

    def __str__(self):
        scope = []
        return f"{self.clauses(scope, self.size)} RETURN {self.chance.choice(['', 'DISTINCT '])}{', '.join(scope[-3:])}"
