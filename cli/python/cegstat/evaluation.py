"""Estimates beside true counts."""

from __future__ import annotations

import html
import statistics
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Trial:
    """A query, its true count, and each estimator's answer if it gave one."""

    query: str
    count: int
    estimates: dict[str, float | None]


@dataclass(frozen=True)
class QErrors:
    """By what factors an estimator's answers are off, where less than one row counts as one."""

    answered: int
    median: float
    p95: float
    max: float


@dataclass(frozen=True)
class Evaluation:
    """How estimators did on some queries. It prints as a table, and in a notebook has box plots too."""

    trials: list[Trial] = field(repr=False)
    svg: str = field(repr=False)

    @property
    def q_errors(self) -> dict[str, QErrors]:
        """By estimator, for those that gave any answer."""
        errors: dict[str, list[float]] = {}
        for trial in self.trials:
            for name, estimate in trial.estimates.items():
                if estimate is not None:
                    ratio = max(estimate, 1) / max(trial.count, 1)
                    errors.setdefault(name, []).append(max(ratio, 1 / ratio))
        return {name: QErrors(len(own), statistics.median(own), _p95(own), max(own)) for name, own in errors.items()}

    def _rows(self) -> list[list[str]]:
        rows = [
            [name, str(own.answered), *(f"{error:.3g}" for error in (own.median, own.p95, own.max))]
            for name, own in self.q_errors.items()
        ]
        return [["estimator", "answered", "median", "p95", "max"], *rows]

    def __str__(self) -> str:
        return "\n".join(f"{name:20}" + "".join(f"{cell:>10}" for cell in cells) for name, *cells in self._rows())

    def _repr_html_(self) -> str:
        rows = ("".join(f"<td>{html.escape(cell)}</td>" for cell in row) for row in self._rows())
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>{self.svg}"


def _p95(errors: list[float]) -> float:
    return statistics.quantiles(errors, n=20, method="inclusive")[-1] if len(errors) > 1 else errors[0]
