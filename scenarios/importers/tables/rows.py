"""A table with one thing in each row, whose headers a scenario can map to our names."""

import copy
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

from pydantic import Field

from nashgrid.markets import InputError
from nashgrid.markets.errors import listed, unknown
from nashgrid.markets.numerics.arrays import Ints
from nashgrid.scenarios.fields.messages import FromTable
from nashgrid.scenarios.fields.values import Context, Fault, MeasureName, Name, Names, TableFile
from nashgrid.scenarios.files.tables.cells import folded, is_missing, number_in, tidy
from nashgrid.scenarios.files.tables.measures import OURS, Kind, measure_in, measure_named
from nashgrid.scenarios.files.tables.sheet import bare
from nashgrid.scenarios.files.tables.table import Table

_GUARD = re.compile(r"^'(?=[-=+@'])")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_GROUPING = ("owner", "station", "fuel")  # rows with names that look alike belong together
_JOINED = ("name", "unit", "owner", "station", "bus", "from", "to", "time", "submitted")
_POWERS = (
    "mw min_mw max_mw initial_mw charge_mw shift_mw limit reverse_limit inflow start_ramp stop_ramp"
)
_KINDS: dict[str, tuple[Kind, ...]] = {"heat_rate": ("heat rate",)}
_KINDS |= dict.fromkeys([*_POWERS.split(), "emergency_limit"], ("power",))
_KINDS |= dict.fromkeys(("mwh", "initial_mwh", "final_mwh"), ("energy",))
_KINDS |= dict.fromkeys(("ramp_up", "ramp_down"), ("ramp", "power"))
MOST_NAMED = 40  # columns in one note
_TRUTH = dict.fromkeys(("true", "yes", "y", "on", "1", "1.0", "wahr", "ja"), True)
_TRUTH |= dict.fromkeys(("false", "no", "n", "off", "0", "0.0", "falsch", "nein"), False)


class RowsFile(TableFile):
    """`columns` gives the file's header for any of our names. Those in `ignore` are not read.

    A name may be joined from several columns. `measured_in` gives the unit of any of our columns.
    """

    known: ClassVar[tuple[str, ...]]
    numbered: ClassVar[tuple[str, ...]] = ()  # these may be many columns: `mw_1`, `mw_2` and so on
    columns: dict[str, Names] = Field(default_factory=dict)
    ignore: list[Name] = Field(default_factory=list)
    measured_in: dict[str, MeasureName] = Field(default_factory=dict)

    def rows(self, needed: Sequence[str], context: Context, named: Sequence[str] = ()) -> "Rows":
        """The table, which must have the `needed` columns. It may have some `named` by the scenario."""
        known = (*self.known, *map(bare, named))
        for section, keys in (("columns", self.columns), ("measured_in", self.measured_in)):
            for key in (key for key in keys if bare(key) not in known):
                advice = ". Write our name first, and then the file's header" * (
                    section == "columns"
                )
                raise Fault(unknown("column", key, known) + advice, section, key)
        headers = {bare(key): own for key, own in self.columns.items()}
        ours = dict.fromkeys((*needed, *known))
        wanted = [header for key in ours for header in headers.get(key, [key])]
        table = self.table(wanted, context, loosely=True)
        for key in self.numbered:
            if found := _numbered(table, key, headers.get(key, [])):
                headers = {other: own for other, own in headers.items() if other != key} | found
        rows = Rows(table, *self._places(table, headers, needed, known), self, context)
        for key in needed:
            rows.require(key)
        if not table.rows:
            raise InputError(f"{table.label}: there are no rows under the header")
        return rows

    def _places(
        self,
        table: Table,
        headers: dict[str, list[str]],
        needed: Sequence[str],
        known: Sequence[str],
    ) -> tuple[dict[str, list[int]], set[int]]:
        """The places of each of our columns that is to be read, and of those that need no note."""
        names, places = {bare(name) for name in self.ignore}, dict[str, list[int]]()
        for key, own in headers.items():
            if len(own) > 1 and key not in _JOINED:
                raise Fault(
                    f"only these can be several columns: {', '.join(_JOINED)}", "columns", key
                )
            for header in own:
                if (place := table.find(header)) is None:
                    cause = f"{table.label}: {unknown('column', header, table.names)}"
                    raise Fault(cause, "columns", key)
                places.setdefault(key, []).append(place)
        for place, key in enumerate(map(bare, table.names)):
            is_free = key in needed or [place] not in places.values()
            if key in known and key not in (*headers, *names) and is_free:
                if key in places:
                    where = f"{table.label}, line {table.header_line}"
                    raise InputError(f"{where}: the column '{key}' is given twice")
                places[key] = [place]
        ignored = {place for place, name in enumerate(table.names) if bare(name) in names}
        ignored |= {place for key, own in places.items() if key in names for place in own}
        picking = {table.find(header) or 0 for header in (*self.where, *self.unless)}
        return {
            key: own for key, own in places.items() if ignored.isdisjoint(own)
        }, ignored | picking


