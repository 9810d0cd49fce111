"""Branch and bound over the staircases, best bound first."""

import heapq
from collections.abc import Callable
from dataclasses import replace
from itertools import count

import numpy as np

from nashgrid.agents.response.problem import progress
from nashgrid.agents.response.problem.subproblem import Point, better
from nashgrid.agents.response.provers.staircases.branching import blind_split, worst_split
from nashgrid.agents.response.provers.staircases.relaxation import Ceiling, Node, Relaxation
from nashgrid.agents.response.provers.staircases.tighten import tightened
from nashgrid.agents.response.searchers.climb import LAST_SHARES, Climb
from nashgrid.agents.response.searchers.trials import Judge
from nashgrid.markets import SolverError
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.solution import Solution

_PROGRESS = 0.8  # tighten again while a pass leaves no more than this share of the gap
_MET = 1e-8  # a solution that misstates no more than this share of its profit is a real clearing
_MOST_NODES = 200_000


class Tree:
    """Proves that no plan beats `best` by more than `gap`, which is a function of its value.

    A node that cannot be solved or split keeps its bound, so a failure only weakens the result.
    """

    def __init__(
        self,
        judge: Judge,
        best: Point | None,
        gap: Callable[[float], float],
        ceilings: list[Ceiling],
        budget: Budget,
    ) -> None:
        self._sub, self._judge, self.best = judge.sub, judge, best
        self._climb = Climb(judge, budget)
        self._gap, self._ceilings, self._budget = gap, ceilings, budget
        self._left_open = -np.inf
        self.failures = 0

    @property
    def cutoff(self) -> float:
        """Plans that earn no more than this are of no interest."""
        return self.best.value + self._gap(self.best.value) if self.best else -np.inf

    def bound(self, root: Node) -> float:
        """A bound on every plan in `root`, when it is closed or the time is up."""
        order, waiting = count(), [(-root.bound, 0, root)]
        while waiting and -waiting[0][0] > self.cutoff and len(waiting) < _MOST_NODES:
            if self._budget.spent:
                break
            if self.best:
                progress.report(
                    gap=(-waiting[0][0] - self.best.value) / max(abs(self.best.value), 1)
                )
            for child in self._children(heapq.heappop(waiting)[2]):
                heapq.heappush(waiting, (-child.bound, -next(order) - 1, child))
        return max(self.cutoff, self._left_open, -waiting[0][0] if waiting else -np.inf)

    def _children(self, node: Node) -> list[Node]:
        """Tighten the node while that pays, and then split it."""
        before = None
        while True:
            relaxation = Relaxation(self._sub, node, self._ceilings, self._budget)
            solution = relaxation.solve()
            self.failures += relaxation.failed
            node = replace(node, bound=min(node.bound, solution.bound))
            if solution.values is not None and node.bound > self.cutoff:
                self._try(relaxation, solution.values)
            if node.bound <= self.cutoff:
                return []
            if self._budget.spent:
                return [node]
            if before is not None and not solution.bound - self.cutoff < _PROGRESS * before:
                return self._split(node, relaxation, solution)
            before = solution.bound - self.cutoff
            if (ranges := tightened(relaxation, solution, self.cutoff)) is None:
                return []
            node = replace(node, ranges=ranges)

    def _try(self, relaxation: Relaxation, values: Floats) -> None:
        x = [values[hull.x] for hull in relaxation.hulls]
        try:
            self._climb.consider(x)
            self._climb.up_from(self._climb.by_node(x), LAST_SHARES)
        except SolverError:
            self.failures += 1
        self.best = better(self.best, self._climb.best)

    def _split(self, node: Node, relaxation: Relaxation, solution: Solution) -> list[Node]:
        if (values := solution.values) is None:
            children = blind_split(node)
        else:
            error, split = worst_split(relaxation, values)
            children = split() if error > _MET * (1 + abs(solution.objective)) else None
            if children is None:
                x = [values[hull.x] for hull in relaxation.hulls]
                prices = [values[hull.price][hull.market.site] for hull in relaxation.hulls]
                self.best = better(self.best, self._sub.point(x, np.array(prices)))
        if children is None:
            self._left_open = max(self._left_open, node.bound)
        return [
            replace(own, bound=node.bound, depth=node.depth + 1) for own in children or () if own
        ]
