"""Bounds that hold whatever the solver got wrong (Neumaier and Shcherbina, 2004).

For any multipliers y on the rows, `gains @ x = y @ (A x) + (gains - A'y) @ x`. Each term on the
right is at most its value at one end of its row's or its column's range. So poor multipliers give
a poor bound, but never a false one.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from nashgrid.markets.numerics.arrays import Floats, quick_to_multiply
from nashgrid.markets.numerics.program import Rows

# In the units of the methods, a column that no row bounds is taken to stay within this.
# Only prices are such, and the range from floor to cap is about 1,000 there.
FAR = 2.0**24
_ROUNDING = 16 * np.finfo(float).eps  # of the terms of a sum: a smaller sum cannot be told from 0
_NEGLIGIBLE = 1e-9  # of a bound: closer ranges are derived only if `FAR` adds more than this
_MOST_PASSES = 8


class Checker:
    """A copy of a program's rows, kept apart from the solver's."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._transposed = quick_to_multiply(rows.matrix.T)
        self._sides = np.nan_to_num([rows.lower, rows.upper], posinf=0.0, neginf=0.0)
        # A multiplier may not press on a side that has no limit.
        self._least_dual = np.where(rows.lower > -np.inf, -np.inf, 0.0)
        self._most_dual = np.where(rows.upper < np.inf, np.inf, 0.0)
        self._sizes = abs(self._transposed)
        self._derived: tuple[Floats, Floats, Floats] | None = None

    def bound(self, gains: Floats, ranges: Floats, duals: Floats) -> tuple[float, Floats]:
        """The most that `gains @ x` can be, and the reduced costs that go with that.

        `ranges` has each column's lower and upper bound, as two rows.
        """
        duals = np.minimum(np.maximum(duals, self._least_dual), self._most_dual)
        total = float(duals @ np.where(duals > 0, self._sides[1], self._sides[0]))
        reduced = gains - self._transposed @ duals
        ends = np.where(reduced > 0, ranges[1], ranges[0])
        if (endless := np.isinf(ends)).any():
            noise = _ROUNDING * (self._sizes @ np.abs(duals) + np.abs(gains))
            reduced[endless & (np.abs(reduced) <= noise)] = 0.0
            if FAR * np.abs(reduced[endless]).sum() > _NEGLIGIBLE * (1 + abs(total)):
                derived = self._derive(ranges)
                ends = np.where(endless, np.where(reduced > 0, derived[1], derived[0]), ends)
            ends = np.where(np.isinf(ends), np.sign(ends) * FAR, ends)
        return total + float(reduced @ ends), reduced

    def refutes(self, ranges: Floats, ray: Floats) -> bool:
        """Whether a ray proves that no point exists: with no gains, it bounds 0 below 0."""
        if not (size := np.abs(ray).max(initial=0.0)):
            return False
        none = np.zeros(ranges.shape[1])
        return any(self.bound(none, ranges, way * ray / size)[0] < 0 for way in (-1, 1))

    def has_impossible_row(self, ranges: Floats) -> bool:
        """Whether some row cannot be met even alone. HiGHS may see that, and give no ray."""
        rows, far = self._rows, ranges.clip(-FAR, FAR)
        rising, falling = rows.matrix.maximum(0), rows.matrix.minimum(0)
        least, most = rising @ far[0] + falling @ far[1], rising @ far[1] + falling @ far[0]
        noise = _ROUNDING * (self._sizes.T @ np.abs(far).max(axis=0))
        unmet = (least > rows.upper + noise) | (most < rows.lower - noise)
        return bool((unmet | (rows.lower > rows.upper)).any())

    def _derive(self, ranges: Floats) -> Floats:
        """Ranges for the columns that have none, from what the rest of each row can add up to."""
        if self._derived is not None:
            lower, upper, known = self._derived
            if (ranges[0] >= lower).all() and (ranges[1] <= upper).all():
                return known
        entries, found = sparse.coo_array(self._rows.matrix), ranges.copy()
        used = entries.data != 0
        row, column, value = entries.row[used], entries.col[used], entries.data[used]
        for _ in range(_MOST_PASSES):
            open_ends = np.isinf(found).sum()
            for sign, limit in ((1, self._rows.upper), (-1, -self._rows.lower)):
                factor = sign * value  # each row now reads `factor @ x <= limit`
                least = factor * found[(factor < 0) * 1, column]
                endless = np.isinf(least)
                least[endless] = 0.0
                others_end = np.bincount(row, endless, len(limit))[row] == endless
                end = (limit[row] - np.bincount(row, least, len(limit))[row] + least) / factor
                above, below = others_end & (factor > 0), others_end & (factor < 0)
                leeway = 1 + np.abs(end) / 1000  # far more than the rounding of these sums
                np.minimum.at(found[1], column[above], end[above] + leeway[above])
                np.maximum.at(found[0], column[below], end[below] - leeway[below])
            if np.isinf(found).sum() == open_ends:
                break
        self._derived = ranges[0].copy(), ranges[1].copy(), found
        return found