def _numbered(table: Table, key: str, stated: list[str]) -> dict[str, list[str]]:
    """The header of each of `key_1`, `key_2` and so on. A `*` may stand for the number in it."""
    if len(stated) > 1 or (stated and table.find(stated[0]) is not None):
        return {}
    before, _, after = (re.escape(bare(part)) for part in (stated or [key])[0].partition("*"))
    pattern = re.compile(rf"{before}_?(\d{{1,3}})_?{after}")
    found: dict[str, list[str]] = {}
    for header in table.names:
        if match := pattern.fullmatch(bare(header)):
            if (name := f"{key}_{int(match[1])}") in found:
                where = f"{table.label}, line {table.header_line}"
                raise InputError(f"{where}: the column '{header}' is given twice")
            found[name] = [header]
    return found


class Rows:
    """A table's columns by our names. Each is a list with None for a blank, even if it is absent."""

    def __init__(
        self,
        table: Table,
        places: dict[str, list[int]],
        ignored: set[int],
        file: RowsFile,
        context: Context,
    ) -> None:
        self._table, self._places, self._file, self._context = table, places, file, context
        self._used = set(ignored)

    def __contains__(self, key: str) -> bool:
        return key in self._places

    def __len__(self) -> int:
        return len(self._table.rows)

    def only(self, rows: Iterable[int]) -> "Rows":
        """Some of the rows. What is read of them counts as read of these."""
        part = copy.copy(self)
        if len(chosen := tuple(rows)) < len(self):
            part._table = self._table.only(chosen)
        return part

    def bands(self, key: str) -> dict[int, str]:
        """Our names for the columns `key_1`, `key_2` and so on, by their numbers."""
        parts = (name.rpartition("_") for name in self._places)
        return {int(n): f"{key}_{n}" for stem, _, n in parts if stem == key and n.isdecimal()}

    def distinct(self, keys: Iterable[str]) -> tuple[Table, Ints]:
        """Those of some columns that it has, with equal rows as one; and where each row went.

        A header keeps its words, which may name a time zone, and gains our name for it.
        """
        headers = {}
        for key in (key for key in keys if key in self):
            self._cells(key)
            for place in self._places[key]:
                name = self._table.names[place]
                says_so = key in folded(name) or len(self._places[key]) > 1
                headers[place] = name if says_so else f"{key}: {name}"
        return self._table.distinct(headers)

    def require(self, key: str, alternative: str = "") -> None:
        """Refuse a table that lacks a column."""
        if key not in self:
            table = self._table
            raise InputError(
                f"{table.label}, line {table.header_line}: there is no column '{key}' "
                f"{alternative}among {listed(table.names, MOST_NAMED)}. "
                f"If it has another header, add `columns: {{{key}: HEADER}}`"
            )

    def place(self, row: int) -> str:
        """The file and line of a row."""
        return self._table.place(row)

    def fault(self, row: int, key: str, cause: str) -> InputError:
        """An error that names the file, the line and the column."""
        column = self._places[key][0] if key in self else None
        return InputError(f"{self._table.place(row, column)}: {cause}")

    def note(self, words: str) -> None:
        """Add a note on this table."""
        self._context.library.note(self._table, words)

    def texts(self, key: str) -> list[str | None]:
        """A column of names. An apostrophe that keeps one from running as a formula is dropped."""
        cells, texts = self._cells(key), dict[str, str | None]()
        for cell in dict.fromkeys(cells):
            if _CONTROL.search(text := unicodedata.normalize("NFC", _GUARD.sub("", cell))):
                cause = "a name cannot hold a tab or another control character"
                raise self.fault(cells.index(cell), key, cause)
            texts[cell] = (tidy(text) if key in _GROUPING else text) or None
        return [texts[cell] for cell in cells]

    def names(self, key: str, distinct: bool = False) -> list[str]:
        """A column of names with no blank, and if `distinct` with none twice."""
        first: dict[str, int] = {}
        for row, name in enumerate(names := self.texts(key)):
            if name is None:
                raise self.fault(row, key, f"the {key} is missing")
            if first.setdefault(name, row) != row and distinct:
                earlier = self._table.place(first[name]).rpartition(", ")[2]
                advice = ". To join several columns, add `columns: {name: [HEADER, HEADER]}`"
                cause = f"'{name}' is given twice, first on {earlier}" + advice * (key == "name")
                raise self.fault(row, key, cause)
        return [name for name in names if name]

    def numbers(self, key: str, needed: bool = False, cells: list[str] | None = None) -> list[Any]:
        """A column of numbers, or these `cells` of it. Unless they are `needed`, `N/A` is a blank."""
        cells = cells or self._cells(key)
        distinct, values = list(dict.fromkeys(cells)), dict[str, Any]()
        marks = self._table.marks(distinct, self._file.decimal)
        for cell in distinct:
            try:
                values[cell] = None if is_missing(cell) and not needed else number_in(cell, marks)
            except InputError as error:
                raise self.fault(cells.index(cell), key, str(error)) from None
        factor = self._factor(key) if key in self else 1
        return [number and number * factor for number in map(values.get, cells)]

    def numeric(self, keys: Iterable[str]) -> dict[str, list[Any]]:
        """Those of some columns of numbers that the table has."""
        return {key: self.numbers(key) for key in keys if key in self}

    def flags(self, key: str) -> list[bool | None]:
        """A column of yes and no."""
        for row, cell in enumerate(cells := self._cells(key)):
            if not is_missing(cell) and folded(cell) not in _TRUTH:
                raise self.fault(row, key, f"true or false is needed here, not '{cell[:40]}'")
        return [_TRUTH.get(folded(cell)) for cell in cells]

    def items(self, columns: dict[str, list[Any]]) -> list[FromTable]:
        """Scenario data for each row, without its blanks."""
        return [
            FromTable(
                {key: cells[row] for key, cells in columns.items() if cells[row] is not None},
                self._table.place(row),
            )
            for row in self._table.rows
        ]

    def note_unused(self) -> None:
        """Name the columns that nothing has read."""
        headers = enumerate(self._table.names)
        if unused := [name for place, name in headers if name and place not in self._used]:
            self.note(f"these columns are not used: {listed(unused, MOST_NAMED)}")

    def _cells(self, key: str) -> list[str]:
        if key not in self:
            return [""] * len(self)
        self._used.update(self._places[key])
        columns = [self._table.cells(place, self._table.rows) for place in self._places[key]]
        for place, cells in zip(self._places[key], columns, strict=True):
            self._table.require_values(place, cells)
        if len(columns) == 1:
            return columns[0]
        return [" ".join(filter(None, cells)) for cells in zip(*columns, strict=True)]

    def _factor(self, key: str) -> float:
        """What turns a column's figures into our unit, by `measured_in` or by its header."""
        table, column = self._table, self._places[key][0]
        family = key.rstrip("_0123456789")  # `heat_rate` speaks for `heat_rate_1` too
        given = {bare(own): unit for own, unit in self._file.measured_in.items()}
        stated = given.get(key) or given.get(family)
        header = table.names[column]
        measure = (
            measure_named(stated) if stated else measure_in(header, table.units.get(column, ""))
        )
        kinds = _KINDS.get(family, ())
        if measure and measure.kind in kinds:
            if measure.factor != 1:
                self.note(f"'{header}' was converted from {measure.written} to {OURS[kinds[0]]}")
            return measure.factor
        if stated:
            raise Fault(f"`{key}` cannot be converted from {stated}", "measured_in")
        if measure and kinds:
            self.note(f"'{header}' is in {measure.written}, but is taken as {OURS[kinds[0]]}")
        else:
            self._context.library.note_unit(table, column)
        return 1
