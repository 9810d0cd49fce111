"""Stamps that stand for the end of a day or of a month. Times are seconds from 1970."""

import numpy as np

from nashgrid.markets.numerics.arrays import Bools, Ints
from nashgrid.scenarios.files.tables.times.spellings import DAY, HOUR

_LAST_DAYS = 4  # a month's last trading day is one of these


def ends_its_day(wall: Ints) -> Bools:
    """The rows at 00:00 that follow 22:00 and 23:00 of the same date, and so mean 24:00."""
    late = np.zeros(len(wall), bool)
    for way in (slice(None), slice(None, None, -1)):  # the newest row may be first
        times = wall[way]
        step = times[1:-1] - times[:-2]
        follows = (step > 0) & (step <= DAY // 4) & (times[1:-1] + step == times[2:] + DAY)
        late[way][2:] |= follows & (times[2:] % DAY == 0)
    has_its_own_midnight = np.isin([wall[late], wall[late] + DAY], wall[~late]).any()
    return late & ~has_its_own_midnight


def whole_months(wall: Ints, by_last_day: bool) -> tuple[Ints, Ints] | None:
    """The start and length of each row, if each stands for a month, a quarter or a year.

    All are dated on a month's first day, or with `by_last_day` all at a month's end.
    """
    month = wall.astype("datetime64[s]").astype("datetime64[M]")
    months = np.unique(month)
    if not 1 < len(months) == len(np.unique(wall)):
        return None
    spans, counts = np.unique(np.diff(months).astype(int), return_counts=True)
    span = int(spans[counts.argmax()])
    into, left = wall - _seconds(month), _seconds(month + 1) - wall
    if by_last_day:
        is_one_date = len(np.unique(into)) == 1 and left.max() > DAY  # the 28th of each month
        is_dated = np.isin(wall % DAY, (0, DAY - HOUR, DAY - 60, DAY - 1)).all()
        if is_one_date or not is_dated or left.max() > _LAST_DAYS * DAY:
            return None
        month = month + 1 - span
    elif into.any():
        return None
    return _seconds(month), _seconds(month + span) - _seconds(month)


def _seconds(months: np.ndarray) -> Ints:
    return months.astype("datetime64[s]").astype(int)
