"""A table of plants: a unit of each row, and a generating company of each owner."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from nashgrid.markets.errors import listed
from nashgrid.scenarios.fields.values import Context, Name, Series, Share
from nashgrid.scenarios.files.tables.sheet import bare
from nashgrid.scenarios.importers.imported import Data
from nashgrid.scenarios.importers.tables.contracts import CoveredRows
from nashgrid.scenarios.importers.tables.firms import Firms
from nashgrid.scenarios.importers.tables.named_series import SeriesByName, as_values
from nashgrid.scenarios.importers.tables.plants.availability import available_shares
from nashgrid.scenarios.importers.tables.plants.blocks import BlocksSpec
from nashgrid.scenarios.importers.tables.plants.costs import OF_FUEL, Prices, plant_costs
from nashgrid.scenarios.importers.tables.rows import Rows

_OF_A_UNIT = ("ramp_up", "ramp_down", "initial_mw", "fixed_cost", "emissions")
COMMITTING = (
    "min_mw",
    "no_load_cost",
    "start_cost",
    "stop_cost",
    "min_up",
    "min_down",
    "max_starts",
)
_OF_A_COMMITMENT = (*COMMITTING, "initial_hours", "start_ramp", "stop_ramp")


class PlantsSpec(CoveredRows):
    """A plant's cost is `cost`, plus its fuel and its carbon if those have prices.

    `availability` has a series for each plant that has one, and `fuel_prices` for each fuel.
    `default_availability` is the share that is available of the other plants.
    """

    known: ClassVar = (
        *("name", "owner", "mw", "cost", "bus", "station", "availability", "initially_on"),
        *("start_cost_per_mw", "contract_cover", *_OF_A_UNIT, *_OF_A_COMMITMENT, *OF_FUEL),
    )
    availability: SeriesByName | None = None
    default_availability: Share = 1.0
    blocks: BlocksSpec | None = None
    fuel_prices: SeriesByName | None = None
    free_fuels: list[Name] = Field(default_factory=list)
    carbon_price: Series | None = None

    def add_to(self, firms: Firms, context: Context, owner: str | None = None) -> None:
        """With an `owner`, the table needs no such column."""
        needed = ["name", *["owner"] * (owner is None), "mw"]
        of_reserves = [f"{name}_{key}" for name in context.reserves for key in ("mw", "price")]
        rows = self.rows(needed + ["fuel"] * bool(self.fuel_prices), context, of_reserves)
        if not self.fuel_prices and "fuel_price" not in rows:
            rows.require("cost")
        context.require_room(len(rows))
        names, ratings = rows.names("name", distinct=True), rows.numbers("mw", needed=True)
        owners = [owner] * len(rows) if owner and "owner" not in rows else rows.names("owner")
        labels: dict[str, list[Any]] = {key: rows.texts(key) for key in ("bus", "fuel", "station")}
        units = rows.items({"name": names} | labels | rows.numeric(_OF_A_UNIT))
        states = _states(rows, ratings)
        _add_reserves(units, rows, context.reserves)
        prices = Prices(self.fuel_prices, self.free_fuels, self.carbon_price)
        costs = plant_costs(rows, prices, units, ratings, [s.get("min_mw", 0) for s in states])
        shares = available_shares(rows, self.availability, names, ratings)
        never_on = []
        for unit, state, rating, share, cost in zip(
            units, states, ratings, shares, costs, strict=True
        ):
            if cost.no_load:
                state["no_load_cost"] = state.get("no_load_cost", 0.0) + cost.no_load
            is_possible = state.get("min_mw", 0) <= rating
            if share is None:
                share = self._derate(unit, state, cost.no_load)
            unit["blocks"] = [
                {"mw": as_values(mw * share), "price": as_values(price)}
                for mw, price in cost.blocks
            ]
            if is_possible and rating * np.max(share) < state.get("min_mw", 0):
                unit["blocks"] = [unit["blocks"][0] | {"mw": 0.0}]
                unit.pop("initial_mw", None)
                never_on.append(unit["name"])
            elif any(state.get(key) for key in COMMITTING) or "max_starts" in state:
                unit["commitment"] = state
        if never_on:
            rows.note(f"these never have their minimum available, and stay off: {listed(never_on)}")
        if self.blocks:
            self.blocks.cut(units, context)
        for own, unit in zip(owners, units, strict=True):
            firms.add(own, "units", unit)
        self.give_strategy(firms, zip(owners, ratings, strict=True))
        self.give_cover(firms, rows, owners, names)
        rows.note_unused()

    def _derate(self, unit: Data, state: Data, no_load_fuel_cost: float) -> float:
        """Scale a plant's least and first output, and the fuel that goes with them, by the default."""
        share = self.default_availability
        for keys, key in ((state, "min_mw"), (unit, "initial_mw")):
            if key in keys:
                keys[key] *= share
        if no_load_fuel_cost:
            state["no_load_cost"] -= (1 - share) * no_load_fuel_cost
        return share


def _add_reserves(units: list[Any], rows: Rows, products: Sequence[str]) -> None:
    """From the columns `NAME_mw` and `NAME_price` of each product."""
    for name in products:
        columns = {key: rows.numbers(bare(f"{name}_{key}")) for key in ("mw", "price")}
        for unit, holds in zip(units, rows.items(columns), strict=True):
            if holds:
                unit.setdefault("reserves", {})[name] = holds


def _states(rows: Rows, ratings: list[float]) -> list[Any]:
    """The keys of each plant's commitment."""
    states = rows.items(
        rows.numeric(_OF_A_COMMITMENT) | {"initially_on": rows.flags("initially_on")}
    )
    for state, rating, per_mw in zip(
        states, ratings, rows.numbers("start_cost_per_mw"), strict=True
    ):
        if per_mw:
            state["start_cost"] = state.get("start_cost", 0.0) + per_mw * rating
    return states
