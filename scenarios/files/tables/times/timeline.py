"""When each row of a table begins and ends, across both clock changes."""

from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

import numpy as np

from nashgrid.markets.numerics.arrays import Ints
from nashgrid.scenarios.files.tables.times.spellings import DAY, HOUR, MINUTE
from nashgrid.scenarios.files.tables.times.stamps import Stamps

_EPOCH = datetime(1970, 1, 1)
_REGULAR = 4  # equal gaps in a row show the file's resolution there
_SHORTEST_MONTH = 28 * DAY - HOUR


@dataclass(frozen=True)
class Timeline:
    """Rows in the order of time, in seconds from 1970: in UTC, if the zone is known."""

    rows: Ints
    begin: Ints
    end: Ints
    skipped: dict[int, int]  # the wall time of each row in an hour that the clocks skip


def wall_time(seconds: int) -> datetime:
    """The date and time that many seconds after the start of 1970."""
    return _EPOCH + timedelta(seconds=int(seconds))


def offsets_at(wall: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """The zone's offsets before and after any clock change at each wall time.

    They are equal on most days. The first is less in a skipped hour, and more in a repeated one.
    """

    def offset(seconds: int, fold: int) -> int:
        time = wall_time(seconds).replace(tzinfo=zone, fold=fold)
        return int((time.utcoffset() or timedelta()).total_seconds())

    days, day_of = np.unique(wall // DAY * DAY, return_inverse=True)
    ends = np.array([(offset(day, 0), offset(day + DAY, 1)) for day in days.tolist()])[day_of]
    for row in np.flatnonzero(ends[:, 0] != ends[:, 1]):
        ends[row] = offset(wall[row], 0), offset(wall[row], 1)
    return ends[:, 0], ends[:, 1]


def timeline(stamps: Stamps, zone: tzinfo | None, period: int) -> Timeline:
    """Place the rows. `zone` is that of stamps with no offset, and a lone row lasts a `period`."""
    steps = np.diff(stamps.wall)
    newest_first = (steps < 0).sum() > (steps > 0).sum()
    if stamps.day is not None:  # days may run backwards while their hours run forwards
        newest_first = (steps[abs(steps) <= HOUR] < 0).sum() > (steps[abs(steps) <= HOUR] > 0).sum()
    as_lived = np.arange(len(stamps.wall))[:: -1 if newest_first else 1]
    rows, wall, offset = stamps.rows[as_lived], stamps.wall[as_lived], stamps.offset[as_lived]
    length, ending, stated = stamps.length[as_lived], stamps.ending, ~np.isnan(offset)

    instant, exists = wall - np.nan_to_num(offset).astype(int), np.ones(len(wall), bool)
    if zone and not stated.all():
        if ending and not _on_the_clock(wall, zone):  # hour ending 02:00, on a day without 02:00
            wall, ending = wall - _usual(np.ediff1d(np.unique(wall)), period), False
        before, after = offsets_at(wall, zone)
        second = _seen_before(wall) & (before > after)
        instant = np.where(stated, instant, wall - np.where(second, after, before))
        step = np.where(length > 0, length, _usual(np.ediff1d(np.unique(wall)), period))
        exists = stated | (before >= after) | (step > HOUR)  # a longer row outlasts a skipped hour
        if stamps.day is not None:
            for own, times in _counted_days(stamps.day[as_lived], wall, int(length[0]), zone):
                instant[own], exists[own] = times, True

    order = np.flatnonzero(exists)[np.argsort(instant[exists], kind="stable")]
    skipped = dict(zip(rows[~exists].tolist(), wall[~exists].tolist(), strict=True))
    if ending:
        end = instant[order]
        begin = end - _lengths(-end[::-1], length, period)[::-1]
        return Timeline(rows[order], _on_whole_days(end, begin, zone), end, skipped)
    begin = instant[order]
    end = begin + _lengths(begin, length[order], period)
    return Timeline(rows[order], begin, _on_whole_days(begin, end, zone), skipped)


def _on_whole_days(stamped: Ints, other: Ints, zone: tzinfo | None) -> Ints:
    """Move the `other` edge of a row of days, where no row adjoins it, across any clock change."""
    days = np.round((other - stamped) / DAY).astype(int)
    is_daily = (days != 0) & (abs(other - stamped - days * DAY) <= HOUR)
    other = other.copy()
    for row in np.flatnonzero(is_daily & ~np.isin(other, stamped)) if zone else ():
        time = datetime.fromtimestamp(stamped[row], zone) + timedelta(days=int(days[row]))
        other[row] = time.timestamp()
    return other


def _seen_before(wall: Ints) -> np.ndarray:
    seen = np.ones(len(wall), bool)
    seen[np.unique(wall, return_index=True)[1]] = False
    return seen


def _on_the_clock(wall: Ints, zone: tzinfo) -> bool:
    """Whether the zone's clocks showed each of these times, as often as it is listed."""
    before, after = offsets_at(wall, zone)
    return bool((before >= after).all() and (before > after)[_seen_before(wall)].all())


def _counted_days(day: Ints, wall: Ints, length: int, zone: tzinfo) -> list[tuple[Ints, Ints]]:
    """The rows and times of each day of 23 or 25 hours whose numbers do not follow the clock.

    Markets number such a day in several ways, but list it in order. With rows missing, the numbers
    must show that they count from midnight.
    """
    days = np.unique(day)
    begins, ends = (own - offsets_at(own, zone)[0] for own in (days, days + DAY))
    found: list[tuple[Ints, Ints]] = []
    for midnight, begin, end in zip(days, begins, ends, strict=True):
        if end - begin == DAY:
            continue
        own = np.flatnonzero(day == midnight)
        since = wall[own] - midnight
        in_order = (np.diff(since[since < DAY]) >= 0).all()
        if len(own) * length == end - begin:
            own = own if in_order else own[np.argsort(since, kind="stable")]
            found.append((own, np.arange(begin, end, length)))
        elif in_order and (np.diff(since) < 0).any():  # the repeated hour is listed as hour 25
            extra = np.flatnonzero(since >= DAY)
            repeats = wall[own[extra]] - DAY + _repeated_hour(midnight, zone) - midnight
            found.append((own[extra], repeats - offsets_at(repeats, zone)[1]))
        elif _count_from_midnight(wall[own], since, end - begin, length, zone):
            found.append((own, begin + since))
    return found


def _repeated_hour(midnight: int, zone: tzinfo) -> int:
    """The wall time at which the hour begins that a long day has twice."""
    hours = midnight + HOUR * np.arange(DAY // HOUR)
    before, after = offsets_at(hours, zone)
    return int(hours[(before > after).argmax()])


def _count_from_midnight(wall: Ints, since: Ints, day: int, length: int, zone: tzinfo) -> bool:
    """Whether a `day`'s numbers count its periods. Those shorter than an hour do so by custom."""
    if _seen_before(wall).any() or since.max() >= day or since.max() == DAY - length:
        return False
    before, after = offsets_at(wall, zone)
    return bool(length < HOUR or since.max() >= DAY or (before < after).any())


def _usual(gaps: Ints, default: int) -> int:
    sizes, counts = np.unique(gaps, return_counts=True)
    return int(sizes[counts.argmax()]) if len(sizes) else default


def _lengths(begin: Ints, stated: Ints, period: int) -> Ints:
    """A row lasts until the next, but no longer than the rows around it: a missing row is a gap."""
    times, first, time_of = np.unique(begin, return_index=True, return_inverse=True)
    gaps = np.diff(times)
    step = np.full(len(times), _usual(gaps, period))
    if len(gaps) >= _REGULAR:  # the resolution may change within a file
        runs = np.lib.stride_tricks.sliding_window_view(gaps, _REGULAR)
        if len(regular := np.flatnonzero(np.ptp(runs, axis=1) == 0)):
            latest = np.searchsorted(regular, np.arange(len(times)), "right") - 1
            step = gaps[regular[latest.clip(0)]]
    step = np.where(stated[first] > 0, stated[first], step)
    # Months differ in length, days do at a clock change, and an interval may end at :59.
    slack = np.select([step >= _SHORTEST_MONTH, step > HOUR], [3 * DAY + HOUR, HOUR], MINUTE)
    slack = np.minimum(slack, step // 2)
    lengths = np.r_[np.where(gaps <= (step + slack)[:-1], gaps, step[:-1]), step[-1:]]
    if len(step) and not stated.any() and _SHORTEST_MONTH <= step[-1] <= 31 * DAY + HOUR:
        lengths[-1] = 31 * DAY
    return np.asarray(lengths[time_of])
