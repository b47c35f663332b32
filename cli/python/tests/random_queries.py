"""Seeded random queries over the graphs of `graphs`."""

import random

from graphs import KINDS, LABELS, NAMES, PREFIX

SIGNS = ["=", "<", "<=", ">", ">="]


def tree(chance: random.Random, edges: int) -> list[tuple[int, int]]:
    """Connected pairs of nodes, a few of which close a cycle."""
    pairs, nodes = [], 1
    for _ in range(edges):
        closes = nodes > 2 and chance.random() < 0.25
        pair = chance.sample(range(nodes), 2) if closes else [chance.randrange(nodes), nodes]
        nodes += not closes
        pairs.append(tuple(chance.sample(pair, 2)))
    return pairs


def logic(chance: random.Random, test, words: list[str], depth: int = 2) -> str:
    if depth == 0 or chance.random() < 0.5:
        return test()
    both, either, negation = words
    left, right = (logic(chance, test, words, depth - 1) for _ in range(2))
    return chance.choice([f"({left} {both} {right})", f"({left} {either} {right})", f"({negation}({left}))"])


def cypher(chance: random.Random, *, operators: bool) -> str:
    """Without `operators`, a pattern with filters."""
    pairs = tree(chance, chance.randint(1, 4))
    nodes = sorted({f"n{node}" for pair in pairs for node in pair})
    kinds = {node: chance.choice(KINDS) for node in nodes}
    named = []

    def node(number):
        fixed = f" {{id: 'v{chance.randrange(6)}'}}" if chance.random() < 0.05 else ""
        return f"(n{number}{':' + kinds[f'n{number}'] if chance.random() < 0.2 else ''}{fixed})"

    def edge(number, src, dst):
        name = f"e{number}" if chance.random() < 0.5 else ""
        named.extend([name] if name else [])
        labels = "|".join(chance.sample(LABELS, chance.choice([1, 1, 1, 2])))
        link = f"[{name}:{labels}]" if name or chance.random() < 0.9 else ""
        return f"{node(src)}-{link}-{'>' if chance.random() < 0.85 else ''}{node(dst)}"

    def test():
        a, b = chance.sample(nodes, 2)
        sign = chance.choice([*SIGNS, "<>"])
        return chance.choice(
            [
                f"{a}.age {sign} {chance.randrange(6)}",
                f'{a}.name {sign} "{chance.choice(NAMES)}"',
                f"{a}.born {sign} date('2000-01-0{chance.randint(1, 9)}')",
                f"{a}.age IN {chance.sample(range(7), 3)}",
                f"{a}.name IS {chance.choice(['', 'NOT '])}NULL",
                f"{a}.name STARTS WITH 'an'",
                f"{a}.id IN ['v0', 'v3', 'nobody']",
                f"{a}.age {sign} {b}.age",
                f"{a} <> {b}",
                *(f"{name}.w {sign} {chance.randrange(8) / 2}" for name in named),
            ]
        )

    text = "MATCH " + edge(0, *pairs[0])
    text += "".join(
        chance.choice([", ", " MATCH ", " // and\n, "]) + edge(at, *pair) for at, pair in enumerate(pairs[1:], 1)
    )
    if chance.random() < 0.75:
        text += " WHERE " + logic(chance, test, ["AND", "OR", "NOT "])
    a, b = chance.sample(nodes, 2)
    label, other = chance.choice(LABELS), chance.choice(LABELS)
    columns = f"{a}.id AS one, {b}.age AS two"
    if not operators:
        return f"{text} RETURN {columns}"
    every = ", ".join(nodes)
    return text + chance.choice(
        [
            f" OPTIONAL MATCH ({a})-[:{label}]->(x) RETURN {columns}, x.id",
            f" OPTIONAL MATCH ({a})-[:{label}]->(x)-[:{other}]->({b}) WHERE x.age > 2 RETURN {columns}",
            f" OPTIONAL MATCH ({a})-[:{label}]->(x) WITH {every}, x WHERE x.id IS NULL RETURN {columns}",
            f" WITH {every} WHERE {chance.choice(['', 'NOT '])}EXISTS {{ MATCH ({a})-[:{label}]->() }} RETURN {columns}",
            f" WITH {every} WHERE NOT ({a})-[:{label}]->({b}) RETURN {columns}",
            f" MATCH ({a})-[:{label}*{chance.randint(0, 1)}..{chance.randint(1, 3)}]->(x) RETURN {columns}",
            f" RETURN DISTINCT {columns}",
            f" WITH DISTINCT {a} MATCH ({a})-[:{label}]->(x) RETURN x.id",
            f" WITH {a}, count(*) AS n WHERE n > 1 RETURN {a}.id, n",
            f" RETURN {columns} ORDER BY one, two SKIP 2 LIMIT 7",
            f" UNWIND [1, 2, 2] AS k WITH {every}, k WHERE {a}.age >= k RETURN {columns}",
            f" RETURN {columns} UNION{chance.choice(['', ' ALL'])} MATCH (x)-[:{label}]->(y) RETURN x.id AS one, y.age AS two",
        ]
    )


