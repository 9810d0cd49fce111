"""Quick bounds on the profit in each cell, so that only promising ones are modelled in full."""

import numpy as np

from nashgrid.agents.firm.firm_period import FirmPeriod
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.provers.regions.cells import Cells
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solver import Solver

_INSIDE = 1e-6  # the share of its range that a tangent keeps away from either end
_FEWEST_TANGENTS = 12


class OwnValue:
    """The most that a firm earns besides its revenue, as a function of the injection by zone.

    With integers relaxed it is concave, so each tangent to it bounds it everywhere. The cost of
    the firm's `loose` variables is left out.
    """

    def __init__(
        self, firm_period: FirmPeriod, outcomes: Floats, zone: Ints, steepest: float
    ) -> None:
        self._firm_period = firm_period
        by_zone = zone == np.arange(zone.max() + 1)[:, None]
        self._cost = np.where(firm_period.loose, 0.0, outcomes @ firm_period.cost)
        self._exposure = by_zone @ np.tensordot(outcomes, firm_period.exposure, 1)
        program = Program()
        self._x, self._injection = firm_period.add_to(program), program.columns(len(by_zone))
        missed = program.columns((2, len(by_zone)))  # gives a tangent where the firm cannot reach
        self._rows = program.constrain(
            (-1, self._injection), (1, missed[0]), (-1, missed[1]), lower=0, upper=0
        )
        program.put(self._rows[:, None], self._x, by_zone @ firm_period.injection)
        program.gain(self._x, -self._cost)
        program.gain(missed, -4 * (steepest + np.abs(self._cost[1:]).max(initial=0)))
        self._solver = Solver(program, checked=True)
        low, high = firm_period.span(by_zone @ firm_period.injection)
        self._inside = low + _INSIDE * (high - low), high - _INSIDE * (high - low)

    def ceilings(self, cells: Cells, site: Ints) -> Floats:
        """A value at each corner, whose blends bound the expected profit all over its cell."""
        injection, first = cells.injection, cells.first_corner
        revenue = cells.income(self._firm_period, site)
        ends = np.r_[first[1:], len(revenue)]
        if self._firm_period.exposed:  # each price then has a function of its own
            ceiling = revenue.copy()
            for start, end in zip(first.tolist(), ends.tolist(), strict=True):
                self._solver.set_gains(self._x, cells.prices[start] @ self._exposure - self._cost)
                own = injection[start:end]
                ceiling[start:end] += self._tangent(own[revenue[start:end].argmax()], own)
            return ceiling

        # Each tangent is taken in the cell with the highest ceiling, and lowers any that it can.
        ceiling, peaks = revenue, np.full(cells.count, np.inf)
        untried, earned = np.ones(cells.count, bool), -np.inf
        for _ in range(_FEWEST_TANGENTS + cells.count // 8):
            if (waiting := np.where(untried, peaks, -np.inf)).max() <= earned:
                break
            cell = int(waiting.argmax() if earned > -np.inf else cells.cell[revenue.argmax()])
            untried[cell] = False
            corner = first[cell] + ceiling[first[cell] : ends[cell]].argmax()
            trial = revenue + self._tangent(injection[corner], injection)
            earned = max(earned, trial[corner])
            lower = (highest := np.maximum.reduceat(trial, first)) < peaks
            ceiling, peaks = np.where(lower[cells.cell], trial, ceiling), np.minimum(peaks, highest)
        return ceiling

    def _tangent(self, at: Floats, points: Floats) -> Floats:
        at = np.clip(
            at, *self._inside
        )  # at the edge of the range a tangent may be needlessly steep
        self._solver.set_bounds(self._injection, at, at)
        solution = self._solver.relaxation()
        if solution.bound == -np.inf:
            return np.zeros(len(points))  # the firm has no feasible point, so any bound holds
        solution.require("bounding a price region's profit")
        assert solution.row_duals is not None
        return solution.bound + (points - at) @ solution.row_duals[self._rows]


def own_value(problem: Problem, firm_period: FirmPeriod, cells: Cells) -> OwnValue:
    """That of a firm in one period, over the zones of some cells."""
    steepest = problem.rules.price_cap - problem.rules.price_floor
    return OwnValue(firm_period, problem.firm.outcomes, cells.zone[problem.site], steepest)
