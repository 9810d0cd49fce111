"""Find the delimiter and the header of a CSV file, below any title."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from nashgrid.markets import InputError
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.files.tables.cells import folded, is_number, is_unit
from nashgrid.scenarios.files.tables.measures import without_measure
from nashgrid.scenarios.files.tables.table import Record, Table, split

_DELIMITERS = ("\t", ";", ",", "|")
_HEADER_WITHIN = 50  # lines


@dataclass(frozen=True)
class _Line:
    """A line near the top, under one delimiter."""

    number: int
    delimiter: str
    cells: list[str]

    @cached_property
    def names(self) -> set[str]:
        spellings = ((folded(c), bare(c), folded(without_measure(c))) for c in self.cells)
        return {name for names in spellings for name in names}

    @cached_property
    def width(self) -> int:
        return max(i for i, cell in enumerate(self.cells, 1) if cell)


def bare(header: str) -> str:
    """A header without a unit in brackets at its end, and with `_` for spaces and hyphens."""
    return re.sub(r"[ -]", "_", re.sub(r" ?(\([^()]*\)|\[[^][]*\])$", "", folded(header)))


class Sheet:
    """The text of a CSV file, or of one sheet of a workbook. `label` names it in messages.

    `note` goes with each table that is taken from it.
    """

    def __init__(self, text: str, label: str, note: str = "") -> None:
        self.label, self._note = label, note
        limits.within(text.count("\n"), limits.TABLE_ROWS, f"rows in {label}")
        self._lines, self._has_quotes = text.split("\n"), '"' in text
        stated = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
        self._delimiters = [stated[1]] if stated else _DELIMITERS
        self._tables: dict[tuple[str, int], Table] = {}

    def table(self, wanted: Sequence[str], loosely: bool = False) -> Table | None:
        """The table under the line that names most of the `wanted` columns, if any names one.

        With `loosely`, `Ramp up (MW)` names `ramp_up`.
        """
        names = {folded(name) for name in wanted}
        words = {name for name in names if not is_number(name)}
        try:
            header = self._naming(words, loosely) or self._numbered(names - words)
            if header and (key := (header.delimiter, header.number)) not in self._tables:
                records = [*self._records(header.delimiter, header.number, len(self._lines))]
                self._tables[key] = Table(self.label, header.delimiter, records)
                self._tables[key].notes += filter(None, [self._note])
        except csv.Error as error:
            raise InputError(f"{self.label}: not valid CSV: {error}") from None
        return self._tables[key] if header else None

    @property
    def likely_headers(self) -> list[str]:
        """The first of the widest lines, for a message."""
        widest = max(self._top, key=lambda line: (line.width, -line.number), default=None)
        return widest.cells if widest else []

    @cached_property
    def _top(self) -> list[_Line]:
        lines = []
        for delimiter in self._delimiters:
            for number, text in self._records(delimiter, 1, _HEADER_WITHIN):
                limits.within(
                    text.count(delimiter), limits.TABLE_COLUMNS, f"columns in {self.label}"
                )
                if any(cells := split(text, delimiter)):
                    lines.append(_Line(number, delimiter, cells))
        return lines

    def _naming(self, words: set[str], loosely: bool) -> _Line | None:
        """A title may name a column too, so the last such line counts, unless it is one of units."""

        def named(line: _Line) -> int:
            found = words & line.names
            return len(found if loosely or not found else words & set(map(folded, line.cells)))

        def rank(line: _Line) -> tuple[int, bool, int, int, bool]:
            units = all(is_unit(cell) for cell in line.cells if cell) and line.width > 1
            return named(line), not units, line.number, len(line.cells), line.delimiter == ","

        return max(filter(named, self._top), key=rank, default=None)

    def _numbered(self, numbers: set[str]) -> _Line | None:
        """Data may hold the same number, so the header is a line with no data above it."""
        found = []
        for line in self._top:
            if not (places := [i for i, cell in enumerate(line.cells) if folded(cell) in numbers]):
                continue
            alike = [other for other in self._top if other.delimiter == line.delimiter]
            above = [o for o in alike if o.number < line.number and o.width >= line.width]
            below = next((other for other in alike if other.number > line.number), line)
            has_words = any(re.match(r"[^\W\d]", cell) for cell in line.cells)
            under_data = any(is_number(other.cells[places[0]]) for other in above)
            if not above or ((has_words or line.width == 1) and not under_data):
                found.append((line.width >= below.width, line.width, -line.number, line))
        return max(found, key=lambda entry: entry[:3])[3] if found else None

    def _records(self, delimiter: str, first: int, last: int) -> Iterator[Record]:
        """The rows that start on these lines and are not blank. Quotes may hold line ends."""
        lines, number, blank = self._lines, first, f' \t\u00a0"{delimiter}'
        if not self._has_quotes:
            numbered = enumerate(lines[first - 1 : last], first)
            yield from [(number, text) for number, text in numbered if text.lstrip(blank)]
            return
        while number <= min(last, len(lines)):
            text, taken = lines[number - 1], 1
            if text.count('"') % 2:
                rest = (lines[i] + "\n" for i in range(number - 1, len(lines)))
                next(reader := csv.reader(rest, delimiter=delimiter, skipinitialspace=True))
                taken = reader.line_num
                text = " ".join(lines[number - 1 : number - 1 + taken])
            if text.lstrip(blank):
                yield number, text
            number += taken
