"""Rising staircases of MW against price, many at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nashgrid.markets.numerics.arrays import Bools, Floats, Ints, totals


@dataclass(frozen=True, eq=False)
class Stairs:
    """The corners of each staircase in rising order, one staircase after another.

    From a corner to the next, either the `mw` or the `price` rises. A staircase may start at a price
    of minus infinity, and end at infinity. `owner` is the number of each corner's staircase.
    """

    owner: Ints
    mw: Floats
    price: Floats

    @classmethod
    def of(cls, count: int, owner: Ints, lower: Floats, upper: Floats, price: Floats) -> "Stairs":
        """Those of blocks that each take `lower` MW below their price, and `upper` MW above it."""
        order = np.lexsort((price, owner))
        least = totals(owner, lower, count)
        owner, size, price = owner[order], (upper - lower)[order], price[order]
        risen = np.split(size, np.searchsorted(owner, np.arange(1, count)))
        top = least[owner] + np.concatenate([np.cumsum(own) for own in risen])
        last = np.ones(len(owner), bool)
        last[:-1] = (owner[1:] != owner[:-1]) | (price[1:] != price[:-1])
        owner, top, price = owner[last], top[last], price[last]
        bottom = np.where(np.diff(owner, prepend=-1) == 0, np.roll(top, 1), least[owner])
        most, everyone, endless = least.copy(), np.arange(count), np.full(count, np.inf)
        np.maximum.at(most, owner, top)
        corners = cls(
            np.r_[everyone, owner, owner, everyone],
            np.r_[least, bottom, top, most],
            np.r_[-endless, price, price, endless],
        )
        return corners._chosen(np.lexsort((corners.mw, corners.price, corners.owner)))._distinct()

    @cached_property
    def first(self) -> Ints:
        """Each staircase's first corner."""
        return np.flatnonzero(np.diff(self.owner, prepend=-1))

    @cached_property
    def last(self) -> Ints:
        """Each staircase's last corner."""
        return np.r_[self.first[1:], len(self.owner)] - 1

    @cached_property
    def prices(self) -> Floats:
        """The least and the greatest price of each."""
        return self.price[np.array([self.first, self.last])]

    @cached_property
    def amounts(self) -> Floats:
        """The least and the most MW of each."""
        return self.mw[np.array([self.first, self.last])]

    @cached_property
    def undecided(self) -> Bools:
        """Which have a corner between their ends."""
        return self.last - self.first > 1

    @cached_property
    def turns(self) -> Bools:
        """Those of them whose MW can still change."""
        return self.undecided & (self.amounts[0] < self.amounts[1])

    def within(self, prices: Floats, amounts: Floats) -> "Stairs | None":
        """The parts within ranges of price and MW, or None if some staircase has no such part."""
        owner, first = self.owner, self.first

        def least(values: Floats, where: Bools) -> Floats:
            return np.minimum.reduceat(np.where(where, values, np.inf), first)

        mw, price = self.mw, self.price
        low_mw = np.maximum(amounts[0], least(mw, price >= prices[0][owner]))
        high_mw = np.minimum(amounts[1], -least(-mw, price <= prices[1][owner]))
        low = np.maximum(prices[0], least(price, mw >= amounts[0][owner]))
        high = np.minimum(prices[1], -least(-price, mw <= amounts[1][owner]))
        if (low_mw > high_mw).any() or (low > high).any():
            return None
        mw, price = mw.clip(low_mw[owner], high_mw[owner]), price.clip(low[owner], high[owner])
        return Stairs(owner, mw, price)._distinct()

    def _chosen(self, corners: Ints | Bools) -> "Stairs":
        return Stairs(self.owner[corners], self.mw[corners], self.price[corners])

    def _distinct(self) -> "Stairs":
        new = np.ones(len(self.owner), bool)
        new[1:] = np.any([own[1:] != own[:-1] for own in (self.owner, self.mw, self.price)], axis=0)
        return self._chosen(new)
