"""The section of a scenario that has the auction price whole zones."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field

from nashgrid.markets import InputError, Link, Network
from nashgrid.markets.designs.zonal.zones import FlowBased, Zones
from nashgrid.markets.errors import unknown
from nashgrid.scenarios.fields.values import (
    Amounts,
    Context,
    Fault,
    Name,
    Names,
    Series,
    Spec,
    distinct,
    known_bus,
    per_period,
)
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.importers.imported import counted
from nashgrid.scenarios.importers.tables.named_series import as_values
from nashgrid.scenarios.importers.tables.network import LinksSpec
from nashgrid.scenarios.importers.tables.rows import RowsFile
from nashgrid.scenarios.importers.tables.sections import placed_at
from nashgrid.scenarios.sections.network import limit_keys
from nashgrid.scenarios.sections.operation.flow_based import FlowBasedTable

_ONE_ZONE = "all"


class ZonesTable(RowsFile):
    """A row with the `zone` of each `bus`."""

    known: ClassVar = ("bus", "zone")

    def by_bus(self, context: Context) -> dict[str, str]:
        """Each bus's zone."""
        rows = self.rows(self.known, context)
        found = dict(zip(rows.names("bus", distinct=True), rows.names("zone"), strict=True))
        rows.note_unused()
        return found


class TransferSpec(Spec):
    """The most MW from one zone to another.

    The most back is `reverse_limit`, or that of an entry the other way round, or else the same.
    """

    name: Name | None = None
    from_zone: Name = Field(alias="from")
    to_zone: Name = Field(alias="to")
    limit: Amounts
    reverse_limit: Amounts | None = None


class FlowLimitSpec(Spec):
    """The zones' net positions, each times its factor, add up to at most the `margin`."""

    name: Name
    factors: dict[Name, Series]
    margin: Series


class ZonesSpec(Spec):
    """`buses` lists those of each zone. With none, the whole grid is one zone."""

    buses: dict[Name, Names] = Field(default_factory=dict)
    transfer: list[TransferSpec] | None = None
    flow_based: list[FlowLimitSpec] | None = None

    @classmethod
    def written(cls, data: Any, grid: Network, context: Context) -> Self:
        """That of a scenario's data, with its tables taken in."""
        if data in ("one", {}):
            return cls()
        if not isinstance(data, Mapping):
            raise InputError("write `one`, or keys as in {buses: ..., transfer: ...}")
        data = dict(data)
        with placed_at("buses"):
            data["buses"] = _by_zone(data.get("buses"), context)
        if isinstance(table := data.get("transfer"), Mapping):
            with placed_at("transfer"):
                data["transfer"] = LinksSpec.model_validate(table, context=context).items(context)
        if isinstance(table := data.get("flow_based"), Mapping | str):
            with placed_at("flow_based"):
                file = FlowBasedTable.model_validate(
                    {"csv": table} if isinstance(table, str) else table
                )
                data["flow_based"] = file.items([str(zone) for zone in data["buses"]], context)
        spec = cls.model_validate(data, context=context)
        spec = spec.model_copy(update={"buses": _each_bus_once(spec.buses, grid)})
        spec._check_trade()
        if len(spec.buses) > 1 and spec.transfer is None and spec.flow_based is None:
            context.notes.append(
                "`zones` has no `transfer`, so each border may carry the sum of its lines' limits. "
                "Real operators allow far less."
            )
        return spec

    def zone_of(self, grid: Network) -> dict[str, str]:
        """The zone of each bus."""
        zones = self.buses or {_ONE_ZONE: list(grid.buses)}
        return {bus: zone for zone, buses in zones.items() for bus in buses}

    def build(self, grid: Network, periods: int) -> Zones:
        """The zones, and how they may trade."""
        zone_of = self.zone_of(grid)
        if self.flow_based is not None:
            return Zones(zone_of, flow_based=self._domain(sorted(self.buses), periods))
        if self.transfer is None:
            return Zones(zone_of, _borders(grid, zone_of, periods))
        stated, links = {(own.from_zone, own.to_zone): own for own in self.transfer}, []
        for (start, end), own in sorted(stated.items()):
            if (other := stated.get((end, start))) is None or start < end:
                back = other.limit if other else own.reverse_limit
                keys = limit_keys(own.limit, own.limit if back is None else back)
                links.append(Link(own.name or f"{start}-{end}", start, end, **keys))
        return Zones(zone_of, links)

    def _domain(self, zones: list[str], periods: int) -> FlowBased:
        rows = sorted(self.flow_based or (), key=lambda own: own.name)
        series = [[*(own.factors.get(zone, 0.0) for zone in zones), own.margin] for own in rows]
        count = periods if any(isinstance(v, list) for row in series for v in row) else 1
        figures = np.array([[per_period(v, count) for v in row] for row in series])
        figures = figures.reshape(len(rows), len(zones) + 1, count).transpose(2, 0, 1)
        margins = np.where(figures[..., -1] < limits.MAGNITUDE, figures[..., -1], np.inf)
        return FlowBased([own.name for own in rows], figures[..., :-1], margins)

    def _check_trade(self) -> None:
        if self.transfer is not None and self.flow_based is not None:
            raise Fault(
                "zones trade by `transfer` or by `flow_based`, but not by both", "flow_based"
            )
        distinct((own.name for own in self.flow_based or ()), "limits", "flow_based")
        for position, limit in enumerate(self.flow_based or ()):
            for zone in (zone for zone in limit.factors if zone not in self.buses):
                raise Fault(unknown("zone", zone, self.buses), "flow_based", position, "factors")
        ways = [(own.from_zone, own.to_zone) for own in self.transfer or ()]
        for position, (own, way) in enumerate(zip(self.transfer or (), ways, strict=True)):
            for zone in (zone for zone in way if zone not in self.buses):
                raise Fault(unknown("zone", zone, self.buses), "transfer", position)
            twice = way in ways[:position] or (own.reverse_limit is not None and way[::-1] in ways)
            if twice or way[0] == way[1]:
                cause = "is given twice" if twice else "stays within one zone"
                raise Fault(
                    "the limit between {} and {} ".format(*way) + cause, "transfer", position
                )


