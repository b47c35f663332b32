"""Fails if the modules of any crate use each other in a circle. Run it from the top of the project.

A module uses another if it names a path into it. At each level of a crate, the modules there must have an order in which
each uses only earlier ones, counting all that lies within them. A module may not use an item of its parent's own file
either, unless that file only passes it on, and then the use counts for the module that it comes from.
"""

import re
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

Module = tuple[str, ...]

COMMENT_OR_STRING = re.compile(r'//[^\n]*|\'(?:\\.|")\'|"(?:\\.|[^"\\])*"', re.DOTALL)
TESTS = re.compile(r"#\[cfg\((?:all\()?test\b[^\n]*\nmod tests \{.*", re.DOTALL)
INNER_SUPER = re.compile(r"^( +use )super\b", re.MULTILINE)
USE = re.compile(r"\buse\s+([^;]+);")
PATH = re.compile(r"\b(?:crate|super|self)(?:::\w+)+")


def expanded(tree: str) -> Iterator[Module]:
    """The paths of a `use`: `a::{b, c::d}` has `a::b` and `a::c::d`."""
    stack: list[Module] = [()]
    path: Module = ()
    for token in [*re.findall(r"\w+|[{},]", re.sub(r"\bas\s+\w+", "", tree)), ","]:
        if token == "{":
            stack.append(stack[-1] + path)
        elif token in ",}":
            if path:
                yield stack[-1] + path
            if token == "}":
                stack.pop()
        path = () if token in "{,}" else (*path, token)


def imports(code: str) -> list[Module]:
    return [path for tree in USE.findall(code) for path in expanded(tree)]


def paths(code: str) -> list[Module]:
    return imports(code) + [tuple(path.split("::")) for path in PATH.findall(USE.sub("", code))]


class Crate:
    def __init__(self, source: Path) -> None:
        self.code: dict[Module, str] = {}
        for file in source.rglob("*.rs"):
            module = file.relative_to(source).with_suffix("").parts
            if module != ("main",):
                code = TESTS.sub("", COMMENT_OR_STRING.sub("", file.read_text()))
                # An indented import is that of a module within the file, whose parent is the file.
                code = INNER_SUPER.sub(r"\1self", code)
                self.code[module[:-1] if module[-1] in ["mod", "lib"] else module] = code

    def resolved(self, module: Module, path: Module, followed: tuple[Module, ...] = ()) -> Module | None:
        """The module that defines what `path` names in `module`, unless it is of another crate."""
        if path[0] not in ["crate", "super", "self"] and (*module, path[0]) not in self.code:
            return None
        for name in path:
            if name in ["crate", "super"]:
                module = () if name == "crate" else module[:-1]
            elif (*module, name) in self.code:
                module = (*module, name)
            elif name != "self":
                passed_on = (own for own in imports(self.code[module]) if own[-1] == name and module not in followed)
                return next((self.resolved(module, own, (*followed, module)) for own in passed_on), module)
        return module

    def circle(self) -> list[str]:
        uses: dict[str, set[str]] = defaultdict(set)
        for module, code in self.code.items():
            for used in (self.resolved(module, path) for path in paths(code)):
                if used is not None and used != module:
                    level = next(at for at in range(99) if module[at : at + 1] != used[at : at + 1]) + 1
                    uses["::".join(module[:level]) or "crate"].add("::".join(used[:level]) or "crate")
        try:
            TopologicalSorter(uses).prepare()
        except CycleError as error:
            return list(reversed(error.args[1]))
        return []


def main() -> int:
    listing = subprocess.run(["git", "ls-files", "*Cargo.toml"], capture_output=True, text=True, check=True)
    sources = [Path(manifest).parent / "src" for manifest in listing.stdout.split()]
    circles = {source: circle for source in sources if source.is_dir() and (circle := Crate(source).circle())}
    for source, circle in circles.items():
        print(f"{source}: these modules use each other in a circle: {' -> '.join(circle)}", file=sys.stderr)
    return 1 if circles else 0


if __name__ == "__main__":
    sys.exit(main())
