"""Rule 5: among the best dispatches, trade the most, and share it pro rata."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse

from nashgrid.markets.dispatch.optimum import Optimum
from nashgrid.markets.dispatch.steps import STILL, holding, steps_keeping
from nashgrid.markets.errors import SolverError
from nashgrid.markets.limits.in_program import solve_within_limits
from nashgrid.markets.numerics.arrays import Bools, Floats, Ints
from nashgrid.markets.numerics.program import Program, Rows
from nashgrid.markets.numerics.solution import Solution
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE, SOLVER_TOLERANCE

_PRICE_NOISE = 1e-10  # relative to the largest dual
_AIM_NOISE = 1e-8  # the same for an aim, whose costs are at most 1
_PARTS = 10
_SMALL = 10_000  # entries: up to here a dense matrix is the quicker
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

    That takes at most a solve for each distinct share. With `ranks`, a number for each column that
    follows no order in a file, one solve evens the shares roughly instead.

    Should the solver fail on the way, the last point reached is optimal too, and is the answer.
    """
    if not len((face := _Face.of(optimum, _PRICE_NOISE)).columns):
        return optimum.x
    tie = _Tie(optimum, face, roles, missing)
    with suppress(SolverError):
        for aim in (-1.0 * (roles.mw < 0), -roles.loss, 1.0 * roles.must_run):
            tie.maximise(np.asarray(aim, float))
        if ranks is not None:
            tie.level_roughly(ranks)
        else:
            tie.level(roles.mw != 0)
            tie.maximise(-np.sign(roles.carried))
            tie.level(roles.carried > 0)
    return tie.point


class _Face(NamedTuple):
    """The changes to a point that leave it optimal.

    They are changes to some `columns`, from `lower` to `upper`, that keep some `rows`. Where `ways`
    are known, every one of them is a blend of those.
    """

    columns: Ints
    lower: Floats
    upper: Floats
    rows: Rows
    ways: Floats | None

    @classmethod
    def of(cls, o: Optimum, relative_noise: float) -> "_Face":
        """That of an optimum, without the columns that its rows hold still."""
        small = sparse.issparse(o.matrix) and np.prod(o.matrix.shape) <= _SMALL
        matrix = o.matrix.toarray() if small else o.matrix
        noise = relative_noise * max(1.0, np.abs(o.duals).max(initial=0.0))
        partly = (o.x > o.lower + o.noise) & (o.x < o.upper - o.noise)
        tied = (partly | (np.abs(o.cost - matrix.T @ o.duals) <= noise)) & (o.upper > o.lower)
        held = (o.row_lower == o.row_upper) | (np.abs(o.duals) > noise)
        columns, ways = steps_keeping(matrix, tied, held, o.basis) or (np.flatnonzero(tied), None)
        x = o.x[columns]
        if not len(columns):
            return cls(columns, x, x, Rows(np.zeros((0, 0)), x, x), ways)
        rows = _around(Rows(matrix, o.row_lower, o.row_upper), o.x, columns)
        rows = Rows(rows.matrix, *(np.where(held, 0.0, side) for side in rows[1:]))
        ends = np.minimum(o.lower[columns] - x, 0), np.maximum(o.upper[columns] - x, 0)
        return cls(columns, *ends, rows.chosen(np.flatnonzero(abs(rows.matrix).sum(axis=1))), ways)


def _around(rows: Rows, point: Floats, columns: Ints) -> Rows:
    """Rows over changes to some columns of a point. No change at all keeps them."""
    activity = rows.matrix @ point
    room = np.minimum(rows.lower - activity, 0), np.maximum(rows.upper - activity, 0)
    return Rows(rows.matrix[:, columns], *(side * (rows.lower < rows.upper) for side in room))


def _excess(parts: list[Rows], point: Floats) -> float:
    """The most by which a point passes a bound of some rows."""
    each = ((rows, rows.matrix @ point) for rows in parts)
    return max(np.maximum(at - rows.upper, rows.lower - at).max(initial=0.0) for rows, at in each)


