"""A table of batteries, pumped hydro and reservoirs."""

import math
from typing import Any, ClassVar

from nashgrid.scenarios.fields.values import Context
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.importers.tables.firms import Firms, OwnedRows
from nashgrid.scenarios.importers.tables.named_series import SeriesByName, as_values

_STORED = ("mwh", "initial_mwh", "final_mwh", "inflow")
_LEGS = ("charge_efficiency", "discharge_efficiency")
_OPTIONAL = (
    "efficiency",
    "charge_mw",
    "initial_mwh",
    "final_mwh",
    "inflow",
    "standing_loss",
    "cost",
)


class StoresSpec(OwnedRows):
    """Its columns are the keys of a store. `inflows` has a series for each store that has one."""

    known: ClassVar = ("name", "owner", "bus", "mw", "mwh", "cyclic", *_OPTIONAL, *_LEGS)
    inflows: SeriesByName | None = None

    def add_to(self, firms: Firms, context: Context, owner: str | None = None) -> None:
        """A store with no owner is that of `storage`."""
        rows = self.rows(["name", "mw", "mwh"], context)
        context.require_room(len(rows) * limits.BLOCKS_IN_A_STORE)
        names = rows.names("name", distinct=True)
        owners = [own or owner or "storage" for own in rows.texts("owner")]
        sizes = {key: rows.numbers(key, needed=True) for key in ("mw", "mwh")}
        columns: dict[str, list[Any]] = {
            "name": names,
            "bus": rows.texts("bus"),
            "cyclic": rows.flags("cyclic"),
        }
        stores = rows.items(columns | sizes | rows.numeric((*_OPTIONAL, *_LEGS)))
        inflows = self.inflows.of(names, "store") if self.inflows else {}
        for row, store in enumerate(stores):
            store.update({"inflow": inflows[names[row]]} if names[row] in inflows else {})
            scale = 1.0
            if any(leg in store for leg in _LEGS):
                charge, discharge = (store.pop(leg, 1.0) for leg in _LEGS)
                if "efficiency" in store or not (0 < charge <= 1 and 0 < discharge <= 1):
                    cause = "give either `efficiency` or that of each leg, above 0 and at most 1"
                    raise rows.fault(row, _LEGS[0], cause)
                # We split the round trip evenly. With its content restated, the store trades alike.
                store["efficiency"], scale = charge * discharge, math.sqrt(discharge / charge)
                if scale != 1:
                    rows.note("stored MWh are restated for two equal legs, which changes no trade")
            store.update({key: as_values(scale * store[key]) for key in _STORED if key in store})
            firms.add(owners[row], "storage", store)
        self.give_strategy(firms, zip(owners, sizes["mw"], strict=True))
        rows.note_unused()
