"""A table that says who owns what."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from nashgrid.markets.errors import listed, unknown
from nashgrid.scenarios.fields.values import Context
from nashgrid.scenarios.files.tables.cells import tidy
from nashgrid.scenarios.importers.imported import Data
from nashgrid.scenarios.importers.tables.contracts import CoveredRows
from nashgrid.scenarios.importers.tables.firms import Firms


class OwnersSpec(CoveredRows):
    """Who owns the units and stores of an imported case."""

    known: ClassVar = ("unit", "owner", "contract_cover")

    def hand_out(
        self, firms: Firms, named: Mapping[str, tuple[str, Data]], context: Context
    ) -> None:
        """`named` has each unit that an entry under `agents` holds already, after that entry's name."""
        rows, places = self.rows(["unit", "owner"], context), firms.places()
        spelt = {tidy(name): name for name in (*places, *named)}
        owners, sizes, seen, unowned = rows.texts("owner"), [], set(), []
        for row, (unit, owner) in enumerate(zip(rows.names("unit"), owners, strict=True)):
            if unit not in places and unit not in named:
                unit = spelt.get(tidy(unit), unit)
            if unit not in places and unit not in named and unit.isdigit():
                unit = f"G{unit}"  # a row of MATPOWER's mpc.gen
            if unit not in places and unit not in named:
                raise rows.fault(row, "unit", unknown("unit in service", unit, places))
            if unit in seen:
                raise rows.fault(row, "unit", f"'{unit}' is given twice")
            seen.add(unit)
            if owner is None:
                unowned.append(unit)
            elif unit in places:
                asset = firms.take(*places[unit], unit)
                firms.add(owner, places[unit][1], asset, rows.place(row))
                sizes.append((owner, _capacity(asset)))
            elif tidy(named[unit][0]) == owner:
                firms.by_name.setdefault(owner, {"name": owner})
                sizes.append((owner, _capacity(named[unit][1])))
            else:
                rows.note(f"{unit} is {owner}'s, but `agents` gives it to {named[unit][0]}")
        if unowned:
            rows.note(f"these units have no owner, and stay where they were: {listed(unowned)}")
        self.give_strategy(firms, sizes)
        self.give_cover(firms, rows, owners, [*seen.difference(unowned)])
        rows.note_unused()


def _capacity(asset: Data) -> float:
    """Blocks that an entry wrote are not checked yet, and count only if their MW are numbers."""
    try:
        blocks = [block for block in asset.get("blocks", [asset]) if block.get("side") != "buy"]
        return sum(float(np.array(block["mw"], float).max()) for block in blocks)
    except (TypeError, ValueError, LookupError, AttributeError):
        return 0.0
