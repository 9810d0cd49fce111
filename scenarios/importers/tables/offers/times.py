"""When each row of a table of offers holds, and when it was submitted. Many rows share a time."""

import numpy as np

from nashgrid.markets import InputError
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.scenarios.fields.values import Context
from nashgrid.scenarios.files.tables.cells import is_number
from nashgrid.scenarios.files.tables.library import Timing
from nashgrid.scenarios.files.tables.table import Table
from nashgrid.scenarios.files.tables.times.order import SWAPPABLE
from nashgrid.scenarios.files.tables.times.stamps import Stamps
from nashgrid.scenarios.importers.tables.rows import Rows

OF_TIME = ("time", "date", "hour", "period")


def spans(rows: Rows, timing: Timing, context: Context) -> Floats:
    """Each row's beginning, and then its end, in periods from the start. NaN is outside the run."""
    if not any(key in rows for key in OF_TIME):
        rows.require("time", "or 'period' ")
    times, homes = rows.distinct(OF_TIME)
    found = np.full((2, len(times.rows)), np.nan)
    readings = _readings(times, timing, context)
    if readings and context.clock.start:
        window = context.library.window(times, timing, context.clock, context.periods)
        found[:, list(window.rows)] = window.spans
        return found[:, homes]
    if readings:
        first = _ranks(times, readings)
        if (count := int(first.max()) + 1) != context.periods:
            raise InputError(
                f"{times.label} has {count} different times, but `periods` is {context.periods}. "
                "To cut out a window, or to hold offers for several periods, give a `start`"
            )
    else:
        first = _numbered(times, rows, context.periods)
    return np.array([first, first + 1])[:, homes]


def submissions(rows: Rows, timing: Timing, context: Context) -> Floats:
    """A number for each row that is greater if it was submitted later: by a time, or by a version."""
    if all(map(is_number, set(rows.names("submitted")))):
        return np.array(rows.numbers("submitted", needed=True))
    times, homes = rows.distinct(["submitted"])
    if not (readings := _readings(times, Timing(date_format=timing.date_format), context)):
        raise rows.fault(0, "submitted", "a time or a version's number is needed here")
    return _ranks(times, readings)[homes]


def _readings(times: Table, timing: Timing, context: Context) -> list[Stamps]:
    """A row whose time cannot be read might belong to the run, so it is refused."""
    readings = context.library.stamps(times, timing)
    for row in np.setdiff1d(times.rows, readings[0].rows).tolist() if readings else ():
        cells = " ".join(times.peek(column, (row,))[0] for column in readings[0].columns)
        raise InputError(f"{times.place(row)}: no time can be read from '{cells.strip()[:40]}'")
    return readings


def _ranks(times: Table, readings: list[Stamps]) -> Floats:
    """How many different times come before each."""
    instants = (own.wall - np.nan_to_num(own.offset) for own in readings)
    ranks, *others = (np.unique(own, return_inverse=True)[1] for own in instants)
    if others and (differs := ranks != others[0]).any():
        row = int(differs.argmax())
        cell = times.peek(readings[0].columns[0], (row,))[0]
        raise InputError(f"{times.place(row)}: in '{cell}', {SWAPPABLE}")
    return ranks.astype(float)


def _numbered(times: Table, rows: Rows, periods: int) -> Floats:
    """Periods that are counted from 1 in the table, counted from 0."""
    if len(times.names) > 1 or not any(map(is_number, times.peek(0))):
        cells = " ".join(times.peek(column, (0,))[0] for column in range(len(times.names)))
        raise InputError(f"{times.place(0)}: no time can be read from '{cells.strip()[:40]}'")
    numbers = times.numbers(0, times.rows)
    for row in np.flatnonzero((numbers < 1) | (numbers % 1 != 0)).tolist():
        cause = f"periods are whole numbers from 1, and not {numbers[row]:g}"
        raise InputError(f"{times.place(row, 0)}: {cause}")
    for period in np.setdiff1d(np.arange(periods) + 1, numbers).tolist():
        raise InputError(f"{times.label}: no row is for period {period}")
    if numbers.max() > periods:
        rows.note(f"the rows after period {periods} are left out, as `periods` ends there")
    return np.where(numbers > periods, np.nan, numbers - 1)
