"""Long work runs as the command, in a process that Ctrl-C can end and that holds no GIL of ours."""

import json
import os
import selectors
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from .errors import CegstatError, GraphError, TimeLimitError, noted

Progress = Callable[[str], object] | bool | None
"""A function that is told each stage, or whether to show them on standard error. `None` shows them after a second."""

# The one argument is where this very package lies, whatever the working folder holds. The command's own come on
# standard input, since the system limits their length.
_START = """import json, sys
sys.path[0] = sys.argv.pop(1)
sys.argv += json.load(sys.stdin)
from cegstat.__main__ import main
main()"""


def flags(options: Mapping[str, object]) -> list[str]:
    """Keywords as flags: `max_join=2` is `--max-join=2`, and a list has commas."""
    words = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if value is True:
            words.append(flag)
        elif isinstance(value, list | tuple):
            words.append(f"{flag}={','.join(map(str, value))}")
        elif value is not None and value is not False:
            words.append(f"{flag}={value}")
    return words


@contextmanager
def _showing(progress: Progress) -> Iterator[Callable[[str], object]]:
    began = time.monotonic()
    width = 0

    def show(stage: str) -> None:
        nonlocal width
        if progress or (progress is None and time.monotonic() - began > 1):
            print(f"\r{stage:{width}}", end="", file=sys.stderr, flush=True)
            width = max(width, len(stage))

    try:
        yield progress if callable(progress) else show
    finally:
        if width:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)


def _lines(child: subprocess.Popen[bytes]) -> Iterator[str]:
    """The lines of standard error. No wait is long, since a library's signal handler may not end one."""
    assert child.stderr
    rest = b""
    with selectors.DefaultSelector() as selector:
        selector.register(child.stderr, selectors.EVENT_READ)
        while True:
            if selector.select(0.1):
                if not (more := os.read(child.stderr.fileno(), 1 << 16)):
                    return
                *lines, rest = (rest + more).split(b"\n")
                yield from (line.decode(errors="replace") for line in lines)


def run(
    arguments: Sequence[object], progress: Progress, *, error: type[CegstatError] = GraphError, warn: bool = True
) -> list[dict[str, Any]]:
    """The objects that a command prints. Its notes become warnings, or else stages."""
    command = [sys.executable, "-c", _START, os.path.dirname(os.path.dirname(__file__))]
    notes: list[str] = []
    complaints: list[str] = []
    with (
        tempfile.TemporaryFile("w+", encoding="utf-8") as words,
        tempfile.TemporaryFile("w+", encoding="utf-8") as output,
        _showing(progress) as show,
    ):
        json.dump(["--json", *map(str, arguments)], words)
        words.seek(0)
        environment = {**os.environ, "CEGSTAT_PROGRESS": "1"}
        with subprocess.Popen(command, stdin=words, stdout=output, stderr=subprocess.PIPE, env=environment) as child:
            try:
                for line in _lines(child):
                    kind, _, message = line.rstrip().partition(": ")
                    if kind == "progress" or (kind == "note" and not warn):
                        show(message)
                    elif kind == "note":
                        notes.append(message)
                    elif kind == "error" or message:
                        complaints.append(message if kind == "error" else f"{kind}: {message}")
            except BaseException:
                child.terminate()
                raise
        output.seek(0)
        objects = [json.loads(line) for line in output]
    if child.returncode == 2:
        raise ValueError(complaints[0] if complaints else "a bad option")
    if child.returncode != 0:
        is_late = any(answer.get("timed_out") for answer in objects)
        raise (TimeLimitError if is_late else error)(
            "\n".join(complaints) or f"cegstat ended with status {child.returncode}"
        )
    return noted((objects, notes))
