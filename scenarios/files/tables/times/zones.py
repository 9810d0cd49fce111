"""Which clock a file keeps, if its stamps have no offsets: by its header, or by a name on each."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from nashgrid.markets import InputError
from nashgrid.scenarios.files.clock import zone_named
from nashgrid.scenarios.files.tables.table import Table
from nashgrid.scenarios.files.tables.times.spellings import HOUR
from nashgrid.scenarios.files.tables.times.stamps import Stamps
from nashgrid.scenarios.files.tables.times.timeline import offsets_at, wall_time
from nashgrid.scenarios.files.tables.times.zone_names import OFTEN_ALL_YEAR, ZONE_NAMES, offsets_in

_DATABASE_NAME = re.compile(r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US)/[\w/-]+")
_FROM_UTC = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z])(.*)", re.IGNORECASE)
_ADVICE = "give the file's `timezone` beside `csv`"


def zone_of(table: Table, stamps: Stamps, scenario: tzinfo | None) -> tuple[tzinfo | None, str]:
    """The file's own zone, or None if it keeps the `scenario`'s; and a note on any guess."""
    if not np.isnan(stamps.offset).any():
        return None, ""
    header = " ".join(f"{table.names[c]} {table.units.get(c, '')}" for c in stamps.columns)
    if full_name := _DATABASE_NAME.search(header):
        return zone_named(full_name[0]), ""
    marks = [word for mark in stamps.zone_marks for word in re.findall("[a-z]+", mark.lower())]
    words = marks or re.findall(r"[^\W\d_]+", header.lower())
    names = [word for word in dict.fromkeys(words) if word in ZONE_NAMES]
    from_utc = None if marks else _FROM_UTC.search(header)
    offsets = sorted(set(offsets_in(from_utc[1]))) if from_utc else []
    if len(offsets) > 1:
        return _with_offsets(table, stamps, offsets, scenario), ""
    if len({ZONE_NAMES[name].region for name in names}) > 1:
        raise InputError(f"{table.label}: its times name more than one zone, so {_ADVICE}")
    if len(names) < 2 and (offsets or (from_utc and names != ["gmt"])):
        return _fixed(offsets[0] if offsets else 0), ""
    if names:
        return _named(table, stamps, names, scenario)
    if marks and scenario and marks[0] not in _names_of(scenario, stamps):
        doubt = f"'{marks[0].upper()}' is no zone that is known, and was read as {scenario}"
        return None, f"{doubt}. If that is wrong, {_ADVICE}"
    return None, ""


def _named(
    table: Table, stamps: Stamps, names: list[str], scenario: tzinfo | None
) -> tuple[tzinfo | None, str]:
    """A name for both seasons is a clock that changes. For one season's name, the rows may tell."""
    name, (region, offset) = names[0], ZONE_NAMES[names[0]]
    is_own = scenario and set(names) <= _names_of(scenario, stamps).keys()
    local = scenario if scenario and is_own else ZoneInfo(region)
    changes = _follows_changes(table, stamps, local)
    if changes:
        return local, ""
    if not scenario and names != ["gmt"]:  # `start` is read on the file's own clock
        return None, ""
    if len(names) > 1 or offset is None:
        return local, ""
    offset = _names_of(local, stamps).get(name, offset)  # China's CST is not Chicago's
    if changes is False or (offsets_at(stamps.wall, local)[0] == offset).all():
        return _fixed(offset), ""
    if name in OFTEN_ALL_YEAR:
        return (
            local,
            f"{name.upper()} was read as a clock with summer time. If it has none, {_ADVICE}",
        )
    all_year = f"{name.upper()} was read as {_fixed(offset)} all year"
    return _fixed(offset), f"{all_year}. If the clock changes, {_ADVICE}" * bool(scenario)


def _with_offsets(
    table: Table, stamps: Stamps, offsets: list[int], scenario: tzinfo | None
) -> tzinfo:
    """A zone whose winter and summer are those of a header such as `Time (UTC+1/UTC+2)`."""
    regions = map(ZoneInfo, dict.fromkeys(own.region for own in ZONE_NAMES.values()))
    for zone in filter(None, (scenario, *regions)):
        if sorted(set(_names_of(zone, stamps).values())) == offsets:
            return zone
    raise InputError(f"{table.label}: its header has two offsets from UTC, so {_ADVICE}")


def _names_of(zone: tzinfo, stamps: Stamps) -> dict[str, int]:
    """The zone's names in January and July of the file's first year, with their offsets."""
    year = wall_time(stamps.wall[0]).year
    times = (datetime(year, month, 15, tzinfo=zone) for month in (1, 7))
    return {
        str(time.tzname()).lower(): int((time.utcoffset() or timedelta()).total_seconds())
        for time in times
    }


def _follows_changes(table: Table, stamps: Stamps, zone: tzinfo) -> bool | None:
    """Whether the rows skip and repeat the hours that a zone does, or None if they do not show."""
    times, counts = np.unique(stamps.wall, return_counts=True)
    if len(times) < 3 or np.median(np.diff(times)) > HOUR:
        return None
    before, after = offsets_at(times, zone)
    skipped = stamps.rows[np.isin(stamps.wall, times[before < after])]
    others = [column for column in range(len(table.names)) if column not in stamps.columns]
    if (counts[before > after] > 1).any():
        return True
    if len(skipped):
        return not table.has_number(tuple(skipped.tolist()), others)
    if ((np.diff(after) > 0) & (np.diff(times) <= 2 * HOUR)).any():
        return True
    runs_on = (before > after)[:-1] & (before == after)[1:]
    return False if runs_on.any() else None


def _fixed(offset: int) -> tzinfo:
    return timezone(timedelta(seconds=offset))
