"""A plain branch and bound on a warm LP.

It often settles a small program before HiGHS's own search has started, and on a checked solver its
bound is a checked one.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from nashgrid.markets.numerics.arrays import Bools, Floats
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.solution import Effort, Solution
from nashgrid.markets.numerics.tolerances import MONEY_GAP


class WarmProgram(Protocol):
    """What the search needs of a `Solver`."""

    integer: Bools

    @property
    def lower(self) -> Floats: ...
    @property
    def upper(self) -> Floats: ...
    def set_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None: ...
    def relaxation(self, budget: Budget) -> Solution: ...
    def unsettled(self, values: Floats) -> Bools: ...


def branch_and_bound(
    solver: WarmProgram, effort: Effort, most_nodes: int, weights: Floats | float = 1.0
) -> Solution:
    """The best solution above the effort's cutoff, and a bound that is no lower than that cutoff.

    It goes depth first, and branches where the distance from a whole number, times the integer's
    weight, is greatest. A node that is not solved keeps its parent's bound.
    """
    whole = np.flatnonzero(solver.integer)
    root = solver.lower[whole], solver.upper[whole]
    best, dropped, waiting = Solution(), effort.cutoff, [(math.inf, *root)]
    try:
        for _ in range(most_nodes):
            if not waiting:
                break
            bound, lower, upper = waiting.pop()
            solver.set_bounds(whole, lower, upper)
            node = solver.relaxation(effort.budget)
            bound, to_beat = min(bound, node.bound), max(best.objective, effort.cutoff)
            useless = bound <= to_beat or effort.closes(best.objective, bound)
            if useless or node.values is None or node.reduced_costs is None:
                dropped = max(dropped, bound)
                continue
            at, unsettled = node.values[whole], solver.unsettled(node.values)[whole]
            if not unsettled.any():
                best, dropped = best.or_better(node), max(dropped, bound)
                continue
            costly = np.abs(node.reduced_costs[whole]) > node.bound - to_beat + MONEY_GAP
            end = np.where(node.reduced_costs[whole] > 0, upper, lower)
            lower, upper = np.where(costly & ~unsettled, end, [lower, upper])
            chosen = np.argmax(np.where(unsettled, np.abs(at - at.round()) * weights, -1))
            here = np.arange(len(at)) == chosen
            waiting.append((bound, lower, np.where(here, np.floor(at), upper)))
            waiting.append((bound, np.where(here, np.ceil(at), lower), upper))
    finally:
        solver.set_bounds(whole, *root)
    return replace(best, bound=max(dropped, best.objective, *(bound for bound, *_ in waiting)))
