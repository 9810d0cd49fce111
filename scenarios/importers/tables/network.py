"""Tables of buses, lines and links."""

from typing import Any, ClassVar

from nashgrid.scenarios.fields.values import Context
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.importers.imported import Data
from nashgrid.scenarios.importers.tables.named_series import SeriesByName, as_values
from nashgrid.scenarios.importers.tables.rows import RowsFile

_COORDINATES = (("x", "y"), ("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"))


class BusesSpec(RowsFile):
    """A table with the `name` of each bus, and perhaps its place on a map."""

    known: ClassVar = (
        "name",
        "bus",
        "zone",
        "area",
        *(key for pair in _COORDINATES for key in pair),
    )

    def keys(self, context: Context) -> Data:
        """The network's `buses`, and their `coordinates` if the table has them."""
        rows = self.rows([], context)
        limits.within(len(rows), limits.BUSES, "buses")
        names = rows.names("bus" if "bus" in rows else "name", distinct=True)
        keys: Data = {"buses": names}
        for name in names:
            context.bus_named(name)
        for key in (key for key in ("zone", "area") if key in rows):
            cells = zip(names, rows.texts(key), strict=True)
            context.bus_columns[key] = {name: cell for name, cell in cells if cell}.copy
        for x, y in [pair for pair in _COORDINATES if all(key in rows for key in pair)][:1]:
            points = zip(names, rows.numbers(x), rows.numbers(y), strict=True)
            keys["coordinates"] = {name: at for name, *at in points if None not in at}
        rows.note_unused()
        return keys


class LinksSpec(RowsFile):
    """Its columns are the keys of a link. `loss` is the slope of a loss with one piece.

    `limits` and `reverse_limits` have a series of MW for each named branch whose limit varies.
    """

    known: ClassVar[tuple[str, ...]] = (
        *("from", "to", "limit", "name", "reverse_limit", "loss", "resistance"),
    )
    limits: SeriesByName | None = None
    reverse_limits: SeriesByName | None = None

    def items(self, context: Context, with_resistance: bool = False) -> list[Any]:
        """The branches. Their resistances are read only if the network cuts losses from them."""
        needed = self.known[:3]
        rows = self.rows(needed, context)
        limits.within(len(rows), limits.LINES, "lines")
        ends: dict[str, list[Any]] = {
            "name": rows.texts("name"),
            "from": [context.bus_named(name) for name in rows.names("from")],
            "to": [context.bus_named(name) for name in rows.names("to")],
        }
        unread = (*ends, *["resistance"] * (not with_resistance))
        numbers = {key: rows.numbers(key, key in needed) for key in self.known if key not in unread}
        if "resistance" in rows and not with_resistance:
            rows.note("`resistance` gives losses only if the network has `loss_pieces`")
        losses = [{"slope": slope} if slope else None for slope in numbers.pop("loss")]
        for key, source in (("limit", self.limits), ("reverse_limit", self.reverse_limits)):
            series = source.of(rows.names("name"), "line or link") if source else {}
            numbers[key] = [
                as_values(series[name]) if name in series else mw
                for name, mw in zip(ends["name"], numbers[key], strict=True)
            ]
        rows.note_unused()
        return rows.items({**ends, **numbers, "losses": losses})


class LinesSpec(LinksSpec):
    """Its columns are the keys of a line. With a blank `limit`, it is unlimited."""

    known: ClassVar = (
        "from",
        "to",
        "reactance",
        "shift_mw",
        "emergency_limit",
        *LinksSpec.known[2:],
    )
