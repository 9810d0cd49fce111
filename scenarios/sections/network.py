"""The sections of a scenario that describe a network."""

import math
from collections import Counter
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from nashgrid.markets import Line, Link, Network
from nashgrid.markets.errors import unknown
from nashgrid.markets.grid.branches import Losses
from nashgrid.scenarios.fields.values import (
    Amount,
    Amounts,
    Fault,
    Name,
    Number,
    Spec,
    Values,
    context_of,
    distinct,
)
from nashgrid.scenarios.files import limits

Point = Annotated[
    list[Number], Field(min_length=2, max_length=2)
]  # x and y, or longitude and latitude


class LossSpec(Spec):
    """One piece of a loss: `slope` x the flow + `intercept`, in MW."""

    slope: Amount
    intercept: Number = 0.0

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if self.slope >= 1:
            raise Fault("a slope is the share of the flow that is lost, and is below 1", "slope")
        return self


class BranchSpec(Spec):
    """What lines and links share. The loss is the greatest of 0 and its pieces."""

    name: Name | None = None
    from_bus: Name = Field(alias="from")
    to_bus: Name = Field(alias="to")
    limit: Amounts | None = None
    reverse_limit: Amounts | None = None
    losses: list[LossSpec] = Field(default_factory=list, max_length=limits.LOSS_PIECES)

    @field_validator("losses", mode="before")
    @classmethod
    def _one_piece(cls, data: Any) -> Any:
        return [data] if isinstance(data, dict) else data

    @model_validator(mode="after")
    def _sound(self, info: ValidationInfo) -> Self:
        if self.varies:
            context_of(info).count(1)
        if _greatest(self.limit) == 0 and not _greatest(self.reverse_limit):
            raise Fault("a limit of 0 is ambiguous: leave out the limit, or the line", "limit")
        if self.from_bus == self.to_bus:
            raise Fault(f"both ends are at bus '{self.to_bus}'", "to")
        if self.losses and self.limit is None:
            raise Fault("losses need a `limit`, at which their last piece ends", "losses")
        return self

    @property
    def varies(self) -> bool:
        """Whether a limit is a series."""
        return isinstance(self.limit, list) or isinstance(self.reverse_limit, list)

    @property
    def limit_keys(self) -> dict[str, Any]:
        """The greatest limit in each direction, and the factors by which those vary."""
        limit, back = _greatest(self.limit), _greatest(self.reverse_limit)
        keys = {"limit": math.inf if limit is None else limit, "reverse_limit": back}
        if not self.varies:
            return keys
        forward = _factors(self.limit)
        reverse = () if back is None else _factors(self.reverse_limit) or (1.0,) * len(forward)
        return keys | {"limit_factors": forward, "reverse_factors": reverse}

    @property
    def pieces(self) -> Losses:
        """The loss's slopes and intercepts."""
        return tuple((piece.slope, piece.intercept) for piece in self.losses)


def _greatest(limit: Values | None) -> float | None:
    return max(limit) if isinstance(limit, list) else limit


def _factors(limit: Values | None) -> tuple[float, ...]:
    """Each period's share of the greatest limit, or nothing if that holds in all."""
    if not isinstance(limit, list) or min(limit) == (most := max(limit)):
        return ()
    return tuple(mw / most for mw in limit)


class LineSpec(BranchSpec):
    """An AC line. With no `limit` it is unlimited."""

    reactance: Number
    shift_mw: Number = 0.0

    @model_validator(mode="after")
    def _conducts(self) -> Self:
        if abs(self.reactance) < 1 / limits.MAGNITUDE:
            raise Fault("a line's reactance cannot be zero", "reactance")
        return self


class LinkSpec(BranchSpec):
    """An HVDC link."""

    limit: Amounts


class NetworkSpec(Spec):
    """Lines and links, and the buses they join. If `buses` is given, it lists them all."""

    buses: list[Name] = Field(default_factory=list)
    lines: list[LineSpec] = Field(default_factory=list)
    links: list[LinkSpec] = Field(default_factory=list)
    coordinates: dict[Name, Point] = Field(default_factory=dict)  # by bus, for pictures alone

    @model_validator(mode="after")
    def _sound(self) -> Self:
        limits.within(len(self.lines) + len(self.links), limits.LINES, "lines")
        distinct(self.buses, "buses", "buses")
        distinct(self._names()[: len(self.lines)], "lines", "lines")
        distinct(self._names(), "lines or links")
        listed = set(self.buses)
        for section in ("lines", "links") if listed else ():
            for position, branch in enumerate(getattr(self, section)):
                for key, bus in (("from", branch.from_bus), ("to", branch.to_bus)):
                    if bus not in listed:
                        raise Fault(f"bus '{bus}' is not in `buses`", section, position, key)
        limits.within(len((network := self.build()).buses), limits.BUSES, "buses")
        for bus in (bus for bus in self.coordinates if bus not in network.index):
            raise Fault(unknown("bus", bus, network.buses), "coordinates", bus)
        return self

    def build(self) -> Network:
        """The network."""
        names = self._names()
        lines = (
            Line(
                name,
                s.from_bus,
                s.to_bus,
                s.reactance,
                shift_mw=s.shift_mw,
                losses=s.pieces,
                **s.limit_keys,
            )
            for name, s in zip(names, self.lines, strict=False)
        )
        links = (
            Link(name, s.from_bus, s.to_bus, losses=s.pieces, **s.limit_keys)
            for name, s in zip(names[len(self.lines) :], self.links, strict=True)
        )
        return Network(lines, self.buses, links)

    def _names(self) -> list[str]:
        """A branch with no name is `from-to`; parallel ones are `from-to#2` and so on."""
        seen: Counter[str] = Counter()
        names = []
        for branch in (*self.lines, *self.links):
            seen[ends := f"{branch.from_bus}-{branch.to_bus}"] += 1
            names.append(branch.name or (ends if seen[ends] == 1 else f"{ends}#{seen[ends]}"))
        return names
