"""The keys of a load."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from nashgrid.agents import Load
from nashgrid.markets import Rules
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.scenarios.assets.blocks import BlockSpec
from nashgrid.scenarios.assets.demand import DemandSpec
from nashgrid.scenarios.assets.offers import OfferSpec
from nashgrid.scenarios.fields.values import (
    Bus,
    Fault,
    Name,
    Series,
    Spec,
    context_of,
    per_period,
    require_offerable,
)
from nashgrid.scenarios.sections.operation.reserves import HoldsSpec


class LoadBlockSpec(BlockSpec):
    """`price` is the true value. With none, the block bids the cap. Below 0 MW it changes side."""

    mw: Series
    side: Literal["sell", "buy"] = "buy"
    price: Series | None = None

    @model_validator(mode="after")
    def _offerable(self, info: ValidationInfo) -> Self:
        if self.price is not None:
            require_offerable(self.price, context_of(info).rules, "price")
        return self

    def value(self, periods: int, rules: Rules) -> Floats:
        """Load with no price is worth the cap. A negative load costs nothing."""
        if self.price is not None:
            return per_period(self.price, periods)
        return np.where(self.injection(periods) < 0, rules.price_cap, 0.0)


class LoadSpec(Spec):
    """Demand at one bus: `blocks`, or a `demand` line."""

    name: Name
    bus: Bus
    blocks: list[LoadBlockSpec] = Field(default=[], min_length=1)
    demand: DemandSpec | None = None
    reserves: dict[Name, HoldsSpec] | None = None
    offers: list[OfferSpec] | None = None  # the bids that it really made

    @model_validator(mode="after")
    def _stated_once(self) -> Self:
        if self.blocks and self.demand:
            raise Fault("a load has either `blocks` or `demand`, and not both", "demand")
        if not self.blocks and not self.demand:
            raise Fault("a load needs `blocks`, or a `demand` line", "blocks")
        return self

    def build(self, periods: int, rules: Rules, profile: Floats) -> Load:
        """The load, with its MW times `profile`."""
        if self.demand:
            mw, value = self.demand.blocks(periods, rules)
            priced = np.ones(self.demand.steps, bool)
            return Load(self.name, self.bus, -mw * profile[:, None], value, priced)
        return Load(
            self.name,
            self.bus,
            np.column_stack([block.injection(periods) * profile for block in self.blocks]),
            np.column_stack([block.value(periods, rules) for block in self.blocks]),
            np.array([block.price is not None for block in self.blocks]),
        )
