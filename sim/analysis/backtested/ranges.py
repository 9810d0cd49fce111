"""The numbers that are to be fitted, each within its range."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from nashgrid.markets import InputError
from nashgrid.scenarios import Scenario
from nashgrid.scenarios.changes import changed, stated_number
from nashgrid.scenarios.fields.times import OF_TIME
from nashgrid.scenarios.windows import fingerprint

_MOST = 12
_NOT_OF_THE_MODEL = (*OF_TIME, "observed", "horizon", "seed", "format")
_DIGITS = 4  # of the width of a range: values closer than this are one trial


@dataclass(frozen=True)
class Range:
    """The number at `path` lies between `low` and `high`. It may have to be `whole`.

    `stated` is the scenario's own value, if it has one within the range.
    """

    path: str
    low: float
    high: float
    whole: bool = False
    stated: float | None = None

    def value_at(self, share: float) -> float:
        """The value at a share of the way from `low` to `high`."""
        value = self.low + float(share) * (self.high - self.low)
        if self.whole:
            return round(value)
        digits = _DIGITS - math.ceil(math.log10(self.high - self.low))
        return min(max(round(value, digits), self.low), self.high)

    def share_of(self, value: float) -> float:
        """The other way round."""
        return (value - self.low) / (self.high - self.low)


def parse_ranges(settings: Sequence[str]) -> dict[str, tuple[float, float]]:
    """Each setting is `PATH=LOW:HIGH`."""
    found = {}
    for setting in settings:
        path, _, ends = (part.strip() for part in setting.rpartition("="))
        try:
            low, high = map(float, ends.split(":") if path else ())
        except ValueError:
            raise InputError(
                f"--fit {setting}: write a path and its range, as in plants.contract_cover=0:1"
            ) from None
        if path in found:
            raise InputError(f"--fit {path}: the path is given twice")
        found[path] = low, high
    return found


def checked_ranges(scenario: Scenario, fit: Mapping[str, Any]) -> list[Range]:
    """Both ends of each must give a valid scenario, and not the same one."""
    if len(fit) > _MOST:
        raise InputError(f"{len(fit)} fitted numbers are more than the limit of {_MOST}")
    return [_checked(scenario, path, ends) for path, ends in fit.items()]


def _checked(scenario: Scenario, path: str, ends: Any) -> Range:
    try:
        low, high = map(float, ends)
    except (TypeError, ValueError):
        raise InputError(f"--fit {path}: its range must be two numbers, not {ends!r}") from None
    if not -math.inf < low < high < math.inf:
        raise InputError(f"--fit {path}: the range must rise, and {low:g}:{high:g} does not")
    if (key := path.partition(".")[0]) in _NOT_OF_THE_MODEL:
        raise InputError(f"--fit {path}: `{key}` is no part of the model, and cannot be fitted")
    keys = []
    for end in (low, high):
        try:
            keys.append(fingerprint(changed(scenario, {path: end})))
        except InputError as error:
            raise InputError(f"--fit {path}, at {end:g}: {error}") from None
    if keys[0] == keys[1]:
        raise InputError(f"--fit {path}: the scenario is the same at {low:g} and at {high:g}")
    stated = stated_number(scenario, path)
    stated = stated if stated is not None and low <= stated <= high else None
    if high - low > 1 and low.is_integer() and high.is_integer():
        try:
            changed(scenario, {path: low + 0.5})
        except InputError:
            return Range(path, low, high, True, stated)
    return Range(path, low, high, False, stated)
