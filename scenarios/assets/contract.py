"""The keys of a contract."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from nashgrid.agents.assets.contract import Contract
from nashgrid.markets import InputError
from nashgrid.scenarios.assets.blocks import CountedSpec
from nashgrid.scenarios.fields.values import Fault, Name, Series, context_of, known_bus, per_period


class ContractSpec(CountedSpec):
    """A contract for difference at a `bus`, or a transmission right `from` one bus `to` another."""

    name: Name | None = None
    mw: Series
    price: Series | None = None
    bus: Name | None = None
    source: Name | None = Field(default=None, alias="from")
    sink: Name | None = Field(default=None, alias="to")

    @field_validator("bus", "source", "sink")
    @classmethod
    def _known(cls, bus: str | None, info: ValidationInfo) -> str | None:
        return bus and known_bus(bus, context_of(info).network)

    @model_validator(mode="before")
    @classmethod
    def _only_bus(cls, data: Any, info: ValidationInfo) -> Any:
        buses = context_of(info).network.buses
        plain = isinstance(data, Mapping) and not any(key in data for key in ("bus", "from", "to"))
        return {**data, "bus": buses[0]} if plain and len(buses) == 1 else data

    @model_validator(mode="after")
    def _sound(self, info: ValidationInfo) -> Self:
        if self.source is None and self.sink is None:
            if self.price is None:
                raise InputError("a contract needs a `price`, or `from` and `to`")
            if self.bus is None:
                raise InputError("`bus` is needed, because the network has several")
        elif None in (self.source, self.sink) or self.bus is not None or self.price is not None:
            raise InputError(
                "a transmission right has `mw`, `from` and `to`, and no `bus` or `price`"
            )
        elif self.source == self.sink:
            raise Fault("a transmission right runs between two different buses", "to")
        else:
            context_of(info).count(1)  # its second end
        return self

    def build(self, periods: int, number: int) -> list[Contract]:
        """The contract, or the two ends of the right. With no name, it goes by its `number`."""
        name, mw = self.name or f"contract {number}", per_period(self.mw, periods)
        if self.source and self.sink:
            ends = (("from", self.source, mw), ("to", self.sink, -mw))
            return [
                Contract(f"{name} ({end})", at, own, np.zeros(periods)) for end, at, own in ends
            ]
        assert self.bus is not None and self.price is not None
        return [Contract(name, self.bus, mw, per_period(self.price, periods))]
