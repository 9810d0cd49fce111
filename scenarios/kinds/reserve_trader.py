"""The sections of a scenario that describe provinces, and the ties over which they trade reserve."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import mesa
import numpy as np
from pydantic import ConfigDict, Field, model_validator

from nashgrid.agents import ReserveTrader, Strategy
from nashgrid.agents.kinds.reserve_trader.province import Forecast, Province
from nashgrid.markets import InputError, Network
from nashgrid.markets.designs.reserve.auction import DIRECTIONS
from nashgrid.markets.designs.reserve.prior import Prior
from nashgrid.markets.designs.reserve.trading import Tie
from nashgrid.markets.errors import unknown
from nashgrid.scenarios.fields.values import (
    Amount,
    Amounts,
    Bus,
    Fault,
    Name,
    Number,
    Positive,
    Series,
    Share,
    Spec,
    at_most,
    distinct,
    per_period,
    require_range,
)
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.kinds.agent import AgentSpec
from nashgrid.scenarios.kinds.area import AreaSpec, InnerUnitSpec
from nashgrid.scenarios.sections.strategy import StrategySpec


class PriorSpec(Spec):
    """Every key but `use` is a parameter of the distribution."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Number]
    use: Name = "triangular"

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.build().distribution.support()[0] < 0:
            raise InputError("a value or cost of reserve cannot be negative")
        return self

    def build(self) -> Prior:
        """The prior."""
        return Prior(self.use, tuple(sorted((self.model_extra or {}).items())))


class PriorPairSpec(Spec):
    """The priors of a province's private figures in one direction."""

    cost: PriorSpec
    value: PriorSpec


class PriorsSpec(Spec):
    """The top of a `value` prior is also the price at which the reserve demand curve starts."""

    up: PriorPairSpec
    down: PriorPairSpec


class ReserveOfferSpec(Spec):
    """The most reserve that a unit can hold, and the cost of each MW for an hour."""

    mw: Amount = 0.0
    price: Amount = 0.0


class ProvinceUnitSpec(InnerUnitSpec):
    """A unit that may hold reserve."""

    reserve_up: ReserveOfferSpec = ReserveOfferSpec()
    reserve_down: ReserveOfferSpec = ReserveOfferSpec()


class ProvinceLoadSpec(Spec):
    """Load at one bus."""

    name: Name
    bus: Bus
    mw: Amounts


class FarmSpec(ProvinceLoadSpec):
    """A wind farm's forecast `mw`, and its installed `capacity`."""

    capacity: Amount

    @model_validator(mode="after")
    def _sound(self) -> Self:
        require_range(
            self.mw, 0, self.capacity, f"is above the capacity of {self.capacity:g}", "mw"
        )
        return self


class ForecastSpec(Spec):
    """The constants of the forecast error."""

    gamma: Amount = Forecast.gamma
    rho: Amount = Forecast.rho
    tau: Positive = Forecast.tau
    kappa: Annotated[Amount, Field(le=100)] = Forecast.kappa
    lead_hours: Amount = Forecast.lead_hours
    distance_km: Annotated[Amount, Field(ge=140, le=1850)] = Forecast.distance_km


class ReserveTraderSpec(AgentSpec, AreaSpec):
    """A province. `profile` multiplies all its loads."""

    trades: ClassVar[str] = "reserve"
    kind: Literal["reserve_trader"]
    strategy: StrategySpec = StrategySpec(use="bne")
    units: list[ProvinceUnitSpec] = Field(default_factory=list)
    wind: list[FarmSpec] = Field(default_factory=list)
    loads: list[ProvinceLoadSpec] = Field(min_length=1)
    profile: Amounts = 1.0
    priors: PriorsSpec
    forecast: ForecastSpec = ForecastSpec()
    shedding_cost: Amount = 1000.0
    curtailment_cost: Amount = 100.0
    steps: Annotated[int, Field(ge=1), at_most(limits.SCENARIOS, "steps")] = 20
    gap: Share = 0.001
    time_limit: Positive = 120.0

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        parts: list[Any] = [*self.units, *self.wind, *self.loads]
        distinct((part.name for part in parts), "parts")
        return self

    def build(self, model: mesa.Model, strategy: Strategy) -> ReserveTrader:
        periods = model.periods

        def table(parts: list[Any]) -> Any:
            return np.reshape([per_period(part.mw, periods) for part in parts], (-1, periods)).T

        offers = [[getattr(unit, f"reserve_{d}") for unit in self.units] for d in DIRECTIONS]
        province = Province(
            self.network.build(),
            tuple(unit.build(periods) for unit in self.units),
            np.array([[offer.mw for offer in own] for own in offers]),
            np.array([[offer.price for offer in own] for own in offers]),
            tuple(farm.bus for farm in self.wind),
            table(self.wind),
            np.array([farm.capacity for farm in self.wind]),
            tuple(load.bus for load in self.loads),
            table(self.loads) * per_period(self.profile, periods)[:, None],
            {d: getattr(self.priors, d).value.build() for d in DIRECTIONS},
            {d: getattr(self.priors, d).cost.build() for d in DIRECTIONS},
            Forecast(**dict(self.forecast)),
            self.shedding_cost,
            self.curtailment_cost,
            self.steps,
            model.rules.hours,
        )
        return ReserveTrader(
            model, self.name, province, model.ties, strategy, self.gap, self.time_limit
        )


class TieSpec(Spec):
    """A tie-line. `mw` is contracted to flow from the first province to the second."""

    from_province: Name = Field(alias="from")
    to_province: Name = Field(alias="to")
    from_bus: Name | None = None
    to_bus: Name | None = None
    mw: Series = 0.0
    limit: Amount | None = None
    line: Name | None = None

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if self.from_province == self.to_province:
            raise Fault(f"both ends are in '{self.to_province}'", "to")
        if self.limit is not None:
            require_range(
                self.mw, -self.limit, self.limit, f"is past the limit of {self.limit:g}", "mw"
            )
        return self

    def build(self, provinces: Mapping[str, Network], market: Network, periods: int) -> Tie:
        """The tie, checked against the provinces' networks and the energy market's."""
        buses = []
        for end, name, bus in (
            ("from", self.from_province, self.from_bus),
            ("to", self.to_province, self.to_bus),
        ):
            if name not in provinces:
                raise Fault(unknown("province", name, provinces), end)
            known = provinces[name].buses
            if bus is None and len(known) > 1:
                raise Fault(f"`{end}_bus` is needed, because '{name}' has several", end)
            if bus is not None and bus not in known:
                raise Fault(unknown("bus", bus, known), f"{end}_bus")
            buses.append(bus or known[0])
        if self.line not in (None, *(names := [branch.name for branch in market.branches])):
            raise Fault(unknown("line", str(self.line), names), "line")
        limit = math.inf if self.limit is None else self.limit
        ends = self.from_province, self.to_province
        return Tie(ends, (buses[0], buses[1]), per_period(self.mw, periods), limit, self.line)


class ReserveSpec(Spec):
    """The reserve market. Its trades are judged in `scenarios` of wind, cut from `draws`."""

    ties: list[TieSpec] = Field(default_factory=list)
    draws: Annotated[int, Field(ge=1), at_most(limits.DRAWS, "draws")] = 1000
    scenarios: Annotated[int, Field(ge=0), at_most(limits.SCENARIOS, "scenarios")] = 4
    energy_price: Number = 20.0
    hold_again: bool = False
    commit_again: bool = False

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if self.commit_again and not self.scenarios:
            cause = "new commitments are judged in the wind's `scenarios`, so it needs 1 or more"
            raise Fault(cause, "commit_again")
        return self
