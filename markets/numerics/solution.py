"""What is asked of a solve, and what it gives."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from nashgrid.markets.errors import SolverError
from nashgrid.markets.numerics.arrays import Bools, Floats
from nashgrid.markets.numerics.budget import UNLIMITED, Budget


@dataclass(frozen=True)
class Effort:
    """Stop at an absolute `gap` or a `relative` one, or when the `budget` is spent."""

    gap: float = 0.0
    relative: float = 0.0
    budget: Budget = UNLIMITED
    target: float = math.inf  # a search also stops at a solution this good
    cutoff: float = -math.inf  # no solution at or below this is wanted, nor any lower bound

    def share(self, share: float) -> Effort:
        """The same, with only a share of the time left."""
        return replace(self, budget=self.budget.share(share))

    def enough(self, bound: float) -> float:
        """An objective that is near enough to `bound`."""
        if not math.isfinite(bound):
            return math.inf
        return bound - max(self.gap, self.relative * abs(bound) / (1 + self.relative))

    def closes(self, objective: float, bound: float) -> bool:
        """Whether an objective is near enough to a bound."""
        return objective > -math.inf and bound - objective <= max(
            self.gap, self.relative * abs(objective)
        )


class Basis(NamedTuple):
    """Some `rows` of a program, and as many `columns`, whose values those rows determine."""

    rows: Bools
    columns: Bools


@dataclass(frozen=True)
class Solution:
    """The best point found, if any, and a bound that no point exceeds (-inf if there is none).

    `from_milp` says that the bound is the word of HiGHS's branch and bound, which cannot be checked.
    """

    values: Floats | None = None
    objective: float = -math.inf
    bound: float = math.inf
    row_duals: Floats | None = None
    reduced_costs: Floats | None = None
    from_milp: bool = False

    @property
    def gap(self) -> float:
        """How far the bound lies above the objective, as a share of it."""
        return max(self.bound - self.objective, 0.0) / max(abs(self.objective), 1.0)

    def require(self, what: str) -> Floats:
        """The values of a program that is known to have an optimum."""
        if self.values is None:
            raise SolverError(f"HiGHS found no solution while {what}")
        return self.values

    def or_better(self, other: Solution) -> Solution:
        """The better point, with this solution's bound."""
        best = other if other.objective > self.objective else self
        return replace(best, bound=max(self.bound, best.objective), from_milp=self.from_milp)
