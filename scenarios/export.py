"""Restate a scenario as a short file and tables, to edit. What no table can hold stays in the file."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.markets.numerics.arrays import Floats
from nashgrid.scenarios.files.tables.cells import folded
from nashgrid.scenarios.importers.imported import Data
from nashgrid.scenarios.importers.tables.plants.table import COMMITTING, PlantsSpec
from nashgrid.scenarios.scenario import Scenario

_TABLED = {"genco": ("units", "storage"), "consumer": ("loads",)}  # by kind of agent


def as_tables(scenario: Scenario) -> tuple[Data, dict[str, pd.DataFrame]]:
    """The scenario's data, and the tables that it names, by the names of their files."""
    data, export = scenario.to_dict(), _Export()
    data |= {
        key: getattr(scenario, key).model_dump(exclude_defaults=True)
        for key in ("market", "schedule")
    }
    data["network"] = export.network(scenario)
    entries = [export.agent(agent) for agent in data.pop("agents")]
    # An entry keeps its agent's place in the order of play.
    plays = any(len(entry) > len(("name", "kind")) for entry in entries)
    last = {key: data.pop(key, None) for key in ("notes", "ignored_angle_limits")}
    data |= export.sections() | {"agents": entries if plays else None} | last
    tables = {f"{name}.csv": pd.DataFrame(rows) for name, rows in export.rows.items()}
    times = [time.isoformat(" ") for time in scenario.times or ()]
    index = {"time": times} if times else {"period": np.arange(scenario.periods) + 1}
    tables |= {f"{name}.csv": pd.DataFrame(index | own) for name, own in export.series.items()}
    return {key: value for key, value in data.items() if value not in (None, {})}, tables


