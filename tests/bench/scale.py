"""How large a catalogue is beside its graph. A catalogue with a class for each vertex is little more than a copy."""

import functools
import zlib

from common import WORK, cegstat, edges, figure

HEADER = ["classes per vertex", "size over the graph's"]


@functools.cache
def compressed_bytes(graph: str) -> int:
    """The size of the graph's edge file under gzip's default compression."""
    compressor, size = zlib.compressobj(), 0
    with open(WORK / edges(graph), "rb") as file:
        while block := file.read(1 << 20):
            size += len(compressor.compress(block))
    return size + len(compressor.flush())


def scale(graph: str, catalogue: str) -> list[str]:
    """The cells of a table's row under `HEADER`."""
    report = cegstat(f"inspect {catalogue}").objects[0]
    classes = report.get("classes") or 0
    return [figure(classes / report["vertices"]), figure(report["bytes"] / compressed_bytes(graph))]
