"""Solve programs with HiGHS."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from nashgrid.markets.errors import SolverError
from nashgrid.markets.numerics.arrays import Bools, Floats, Ints, flat
from nashgrid.markets.numerics.branching import branch_and_bound
from nashgrid.markets.numerics.budget import UNLIMITED, Budget
from nashgrid.markets.numerics.checks import Checker
from nashgrid.markets.numerics.highs import PRIMAL_SIMPLEX, Status, new_highs, run, run_afresh
from nashgrid.markets.numerics.program import Program, Rows
from nashgrid.markets.numerics.solution import Basis, Effort, Solution
from nashgrid.markets.numerics.tolerances import MONEY_GAP, SMALLEST_ENTRY, WHOLE

_WORTH_PRESOLVING = 50_000  # nonzeros
_LOOSE = 1e-5  # of an objective: a checked bound further above it is worth a second solve
_CHECKED_NODES, _CHECKED_WIDTH = 60, 600  # the largest tree and program that are branched on here
_POLISH = 1.0  # seconds that the LP at a MILP's solution may take once the time is up


class Solver:
    """A program loaded into HiGHS, to be solved again, warm, as its bounds and gains change.

    A `checked` solver serves proofs. It takes each LP's bound from the duals, and believes
    "infeasible" only from a ray. What fails the check has an infinite bound.
    `tolerance` replaces HiGHS's own on feasibility and on reduced costs.
    """

    def __init__(
        self,
        program: Program,
        presolve: bool = True,
        scale: bool = True,
        checked: bool = False,
        tolerance: float | None = None,
    ) -> None:
        self.program, self.checked, self.height = program, checked, program.height
        *ranges, self.integer = program.column_bounds()
        self._ranges = np.array(ranges)
        self.gains = program.gains()
        self._added: list[Rows] = []
        self._checker: Checker | None = None
        self._stated = matrix, row_bounds = program.matrix(), program.row_bounds()
        self._highs = new_highs(
            presolve="choose" if presolve and matrix.nnz > _WORTH_PRESOLVING else "off"
        )
        for side in ("primal", "dual") if tolerance else ():
            self._highs.setOptionValue(f"{side}_feasibility_tolerance", tolerance)
        if not scale:  # a few tiny coefficients can lead HiGHS to a scaling that stalls it
            self._highs.setOptionValue("simplex_scale_strategy", 0)
        self._highs.passModel(
            program.width,
            program.height,
            matrix.nnz,
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMaximize),
            0.0,
            self.gains,
            self.lower,
            self.upper,
            *row_bounds,
            matrix.indptr.astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
            np.zeros(program.width, np.int32),
        )

    @property
    def lower(self) -> Floats:
        """Each column's lower bound."""
        return self._ranges[0]

    @property
    def upper(self) -> Floats:
        """Each column's upper bound."""
        return self._ranges[1]

    def constraints(self) -> Rows:
        """The program's rows, and then those that were added."""
        matrix, row_bounds = self._stated
        stated = Rows(matrix.tocsr(), *row_bounds)
        return Rows.stacked([stated, *self._added], len(self.gains)) if self._added else stated

    def set_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the bounds of some columns."""
        ids, low, high = flat(columns, lower, upper)
        self.lower[ids], self.upper[ids] = low, high
        self._highs.changeColsBounds(len(ids), ids.astype(np.int32), low, high)

    def set_gains(self, columns: ArrayLike, values: ArrayLike) -> None:
        """Replace the objective coefficients of some columns."""
        ids, gains = flat(columns, values)
        self.gains[ids] = gains
        self._highs.changeColsCost(len(ids), ids.astype(np.int32), gains)

    def expect_new_objectives(self) -> None:
        """From now on mostly the gains change, and the primal simplex method is quicker."""
        self._highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)

    def add_rows(self, columns: Ints, values: Floats, lower: Floats, upper: Floats) -> Ints:
        """Add a constraint for each row of `values`, which is over `columns`. Returns their rows."""
        used = np.abs(values) > 10 * SMALLEST_ENTRY
        starts = np.zeros(len(values) + 1, np.int32)
        np.cumsum(used.sum(axis=1), out=starts[1:])
        entries = values[used], np.broadcast_to(columns, values.shape)[used].astype(np.int32)
        matrix = sparse.csr_array((*entries, starts), (len(values), len(self.gains)))
        return self._add(Rows(matrix, lower, upper))

    def impose(self, rows: Rows, columns: Ints) -> Ints:
        """The same for constraints with a dense or a sparse matrix."""
        if not sparse.issparse(matrix := rows.matrix):
            return self.add_rows(columns, matrix, rows.lower, rows.upper)
        entries = matrix.data, columns[matrix.indices].astype(np.int32), matrix.indptr
        shape = len(rows.lower), len(self.gains)
        return self._add(rows._replace(matrix=sparse.csr_array(entries, shape)))

    def _add(self, rows: Rows) -> Ints:
        matrix, count = rows.matrix, len(rows.lower)
        entries = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data
        self._highs.addRows(count, rows.lower, rows.upper, matrix.nnz, *entries)
        self._added.append(rows)
        self._checker, self.height = None, self.height + count
        return np.arange(self.height - count, self.height)

    def basis(self) -> Basis | None:
        """That of the last solve, if it left one."""
        if not self._highs.getNumNz():  # HiGHS solves that without a basis, and crashes if asked
            return None
        status, basic = self._highs.getBasicVariables()
        if status != highspy.HighsStatus.kOk:
            return None
        rows, columns = np.ones(self.height, bool), np.zeros(len(self.gains), bool)
        rows[-1 - basic[basic < 0]], columns[basic[basic >= 0]] = False, True
        return Basis(rows, columns)

    def start_from(self, parts: Sequence[Solver]) -> None:
        """Start at the bases of the solved `parts`, which come first in this program."""
        bases = [part._highs.getBasis() for part in parts]
        if not all(basis.valid for basis in bases):
            return
        status, basis = highspy.HighsBasisStatus, highspy.HighsBasis()
        columns = [each for own in bases for each in own.col_status]
        rows = [each for own in bases for each in own.row_status]
        rest = self.lower[len(columns) :]
        basis.col_status = columns + [
            status.kLower if low > -math.inf else status.kZero for low in rest
        ]
        basis.row_status = rows + [status.kBasic] * (self.program.height - len(rows))
        basis.alien = False
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)  # Devex needs no set-up
        self._highs.setBasis(basis)

    def relaxation(self, budget: Budget = UNLIMITED, insist: bool = True) -> Solution:
        """Solve with every variable continuous. To `insist` is to solve afresh if the check is loose."""
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + budget.seconds)
        solution = self._read(status := run(self._highs))
        if (
            not (self.checked and insist)
            or status in (Status.kTimeLimit, Status.kUnbounded)
            or _is_tight(solution)
        ):
            return solution
        try:
            again = self._read(run_afresh(self._highs))
        except SolverError:
            return solution
        return again if again.bound < solution.bound else solution

    def _read(self, status: Status) -> Solution:
        if self.checked and self._checker is None:
            self._checker = Checker(self.constraints())
        if status == Status.kInfeasible:
            return Solution(bound=-math.inf if not self.checked or self._refuted() else math.inf)
        if status != Status.kOptimal:
            return Solution()
        found, objective = self._highs.getSolution(), self._highs.getObjectiveValue()
        values, duals = np.array(found.col_value), np.array(found.row_dual)
        if self._checker is None or not self.checked:
            return Solution(values, objective, objective, duals, np.array(found.col_dual))
        bound, reduced_costs = self._checker.bound(self.gains, self._ranges, duals)
        return Solution(values, objective, bound, duals, reduced_costs)

    def _refuted(self) -> bool:
        assert self._checker is not None
        if (self.lower > self.upper).any():
            return True
        _, has_ray, ray = self._highs.getDualRay()
        if has_ray and self._checker.refutes(self._ranges, np.array(ray)):
            return True
        return self._checker.has_impossible_row(self._ranges)

    def endless_direction(self) -> Floats | None:
        """If the last solve was unbounded, a direction that gains without end. It is not checked."""
        if self._highs.getModelStatus() != Status.kUnbounded:
            return None
        _, has_ray, ray = self._highs.getPrimalRay()
        size = np.abs(ray).max(initial=0.0)
        return np.array(ray) / size if has_ray and size else None

    def from_inside(self, budget: Budget = UNLIMITED) -> Solution:
        """The same by the interior point method, which is quicker on a large program with no start."""
        for name, value in (("solver", "ipm"), ("presolve", "on")):
            self._highs.setOptionValue(name, value)
        solution = self.relaxation(budget)
        self._highs.setOptionValue("solver", "choose")
        return solution

    def unsettled(self, values: Floats) -> Bools:
        """The integer columns that are not whole in `values`."""
        return self.integer & (np.abs(values - values.round()) > WHOLE)

    def solve(self, effort: Effort | None = None) -> Solution:
        """Solve with the integers.

        The programs here have tight relaxations, and HiGHS's search is slow to start. So try the
        relaxation first, then the integers that it leaves open, and only then the whole search.
        """
        effort = effort or Effort()
        relaxed = self.relaxation(effort.budget)
        if relaxed.values is None or not (unsettled := self.unsettled(relaxed.values)).any():
            return relaxed
        best = Solution(bound=relaxed.bound)
        if self.checked and len(self.gains) <= _CHECKED_WIDTH:
            best = branch_and_bound(self, effort, _CHECKED_NODES)
            return self.finish(relaxed, best, effort)
        if effort.cutoff > -math.inf:
            return self.finish(relaxed, best, effort)
        if unsettled.sum() < self.integer.sum() / 2:
            near = self.search(self.integer & ~unsettled, relaxed.values, effort.share(0.25))
            best = best.or_better(near)
        return self.finish(relaxed, best, effort)

    def finish(self, relaxed: Solution, best: Solution, effort: Effort) -> Solution:
        """Prove `best` or beat it, without the integers that the relaxation's duals rule out."""
        if best.bound <= effort.cutoff or effort.closes(best.objective, best.bound):
            return best
        assert relaxed.values is not None and relaxed.reduced_costs is not None
        costly = (
            np.abs(relaxed.reduced_costs)
            > relaxed.bound - max(best.objective, effort.cutoff) + MONEY_GAP
        )
        ruled_out = self.integer & costly & ~self.unsettled(relaxed.values)
        effort = replace(effort, target=effort.enough(best.bound))
        found = self.search(ruled_out, relaxed.values, effort, best.values)
        if (bound := max(found.bound, effort.cutoff)) >= best.bound:
            return best.or_better(found)
        return replace(found, bound=bound).or_better(best)

    def search(
        self, fixed: Bools, at: Floats, effort: Effort, start: Floats | None = None
    ) -> Solution:
        """Branch and bound, with the `fixed` integers held where they are in `at`."""
        highs = new_highs(
            mip_feasibility_tolerance=WHOLE,
            mip_abs_gap=effort.gap,
            mip_rel_gap=effort.relative,
            mip_heuristic_run_feasibility_jump=False,
            time_limit=effort.budget.seconds,
        )
        highs.passModel(self._highs.getLp())
        if effort.cutoff > -math.inf:
            gains = np.array(highs.getLp().col_cost_)
            used = np.flatnonzero(gains).astype(np.int32)
            highs.addRows(1, [effort.cutoff], [np.inf], len(used), [0], used, gains[used])
        whole, held = (np.flatnonzero(flags).astype(np.int32) for flags in (self.integer, fixed))
        highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
        highs.changeColsBounds(len(held), held, at[held].round(), at[held].round())
        # The callback also gives Python a chance to see Ctrl-C.
        highs.cbMipInterrupt.subscribe(
            lambda event: event.interrupt(event.data_out.mip_primal_bound >= effort.target)
        )
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        if (status := run(highs, integers=True)) in (Status.kInfeasible, Status.kUnbounded):
            bound = -math.inf if status == Status.kInfeasible else math.inf
            return Solution(bound=bound, from_milp=True)
        info = highs.getInfo()
        bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else math.inf
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Solution(bound=bound, from_milp=True)
        values = np.array(highs.getSolution().col_value)
        clean = self.with_fixed(whole, values[whole].round(), effort.budget)
        if clean.values is None:
            return Solution(values, info.objective_function_value, bound, from_milp=True)
        if clean.objective > bound + _LOOSE * (
            1 + abs(bound)
        ):  # its own solution refutes its bound
            bound = math.inf
        return replace(clean, bound=max(bound, clean.objective), from_milp=True)

    def with_fixed(self, columns: Ints, values: Floats, budget: Budget = UNLIMITED) -> Solution:
        """Solve the relaxation with some columns held at `values`, then free them again."""
        lower, upper = self.lower[columns], self.upper[columns]
        self.set_bounds(columns, values, values)
        checked, self.checked = self.checked, False  # it gives a solution, and bounds nothing
        try:
            return self.relaxation(budget.at_least(_POLISH))
        finally:
            self.checked = checked
            self.set_bounds(columns, lower, upper)


def _is_tight(solution: Solution) -> bool:
    """Whether the check bears the solver out."""
    if solution.values is None:
        return solution.bound == -math.inf
    return solution.bound - solution.objective <= _LOOSE * (1 + abs(solution.objective))