class _Tie:
    """Each aim moves the point, and narrows its face. `point` is the last one that keeps all rows."""

    def __init__(
        self, optimum: Optimum, face: _Face, roles: Roles, missing: Missing | None
    ) -> None:
        self._face, self._roles, self._missing, self._noise = face, roles, missing, optimum.noise
        self.point = self._start = optimum.x
        self._kept = [Rows(optimum.matrix, optimum.row_lower, optimum.row_upper)]
        self._most_excess = _excess(self._kept, optimum.x) + MW_TOLERANCE / 2 + optimum.noise

    def maximise(self, gains: Floats) -> None:
        """Maximise a sum over all columns, and keep it there from then on."""
        face, gains = self._face, gains[self._face.columns]
        if not (np.abs(gains if face.ways is None else gains @ face.ways) > STILL).any():
            return
        program, change = self._program()
        program.gain(change, gains)
        solver = Solver(program, presolve=False)
        left = _Face.of(Optimum.of(solver, self._solve(solver), self._noise), _AIM_NOISE)
        self._face, self._start = left._replace(columns=face.columns[left.columns]), self.point

    def level(self, chosen: Bools) -> None:
        """Raise the least share of some columns as far as it goes, then the next, and so on."""
        while len(own := np.flatnonzero(chosen[self._face.columns])):
            self._level(own)

    def _level(self, own: Ints) -> None:
        """Hold each column at the share that its dual shows to be its greatest.

        Rounding in what is held can leave no solution. The rest then start afresh from the last one.
        """
        program, change = self._program()
        least, let_off = program.columns((), 0.0, 2.0), program.columns(len(own), 0.0, 0.0)
        shares, size = self._shares(program, change, own)
        program.put(shares, least, -size)
        program.put(shares, let_off)
        program.gain(least)
        solver, free = Solver(program, presolve=False), np.ones(len(own), bool)
        ways = self._face.ways
        while free.any():
            try:
                solution = self._solve(solver)
            except SolverError:
                if free.all():
                    raise
                break
            assert solution.values is not None and solution.row_duals is not None
            weight = np.where(free, np.abs(solution.row_duals[shares]) * size, -1.0)
            whole = solution.objective > _WHOLE_SHARE
            stuck = free if whole else weight >= min(SOLVER_TOLERANCE, weight.max())
            reached = solution.values[change]
            solver.set_bounds(own[stuck], reached[own[stuck]], reached[own[stuck]])
            if ways is not None:  # the rows may now hold others still, which need no solve
                ways = holding(ways, own[stuck])
                stuck = stuck | (free & ~(np.abs(ways[own]) > STILL).any(axis=1))
            solver.set_bounds(let_off[stuck], 0.0, np.inf)
            free = free & ~stuck
        face, rest = self._face, np.delete(change, own[~free])
        if ways is not None:
            rest = rest[(np.abs(ways[rest]) > STILL / 100).any(axis=1)]
        rows = face.rows
        if len(rest):
            matrix, *bounds = solver.constraints()
            stated = np.delete(np.arange(solver.height), shares)
            rows = _around(Rows(matrix[:, change], *bounds).chosen(stated), reached, rest)
        ends = np.minimum(face.lower - reached, 0)[rest], np.maximum(face.upper - reached, 0)[rest]
        self._face = _Face(face.columns[rest], *ends, rows, None if ways is None else ways[rest])
        self._start = self.point

    def level_roughly(self, ranks: Ints) -> None:
        """Each further tenth of a block is worth less. Ranks tell equal tenths apart."""
        columns, roles = self._face.columns, self._roles
        if not len(own := np.flatnonzero((roles.mw[columns] != 0) | (roles.carried[columns] > 0))):
            return
        program, change = self._program()
        shares, size = self._shares(program, change, own)
        parts = program.columns((len(own), _PARTS), 0.0, size[:, None] / _PARTS)
        program.put(shares[:, None], parts, -1.0)
        program.gain(
            parts, _PARTS - np.arange(_PARTS) + 1 / np.sqrt(ranks[columns[own]] + np.pi)[:, None]
        )
        solver = Solver(program, presolve=False)
        self._solve(solver, solver.from_inside)

    def add_violated(self, solver: Solver, values: Floats) -> bool:
        """Add the limits that a solution violates. If there are none, it is the last good point."""
        point, columns = self._start.copy(), self._face.columns
        point[columns] += values[: len(columns)]
        if not (rows := self._missing and self._missing(point)):
            if _excess(self._kept, point) > self._most_excess:
                raise SolverError("rounding has added up while sharing a tie")
            self.point = point
            return False
        self._kept.append(rows)
        solver.impose(_around(rows, self._start, columns), np.arange(len(columns)))
        return True

    def _program(self) -> tuple[Program, Ints]:
        """The face, whose changes are the first columns."""
        face, program = self._face, Program()
        change = program.columns(len(face.columns), face.lower, face.upper)
        program.impose(face.rows, change)
        return program, change

    def _shares(self, program: Program, change: Ints, own: Ints) -> tuple[Ints, Floats]:
        """A row for the MW of each share, and its size.

        A block's share is what is accepted of it. A carrier's is what is left of it.
        """
        columns = self._face.columns[own]
        mw, carried = self._roles.mw[columns], self._roles.carried[columns]
        sign = np.sign(mw) - np.sign(carried)
        now = np.maximum(sign * self._start[columns] + carried, 0)
        return program.constrain((sign, change[own]), lower=-now), np.abs(mw) + carried

    def _solve(self, solver: Solver, solve: Callable[[], Solution] | None = None) -> Solution:
        solution = solve_within_limits(solver, [self], solve)
        solution.require("sharing a tie")
        return solution
