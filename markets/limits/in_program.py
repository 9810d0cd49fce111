"""A lower level inside a larger program, with its limits added as they are violated."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from nashgrid.markets.limits.binding import Binding
from nashgrid.markets.limits.lower_level import LowerLevel
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.program import Program, Rows
from nashgrid.markets.numerics.solution import Effort, Solution
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import SOLVER_TOLERANCE

NO_ROWS = np.zeros(0, int)


class Watch(Protocol):
    """Knows of limits that a program lacks."""

    def add_violated(self, solver: Solver, values: Floats) -> bool:
        """Add those that a solution violates. Returns whether there were any."""


def solve_within_limits(
    solver: Solver, watches: Iterable[Watch], solve: Callable[[], Solution] | None = None
) -> Solution:
    """Solve, add the limits that the solution violates, and solve again until it violates none.

    Few limits ever bind, so this is far quicker than stating them all. By default the solve is of
    the relaxation.
    """
    while (solution := (solve or solver.relaxation)()).values is not None:
        added = [watch.add_violated(solver, solution.values) for watch in watches]
        if not any(added):
            break
    return solution


def commit_within_limits(solver: Solver, watches: Iterable[Watch], effort: Effort) -> Solution:
    """The same with the integers. The relaxation finds most of the limits cheaply."""
    least_seconds = effort.budget.seconds / 10  # a search that must be done again gets this

    def solve() -> Solution:
        if (relaxed := solve_within_limits(solver, watches)).values is None:
            return relaxed
        budget = effort.budget.at_least(least_seconds)
        return solver.solve(Effort(effort.gap, effort.relative, budget, cutoff=effort.cutoff))

    return solve_within_limits(solver, watches, solve)


class LevelModel:
    """The rows of one lower level, over some `columns` of a program that inject at `nodes`.

    It adds the columns `carried`, and states the equalities and the limits that are `known`.
    `ids` are the level's rows so far. A limit is added once it is passed by more than `margin`.
    """

    def __init__(
        self,
        program: Program,
        level: LowerLevel,
        columns: Ints,
        nodes: Ints,
        known: Ints = NO_ROWS,
        margin: float = SOLVER_TOLERANCE,
        over_angles: bool = False,
    ) -> None:
        self.level, self.margin, self.columns, self.nodes = level, margin, columns, nodes
        self.over_angles = over_angles or level.is_sparse
        self.carried = program.columns(level.carriers, 0.0, level.sizes)
        angles = len(level.angle_balances.lower) if self.over_angles else 0
        self.angles = program.columns(angles, -np.inf)
        self._placed = np.concatenate([self.carried, columns, self.angles])
        self.ids, self.rows = NO_ROWS, NO_ROWS
        self._stated: list[Rows] = []
        if self.over_angles:
            self._impose(program, level.angle_balances)
        self.add(program, np.union1d(level.equalities, known))

    def add(self, program: Program | Solver, ids: Ints) -> None:
        """State some more of the level's rows."""
        self._impose(program, self.level_rows(ids))
        self.ids = np.concatenate([self.ids, ids])

    def add_violated(self, solver: Solver, values: Floats) -> bool:
        if len(ids := self.violated(values)):
            self.add(solver, ids)
        return bool(len(ids))

    def violated(self, values: Floats) -> Ints:
        """The worst of the limits that a solution violates and the program lacks."""
        return self.level.violated(self.point(values), self.margin, self.ids)

    def point(self, values: Floats) -> Floats:
        """The carriers' MW and the injections by node, in a solution."""
        return self.level.by_node(self.nodes, values[self.columns], values[self.carried])

    def level_rows(self, ids: Ints) -> Rows:
        """Some of the level's rows, over a point and any angles."""
        return self.level.rows_over_angles(ids) if self.over_angles else self.level.rows(ids)

    def at_nodes(self, rows: Rows, nodes: Ints) -> Rows:
        """The same rows over the carriers, a column at each of `nodes`, and any angles."""
        first, last = self.level.carriers, self.level.carriers + self.level.nodes
        chosen = np.concatenate(
            [np.arange(first), first + nodes, last + np.arange(len(self.angles))]
        )
        return rows._replace(matrix=rows.matrix[:, chosen])

    @property
    def stated(self) -> Rows:
        """What the program holds in `rows`, over a point and any angles. Those of `ids` come last."""
        if len(self._stated) > 1:
            matrices, lower, upper = zip(*self._stated, strict=True)
            matrix = sparse.vstack(matrices).tocsr() if self.over_angles else np.vstack(matrices)
            self._stated = [Rows(matrix, np.concatenate(lower), np.concatenate(upper))]
        return self._stated[0]

    @property
    def pricing(self) -> Any:
        """The matrix that turns the duals of `rows` into the price at each node."""
        first = self.level.carriers
        return self.stated.matrix[:, first : first + self.level.nodes].T

    def prices(self, row_duals: Floats) -> Floats:
        """The price at each node, from the duals of a program whose gains are minus the costs."""
        first = self.level.carriers
        return -(row_duals[self.rows] @ self.stated.matrix)[first : first + self.level.nodes]

    def _impose(self, program: Program | Solver, rows: Rows) -> None:
        added = program.impose(self.at_nodes(rows, self.nodes), self._placed)
        self.rows = np.concatenate([self.rows, added])
        self._stated.append(rows)


class GridModel:
    """Several cases, such as the periods of a day, each with a lower level.

    Put injections into the rows `balance[case, node]`. Their duals are then the prices. A limit that
    is violated in one case is added in all, which spares a mixed-integer program many solves.
    """

    def __init__(
        self, program: Program, levels: Sequence[LowerLevel], known: Ints = NO_ROWS
    ) -> None:
        self._net = program.columns((len(levels), levels[0].nodes), -np.inf)
        self.balance = program.constrain((-1.0, self._net), lower=0, upper=0)
        nodes = np.arange(levels[0].nodes)
        self.cases = [
            LevelModel(program, level, net, nodes, known)
            for level, net in zip(levels, self._net, strict=True)
        ]
        self.carried: Ints = np.array([case.carried for case in self.cases])

    @property
    def known(self) -> Ints:
        """The limits that are stated, for the next program to start from."""
        return np.setdiff1d(self.cases[0].ids, self.cases[0].level.equalities)

    def set_margin(self, margin: float) -> None:
        """Add limits once they are passed by this much. Below 0, full ones are added too."""
        for case in self.cases:
            case.margin = margin

    def add_violated(self, solver: Solver, values: Floats) -> bool:
        ids = np.unique(np.concatenate([case.violated(values) for case in self.cases]))
        for case in self.cases if len(ids) else ():
            case.add(solver, np.setdiff1d(ids, case.ids))
        return bool(len(ids))

    def binding(self, duals: Floats) -> tuple[Binding, ...]:
        """The rows with a shadow price in each case, from duals that are the costs of more load."""
        found = []
        for period, case in enumerate(self.cases):
            shadow = -duals[case.rows[len(case.rows) - len(case.ids) :]]
            priced = np.abs(shadow) > SOLVER_TOLERANCE
            found.append(Binding(period, case.level, case.ids[priced], shadow[priced]))
        return tuple(own for own in found if len(own.rows))

    def flows(self, values: Floats) -> Floats:
        """The flow on each line, by case."""
        return np.array([case.level.flows(case.point(values)) for case in self.cases])
