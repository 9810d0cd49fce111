"""Many periods at once: everyone's offers in order of period, and merit order on whole weeks."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from nashgrid.markets.limits.levels import Levels
from nashgrid.markets.numerics.arrays import Bools, Floats, Ints, totals
from nashgrid.markets.trade.blocks import Blocks, mw_noise
from nashgrid.markets.trade.by_period import ByChangedPeriods, ByPeriod, side_by_side
from nashgrid.markets.trade.merit_order import MeritOrder
from nashgrid.markets.trade.offers import Offers

_AT_ONCE = 100_000  # blocks, buses and lines over the periods of a batch: it then stays in cache


class Book:
    """Everyone's blocks, agent after agent. `order[starts[t] : starts[t + 1]]` are period t's."""

    def __init__(self, offers: Sequence[Offers], levels: Levels, periods: int) -> None:
        self._levels, self._level = levels, levels.at(0)
        self.blocks = Blocks.join([own.all_blocks(levels.nodes) for own in offers])
        period = np.concatenate(
            [np.zeros(0, np.int32), *(o.period for o in offers)], dtype=np.int32
        )
        self.order: Ints = np.argsort(period, kind="stable")
        self.starts: Ints = np.cumsum(np.bincount(period, minlength=periods + 1))

    def rows(self, period: int) -> Ints:
        """The positions of one period's blocks."""
        return self.order[self.starts[period] : self.starts[period + 1]]

    def by_merit_order(self, cap: float, tried: bool) -> tuple[Floats, Floats, Floats, Bools]:
        """Each block's injection, and the prices, flows and whether they hold, in each period.

        They hold where it is `tried`, there is one balance and no carrier, and no limit is reached.
        """
        level, periods = self._level, len(self.starts) - 1
        injection, holds = np.zeros(len(self.blocks)), np.zeros(periods, bool)
        prices, flows = (np.zeros((periods, size)) for size in (level.nodes, len(level.grid.lines)))
        if not tried or level.balance is None or len(level.equalities) > 1:
            return injection, prices, flows, holds
        for batch in self._batches():
            starts = self.starts[batch.start : batch.stop + 1]
            rows, counts = self.order[starts[0] : starts[-1]], np.diff(starts)
            filled = np.arange(max(counts.max(), 1)) < counts[:, None]
            blocks = self.blocks[rows]
            (mw, price), priced = np.zeros((2, *filled.shape)), np.zeros(filled.shape, bool)
            mw[filled], price[filled], priced[filled] = blocks.mw, blocks.price, blocks.priced
            taken, paid = MeritOrder(mw, price).clear(priced, cap)
            injection[rows], prices[batch], holds[batch] = taken[filled], paid[:, None], True
            if level.grid.lines or level.has_limits:
                cell = np.repeat(np.arange(len(counts)), counts) * level.nodes + blocks.node
                points = totals(cell, taken[filled], prices[batch].size).reshape(len(counts), -1)
                flows[batch], noise = level.flows(points), mw_noise(np.abs(mw).sum(axis=1))
                holds[batch] = self._within_limits(batch, flows[batch], points, noise)
        return injection, prices, flows, holds

    def _within_limits(self, batch: slice, flows: Floats, points: Floats, noise: Floats) -> Bools:
        level = self._level
        if self._levels.vary or level.implied is not None:
            each = zip(range(batch.start, batch.stop), points, noise, strict=True)
            return np.array(
                [
                    not len(self._levels.at(t).violated(point, -n, level.equalities))
                    for t, point, n in each
                ]
            )
        matrix, lower, upper = level.stated(level.limited)
        values = (matrix @ np.hstack([flows, points]).T).T
        return np.asarray(
            np.maximum(values - upper, lower - values).max(axis=1, initial=-np.inf) < -noise
        )

    def _batches(self) -> Iterator[slice]:
        width = np.diff(self.starts).max() + self._level.nodes + len(self._level.grid.lines)
        periods = len(self.starts) - 1
        edges = [*range(0, periods, max(_AT_ONCE // width, 1)), periods]
        return (slice(start, end) for start, end in pairwise(edges))


class OnePriceRun:
    """One agent's part of clearing after clearing, where one merit order clears every period."""

    def __init__(self, periods: int) -> None:
        self._periods, self._cleared = periods, ByChangedPeriods(periods)

    def clear(self, own: Offers, others: Sequence[Offers], cap: float) -> tuple[Floats, Floats]:
        """The injection of each of the agent's offers, and each period's price."""
        tables = [ByPeriod.of(offers, self._periods) for offers in (own, *others)]
        width = tables[0].mw.shape[1]

        def clear(periods: Ints) -> Floats:
            mw, price, priced = side_by_side(tables, periods)
            taken, paid = MeritOrder(mw, price).clear(priced, cap)
            return np.column_stack([paid, taken[:, :width]])

        cleared = self._cleared.rows(tables, 1 + width, clear)
        return cleared[:, 1:].ravel()[tables[0].cell], cleared[:, 0].copy()
