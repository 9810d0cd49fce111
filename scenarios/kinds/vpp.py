"""The section of a scenario that describes a virtual power plant."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import mesa
import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from nashgrid.agents import Bidder, Strategy, VirtualPowerPlant
from nashgrid.agents.assets.blocks import BlockAsset
from nashgrid.agents.assets.wind import Wind
from nashgrid.agents.kinds.vpp.emission_front import FrontChoice
from nashgrid.agents.kinds.vpp.plant import Portfolio, Regulation
from nashgrid.agents.kinds.vpp.pooled import PooledPlant
from nashgrid.markets import InputError
from nashgrid.scenarios.assets.blocks import CountedSpec
from nashgrid.scenarios.assets.unit import UnitSpec
from nashgrid.scenarios.assets.wind import WindSpec
from nashgrid.scenarios.fields.values import (
    Amount,
    Amounts,
    Bus,
    Fault,
    Name,
    Positive,
    Series,
    Spec,
    context_of,
    distinct,
    per_period,
    require_offerable,
)
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.kinds.agent import BidderSpec
from nashgrid.scenarios.sections.operation.reserves import HoldsSpec


class CutSpec(CountedSpec):
    """A load of which up to `mw` can be cut, at `price` for each MWh."""

    name: Name
    bus: Bus
    mw: Amounts
    price: Series

    @model_validator(mode="after")
    def _offerable(self, info: ValidationInfo) -> Self:
        require_offerable(self.price, context_of(info).rules, "price")
        return self

    def build(self, periods: int) -> BlockAsset:
        """The cut, as a block that sells."""
        mw, price = (per_period(series, periods)[:, None] for series in (self.mw, self.price))
        return BlockAsset(self.name, self.bus, mw, price, np.ones(1, bool))


class RegulationSpec(Spec):
    """Multiples of the day-ahead price, or else prices."""

    up: Amount | None = None
    down: Amount | None = None
    up_price: Series | None = None
    down_price: Series | None = None

    @model_validator(mode="after")
    def _sound(self, info: ValidationInfo) -> Self:
        given = {key for key, value in self if value is not None}
        if given not in ({"up", "down"}, {"up_price", "down_price"}):
            raise InputError("give the multiples `up` and `down`, or `up_price` and `down_price`")
        rates = self.build(context_of(info).periods)
        if rates.up < rates.down or np.any(rates.up_price < rates.down_price):
            raise InputError("a shortfall must cost at least what a surplus earns")
        return self

    def build(self, periods: int) -> Regulation:
        """The terms of regulation."""
        prices = (per_period(price or 0.0, periods) for price in (self.up_price, self.down_price))
        return Regulation(self.up or 0.0, self.down or 0.0, *prices)


class FrontSpec(Spec):
    """The points of the front of profit and emissions, and the weights of the choice among them."""

    points: Annotated[int, Field(ge=2, le=limits.SCENARIOS)] = FrontChoice.points
    profit_weight: Positive = FrontChoice.profit_weight
    emission_weight: Amount = FrontChoice.emission_weight


class VppSpec(BidderSpec):
    """A virtual power plant."""

    kind: Literal["vpp"]
    units: list[UnitSpec] = Field(default_factory=list)
    wind: list[WindSpec] = Field(default_factory=list)
    interruptible: list[CutSpec] = Field(default_factory=list)
    regulation: RegulationSpec | None = Field(
        default={"up": 1.3, "down": 0.7}, validate_default=True
    )
    emission_limit: Amount | None = None
    emission_front: FrontSpec | None = None
    reserves: dict[Name, HoldsSpec] | None = None

    @model_validator(mode="before")
    @classmethod
    def _regulated(cls, data: Any, info: ValidationInfo) -> Any:
        """With no terms of its own, it has those of a second market, or else the default ones."""
        if not isinstance(data, Mapping) or data.get("regulation") is not None:
            return data
        rest = {key: value for key, value in data.items() if key != "regulation"}
        if not (second := getattr(info.context, "second_market", None)):
            return rest
        for key in ("emission_limit", "emission_front"):
            if data.get(key) is not None:
                raise Fault(
                    f"under `{second}`, `{key}` needs a `regulation` of the plant's own", key
                )
        return rest | {"regulation": None}

    @model_validator(mode="after")
    def _sound(self) -> Self:
        names = [
            part.name for parts in (self.units, self.wind, self.interruptible) for part in parts
        ]
        if not names:
            raise InputError("a plant needs `units`, `wind` or `interruptible` loads")
        distinct(names, "parts")
        if any(block.side != "sell" for unit in self.units for block in unit.blocks):
            raise Fault("a plant's units can only produce", "units")
        if self.emission_limit is not None and self.emission_front:
            raise Fault("the front chooses the limit, so leave one of them out", "emission_limit")
        if self.emission_front and (self.reserves or any(own.reserves for own in self.storage)):
            raise Fault("`emission_front` does not work with `reserves`", "emission_front")
        joint = math.prod(map(len, {farm.probabilities for farm in self.wind}))
        limits.within(joint, limits.SCENARIOS, "joint wind scenarios")
        return self

    def build(self, model: mesa.Model, strategy: Strategy) -> Bidder:
        periods = model.periods
        portfolio = Portfolio(
            tuple(unit.build(periods) for unit in self.units),
            Wind.of([farm.build(periods, model.scenario.seed) for farm in self.wind], periods),
            tuple(cut.build(periods) for cut in self.interruptible),
            (self.regulation or RegulationSpec.model_construct()).build(periods),
        )
        if self.regulation is None:
            return PooledPlant(model, self.name, portfolio, strategy, *self.attitude(model))
        limit: float | FrontChoice = (
            math.inf if self.emission_limit is None else self.emission_limit
        )
        if self.emission_front:
            limit = FrontChoice(**dict(self.emission_front))
        return VirtualPowerPlant(
            model, self.name, portfolio, strategy, *self.attitude(model), limit
        )
