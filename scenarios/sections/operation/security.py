"""The section of a scenario that keeps the grid safe against outages."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from nashgrid.markets import InputError, Network
from nashgrid.markets.errors import unknown
from nashgrid.markets.grid.outages import Outage, splitting
from nashgrid.markets.limits.security import Interface, Security
from nashgrid.scenarios.fields.values import (
    Context,
    Fault,
    Name,
    Names,
    Number,
    Positive,
    Series,
    Spec,
    distinct,
)
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.files.matpower.contingencies import read_contingencies
from nashgrid.scenarios.importers.imported import counted
from nashgrid.scenarios.importers.tables.rows import RowsFile


class OutagesTable(RowsFile):
    """A row for each `line` that may fail. Rows with the same `outage` fail together."""

    known: ClassVar = ("line", "outage")

    def items(self, context: Context) -> list[Any]:
        """The outages."""
        rows, groups = self.rows(["line"], context), defaultdict(list)
        for line, name in zip(rows.names("line"), rows.texts("outage"), strict=True):
            groups[name or line].append(line)
        rows.note_unused()
        return [{"name": name, "lines": lines} for name, lines in groups.items()]


class OutageSpec(Spec):
    """Lines that fail together. It may be written as one line, or as a list."""

    name: Name | None = None
    lines: Names

    @model_validator(mode="before")
    @classmethod
    def _short(cls, data: Any) -> Any:
        return data if isinstance(data, Mapping) else {"lines": data}

    def build(self) -> Outage:
        """The outage."""
        lines = tuple(sorted(set(self.lines)))
        return Outage(self.name or " + ".join(lines), lines)


class InterfaceSpec(Spec):
    """A limit on a weighted sum of flows. With no `reverse_limit` it holds both ways."""

    name: Name
    lines: dict[Name, Number] = Field(min_length=1)
    limit: Series
    reverse_limit: Series | None = None

    @field_validator("lines", mode="before")
    @classmethod
    def _evenly(cls, data: Any) -> Any:
        is_list = isinstance(data, list) and all(isinstance(name, str | int) for name in data)
        return dict.fromkeys(data, 1.0) if is_list else data

    @model_validator(mode="after")
    def _leaves_a_flow(self) -> Self:
        if (self.build().lower > self.build().upper).any():
            raise Fault("its limits leave no flow. To force one, give `reverse_limit` too", "limit")
        return self

    def build(self) -> Interface:
        """The interface."""
        back = self.limit if self.reverse_limit is None else self.reverse_limit
        return Interface(self.name, self.lines, -np.atleast_1d(back), np.atleast_1d(self.limit))


class SecuritySpec(Spec):
    """After any one of the `outages`, each line must stay within its emergency limit."""

    outages: list[OutageSpec] = Field(default_factory=list)
    emergency_rating: Positive = 1.0
    interfaces: list[InterfaceSpec] = Field(default_factory=list)

    @classmethod
    def written(cls, data: Any, grid: Network, context: Context) -> Self:
        """That of a scenario's data, with its outages listed. Those that cannot be kept get a note."""
        if not isinstance(data, Mapping):
            raise InputError("keys are needed here, as in {outages: all}")
        try:
            outages = _listed(data.get("outages"), grid, context)
        except InputError as error:
            raise Fault(str(error), "outages", *getattr(error, "place", ())) from None
        spec = cls.model_validate({**data, "outages": outages}, context=context)
        distinct((own.name for own in spec.interfaces), "interfaces", "interfaces")
        branches = dict.fromkeys(branch.name for branch in grid.branches)
        for key in ("outages", "interfaces"):
            for position, own in enumerate(getattr(spec, key)):
                for name in (name for name in own.lines if name not in branches):
                    raise Fault(unknown("line", name, branches), key, position)
        kept = _possible(spec.outages, grid, context.notes)
        limits.within(len(kept) * len(grid.lines), limits.OUTAGE_LIMITS, "outages x lines")
        return spec.model_copy(update={"outages": kept})

    def build(self, emergency_limits: Mapping[str, float]) -> Security:
        """The limits."""
        outages = [own.build() for own in self.outages]
        interfaces = [own.build() for own in self.interfaces]
        return Security(outages, self.emergency_rating, emergency_limits, interfaces)


def _listed(written: Any, grid: Network, context: Context) -> Any:
    if written == "all":
        if not grid.lines:
            context.notes.append("The grid has no AC lines, so `outages: all` limits nothing.")
        return [line.name for line in grid.lines]
    if isinstance(written, str):
        written = {"matpower" if written.lower().endswith(".m") else "csv": written}
    if not isinstance(written, Mapping):
        return written or []
    if set(written) == {"matpower"}:
        return _of_matpower(str(written["matpower"]), grid, context)
    return OutagesTable.model_validate(written, context=context).items(context)


def _of_matpower(file: str, grid: Network, context: Context) -> list[Any]:
    if (names := context.branch_rows) is None:
        raise InputError(
            "a MATPOWER table names rows of mpc.branch, so the grid must be a MATPOWER case"
        )
    text, path = context.read(file)
    (failed, others), lines = read_contingencies(text, path), {line.name for line in grid.lines}
    outages, idle = [], []
    for label, rows in failed.items():
        if max(rows) > len(names):
            raise InputError(
                f"{path}: contingency {label} names row {max(rows)} of {len(names)} branches"
            )
        live = [name for row in rows if (name := names[row - 1])]
        if live and lines.issuperset(live):
            outages.append(live)
        else:
            idle.append(label)
    for what, labels in (
        ("that change anything but branches, such as a generator", others),
        ("of branches that are out of service or have no reactance", idle),
    ):
        if labels:
            context.notes.append(f"{path}: contingencies {what} are left out ({counted(labels)}).")
    return outages


def _possible(specs: list[OutageSpec], grid: Network, notes: list[str]) -> list[OutageSpec]:
    """Each outage once, without those of links and those that split an island."""
    links = {link.name for link in grid.links}
    specs = list({spec.build().lines: spec for spec in specs}.values())
    of_links = [spec for spec in specs if links & set(spec.lines)]
    specs = [spec for spec in specs if not links & set(spec.lines)]
    splits = splitting(grid, [spec.build() for spec in specs])
    splitters = [spec for spec, own in zip(specs, splits, strict=True) if own]
    for what, left in (
        ("of links are not modelled, and", of_links),
        ("that split an island", splitters),
    ):
        if left:
            notes.append(
                f"Outages {what} are left out ({counted([s.build().name for s in left])})."
            )
    return [spec for spec, own in zip(specs, splits, strict=True) if not own]
