"""HiGHS itself, with every call checked and every status made certain."""

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from nashgrid.markets.errors import SolverError
from nashgrid.markets.numerics.tolerances import SMALLEST_ENTRY, SOLVER_TOLERANCE

Status = highspy.HighsModelStatus
PRIMAL_SIMPLEX, DUAL_SIMPLEX = 4, 1  # values of the option `simplex_strategy`

_CONCLUSIVE = (
    Status.kOptimal,
    Status.kInfeasible,
    Status.kUnbounded,
    Status.kUnboundedOrInfeasible,
    Status.kTimeLimit,
    Status.kInterrupt,
)
_LOOSER = {f"{side}_feasibility_tolerance": 10 * SOLVER_TOLERANCE for side in ("primal", "dual")}
_RETRIES: tuple[dict[str, Any], ...] = (
    {},
    {"presolve": "on", "simplex_strategy": PRIMAL_SIMPLEX},
    {"presolve": "on", **_LOOSER},
)
_STRICTER = {f"{side}_feasibility_tolerance": SOLVER_TOLERANCE / 100 for side in ("primal", "dual")}
_FEWEST_ITERATIONS, _ITERATIONS_PER_ROW = 20_000, 50  # a simplex solve that needs more is cycling
_MOST_INTERIOR_STEPS = 500
_INTERIOR_POINT = {"presolve": "on", "solver": "ipm"}  # highspy 1.11 then ignores integers
_PROGRAM_FIELDS = (
    *("num_col_", "num_row_", "sense_", "offset_", "integrality_"),
    *("col_cost_", "col_lower_", "col_upper_", "row_lower_", "row_upper_"),
)
_MATRIX_FIELDS = ("format_", "num_col_", "num_row_", "start_", "index_", "value_")


def _checked(name: str) -> Callable[..., None]:
    """HiGHS signals a refused call only by its return code, and goes on without the change."""
    call = getattr(highspy.Highs, name)

    def checked(highs: highspy.Highs, *arguments: Any) -> None:
        if call(highs, *arguments) == highspy.HighsStatus.kError:
            what = f"the option {arguments[0]}" if name == "setOptionValue" else f"a call of {name}"
            raise SolverError(f"HiGHS refused {what}")

    return checked


class Highs(highspy.Highs):
    """Raises `SolverError` where HiGHS refuses an option, a row, a bound or a cost.

    It can be pickled and deep-copied, and so can whatever holds one: the copy has the same
    program, options and basis. It has no solution until it is run.
    """

    addCols = _checked("addCols")
    addRows = _checked("addRows")
    addVars = _checked("addVars")
    changeColsBounds = _checked("changeColsBounds")
    changeColsCost = _checked("changeColsCost")
    changeColsIntegrality = _checked("changeColsIntegrality")
    changeRowBounds = _checked("changeRowBounds")
    passModel = _checked("passModel")
    _set_option = _checked("setOptionValue")

    def setOptionValue(self, name: str, value: Any) -> None:
        """HiGHS cannot list its options, so those that were set are noted for a copy."""
        if (options := self.__dict__.setdefault("_options", {})).get(name) != value:
            self._set_option(name, value)
            options[name] = value

    def __reduce__(self) -> tuple[Any, ...]:
        program, basis = self.getLp(), self.getBasis()
        statuses = [list(map(int, own)) for own in (basis.col_status, basis.row_status)]
        return _restored, (
            vars(self).get("_options", {}),
            {name: getattr(program, name) for name in _PROGRAM_FIELDS},
            {name: getattr(program.a_matrix_, name) for name in _MATRIX_FIELDS},
            statuses if basis.valid else None,
        )


def _restored(
    options: dict[str, Any],
    fields: dict[str, Any],
    matrix: dict[str, Any],
    statuses: list[list[int]] | None,
) -> Highs:
    highs, program = new_highs(**options), highspy.HighsLp()
    for part, values in ((program, fields), (program.a_matrix_, matrix)):
        for name, value in values.items():
            setattr(part, name, value)
    highs.passModel(program)
    if statuses:
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status = (
            list(map(highspy.HighsBasisStatus, own)) for own in statuses
        )
        basis.alien = False
        highs.setBasis(basis)
    return highs


def new_highs(**options: Any) -> Highs:
    """A silent solver that keeps small distribution factors."""
    highs = Highs()
    usual = {"output_flag": False, "small_matrix_value": SMALLEST_ENTRY}
    _set_options(highs, {**usual, "ipm_iteration_limit": _MOST_INTERIOR_STEPS, **options})
    return highs


def run(highs: Highs, integers: bool = False) -> highspy.HighsModelStatus:
    """Solve. After numerical trouble, try again from scratch, and then by other means.

    The status is never "unbounded or infeasible": which of the two it is decides a bound.
    An LP has a limit on its iterations, so it ends even where no clock limits it.
    """
    if not integers:
        size = highs.getNumRow() + highs.getNumCol()
        highs.setOptionValue(
            "simplex_iteration_limit", _FEWEST_ITERATIONS + _ITERATIONS_PER_ROW * size
        )
    highs.run()
    for changes in _RETRIES if integers else (*_RETRIES, _INTERIOR_POINT):
        if highs.getModelStatus() in _CONCLUSIVE:
            break
        _run_from_scratch(highs, changes)
    return _status(highs)


def run_afresh(highs: Highs) -> highspy.HighsModelStatus:
    """Solve an LP again with no start and stricter tolerances, as its answer failed a check."""
    _run_from_scratch(highs, {**_STRICTER, "presolve": "off", "simplex_strategy": DUAL_SIMPLEX})
    return _status(highs)


def _run_from_scratch(highs: Highs, changes: dict[str, Any]) -> None:
    before = {name: highs.getOptionValue(name)[1] for name in changes}
    _set_options(highs, changes)
    highs.clearSolver()
    highs.run()
    _set_options(highs, before)


def _status(highs: Highs) -> highspy.HighsModelStatus:
    status = highs.getModelStatus()
    if status not in _CONCLUSIVE:
        raise SolverError(f"HiGHS stopped with the status '{highs.modelStatusToString(status)}'")
    return _unbounded_or_infeasible(highs) if status == Status.kUnboundedOrInfeasible else status


def _unbounded_or_infeasible(highs: Highs) -> highspy.HighsModelStatus:
    """A program with no objective cannot be unbounded, so solving it tells the two apart."""
    program = highs.getLp()
    program.col_cost_ = np.zeros(program.num_col_)
    probe = new_highs(time_limit=highs.getOptionValue("time_limit")[1])
    probe.passModel(program)
    probe.run()
    infeasible = probe.getModelStatus() in (Status.kInfeasible, Status.kUnboundedOrInfeasible)
    return Status.kInfeasible if infeasible else Status.kUnbounded


def _set_options(highs: Highs, options: dict[str, Any]) -> None:
    for name, value in options.items():
        highs.setOptionValue(name, value)
