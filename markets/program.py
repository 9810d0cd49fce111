"""Sparse linear and mixed-integer programs, built from arrays and solved by HiGHS."""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from nashgrid.markets.arrays import Bools, Floats, Ints, totals
from nashgrid.markets.errors import SolverError

Status = highspy.HighsModelStatus
Shape = int | tuple[int, ...]

_WHOLE = 1e-7  # a value this near an integer is one
_INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)
_CONCLUSIVE = (Status.kOptimal, Status.kUnbounded, Status.kTimeLimit, *_INFEASIBLE)


def new_highs(**options: Any) -> highspy.Highs:
    """A silent solver that keeps small distribution factors."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "small_matrix_value": 1e-12, **options}.items():
        highs.setOptionValue(name, value)
    return highs


def run(highs: highspy.Highs) -> highspy.HighsModelStatus:
    """Solve. If a warm start leads into numerical trouble, try once more from scratch."""
    highs.run()
    if highs.getModelStatus() not in _CONCLUSIVE:
        highs.clearSolver()
        highs.run()
    status = highs.getModelStatus()
    if status not in _CONCLUSIVE:
        raise SolverError(f"HiGHS stopped with the status '{highs.modelStatusToString(status)}'")
    return status


@dataclass(frozen=True)
class Solution:
    """The best point found, if any, and a bound that no point exceeds (-inf if there is none)."""

    values: Floats | None
    objective: float
    bound: float
    row_duals: Floats | None = None

    def require(self, what: str) -> Floats:
        """The values of a program that is known to have an optimum."""
        if self.values is None:
            raise SolverError(f"HiGHS found no solution while {what}")
        return self.values


class Program:
    """A program to maximise. Columns and rows are arrays of indices, in any shape."""

    def __init__(self) -> None:
        self.width = 0
        self.height = 0
        self._columns: list[list[Any]] = [[np.zeros(0), np.zeros(0), np.zeros(0, bool)]]
        self._rows: list[list[Any]] = [[np.zeros(0), np.zeros(0)]]
        self._entries: list[list[Any]] = [[np.zeros(0, int), np.zeros(0, int), np.zeros(0)]]
        self._gains: list[list[Any]] = [[np.zeros(0, int), np.zeros(0)]]

    def columns(
        self,
        shape: Shape,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = math.inf,
        integer: ArrayLike = False,
    ) -> Ints:
        """Add variables."""
        ids = self.width + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self.width += ids.size
        self._columns.append(_flat(ids, lower, upper, integer)[1:])
        return ids

    def binaries(self, shape: Shape) -> Ints:
        """Add variables that are 0 or 1."""
        return self.columns(shape, 0.0, 1.0, integer=True)

    def rows(self, shape: Shape, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf) -> Ints:
        """Add empty constraints, for `put` to fill."""
        ids = self.height + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self.height += ids.size
        self._rows.append(_flat(ids, lower, upper)[1:])
        return ids

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike = 1.0) -> None:
        """Add to coefficients. The three arguments are broadcast against each other."""
        self._entries.append(_flat(rows, columns, values))

    def constrain(
        self,
        *terms: tuple[ArrayLike, ArrayLike],
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
    ) -> Ints:
        """Add `lower <= sum of coefficient * column <= upper`, element by element."""
        shape = np.broadcast_shapes(*(np.shape(part) for term in terms for part in term))
        rows = self.rows(shape, lower, upper)
        for coefficient, columns in terms:
            self.put(rows, columns, coefficient)
        return rows

    def gain(self, columns: ArrayLike, values: ArrayLike = 1.0) -> None:
        """Add to the objective."""
        self._gains.append(_flat(columns, values))

    def solve(self, seconds: float = math.inf, gap: float = 0.0, relative: float = 0.0) -> Solution:
        """Solve to within an absolute or a relative gap, or until time runs out."""
        return Solver(self).solve(seconds, gap, relative)


class Solver:
    """A program loaded into HiGHS, to be solved again, warm, as its bounds and gains change."""

    def __init__(self, program: Program) -> None:
        self.lower, self.upper, integer = _stack(program._columns)
        self.integer: Bools = integer.astype(bool)
        row_lower, row_upper = _stack(program._rows)
        rows, columns, values = _stack(program._entries)
        used = values != 0
        matrix = sparse.csc_array(
            (values[used], (rows[used], columns[used])), shape=(program.height, program.width)
        )
        gain_columns, gains = _stack(program._gains)
        self._highs = new_highs(presolve="choose" if matrix.nnz > 50_000 else "off")
        self._highs.passModel(
            program.width,
            program.height,
            matrix.nnz,
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMaximize),
            0.0,
            totals(gain_columns, gains, program.width),
            self.lower,
            self.upper,
            row_lower,
            row_upper,
            matrix.indptr.astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
            np.zeros(program.width, np.int32),
        )

    def set_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the bounds of some columns."""
        ids, low, high = _flat(columns, lower, upper)
        self.lower[ids], self.upper[ids] = low, high
        self._highs.changeColsBounds(len(ids), ids.astype(np.int32), low, high)

    def set_gains(self, columns: ArrayLike, values: ArrayLike) -> None:
        """Replace the objective coefficients of some columns."""
        ids, gains = _flat(columns, values)
        self._highs.changeColsCost(len(ids), ids.astype(np.int32), gains)

    def relaxation(self, seconds: float = math.inf) -> Solution:
        """Solve with every variable continuous."""
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + max(seconds, 0.0))
        status = run(self._highs)
        if status != Status.kOptimal:
            return Solution(None, -math.inf, -math.inf if status in _INFEASIBLE else math.inf)
        found, objective = self._highs.getSolution(), self._highs.getObjectiveValue()
        return Solution(np.array(found.col_value), objective, objective, np.array(found.row_dual))

    def solve(self, seconds: float = math.inf, gap: float = 0.0, relative: float = 0.0) -> Solution:
        """Solve to within an absolute or a relative gap, or until time runs out.

        The programs here have tight relaxations, and HiGHS's search is slow to start. So try the
        relaxation, then the integers that it leaves open, and only then the whole search, without
        the integers that the relaxation's reduced costs rule out.
        """
        deadline = time.monotonic() + seconds
        relaxed = self.relaxation(seconds)
        if relaxed.values is None:
            return relaxed
        values, whole = relaxed.values, self.integer
        settled = whole & (np.abs(values - values.round()) <= _WHOLE)
        if np.array_equal(settled, whole):
            return relaxed
        reduced_costs = np.abs(self._highs.getSolution().col_dual)

        best = Solution(None, -math.inf, math.inf)
        if settled.sum() > whole.sum() / 2:
            best = self._search(settled, values, None, seconds / 4, gap, relative)
            if relaxed.bound - best.objective <= max(gap, relative * abs(relaxed.bound)):
                return replace(best, bound=max(relaxed.bound, best.objective))
        ruled_out = settled & (reduced_costs > relaxed.bound - best.objective + 1e-6)
        found = self._search(
            ruled_out, values, best.values, deadline - time.monotonic(), gap, relative
        )
        best = max(found, best, key=lambda solution: solution.objective)
        return replace(best, bound=max(min(found.bound, relaxed.bound), best.objective))

    def _search(
        self,
        fixed: Bools,
        at: Floats,
        start: Floats | None,
        seconds: float,
        gap: float,
        relative: float,
    ) -> Solution:
        """Branch and bound, with the `fixed` integers held where they are in `at`."""
        highs = new_highs(
            mip_feasibility_tolerance=_WHOLE,
            mip_abs_gap=gap,
            mip_rel_gap=relative,
            mip_heuristic_run_feasibility_jump=False,
            time_limit=max(float(seconds), 0.0),
        )
        highs.passModel(self._highs.getLp())
        whole, held = (np.flatnonzero(flags).astype(np.int32) for flags in (self.integer, fixed))
        highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
        highs.changeColsBounds(len(held), held, at[held].round(), at[held].round())
        highs.cbMipInterrupt.subscribe(lambda _: None)  # gives Python a chance to see Ctrl-C
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        if run(highs) in _INFEASIBLE:
            return Solution(None, -math.inf, -math.inf)
        info = highs.getInfo()
        bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else math.inf
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Solution(None, -math.inf, bound)
        values = np.array(highs.getSolution().col_value)
        clean = self.with_fixed(whole, values[whole].round())
        if clean.values is None:
            return Solution(values, info.objective_function_value, bound)
        return replace(clean, bound=max(bound, clean.objective))

    def with_fixed(self, columns: Ints, values: Floats) -> Solution:
        """Solve the relaxation with some columns held at `values`, then free them again."""
        lower, upper = self.lower[columns], self.upper[columns]
        self.set_bounds(columns, values, values)
        solution = self.relaxation()
        self.set_bounds(columns, lower, upper)
        return solution


def _flat(*arrays: ArrayLike) -> list[Any]:
    return [array.ravel() for array in np.broadcast_arrays(*arrays)]


def _stack(parts: list[list[Any]]) -> list[Any]:
    return [np.concatenate(column) for column in zip(*parts, strict=True)]
