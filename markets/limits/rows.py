"""Named limits, each a linear row over what the operator watches.

That is one vector: the flow on each line, then the operator's own columns, and then the injection
at each price node.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from nashgrid.markets.numerics.arrays import Floats, Ints, quick_to_multiply
from nashgrid.markets.numerics.program import Rows
from nashgrid.markets.numerics.tolerances import TINY


class LimitName(NamedTuple):
    """The line, interface or other thing that is limited, and the outage after which it is, if any."""

    line: str
    outage: str | None = None
    kind: str = "line"

    def __str__(self) -> str:
        return f"{self.kind} {self.line}" + (f", if {self.outage} fails" if self.outage else "")


class Limits(Protocol):
    """Rows that are numbered from 0. There may be far too many to store."""

    def rows(self, ids: Ints) -> Rows:
        """Some of the rows, with a sparse matrix."""

    def name(self, row: int) -> LimitName:
        """What a row limits."""

    def violated(self, watched: Floats, margin: float) -> tuple[Ints, Floats]:
        """The rows that are more than `margin` past a bound, and by what share of their value."""

    def reachable(self, least: Floats, most: Floats, margin: float) -> Ints:
        """The rows that may come within `margin` of a bound, if what is watched keeps to a range."""

    def in_units(self, mw: float) -> Limits:
        """The same, where so many MW count as 1."""


@dataclass(frozen=True, eq=False)
class ListedLimits:
    """Limits that are few enough to store. A row with equal bounds always binds."""

    stated: Rows
    names: Sequence[str | LimitName]

    @classmethod
    def joined(cls, parts: Sequence[ListedLimits]) -> ListedLimits:
        """The rows of all the parts, in order."""
        width = parts[0].stated.matrix.shape[1]
        names = [name for part in parts for name in part.names]
        return cls(Rows.stacked([part.stated for part in parts], width), names)

    def __len__(self) -> int:
        return len(self.names)

    def rows(self, ids: Ints) -> Rows:
        return self.stated.chosen(ids)

    def name(self, row: int) -> LimitName:
        name = self.names[row]
        return LimitName(name) if isinstance(name, str) else name

    def violated(self, watched: Floats, margin: float) -> tuple[Ints, Floats]:
        return past_bounds(self.stated, self._matrix @ watched, margin)

    @cached_property
    def _matrix(self) -> Any:
        return quick_to_multiply(self.stated.matrix)

    def reachable(self, least: Floats, most: Floats, margin: float) -> Ints:
        matrix, lower, upper = self.stated
        rising, falling = matrix.maximum(0), matrix.minimum(0)
        low, high = rising @ least + falling @ most, rising @ most + falling @ least
        near = (low <= lower + margin) & (lower > -np.inf)
        return np.flatnonzero(near | (high >= upper - margin) & (upper < np.inf))

    def in_units(self, mw: float) -> ListedLimits:
        matrix, lower, upper = self.stated
        return replace(self, stated=Rows(matrix, lower / mw, upper / mw))


def past_bounds(rows: Rows, values: Floats, margin: float) -> tuple[Ints, Floats]:
    """The rows whose values are more than `margin` past a bound, and by what share of them."""
    excess = np.maximum(values - rows.upper, rows.lower - values)
    if not len(broken := (excess > margin).nonzero()[0]):
        return broken, excess[broken]
    return broken, excess[broken] / np.maximum(np.abs(values[broken]), TINY)
