"""The rows under a header. They stay text until they are asked for, since a run needs few."""

import copy
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from nashgrid.markets import InputError
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.files.tables.cells import (
    folded,
    is_missing,
    is_number,
    is_unit,
    number_in,
    require_value,
    telling_mark,
)
from nashgrid.scenarios.files.tables.footnotes import rows_above_footnotes
from nashgrid.scenarios.files.tables.measures import without_measure

Record = tuple[int, str]  # a row's line number and text
Rows = tuple[int, ...]  # counted from 0, below the header
_SAMPLE = 5  # rows
_MANY_CELLS = 50_000  # from here on pandas reads the plain numbers


def split(record: str, delimiter: str, most: int = -1) -> list[str]:
    """The cells of one row. Only the first `most` need be right."""
    if '"' not in record:
        return [cell.strip() for cell in record.split(delimiter, most)]
    reader = csv.reader([record], delimiter=delimiter, skipinitialspace=True)
    try:
        return [cell.strip() for cell in next(reader)]
    except csv.Error:  # a cell too long to be a name or a number
        return record.split(delimiter, most)


def _joined(cells: Iterable[str]) -> str:
    quoted = ('"' + c.replace('"', '""') + '"' if "," in c or '"' in c else c for c in cells)
    return ",".join(quoted)


def _places_of(headers: Iterable[str]) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for place, header in enumerate(headers):
        places.setdefault(folded(header), []).append(place)
    return places


