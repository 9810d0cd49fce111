"""RTS-GMLC's generators, as units and stores."""

from collections import defaultdict
from typing import ClassVar

import numpy as np

from nashgrid.scenarios.importers.heat_rates import fuel_curve
from nashgrid.scenarios.importers.imported import Data
from nashgrid.scenarios.importers.rts_gmlc.folder import Folder
from nashgrid.scenarios.importers.rts_gmlc.grid import Grid
from nashgrid.scenarios.importers.tables.named_series import as_values
from nashgrid.scenarios.importers.tables.rows import RowsFile

_TEXTS = ("gen_uid", "bus_id", "unit_type", "category", "fuel")
_STEPS = [(f"output_pct_{i}", f"hr_incr_{i}" if i else "hr_avg_0") for i in range(11)]
_FIGURES = (
    *("pmax_mw", "pmin_mw", "min_down_time_hr", "min_up_time_hr", "ramp_rate_mw/min"),
    *("start_heat_cold_mbtu", "fuel_price_$/mmbtu", *_STEPS[0]),
)
_OPTIONAL = (
    *("mw_inj", "vom", "non_fuel_start_cost_$", "non_fuel_shutdown_cost_$"),
    *("emissions_co2_lbs/mmbtu", "pump_load_mw", "storage_roundtrip_efficiency"),
    *(key for step in _STEPS[1:] for key in step),
)
_TONNES_IN_A_POUND = 0.45359237e-3
_STORE_TYPES = ("STORAGE", "CSP")


class _Generators(RowsFile):
    known: ClassVar = (*_TEXTS, *_FIGURES, *_OPTIONAL)


class _Stores(RowsFile):
    known: ClassVar = ("gen_uid", "storage", "max_volume_gwh", "initial_volume_gwh", "position")


