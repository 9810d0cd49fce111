"""Rule 5: among the best dispatches, trade the most, and share it pro rata."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from nashgrid.markets.dispatch.optimum import Optimum, full_column_rank
from nashgrid.markets.errors import SolverError
from nashgrid.markets.limits.in_program import solve_within_limits
from nashgrid.markets.numerics.arrays import Bools, Floats, Ints
from nashgrid.markets.numerics.program import Program, Rows
from nashgrid.markets.numerics.solution import Solution
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import SOLVER_TOLERANCE

_PRICE_NOISE = 1e-10  # relative to the largest dual
_PARTS = 10
_MOST_BOUGHT, _LEAST_LOST, _MOST_THAT_MUST_RUN, _LEAST_CARRIED = range(4)  # the aims
_WHOLE_SHARE = 1 - 1e-12

# Given a point, the rows that it violates and that the program lacks, if there are any.
Missing = Callable[[Floats], Rows | None]


class Roles(NamedTuple):
    """What each column of a dispatch is. Each array is 0, or false, for the other columns.

    `mw` is a block's size, negative for a buyer. `carried` is a carrier's size, and `loss` its slope.
    """

    mw: Floats
    must_run: Bools
    carried: Floats
    loss: Floats


def share_ties(
    optimum: Optimum, roles: Roles, missing: Missing | None = None, ranks: Ints | None = None
) -> Floats:
    """The one optimal point that rule 5 picks.

    A point stays optimal while only columns with no reduced cost move, and rows with a dual stay
    at their bounds. Within that, buy the most, lose the least, and take the most that must run.
    Then raise the smallest accepted share as far as it goes, then the next smallest, and so on:
    pro rata, as far as the lines allow. Last, carry the least, and spread that in the same way.

    That takes a solve for each distinct share. With `ranks`, a number for each column that follows no
    order in a file, one solve evens the shares roughly instead.

    Should the solver fail on the way, the last point reached is optimal too, and is the answer.
    """
    o = optimum
    noise = _PRICE_NOISE * max(1.0, np.abs(o.duals).max())
    partly = (o.x > o.lower + o.noise) & (o.x < o.upper - o.noise)
    free = partly | (np.abs(o.cost - o.matrix.T @ o.duals) <= noise)
    tied = np.flatnonzero(free & (o.upper > o.lower))
    held = (o.row_lower == o.row_upper) | (np.abs(o.duals) > noise)
    if full_column_rank(o.matrix[:, tied][np.flatnonzero(held)]):
        return o.x
    own = Roles(roles.mw[tied], roles.must_run[tied], roles.carried[tied], roles.loss[tied])
    tie = _Tie(o, tied, held, own, missing, None if ranks is None else ranks[tied])
    with suppress(SolverError):
        tie.settle()
    return tie.point


class _Tie:
    """A program over the changes to the tied columns. `point` is the last one that keeps all rows."""

    def __init__(
        self,
        optimum: Optimum,
        tied: Ints,
        held: Bools,
        roles: Roles,
        missing: Missing | None,
        ranks: Ints | None,
    ) -> None:
        o, program = optimum, Program()
        self._start, self._tied, self._roles, self._missing = o.x, tied, roles, missing
        self.point, x, activity = o.x, o.x[tied], o.matrix @ o.x
        self._change = change = program.columns(
            len(tied), np.minimum(o.lower[tied] - x, 0), np.maximum(o.upper[tied] - x, 0)
        )
        room = np.minimum(o.row_lower - activity, 0), np.maximum(o.row_upper - activity, 0)
        rows = program.rows(len(held), *(np.where(held, 0, side) for side in room))
        program.put_matrix(rows, change, o.matrix[:, tied])

        self._aims = np.array(
            [-1.0 * (roles.mw < 0), -roles.loss, roles.must_run, -np.sign(roles.carried)]
        )
        self._goals = program.columns(len(self._aims), -np.inf)
        program.put(
            program.constrain((-1, self._goals), lower=0, upper=0)[:, None], change, self._aims
        )

        # A block's share is what is accepted of it. A carrier's is what is left of it.
        self._size = np.abs(roles.mw) + roles.carried
        sign = np.sign(roles.mw) - np.sign(roles.carried)
        self._least_share = program.columns((), 0.0, 2.0)
        self._let_off = program.columns(len(tied))
        self._share_rows = program.constrain(
            (sign, change),
            (-self._size, self._least_share),
            (1.0, self._let_off),
            lower=-np.maximum(sign * x + roles.carried, 0),
        )
        self._rough = ranks is not None
        if ranks is not None:
            # Each further tenth of a block is worth less. Ranks tell equal tenths apart.
            self._parts = program.columns((len(tied), _PARTS), 0.0, self._size[:, None] / _PARTS)
            self._worth = _PARTS - np.arange(_PARTS) + 1 / np.sqrt(ranks + np.pi)[:, None]
            program.put(self._share_rows[:, None], self._parts, -1.0)
        self._solver = Solver(program, presolve=False)

    def settle(self) -> None:
        """Meet the rule's aims, one after another."""
        for aim in (_MOST_BOUGHT, _LEAST_LOST, _MOST_THAT_MUST_RUN):
            self._maximise(aim)
        if self._rough:
            self._solver.set_bounds(self._let_off, 0.0, 0.0)
            self._solver.set_gains(self._parts, self._worth)
            self._solve()
            return
        self._level(self._roles.mw != 0)
        self._maximise(_LEAST_CARRIED)
        self._level(self._roles.carried > 0)

    def _maximise(self, aim: int) -> None:
        """Maximise one goal, and keep it there from then on."""
        if self._aims[aim].any():
            goal = self._goals[aim]
            self._solver.set_gains(goal, 1.0)
            self._solver.set_bounds(goal, self._solve().objective, np.inf)
            self._solver.set_gains(goal, 0.0)

    def _level(self, free: Bools) -> None:
        """Raise the least share. Hold the columns whose dual shows that they cannot get more."""
        solver = self._solver
        solver.set_gains(self._least_share, 1.0)
        solver.set_bounds(self._let_off[free], 0.0, 0.0)
        while free.any():
            solution = self._solve()
            assert solution.values is not None and solution.row_duals is not None
            weight = np.where(free, np.abs(solution.row_duals[self._share_rows]) * self._size, -1.0)
            whole = solution.objective > _WHOLE_SHARE
            stuck = free if whole else weight >= min(SOLVER_TOLERANCE, weight.max())
            reached = solution.values[self._change[stuck]]
            solver.set_bounds(self._change[stuck], reached, reached)
            solver.set_bounds(self._let_off[stuck], 0.0, np.inf)
            free = free & ~stuck
        solver.set_gains(self._least_share, 0.0)

    def add_violated(self, solver: Solver, values: Floats) -> bool:
        """Add the limits that a solution violates. If there are none, it is the last good point."""
        point = self._start.copy()
        point[self._tied] += values[self._change]
        if not (rows := self._missing and self._missing(point)):
            self.point = point
            return False
        activity = rows.matrix @ self._start
        room = np.minimum(rows.lower - activity, 0), np.maximum(rows.upper - activity, 0)
        solver.impose(Rows(rows.matrix[:, self._tied], *room), self._change)
        return True

    def _solve(self) -> Solution:
        solver = self._solver
        solution = solve_within_limits(solver, [self], solver.from_inside if self._rough else None)
        solution.require("sharing a tie")
        return solution
