"""The keys of virtual positions."""

import math
from typing import Self

from pydantic import Field, ValidationInfo, model_validator

from nashgrid.agents.assets.virtual import VirtualPosition
from nashgrid.agents.kinds.genco import VirtualBook
from nashgrid.markets import InputError
from nashgrid.scenarios.assets.blocks import CountedSpec
from nashgrid.scenarios.fields.values import (
    Amount,
    Amounts,
    Bus,
    Name,
    Series,
    Spec,
    TimedSpec,
    context_of,
    per_period,
)


class PositionSpec(TimedSpec, CountedSpec):
    """A virtual position. `collateral` is for each MWh that clears."""

    name: Name
    bus: Bus
    max_mw: Amounts
    real_time_price: Series | None = None
    collateral: Amounts = 0.0

    @model_validator(mode="after")
    def _can_be_undone(self, info: ValidationInfo) -> Self:
        if self.real_time_price is None and not context_of(info).second_market:
            raise InputError("`real_time_price` is missing. Give it, or the scenario a `real_time`")
        return self

    def build(self, periods: int) -> VirtualPosition:
        """The position."""
        series = (self.max_mw, self.real_time_price or 0.0, self.collateral)
        most, price, collateral = (per_period(values, periods) for values in series)
        tied_up, follows = collateral * self.hours, self.real_time_price is None
        return VirtualPosition(self.name, self.bus, most, price, tied_up, follows_market=follows)


class VirtualSpec(Spec):
    """Virtual positions, and the budget for their collateral over all periods."""

    positions: list[PositionSpec] = Field(min_length=1)
    budget: Amount | None = None

    def build(self, periods: int) -> VirtualBook:
        """The positions and their budget."""
        positions = tuple(position.build(periods) for position in self.positions)
        return VirtualBook(positions, math.inf if self.budget is None else self.budget)
