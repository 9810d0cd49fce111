"""The whole system: what is taken from its folder, and what is left out."""

from nashgrid.scenarios.fields.values import Context
from nashgrid.scenarios.importers.imported import Data, Holdings
from nashgrid.scenarios.importers.rts_gmlc.folder import Folder
from nashgrid.scenarios.importers.rts_gmlc.grid import Grid
from nashgrid.scenarios.importers.rts_gmlc.plants import Plants
from nashgrid.scenarios.importers.rts_gmlc.reserves import ReserveProducts


class System:
    """Its `grid` can be read at once. Its holdings need the context to know the periods."""

    def __init__(self, name: str, context: Context) -> None:
        self.folder = Folder(name, context)
        self.grid = Grid(self.folder)
        self._products: ReserveProducts | None = None

    def reserves(self) -> list[Data]:
        """The market's products. Its plants then say which of them they give."""
        self._products = ReserveProducts(self.folder, self.grid.areas)
        return self._products.specs

    def holdings(self) -> Holdings:
        """The plants and the loads, with their series cut to the run."""
        folder = self.folder
        plants, consumers = Plants(folder, self.grid), self.grid.consumers()
        folder.note(
            "every start is a cold one, and a plant with an `MW Inj` is on line before the run. "
            "Left out are outages, losses, emergency ratings and the real-time series"
        )
        if self._products:
            for name, asset in (plants.units | plants.storage).items():
                asset["reserves"] = self._products.of(plants.categories[name], asset["bus"])
            folder.note(
                "its reserve products come with it. `market: {reserves: []}` leaves them out"
            )
        folder.note_unread_series(but="Reserve")
        return Holdings(plants.units, consumers, plants.storage)
