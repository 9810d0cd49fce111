"""An asset's part of its owner's upper level: its variables, limits and costs, as arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from nashgrid.agents.assets.parts.algebra import dot, pyo, restate, variables
from nashgrid.markets.numerics.arrays import Bools, Floats
from nashgrid.markets.numerics.program import Rows


@dataclass(frozen=True, eq=False)
class AssetModel:
    """`lower` and `upper` bound the variables, and have a row for each period.

    `injection` is the MW that each variable injects. `cost` is what each costs, by period, outcome
    and variable; one outcome stands for all. `limits` are over all the variables, period after
    period. `collateral`, by period and variable, counts against the owner's budget.
    """

    lower: Floats
    upper: Floats
    injection: Floats
    cost: Floats
    fixed_cost: float | Floats = 0.0
    integer: Bools | bool = False
    limits: Rows | None = None
    collateral: Floats | None = None

    def add_to(self, upper: pyo.Block, part: pyo.Block) -> dict[int, Any]:
        """Restate it in Pyomo: `part.x` and its limits, and the costs in `upper`.

        Returns the injection in each period.
        """
        part.x = variables(self.lower, self.upper, self.integer, first=1)
        part.limits = pyo.ConstraintList()
        if self.limits is not None:
            restate(self.limits, list(part.x.values()), part.limits)
        x = {t: [part.x[t, j] for j in range(len(self.injection))] for t in upper.periods}
        cost = np.broadcast_to(self.cost, (len(x), len(upper.outcomes), len(self.injection)))
        fixed_cost = np.broadcast_to(self.fixed_cost, len(x)).tolist()
        for t, outcome in upper.cost:
            upper.cost[t, outcome] += fixed_cost[t - 1] + dot(cost[t - 1, outcome], x[t])
        return {t: dot(self.injection, own) for t, own in x.items()}
