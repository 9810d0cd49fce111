"""Sparse linear and mixed-integer programs, built from arrays."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from nashgrid.markets.numerics.arrays import Bools, Floats, Ints, flat, totals

Shape = int | tuple[int, ...]


class Rows(NamedTuple):
    """The constraints `lower <= matrix @ x <= upper`, with a sparse or a dense matrix."""

    matrix: Any
    lower: Floats
    upper: Floats

    @classmethod
    def stacked(cls, parts: Sequence["Rows"], width: int) -> "Rows":
        """The rows of all the parts, in order."""
        none = cls(sparse.csr_array((0, width)), np.zeros(0), np.zeros(0))
        matrices, lower, upper = zip(none, *parts, strict=True)
        matrix = sparse.vstack(matrices, format="csr")
        return cls(matrix, np.concatenate(lower), np.concatenate(upper))

    def chosen(self, rows: Ints | Bools | slice) -> "Rows":
        """Some of the rows."""
        return Rows(self.matrix[rows], self.lower[rows], self.upper[rows])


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
        ids = _numbered(self.width, shape)
        self.width += ids.size
        self._columns.append(flat(ids, lower, upper, integer)[1:])
        return ids

    def binaries(self, shape: Shape) -> Ints:
        """Add variables that are 0 or 1."""
        return self.columns(shape, 0.0, 1.0, integer=True)

    def rows(self, shape: Shape, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf) -> Ints:
        """Add empty constraints, for `put` to fill."""
        ids = _numbered(self.height, shape)
        self.height += ids.size
        self._rows.append(flat(ids, lower, upper)[1:])
        return ids

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike = 1.0) -> None:
        """Add to coefficients. The three arguments are broadcast against each other."""
        row, column, value = flat(rows, columns, values)
        used = value != 0
        self._entries.append([row[used], column[used], value[used]])

    def put_matrix(self, rows: Ints, columns: Ints, matrix: Any) -> None:
        """Add a dense or sparse matrix. Leading axes of `rows` and `columns` repeat it."""
        if sparse.issparse(matrix):
            entries = matrix.tocoo()
            self.put(rows[..., entries.row], columns[..., entries.col], entries.data)
        else:
            i, j = np.nonzero(matrix)
            self.put(rows[..., i], columns[..., j], matrix[i, j])

    def constrain(
        self,
        *terms: tuple[ArrayLike, ArrayLike],
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
    ) -> Ints:
        """Add `lower <= sum of coefficient * column <= upper`, element by element."""
        shape = np.broadcast(*(part for term in terms for part in term)).shape
        rows = self.rows(shape, lower, upper)
        for coefficient, columns in terms:
            self.put(rows, columns, coefficient)
        return rows

    def impose(self, rows: Rows, columns: Ints) -> Ints:
        """Add constraints that are stated over `columns`."""
        added = self.rows(len(rows.lower), rows.lower, rows.upper)
        self.put_matrix(added, columns, rows.matrix)
        return added

    def gain(self, columns: ArrayLike, values: ArrayLike = 1.0) -> None:
        """Add to the objective."""
        self._gains.append(flat(columns, values))

    def include(self, part: "Program") -> Ints:
        """Add the columns and rows of `part`, but not its objective. Returns its columns here."""
        columns = self.columns(part.width, *part.column_bounds())
        rows = self.rows(part.height, *part.row_bounds())
        row, column, values = _stack(part._entries)
        self.put(rows[row], columns[column], values)
        return columns

    def column_bounds(self) -> tuple[Floats, Floats, Bools]:
        """Each column's lower and upper bound, and whether it is an integer."""
        lower, upper, integer = _stack(self._columns)
        return lower, upper, integer.astype(bool)

    def row_bounds(self) -> tuple[Floats, Floats]:
        """Each row's lower and upper bound."""
        lower, upper = _stack(self._rows)
        return lower, upper

    def matrix(self) -> sparse.csc_array:
        """The coefficients."""
        rows, columns, values = _stack(self._entries)
        return sparse.csc_array((values, (rows, columns)), shape=(self.height, self.width))

    def constraints(self) -> Rows:
        """The coefficients, with each row's bounds."""
        return Rows(self.matrix().tocsr(), *self.row_bounds())

    def gains(self) -> Floats:
        """Each column's coefficient in the objective."""
        columns, values = _stack(self._gains)
        return totals(columns, values, self.width)


def _numbered(first: int, shape: Shape) -> Ints:
    size = math.prod(shape) if isinstance(shape, tuple) else shape
    return np.arange(first, first + size).reshape(shape)


def _stack(parts: list[list[Any]]) -> list[Any]:
    """The parts joined into one, which then takes their place."""
    if len(parts) > 1:
        parts[:] = [[np.concatenate(column) for column in zip(*parts, strict=True)]]
    return [column.copy() for column in parts[0]]
