"""Solve a Pyomo model with HiGHS or another solver, and learn what was really proved."""

import logging
import math
import subprocess
import tempfile
import threading
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept
from pyomo.opt import TerminationCondition

from nashgrid.markets import InputError, SolverError
from nashgrid.markets.errors import unknown
from nashgrid.markets.numerics.solution import Effort
from nashgrid.markets.numerics.tolerances import money_noise

_INFEASIBLE = (TerminationCondition.infeasible, TerminationCondition.infeasibleOrUnbounded)
_CUT_SHORT = (
    TerminationCondition.maxTimeLimit,
    TerminationCondition.feasible,
    TerminationCondition.intermediateNonInteger,
)
_POLISH_SECONDS = 2.0
_SOLVING = threading.Lock()  # Pyomo's capture of output can deadlock under threads
# Each solver's options for the relative and the absolute gap. What any other calls optimal may be
# a local optimum, or lie within a gap that we do not know, so it proves no bound.
_GAP_OPTIONS = {
    "highs": ("mip_rel_gap", "mip_abs_gap"),
    "glpk": ("mipgap",),
    "cbc": ("ratioGap", "allowableGap"),
    "scip": ("limits/gap", "limits/absgap"),
    "gurobi": ("MIPGap", "MIPGapAbs"),
    "cplex": ("mip_tolerances_mipgap", "mip_tolerances_absmipgap"),
    "xpress": ("miprelstop", "mipabsstop"),
}
_GLPK_WITHIN_GAP = "RELATIVE MIP GAP TOLERANCE REACHED"


class PyomoSolver:
    """A solver by its Pyomo name. Each solve gets a new one, so that no answer can be stale."""

    def __init__(self, name: str) -> None:
        # Pyomo would run any other name as a program, as it would the `x` of `asl:x`.
        registered = [known for known in pyo.SolverFactory if not known.startswith("_")]
        if name not in registered:
            choices = sorted(registered, key=lambda known: (known not in _GAP_OPTIONS, known))
            raise InputError(
                f"Pyomo cannot find the solver '{name}' among those that it has registered: "
                + unknown("solver", str(name), choices)
            )
        self._name = name
        self._family = next((word for word in name.split("_") if word in _GAP_OPTIONS), "")
        try:
            with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
                available = pyo.SolverFactory(name).available(exception_flag=False)
        except Exception:  # some of Pyomo's interfaces fail in their own ways when it is absent
            available = False
        if not available:
            raise InputError(f"Pyomo cannot find the solver '{name}'. Is it installed?")

    def maximise(self, model: pyo.Model, effort: Effort) -> tuple[bool, float]:
        """Whether a solution was found and loaded, and the bound on the objective.

        A binary that is only nearly whole lets a big-M leak. So the solution is polished: the
        integers are rounded and fixed, and the LP that remains is solved.
        """
        if (
            seconds := effort.budget.seconds
        ) <= 0:  # to GLPK, CBC and SCIP a limit of 0 is no limit
            return False, math.inf
        gaps = effort.relative, effort.gap
        options = dict(zip(_GAP_OPTIONS.get(self._family, ()), gaps, strict=False))
        if self._family == "highs":
            options["mip_feasibility_tolerance"] = 1e-8
        ending, results = self._solve(model, seconds, options)
        if ending in _INFEASIBLE:
            return False, -math.inf if self._family else math.inf
        if ending not in (TerminationCondition.optimal, *_CUT_SHORT):
            raise SolverError(f"{self._name} stopped with the status '{ending}'")
        found = ending != TerminationCondition.intermediateNonInteger and self._load(model, results)
        objective = pyo.value(model.objective) if found else None
        bound = self._bound(results, ending == TerminationCondition.optimal, objective, effort)
        if not found:
            return False, bound

        for variable in model.component_data_objects(pyo.Var):
            if variable.is_integer() and variable.value is not None:
                whole = round(variable.value)
                variable.domain, variable.bounds = pyo.Reals, (whole, whole)
        ending, polished = self._solve(model, _POLISH_SECONDS, {})
        if ending == TerminationCondition.optimal:
            self._load(model, polished)
        return True, bound

    def _bound(self, results: Any, optimal: bool, objective: float | None, effort: Effort) -> float:
        """HiGHS's own bound, or else the objective plus the gap that the solver was allowed.

        For other solvers Pyomo may give the best solution as the bound, or give it the wrong sign.
        """
        stated = results.problem.upper_bound if self._family == "highs" else None
        if isinstance(stated, int | float) and math.isfinite(stated):
            return stated
        if objective is None or not optimal or not self._family or effort.relative >= 1:
            return math.inf
        # Some solvers take the relative gap as a share of the bound.
        gap = abs(objective) * effort.relative / (1 - effort.relative)
        return objective + max(gap, effort.gap) + money_noise(objective)

    def _solve(
        self, model: pyo.Model, seconds: float, options: dict[str, float]
    ) -> tuple[TerminationCondition, Any]:
        solver = pyo.SolverFactory(self._name)
        for name, value in options.items():
            solver.options[name] = value
        whole_seconds = self._family != "highs"  # some solvers take no fractions
        limit = None if seconds == math.inf else math.ceil(seconds) if whole_seconds else seconds
        with _SOLVING, tempfile.TemporaryDirectory(prefix="nashgrid-") as folder:
            logged = {"logfile": f"{folder}/log"} if self._family == "glpk" else {}
            try:
                with LoggingIntercept(module="pyomo", level=logging.ERROR):
                    results = solver.solve(model, load_solutions=False, timelimit=limit, **logged)
            except subprocess.TimeoutExpired:  # it overran its limit, and Pyomo ended it
                return TerminationCondition.maxTimeLimit, None
            except ApplicationError as error:
                raise SolverError(f"{self._name} failed: {error}") from None
            ending = results.solver.termination_condition
            if logged:
                with open(logged["logfile"]) as log:  # noqa: PTH123
                    if _GLPK_WITHIN_GAP in log.read():  # Pyomo calls that only feasible
                        ending = TerminationCondition.optimal
        return ending, results

    @staticmethod
    def _load(model: pyo.Model, results: Any) -> bool:
        if not results or not len(results.solution) or not len(results.solution(0).variable):
            return False
        with LoggingIntercept(module="pyomo.core", level=logging.ERROR):  # a time limit is no fault
            model.solutions.load_from(results)
        return True
