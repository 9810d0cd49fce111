"""The keys of a generating unit."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, PlainSerializer, ValidationInfo, model_validator

from nashgrid.agents import Unit
from nashgrid.markets.numerics.tolerances import MW_DUST
from nashgrid.markets.trade.unit_model import Commitment, UnitTerms
from nashgrid.scenarios.assets.blocks import BlockSpec
from nashgrid.scenarios.assets.offers import OfferSpec
from nashgrid.scenarios.fields.values import (
    Amount,
    Bus,
    Fault,
    Name,
    Number,
    Series,
    Spec,
    TimedSpec,
    context_of,
    per_period,
    require_offerable,
)
from nashgrid.scenarios.sections.operation.reserves import HoldsSpec


def _whole_if_it_is(hours: float) -> float:
    return int(hours) if hours.is_integer() else hours


Count = Annotated[int, Field(ge=0, le=10**6)]
Hours = Annotated[
    Amount, Field(le=10**6), AfterValidator(_whole_if_it_is), PlainSerializer(lambda hours: hours)
]
_DIGITS = 6  # of a count of periods, so that 1/3 of an hour is not a trace more than 20 minutes
_RAMPS = ("start_ramp", "stop_ramp")  # they may stand beside the other ramps, or in `commitment`


class UnitBlockSpec(BlockSpec):
    """`price` is the true cost. A block that must run is offered at the floor.

    On `both` sides, it buys its MW below the price and sells them above it.
    """

    side: Literal["sell", "buy", "both"] = "sell"
    price: Series
    must_run: bool = False

    @model_validator(mode="after")
    def _offerable(self, info: ValidationInfo) -> Self:
        if self.must_run and self.side == "both":
            raise Fault("a block that must run has one side", "side")
        if not self.must_run:
            require_offerable(self.price, context_of(info).rules, "price")
        return self


class ColderStartSpec(Spec):
    """What a start costs once the unit has been off for so many hours."""

    hours_off: Annotated[Hours, Field(gt=0)]
    cost: Amount


class CommitmentSpec(TimedSpec):
    """A unit that is on or off."""

    min_mw: Amount = 0.0
    no_load_cost: Amount = 0.0
    start_cost: Amount = 0.0
    stop_cost: Amount = 0.0
    min_up: Hours = 1
    min_down: Hours = 1
    initially_on: bool | None = None
    initial_hours: Hours | None = None
    max_starts: Count | None = None
    start_ramp: Amount | None = None
    stop_ramp: Amount | None = None
    colder_starts: list[ColderStartSpec] = Field(default_factory=list)
    must_run: bool = False

    @model_validator(mode="after")
    def _colder_is_dearer(self) -> Self:
        hours, cost = 0.0, self.start_cost
        for position, own in enumerate(self.colder_starts):
            if own.hours_off <= hours or own.cost < cost:
                cause = (
                    f"each must come after more hours off than the one before ({hours:g}), "
                    f"and cost no less ({cost:g})"
                )
                raise Fault(cause, "colder_starts", position)
            hours, cost = own.hours_off, own.cost
        return self

    def build(self, initial_mw: float | None) -> Commitment:
        """Its times in whole periods, rounded up. Unless stated, it is on if it has an output."""
        given = {key: value for key, value in self if value is not None and key not in _RAMPS}
        given = {"initially_on": bool(initial_mw)} | given
        given |= {key: self._periods(given[key]) for key in ("min_up", "min_down")}
        given |= {key: given[key] / self.hours for key in ("start_cost", "stop_cost")}
        given["colder_starts"] = tuple(
            (self._periods(own.hours_off), own.cost / self.hours) for own in self.colder_starts
        )
        if self.initial_hours is not None:
            least = self.min_up if given["initially_on"] else self.min_down
            given["initial_hours"] = self._periods(least) - self._periods(
                least - self.initial_hours
            )
        return Commitment(**given)

    def _periods(self, hours: float) -> int:
        return math.ceil(round(hours / self.hours, _DIGITS))


class UnitSpec(TimedSpec):
    """A generating unit. Ramps are in MW an hour."""

    name: Name
    bus: Bus
    blocks: list[UnitBlockSpec] = Field(min_length=1)
    ramp_up: Amount | None = None
    ramp_down: Amount | None = None
    start_ramp: Amount | None = None
    stop_ramp: Amount | None = None
    initial_mw: Number | None = None
    fixed_cost: Number = 0.0
    emissions: Amount = 0.0
    fuel: Name | None = None  # a label
    station: Name | None = None  # a label, shared by the units of one site
    commitment: CommitmentSpec | None = None
    reserves: dict[Name, HoldsSpec] | None = None
    offers: list[OfferSpec] | None = None  # those that it really made
    offers_stand_for_costs: bool = False  # its blocks are its real offers, and its costs unknown

    @model_validator(mode="after")
    def _sound(self, info: ValidationInfo) -> Self:
        if self.initial_mw is not None:
            unit = self.build(context_of(info).periods)
            low, high = unit.lowest.min(), unit.highest.max()
            varies = any(isinstance(block.mw, list) for block in self.blocks)
            if self.initial_mw < low or (self.initial_mw > high + MW_DUST and not varies):
                cause = f"{self.initial_mw:g} is outside the unit's range of {low:g} to {high:g} MW"
                raise Fault(cause, "initial_mw")
        if self.commitment:
            self._check_commitment(self.commitment, context_of(info).periods)
        for key in _RAMPS:
            if getattr(self, key) is not None and not self.commitment:
                raise Fault(f"`{key}` is for a unit with a `commitment`", key)
            if None not in (getattr(self, key), getattr(self.commitment, key, None)):
                raise Fault(f"`{key}` is given twice: here and in `commitment`", key)
        return self

    def _check_commitment(self, commitment: CommitmentSpec, periods: int) -> None:
        if any(block.must_run for block in self.blocks):
            raise Fault(
                "a unit with a commitment can be off, so no block of it can be `must_run`. "
                "To keep it on, put `must_run` in its `commitment`",
                "blocks",
            )
        if {block.side for block in self.blocks} not in ({"sell"}, {"buy"}):
            raise Fault(
                "a unit with a commitment either sells or buys; state it as two units", "blocks"
            )
        capacity = np.max(sum(per_period(block.mw, periods) for block in self.blocks))
        if commitment.min_mw > capacity + MW_DUST:
            cause = f"{commitment.min_mw:g} is more than the {capacity:g} MW of the unit's blocks"
            raise Fault(cause, "commitment", "min_mw")
        if commitment.initially_on is False and self.initial_mw:
            raise Fault("a unit that is off at first cannot have an output", "initial_mw")

    def _switching_ramp(self, key: str) -> float | None:
        """Where none is stated, short periods do not stop a start that an hour's ramp allows."""
        stated: float | None = getattr(self, key)
        stated = getattr(self.commitment, key, None) if stated is None else stated
        if stated is not None or not self.commitment:
            return stated
        rises = (key == "start_ramp") == (self.blocks[0].side == "sell")
        ramp = self.ramp_up if rises else self.ramp_down
        if ramp is None or ramp * self.hours >= (least := min(self.commitment.min_mw, ramp)):
            return None
        return least

    def build(self, periods: int) -> Unit:
        """The unit."""
        commitment = self.commitment.build(self.initial_mw) if self.commitment else None
        buying = (b.model_copy(update={"side": "buy"}) for b in self.blocks if b.side == "both")
        blocks = [*self.blocks, *buying]
        return Unit(
            self.name,
            self.bus,
            np.column_stack([block.injection(periods) for block in blocks]),
            np.column_stack([per_period(block.price, periods) for block in blocks]),
            np.array([not block.must_run for block in blocks]),
            UnitTerms(
                math.inf if self.ramp_up is None else self.ramp_up * self.hours,
                math.inf if self.ramp_down is None else self.ramp_down * self.hours,
                0.0 if commitment and not commitment.initially_on else self.initial_mw,
                commitment,
                *(self._switching_ramp(key) for key in _RAMPS),
            ),
            self.fixed_cost,
            self.emissions * self.hours,
        )