class Plants:
    """`units` and `storage` by name, and the `categories` by which the system groups them."""

    def __init__(self, folder: Folder, grid: Grid) -> None:
        self._folder, self._noted = folder, defaultdict[str, list[str]](list)
        self._rows = rows = folder.rows(_Generators, "gen.csv", len(_TEXTS) + len(_FIGURES))
        texts = {key: rows.names(key, distinct=key == "gen_uid") for key in _TEXTS}
        figures = {key: [n or 0.0 for n in rows.numbers(key)] for key in (*_FIGURES, *_OPTIONAL)}
        self.categories = dict(zip(texts["gen_uid"], texts["category"], strict=True))
        self.units: dict[str, Data] = {}
        self.storage: dict[str, Data] = {}
        reservoirs = self._reservoirs()
        assets = rows.items({"name": texts["gen_uid"], "bus": texts["bus_id"]})
        for row, (asset, plant) in enumerate(zip(assets, rows.items(texts | figures), strict=True)):
            name, bus = asset["name"], asset["bus"]
            if plant["unit_type"].upper() in _STORE_TYPES:
                if name not in reservoirs:
                    raise rows.fault(row, "gen_uid", f"storage.csv has no row for '{name}'")
                asset |= self._store(plant, reservoirs.pop(name))
                self.storage[name] = asset
                continue
            station = f"{grid.place_names.get(bus) or bus} {plant['category']}"
            asset |= {"fuel": plant["fuel"], "station": station}
            asset |= self._by_its_series(plant) or self._thermal(plant, row)
            self.units[name] = asset
        folder.note("reservoirs are left out, as series give their plants' output", [*reservoirs])
        for what, names in self._noted.items():
            folder.note(what, names)

    def _reservoirs(self) -> dict[str, Data]:
        """The upper reservoir of each plant that has one."""
        if not self._folder.has("storage.csv"):
            return {}
        rows = self._folder.rows(_Stores, "storage.csv", needed=3)
        columns = {key: rows.texts(key) for key in ("gen_uid", "storage", "position")}
        volumes = {key: rows.numbers(key) for key in ("max_volume_gwh", "initial_volume_gwh")}
        found = rows.items(columns | volumes)
        return {own.get("gen_uid", ""): own for own in found if own.get("position") != "tail"}

    def _store(self, plant: Data, reservoir: Data) -> Data:
        """A battery, or a solar thermal plant: a store of heat that the sun fills."""
        name = plant["gen_uid"]
        keys = {
            "mw": plant["pmax_mw"],
            "charge_mw": plant["pump_load_mw"],
            "mwh": 1000 * reservoir.get("max_volume_gwh", 0.0),
            "initial_mwh": 1000 * reservoir.get("initial_volume_gwh", 0.0),
            "efficiency": plant["storage_roundtrip_efficiency"] / 100 or 1.0,
            "cost": plant["vom"],
        }
        inflow = self._folder.series(
            "Generator", "Natural_Inflow", reservoir.get("storage", ""), name
        )
        if plant["pmin_mw"] or plant["non_fuel_start_cost_$"]:
            what = (
                "a store's minimum output, start costs, ramp and part-load efficiency are left out"
            )
            self._noted[what].append(name)
        return keys | ({} if inflow is None else {"inflow": as_values(inflow)})

    def _by_its_series(self, plant: Data) -> Data:
        """Wind, solar and hydro. The MW of a series of `PMin` must run."""
        most, least = (
            self._folder.series("Generator", key, plant["gen_uid"])
            for key in ("PMax MW", "PMin MW")
        )
        if most is None and least is None:
            return {}
        if plant["fuel_price_$/mmbtu"]:
            self._noted["plants with a series have no fuel cost or limits"].append(plant["gen_uid"])
        top = np.asarray(plant["pmax_mw"] if most is None else most)
        forced = np.minimum(0.0 if least is None else least, top)
        blocks = [
            {"mw": as_values(mw), "price": plant["vom"], "must_run": must_run}
            for mw, must_run in ((forced, True), (top - forced, False))
            if mw.any()
        ]
        return {"blocks": blocks or [{"mw": 0.0, "price": plant["vom"]}]}

    def _thermal(self, plant: Data, row: int) -> Data:
        """Heat rates are in Btu/kWh, and the heat of a start in MMBtu."""
        size, least, price = plant["pmax_mw"], plant["pmin_mw"], plant["fuel_price_$/mmbtu"]
        if size <= 0:
            return {"blocks": [{"mw": size, "price": 0.0}]}
        steps = [(plant[end], plant[rate] / 1000) for end, rate in _STEPS if plant[end]]
        ends, rates = np.array(steps or [(1.0, plant["hr_avg_0"] / 1000)]).T
        if (np.diff(ends, prepend=0) <= 0).any() or not np.isclose(ends[-1], 1, rtol=1e-3):
            raise self._rows.fault(row, "output_pct_0", "the points of output must rise to 1")
        curve = fuel_curve(ends / ends[-1] * size, rates, least)
        if not curve.is_exact:
            self._noted["steps whose heat rates fall are pooled"].append(plant["gen_uid"])
        commitment = {
            "min_mw": least,
            "no_load_cost": curve.no_load * price,
            "start_cost": plant["start_heat_cold_mbtu"] * price + plant["non_fuel_start_cost_$"],
            "stop_cost": plant["non_fuel_shutdown_cost_$"],
            "min_up": plant["min_up_time_hr"],
            "min_down": plant["min_down_time_hr"],
            "initially_on": plant["mw_inj"] > 0,
        }
        keys: Data = {"commitment": commitment}
        if ramp := 60 * plant["ramp_rate_mw/min"]:
            keys |= {"ramp_up": ramp, "ramp_down": ramp}
            commitment |= {"start_ramp": least, "stop_ramp": least} if ramp < least else {}
        blocks = zip(curve.mw.tolist(), curve.heat_rates.tolist(), strict=True)
        return keys | {
            "blocks": [{"mw": mw, "price": plant["vom"] + rate * price} for mw, rate in blocks],
            "emissions": plant["emissions_co2_lbs/mmbtu"] * _TONNES_IN_A_POUND * curve.at_full_load,
        }
