"""The sections of a scenario that describe a network."""

import math
from collections import Counter
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from nashgrid.markets import InputError, Line, Link, Network
from nashgrid.markets.errors import unknown
from nashgrid.markets.grid.branches import Losses, loses_all, resistive_losses
from nashgrid.scenarios.fields.values import (
    Amount,
    Amounts,
    Fault,
    Name,
    Number,
    Positive,
    Spec,
    Values,
    at_most,
    context_of,
    distinct,
)
from nashgrid.scenarios.files import limits

LossPieces = Annotated[int, Field(ge=1), at_most(limits.LOSS_PIECES, "pieces")]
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
    """What lines and links share. The loss is the greatest of 0 and its pieces.

    Unless it states those, the network's `loss_pieces` cuts them from its `resistance`.
    """

    name: Name | None = None
    from_bus: Name = Field(alias="from")
    to_bus: Name = Field(alias="to")
    limit: Amounts | None = None
    reverse_limit: Amounts | None = None
    losses: list[LossSpec] = Field(default_factory=list, max_length=limits.LOSS_PIECES)
    resistance: Amount = 0.0  # per unit on 100 MVA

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
        return limit_keys(self.limit, self.reverse_limit)

    @property
    def pieces(self) -> Losses:
        """The slopes and intercepts of the stated loss."""
        return tuple((piece.slope, piece.intercept) for piece in self.losses)

    def losses_in(self, count: int | None) -> Losses:
        """Those, or else so many pieces from the resistance."""
        if self.losses or not (count and self.resistance):
            return self.pieces
        if self.limit is None:
            raise InputError("losses need a `limit`, at which their last piece ends")
        limit = max(_greatest(self.limit) or 0.0, _greatest(self.reverse_limit) or 0.0)
        if loses_all(self.resistance, limit):
            raise InputError(
                f"with {self.resistance:g}, all of the last MW before the limit of {limit:g} would "
                "be lost. A resistance is per unit on 100 MVA, and not in ohms or percent"
            )
        return resistive_losses(self.resistance, limit, count)


def limit_keys(forward: Values | None, back: Values | None) -> dict[str, Any]:
    """The arguments of a line or link with some limits: the greatest, and their factors by period."""
    limit, reverse_limit = _greatest(forward), _greatest(back)
    keys = {"limit": math.inf if limit is None else limit, "reverse_limit": reverse_limit}
    if not (isinstance(forward, list) or isinstance(back, list)):
        return keys
    factors = _factors(forward)
    reverse = () if back is None else _factors(back) or (1.0,) * len(factors)
    return keys | {"limit_factors": factors, "reverse_factors": reverse}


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
    emergency_limit: Positive | None = None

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
    loss_pieces: LossPieces | None = None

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
        if self.loss_pieces and not self.has_resistance:
            cause = "no line or link has a `resistance`, from which to cut the pieces"
            raise Fault(cause, "loss_pieces")
        limits.within(len((network := self.build()).buses), limits.BUSES, "buses")
        for bus in (bus for bus in self.coordinates if bus not in network.index):
            raise Fault(unknown("bus", bus, network.buses), "coordinates", bus)
        return self

    @property
    def has_resistance(self) -> bool:
        """Whether any branch states one."""
        return any(branch.resistance for branch in (*self.lines, *self.links))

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
                losses=self._losses("lines", i),
                **s.limit_keys,
            )
            for i, (name, s) in enumerate(zip(names, self.lines, strict=False))
        )
        links = (
            Link(name, s.from_bus, s.to_bus, losses=self._losses("links", i), **s.limit_keys)
            for i, (name, s) in enumerate(zip(names[len(self.lines) :], self.links, strict=True))
        )
        return Network(lines, self.buses, links)

    def _losses(self, section: str, position: int) -> Losses:
        branch: BranchSpec = getattr(self, section)[position]
        try:
            return branch.losses_in(self.loss_pieces)
        except InputError as error:
            raise Fault(str(error), section, position, "resistance") from None

    def _names(self) -> list[str]:
        """A branch with no name is `from-to`; parallel ones are `from-to#2` and so on."""
        seen: Counter[str] = Counter()
        names = []
        for branch in (*self.lines, *self.links):
            seen[ends := f"{branch.from_bus}-{branch.to_bus}"] += 1
            names.append(branch.name or (ends if seen[ends] == 1 else f"{ends}#{seen[ends]}"))
        return names
