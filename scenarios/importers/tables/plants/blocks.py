"""A table that cuts plants into blocks."""

from typing import Any, ClassVar

import numpy as np

from nashgrid.markets.errors import unknown
from nashgrid.scenarios.fields.values import Context
from nashgrid.scenarios.files.tables.cells import is_missing, is_number, tidy
from nashgrid.scenarios.importers.tables.named_series import SeriesByName, as_values
from nashgrid.scenarios.importers.tables.rows import Rows, RowsFile


class BlocksSpec(RowsFile):
    """A block has a `share` of its plant's MW, at the plant's cost plus its `extra_cost`.

    Either cell may name one of the `series` in place of a number.
    """

    known: ClassVar = ("unit", "share", "extra_cost", "side", "must_run")
    series: SeriesByName | None = None

    def cut(self, units: list[Any], context: Context) -> None:
        """Replace the one block of each plant that has rows here."""
        rows = self.rows(["unit", "share"], context)
        context.require_room(len(rows))
        by_name = {tidy(unit["name"]): unit for unit in units}
        whole = {name: unit["blocks"] for name, unit in by_name.items()}
        shares, extras = self._figures(rows, "share"), self._figures(rows, "extra_cost")
        blocks = rows.items({"side": rows.texts("side"), "must_run": rows.flags("must_run")})
        names = [tidy(name) for name in rows.names("unit")]
        for row, name in enumerate(names):
            if name not in by_name:
                raise rows.fault(row, "unit", unknown("plant", name, by_name))
            if len(whole[name]) > 1:
                raise rows.fault(row, "unit", f"'{name}' is cut by its heat-rate steps already")
            by_name[name]["blocks"] = []
        for row, (name, block) in enumerate(zip(names, blocks, strict=True)):
            if shares[row] is None:
                raise rows.fault(row, "share", "the cell is empty here")
            extra = 0.0 if extras[row] is None else extras[row]
            block["mw"] = as_values(np.array(whole[name][0]["mw"]) * shares[row])
            block["price"] = as_values(np.array(whole[name][0]["price"]) + extra)
            by_name[name]["blocks"].append(block)
        rows.note_unused()

    def _figures(self, rows: Rows, key: str) -> list[Any]:
        cells = [cell or "" for cell in rows.texts(key)]
        names = [cell * (not is_missing(cell) and not is_number(cell)) for cell in cells]
        numbers = rows.numbers(key, cells=[cell * is_number(cell) for cell in cells])
        series = self.series.of(filter(None, names)) if self.series else {}
        for row, name in enumerate(names):
            if name and name not in series:
                raise rows.fault(row, key, f"'{name[:40]}' is no number, and none of the `series`")
        return [series.get(name, number) for name, number in zip(names, numbers, strict=True)]
