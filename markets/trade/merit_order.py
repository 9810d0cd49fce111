"""Blocks stacked by price: the market's own stack, a firm's rivals', or a firm's costs."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from nashgrid.markets.numerics.arrays import Bools, Floats, Ints
from nashgrid.markets.numerics.tolerances import TINY
from nashgrid.markets.trade.blocks import mw_noise


class MeritOrder:
    """One stack of blocks, or a stack in each row of two matrices. A buyer's `mw` are negative.

    Below every price all buyers buy and no seller sells. As the price passes `price[..., j]`, the
    net injection rises from `edges[..., j]` to `edges[..., j + 1]`. `fixed` is injected at any price.
    Blocks of 0 MW may fill the rows that are short. Where a method takes `rows`, it answers for
    each value in that value's row.
    """

    def __init__(self, mw: Floats, price: Floats, fixed: Floats | float = 0.0) -> None:
        order = np.lexsort((mw, price))  # so that no sum depends on the order of the offers
        self._order = order if mw.ndim == 1 else (np.arange(len(mw))[:, None], order)
        self.mw, self.price = mw[self._order], price[self._order]
        self._lower, self._size = np.minimum(self.mw, 0.0), np.abs(self.mw)
        self.edges = np.zeros((*mw.shape[:-1], mw.shape[-1] + 1))
        np.cumsum(self._size, axis=-1, out=self.edges[..., 1:])
        self.edges += (self._lower.sum(axis=-1) + fixed)[..., None]

    def clear(self, priced: Bools, cap: float) -> tuple[Floats, Floats]:
        """Each block's injection and each stack's price, under rules 4 and 5."""
        price, lower, priced = self.price, self._lower, priced[self._order]
        upper, noise = lower + self._size, mw_noise(_total(self._size))
        enough = np.where(self.edges[..., 1:] > noise, price, np.inf)
        marginal = enough.min(axis=-1, keepdims=True, initial=np.inf)
        injection, tied = np.where(price < marginal, upper, lower), price == marginal
        shortfall = -_total(injection)  # while every tied buyer is served
        shortfall[shortfall <= noise] = 0.0
        for sellers in (upper * (tied & ~priced), upper * (tied & priced)):
            offered = _total(sellers)
            sold = np.minimum(shortfall, offered)
            injection += sellers * (sold / np.maximum(offered, TINY))
            shortfall -= sold
        if (short := shortfall > noise).any():
            wanted = -_total(buyers := lower * tied)
            injection -= buyers * (np.minimum(shortfall * short, wanted) / np.maximum(wanted, TINY))
        return self._as_given(injection), np.where(np.isinf(marginal), cap, marginal)[..., 0]

    def steps(self) -> tuple[Floats, Floats]:
        """The distinct prices of a single stack, and the edges of the steps at them."""
        first = np.flatnonzero(np.diff(self.price, prepend=-np.inf))
        return self.price[first], np.r_[self.edges[first], self.edges[-1]]

    def below(self, price: Floats, rows: Ints | None = None) -> Floats:
        """The net injection of the blocks that lie strictly below each price."""
        return self.edges[_cells(rows, _rank(self.price, price, rows))]

    def cost_of(self, total: Floats, rows: Ints | None = None) -> Floats:
        """The least stated cost of each net injection, leaving out what is fixed."""
        step = _cells(rows, _rank(self.edges[..., 1:-1], total, rows))
        return self._costs[step] + self.price[step] * (total - self.edges[step])

    def injection_at(self, total: Floats) -> Floats:
        """A cheapest injection of each block, for each net injection or for that of each row."""
        used = np.clip(total[:, None] - self.edges[..., :-1], 0.0, self._size)
        return self._as_given(self._lower + used)

    @cached_property
    def _costs(self) -> Floats:
        steps = [_total(self._lower * self.price), self._size * self.price]
        return np.concatenate(steps, axis=-1).cumsum(axis=-1)

    def _as_given(self, in_order: Floats) -> Floats:
        values = np.empty(in_order.shape)
        values[self._order if self.mw.ndim > 1 else (..., self._order)] = in_order
        return values


def _total(values: Floats) -> Floats:
    return values.sum(axis=-1, keepdims=True)


def _cells(rows: Ints | None, columns: Ints) -> tuple[Ints, ...]:
    return (columns,) if rows is None else (rows, columns)


def _rank(rising: Floats, value: Floats, rows: Ints | None) -> Ints:
    """How many entries lie strictly below each value."""
    if rows is None:
        return np.searchsorted(rising, value)
    # Complex numbers sort by their real part first, so one search serves all the rows.
    distinct, position = np.unique(rows, return_inverse=True)
    flat = (np.arange(len(distinct))[:, None] + 1j * rising[distinct]).ravel()
    return np.searchsorted(flat, position + 1j * value) - position * rising.shape[1]
