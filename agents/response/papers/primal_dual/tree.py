"""Branch and bound over the markup and the prices.

Pay the agent the highest prices of a region, and the two sides come apart. The commitment's least
cost is concave in the markup, so it lies above its chord between the region's ends, and one LP then
bounds the region. With a large penalty only duals near their optimum can win, which brings those
highest prices down to nearly the true ones.
"""

import heapq
import math
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from nashgrid.agents.response.papers.primal_dual.sides import Dispatch, Dual, Duals, Primal, Region
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.solution import Effort

_PROGRESS = 0.7  # prices are narrowed again once a region's excess has fallen to this share


@dataclass(frozen=True)
class Pick:
    """A solution of the whole program. `score` is its objective over the penalty."""

    point: int
    profit: float
    duality_gap: float
    score: float


@dataclass(frozen=True, eq=False)
class _End:
    """The commitment at one end of a region, and a `floor` to its objective at the region's prices."""

    dispatch: Dispatch
    floor: float


@dataclass(frozen=True, eq=False)
class _Node:
    region: Region
    ends: tuple[_End, _End]
    narrowed_at: float = (
        math.inf
    )  # its excess over the best score when its prices were last narrowed

    @property
    def slope(self) -> float:
        """That of the chord."""
        return (self.ends[1].floor - self.ends[0].floor) / max(
            self.region.last - self.region.first, 1
        )

    def chord(self, point: float) -> float:
        return self.ends[0].floor + self.slope * (point - self.region.first)


class _OutOfTimeError(Exception):
    """A commitment was stopped with no schedule or no bound."""


class Tree:
    """`best` is the best solution so far, and `bound` a score that none exceeds."""

    def __init__(
        self, primal: Primal, dual: Dual, whole: Region, penalty: float, effort: Effort
    ) -> None:
        self._primal, self._dual, self._whole, self._penalty = primal, dual, whole, penalty
        self._effort, self._order = effort, count()
        self._waiting: list[tuple[float, int, _Node, Duals]] = []
        self.best: Pick | None = None
        self.bound = math.inf

    def search(self) -> None:
        """Work on the region with the highest bound, until the gap closes or the time is up."""
        try:
            ends = (
                self._end(self._whole, point) for point in (self._whole.first, self._whole.last)
            )
            self._add(_Node(self._whole, (next(ends), next(ends))), math.inf)
            while self._waiting:
                negated, _, node, duals = heapq.heappop(self._waiting)
                self.bound = max(-negated, self._score)
                if self._effort.closes(self._score, self.bound) or self._budget.spent:
                    return
                for child in self._children(node, duals, self.bound - self._score):
                    self._add(child, self.bound)
            self.bound = self._score
        except _OutOfTimeError:
            return

    @property
    def _budget(self) -> Budget:
        return self._effort.budget

    @property
    def _score(self) -> float:
        return self.best.score if self.best else -math.inf

    def _add(self, node: _Node, known: float) -> None:
        if duals := self._dual.best(node.region, node.slope):
            bound = min(duals.value - node.chord(duals.point), known)
            heapq.heappush(self._waiting, (-bound, next(self._order), node, duals))

    def _children(self, node: _Node, duals: Duals, excess: float) -> list[_Node]:
        """Mend whatever makes up the most of the bound's `excess` over the best score."""
        region, penalty = node.region, self._penalty
        width, points = region.last - region.first, (region.first, region.last)
        share = (duals.point - region.first) / max(width, 1)
        weights = np.array([1 - share, share])
        stale = weights * [
            end.dispatch.cost(point) - end.dispatch.profit(region.highest) / penalty - end.floor
            for end, point in zip(node.ends, points, strict=True)
        ]
        mw = weights @ [end.dispatch.mw for end in node.ends]
        overpaid = (region.highest - duals.prices) * mw / penalty
        if width and stale.sum() + overpaid.sum() < excess / 2:
            return self._split_markups(node, duals.point)
        if stale.sum() > overpaid.sum() / 2:
            fresh, side = self._end(region, points[stale.argmax()]), stale.argmax()
            first, last = (fresh if i == side or not width else node.ends[i] for i in (0, 1))
            return [replace(node, ends=(first, last))]
        if excess < _PROGRESS * node.narrowed_at:
            least = self._score + node.chord(0)
            highest = self._dual.highest_prices(region, node.slope, least, self._budget)
            return [replace(node, region=replace(region, highest=highest), narrowed_at=excess)]
        # The markup moves the agent's stated cost by this much, and so may move its revenue.
        if width * max(abs(end.dispatch.slope) for end in node.ends) / penalty > overpaid.max():
            return self._split_markups(node, duals.point)
        return self._split_price(node, int(overpaid.argmax()), duals.prices)

    def _split_markups(self, node: _Node, near: float) -> list[_Node]:
        region, (left, right) = node.region, node.ends
        first, last = region.first, region.last
        if last - first == 1:
            spans = [(first, first, left, left), (last, last, right, right)]
        else:
            margin = max((last - first) // 4, 1)
            middle = int(np.clip(round(near), first + margin, last - margin))
            end = self._end(region, middle)
            spans = [(first, middle, left, end), (middle, last, end, right)]
        return [
            replace(node, region=replace(region, first=low, last=high), ends=(at_low, at_high))
            for low, high, at_low, at_high in spans
        ]

    @staticmethod
    def _split_price(node: _Node, trade: int, prices: Floats) -> list[_Node]:
        region = node.region
        lowest, highest = region.lowest.copy(), region.highest.copy()
        lowest[trade] = highest[trade] = (prices[trade] + region.highest[trade]) / 2
        halves = replace(region, highest=highest), replace(region, lowest=lowest)
        return [replace(node, region=half) for half in halves]

    def _end(self, region: Region, point: int) -> _End:
        dispatch, floor = self._primal.best(point, region.highest, self._budget)
        if dispatch is None or not math.isfinite(floor):
            raise _OutOfTimeError
        self._improve(dispatch)
        return _End(dispatch, floor)

    def _improve(self, dispatch: Dispatch | None) -> None:
        """Take the best markup and duals for a schedule, and the best schedule for those, in turn."""
        while dispatch and (found := self._completed(dispatch)):
            pick, prices = found
            if pick.score <= self._score:
                return
            small_step, self.best = self._effort.closes(self._score, pick.score), pick
            if small_step or self._budget.spent:
                return
            dispatch = self._primal.best(pick.point, prices, self._budget)[0]

    def _completed(self, dispatch: Dispatch) -> tuple[Pick, Floats] | None:
        """The best solution with that schedule, and its prices."""
        terms, found = (dispatch.slope, dispatch.mw / self._penalty), []
        if (free := self._dual.best(self._whole, *terms)) is None:
            return None
        for rounded in {math.floor(free.point), math.ceil(free.point)}:
            point = min(max(rounded, self._whole.first), self._whole.last)
            if duals := self._dual.best(replace(self._whole, first=point, last=point), *terms):
                profit, gap = dispatch.profit(duals.prices), dispatch.cost(point) - duals.value
                found.append((Pick(point, profit, gap, profit / self._penalty - gap), duals.prices))
        return max(found, key=lambda own: own[0].score, default=None)
