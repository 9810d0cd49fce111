"""RTS-GMLC's reserve products, and the plants that may give them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

from nashgrid.scenarios.importers.imported import Data
from nashgrid.scenarios.importers.rts_gmlc.folder import Folder
from nashgrid.scenarios.importers.tables.named_series import as_values
from nashgrid.scenarios.importers.tables.rows import RowsFile


class _Products(RowsFile):
    known: ClassVar = (
        *("reserve_product", "timeframe", "requirement", "eligible_regions"),
        *("eligible_device_subcategories", "direction"),
    )


class ReserveProducts:
    """`specs` are a market's `reserves`. `areas` gives each bus's region."""

    def __init__(self, folder: Folder, areas: Mapping[str, str]) -> None:
        rows = folder.rows(_Products, "reserves.csv")
        names, regions, kinds, directions = map(
            rows.names, (_Products.known[0], *_Products.known[3:])
        )
        figures = zip(
            rows.numbers("timeframe", True), rows.numbers("requirement", True), strict=True
        )
        self.specs: list[Data] = []
        for name, own, direction, (seconds, mw) in zip(
            names, regions, directions, figures, strict=True
        ):
            series = folder.series("Reserve", "Requirement", name)
            buses = [bus for bus, area in areas.items() if area in _listed(own)]
            spec = {"name": name, "mw": mw if series is None else as_values(series)}
            spec |= {"direction": direction.lower(), "minutes": seconds / 60}
            self.specs.append(spec | ({"buses": buses} if len(buses) < len(areas) else {}))
        self._eligible = list(map(_listed, kinds))

    def of(self, category: str, bus: str) -> Data:
        """The `reserves` of a plant. Each is what its ramp reaches in time, at no cost."""
        pairs = zip(self.specs, self._eligible, strict=True)
        return {
            own["name"]: {}
            for own, kinds in pairs
            if category in kinds and bus in own.get("buses", [bus])
        }


def _listed(cell: str) -> list[str]:
    return [item.strip() for item in cell.strip("()").split(",")]
