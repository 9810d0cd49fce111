"""Find a table's time stamps, in one column or in several, and read them as the clock showed them."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import accumulate

import numpy as np

from nashgrid.markets import InputError
from nashgrid.markets.errors import unknown
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.scenarios.files.tables.cells import UNSAVED, folded
from nashgrid.scenarios.files.tables.table import Table
from nashgrid.scenarios.files.tables.times.ends import ends_its_day, whole_months
from nashgrid.scenarios.files.tables.times.spellings import (
    DAY,
    HOUR,
    Stamp,
    midnight_of,
    seconds_in,
    stamp_in,
    time_of_day_in,
)
from nashgrid.scenarios.files.tables.times.zone_names import offsets_of

_OF_TIME = re.compile(r"date|time|datum|zeit|fecha|snapshot|日期|时间")
COUNTER = re.compile(  # the header of a column that numbers the rows
    r"(?<![a-z])(hours?|he|hr|h|t|sp|step|stunde|heure|hora|ora|uur)(?![a-z])"
    r"|hourend|period|interval|时"
)
_ENDING = re.compile(
    r"ending|(?<![a-z])(end|ende|he|bis)(?![a-z])|(hour|interval|period)end|endtime"
)
_NUMBER_IN_DAY = re.compile(r"(?:HE ?)?(\d{1,3})(?:\.0| ?[*A-Z])?")
_EXCEL_DAYS, _UNIX_SECONDS = (20_000, 80_000), (1e8, 5e9)
_AS_ZEROS = str.maketrans("123456789", "0" * 9)
_ISO = re.compile(r"0000-00-00[ T]00:00(:00(Z|[-+]00:00)?)?")
_TO_SECONDS = len("2025-03-30 01:00:00")


@dataclass(frozen=True)
class Stamps:
    """Times are seconds from 1970 on the file's own clock."""

    columns: tuple[int, ...]
    rows: Ints  # those whose stamp can be read
    wall: Ints
    offset: Floats  # ahead of UTC, or NaN where the stamp does not say
    length: Ints  # 0 where the stamp does not say
    ending: bool = False  # a stamp is the end of its row
    day: Ints | None = None  # the row's midnight, if the rows of a day are numbered
    guesses: tuple[str, ...] = ()  # notes on what was assumed
    zone_marks: tuple[str, ...] = ()  # those, such as `CET`, that give no offset by themselves


def read_stamps(
    table: Table, time_column: str | None, date_format: str | None, stamps: str | None
) -> list[Stamps]:
    """Each way to read the table's times: none, one, or two if day and month could be swapped."""
    columns = _date_columns(table, time_column)
    if not columns:
        return []
    iso = _plain_iso(table, columns[0]) if len(columns) == 1 and not date_format else None
    readings, counter = ([iso], None) if iso else _as_spelt(table, columns, date_format)
    if not readings:
        return []
    header = folded(table.names[readings[0].columns[-1]])
    ending = stamps == "end" if stamps else bool(_ENDING.search(header))
    if counter is not None:
        return [_numbered(own, counter, ending, stated=bool(stamps)) for own in readings]
    return [_with_its_ends(own, ending, stated=bool(stamps)) for own in readings]


def _date_columns(table: Table, named: str | None) -> tuple[int, ...]:
    """The first column of dates or stamps, or else those headed year, month and day."""
    if named and table.find(named) is None:
        raise InputError(f"{table.label}: {unknown('time_column', named, table.names)}")
    for column, name in enumerate(table.names):
        if named and column != table.find(named):
            continue
        of_time = named or _OF_TIME.search(folded(name))
        cells = table.first_cells(column)
        if any(map(_stamp_or_number if of_time else stamp_in, cells)):
            return (column,)
        if of_time and cells and cells[0].startswith(UNSAVED):
            return (column,)
    if named:
        raise InputError(f"{table.label}: the column '{named}' holds no dates that can be read")
    columns = tuple(c for name in ("year", "month", "day") if (c := table.find(name)) is not None)
    return columns if len(columns) == len("ymd") else ()


