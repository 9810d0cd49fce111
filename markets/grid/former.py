"""Members of `Network` that earlier releases offered. Nothing in nashgrid uses them."""

from __future__ import annotations

from typing import Any

import numpy as np

from nashgrid.markets.numerics.arrays import Floats, Ints, frozen, name_ranks, totals


class FormerNetwork:
    """The network as rows over its buses: a balance for each island, and then each line's flow."""

    def rows(self: Any, rows: Ints) -> Floats:
        """The coefficients of the chosen rows, one column for each bus."""
        matrix = (rows[:, None] == self.island).astype(float)
        if (is_line := rows >= self.islands).any():
            matrix[is_line] = self.ptdf(rows[is_line] - self.islands)
        return np.asarray(matrix)

    def carrier_rows(self: Any, rows: Ints, matrix: Floats) -> Floats:
        """The coefficients of the same rows, given as `matrix`, with a column for each carrier."""
        own_row = rows[:, None] == self.carriers.branch + self.islands
        return np.asarray(matrix @ self.carriers.injection - own_row * self.carriers.direction)

    @property
    def row_bounds(self: Any) -> tuple[Floats, Floats]:
        """The lower and upper bound of every row."""
        balance = -totals(self.island, self.carriers.standing, self.islands)
        lossy = [bool(line.losses) for line in self.lines]
        forward, back = (np.where(lossy, 0.0, most) for most in (self.limits, self.reverse_limits))
        idle = self.idle_flows
        return frozen(np.r_[balance, -back - idle]), frozen(np.r_[balance, forward - idle])

    @property
    def equality_rows(self) -> Ints:
        """The rows that always bind."""
        return frozen(np.flatnonzero(np.equal(*self.row_bounds)), int)

    @property
    def detours(self: Any) -> Floats:
        """A weight on each carrier that follows its branch's name."""
        ranks = name_ranks([branch.name for branch in self.branches])
        return frozen(1 + np.sqrt(ranks[self.carriers.branch] + np.pi) / 1000)
