"""A solved linear program, in the form that the rules for prices and ties work on."""

from dataclasses import dataclass
from typing import Any

from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.solution import Basis, Solution
from nashgrid.markets.numerics.solver import Solver

Matrix = Any  # dense, or a sparse CSR array


@dataclass(frozen=True, eq=False)
class Optimum:
    """`x` minimises `cost @ x` within its bounds and those of `matrix @ x`, with optimal `duals`.

    Quantities closer than `noise` are equal.
    """

    matrix: Matrix
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    cost: Floats
    x: Floats
    duals: Floats
    noise: float
    basis: Basis | None

    @classmethod
    def of(cls, solver: Solver, solution: Solution, noise: float) -> "Optimum":
        """From a program whose gains are minus the costs."""
        assert solution.values is not None and solution.row_duals is not None
        columns = solver.lower.copy(), solver.upper.copy(), -solver.gains
        point = solution.values, -solution.row_duals
        return cls(*solver.constraints(), *columns, *point, noise, solver.basis())