def _plain_iso(table: Table, column: int) -> Stamps | None:
    """Stamps as programs write them, read all at once."""
    cells = table.peek(column)
    shapes = set("\n".join(cells).translate(_AS_ZEROS).split("\n"))
    if not all(map(_ISO.fullmatch, shapes)) or min(cells) < "1000":
        return None
    try:
        wall = np.array([cell[:_TO_SECONDS] for cell in cells], "datetime64[s]").astype(int)
    except ValueError:  # such as 24:00
        return None
    marks = [cell[_TO_SECONDS:] for cell in cells]
    offsets = {"": np.nan} | offsets_of(set(marks))
    offset = np.array(list(map(offsets.get, marks)), float)
    stamps = Stamps((column,), np.arange(len(wall)), wall, offset, np.zeros(len(wall), int))
    return stamps if (wall % DAY).any() else None  # dates may have their hours in another column


def _as_spelt(
    table: Table, columns: tuple[int, ...], date_format: str | None
) -> tuple[list[Stamps], Ints | None]:
    """The readings of stamps in any spelling, and each row's number in its day if it has one."""
    cells = [_saved_cells(table, column) for column in columns]
    read = cache(_stamp_or_number if len(columns) == 1 else stamp_in)
    parts = [read("-".join(own)) for own in zip(*cells, strict=True)]
    if not any(parts):
        return [], None
    counter, guesses = None, list[str]()
    if not any(part and seconds_in(part.time) for part in parts):
        dates = [read("-".join(own)) for own in zip(*map(_filled_down, cells), strict=True)]
        if max(Counter(date.day for date in dates if date).values()) > 1:
            counter, timed, with_hours = _with_times_of_day(table, columns, dates)
            if with_hours != columns:
                guesses += ["a blank date was read as the one above it"] * (dates != parts)
                parts, columns = timed, with_hours
    orders = [_order_in(date_format)] if date_format else ["dmy", "mdy"]
    readings = [_read(columns, parts, order) for order in orders]
    readings = [own for own in readings if len(own.rows) == max(len(r.rows) for r in readings)]
    if len(readings) > 1 and np.array_equal(readings[0].wall, readings[1].wall):
        del readings[1]
    if len(readings) > 1 and "." in next(part.day for part in parts if part):
        del readings[1]
        guesses.append("its dates were read as day.month.year")
    return [replace(own, guesses=tuple(guesses)) for own in readings if len(own.rows)], counter


def _saved_cells(table: Table, column: int) -> list[str]:
    """A column of stamps. Formulas with no values would leave the rows without their times."""
    cells = table.peek(column)
    if UNSAVED in "".join(cells):
        table.require_values(column, [cell * cell.startswith(UNSAVED) for cell in cells])
    return cells


def _filled_down(cells: list[str]) -> list[str]:
    """A date that spans its day's rows, as a merged cell does, is saved with the first alone."""
    filled: Iterator[str] = accumulate(cells, lambda above, cell: cell or above)
    return list(filled)


def _stamp_or_number(cell: str) -> Stamp | None:
    """Under a header that speaks of time, a number may be 20250330, Excel's days or Unix time."""
    if re.fullmatch(r"(19|2[01])\d\d[01]\d[0-3]\d([0-2]\d[0-5]\d)?", cell):
        return Stamp(cell[:8], cell[8:])
    if not re.fullmatch(r"\d{5,10}([.,]\d+)?", cell):
        return stamp_in(cell)
    number = float(cell.replace(",", "."))
    if _EXCEL_DAYS[0] < number < _EXCEL_DAYS[1]:
        return stamp_in(str(datetime(1899, 12, 30) + timedelta(minutes=round(number * DAY / 60))))
    in_range = _UNIX_SECONDS[0] < number < _UNIX_SECONDS[1]
    return stamp_in(str(datetime.fromtimestamp(number, UTC))) if in_range else None


