"""The linear program whose optimum bounds every plan within a node's ranges."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nashgrid.agents.response.problem.subproblem import Subproblem
from nashgrid.agents.response.provers.staircases.hull import Hull
from nashgrid.agents.response.provers.staircases.ranges import Ranges
from nashgrid.markets import SolverError
from nashgrid.markets.limits.in_program import solve_within_limits
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solution import Solution
from nashgrid.markets.numerics.solver import Solver


class Order(NamedTuple):
    """An asset injects no more in the case `low` than in `high`. If `priced`, its price is no higher."""

    asset: int
    low: int
    high: int
    priced: bool = True


class Ceiling(NamedTuple):
    """In one case, expected profit less `charge @ x` was proved to be at most `bound`."""

    case: int
    charge: Floats
    bound: float


@dataclass(frozen=True, eq=False)
class Node:
    """A part of the firm's choices: ranges for each case, and orders among scenarios."""

    ranges: tuple[Ranges, ...]
    orders: tuple[Order, ...] = ()
    bound: float = np.inf
    depth: int = 0


class Relaxation:
    """A solve that fails or runs out of time gives no values and an infinite bound.

    So does one that is unbounded, and `direction` is then a way in which it is.
    """

    def __init__(
        self, sub: Subproblem, node: Node, ceilings: list[Ceiling], budget: Budget
    ) -> None:
        self.sub, self.node, self._budget, program = sub, node, budget, Program()
        self.failed = False
        self.direction: Floats | None = None
        self.hulls = hulls = [Hull(program, ranges) for ranges in node.ranges]
        sub.add_links(program, [hull.x for hull in hulls])
        for asset, *pair, priced in node.orders:
            low, high = (hulls[case] for case in pair)
            program.constrain((1, high.by_asset[asset]), (-1, low.by_asset[asset]), lower=0)
            prices = [hull.price[hull.market.site[asset]] for hull in (low, high)]
            if priced:
                program.constrain((1, prices[1]), (-1, prices[0]), lower=0)
        outcomes = sub.cases[0].outcomes
        for case, charge, bound in ceilings:
            row = program.rows((), upper=bound)
            program.put(row, hulls[case].profit, outcomes)
            program.put(row, hulls[case].x, -charge)
        profit = np.array([hull.profit for hull in hulls])[sub.grid]
        if sub.risk:
            sub.risk.maximise(program, profit, np.outer(sub.probabilities, outcomes))
        else:
            program.gain(profit, np.outer(sub.probabilities, outcomes))
        gains = program.gains()
        self._aimed: Ints = np.flatnonzero(gains)
        self._profit = self._aimed, gains[self._aimed]
        self.solver = Solver(program, presolve=False, scale=False, checked=True)
        for hull in hulls:
            hull.add_watched(self.solver)

    def solve(self) -> Solution:
        """The most profit."""
        while True:
            solution = solve_within_limits(self.solver, self.hulls, self._solved)
            if (direction := self.direction) is None:
                return solution
            added = [hull.add_outrun(self.solver, direction) for hull in self.hulls]
            if not any(added):
                return solution

    def require_profit(self, least: float) -> None:
        """From now on, consider only plans that earn this much."""
        columns, gains = self._profit
        self.solver.add_rows(columns[None], gains[None], np.array([least]), np.array([np.inf]))
        self.solver.expect_new_objectives()

    def most(self, columns: Ints, gains: Floats) -> Solution:
        """The greatest value of something else than profit. A loose bound on that does little harm."""
        self.solver.set_gains(self._aimed, 0.0)
        self.solver.set_gains(columns, gains)
        self._aimed = columns
        return self._solved(insist=False)

    def _solved(self, insist: bool = True) -> Solution:
        self.direction = None
        if self._budget.spent:
            return Solution()
        try:
            solution = self.solver.relaxation(self._budget, insist)
        except SolverError:
            self.failed = True
            return Solution()
        if solution.values is None:
            self.direction = self.solver.endless_direction()
        return solution
