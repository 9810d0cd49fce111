"""The ways in which an optimum can move, read off its basis.

On a real grid thousands of columns have no reduced cost, but the rows leave them only a few ways to
move together, and most often none. The rules for prices and ties work on those alone.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from nashgrid.markets.dispatch.optimum import Matrix
from nashgrid.markets.numerics.arrays import Bools, Floats, Ints
from nashgrid.markets.numerics.solution import Basis

STILL = 1e-9  # a change this small, for a step of 1, counts as none
_ROUNDING = STILL / 100  # an entry this small is not even kept
_MOST_ENTRIES = 1_000_000  # past this, a program over the sparse rows is quicker than dense steps


class Steps(NamedTuple):
    """The `columns` that can change, and by how much each does in each of some independent `ways`."""

    columns: Ints
    ways: Floats


def steps_keeping(matrix: Matrix, free: Bools, held: Bools, basis: Basis | None) -> Steps | None:
    """The changes to the `free` columns that leave the `held` rows as they are.

    Each free column outside the basis, and each row in it that is not held, gives one way. What the
    basis does not keep by itself then rules some out. None means that they are too many, or unknown.
    """
    if basis is None:
        return None
    rows, basic = np.flatnonzero(basis.rows), np.flatnonzero(basis.columns)
    entering, loose = np.flatnonzero(free & ~basis.columns), np.flatnonzero(~held[rows])
    if not (count := len(entering) + len(loose)):
        return Steps(entering, np.zeros((0, 0)))
    if count * len(columns := np.concatenate([basic, entering])) > _MOST_ENTRIES:
        return None
    over_columns = matrix[:, columns]
    in_basis, pushed = over_columns[rows], np.zeros((len(rows), count))
    pushed[:, : len(entering)] = -_dense(in_basis[:, len(basic) :])
    pushed[loose, len(entering) + np.arange(len(loose))] = 1.0
    try:
        answer = _solved(in_basis[:, : len(basic)], pushed)
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    ways = np.vstack([answer, np.eye(len(entering), count)])
    unkept = np.vstack(
        [ways[~free[columns]], over_columns[np.flatnonzero(held & ~basis.rows)] @ ways]
    )
    ways = _without(ways, unkept)
    ways[np.abs(ways) < _ROUNDING] = 0.0
    moving = np.flatnonzero(free[columns] & ways.any(axis=1))
    moving = moving[np.argsort(columns[moving])]
    return Steps(columns[moving], ways[moving])


def holding(ways: Floats, columns: Ints) -> Floats:
    """The same ways once some columns are fixed. They are then no longer independent."""
    _, sizes, directions = np.linalg.svd(ways[columns], full_matrices=False)
    lost = directions[sizes > STILL]
    return np.asarray(ways - (ways @ lost.T) @ lost)


def _without(ways: Floats, effects: Floats) -> Floats:
    """The blends of some ways that have none of the `effects`. Those that have none stay apart."""
    counts = np.abs(effects) > STILL
    if not (blended := counts.any(axis=0)).any():
        return ways
    _, sizes, directions = np.linalg.svd(effects[counts.any(axis=1)][:, blended])
    harmless = directions[int((sizes > STILL).sum()) :].T
    return np.hstack([ways[:, ~blended], ways[:, blended] @ harmless])


def _solved(square: Matrix, sides: Floats) -> Floats:
    if sparse.issparse(square) and len(sides):
        return np.asarray(splu(sparse.csc_array(square)).solve(sides))
    return np.asarray(np.linalg.solve(_dense(square), sides), float)


def _dense(matrix: Matrix) -> Floats:
    return np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix)