def sparql(chance: random.Random, *, operators: bool) -> str:
    """Without `operators`, a pattern with filters."""
    pairs = tree(chance, chance.randint(1, 4))
    nodes = sorted({f"?n{node}" for pair in pairs for node in pair})
    a, b = chance.sample(nodes, 2)
    label, other = (f"e:{chance.choice(LABELS)}" for _ in range(2))

    def predicate():
        first, second = (f"e:{name}" for name in chance.sample(LABELS, 2))
        return chance.choice([first] * 8 + [f"^{first}", f"{first}/{second}", f"?p{chance.randrange(2)}"])

    def test():
        return chance.choice(
            [
                f"?age {chance.choice([*SIGNS, '!='])} {chance.randrange(6)}",
                f"?age IN ({chance.randrange(6)}, 3)",
                f"{a} {chance.choice(['=', '!='])} {chance.choice([b, 'e:v1'])}",
                "STRSTARTS(?name, 'an')",
                f'?name = "{chance.choice(NAMES)}"',
                "LANG(?name) = 'fr'",
            ]
        )

    parts = [f"?n{src} {predicate()} ?n{dst} ." for src, dst in pairs]
    extras = [
        f"{a} a e:A .",
        f"{b} {label} e:v0 .",
        f"{b} {label} [ {other} [] ] .",
        f"VALUES {a} {{ e:v0 e:v2 e:v2 e:no }}",
    ]
    parts += [extra for extra in [*extras, "# a { comment\n"] if chance.random() < 0.2]
    if chance.random() < 0.6:
        condition = logic(chance, test, ["&&", "||", "!"])
        parts += [
            f"FILTER ({condition})",
            *(f"{b} e:{key} ?{key} ." for key in ["age", "name"] if f"?{key}" in condition),
        ]
    chance.shuffle(parts)
    body = " ".join(parts)
    if not operators:
        return f"{PREFIX}SELECT * {{ {body} }}"
    return PREFIX + chance.choice(
        [
            f"SELECT * {{ {body} OPTIONAL {{ {a} {label} ?x . ?x {other} ?y }} }}",
            f"SELECT * {{ {body} OPTIONAL {{ {a} {label} ?x }} FILTER (!BOUND(?x)) }}",
            f"SELECT * {{ {body} OPTIONAL {{ {a} {label} ?x }} ?x {other} ?y }}",
            f"SELECT * {{ {body} FILTER {chance.choice(['', 'NOT '])}EXISTS {{ {a} {label} {chance.choice(['?x', b])} }} }}",
            f"SELECT * {{ {body} MINUS {{ {a} {label} ?x }} }}",
            f"SELECT * {{ {{ {body} }} UNION {{ {a} {label} ?x . ?x {other} ?y }} }}",
            f"SELECT * {{ {body} {{ {a} {label} ?x }} UNION {{ ?x {other} {b} }} }}",
            f"SELECT * {{ {body} {a} {label}{chance.choice('*+?')} {chance.choice(['?x', b, 'e:v1'])} }}",
            f"SELECT * {{ {body} {a} ({label}|^{other})+ ?x }}",
            f"SELECT * {{ {body} {a} a ?kind }}",
            f"SELECT * {{ {body} BIND ({a} AS ?x) ?x {label} ?y }}",
            f"SELECT DISTINCT {chance.choice([a, f'{a} {b}'])} {{ {body} }}",
            f"SELECT {a} (COUNT(*) AS ?rows) {{ {body} }} GROUP BY {a}",
            f"SELECT {a} {b} {{ {body} }} ORDER BY {a} {b} OFFSET 1 LIMIT 9",
            f"SELECT * {{ {{ SELECT DISTINCT {a} {{ {body} }} }} {a} {label} ?x }}",
        ]
    )
