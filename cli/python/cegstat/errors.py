"""What can go wrong, and what is only worth knowing."""

import os
import sys
import warnings
from typing import TypeVar

_T = TypeVar("_T")


class CegstatError(Exception):
    """The base of the package's errors."""


class GraphError(CegstatError):
    """Edges or a graph store could not be read, built, updated or counted in."""


class CatalogueError(CegstatError):
    """A catalogue is damaged, or lacks the statistics that an estimator needs."""


class QueryError(CegstatError, ValueError):
    """A query got no answer."""


class QuerySyntaxError(QueryError):
    """The text is no query."""


class UnsupportedError(QueryError):
    """The query uses something that this call does not take. The message names it."""


class LimitError(QueryError):
    """The query is past a limit of size or time."""


class TimeLimitError(LimitError):
    """The call has passed its `time_limit`."""


class CegstatWarning(UserWarning):
    """A note on an answer, such as that a default stood in for a filter, or that a label is unknown."""


def noted(answer: tuple[_T, list[str]]) -> _T:
    """Warns of an answer's notes at the caller's own line, and gives its value."""
    value, notes = answer
    for note in notes:
        level = 1
        while os.path.dirname(sys._getframe(level - 1).f_code.co_filename) == os.path.dirname(__file__):
            level += 1
        warnings.warn(note, CegstatWarning, stacklevel=level)
    return value
