"""Climb toward the firm's best injections by two clearings in turn.

The others' cost V is convex. So for a `share` below 1, revenue at q is at most
(V(share q) - V(q)) / (1 - share), and nears it as the share nears 1. That is a difference of convex
functions, which rises when V(share q) is replaced by its tangent and the rest is solved. A small
share smooths over the kinks in the prices, so the climb starts there.
"""

from collections.abc import Sequence

import numpy as np

from nashgrid.agents.response.problem.subproblem import Case, Point, Subproblem, better
from nashgrid.agents.response.searchers.joint import JointProgram
from nashgrid.agents.response.searchers.trials import Judge
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.budget import Budget

SHARES = (0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.995)
LAST_SHARES = (0.9, 0.98, 0.998)  # for a start that is near a peak already
_STARTS = (0.0, 0.3, 0.6, 0.85, 1.0)  # of the way from the hedged injection to the competitive one
_MOST_MOVED = 12  # nodes, the largest first
_MOVED = 0.05  # of a node's range: a smaller move is not worth a climb
_MOST_STEPS = 12  # at one share
_GRACE = 0.25  # seconds that a step may take once the time is up, so that there is some plan
_DECIMALS = 5  # injections that agree to these are the same


class Climb:
    """A search of one subproblem. `best` is the best point that any climb has passed."""

    def __init__(
        self, judge: Judge, budget: Budget, order: Ints | None = None, same: bool = False
    ) -> None:
        self._judge, self._sub, self._budget = judge, judge.sub, budget
        self._joint = JointProgram(judge.sub, order, same)
        self._hedged = np.array([case.hedged for case in judge.sub.cases])
        self._visited: set[tuple[float, bytes]] = set()
        self._judged: set[bytes] = set()
        self.best: Point | None = None
        self.link_prices: dict[float, Floats] = {}

    def from_cost(self, starts: Sequence[float] = _STARTS) -> None:
        """Climb from several shares of what the firm injects when it offers at cost."""
        if (x := self._step(0.0, np.zeros(self._hedged.shape))) is None:
            return
        self.consider(x)
        for start in starts:
            self.up_from(self._hedged + start * (self.by_node(x) - self._hedged), SHARES)

    def around_best(self) -> None:
        """Climb again with one node at an end of its range: a way to fill other lines."""
        (case,) = self._sub.cases
        ends = np.array(case.firm.span(case.injection))
        for node in np.argsort(ends[0] - ends[1], kind="stable")[:_MOST_MOVED]:
            for end in ends[:, node] if self.best else ():
                assert self.best is not None
                injection = self.by_node(self.best.x)
                if abs(injection[0, node] - end) > _MOVED * np.ptp(ends[:, node]):
                    injection[0, node] = end
                    self.up_from(injection, LAST_SHARES)

    def up_from(self, injection: Floats, shares: Sequence[float]) -> None:
        """Climb from injections by case and node, until the path meets one that was taken before."""
        for share in shares:
            if (key := (share, _rounded(injection))) in self._visited:
                return
            self._visited.add(key)
            for _ in range(_MOST_STEPS):
                if self._budget.spent:
                    return
                shrunk = self._hedged + share * (injection - self._hedged)
                trials = zip(self._judge.trials, shrunk, strict=True)
                x = self._step(share, np.array([trial.clear(mw)[1] for trial, mw in trials]))
                if x is None:
                    return
                self.consider(x)
                injection, before = self.by_node(x), injection
                if _rounded(injection) == _rounded(before):
                    break

    def _step(self, share: float, prices: Floats) -> list[Floats] | None:
        costs = [_asked(*own, share) for own in zip(self._sub.cases, prices, strict=True)]
        solution = self._joint.clear(costs, self._budget.at_least(_GRACE))
        if solution.values is None or solution.row_duals is None:
            return None
        self.link_prices[share] = solution.row_duals[self._joint.link_rows] / (1 - share)
        return [solution.values[side.x] for side in self._joint.sides]

    def consider(self, x: list[Floats]) -> None:
        if (key := _rounded(np.concatenate(x))) not in self._judged:
            self._judged.add(key)
            if (found := better(self.best, self._judge.point(x, self._budget))) is not self.best:
                self.best = better(self.best, self._judge.confirmed(found))

    def by_node(self, x: list[Floats]) -> Floats:
        return np.array([c.injection @ own for c, own in zip(self._sub.cases, x, strict=True)])


def _asked(case: Case, prices: Floats, share: float) -> Floats:
    """What the firm asks for each of its variables: a blend of its cost and the price at its node."""
    firm_period = case.firm
    cost = case.outcomes @ (firm_period.cost - prices[case.site] @ firm_period.exposure)
    return (1 - share) * cost + share * prices @ case.injection


def _rounded(values: Floats) -> bytes:
    return (values.round(_DECIMALS) + 0.0).tobytes()


def search_alone(case: Case, start: Floats | None, budget: Budget) -> Point | None:
    """The best point found for one case. `start` is an injection by node that is worth trying."""
    climb = Climb(Judge(Subproblem.alone(case)), budget)
    climb.from_cost()
    if start is not None:
        climb.up_from(start[None], LAST_SHARES)
    climb.around_best()
    return climb.best
