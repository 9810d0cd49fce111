"""Branch and bound on a warm LP, best bound first, for a program whose relaxation is nearly whole.

Where a few large integers make up the gap, it closes that long before HiGHS has finished its cuts.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.branching import WarmProgram
from nashgrid.markets.numerics.solution import Effort, Solution
from nashgrid.markets.numerics.tolerances import TINY

_DIVING = 0.35  # the share of the solves that goes to dives for a better solution
_ROUND_UP = 0.35  # a dive rounds up from here: a unit too many costs less than one too few
_STRAY = 0.3  # a plunge goes on while its bound is within this share of the way to being useless


@dataclass(frozen=True, order=True)
class _Node:
    """Its `limits` are each an integer's place, and its bounds. The last was moved by `step`."""

    priority: float
    number: int
    limits: tuple[tuple[int, float, float], ...] = field(compare=False, default=())
    step: float = field(compare=False, default=0.0)

    @property
    def bound(self) -> float:
        return -self.priority


class BestFirst:
    """It branches where both children are expected to lose the most (pseudo-costs).

    That loss is learnt for each of the columns' `families`, in proportion to their `sizes`. `relax`
    is given the solve of the relaxation, and may repeat it with more rows.
    """

    def __init__(
        self,
        solver: WarmProgram,
        relax: Callable[[Callable[[], Solution]], Solution],
        sizes: Floats,
        families: Ints,
    ) -> None:
        self._solver, self._relax, self._whole = solver, relax, np.flatnonzero(solver.integer)
        self._root = solver.lower[self._whole], solver.upper[self._whole]
        self._sizes, self._numbers = sizes[self._whole], count()
        self._family = np.unique(families[self._whole], return_inverse=True)[1]
        self._lost, self._seen = np.zeros((2, 2, len(self._whole)))  # by direction and family
        self._limits: tuple[tuple[int, float, float], ...] = ()  # of the node solved last

    def search(self, effort: Effort, most_nodes: int, best: Solution) -> Solution:
        """`best` or a better solution, and a bound. The first dive may pass the limit on nodes."""
        waiting, dropped = [_Node(-best.bound, next(self._numbers))], -math.inf
        solves = dived = 0
        try:
            while waiting and solves < most_nodes and best.objective < effort.target:
                if effort.closes(best.objective, waiting[0].bound) or effort.budget.spent:
                    break
                node: _Node | None = heapq.heappop(waiting)
                diving = dived <= _DIVING * solves
                while node:
                    found, solves, dived = self._solve(node, effort), solves + 1, dived + diving
                    bound, node = min(node.bound, found.bound), None
                    if found.values is None or bound <= best.objective:
                        dropped = max(dropped, bound)
                    elif not (children := self._children(found.values, bound)):
                        best, dropped = best.or_better(found), max(dropped, bound)
                    else:
                        node = children[0]
                        heapq.heappush(waiting, children[1])
                        useless = best.objective + effort.relative * abs(best.objective)
                        top = waiting[0].bound
                        if not diving and bound < top - _STRAY * (top - useless):
                            heapq.heappush(waiting, node)
                            break
        finally:
            self._solver.set_bounds(self._whole, *self._root)
        return replace(
            best, bound=max(dropped, best.objective, *(own.bound for own in waiting[:1]))
        )

    def _solve(self, node: _Node, effort: Effort) -> Solution:
        solver, whole, (lower, upper) = self._solver, self._whole, np.array(self._root)
        for place, least, most in node.limits:
            lower[place], upper[place] = least, most
        changed = (solver.lower[whole] != lower) | (solver.upper[whole] != upper)
        solver.set_bounds(whole[changed], lower[changed], upper[changed])
        found, self._limits = self._relax(lambda: solver.relaxation(effort.budget)), node.limits
        if node.limits and found.values is not None:
            place = node.limits[-1][0]
            # One child that sheds load would otherwise outweigh all that is known of its family.
            lost = min(node.bound - found.bound, 2 * effort.relative * abs(node.bound))
            learnt = int(node.step > 0), self._family[place]
            self._lost[learnt] += lost / abs(node.step) / self._sizes[place]
            self._seen[learnt] += 1
        return found

    def _children(self, values: Floats, bound: float) -> list[_Node]:
        """Those of the node that was solved last, the more promising first. None if it is whole."""
        solver = self._solver
        if not len(places := np.flatnonzero(solver.unsettled(values)[self._whole])):
            return []
        at, family = values[self._whole[places]], self._family[places]
        mean = (self._lost.sum(axis=1) + TINY) / (self._seen.sum(axis=1) + TINY)
        rates = (self._lost[:, family] + mean[:, None]) / (self._seen[:, family] + 1)
        score = np.maximum(rates * self._sizes[places] * [at % 1, 1 - at % 1], TINY).prod(axis=0)
        tied = np.flatnonzero(score >= score.max() * (1 - 1e-6))
        place, value = int(places[middle := tied[len(tied) // 2]]), at[middle]
        column, down, up = self._whole[place], math.floor(value), math.ceil(value)
        sides = [((solver.lower[column], down), down), ((up, solver.upper[column]), up)]
        children = [
            _Node(-bound, next(self._numbers), (*self._limits, (place, *ends)), whole - value)
            for ends, whole in sides
        ]
        return children[::-1] if value % 1 > _ROUND_UP else children
