"""A unit-commitment case of the IEEE PES Power Grid Library (pglib-uc), as scenario data."""

import json
from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from nashgrid.markets import InputError
from nashgrid.scenarios.fields.messages import explain
from nashgrid.scenarios.fields.values import Amount, Fault, Name, Spec, at_most
from nashgrid.scenarios.files import limits
from nashgrid.scenarios.files.text import read_text
from nashgrid.scenarios.importers.imported import Data, Holdings, unique

_RESERVE = "spinning"
_GAP, _SECONDS = 0.001, 600.0
_ROUNDING = (
    1e-6  # relative: the files' costs and MW are rounded, so a straight line may bend this much
)
Hours = Annotated[int, Field(ge=0, le=10**6)]


class _Start(Spec):
    lag: Hours
    cost: Amount


class _Point(Spec):
    mw: Amount
    cost: Amount


class _Thermal(Spec):
    name: Name | None = None
    must_run: bool
    power_output_minimum: Amount
    power_output_maximum: Amount
    ramp_up_limit: Amount
    ramp_down_limit: Amount
    ramp_startup_limit: Amount
    ramp_shutdown_limit: Amount
    time_up_minimum: Hours
    time_down_minimum: Hours
    power_output_t0: Amount
    unit_on_t0: bool
    time_up_t0: Hours
    time_down_t0: Hours
    startup: list[_Start] = Field(min_length=1)
    piecewise_production: list[_Point] = Field(min_length=1)

    @model_validator(mode="after")
    def _sound(self) -> Self:
        mw, cost = self._points
        ends = self.power_output_minimum, self.power_output_maximum
        if not np.allclose(mw[[0, -1]], ends, _ROUNDING, 0) or (np.diff(mw) <= 0).any():
            cause = (
                f"its MW must rise from the minimum of {ends[0]:g} to the maximum of {ends[1]:g}"
            )
            raise Fault(cause, "piecewise_production")
        slopes = np.diff(cost) / np.diff(mw)
        if (np.diff(slopes) < -_ROUNDING * np.abs(slopes[1:])).any():
            raise Fault("the cost must be convex", "piecewise_production")
        lags, costs = np.array([(own.lag, own.cost) for own in self.startup]).T
        if (np.diff(lags) <= 0).any() or (np.diff(costs) < 0).any():
            raise Fault(
                "each start must have a longer lag than the last, and cost no less", "startup"
            )
        return self

    @property
    def _points(self) -> Any:
        return np.array([(point.mw, point.cost) for point in self.piecewise_production]).T

    def unit(self, name: str) -> Data:
        """The library's ramps are of the MW above the minimum, so they bind at a switch too."""
        least, on = self.power_output_minimum, self.unit_on_t0
        blocks, no_load_cost = self._costs()
        hottest, *colder = self.startup
        commitment = {
            "min_mw": min(least, sum(block["mw"] for block in blocks)),
            "no_load_cost": no_load_cost,
            "start_cost": hottest.cost,
            "colder_starts": [{"hours_off": own.lag, "cost": own.cost} for own in colder],
            "min_up": self.time_up_minimum,
            "min_down": self.time_down_minimum,
            "initially_on": on,
            "initial_hours": self.time_up_t0 if on else self.time_down_t0,
            "must_run": self.must_run,
        }
        return {
            "name": name,
            "blocks": blocks,
            "ramp_up": self.ramp_up_limit,
            "ramp_down": self.ramp_down_limit,
            "start_ramp": min(self.ramp_startup_limit, least + self.ramp_up_limit),
            "stop_ramp": min(self.ramp_shutdown_limit, least + self.ramp_down_limit),
            "initial_mw": self.power_output_t0 * on,
            "commitment": commitment,
            "fuel": "thermal",
        }

    def _costs(self) -> tuple[list[Data], float]:
        """The minimum is priced as the MW above it, and the rest of its cost is for no load.

        Where that rest would be below 0, the minimum is a cheaper block of its own.
        """
        mw, cost = self._points
        sizes, prices = np.diff(mw), np.diff(cost) / np.diff(mw)
        if len(prices) and (no_load_cost := cost[0] - prices[0] * mw[0]) >= 0:
            sizes[0] += mw[0]
        elif mw[0]:
            sizes, prices, no_load_cost = np.r_[mw[0], sizes], np.r_[cost[0] / mw[0], prices], 0.0
        else:
            sizes, prices, no_load_cost = mw, mw, cost[0]
        pairs = zip(sizes.tolist(), prices.tolist(), strict=True)
        return [{"mw": size, "price": price} for size, price in pairs], float(no_load_cost)