def _by_zone(written: Any, context: Context) -> Any:
    """A mapping from zones to buses stays as it is. A table or a column becomes one."""
    if not written:
        raise InputError(
            "`buses` is needed: a list for each zone, a table, or a column of the grid"
        )
    written = {"column": written} if isinstance(written, str) else written
    if not isinstance(written, Mapping):
        return written
    if isinstance(written.get("csv"), str):
        zone_of = ZonesTable.model_validate(written, context=context).by_bus(context)
    elif len(written) == 1 and isinstance(column := written.get("column"), str):
        if column not in context.bus_columns:
            cause = unknown("column of the grid's buses", column, context.bus_columns)
            raise InputError(f"{cause}. For a table, write {{csv: FILE}}")
        zone_of = context.bus_columns[column]()
    else:
        return written
    buses = defaultdict(list)
    for bus, zone in zone_of.items():
        buses[zone].append(bus)
    return buses


def _each_bus_once(zones: Mapping[str, list[str]], grid: Network) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {zone: [] for zone in zones}
    seen: set[str] = set()
    for zone, names in zones.items():
        for name in names:
            with placed_at("buses", zone):
                if (bus := known_bus(name, grid)) in seen:
                    raise InputError(f"bus '{bus}' is given twice")
            seen.add(bus)
            found[zone].append(bus)
    if left := [bus for bus in grid.buses if bus not in seen]:
        raise Fault(f"some buses are in no zone ({counted(left)})", "buses")
    return found


def _borders(grid: Network, zone_of: Mapping[str, str], periods: int) -> list[Link]:
    """A link for each border, with the sum of the limits of the branches that cross it."""
    by_period = np.array([grid.limits_in(t) for t in range(periods if grid.varies else 1)])
    borders: dict[tuple[str, ...], Any] = defaultdict(float)
    for branch, most in zip(grid.branches, by_period.T, strict=True):
        if (start := zone_of[branch.from_bus]) != (end := zone_of[branch.to_bus]):
            borders[min(start, end), max(start, end)] += most if start < end else most[::-1]
    return [
        Link("-".join(ends), ends[0], ends[1], **limit_keys(*map(_as_series, both)))
        for ends, both in sorted(borders.items())
    ]


def _as_series(mw: Any) -> Any:
    """An unlimited border gets a limit that no market reaches."""
    return np.asarray(as_values(np.minimum(mw, limits.MAGNITUDE / 100))).tolist()