def _with_times_of_day(
    table: Table, columns: tuple[int, ...], parts: list[Stamp | None]
) -> tuple[Ints | None, list[Stamp | None], tuple[int, ...]]:
    """Join dates with a column of times, or else give each row's number in its day."""
    others = [column for column in range(len(table.names)) if column not in columns]
    for column in others:
        if any(map(time_of_day_in, table.first_cells(column))):
            pairs = zip(parts, map(time_of_day_in, _saved_cells(table, column)), strict=True)
            joined = [p._replace(time=t[0], last_time=t[1]) if p and t else None for p, t in pairs]
            return None, joined, (*columns, column)
    for column in others:
        name = folded(table.names[column])
        if COUNTER.search(name) or _OF_TIME.search(name):
            found = [_NUMBER_IN_DAY.fullmatch(cell) for cell in _saved_cells(table, column)]
            if any(found):
                parts = [part if own else None for part, own in zip(parts, found, strict=True)]
                return (
                    np.array([int(own[1]) if own else 0 for own in found]),
                    parts,
                    (*columns, column),
                )
    return None, parts, columns


def _order_in(date_format: str) -> str:
    order = "".join(dict.fromkeys(re.findall("[dmy]", date_format.lower())))
    if len(order) < len("ymd"):
        raise InputError(f"write date_format as DD/MM/YYYY or MM/DD/YYYY, not '{date_format[:40]}'")
    return order


def _read(columns: tuple[int, ...], parts: list[Stamp | None], order: str) -> Stamps:
    midnight, seconds = cache(lambda day: midnight_of(day, order)), cache(seconds_in)
    offsets = offsets_of(marks := {part.zone for part in parts if part})
    found = []
    for row, part in enumerate(parts):
        if not part or (day := midnight(part.day)) is None or (time := seconds(part.time)) is None:
            continue
        length = 0
        if part.last_time:
            last_day = midnight(part.last_day) if part.last_day else None
            length = (last_day or day) - day + (seconds(part.last_time) or 0) - time
            length += DAY * (length < -HOUR and last_day in (None, day))  # as in 23:00 - 00:00
        elif not part.time and len(parts) == 1:  # a lone date has no neighbour to measure it by
            length = DAY
        found.append((row, day + time, offsets.get(part.zone, np.nan), max(length, 0)))
    rows, wall, offset, lengths = np.array(found, float).reshape(-1, 4).T
    stamps = Stamps(columns, rows.astype(int), wall.astype(int), offset, lengths.astype(int))
    times = {seconds(time) for time in {part.time for part in parts if part}}
    named = tuple(sorted(marks - offsets.keys() - {""}))
    return replace(stamps, ending=DAY in times and 0 not in times, zone_marks=named)


def _with_its_ends(stamps: Stamps, ending: bool, stated: bool) -> Stamps:
    """Settle what stretch of time each stamp stands for. `ending` is the scenario's or header's word.

    So far, `stamps.ending` says whether the days run up to 24:00.
    """
    wall, guesses = stamps.wall, stamps.guesses
    if stamps.length.any():
        return replace(stamps, ending=False)
    if (ending or not stated) and (months := whole_months(wall, by_last_day=True)):
        guesses += ("each row is dated at a month's end, and was read as the time up to then",)
        return replace(stamps, wall=months[0], length=months[1], ending=False, guesses=guesses)
    if not (ending or stamps.ending) and (months := whole_months(wall, by_last_day=False)):
        return replace(stamps, length=months[1])
    late = ends_its_day(wall)
    if not (ending or stated) and (stamps.ending or late.any()):
        ending = True
        guesses += ("each day's last row is at midnight, so stamps were read as their rows' ends",)
    return replace(stamps, wall=wall + DAY * late, ending=ending, guesses=guesses)


def _numbered(dates: Stamps, counter: Ints, ending: bool, stated: bool) -> Stamps:
    """Rows numbered in their day: hours from 0 or from 1, or half-hours, quarters or five minutes."""
    numbers, guesses = counter[dates.rows], dates.guesses
    per_day = next((count for count in (24, 48, 96) if numbers.max() <= count * 25 / 24), 288)
    length = np.full(len(numbers), DAY // per_day)
    numbers = np.where(ends_its_day(dates.wall + numbers * length), per_day, numbers)
    from_one = ending if stated else numbers.min() > 0
    if from_one and not (stated or ending) and numbers.max() < per_day:
        guesses += (
            "its hours were read as ending at their number, so that hour 1 starts at midnight",
        )
    wall = dates.wall + (numbers - from_one) * length
    return replace(dates, wall=wall, length=length, ending=False, day=dates.wall, guesses=guesses)
