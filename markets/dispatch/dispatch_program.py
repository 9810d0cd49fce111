"""The operator's linear program for one period, kept warm from one set of blocks to the next."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nashgrid.markets.dispatch.optimum import Optimum
from nashgrid.markets.errors import SolverError
from nashgrid.markets.limits.in_program import NO_ROWS, LevelModel, solve_within_limits
from nashgrid.markets.limits.lower_level import LowerLevel
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.program import Program, Rows
from nashgrid.markets.numerics.solution import Basis, Solution
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import SOLVER_TOLERANCE
from nashgrid.markets.trade.blocks import Blocks

UNCLEARABLE = (
    "no dispatch meets the grid's standing losses, or relieves what its phase shifters overload"
)
_DENSE_LIMITS = 250  # once more than these are stated, a program over voltage angles is quicker


@dataclass(frozen=True)
class Dispatch:
    """One optimum: each block's injection, the price at each node, and the solver's whole answer."""

    injection: Floats
    prices: Floats
    solution: Solution


class DispatchProgram:
    """min price @ injection, with each block within its bounds and a lower level's rows in theirs.

    Each column is tied to a node and to nothing else. New blocks therefore only change costs and
    bounds, and the basis and the limits found so far carry over. See `Solver` for `checked`.
    """

    model: LevelModel
    nodes: Ints

    def __init__(self, checked: bool = False) -> None:
        self._checked = checked
        self._slots: Ints = NO_ROWS  # how many columns each node has
        self._crowded = False

    def load(self, level: LowerLevel, blocks: Blocks) -> None:
        """Replace the lower level and the blocks."""
        order = np.argsort(blocks.node, kind="stable")
        rank = np.empty(len(blocks), int)
        rank[order] = np.arange(len(blocks)) - np.searchsorted(
            blocks.node[order], blocks.node[order]
        )
        needed, built = np.bincount(blocks.node, minlength=level.nodes), len(self._slots)
        if not built or level is not self.model.level or (needed > self._slots).any():
            slots = self._slots if built else needed
            self._slots = np.where(needed > slots, needed + needed // 2 + 1, slots)
            self._build(level, self.model.ids if built else NO_ROWS)
        self.blocks, self._columns = blocks, self._first_slot[blocks.node] + rank
        gains, lower, upper = values = np.zeros((3, len(self.model.columns)))
        values[:, self._columns] = -blocks.price, blocks.lower, blocks.upper
        self._solver.set_gains(self.model.columns, gains)
        self._solver.set_bounds(self.model.columns, lower, upper)

    def set_bounds(self, blocks: Ints, lower: Floats, upper: Floats) -> None:
        """Change what some of the loaded blocks may inject."""
        self._solver.set_bounds(self._columns[blocks], lower, upper)

    def solve(self, with_full_limits: bool = False) -> Dispatch | None:
        """An optimum, or None if no dispatch keeps the rows.

        `with_full_limits` also states each limit that is only just met: it may have a shadow price.
        """
        if not len(self._solver.gains):
            return None
        noise = self.blocks.mw_noise
        self.model.margin = -noise if with_full_limits else noise / 10
        solution = solve_within_limits(self._solver, [self.model], self._solve_once)
        if self._is_newly_crowded():
            self._restate_over_angles()
            solution = solve_within_limits(self._solver, [self.model], self._solver.from_inside)
        if solution.values is None or solution.row_duals is None:
            if solution.bound > -np.inf and not self._checked:
                raise SolverError("HiGHS could not clear the market")
            return None
        prices = self.model.prices(solution.row_duals)
        return Dispatch(solution.values[self._columns], prices, solution)

    def optimum(self, dispatch: Dispatch) -> Optimum:
        """The program as it stands, over the carriers, the blocks, any idle columns and any angles.

        The basis may hold a column that no block uses. `nodes` then has its node after the blocks'.
        """
        model, solver, solution = self.model, self._solver, dispatch.solution
        assert solution.values is not None and solution.row_duals is not None
        placed = self._columns
        if basis := solver.basis():
            idle = basis.columns[model.columns]
            idle[placed] = False
            placed = np.concatenate([placed, np.flatnonzero(idle)])
        self.nodes = model.nodes[placed]
        columns = np.concatenate([model.carried, placed, model.angles])
        return Optimum(
            *model.at_nodes(model.stated, self.nodes),
            solver.lower[columns],
            solver.upper[columns],
            -solver.gains[columns],
            solution.values[columns],
            -solution.row_duals[model.rows],
            self.blocks.mw_noise,
            basis and Basis(basis.rows[model.rows], basis.columns[columns]),
        )

    def shadow_prices(self, dispatch: Dispatch) -> tuple[Ints, Floats]:
        """The level's rows that have one, and what each of them is."""
        assert dispatch.solution.row_duals is not None
        duals = dispatch.solution.row_duals[self.model.rows[-len(self.model.ids) :]]
        priced = np.abs(duals) > SOLVER_TOLERANCE
        return self.model.ids[priced], duals[priced]

    def _build(self, level: LowerLevel, known: Ints) -> None:
        program, nodes = Program(), np.repeat(np.arange(level.nodes), self._slots)
        columns = program.columns(len(nodes), 0.0, 0.0)
        self._first_slot = np.cumsum(self._slots) - self._slots
        self.model = LevelModel(program, level, columns, nodes, known, over_angles=self._crowded)
        self._solver = Solver(program, presolve=False, checked=self._checked, tolerance=1e-9)

    def _solve_once(self) -> Solution:
        return Solution() if self._is_newly_crowded() else self._solver.relaxation()

    def _is_newly_crowded(self) -> bool:
        model = self.model
        stated = len(model.ids) - len(model.level.equalities)
        return stated > _DENSE_LIMITS and not model.over_angles and bool(model.level.grid.lines)

    def _restate_over_angles(self) -> None:
        before, columns, level = self._solver, self.model.columns, self.model.level
        self._crowded = True
        self._build(level, np.union1d(self.model.ids, level.limited))
        self._solver.set_gains(columns, before.gains[columns])
        self._solver.set_bounds(columns, before.lower[columns], before.upper[columns])


class MissingRows:
    """The limits that a dispatch program lacks, for another program over its `optimum`'s columns."""

    def __init__(self, program: DispatchProgram) -> None:
        self._model, self._blocks, self._known = program.model, program.blocks, program.model.ids
        self._nodes = program.nodes

    def __call__(self, x: Floats) -> Rows | None:
        """Those that a point violates, each only once."""
        model, blocks, first = self._model, self._blocks, self._model.level.carriers
        point = model.level.by_node(blocks.node, x[first : first + len(blocks)], x[:first])
        if not len(ids := model.level.violated(point, blocks.mw_noise / 10, self._known)):
            return None
        self._known = np.r_[self._known, ids]
        return model.at_nodes(model.level_rows(ids), self._nodes)
