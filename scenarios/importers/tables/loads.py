"""Loads from a table or from a file of series, and demand lines in place of fixed loads."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from nashgrid.markets import InputError
from nashgrid.markets.errors import listed
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.scenarios.fields.messages import with_keys
from nashgrid.scenarios.fields.values import Context, Fault, Name, Number, Series, numbers_in
from nashgrid.scenarios.files.tables.cells import folded
from nashgrid.scenarios.importers.imported import Data
from nashgrid.scenarios.importers.tables.firms import Firms, OwnedRows
from nashgrid.scenarios.importers.tables.named_series import SeriesByName, as_values
from nashgrid.scenarios.importers.tables.rows import Rows, RowsFile

_NOT_DEMAND = ("transfers", "shunts")  # the agents that hold an imported grid's own fixed MW


class LoadsSpec(OwnedRows):
    """A load's MW are its `mw`, times its own series in `profiles`, times the common `profile`.

    With `areas`, each area's series is shared out by its loads' `mw`. With no table, `profiles`
    has a load for each bus. `elasticity` makes loads demand lines through the `reference_price`.
    """

    known: ClassVar = ("name", "owner", "bus", "mw", "price", "profile", "area")
    csv: Name | None = None  # type: ignore[assignment]
    profiles: SeriesByName | None = None
    profile: Series = 1.0
    areas: SeriesByName | None = None
    elasticity: Annotated[Number, Field(le=0)] = 0.0
    reference_price: Series | None = None
    steps: Annotated[int, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _sound(self) -> Self:
        given = self.model_fields_set
        if not self.csv and (stray := sorted(given & {*RowsFile.model_fields, "areas"} - {"csv"})):
            raise Fault(f"`{stray[0]}` is for a table of loads, and `csv` is missing", stray[0])
        if not (self.csv or self.profiles):
            if stray := sorted(given & {"profile", "strategy"}):
                raise Fault(f"`{stray[0]}` needs the loads of `csv` or `profiles`", stray[0])
            if not given & {"elasticity", "reference_price"}:
                raise InputError("`csv`, `profiles` or `elasticity` is needed")
        return self

    def add_to(self, firms: Firms, context: Context, owner: str | None = None) -> None:
        """A load with no name is named after its bus, and one with no owner is that of `loads`."""
        found = self._of_table(context) if self.csv else self._at_buses(context)
        sizes = []
        for own, load, mw in found:
            mw = mw * np.array(self.profile)
            load["blocks"] = [load.get("blocks", [{}])[0] | {"mw": as_values(mw)}]
            firms.add(own or owner or "loads", "loads", load)
            sizes.append((own or owner or "loads", float(np.max(mw))))
        self.give_strategy(firms, sizes)

    def _at_buses(self, context: Context) -> list[tuple[str | None, Data, Floats | float]]:
        if not self.profiles:
            return []
        try:
            series = self.profiles.of(context.network.buses, "bus")
        except InputError as error:
            raise Fault(str(error), "profiles") from None
        if not series:
            raise Fault("none of its series is named after a bus", "profiles")
        return [(None, {"name": bus, "bus": bus}, mw) for bus, mw in series.items()]

    def _of_table(self, context: Context) -> list[tuple[str | None, Data, Floats | float]]:
        needed = ["mw", "area"] if self.areas else [] if self.profiles else ["mw"]
        rows = self.rows(needed, context)
        context.require_room(len(rows))
        names = rows.names("bus" if "name" not in rows and "bus" in rows else "name", distinct=True)
        loads = rows.items({"name": names, "bus": rows.texts("bus")})
        sizes, cells = rows.numbers("mw", "mw" in needed), rows.texts("profile")
        keys = [cell or name for cell, name in zip(cells, names, strict=True)]
        series = self.profiles.of(keys, "load") if self.profiles else {}
        mw = []
        for row, (size, key) in enumerate(zip(self._in_areas(rows, sizes), keys, strict=True)):
            if key not in series and (cells[row] or size is None):
                raise rows.fault(row, "profile", f"`profiles` has no series named '{key}'")
            mw.append((1.0 if size is None else size) * series.get(key, 1.0))
        for load, price in zip(loads, rows.numbers("price"), strict=True):
            load["blocks"] = [{} if price is None else {"price": price}]
        owners = rows.texts("owner")
        rows.note_unused()
        return list(zip(owners, loads, mw, strict=True))

    def _in_areas(self, rows: Rows, sizes: list[Any]) -> list[Any]:
        """Each load's part of its area's series. One with no area keeps its MW."""
        if not self.areas:
            return sizes
        areas, totals = rows.texts("area"), defaultdict[str, float](float)
        series = self.areas.of(filter(None, areas), "area")
        for area, size in zip(areas, sizes, strict=True):
            totals[folded(area or "")] += size
        for row, area in enumerate(areas):
            if area and area not in series:
                raise rows.fault(row, "area", f"`areas` has no series named '{area}'")
            if area and totals[folded(area)] <= 0:
                raise rows.fault(row, "mw", f"the loads of '{area}' have no MW to share it out by")
        return [
            series[area] * (size / totals[folded(area)]) if area else size
            for area, size in zip(areas, sizes, strict=True)
        ]

    def with_demand_lines(self, agents: list[Any], context: Context) -> list[Any]:
        """The agents, with a demand line for each load of one block, wherever it was stated."""
        if not self.elasticity:
            return agents
        changed, kept = list(agents), list[str]()
        for place, agent in enumerate(agents):
            if not isinstance(agent, Mapping) or agent.get("name") in _NOT_DEMAND:
                continue
            is_consumer = str(agent.get("kind")).lower() == "consumer"
            if is_consumer and isinstance(agent.get("loads"), list):
                loads = [own for load in agent["loads"] for own in self._lines(load, kept, context)]
                changed[place] = with_keys(agent, loads=loads)
        if kept:
            note = f"These loads have several blocks, and get no `elasticity`: {listed(kept)}."
            context.notes.append(note)
        return changed

    def _lines(self, load: Any, kept: list[str], context: Context) -> list[Any]:
        """A load's demand line, and a fixed load for any MW below zero, which are output."""
        try:
            block, *others = load["blocks"]
            mw = np.array(numbers_in(block["mw"], context, timed=True, power=True))
            is_plain = block.keys() <= {"mw", "price", "side"} and block.get("side", "buy") == "buy"
        except (ValueError, LookupError, TypeError):  # it is checked, with its place, as it stands
            return [load]
        kept += [str(load.get("name"))] * bool(others)
        if others or not is_plain or "demand" in load or mw.max() <= 0:
            return [load]
        if (price := block.get("price", self.reference_price)) is None:
            cause = f"it needs a `reference_price`, at which '{load.get('name')}' takes its MW"
            raise Fault(cause, "elasticity")
        line = {"mw": as_values(mw.clip(0)), "price": price, "elasticity": self.elasticity}
        demand = with_keys(load, demand=line | ({"steps": self.steps} if self.steps else {}))
        del demand["blocks"]
        output = [{**block, "mw": as_values(mw.clip(None, 0))}]
        negative = with_keys(load, name=f"{load.get('name')} (negative)", blocks=output)
        return [demand, negative] if mw.min() < 0 else [demand]
