"""The whole system: what is taken from its folder, and what is left out."""

from typing import ClassVar

from nashgrid.scenarios.fields.values import Context
from nashgrid.scenarios.importers.imported import Holdings
from nashgrid.scenarios.importers.rts_gmlc.folder import Folder
from nashgrid.scenarios.importers.rts_gmlc.grid import Grid
from nashgrid.scenarios.importers.rts_gmlc.plants import Plants
from nashgrid.scenarios.importers.tables.rows import RowsFile


class _Reserves(RowsFile):
    known: ClassVar = ("reserve_product",)


class System:
    """Its `grid` can be read at once. Its holdings need the context to know the periods."""

    def __init__(self, name: str, context: Context) -> None:
        self.folder = Folder(name, context)
        self.grid = Grid(self.folder)

    def holdings(self) -> Holdings:
        """The plants and the loads, with their series cut to the run."""
        folder = self.folder
        plants, consumers = Plants(folder, self.grid), self.grid.consumers()
        folder.note(
            "every start is a cold one, and a plant with an `MW Inj` is on line before the run. "
            "Left out are outages, losses, emergency ratings and the real-time series"
        )
        if folder.has("reserves.csv"):
            products = folder.rows(_Reserves, "reserves.csv").names("reserve_product")
            folder.note("reserve products are left out", products)
        folder.note_unread_series(but="Reserve")
        return Holdings(plants.units, consumers, plants.storage)