class _Export:
    """The `rows` of each table, and the columns of each file of `series`."""

    def __init__(self) -> None:
        self.rows: dict[str, list[Data]] = defaultdict(list)
        self.series: dict[str, dict[str, Floats]] = defaultdict(dict)
        self._headers: set[str] = set()
        self._names: set[tuple[bool, str]] = set()
        self._inflows: Data = {}

    def network(self, scenario: Scenario) -> Data:
        """The section `network`. It lists the buses only if some have no branch."""
        grid, network = scenario.grid, Data()
        specs = scenario.network.model_dump(by_alias=True, exclude_defaults=True)
        ends = {bus for branch in grid.branches for bus in (branch.from_bus, branch.to_bus)}
        if scenario.network.buses and len(ends) < len(grid.buses):
            network["buses"] = list(grid.buses)
        if places := scenario.network.coordinates:
            points = {bus: {"x": x, "y": y} for bus, (x, y) in places.items()}
            self.rows["buses"] = [{"name": bus, **points.get(bus, {})} for bus in grid.buses]
            network["buses"] = {"csv": "buses.csv"}
        count = len(grid.lines)
        for key, built in (("lines", grid.branches[:count]), ("links", grid.branches[count:])):
            rows = [
                {"name": branch.name} | spec
                for branch, spec in zip(built, specs.get(key, ()), strict=True)
            ]
            varies = any(spec.varies for spec in getattr(scenario.network, key))
            stated = [spec.pieces for spec in getattr(scenario.network, key)]
            if varies or any(len(own) > 1 or any(piece[1] for piece in own) for own in stated):
                network[key] = rows
            elif rows:
                for row in rows:
                    if pieces := row.pop("losses", None):
                        row["loss"] = pieces[0]["slope"]
                self.rows[key], network[key] = rows, {"csv": f"{key}.csv"}
        return network | ({"loss_pieces": specs["loss_pieces"]} if "loss_pieces" in specs else {})

    def agent(self, agent: Data) -> Data:
        """Move an agent's assets to the tables, and return what is left of it."""
        left = dict(agent)
        takers = {"units": self._unit, "storage": self._store, "loads": self._load}
        for key in _TABLED.get(agent["kind"], ()):
            kept = []
            for asset in left.pop(key, ()):
                name = key == "loads", folded(asset["name"])
                head = {"name": asset["name"], "owner": agent["name"]}
                if name in self._names or not takers[key](head | asset):
                    kept.append(asset)
                self._names.add(name)
            left |= {key: kept} if kept else {}
        return left

    def sections(self) -> Data:
        """The top-level keys that name the tables."""

        def file(name: str, key: str = "") -> Data:
            if name not in self.rows and name not in self.series:
                return {}
            return {key: {"csv": f"{name}.csv"}} if key else {"csv": f"{name}.csv"}

        blocks = file("blocks") | file("block_series", "series")
        plants = file("plants") | file("availability", "availability")
        return {
            "plants": plants | ({"blocks": blocks} if blocks else {}),
            "storage": file("storage") | ({"inflows": self._inflows} if self._inflows else {}),
            "loads": file("loads") | file("load_profiles", "profiles"),
        }

    def _unit(self, unit: Data) -> bool:
        """A plant has the MW and the least cost of its blocks, which are shares and extras of those."""
        blocks, commitment = unit.pop("blocks"), unit.pop("commitment", None)
        keys = unit | (commitment or {})
        if keys.keys() - {*PlantsSpec.known}:
            return False
        if commitment is not None and not any(map(commitment.get, COMMITTING)):
            return False
        name = unit["name"]
        mw, price = ([np.array(block[key], float) for block in blocks] for key in ("mw", "price"))
        sold = [own for own, block in zip(mw, blocks, strict=True) if block.get("side") != "buy"]
        size = float(np.max(sum(sold))) or float(np.max(sum(mw)))
        cost = min(float(own.min()) for own in price)
        row = {key: keys[key] for key in ("name", "owner", "bus")} | {"mw": size, "cost": cost}
        if len(blocks) == 1 and blocks[0].keys() == {"mw", "price"} and not price[0].ndim:
            if mw[0].ndim and size:
                row["availability"] = self._cell("availability", f"plant {name}", mw[0] / size)
        else:
            for number, (block, own, at) in enumerate(zip(blocks, mw, price, strict=True), 1):
                label = f"{number} of {name}"
                figures = {
                    "unit": name,
                    "share": self._cell("block_series", f"share {label}", own / (size or 1.0)),
                    "extra_cost": self._cell("block_series", f"extra cost {label}", at - cost),
                }
                flags = {key: block[key] for key in ("side", "must_run") if key in block}
                self.rows["blocks"].append(figures | flags)
        self.rows["plants"].append(row | keys)
        return True

    def _store(self, store: Data) -> bool:
        if any(isinstance(value, list) for key, value in store.items() if key != "inflow"):
            return False
        if isinstance(store.get("inflow"), list):
            if store["name"] == "csv":  # as a key of `inflows` that would name a file
                return False
            column = self._cell("inflows", f"store {store['name']}", np.array(store.pop("inflow")))
            self._inflows[store["name"]] = {"csv": "inflows.csv", "column": column}
        self.rows["storage"].append(store)
        return True

    def _load(self, load: Data) -> bool:
        if "demand" in load or "offers" in load:
            return False
        block, *others = load.pop("blocks")
        price, sells = block.get("price"), block.get("side") == "sell"
        if others or isinstance(price, list) or (sells and price is not None):
            return False
        mw = np.array(block["mw"], float) * (-1 if sells else 1)
        load["profile" if mw.ndim else "mw"] = self._cell(
            "load_profiles", f"load {load['name']}", mw
        )
        self.rows["loads"].append(load | ({} if price is None else {"price": price}))
        return True

    def _cell(self, file: str, header: str, values: Floats) -> Any:
        """A number, or else the header of a new column of a file of series."""
        if not values.ndim:
            return float(values)
        while folded(header) in self._headers:
            header += "+"
        self._headers.add(folded(header))
        self.series[file][header] = values
        return header
