"""The short names of time zones, such as `CET`, and the offsets that stamps state."""

import re
from typing import NamedTuple

from nashgrid.scenarios.files.tables.times.spellings import HOUR, MINUTE


class ZoneName(NamedTuple):
    """`region` is a zone that uses the name. With no `offset`, it stands for that zone's clock."""

    region: str
    offset: int | None


# The hours ahead of UTC in winter, and the names for winter, for summer and for either.
_REGIONS = {
    "Europe/London": (0, "gmt", "bst", ""),
    "Europe/Lisbon": (0, "wet", "west", ""),
    "Europe/Berlin": (1, "cet mez", "cest mesz", ""),
    "Europe/Athens": (2, "eet", "eest", ""),
    "America/New_York": (-5, "est", "edt", "et ept"),
    "America/Chicago": (-6, "cst", "cdt", "cpt"),
    "America/Denver": (-7, "mst", "mdt", "mpt"),
    "America/Los_Angeles": (-8, "pst", "pdt", "ppt"),
    "Australia/Adelaide": (9.5, "acst", "acdt", ""),
    "Australia/Sydney": (10, "aest", "aedt", "aet"),
    "Pacific/Auckland": (12, "nzst", "nzdt", "nzt"),
    "Australia/Perth": (8, "awst", "", ""),
    "Asia/Singapore": (8, "sgt", "", ""),
    "Asia/Tokyo": (9, "jst", "", ""),
    "Asia/Seoul": (9, "kst", "", ""),
    "Africa/Johannesburg": (2, "sast", "", ""),
    "America/Sao_Paulo": (-3, "brt", "", ""),
}
ZONE_NAMES = {
    name: ZoneName(region, offset)
    for region, (hours, winter, summer, either) in _REGIONS.items()
    for names, offset in (
        (winter, round(hours * HOUR)),
        (summer, round((hours + 1) * HOUR)),
        (either, None),
    )
    for name in names.split()
}
OFTEN_ALL_YEAR = ("wet", "cet", "mez", "eet")  # winter names that people write in summer too


def offsets_in(text: str) -> list[int]:
    """Seconds ahead of UTC, for each offset such as `+1`, `-05:00` or `+0930`."""
    found = re.findall(r"([-+]) ?([01]?\d)(?::?([0-5]\d))?(?!\d)", text.replace("\u2212", "-"))
    return [
        (int(hours) * HOUR + int(minutes or 0) * MINUTE) * (1 if sign == "+" else -1)
        for sign, hours, minutes in found
    ]


def offsets_of(marks: set[str]) -> dict[str, int]:
    """Seconds ahead of UTC for those of a file's zone marks that leave no doubt.

    Names do if the file has several. One name alone may stand for a clock that changes.
    """
    names = {mark: mark.strip("()").lower() for mark in marks if mark}
    several = len({*ZONE_NAMES, "utc"} & set(names.values())) > 1
    offsets = {}
    for mark, name in names.items():
        if stated := offsets_in(name):
            offsets[mark] = stated[0]
        elif name in ("z", "utc", "gmt"):
            offsets[mark] = 0
        elif several and name in ZONE_NAMES and (offset := ZONE_NAMES[name].offset) is not None:
            offsets[mark] = offset
    return offsets
