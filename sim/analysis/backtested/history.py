"""The observed prices, and which of their periods a fit must not see."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from nashgrid.markets import InputError
from nashgrid.markets.numerics.arrays import Bools, Floats
from nashgrid.scenarios import Scenario

AVERAGE = "average"  # what stands for the bus, where one series is given for a whole grid
DAY, WEEK = 24 * 60, 7 * 24 * 60  # minutes
Errors = dict[str, float | int | None]


@dataclass(frozen=True, eq=False)
class History:
    """`prices` has a row for each period and a column for each of `places`. A gap is NaN.

    `buses` are those whose modelled prices they are set against. With none, it is the average price.
    """

    places: list[str]
    buses: list[str]
    prices: Floats
    held_out: Bools
    minutes: int

    @classmethod
    def of(cls, scenario: Scenario, held_out: Sequence[str] = ()) -> History:
        """By default the second week is held out, and every other one after it."""
        if not scenario.observed:
            raise InputError(
                f"{scenario.name}: a back-test needs what happened, as in "
                "`observed: {prices: {csv: FILE, column: price}}`"
            )
        series, every = scenario.observed.prices, scenario.grid.buses
        zones = scenario.zones.buses if scenario.zones else {}
        named = series if isinstance(series, dict) else ()
        buses = [name if name in scenario.grid.index else zones[name][0] for name in named]
        if not isinstance(series, dict):
            series = {every[0] if len(every) == 1 else AVERAGE: series}
        prices = np.array(list(series.values()), float).T
        if np.isnan(prices).all():
            raise InputError(f"{scenario.name}: `observed` has no price in any period of the run")
        minutes = scenario.period_minutes
        hidden = np.arange(scenario.periods) * minutes // WEEK % 2 == 1
        if held_out:
            hidden = np.any([_span(text, scenario) for text in held_out], axis=0)
        return cls(list(series), buses, prices, hidden, minutes)

    @property
    def spans(self) -> dict[str, Bools]:
        """The periods over which errors are given."""
        return {
            "all": np.ones(len(self.prices), bool),
            "fitted": ~self.held_out,
            "held_out": self.held_out,
        }

    def for_fitting(self) -> Floats:
        """The prices, with those that are held out blanked. It is all that a fit is given."""
        known = ~np.isnan(self.prices).all(axis=1)
        if not (known & self.held_out).any():
            raise InputError(
                "a fit is judged on periods that it never saw, but no observed price is held out. "
                "Give more than a week, or name some with --held-out FROM..TO"
            )
        if not (known & ~self.held_out).any():
            raise InputError("every observed price is held out, so there is nothing to fit to")
        return np.where(self.held_out[:, None], np.nan, self.prices)

    def errors(self, modelled: Floats) -> dict[str, Errors]:
        """Those of some prices, in each span."""
        return {name: _errors(modelled[own], self.prices[own]) for name, own in self.spans.items()}

    def naive(self) -> tuple[str, Floats] | None:
        """A forecast that needs no model: the price a week before, or in a short run a day before."""
        for name, minutes in (("week", WEEK), ("day", DAY)):
            lag, rest = divmod(minutes, self.minutes)
            if not rest and lag < len(self.prices):
                return name, np.vstack([np.nan * self.prices[:lag], self.prices[:-lag]])
        return None


def _errors(modelled: Floats, observed: Floats) -> Errors:
    known = ~np.isnan(error := modelled - observed)
    if not known.any():
        return {**dict.fromkeys(("mae", "rmse", "bias", "correlation")), "count": 0}
    error, modelled, observed = error[known], modelled[known], observed[known]
    varies = np.ptp(modelled) > 1e-9 and np.ptp(observed) > 1e-9
    return {
        "mae": float(np.abs(error).mean()),
        "rmse": float(np.sqrt((error**2).mean())),
        "bias": float(error.mean()),
        "correlation": float(np.corrcoef(modelled, observed)[0, 1]) if varies else None,
        "count": len(error),
    }


def _span(text: str, scenario: Scenario) -> Bools:
    """The periods of `FROM..TO`, with both ends. Each is a date, a time or a period's number."""
    first, dots, last = (part.strip() for part in str(text).partition(".."))
    last = last if dots else first
    if re.fullmatch(r"\d{1,7}", first) and re.fullmatch(r"\d{1,7}", last):
        periods = np.arange(scenario.periods) + 1
        inside = (periods >= int(first)) & (periods <= int(last))
    else:
        try:
            begin, end = (datetime.fromisoformat(own).replace(tzinfo=None) for own in (first, last))
        except ValueError:
            raise InputError(
                f"--held-out {text}: write two dates or periods, as in 2019-07-01..2019-12-31 or 25..48"
            ) from None
        if not (times := scenario.times):
            raise InputError(f"--held-out {text}: dates need the scenario to have a `start`")
        end += timedelta(seconds=1) if ":" in last else timedelta(days=1)
        inside = np.array([begin <= time.replace(tzinfo=None) < end for time in times])
    if not inside.any():
        raise InputError(f"--held-out {text}: no period of the run lies in it")
    return np.asarray(inside)
