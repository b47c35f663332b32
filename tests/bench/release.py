"""The released binary, which benchmarks run beside the present one."""

import functools
import os
import subprocess
from pathlib import Path

from common import ROOT, WORK, Run, run

COMMIT = "97d2796"


@functools.cache
def binary() -> Path:
    """The one that `CEGSTAT_RELEASE` names, or else one that is built from the repository's history."""
    if given := os.environ.get("CEGSTAT_RELEASE"):
        return Path(given)
    folder = WORK / COMMIT
    folder.mkdir(exist_ok=True)
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x"], cwd=folder, check=True, input=archive)
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=folder, check=True)
    return folder / "target" / "release" / "cegstat"


def released(words: str, **options: object) -> Run:
    return run(binary(), *words.split(), "--json", **options)
