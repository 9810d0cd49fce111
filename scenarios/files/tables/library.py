"""The tables that one scenario names. Each file is read once, however many series use it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

from nashgrid.markets import InputError
from nashgrid.markets.errors import listed, unknown
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.files.clock import Clock, zone_named
from nashgrid.scenarios.files.tables.cells import folded
from nashgrid.scenarios.files.tables.measures import foreign_unit
from nashgrid.scenarios.files.tables.sheet import Sheet
from nashgrid.scenarios.files.tables.table import Table
from nashgrid.scenarios.files.tables.times.order import SWAPPABLE, in_order
from nashgrid.scenarios.files.tables.times.stamps import COUNTER, Stamps, read_stamps
from nashgrid.scenarios.files.tables.times.window import Window
from nashgrid.scenarios.files.tables.times.zones import zone_of
from nashgrid.scenarios.files.tables.workbook import read_workbook
from nashgrid.scenarios.files.text import read_text


@dataclass(frozen=True)
class Timing:
    """What a scenario says of a file's time stamps."""

    time_column: str | None = None
    date_format: str | None = None
    stamps: str | None = None
    timezone: str | None = None


class Library:
    """What was guessed or left out is added to `notes`."""

    def __init__(self, notes: list[str]) -> None:
        self._notes = notes
        self._sheets: dict[tuple[Path, str | None], dict[str, Sheet]] = {}
        self._stamps: dict[tuple[Table, Timing], list[Stamps]] = {}
        self._windows: dict[tuple[Table, Timing, int, bool], Window] = {}
        self._picked: dict[tuple[Table, str], Table] = {}

    @property
    def was_used(self) -> bool:
        """Whether any table was read."""
        return bool(self._sheets)

    def table(
        self,
        path: Path,
        wanted: Sequence[str],
        encoding: str | None = None,
        sheet: str | None = None,
        loosely: bool = False,
    ) -> Table:
        """The table that has most of the `wanted` columns. It has at least one."""
        sheets = self._read(path, encoding)
        if sheet is not None:
            if sheet not in sheets:
                raise InputError(f"{path}: {unknown('sheet', sheet, filter(None, sheets))}")
            sheets = {sheet: sheets[sheet]}
        tables = [table for own in sheets.values() if (table := own.table(wanted, loosely))]
        if not tables:
            headers = [name for own in sheets.values() for name in own.likely_headers]
            raise InputError(f"{path}: {unknown('column', wanted[0], headers)}")
        counts = [sum(table.find(name) is not None for name in wanted) for table in tables]
        table = tables[counts.index(max(counts))]
        if counts.count(max(counts)) > 1:
            self.note(table, "other sheets have the same columns, and are not used. See `sheet`")
        for note in table.notes:
            self.note(table, note)
        return table

    def picked(
        self, table: Table, where: Mapping[str, list[str]], unless: Mapping[str, list[str]]
    ) -> Table:
        """The rows with one of the values in every column of `where`, and in no column of `unless`."""
        if not where and not unless:
            return table
        if (key := (table, repr((where, unless)))) not in self._picked:
            rows = set(table.rows)
            for header, values in where.items():
                rows &= self._rows_with(table, header, values, needed=True)
            for header, values in unless.items():
                rows -= self._rows_with(table, header, values, needed=False)
            if not rows:
                raise InputError(f"{table.label}: `where` and `unless` leave none of its rows")
            self._picked[key] = table.only(tuple(sorted(rows)))
        return self._picked[key]

    def series(
        self,
        table: Table,
        column: int,
        decimal: str | None,
        timing: Timing,
        clock: Clock | None,
        periods: int,
        gaps: bool = False,
        per_hour: bool = False,
    ) -> Floats:
        """A column in the order of time, cut to the `periods` if it has stamps and there is a start.

        With no `clock` the rows are not periods. `per_hour` turns each row's energy into power.
        Where `gaps` are allowed, a period that lacks a row or a number is NaN.
        """
        readings = self.stamps(table, timing)
        if readings and clock and clock.start:
            window = self.window(table, timing, clock, periods, gaps)
            values = table.numbers(column, window.rows, decimal, window.when, gaps)
            return window.means(values / window.hours if per_hour else values)
        if clock and clock.start:
            self.note(table, "no dates were found, so the first row is taken to be at `start`")
        of_scenario = clock.zone if clock else None
        zone = _zone_of(table, readings, timing, of_scenario)[0] or of_scenario
        minutes = clock.period_minutes if clock else None
        rows, notes = in_order(table, column, readings, zone, minutes)
        for note in notes:
            self.note(table, note)
        values = table.numbers(column, rows, decimal, gaps=gaps)
        return values / (minutes / 60 if per_hour and minutes else 1)

    def stamps(self, table: Table, timing: Timing) -> list[Stamps]:
        """Each way to read a table's times: none, one, or two if day and month could be swapped."""
        if (table, timing) not in self._stamps:
            self._stamps[table, timing] = read_stamps(
                table, timing.time_column, timing.date_format, timing.stamps
            )
        return self._stamps[table, timing]

    def time_columns(self, table: Table) -> set[int]:
        """The columns that have given a table's times, or that may number its rows."""
        read = (readings for (own, _), readings in self._stamps.items() if own is table)
        stamped = {column for readings in read for own in readings for column in own.columns}
        counters = (i for i, name in enumerate(table.names) if COUNTER.fullmatch(name.lower()))
        return stamped or {next(counters, 0)}

    def note_unit(self, table: Table, column: int) -> None:
        """Say so if a header or a row of units speaks of kW, GW or the like."""
        name = table.names[column]
        if unit := foreign_unit(name, table.units.get(column, "")):
            self.note(table, f"the column '{name}' is in {unit}, but its numbers are not converted")

    def note(self, table: Table, words: str) -> None:
        """Add a note on a table, once."""
        if (note := f"In {table.label}, {words}.") not in self._notes:
            self._notes.append(note)

    def _read(self, path: Path, encoding: str | None) -> dict[str, Sheet]:
        if (path, encoding) not in self._sheets:
            if (suffix := path.suffix.lower()) in (".xls", ".xlsb", ".ods"):
                raise InputError(f"{path}: save it as .xlsx or as CSV")
            if suffix in (".xlsx", ".xlsm"):
                texts = read_workbook(path).items()
                sheets = {
                    name: Sheet(text, f"{path}, sheet '{name}'", note)
                    for name, (text, note) in texts
                }
            else:
                text = read_text(path, self._notes, encoding, limits.TABLE_BYTES)
                sheets = {"": Sheet(text, str(path))}
            self._sheets[path, encoding] = sheets
        return self._sheets[path, encoding]

    def _rows_with(self, table: Table, header: str, values: list[str], needed: bool) -> set[int]:
        """The rows whose cell is one of the `values`, in any letter case."""
        if (column := table.find(header)) is None:
            raise InputError(f"{table.label}: {unknown('column', header, table.names)}")
        table.require_values(column, cells := table.peek(column))
        keys = {cell: _as_value(cell) for cell in dict.fromkeys(cells)}
        present, wanted = set(keys.values()), set(map(_as_value, values))
        if absent := [value for value in values if _as_value(value) not in present]:
            if needed and len(absent) == len(values):
                raise InputError(f"{table.label}: {unknown(header, absent[0], filter(None, keys))}")
            self.note(table, f"no row has {listed(absent)} in the column '{header}'")
        if needed and (others := [cell or "a blank" for cell in keys if keys[cell] not in wanted]):
            self.note(table, f"`where` leaves out the rows whose '{header}' is {listed(others)}")
        return {row for row, cell in enumerate(cells) if keys[cell] in wanted}

    def window(
        self, table: Table, timing: Timing, clock: Clock, periods: int, gaps: bool = False
    ) -> Window:
        """The rows of a table with stamps that a run needs."""
        if (key := (table, timing, periods, gaps)) not in self._windows:
            stamps, *others = readings = self.stamps(table, timing)
            if others:
                row = int(stamps.rows[(stamps.wall != others[0].wall).argmax()])
                cell = table.peek(stamps.columns[0], (row,))[0]
                raise InputError(f"{table.place(row)}: in '{cell}', {SWAPPABLE}")
            zone, doubt = _zone_of(table, readings, timing, clock.zone)
            window = self._windows[key] = Window(table, stamps, zone, clock, periods, gaps)
            for note in filter(None, [*stamps.guesses, doubt, *window.notes]):
                self.note(table, note)
        return self._windows[key]


def _zone_of(
    table: Table, readings: list[Stamps], timing: Timing, of_scenario: tzinfo | None
) -> tuple[tzinfo | None, str]:
    """The file's own zone, if the scenario or the file gives one, and a note on any doubt."""
    if timing.timezone:
        return zone_named(timing.timezone), ""
    return zone_of(table, readings[0], of_scenario) if readings else (None, "")


def _as_value(cell: str) -> str:
    """Programs save the whole number 2 as `2.0` too."""
    return folded(cell).removesuffix(".0")
