"""Branch and bound over the staircases, best bound first."""

import heapq
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from nashgrid.agents.response.problem import progress
from nashgrid.agents.response.problem.subproblem import Point, better
from nashgrid.agents.response.provers.staircases.branching import (
    Children,
    blind_split,
    split_direction,
    split_obstacle,
    worst_split,
)
from nashgrid.agents.response.provers.staircases.price_rule import PriceRule
from nashgrid.agents.response.provers.staircases.ranges import Ranges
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
_INWARD = 1e-3  # the most of the way to a plan with room for more load that a plan is moved
_INWARD_COST = 0.1  # ticks on each MW that this may cost


class Frontier(NamedTuple):
    """The `nodes` that are still to be solved, and a bound on those that were `left_open` or closed.

    Offers can come as near as they like to the profit `approached`.
    """

    nodes: tuple[Node, ...] = ()
    left_open: float = -np.inf
    approached: float = -np.inf

    @property
    def bound(self) -> float:
        """That on every plan."""
        return max([self.left_open, *(node.bound for node in self.nodes)])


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
        self._left_open = self._approached = -np.inf
        self._rule: PriceRule | None = None
        self.failures = 0

    @property
    def cutoff(self) -> float:
        """Plans that earn no more than this are of no interest."""
        best = max(self.best.value if self.best else -np.inf, self._approached)
        return best + self._gap(best) if best > -np.inf else best

    def grow(self, start: Frontier) -> Frontier:
        """What is left when the tree is closed or the time is up."""
        waiting = [(-node.bound, -i, node) for i, node in enumerate(start.nodes)]
        heapq.heapify(waiting)
        order, self._left_open = count(len(waiting)), start.left_open
        self._approached = start.approached
        while waiting and -waiting[0][0] > self.cutoff and len(waiting) < _MOST_NODES:
            if self._budget.spent:
                break
            if self.best:
                progress.report(
                    gap=(-waiting[0][0] - self.best.value) / max(abs(self.best.value), 1)
                )
            for child in self._children(heapq.heappop(waiting)[2]):
                heapq.heappush(waiting, (-child.bound, -next(order), child))
        nodes = tuple(node for *_, node in sorted(waiting)[::-1] if node.bound > self.cutoff)
        return Frontier(nodes, max(self.cutoff, self._left_open), self._approached)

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
            if relaxation.direction is not None:
                return self._kept(node, self._along(relaxation, relaxation.direction))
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
            return self._kept(node, blind_split(node))
        error, split = worst_split(relaxation, values)
        if error > _MET * (1 + abs(solution.objective)):
            return self._kept(node, split())
        return self._kept(node, self._at_a_clearing(relaxation, values))

    def _at_a_clearing(self, relaxation: Relaxation, values: Floats) -> Children | None:
        """A node whose solution is a clearing is split only if the market takes other prices there."""
        node, hulls = relaxation.node, relaxation.hulls
        x = [values[hull.x] for hull in hulls]
        prices = np.array([values[hull.price][hull.market.site] for hull in hulls])
        each = (_at_prices(hull.ranges, hull.tracked(values)) for hull in hulls)
        part = [ranges for ranges in each if ranges]
        served = self._served(part) if len(part) == len(hulls) else None
        if served is None or self._rule is None:
            self.best = better(self.best, self._sub.point(x, prices))
        elif self._rule.rules_out(served):
            if self._is_unreal(node):
                return []
            return split_obstacle(node, self._rule.obstacles(served, part, node.ranges))
        elif served.values is not None:
            self._approach(x, self._rule.plan(served), prices)
        return None

    def _along(self, relaxation: Relaxation, direction: Floats) -> Children | None:
        """The children of a node whose relaxation is unbounded."""
        if self._is_unreal(node := relaxation.node):
            return []
        if any(hull.running(direction).any() for hull in relaxation.hulls):
            return split_direction(relaxation, direction)
        return blind_split(node)

    def _kept(self, node: Node, children: Children | None) -> list[Node]:
        """A node that cannot be split stays open."""
        if children is None:
            self._left_open = max(self._left_open, node.bound)
        return [
            replace(own, bound=node.bound, depth=node.depth + 1) for own in children or () if own
        ]

    def _served(self, ranges: Sequence[Ranges]) -> Solution | None:
        """The most further load that is served within some ranges, or None if that is not sought."""
        if not any(case.depends_on_price_rule for case in self._sub.cases):
            return None
        self._rule = self._rule or PriceRule(
            self._sub, [own.market for own in ranges], self._budget
        )
        try:
            return self._rule.most_served(ranges)
        except SolverError:
            self.failures += 1
            return None

    def _is_unreal(self, node: Node) -> bool:
        """Whether the market takes none of a node's prices."""
        served = self._served(node.ranges)
        return bool(served and self._rule and self._rule.rules_out(served))

    def _approach(self, x: list[Floats], inside: list[Floats], prices: Floats) -> None:
        """Take a plan a little of the way to one at which the market really takes the same prices."""
        sub = self._sub
        if (edge := sub.point(x, prices)) is None:
            return

        def moved(share: float) -> Point | None:
            return sub.point([a + share * (b - a) for a, b in zip(x, inside, strict=True)], prices)

        spare = _INWARD_COST * sub.cases[0].rules.tick * np.abs(sub.cases[0].offerable).sum()
        if (point := moved(_INWARD)) and (loss := edge.value - point.value) > spare:
            point = moved(_INWARD * spare / loss)
        self.best = better(self.best, point or edge)
        self._approached = max(self._approached, edge.value)


def _at_prices(ranges: Ranges, tracked: Floats) -> Ranges | None:
    """The part of some ranges with the prices and the integers of a solution."""
    market, bounds = ranges.market, ranges.bounds.copy()
    tracked = tracked.clip(*bounds)
    bounds[:, market.prices] = tracked[market.prices] + np.array([[-1], [1]]) * market.margin / 4
    whole = market.x.start + np.flatnonzero(market.case.firm.integer)
    bounds[:, whole] = tracked[whole].round()
    return ranges.within(bounds)
