"""Offers as matrices with a row for each period, so that a whole year is worked on at once."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nashgrid.markets.numerics.arrays import Bools, Floats, Ints
from nashgrid.markets.trade.offers import Offers

_AT_ONCE = 100_000  # blocks in a batch of periods: it then stays in cache


class ByPeriod(NamedTuple):
    """Blocks of 0 MW fill the rows that are short. `mw` is negative for a buyer.

    `cell` is the place of each offer in a flattened matrix.
    """

    mw: Floats
    price: Floats
    priced: Bools
    cell: Ints

    @classmethod
    def of(cls, offers: Offers, periods: int) -> "ByPeriod":
        """Those of some offers. They are made once."""
        if periods not in (known := vars(offers).setdefault("_by_period", {})):
            order, counts = np.argsort(offers.period, kind="stable"), _counts(offers, periods)
            filled = np.arange(counts.max()) < counts[:, None]
            cell = np.empty(len(offers), np.int32)
            cell[order] = np.flatnonzero(filled)

            def spread(column: NDArray[Any]) -> NDArray[Any]:
                matrix = np.zeros(filled.shape, column.dtype)
                matrix[filled] = column[order]
                return matrix

            mw, price, priced = map(spread, (offers.injection, offers.price, offers.priced))
            known[periods] = cls(mw, price, priced, cell)
        found: ByPeriod = known[periods]
        return found


def side_by_side(tables: Sequence[ByPeriod], periods: Ints) -> tuple[Floats, Floats, Bools]:
    """The MW, prices and `priced` of several agents' blocks, in some periods."""
    nothing = np.zeros((len(periods), 1))
    return (
        np.hstack([*(table.mw[periods] for table in tables), nothing]),
        np.hstack([*(table.price[periods] for table in tables), nothing]),
        np.hstack([*(table.priced[periods] for table in tables), nothing > 0]),
    )


class ByChangedPeriods:
    """A row of figures for each period, worked out again only where that period's offers change."""

    def __init__(self, periods: int) -> None:
        self._rows = np.zeros((periods, 0))
        self._given: Sequence[ByPeriod] | None = None

    def rows(
        self, tables: Sequence[ByPeriod], width: int, work: Callable[[Ints], Floats]
    ) -> Floats:
        """`work` gives `width` figures for each of some periods. Columns that are new start at 0."""
        stale, before = np.ones(len(self._rows), bool), self._given
        if before is not None and len(before) == len(tables):
            stale = ~stale
            for old, new in zip(before, tables, strict=True):
                for matrices in zip(old[:3], new[:3], strict=True) if old is not new else ():
                    stale |= _differ(*matrices)
        more = max(width - self._rows.shape[1], 0)
        self._rows, self._given = np.pad(self._rows[:, :width], ((0, 0), (0, more))), None
        periods = np.flatnonzero(stale)
        step = max(_AT_ONCE // (1 + sum(table.mw.shape[1] for table in tables)), 1)
        for start in range(0, len(periods), step):
            self._rows[periods[start : start + step]] = work(periods[start : start + step])
        self._given = tables
        return self._rows


def _differ(one: NDArray[Any], other: NDArray[Any]) -> Bools:
    width = min(one.shape[1], other.shape[1])
    apart = [one[:, :width] != other[:, :width], one[:, width:] != 0, other[:, width:] != 0]
    return np.asarray(np.hstack(apart).any(axis=1))


def changed_periods(one: Offers, other: Offers, periods: int) -> Bools:
    """The periods in which two sets of offers differ."""
    if one is other:
        return np.zeros(periods, bool)
    changed = _counts(one, periods) != _counts(other, periods)
    first, second = (_rows_in(own, ~changed) for own in (one, other))
    differs = np.zeros(len(first), bool)
    for column in ("injection", "price", "priced", "asset", *["product"] * one.has_reserves):
        differs |= getattr(one, column)[first] != getattr(other, column)[second]
    changed[one.period[first[differs]] - 1] = True
    return changed


def _counts(offers: Offers, periods: int) -> Ints:
    return np.bincount(offers.period - 1, minlength=periods)


def _rows_in(offers: Offers, periods: Bools) -> Ints:
    rows = np.flatnonzero(periods[offers.period - 1])
    return rows[np.argsort(offers.period[rows], kind="stable")]
