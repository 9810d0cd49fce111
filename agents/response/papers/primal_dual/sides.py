"""The program's two sides, which only price times output joins: a commitment, and a dual LP.

Money is divided by the penalty, so that both sides are of the size of the day's cost. A markup is a
point of its grid. A *trade* is the agent's sales, or its purchases, in one period at one node. Its
MW are never negative, and its price is what the agent gets for each: below 0 for a purchase.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nashgrid.agents.response.searchers.markups.grid import Grid
from nashgrid.markets.designs.commitment.day import Day, DayProgram
from nashgrid.markets.numerics.arrays import Floats, Ints, totals
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.program import Program, Rows
from nashgrid.markets.numerics.solution import Effort, Solution
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import MONEY_GAP

_ROW_SLACK = 1e-8  # of the day's cost: keeps rounding from cutting off a dual that could win


class OwnColumns:
    """Each column's true `cost` to the agent, and the `slope` of its stated one in the markup."""

    def __init__(self, day: Day, program: DayProgram, agent: str, grid: Grid) -> None:
        stated = -program.gains()
        self.cost, self.slope = np.zeros((2, program.width))
        blocks, keys = [], []
        for unit, columns in zip(day.units, program.units, strict=True):
            if unit.agent == agent:
                spent = np.r_[columns.blocks.ravel(), columns.switches.ravel()]
                marked = columns.blocks[unit.mw > 0] if grid.cost == "variable" else columns.on
                self.cost[spent], self.slope[marked] = stated[spent], stated[marked] * grid.step
                period, block = np.nonzero(unit.mw)
                blocks.append(columns.blocks[period, block])
                keys.append([period, np.full(len(period), unit.node), unit.mw[period, block] > 0])
        self.blocks: Ints = np.concatenate(blocks)
        (period, node, sells), trade = np.unique(np.hstack(keys), axis=1, return_inverse=True)
        self.trade: Ints = trade.ravel()
        self.sign: Floats = 2.0 * sells - 1
        self.balance: Ints = program.grid.balance[period, node]


@dataclass(frozen=True, eq=False)
class Dispatch:
    """A schedule of the operator's: its stated cost by markup, and the agent's true cost and trades."""

    stated: float
    slope: float
    own_cost: float
    mw: Floats

    def cost(self, point: float) -> float:
        """As stated at a markup."""
        return self.stated + self.slope * point

    def profit(self, prices: Floats) -> float:
        """The agent's, at some prices for its trades."""
        return float(prices @ self.mw - self.own_cost)


class Primal:
    """Minimise the stated cost, less the agent's profit at given prices over the penalty."""

    def __init__(self, program: DayProgram, own: OwnColumns, penalty: float) -> None:
        self._solver, self._own, self._penalty = Solver(program), own, penalty
        self._stated = -program.gains()
        self.solves = 0

    def best(self, point: int, prices: Floats, budget: Budget) -> tuple[Dispatch | None, float]:
        """The best schedule found, and a bound below which that objective cannot go."""
        own, self.solves = self._own, self.solves + 1
        cost = self._stated + own.slope * point + own.cost / self._penalty
        cost[own.blocks] -= (own.sign * prices)[own.trade] / self._penalty
        self._solver.set_gains(np.arange(len(cost)), -cost)
        found = self._solver.solve(Effort(MONEY_GAP, 1e-9, budget))
        if (x := found.values) is None:
            return None, -found.bound
        mw = np.abs(totals(own.trade, x[own.blocks], len(own.sign)))
        stated, slope, own_cost = (float(c @ x) for c in (self._stated, own.slope, own.cost))
        return Dispatch(stated, slope, own_cost, mw), -found.bound


@dataclass(frozen=True, eq=False)
class Region:
    """The markups from `first` to `last`, and the `lowest` and `highest` price of each trade."""

    first: int
    last: int
    lowest: Floats
    highest: Floats


@dataclass(frozen=True, eq=False)
class Duals:
    """A solution of the dual: its objective, its markup and the trades' prices."""

    value: float
    point: float
    prices: Floats


class Dual:
    """The dual of a relaxation, with the markup as one more variable. It is linear in all of them."""

    def __init__(self, relaxed: DayProgram, own: OwnColumns) -> None:
        self._program = program = Program()
        cost = -relaxed.gains()
        priced_out = program.rows(relaxed.width, cost, cost)
        self._point = program.columns(1)
        program.put(priced_out, self._point, -own.slope)
        rows = _add_multipliers(program, priced_out, relaxed.constraints())
        bounds = Rows(sparse.eye_array(relaxed.width, format="csr"), *relaxed.column_bounds()[:2])
        _add_multipliers(program, priced_out, bounds)
        self._prices = program.columns(len(own.sign), -np.inf)
        program.constrain((-1, self._prices), (own.sign, rows[own.balance]), lower=0, upper=0)
        self._objective, self._solver = program.gains(), Solver(program)

    def best(self, region: Region, slope: float, mw: Floats | float = 0.0) -> Duals | None:
        """The most of the objective, less `slope` times the markup, plus the prices times `mw`.

        None if the region has no dual solution.
        """
        x = self._solved(self._solver, region, slope, mw).values
        if x is None:
            return None
        return Duals(float(self._objective @ x), x[self._point[0]], x[self._prices])

    def highest_prices(self, region: Region, slope: float, least: float, budget: Budget) -> Floats:
        """Those at which the objective, less `slope` times the markup, can still reach `least`."""
        solver, highest = Solver(self._program), region.highest.copy()
        solver.start_from([self._solver])
        self._solved(solver, region, slope, 0.0)
        used = np.flatnonzero(solver.gains)
        size, least = np.abs(solver.gains).max(), least - _ROW_SLACK * abs(least)
        row = sparse.csr_array(solver.gains[None, used] / size)
        solver.impose(Rows(row, np.array([least / size]), np.array([np.inf])), used)
        solver.set_gains(used, 0.0)
        solver.expect_new_objectives()
        for trade, column in enumerate(self._prices):
            solver.set_gains(column, 1.0)
            if (found := solver.relaxation(budget)).values is not None:
                highest[trade] = np.clip(found.objective, region.lowest[trade], highest[trade])
            solver.set_gains(column, 0.0)
        return highest

    def _solved(self, solver: Solver, region: Region, slope: float, mw: Floats | float) -> Solution:
        solver.set_bounds(self._point, region.first, region.last)
        solver.set_bounds(self._prices, region.lowest, region.highest)
        solver.set_gains(self._point, -slope)
        solver.set_gains(self._prices, mw)
        if (found := solver.relaxation()).bound > -np.inf:
            found.require("solving the dual of the relaxed day")
        return found


def _add_multipliers(program: Program, priced_out: Ints, rows: Rows) -> Ints:
    """One for each finite side of `rows`, which pays that side. Returns the equalities', by row."""
    equal, found = rows.lower == rows.upper, np.zeros(len(rows.lower), int)
    for chosen, side, least, most in (
        (np.isfinite(rows.upper) & ~equal, rows.upper, -np.inf, 0.0),
        (np.isfinite(rows.lower) & ~equal, rows.lower, 0.0, np.inf),
        (equal, rows.lower, -np.inf, np.inf),
    ):
        found[chosen] = columns = program.columns(int(chosen.sum()), least, most)
        program.put_matrix(priced_out, columns, rows.matrix[chosen].T)
        program.gain(columns, side[chosen])
    return found
