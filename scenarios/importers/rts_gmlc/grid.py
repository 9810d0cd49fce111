"""RTS-GMLC's buses, lines, DC link and loads."""

from collections import defaultdict
from typing import Any, ClassVar

from nashgrid.scenarios.importers.imported import LOSSLESS, Data, counted, give_resistance
from nashgrid.scenarios.importers.rts_gmlc.folder import Folder
from nashgrid.scenarios.importers.tables.named_series import as_values
from nashgrid.scenarios.importers.tables.rows import Rows, RowsFile


class _Buses(RowsFile):
    known: ClassVar = ("bus_id", "mw_load", "area", "bus_name", "mw_shunt_g", "lng", "lat")


class _Lines(RowsFile):
    known: ClassVar = ("uid", "from_bus", "to_bus", "x", "cont_rating", "tr_ratio", "r")


class _Links(RowsFile):
    known: ClassVar = ("uid", "from_bus", "to_bus", "mw_load")


class Grid:
    """`areas` and `place_names` give each bus's area and its name in words."""

    def __init__(self, folder: Folder) -> None:
        self._folder, self._buses = folder, folder.rows(_Buses, "bus.csv", needed=3)
        self._names = self._buses.names("bus_id", distinct=True)
        self.areas = dict(zip(self._names, self._buses.names("area"), strict=True))
        self.place_names = dict(zip(self._names, self._buses.texts("bus_name"), strict=True))

    def network(self, losses: bool = False) -> Data:
        """A scenario's `network`. A rating of 0 is no limit."""
        rows = self._folder.rows(_Lines, "branch.csv", needed=5)
        taps = [ratio or 1.0 for ratio in rows.numbers("tr_ratio")]
        reactances = [x * tap for x, tap in zip(rows.numbers("x", True), taps, strict=True)]
        limits = [rating or None for rating in rows.numbers("cont_rating")]
        lines, links = rows.items(_ends(rows) | {"reactance": reactances, "limit": limits}), []
        resistances = zip(lines, rows.numbers("r"), strict=True) if losses else ()
        if lossless := [line["name"] for line, r in resistances if not give_resistance(line, r)]:
            self._folder.note(f"{LOSSLESS} ({counted(lossless)})")
        if self._folder.has("dc_branch.csv"):
            rows = self._folder.rows(_Links, "dc_branch.csv")
            links = rows.items(_ends(rows) | {"limit": rows.numbers("mw_load", True)})
        points = zip(self._names, *map(self._buses.numbers, ("lng", "lat")), strict=True)
        coordinates = {name: at for name, *at in points if None not in at}
        return {"buses": self._names, "lines": lines, "links": links, "coordinates": coordinates}

    def consumers(self) -> list[Data]:
        """Each area's series is shared among its buses by their `MW Load`. With none, that is fixed."""
        rows, totals = self._buses, defaultdict[str, float](float)
        peaks = dict(zip(self._names, rows.numbers("mw_load", True), strict=True))
        for bus, mw in peaks.items():
            totals[self.areas[bus]] += mw
        shapes = {
            area: series / total
            for area, total in totals.items()
            if total and (series := self._folder.series("Area", "MW Load", area)) is not None
        }
        loads = {bus: mw * shapes.get(self.areas[bus], 1.0) for bus, mw in peaks.items() if mw}
        drawn = zip(self._names, rows.numbers("mw_shunt_g"), strict=True)
        shunts = {bus: mw for bus, mw in drawn if mw}
        agents = (("loads", _loads("D", loads)), ("shunts", _loads("S", shunts)))
        return [{"name": name, "kind": "consumer", "loads": own} for name, own in agents if own]


def _ends(rows: Rows) -> dict[str, list[Any]]:
    return {"name": rows.names("uid"), "from": rows.names("from_bus"), "to": rows.names("to_bus")}


def _loads(letter: str, by_bus: dict[str, Any]) -> list[Data]:
    return [
        {"name": letter + bus, "bus": bus, "blocks": [{"mw": as_values(mw)}]}
        for bus, mw in by_bus.items()
    ]
