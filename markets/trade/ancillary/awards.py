"""Who holds which reserves, and at what prices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nashgrid.markets.numerics.arrays import Floats, Ints, totals
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE
from nashgrid.markets.trade.ancillary.products import Reserves
from nashgrid.markets.trade.offers import Offers

Holder = tuple[str, str, str]  # an agent, its asset and a product


@dataclass(frozen=True, eq=False)
class Awards:
    """`prices` and `required` are by period and product. `mw` and true `costs` are by period and holder.

    `counts` is as for `Reserves`. `offers` are each agent's, and `accepted` the MW of each of them.
    """

    products: list[str]
    counts: Floats
    prices: Floats
    required: Floats
    holders: list[Holder]
    mw: Floats
    costs: Floats
    offers: Mapping[str, Offers] = field(default_factory=dict)
    accepted: Mapping[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, reserves: Reserves, prices: Floats, mw: Floats) -> Awards:
        """From the MW of each of `holders_of(reserves)`."""
        true = np.hstack([np.zeros((len(mw), 0)), *(own.price for own in reserves.providers)])
        figures = reserves.counts, prices.round(9) + 0.0, reserves.required
        return cls(list(reserves.index), *figures, holders_of(reserves), mw, mw * true)

    @classmethod
    def of_offers(
        cls,
        reserves: Reserves,
        prices: Floats,
        offers: Mapping[str, Offers],
        accepted: Mapping[str, Floats],
    ) -> Awards:
        """From the accepted MW of each offer."""
        number = {holder: i for i, holder in enumerate(holders_of(reserves))}
        mw = np.zeros(len(prices) * len(number))
        for agent, own in offers.items():
            holder = [number[agent, *names] for names in zip(own.asset, own.product, strict=True)]
            mw += totals(
                (own.period - 1) * len(number) + np.array(holder, int), accepted[agent], len(mw)
            )
        found = cls.of(reserves, prices, mw.reshape(len(prices), len(number)))
        return replace(found, offers=offers, accepted=accepted)

    @classmethod
    def joined(cls, windows: Sequence[Awards]) -> Awards:
        """Those of one window after another."""
        keys = "prices", "required", "mw", "costs"
        prices, required, *rest = (
            np.vstack([getattr(own, key) for own in windows]) for key in keys
        )
        first = windows[0]
        return cls(first.products, first.counts, prices, required, first.holders, rest[0], rest[1])

    def first(self, periods: int) -> Awards:
        """Those of the first periods."""
        prices, required, mw, costs = (
            own[:periods] for own in (self.prices, self.required, self.mw, self.costs)
        )
        return Awards(self.products, self.counts, prices, required, self.holders, mw, costs)

    @cached_property
    def product(self) -> Ints:
        """The number of each holder's product."""
        return np.array([self.products.index(name) for *_, name in self.holders], int)

    @property
    def revenues(self) -> Floats:
        """What each holder is paid for an hour of each period."""
        return self.mw * self.prices[:, self.product]

    @property
    def shortage(self) -> Floats:
        """The MW that are lacking, by period and product."""
        short = self.required - self.mw @ self.counts[self.product]
        return np.where(short > MW_TOLERANCE, short, 0.0)

    def money_of(self, agent: str) -> tuple[Floats, Floats]:
        """An agent's revenue and its true cost, for an hour of each period."""
        own = [holder[0] == agent for holder in self.holders]
        return self.revenues[:, own].sum(axis=1), self.costs[:, own].sum(axis=1)


def holders_of(reserves: Reserves) -> list[Holder]:
    """Each provider with each of its products."""
    return [(own.agent, own.asset, name) for own in reserves.providers for name in own.products]
