"""The ways in which a date, a time of day or an interval is written."""

import re
from datetime import date
from typing import NamedTuple

MINUTE, HOUR, DAY = 60, 3600, 86400
_EPOCH = date(1970, 1, 1).toordinal()
_MONTHS = (  # by their first letters, in English, German, French, Spanish, Italian and Dutch
    "jan ene gen|feb fév fev|mar mär mrz mrt maa|apr avr abr|may mai mag mei|jun juin giu|"
    "jul juil lug|aug aoû aou ago|sep set|oct okt ott|nov|dec dez déc dic"
)
_DATE = (
    r"\d{4}(?:[-/.]\d\d?[-/.]\d\d?|年\d\d?月\d\d?日|\d{4}(?=[T ]\d)|-\d\d$)"
    r"|\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?"
    r"|\d\d?\.?[- ]?[^\W\d]{3,10}\.?[- ]?\d\d(?:\d\d)?|[^\W\d]{3,10}\.? \d\d?,? \d{4}"
)
_TIME = r"\d\d?(?:[:h.]?\d\d(?::?\d\d(?:[.,]\d+)?)?)?(?: ?[ap]\.?m\.?)?(?: uhr)?"
_ZONE_NAME = r"(?:utc|[a-z]{1,3}t|mes?z)"
_ZONE = (
    r"z|[-+]\d\d(?::?\d\d)?|\(?(?:utc|gmt)[-+]\d\d?(?::?\d\d)?\)?"
    rf"|\(?{_ZONE_NAME}(?:/{_ZONE_NAME})?\)?"
)
_WEEKDAY = r"[^\W\d]{2,10}\.?,? "
_UNTIL = r" +(?:-|to|bis) +| ?[\u2013/] ?|-(?=\d+[-./]\d)"
_STAMP = re.compile(
    rf"(?:{_WEEKDAY})??({_DATE})(?:(?:T|,? +|_)({_TIME}) ?({_ZONE})?)?"
    rf"(?:(?:{_UNTIL})(?:({_DATE})(?:T|,? +|$))?({_TIME})? ?({_ZONE})?)?",
    re.IGNORECASE,
)
_TIME_OF_DAY = re.compile(
    rf"(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?|\d\d(?=\s-\s))(?:\s?[-\u2013]\s?({_TIME}))?", re.I
)


class Stamp(NamedTuple):
    """The parts of a time stamp or an interval, as text. Those that it lacks are empty."""

    day: str
    time: str = ""
    zone: str = ""
    last_day: str = ""
    last_time: str = ""


def stamp_in(cell: str) -> Stamp | None:
    """The cell's parts, if it is a date, a date and time, or an interval."""
    if not (found := len(cell) < 100 and _STAMP.fullmatch(cell)):
        return None
    day, time, zone, last_day, last_time, last_zone = found.groups("")
    if not last_time and time and re.fullmatch(r"-\d\d:\d\d", zone) and "T" not in cell:
        length = (seconds_in(zone[1:]) or 0) - (seconds_in(time) or 0)
        if time.count(":") == 1 and 0 < length % DAY <= HOUR:  # 01:00-02:00 is not an offset
            return Stamp(day, time, "", "", zone[1:])
    return Stamp(day, time, zone or last_zone, last_day, last_time)


def time_of_day_in(cell: str) -> tuple[str, str] | None:
    """The start and end of a cell such as `01:00` or `01:00 - 01:15`. The end may be empty."""
    found = _TIME_OF_DAY.fullmatch(cell)
    return (found[1], found[2] or "") if found else None


def seconds_in(time: str) -> int | None:
    """The seconds after midnight of a time of day. `24:00` is the end of the day."""
    if not time:
        return 0
    parts = re.match(r"(\d\d?)(?:[:h.]?(\d\d)(?::?(\d\d)([.,]\d+)?)?)?(?!\d) ?([ap])?", time, re.I)
    if not parts:
        return None
    hours, minutes, seconds = (int(part or 0) for part in parts.groups()[:3])
    if parts[5]:
        hours = hours % 12 + 12 * (parts[5].lower() == "p")
    seconds += round(float((parts[4] or "0").replace(",", ".")))
    total = hours * HOUR + minutes * MINUTE + seconds
    return total if minutes < 60 and seconds <= 60 and total <= DAY else None


def midnight_of(day: str, order: str) -> int | None:
    """Seconds from 1970 to a date's start. `order`, such as `dmy`, is for a date like 01/02/25."""
    numbers, word = re.findall(r"\d+", day), re.search(r"[^\W\d年月日]+", day)
    if word:
        starts = (tuple(names.split()) for names in _MONTHS.split("|"))
        month = next((i for i, own in enumerate(starts, 1) if word[0].lower().startswith(own)), 0)
        numbers, order = [numbers[0], str(month), numbers[1]], "dmy"
    elif len(numbers[0]) == len("yyyymmdd"):
        numbers, order = [day[:4], day[4:6], day[6:]], "ymd"
    elif len(numbers[0]) == len("yyyy"):
        numbers, order = [*numbers, "1"][:3], "ydm" if order == "ydm" else "ymd"
    parts = dict(zip(order, map(int, numbers), strict=True))
    year = parts["y"] + (0 if parts["y"] > 99 else 2000 if parts["y"] < 70 else 1900)
    try:
        return (date(year, parts["m"], parts["d"]).toordinal() - _EPOCH) * DAY
    except ValueError:
        return None
