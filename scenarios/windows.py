"""Some of a scenario's periods, or coarser periods, as a scenario of their own."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from hashlib import blake2b
from typing import Any, get_args

import numpy as np
from pydantic import BaseModel

from nashgrid.scenarios.fields.values import Series
from nashgrid.scenarios.scenario import Scenario
from nashgrid.scenarios.sections.observed import ObservedSpec

_READS_A_SERIES = get_args(Series)[1]
Change = Callable[[list[float]], list[float]]


def window_of(scenario: Scenario, periods: range) -> Scenario:
    """Those periods, counted from 0. Units and stores begin them as they began the whole."""
    window: Scenario = _with_series(scenario, lambda series: series[periods.start : periods.stop])
    start = scenario.start and scenario.clock.times(periods.start + 1)[-1]
    return _apart(window, periods=len(periods), start=start)


def averaged(scenario: Scenario, count: int) -> Scenario:
    """With each `count` periods as one, at their means. The last is filled up with its own mean."""

    def means(series: list[float]) -> list[float]:
        firsts = np.arange(0, len(series), count)
        return list(np.add.reduceat(series, firsts) / np.diff(firsts, append=len(series)))

    market = scenario.market.with_periods_of(scenario.market.rules.hours * count)
    periods, minutes = -(-scenario.periods // count), scenario.period_minutes * count
    return _apart(
        _with_series(scenario, means), periods=periods, period_minutes=minutes, market=market
    )


def is_window(scenario: Scenario) -> bool:
    """Whether it was cut from another."""
    return "is_window" in vars(scenario)


def fingerprint(scenario: Scenario, *more: object) -> str:
    """A short name that changes with the scenario or with `more`. It is quick for a year of series."""
    digest = blake2b(digest_size=8)

    def taken_in(series: list[float]) -> list[float]:
        digest.update(np.array(series).tobytes())
        return [0.0]

    rest = _with_series(scenario, taken_in).model_dump_json(
        exclude_defaults=True, exclude={"notes", "observed"}
    )
    digest.update(repr((rest, more)).encode())
    return digest.hexdigest()


def _apart(scenario: Scenario, **changes: Any) -> Scenario:
    part = scenario.model_copy(update={**changes, "horizon": None, "observed": None})
    part.__pydantic_private__ = dict.fromkeys(
        part.__pydantic_private__ or ()
    )  # no files are behind it
    vars(part)["is_window"] = True
    vars(part).pop("opening", None)
    if part.grid.varies:
        del vars(part)["grid"]
    return part


def _with_series(value: Any, change: Change, is_series: bool = False) -> Any:
    """A copy with every series changed. What holds none is shared."""
    if isinstance(value, ObservedSpec):
        return value
    if isinstance(value, BaseModel):
        fields = _series_fields(type(value))
        found = {key: _with_series(own, change, key in fields) for key, own in value}
        changed = {key: own for key, own in found.items() if own is not getattr(value, key, own)}
        return value.model_copy(update=changed) if changed else value
    if isinstance(value, list) and is_series and value and not isinstance(value[0], list):
        return change(value)
    if isinstance(value, list) and value and isinstance(value[0], BaseModel | list):
        items = [_with_series(item, change, is_series) for item in value]
        return (
            items if any(new is not old for new, old in zip(items, value, strict=True)) else value
        )
    if isinstance(value, dict):
        inner = {key: _with_series(item, change, is_series) for key, item in value.items()}
        return inner if any(inner[key] is not value[key] for key in value) else value
    return value


@cache
def _series_fields(spec: type[BaseModel]) -> frozenset[str]:
    def names_a_series(hint: Any) -> bool:
        return hint is _READS_A_SERIES or any(map(names_a_series, get_args(hint)))

    return frozenset(
        key
        for key, field in spec.model_fields.items()
        if any(map(names_a_series, (field.annotation, *field.metadata)))
    )
