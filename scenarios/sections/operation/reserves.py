"""The reserves that the operator buys together with energy, and what assets say that they can give."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, Self

import networkx as nx
import numpy as np
from pydantic import Field, model_validator

from nashgrid.markets import Rules
from nashgrid.markets.errors import unknown
from nashgrid.markets.trade.ancillary.products import Product
from nashgrid.markets.trade.offers import ENERGY
from nashgrid.scenarios.fields.values import (
    Amount,
    Amounts,
    Fault,
    Name,
    Names,
    Positive,
    Spec,
    distinct,
    per_period,
)


class HoldsSpec(Spec):
    """What an asset can hold of one product, and the true cost of a MW held for an hour."""

    mw: Amounts | None = None
    price: Amounts = 0.0


class ShortageStepSpec(Spec):
    """The price of so many more MW of shortage, or with no `mw` of all the rest."""

    mw: Positive | None = None
    price: Amount


class ProductSpec(Spec):
    """`mw` of reserve, from assets at `buses`, which they must be able to deliver in `minutes`."""

    name: Name
    mw: Amounts
    direction: Literal["up", "down"] = "up"
    buses: Names | None = None
    minutes: Positive | None = None
    shortage_price: Amount | list[ShortageStepSpec] | None = None
    counts_toward: list[Name] = Field(default_factory=list)
    within_ramps: bool = False

    @model_validator(mode="before")
    @classmethod
    def _one_or_several(cls, data: object) -> object:
        one = isinstance(data, dict) and isinstance(data.get("counts_toward"), str)
        return data | {"counts_toward": [data["counts_toward"]]} if one else data  # type: ignore[operator, index]

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if self.name == ENERGY:
            raise Fault("a reserve cannot be named `energy`", "name")
        if self.within_ramps and self.direction != "up":
            raise Fault("only an upward reserve can be held `within_ramps`", "within_ramps")
        steps = self.steps
        if any(step.mw is None for step in steps[:-1]):
            raise Fault("each step but the last needs its `mw`", "shortage_price")
        if (np.diff([step.price for step in steps]) < 0).any():
            raise Fault("the steps' prices must rise, as the shortage grows", "shortage_price")
        return self

    @property
    def steps(self) -> list[ShortageStepSpec]:
        """Those that are stated."""
        price = self.shortage_price
        return [ShortageStepSpec(price=price)] if isinstance(price, float) else price or []

    def build(self, periods: int, cap: float, toward: Sequence[str]) -> Product:
        """The product. A shortage beyond its steps costs the cap."""
        steps = [(step.mw or np.inf, step.price) for step in self.steps]
        steps += [(np.inf, cap)] * (not steps or steps[-1][0] < np.inf)
        mw, prices = np.array(steps).T
        return Product(
            self.name,
            per_period(self.mw, periods),
            self.direction == "up",
            mw,
            prices,
            tuple(toward),
            self.within_ramps,
        )


def check_products(products: Sequence[ProductSpec], rules: Rules) -> None:
    """Refuse those that cannot be bought together."""
    distinct((own.name for own in products), "reserves", "reserves")
    by_name = {own.name: own for own in products}
    for position, own in enumerate(products):
        if (most := max((step.price for step in own.steps), default=0.0)) > rules.price_cap:
            cause = f"{most:g} is above the market's price_cap of {rules.price_cap:g}"
            raise Fault(cause, "reserves", position, "shortage_price")
        for name in own.counts_toward:
            place = "reserves", position, "counts_toward"
            if (other := by_name.get(name)) is None:
                raise Fault(unknown("reserve", name, by_name), *place)
            if other.direction != own.direction:
                raise Fault(f"'{name}' is in the other direction", *place)
            if other.buses and not (own.buses and set(own.buses) <= set(other.buses)):
                raise Fault(f"its area must lie within that of '{name}'", *place)


def built(products: Sequence[ProductSpec], periods: int, cap: float) -> list[Product]:
    """Each counts toward those that it names, and toward all that they count toward."""
    graph = nx.DiGraph({own.name: own.counts_toward for own in products})
    return [own.build(periods, cap, sorted(nx.descendants(graph, own.name))) for own in products]
