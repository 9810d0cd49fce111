"""The sections of a scenario that describe the market and how it is played."""

from collections import Counter
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from nashgrid.markets import CommitmentMarket, HourlyMarket, InputError, Line, Network, Rules
from nashgrid.markets.commitment.market import Pricing
from nashgrid.markets.commitment.uplift import Uplift
from nashgrid.scenarios import limits
from nashgrid.scenarios.fields import (
    Amount,
    Amounts,
    Fault,
    Name,
    Number,
    Positive,
    Share,
    Spec,
    at_most,
    distinct,
)


class LineSpec(Spec):
    """An AC line. With no `limit` it is unlimited."""

    name: Name | None = None
    from_bus: Name = Field(alias="from")
    to_bus: Name = Field(alias="to")
    reactance: Number
    limit: Amount | None = None
    shift_mw: Number = 0.0

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if abs(self.reactance) < 1 / limits.MAGNITUDE:
            raise Fault("a line's reactance cannot be zero", "reactance")
        if self.limit == 0:
            raise Fault("a limit of 0 is ambiguous: leave out the limit, or the line", "limit")
        if self.from_bus == self.to_bus:
            raise Fault(f"both ends of the line are at bus '{self.to_bus}'", "to")
        return self


class NetworkSpec(Spec):
    """Lines, and the buses they join. If `buses` is given, it lists them all."""

    buses: list[Name] = Field(default_factory=list)
    lines: list[LineSpec] = Field(default_factory=list)

    @model_validator(mode="after")
    def _sound(self) -> Self:
        limits.within(len(self.lines), limits.LINES, "lines")
        distinct(self.buses, "buses", "buses")
        distinct(self._line_names(), "lines", "lines")
        listed = set(self.buses)
        for position, line in enumerate(self.lines if listed else ()):
            for key, bus in (("from", line.from_bus), ("to", line.to_bus)):
                if bus not in listed:
                    raise Fault(f"bus '{bus}' is not in `buses`", "lines", position, key)
        limits.within(len(self.build().buses), limits.BUSES, "buses")
        return self

    def build(self) -> Network:
        """The network."""
        lines = (
            Line(name, s.from_bus, s.to_bus, s.reactance, s.limit or float("inf"), s.shift_mw)
            for name, s in zip(self._line_names(), self.lines, strict=True)
        )
        return Network(lines, self.buses)

    def _line_names(self) -> list[str]:
        """A line with no name is `from-to`; parallel ones are `from-to#2` and so on."""
        seen: Counter[str] = Counter()
        names = []
        for line in self.lines:
            seen[ends := f"{line.from_bus}-{line.to_bus}"] += 1
            names.append(line.name or (ends if seen[ends] == 1 else f"{ends}#{seen[ends]}"))
        return names


class MatpowerSpec(Spec):
    """A MATPOWER case that gives the network, the units and the loads."""

    file: Name
    cost_steps: Annotated[int, Field(ge=1), at_most(limits.COST_STEPS, "steps")] = 10
    load_profile: Amounts = 1.0


class MarketSpec(Spec):
    """How the operator clears."""

    clearing: Literal["hourly", "commitment"] = "hourly"
    pricing: Pricing = "marginal"
    uplift: Uplift = "none"
    gap: Share = 0.0
    time_limit: Positive = 120.0
    price_floor: Number = Rules.price_floor
    price_cap: Number = Rules.price_cap
    tick: Positive = Rules.tick

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if self.price_cap <= self.price_floor:
            raise Fault(f"the cap must be above the floor of {self.price_floor:g}", "price_cap")
        if self.tick > self.price_cap - self.price_floor or self.tick < 1 / limits.MAGNITUDE:
            raise InputError("the tick must lie between 1e-9 and the range from floor to cap")
        for key, plain in (("pricing", "marginal"), ("uplift", "none")):
            if self.clearing == "hourly" and getattr(self, key) != plain:
                raise Fault(f"`{key}: {getattr(self, key)}` needs `clearing: commitment`", key)
        return self

    def build(self, network: Network, periods: int) -> HourlyMarket | CommitmentMarket:
        """The operator's market."""
        if self.clearing == "hourly":
            return HourlyMarket(network, self.rules, periods)
        settings = (self.pricing, self.uplift, self.gap, self.time_limit)
        return CommitmentMarket(network, self.rules, periods, *settings)

    @property
    def rules(self) -> Rules:
        """The limits on offers."""
        return Rules(self.price_floor, self.price_cap, self.tick)


class ScheduleSpec(Spec):
    """Who bids when, and when to stop. `time_limit` is in seconds."""

    mode: Literal["gauss_seidel", "jacobi"] = "gauss_seidel"
    max_rounds: Annotated[int, Field(ge=1)] = 50
    tolerance: Share = 0.001
    time_limit: Positive = 600.0
