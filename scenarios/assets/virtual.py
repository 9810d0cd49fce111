"""The keys of virtual positions."""

import math

from pydantic import Field

from nashgrid.agents.assets.virtual import VirtualPosition
from nashgrid.agents.kinds.genco import VirtualBook
from nashgrid.scenarios.assets.blocks import CountedSpec
from nashgrid.scenarios.fields.values import (
    Amount,
    Amounts,
    Bus,
    Name,
    Series,
    Spec,
    TimedSpec,
    per_period,
)


class PositionSpec(TimedSpec, CountedSpec):
    """A virtual position. `collateral` is for each MWh that clears."""

    name: Name
    bus: Bus
    max_mw: Amounts
    real_time_price: Series
    collateral: Amounts = 0.0

    def build(self, periods: int) -> VirtualPosition:
        """The position."""
        series = (self.max_mw, self.real_time_price, self.collateral)
        most, price, collateral = (per_period(values, periods) for values in series)
        return VirtualPosition(self.name, self.bus, most, price, collateral * self.hours)


class VirtualSpec(Spec):
    """Virtual positions, and the budget for their collateral over all periods."""

    positions: list[PositionSpec] = Field(min_length=1)
    budget: Amount | None = None

    def build(self, periods: int) -> VirtualBook:
        """The positions and their budget."""
        positions = tuple(position.build(periods) for position in self.positions)
        return VirtualBook(positions, math.inf if self.budget is None else self.budget)
