"""A solved linear program, in the form that the rules for prices and ties work on."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.solution import Solution
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import SOLVER_TOLERANCE

Matrix = Any  # dense, or a sparse CSR array
_DENSE_ENTRIES = 250_000
_MANY_ROWS = 100
_SINGULAR = 1e-9  # MW that a row may change by, for a step of 1 MW that counts as keeping it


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

    @classmethod
    def of(cls, solver: Solver, solution: Solution, noise: float) -> "Optimum":
        """From a program whose gains are minus the costs."""
        assert solution.values is not None and solution.row_duals is not None
        columns = solver.lower.copy(), solver.upper.copy(), -solver.gains
        return cls(*solver.constraints(), *columns, solution.values, -solution.row_duals, noise)


def full_column_rank(matrix: Matrix) -> bool:
    """Whether only zero maps to zero. For a large matrix the answer is no: that is merely slower."""
    rows, columns = matrix.shape
    if columns > rows or rows * columns > _DENSE_ENTRIES:
        return False
    dense = matrix.toarray() if sparse.issparse(matrix) else matrix
    if columns > _MANY_ROWS:
        dense = _without_pinned_columns(dense)
    if dense.shape[1] > len(dense):
        return False
    return not dense.shape[1] or bool(
        np.abs(np.diagonal(np.linalg.qr(dense, mode="r"))).min() > SOLVER_TOLERANCE
    )


def _without_pinned_columns(matrix: Floats) -> Floats:
    """A row with one entry pins its column at zero. What is left of a day's program is small."""
    entries, left = matrix != 0, np.ones(matrix.shape[1], bool)
    counts, firm = entries.sum(axis=1), np.abs(matrix) > SOLVER_TOLERANCE
    while (pinned := firm[counts == 1].any(axis=0) & left).any():
        left &= ~pinned
        counts -= entries[:, pinned].sum(axis=1)
    return matrix[counts > 0][:, left]


def few_directions(equalities: Matrix) -> Floats | None:
    """A basis of the steps that keep many dense equalities, where it is smaller than they are.

    A program over those steps is far quicker to solve than one with the equalities as rows.
    """
    rows, columns = equalities.shape
    if sparse.issparse(equalities) or rows < _MANY_ROWS or columns > 2 * rows:
        return None
    _, sizes, directions = np.linalg.svd(equalities)
    basis: Floats = directions[int((sizes > _SINGULAR).sum()) :].T
    return np.where(np.abs(basis) > _SINGULAR / 100, basis, 0.0)