class Table:
    """`label` names the file in messages. A row of units and any footnotes are set aside.

    `notes` say what was left out.
    """

    def __init__(self, label: str, delimiter: str, records: list[Record]) -> None:
        self.label, self._delimiter = label, delimiter
        self.header_line, self.names = records[0][0], split(records[0][1], delimiter)
        self._places = _places_of(self.names)
        below = split(records[1][1], delimiter) if len(records) > 1 else []
        has_units = any(map(is_unit, below)) and not any(
            is_number(cell) or re.match(r"\d+[-./:]\d", cell) for cell in below
        )
        self.units = dict(enumerate(below)) if has_units else {}
        limits.within(len(records) * len(self.names), limits.TABLE_CELLS, f"cells in {label}")
        body = records[1 + has_units :]
        count = rows_above_footnotes(
            [line for line, _ in body], lambda row: split(body[row][1], delimiter)
        )
        self.notes = [
            f"line {line} and any below it are left out, as a footnote or a total: '{text[:40]}'"
            for line, text in (
                (line, text.strip(f'{delimiter}" ')) for line, text in body[count:][:1]
            )
        ]
        self._take(body[:count])

    def only(self, rows: Rows) -> "Table":
        """The table with just these rows."""
        table = copy.copy(self)
        table._take([self._records[row] for row in rows])
        return table

    def distinct(self, headers: Mapping[int, str]) -> tuple["Table", Ints]:
        """Some columns under new `headers`, with equal rows as one; and where each row went."""
        places: dict[tuple[str, ...], int] = {}
        cells = zip(*(self.cells(column, self.rows) for column in headers), strict=True)
        homes = np.array([places.setdefault(own, len(places)) for own in cells], int)
        lines = [self._records[row][0] for row in np.unique(homes, return_index=True)[1]]
        table = Table(self.label, ",", [(self.header_line, _joined(headers.values()))])
        table._take(list(zip(lines, map(_joined, places), strict=True)))
        return table, homes

    def _take(self, records: list[Record]) -> None:
        self._records = records
        self._first_rows = [split(text, self._delimiter) for _, text in records[:_SAMPLE]]
        self.rows: Rows = tuple(range(len(records)))
        self._cells: dict[Rows, list[list[str]]] = {}
        self._plain: dict[tuple[Rows, str], dict[int, Floats]] = {}

    def find(self, name: str, with_any_unit: bool = False) -> int | None:
        """The place of the column of that name, in any letter case, or else perhaps `name [kW]`."""
        places = self._places.get(key := folded(name))
        if not places and with_any_unit:
            places = self._places_without_units.get(key)
        if places and len(places) > 1:
            raise InputError(
                f"{self.label}, line {self.header_line}: the column '{name}' is given twice"
            )
        return places[0] if places else None

    @cached_property
    def _places_without_units(self) -> dict[str, list[int]]:
        return _places_of(map(without_measure, self.names))

    def place(self, row: int, column: int | None = None) -> str:
        """The file, line and column, for a message."""
        named = "" if column is None else f", column '{self.names[column]}'"
        return f"{self.label}, line {self._records[row][0]}{named}"

    def first_cells(self, column: int) -> list[str]:
        """A few cells from the top, which show what a column holds."""
        return [cells[column] for cells in self._first_rows if column < len(cells)]

    def has_number(self, rows: Rows, columns: Iterable[int]) -> bool:
        """Whether any of these cells is a number."""
        wanted, texts = set(columns), (self._records[row][1] for row in rows)
        cells = (own for text in texts for own in enumerate(split(text, self._delimiter)))
        return any(is_number(cell) for column, cell in cells if column in wanted)

    def peek(self, column: int, rows: Rows | None = None) -> list[str]:
        """A column's cells, without a look at those to their right."""
        chosen = self._records if rows is None else [self._records[row] for row in rows]
        if not column and self._first_cells_are_plain:
            return [text.partition(self._delimiter)[0].strip() for _, text in chosen]
        parts = (split(text, self._delimiter, column + 1) for _, text in chosen)
        return [cells[column] if column < len(cells) else "" for cells in parts]

    @cached_property
    def _first_cells_are_plain(self) -> bool:
        return not any('"' in text for _, text in self._records)

    def cells(self, column: int, rows: Rows) -> list[str]:
        """A column's cells. A row with more cells than there are headers is refused."""
        if rows not in self._cells:
            self._cells[rows] = [self._whole_row(row) for row in rows]
        return [cells[column] for cells in self._cells[rows]]

    def require_values(self, column: int, cells: Sequence[str]) -> None:
        """Refuse a formula that gave no value, among the `cells` of a whole column."""
        for cell in dict.fromkeys(cells):
            try:
                require_value(cell)
            except InputError as error:
                raise InputError(f"{self.place(cells.index(cell), column)}: {error}") from None

    def numbers(
        self,
        column: int,
        rows: Rows,
        decimal: str | None = None,
        when: Callable[[int], str] | None = None,
        gaps: bool = False,
    ) -> Floats:
        """A column's numbers, with NaN for any `gaps`. For a message, `when` gives a row's time."""
        if len(rows) * len(self.names) > _MANY_CELLS:
            mark = decimal or self._mark or ("." if self._delimiter != ";" else None)
            if mark and column in (plain := self._plain_columns(rows, mark)):
                return plain[column]
        cells = self.cells(column, rows)
        marks, values = self.marks(cells, decimal), {}
        for row, cell in zip(rows, cells, strict=True):
            try:
                if cell not in values:
                    values[cell] = np.nan if gaps and is_missing(cell) else number_in(cell, marks)
            except InputError as error:
                time = f", at {when(row)}" if when else ""
                raise InputError(f"{self.place(row, column)}{time}: {error}") from None
        return np.array([values[cell] for cell in cells], float)

    def marks(self, cells: Sequence[str], decimal: str | None = None) -> str:
        """The decimal marks that the file leaves possible: by these cells, or else by the others."""
        if mark := decimal or telling_mark(cells):
            return mark
        if not any("." in cell or "," in cell for cell in cells):
            return "."
        doubt = self._delimiter == ";" or any("," in cell for cell in cells)
        return self._mark or (".," if doubt else ".")

    @cached_property
    def _mark(self) -> str | None:
        return telling_mark(self._marked_cells())

    def _marked_cells(self) -> Iterator[str]:
        for _, text in self._records:
            if "." in text or ("," in text and (self._delimiter != "," or '"' in text)):
                yield from split(text, self._delimiter)

    def _whole_row(self, row: int) -> list[str]:
        cells, width = split(self._records[row][1], self._delimiter), len(self.names)
        if width == 1 and len(cells) == 2 and self._delimiter == ",":
            return [",".join(cells).rstrip(",")]  # one column has no delimiter: a decimal comma
        if any(cells[width:]):
            raise InputError(
                f"{self.place(row)}: {len(cells)} cells under {width} headers. Put quotes around "
                "text with a comma. If numbers have decimal commas, separate cells with semicolons"
            )
        return cells + [""] * (width - len(cells))

    def _plain_columns(self, rows: Rows, mark: str) -> dict[int, Floats]:
        """The columns that hold nothing but plain numbers in these rows, all read at once."""
        if (rows, mark) in self._plain:
            return self._plain[rows, mark]
        import pandas as pd  # slow to import

        plain = self._plain[rows, mark] = {}
        delimiter, width = self._delimiter, len(self.names)
        texts = [self._records[row][1].rstrip(delimiter) for row in rows]
        if mark == delimiter or not delimiter.isascii():
            return plain
        if any(text.count(delimiter) >= width for text in texts):
            return plain
        try:
            frame = pd.read_csv(
                io.BytesIO("\n".join([delimiter * (width - 1), *texts]).encode()),
                sep=delimiter,
                header=0,
                names=range(width),
                decimal=mark,
                skipinitialspace=True,
                skip_blank_lines=False,
                na_filter=False,
                low_memory=False,
            )
        except ValueError:
            return plain
        for column, values in frame.items() if len(frame) == len(rows) else ():
            if values.dtype.kind in "if" and np.isfinite(numbers := values.to_numpy(float)).all():
                plain[column] = numbers
        return plain
