"""The reserve products, and what each asset can give of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nashgrid.markets.numerics.arrays import Bools, Floats, Ints
from nashgrid.markets.trade.offers import Offers


@dataclass(frozen=True, eq=False)
class Product:
    """The operator needs `mw` in each period. What is held of it also counts `toward` other products.

    A shortage costs `step_prices`, each for the MW of its `step_mw`. The last step has no end.
    """

    name: str
    mw: Floats
    is_up: bool
    step_mw: Floats
    step_prices: Floats
    toward: tuple[str, ...] = ()
    within_ramps: bool = False

    @property
    def steps(self) -> Floats:
        """The MW of the requirement that lie in each step, by period."""
        return np.diff(np.minimum(np.r_[0.0, np.cumsum(self.step_mw)], self.mw[:, None]), axis=1)


@dataclass(frozen=True, eq=False)
class Provider:
    """An asset that can hold up to `mw` of some `products` at a true `price`, by period and product.

    Its injection plus its upward reserves is at most `highest`. Less its downward ones, it is at
    least `lowest`.
    """

    agent: str
    asset: str
    bus: str
    lowest: Floats
    highest: Floats
    products: tuple[str, ...]
    is_up: tuple[bool, ...]
    mw: Floats
    price: Floats

    @cached_property
    def offers_at_cost(self) -> Offers:
        """All that it can hold."""
        period, product = np.nonzero(self.mw)
        return Offers.from_columns(
            period=period + 1,
            asset=self.asset,
            bus=self.bus,
            mw=self.mw[period, product],
            price=self.price[period, product],
            product=np.array(self.products, object)[product],
        )

    def within(self, periods: slice) -> Provider:
        """The same in some periods."""
        keys = "lowest", "highest", "mw", "price"
        return replace(self, **{key: getattr(self, key)[periods] for key in keys})


class Reserves:
    """The `products` and their `providers`, each in order of name."""

    def __init__(self, products: Sequence[Product], providers: Sequence[Provider]) -> None:
        self.products = sorted(products, key=lambda own: own.name)
        self.providers = sorted(providers, key=lambda own: (own.agent, own.asset))
        self.index = {product.name: number for number, product in enumerate(self.products)}
        self.is_up: Bools = np.array([product.is_up for product in self.products])
        self.periods = len(self.products[0].mw)
        self._at_cost: dict[str, Offers] = {}

    @cached_property
    def counts(self) -> Floats:
        """Whether the product of each row meets the requirement of each column."""
        names = [(own.name, *own.toward) for own in self.products]
        return np.array([[other in own for other in self.index] for own in names], float)

    @cached_property
    def required(self) -> Floats:
        """The MW by period and product."""
        return np.column_stack([product.mw for product in self.products])

    def of(self, agent: str) -> list[Provider]:
        """One agent's providers."""
        return [provider for provider in self.providers if provider.agent == agent]

    def numbers(self, provider: Provider) -> Ints:
        """Those of its products."""
        return np.array([self.index[name] for name in provider.products], int)

    def offered(self, offers: Mapping[str, Offers]) -> dict[str, Offers]:
        """Each agent's offers of reserves: those that it states, and the others at cost."""
        for agent in offers.keys() - self._at_cost.keys():
            self._at_cost[agent] = Offers.join([own.offers_at_cost for own in self.of(agent)])
        return {
            agent: own.of_reserves() + unstated(self._at_cost[agent], own)
            if own.has_reserves
            else self._at_cost[agent]
            for agent, own in offers.items()
        }

    def within(self, periods: slice) -> Reserves:
        """The same in some periods."""
        products = [replace(product, mw=product.mw[periods]) for product in self.products]
        return Reserves(products, [provider.within(periods) for provider in self.providers])


def unstated(at_cost: Offers, stated: Offers) -> Offers:
    """Those offers at cost whose period, asset and product none of the `stated` ones has."""

    def cells(offers: Offers) -> list[tuple[int, str, str]]:
        return list(zip(offers.period.tolist(), offers.asset, offers.product, strict=True))

    named = set(cells(stated.of_reserves()))
    return at_cost.where(np.array([cell not in named for cell in cells(at_cost)], bool))
