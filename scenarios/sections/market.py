"""The sections of a scenario that describe the energy market."""

from typing import Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from nashgrid.markets import CommitmentMarket, HourlyMarket, InputError, Network, Rules
from nashgrid.markets.designs.commitment.market import Pricing
from nashgrid.markets.designs.commitment.uplift import Uplift
from nashgrid.markets.designs.hourly.with_reserves import CoOptimisedMarket
from nashgrid.markets.limits.levels import Levels
from nashgrid.markets.trade.ancillary.levels import ReserveLevels
from nashgrid.markets.trade.ancillary.products import Reserves
from nashgrid.markets.trade.market import Design, Market
from nashgrid.scenarios.fields.values import (
    Fault,
    Number,
    Positive,
    Share,
    Spec,
    require_offerable,
)
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.sections.mitigation import MitigationSpec
from nashgrid.scenarios.sections.operation.reserves import ProductSpec, check_products


class MarketSpec(Spec):
    """How the operator clears."""

    clearing: Literal["hourly", "commitment"] = "hourly"
    costs: Literal["stated", "opportunity"] = "stated"
    pricing: Pricing = "marginal"
    uplift: Uplift = "none"
    gap: Share = 0.0
    time_limit: Positive = 120.0
    price_floor: Number = Rules.price_floor
    price_cap: Number = Rules.price_cap
    tick: Positive = Rules.tick
    mitigation: MitigationSpec | None = None
    reserves: list[ProductSpec] = Field(default_factory=list)
    _hours: float = PrivateAttr(1.0)

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if self.price_cap <= self.price_floor:
            raise Fault(f"the cap must be above the floor of {self.price_floor:g}", "price_cap")
        if self.tick > self.price_cap - self.price_floor or self.tick < 1 / limits.MAGNITUDE:
            raise InputError("the tick must lie between 1e-9 and the range from floor to cap")
        if self.mitigation and self.mitigation.offer_cap is not None:
            require_offerable(self.mitigation.offer_cap, self.rules, "mitigation", "offer_cap")
        if self.costs == "opportunity" and self.clearing == "commitment":
            raise Fault(
                "`costs: opportunity` needs `clearing: hourly`, as owners then commit their own units",
                "costs",
            )
        check_products(self.reserves, self.rules)
        for clash, is_there in (
            ("`mitigation`", self.mitigation),
            ("`pricing: convex_hull`", self.pricing == "convex_hull"),
            (
                "a `price_floor` above 0, as reserves may be offered for nothing",
                self.price_floor > 0,
            ),
        ):
            if self.reserves and is_there:
                cause = f"`reserves` do not work with {clash}"
                raise Fault(f"{cause}. `reserves: []` also leaves out imported ones", "reserves")
        for position, own in enumerate(self.reserves if self.clearing == "hourly" else ()):
            if own.within_ramps:
                cause = (
                    "`within_ramps` needs `clearing: commitment`, where the operator keeps ramps"
                )
                raise Fault(cause, "reserves", position, "within_ramps")
        for key, plain in (("pricing", "marginal"), ("uplift", "none")):
            if self.clearing == "hourly" and getattr(self, key) != plain:
                raise Fault(f"`{key}: {getattr(self, key)}` needs `clearing: commitment`", key)
        return self

    def with_periods_of(self, hours: float) -> Self:
        """The same market, for periods of some length."""
        market = self.model_copy()
        market._hours = hours
        return market

    def build(
        self,
        network: Network,
        periods: int,
        levels: Levels | None = None,
        reserves: Reserves | None = None,
    ) -> Market:
        """The operator's market."""
        if self.clearing == "hourly" and reserves:
            levels = ReserveLevels(levels or Levels.of(network), reserves)
            return CoOptimisedMarket(network, self.rules, periods, levels=levels)
        if self.clearing == "hourly":
            return HourlyMarket(network, self.rules, periods, levels=levels)
        settings = (self.pricing, self.uplift, self.gap, self.time_limit)
        return CommitmentMarket(
            network, self.rules, periods, *settings, levels=levels, reserves=reserves
        )

    @property
    def design(self) -> Design:
        """What may be assumed of the market."""
        return self.build(Network(), 1).design

    @property
    def rules(self) -> Rules:
        """The limits on offers."""
        mitigation = self.mitigation.build() if self.mitigation else None
        return Rules(
            self.price_floor, self.price_cap, self.tick, self._hours, mitigation=mitigation
        )
