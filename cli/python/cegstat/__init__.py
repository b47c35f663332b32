"""Join size estimates, guaranteed bounds and join orders for large labelled graphs.

`build` or `load` gives a `Catalogue`, which answers for queries in Cypher or SPARQL, or for a `Pattern`.

>>> catalogue = build([("ann", "knows", "bob"), ("bob", "likes", "tea")])
>>> catalogue.estimate("(a)-[:knows]->(b)-[:likes]->(c)")
1.0
"""

from ._native import VERSION as __version__
from .catalogue import Catalogue, Updated, build, load
from .errors import (
    CatalogueError,
    CegstatError,
    CegstatWarning,
    GraphError,
    LimitError,
    QueryError,
    QuerySyntaxError,
    TimeLimitError,
    UnsupportedError,
)
from .evaluation import Evaluation, QErrors, Trial
from .plans import Plan, Prepared, Subplan
from .queries import Pattern

__all__ = [
    "Catalogue",
    "CatalogueError",
    "CegstatError",
    "CegstatWarning",
    "Evaluation",
    "GraphError",
    "LimitError",
    "Pattern",
    "Plan",
    "Prepared",
    "QErrors",
    "QueryError",
    "QuerySyntaxError",
    "Subplan",
    "TimeLimitError",
    "Trial",
    "UnsupportedError",
    "Updated",
    "__version__",
    "build",
    "load",
]
