"""The command's answers to many queries, set against their true rows."""

import json
import subprocess
import sys


def ask(command, path, queries, *flags):
    lines = "\n".join(json.dumps({"query": query}) for query in queries)
    words = [sys.executable, "-m", "cegstat", command, path, "--queries", "-", "--json", *flags]
    ran = subprocess.run(words, input=lines, capture_output=True, text=True, check=False)
    assert "panicked" not in ran.stderr, ran.stderr[-400:]
    return [json.loads(line) for line in ran.stdout.splitlines()]


def check(catalogue, rows, *flags, may_lack_bound=False):
    """`rows` has each query's true rows. Gives the share of the queries that `count` has not refused."""
    counts = ask("count", catalogue.graph, rows, *flags)
    estimates, bounds = (
        ask("estimate", catalogue.path, rows, "--estimator", name, *flags) for name in ["auto", "bound"]
    )
    wrong = []
    for (query, truth), count, estimate, bound in zip(rows.items(), counts, estimates, bounds, strict=True):
        is_counted = count["count"] == truth if "count" in count else count.get("kind") == "refused"
        is_bounded = bound["estimate"] >= truth if "estimate" in bound else may_lack_bound
        if not (is_counted and is_bounded and (estimate["estimate"] > 0 or truth == 0)):
            wrong.append(
                f"{query}: {truth} rows, count {count.get('count', count.get('error'))}, {bound.get('estimate')}"
            )
    assert not wrong, "\n".join(wrong[:12])
    return sum("count" in count for count in counts) / len(rows)
