"""The tables of a `SourceData` folder, and the series that it points to."""

import math
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import numpy as np

from nashgrid.markets import InputError
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.scenarios.fields.values import Column, Context
from nashgrid.scenarios.files.tables.cells import folded
from nashgrid.scenarios.files.tables.table import Table
from nashgrid.scenarios.importers.imported import counted
from nashgrid.scenarios.importers.tables.rows import Rows, RowsFile

_POINTERS, _SOURCE = "timeseries_pointers.csv", "SourceData"
_SIMULATION = "DAY_AHEAD"


class _Pointers(RowsFile):
    known: ClassVar = ("simulation", "category", "object", "parameter", "data_file")


def is_rts_gmlc(path: Path) -> bool:
    """Whether a path is a `SourceData` folder, or holds one."""
    return any((folder / _POINTERS).is_file() for folder in (path, path / _SOURCE))


class Folder:
    """Each part of the system reads its own table, and asks for its own series."""

    def __init__(self, name: str, context: Context) -> None:
        is_inside = not context.path(f"{name}/{_POINTERS}").is_file()
        self._name, self._context = f"{name}/{_SOURCE}" if is_inside else name, context
        self._read = set[int]()
        if not self.has(_POINTERS):
            raise InputError(f"{context.path(name)}: not an RTS-GMLC folder: it has no {_POINTERS}")

    def has(self, file: str) -> bool:
        """Whether the folder holds a table."""
        return self._context.path(f"{self._name}/{file}").is_file()

    def rows(self, kind: type[RowsFile], file: str, needed: int | None = None) -> Rows:
        """A table, which must have the columns that `kind` knows: all, or the first `needed`."""
        return kind(csv=f"{self._name}/{file}").rows(kind.known[:needed], self._context)

    def series(self, category: str, parameter: str, name: str, column: str = "") -> Floats | None:
        """The day-ahead MW of one object over the run, if there is a pointer to them.

        They are in the `column` of that name, unless another is given.
        """
        key = (folded(category), folded(parameter), name)
        if key not in self._pointers:
            return None
        self._read.add(row := self._pointers[key])
        file = self._column(row, column or name)
        table = file.table(["day"], self._context) if key[0] == "reserve" else None
        if table is not None and table.find("period") is None:
            return self._by_day_and_hour(table)
        return file.values(*file.place(self._context), self._context)

    def _by_day_and_hour(self, table: Table) -> Floats:
        """Some series have a row for each day, and a column for each of its hours."""
        places = [
            table.find(header) for header in ("year", "month", "day", *map(str, range(1, 25)))
        ]
        if None in places:
            raise InputError(
                f"{table.label}: it needs a date, and `Period` or a column for each hour"
            )
        rows = np.column_stack([table.numbers(place or 0, table.rows) for place in places])
        days = {tuple(row[:3]): row[3:] for row in rows.tolist()}
        clock, periods = self._context.clock, self._context.periods
        first, step = clock.times(1)[0].replace(tzinfo=None), math.gcd(clock.period_minutes, 60)
        values = []
        for minutes in range(0, periods * clock.period_minutes, step):
            time = first + timedelta(minutes=minutes)
            if (day := days.get((time.year, time.month, time.day))) is None:
                raise InputError(f"{table.label}: no row covers {time:%Y-%m-%d %H:%M}")
            values.append(day[time.hour])
        return np.asarray(np.reshape(values, (periods, -1)).mean(axis=1))

    @property
    def first_time(self) -> datetime:
        """When the first series begins."""
        if not self._pointers:
            raise InputError(f"{self._label}: it has no {_SIMULATION} series")
        file = self._column(min(self._pointers.values()), "year")
        table, _ = file.place(self._context)
        try:
            date = (
                table.first_cells(table.find(part) or 0)[0] for part in ("year", "month", "day")
            )
            return datetime.strptime("-".join(date), "%Y-%m-%d")
        except (ValueError, IndexError):
            raise InputError(
                f"{table.label}: its first row has no date, so give a `start`"
            ) from None

    def note(self, what: str, names: list[str] | None = None) -> None:
        """Add a note. With `names`, it counts and names them, and is left out if there are none."""
        if names != []:
            which = f" ({counted(names)})" if names else ""
            self._context.notes.append(f"{self._label}: {what}{which}.")

    def note_unread_series(self, but: str) -> None:
        """Name the series that no part of the system has asked for, `but` for one category."""
        kinds: dict[str, list[str]] = {}
        for (category, parameter, name), row in self._pointers.items():
            if row not in self._read and category != folded(but):
                kinds.setdefault(f"{category} {parameter}", []).append(name)
        for kind, names in kinds.items():
            self.note(f"the series of {kind} are left out", names)

    @property
    def _label(self) -> Path:
        return self._context.path(self._name)

    @cached_property
    def _table(self) -> Rows:
        return self.rows(_Pointers, _POINTERS)

    @cached_property
    def _pointers(self) -> dict[tuple[str, str, str], int]:
        """The row of each day-ahead pointer, by its category, parameter and object."""
        keys = ("simulation", "category", "parameter", "object")
        cells = enumerate(zip(*map(self._table.names, keys), strict=True))
        return {
            (folded(category), folded(parameter), name): row
            for row, (simulation, category, parameter, name) in cells
            if simulation.upper() == _SIMULATION
        }

    @cached_property
    def _files(self) -> list[str]:
        return self._table.names("data_file")

    def _column(self, row: int, column: str) -> Column:
        """The files have 24 hours on every day, so they keep the offset that the run starts with."""
        clock = self._context.clock
        offset = f"{clock.times(1)[0]:%z}"[:5] if clock.start else ""
        file = self._as_spelt(f"{self._name}/{self._files[row]}")
        return Column(csv=file, column=column, timezone=offset or None)

    def _as_spelt(self, name: str) -> str:
        """The pointers were written on Windows, and name the folder `Hydro` as `HYDRO`."""
        path = Path(name.replace("\\", "/"))
        if self._context.path(name).exists() or path.parent == path:
            return name
        parent = self._as_spelt(str(path.parent))
        folder = self._context.path(parent)
        inside = sorted(own.name for own in folder.iterdir()) if folder.is_dir() else []
        return f"{parent}/{next((own for own in inside if folded(own) == folded(path.name)), path.name)}"