class _Renewable(Spec):
    name: Name | None = None
    power_output_minimum: list[Amount]
    power_output_maximum: list[Amount]

    def unit(self, name: str, periods: int) -> Data:
        least, most = np.array([self.power_output_minimum, self.power_output_maximum])[:, :periods]
        blocks = [{"mw": least.tolist(), "price": 0, "must_run": True}] * bool(least.any())
        if (most > least).any() or not blocks:
            blocks.append({"mw": (most - least).tolist(), "price": 0})
        return {"name": name, "blocks": blocks, "fuel": "renewable"}


class Case(Spec):
    """The file's own keys."""

    time_periods: Annotated[int, Field(ge=1), at_most(limits.PERIODS, "periods")]
    demand: list[Amount]
    reserves: list[Amount]
    thermal_generators: dict[Name, _Thermal]
    renewable_generators: dict[Name, _Renewable] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _sound(self) -> Self:
        series = {("demand",): self.demand, ("reserves",): self.reserves} | {
            ("renewable_generators", name, key): getattr(own, key)
            for name, own in self.renewable_generators.items()
            for key in ("power_output_minimum", "power_output_maximum")
        }
        for place, values in series.items():
            if len(values) != self.time_periods:
                raise Fault(f"{len(values)} values, for {self.time_periods} `time_periods`", *place)
        for name, own in self.renewable_generators.items():
            if (over := np.greater(own.power_output_minimum, own.power_output_maximum)).any():
                cause = f"its minimum is above its maximum in period {over.argmax() + 1}"
                raise Fault(cause, "renewable_generators", name)
        return self

    def market(self, periods: int, committed: bool) -> Data:
        """The keys of `market`. Only an operator who commits the units can keep their ramps."""
        keys: Data = (
            {"clearing": "commitment", "gap": _GAP, "time_limit": _SECONDS} if committed else {}
        )
        if any(mw := self.reserves[:periods]):
            keys["reserves"] = [{"name": _RESERVE, "mw": mw, "within_ramps": committed}]
        return keys

    def holdings(self, periods: int) -> Holdings:
        """The units and the load in the first periods."""
        units = {name: own.unit(name) for name, own in self.thermal_generators.items()}
        taken = set(units)
        for name, own in self.renewable_generators.items():
            name = unique(name, "renewable", taken)
            units[name] = own.unit(name, periods)
        load = {"name": "demand", "blocks": [{"mw": self.demand[:periods]}]}
        return Holdings(units, [{"name": "loads", "kind": "consumer", "loads": [load]}])


def is_case(path: Path) -> bool:
    """Any other JSON file is a scenario."""
    return path.suffix.lower() == ".json" and '"thermal_generators"' in read_text(path, [])


def read_case(text: str, path: Path) -> Case:
    """The checked content of a file."""

    def once_each(pairs: list[tuple[str, Any]]) -> Data:
        if len(found := dict(pairs)) < len(pairs):
            keys = [key for key, _ in pairs]
            raise InputError(f"the key '{Counter(keys).most_common(1)[0][0]}' is given twice")
        return found

    try:
        data = json.loads(text, object_pairs_hook=once_each)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path}: its lists and objects are nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    try:
        return Case.model_validate(data)
    except ValidationError as error:
        raise explain(error, str(path), data, data) from None
