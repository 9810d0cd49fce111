"""Assets that are a stack of blocks, each with a true cost or value."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nashgrid.agents.assets.asset import Asset
from nashgrid.agents.assets.parts.former import FormerBlockAsset
from nashgrid.agents.assets.parts.model import AssetModel
from nashgrid.markets import Offers, Rules
from nashgrid.markets.numerics.arrays import Bools, Floats, frozen

_SIDES = np.array(["buy", "sell"], object)


@dataclass(frozen=True, eq=False)
class BlockAsset(Asset, FormerBlockAsset):
    """Blocks of `mw` (negative to buy) at a true cost or value `price`: a row for each period.

    A block that is not `priced` is offered at the floor, or bid at the cap, whatever it costs.
    """

    mw: Floats
    price: Floats
    priced: Bools

    def __post_init__(self) -> None:
        for name, dtype in (("mw", float), ("price", float), ("priced", bool)):
            object.__setattr__(self, name, frozen(getattr(self, name), dtype))

    @cached_property
    def lowest(self) -> Floats:
        return _summed(np.minimum(self.mw, 0))

    @cached_property
    def highest(self) -> Floats:
        return _summed(np.maximum(self.mw, 0))

    def offers_at_cost(self, rules: Rules) -> Offers:
        """Every block at its true cost or value."""
        period, block = np.nonzero(self.mw)
        mw, priced = self.mw[period, block], self.priced[block]
        sells = mw > 0
        extreme = np.where(sells, rules.price_floor, rules.price_cap)
        return Offers.from_columns(
            period=period + 1,
            asset=self.name,
            bus=self.bus,
            side=_SIDES[int(sells.all())] if sells.all() or not sells.any() else _SIDES[sells * 1],
            mw=np.abs(mw),
            price=np.where(priced, self.price[period, block], extreme),
            priced=priced,
        )

    def cost(self, injection: Floats, on: Floats | None = None) -> Floats:
        """The true cost of `injection`, whose last axis is the period. Value counts as negative.

        From its greatest purchase, the asset rises through its blocks in the order in which a
        rising price takes them. So one that both buys and sells is costed for what really clears.
        """
        if len(self.priced) == 1:
            return np.clip(injection, self.lowest, self.highest) * self.price[:, 0]
        size, price, below, at_lowest = self._stack
        used = np.clip(injection[..., None] - below, 0, size)
        return at_lowest + (used * price).sum(axis=-1)

    @cached_property
    def _stack(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Each block's MW, its price and the injection below it, in merit order; and the first cost."""
        offered = np.where(self.priced, self.price, np.where(self.mw > 0, -np.inf, np.inf))
        order = np.lexsort((self.price, offered), axis=1)
        size, price = (
            np.take_along_axis(own, order, axis=1) for own in (np.abs(self.mw), self.price)
        )
        below = self.lowest[:, None] + size.cumsum(axis=1) - size
        return size, price, below, (np.minimum(self.mw, 0) * self.price).sum(axis=1)

    def model(self) -> AssetModel:
        """A variable for each block."""
        return AssetModel(*self.block_bounds, np.ones(len(self.priced)), self.price[:, None])

    @property
    def block_bounds(self) -> tuple[Floats, Floats]:
        """The least and the most that each block injects, by period."""
        return np.minimum(self.mw, 0.0), np.maximum(self.mw, 0.0)


def _summed(mw: Floats) -> Floats:
    """The read-only sum of each period's blocks, stored once if it never changes."""
    total = mw.sum(axis=1)
    return frozen(np.broadcast_to(total[0], len(total)) if (total == total[0]).all() else total)
