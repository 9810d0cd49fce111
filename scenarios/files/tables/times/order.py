"""Without a `start`, each row is one period. Put the rows in order, and say what looks wrong."""

from datetime import tzinfo
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from nashgrid.markets import InputError
from nashgrid.scenarios.files.tables.cells import folded, is_missing
from nashgrid.scenarios.files.tables.table import Rows, Table
from nashgrid.scenarios.files.tables.times.spellings import HOUR, MINUTE, seconds_in, time_of_day_in
from nashgrid.scenarios.files.tables.times.stamps import COUNTER, Stamps
from nashgrid.scenarios.files.tables.times.timeline import offsets_at, timeline, wall_time

# One zone for each of the common rules on when the clocks go forward.
_CHANGING = (
    "Europe/Berlin",
    "Europe/London",
    "Europe/Athens",
    "America/New_York",
    "Australia/Sydney",
)
SWAPPABLE = (
    "day and month could be swapped. Add `date_format: DD/MM/YYYY` or `MM/DD/YYYY` beside `csv`"
)


def in_order(
    table: Table, column: int, readings: list[Stamps], zone: tzinfo | None, minutes: int | None
) -> tuple[Rows, list[str]]:
    """The rows to read of a `column`, and notes. `minutes` is a period's length, if rows are periods."""
    if not readings or any(column in own.columns for own in readings):
        return _by_counter(table, column, minutes)
    if len(readings[0].rows) < len(table.rows):
        row = min(set(table.rows) - set(readings[0].rows.tolist()))
        return table.rows, [f"the rows are taken as they lie, as {table.place(row)} has no time"]
    found = [_by_time(table, column, own, zone, minutes) for own in readings]
    if len({rows for rows, _ in found}) > 1 and table.rows not in (rows for rows, _ in found):
        raise InputError(f"{table.label}: the rows are out of order, and {SWAPPABLE}")
    return min(found, key=lambda own: (own[0] != table.rows, len(own[1])))


def _by_time(
    table: Table, column: int, stamps: Stamps, zone: tzinfo | None, minutes: int | None
) -> tuple[Rows, list[str]]:
    zone = zone or _zone_that_fits(table, column, stamps)
    line, notes = timeline(stamps, zone, HOUR), []
    if not all(map(is_missing, table.peek(column, tuple(line.skipped)))):  # not that zone's clock
        line = timeline(stamps, None, HOUR)
    if line.skipped:
        skipped = wall_time(min(line.skipped.values()))
        notes.append(
            f"the blank hour from {skipped:%Y-%m-%d %H:%M}, which the clocks skip, is left out"
        )
    rows, gaps = tuple(line.rows.tolist()), np.diff(line.begin)
    if list(rows) != sorted(rows):
        notes.append("the times do not rise, so the rows were put in the order of time")
    if not gaps.all():
        notes.append(f"the time of {table.place(rows[int(gaps.argmin()) + 1])} is given twice")
    return rows, notes + _on_spacing(gaps[gaps > 0], minutes)


def _zone_that_fits(table: Table, column: int, stamps: Stamps) -> tzinfo | None:
    """A zone whose clock change explains a blank row or a repeated time."""
    blank = np.array([is_missing(cell) for cell in table.peek(column)])
    _, time_of, counts = np.unique(stamps.wall, return_inverse=True, return_counts=True)
    odd = blank | (counts[time_of] > 1)
    for zone in map(ZoneInfo, _CHANGING if odd.any() else ()):
        before, after = offsets_at(stamps.wall[odd], zone)
        if np.where(blank[odd], before < after, before > after).all():
            return zone
    return None


def _on_spacing(gaps: np.ndarray, minutes: int | None) -> list[str]:
    if minutes is None or (gaps == minutes * MINUTE).all():
        return []
    low, high = gaps.min() / MINUTE, gaps.max() / MINUTE
    apart = f"{low:g}" if low == high else f"{low:g} to {high:g}"
    period = "one hour" if minutes == HOUR / MINUTE else f"{minutes} minutes"
    remedy = (
        f"`period_minutes: {apart}`, or a `start`" if low == high else "a `start` and a `timezone`"
    )
    return [
        f"the rows are {apart} minutes apart, but each is taken as {period}. Give the scenario {remedy}"
    ]


def _by_counter(table: Table, column: int, minutes: int | None) -> tuple[Rows, list[str]]:
    """Follow a column of period numbers or times of day. A day may start at any of them."""
    named = (i for i, name in enumerate(table.names) if COUNTER.fullmatch(folded(name)))
    counter = next((i for i in named if i != column), 0)
    cells = table.peek(counter)
    times = [time_of_day_in(cell) for cell in cells]
    if counter == column or len(cells) < 2:
        return table.rows, []
    if timed := all(times):
        keys = [seconds_in(time[0]) or 0 for time in times if time]
    elif all(cell.isascii() and cell.isdigit() and len(cell) < 10 for cell in cells):
        keys = [int(cell) for cell in cells]
    else:
        return table.rows, []
    steps = {later - earlier for earlier, later in pairwise(sorted(set(keys)))}
    notes = _on_spacing(np.array([*steps]), minutes) if timed else []
    name = table.names[counter]
    is_counter = timed or bool(COUNTER.search(folded(name))) or folded(name) in ("", "time")
    if keys == sorted(keys) or len(set(keys)) < len(keys) or not (is_counter or steps == {1}):
        return table.rows, notes
    falls = sum(later < earlier for earlier, later in pairwise(keys))
    wraps = falls == 1 and keys[-1] < keys[0] and len(keys) > 2
    if cells == sorted(cells) or (is_counter and not wraps):
        rows = tuple(sorted(table.rows, key=keys.__getitem__))
        return rows, [
            f"the column '{name}' does not rise, so the rows were put in its order",
            *notes,
        ]
    return table.rows, [
        f"the column '{name}' does not rise, but the rows are taken as they lie",
        *notes,
    ]
