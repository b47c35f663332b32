#!/usr/bin/env python3
"""stream_graph.py EDGES: writes a graph like the kg graphs to standard output, in constant memory.

It has 91 labels of Zipf frequencies, each between two of 12 kinds of vertex, skewed degrees, and half as many ids as edges.
"""

import sys

import numpy
import pyarrow
import pyarrow.csv

LABELS, KINDS, BLOCK = 91, 12, 1 << 20
SCRAMBLE = 2_147_483_647
"""A prime, so that multiplying by it permutes the ids."""


def write(edges: int) -> None:
    chance = numpy.random.default_rng(1)
    of_kind = edges // (2 * KINDS)
    kinds = chance.integers(KINDS, size=(2, LABELS))
    skews = [chance.uniform(1, most, LABELS) for most in (2, 5)]
    weights = 1 / numpy.arange(1, LABELS + 1)
    labels = chance.choice(LABELS, BLOCK, p=weights / weights.sum())
    for start in range(0, edges, BLOCK):
        own = labels[: edges - start]
        places = [(chance.random(len(own)) ** skew[own] * of_kind).astype(numpy.int64) for skew in skews]
        src, dst = ((kinds[end][own] * of_kind + places[end]) * SCRAMBLE % (KINDS * of_kind) for end in (0, 1))
        block = pyarrow.table({"src": src, "label": own, "dst": dst})
        pyarrow.csv.write_csv(block, sys.stdout.buffer, pyarrow.csv.WriteOptions(include_header=False))


if __name__ == "__main__":
    write(int(sys.argv[1]))
