"""The sections of a scenario that describe units, loads and virtual positions."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from nashgrid.agents import Load, Unit
from nashgrid.agents.virtual import VirtualBook, VirtualPosition
from nashgrid.markets import Rules
from nashgrid.markets.arrays import Floats
from nashgrid.scenarios import limits
from nashgrid.scenarios.fields import (
    Amount,
    Amounts,
    Bus,
    Fault,
    Name,
    Number,
    Series,
    Spec,
    Values,
    context_of,
    per_period,
    require_offerable,
)


class BlockSpec(Spec):
    """Some MW at one price."""

    mw: Amounts
    side: Literal["sell", "buy"]

    @model_validator(mode="after")
    def _counted(self, info: ValidationInfo) -> Self:
        context = context_of(info)
        context.blocks += 1
        limits.within(context.blocks * context.periods, limits.BLOCK_PERIODS, "blocks x periods")
        return self

    def injection(self, periods: int) -> Floats:
        """The block's MW in each period, negative for a buyer."""
        return per_period(self.mw, periods) * (1 if self.side == "sell" else -1)


class UnitBlockSpec(BlockSpec):
    """`price` is the true cost. A block that must run is offered at the floor."""

    side: Literal["sell", "buy"] = "sell"
    price: Series
    must_run: bool = False

    @model_validator(mode="after")
    def _offerable(self, info: ValidationInfo) -> Self:
        if not self.must_run:
            require_offerable(self.price, context_of(info).rules, "price")
        return self


class LoadBlockSpec(BlockSpec):
    """`price` is the true value. With none, the block bids the cap."""

    side: Literal["sell", "buy"] = "buy"
    price: Series | None = None

    @model_validator(mode="after")
    def _offerable(self, info: ValidationInfo) -> Self:
        if self.price is not None:
            require_offerable(self.price, context_of(info).rules, "price")
        return self

    def value(self, rules: Rules) -> Values:
        """Load with no price is worth the cap. A negative load costs nothing."""
        if self.price is not None:
            return self.price
        return rules.price_cap if self.side == "buy" else 0.0


class UnitSpec(Spec):
    """A generating unit."""

    name: Name
    bus: Bus
    blocks: list[UnitBlockSpec] = Field(min_length=1)
    ramp_up: Amount | None = None
    ramp_down: Amount | None = None
    initial_mw: Number | None = None
    fixed_cost: Number = 0.0

    @model_validator(mode="after")
    def _sound(self, info: ValidationInfo) -> Self:
        if self.initial_mw is not None:
            unit = self.build(context_of(info).periods)
            low, high = unit.lowest.min(), unit.highest.max()
            varies = any(isinstance(block.mw, list) for block in self.blocks)
            if self.initial_mw < low or (self.initial_mw > high + 1e-9 and not varies):
                cause = f"{self.initial_mw:g} is outside the unit's range of {low:g} to {high:g} MW"
                raise Fault(cause, "initial_mw")
        return self

    def build(self, periods: int) -> Unit:
        """The unit."""
        return Unit(
            self.name,
            self.bus,
            np.column_stack([block.injection(periods) for block in self.blocks]),
            np.column_stack([per_period(block.price, periods) for block in self.blocks]),
            np.array([not block.must_run for block in self.blocks]),
            math.inf if self.ramp_up is None else self.ramp_up,
            math.inf if self.ramp_down is None else self.ramp_down,
            self.initial_mw,
            self.fixed_cost,
        )


class LoadSpec(Spec):
    """Demand at one bus."""

    name: Name
    bus: Bus
    blocks: list[LoadBlockSpec] = Field(min_length=1)

    def build(self, periods: int, rules: Rules, profile: Floats) -> Load:
        """The load, with its MW times `profile`."""
        return Load(
            self.name,
            self.bus,
            np.column_stack([block.injection(periods) * profile for block in self.blocks]),
            np.column_stack([per_period(block.value(rules), periods) for block in self.blocks]),
            np.array([block.price is not None for block in self.blocks]),
        )


class PositionSpec(Spec):
    """A virtual position. `collateral` is for each MWh that clears."""

    name: Name
    bus: Bus
    max_mw: Amounts
    real_time_price: Series
    collateral: Amounts = 0.0

    def build(self, periods: int) -> VirtualPosition:
        """The position."""
        series = (self.max_mw, self.real_time_price, self.collateral)
        return VirtualPosition(self.name, self.bus, *(per_period(s, periods) for s in series))


class VirtualSpec(Spec):
    """Virtual positions, and the budget for their collateral over all periods."""

    positions: list[PositionSpec] = Field(min_length=1)
    budget: Amount | None = None

    def build(self, periods: int) -> VirtualBook:
        """The positions and their budget."""
        positions = tuple(position.build(periods) for position in self.positions)
        return VirtualBook(positions, math.inf if self.budget is None else self.budget)
