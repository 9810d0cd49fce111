"""Periods in words: by the clock if the run has one, and otherwise by number."""

from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache
from itertools import groupby
from typing import Any

from nashgrid.markets.errors import listed
from nashgrid.scenarios.files.clock import Clock, zone_named

_MOST_SPANS = 8


def during(summary: dict[str, Any], periods: list[int]) -> str:
    """As in `in periods 1-3, 7`, or `at 00:00-03:00, 06:00-07:00`. Several days get their dates."""
    if not summary.get("start"):
        return f"in period{'s' * (len(periods) > 1)} {spans(periods)}"
    keys = "start", "timezone", "period_minutes", "periods"
    edges = _edges(*(summary[key] for key in keys))
    one_day = edges[0].date() == edges[-2].date()

    def span(begins: datetime, last: datetime, ends: datetime) -> str:
        same_day = begins.date() == last.date()
        end = f"{ends:%H:%M}".replace("00:00", "24:00") if same_day else f"{ends:%d %b %H:%M}"
        return f"{begins:%d %b }" * (not one_day) + f"{begins:%H:%M}-{end}"

    each = [span(edges[first - 1], edges[last - 1], edges[last]) for first, last in _runs(periods)]
    return f"at {listed(each, _MOST_SPANS)}"


def period_word(summary: dict[str, Any]) -> str:
    """What a period is called."""
    return "hour" if summary.get("period_minutes", 60) == 60 else "period"


def spans(numbers: Iterable[int]) -> str:
    """Rising numbers in short, as in `1-3, 7`."""
    return ", ".join(f"{a}-{b}" if a < b else str(a) for a, b in _runs(numbers))


def _runs(numbers: Iterable[int]) -> list[tuple[int, int]]:
    """The first and the last of each run of numbers that follow each other."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0]))
    return [(run[0], run[-1]) for run in runs]


@lru_cache(maxsize=2)
def _edges(start: str, zone: str | None, minutes: int, periods: int) -> list[datetime]:
    """When each period begins, and when the last one ends."""
    clock = Clock(datetime.fromisoformat(start), zone_named(zone) if zone else None, minutes)
    return clock.times(periods + 1)
