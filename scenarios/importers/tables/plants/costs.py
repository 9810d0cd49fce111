"""What each plant of a table costs to run: its own `cost`, its fuel and its carbon."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from nashgrid.markets.errors import listed
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.scenarios.fields.values import Values
from nashgrid.scenarios.files.tables.cells import folded, is_missing
from nashgrid.scenarios.importers.heat_rates import FuelCurve, fuel_curve
from nashgrid.scenarios.importers.tables.named_series import NamedSeries
from nashgrid.scenarios.importers.tables.rows import Rows

_STEPS = [(f"up_to_{step}", f"heat_rate_{step}") for step in range(1, 11)]
OF_FUEL = (
    *("fuel", "efficiency", "heat_rate", "fuel_price", "fuel_emissions"),
    *(key for pair in _STEPS for key in pair),
)
_MOST_HEAT_RATE = 100  # MMBtu or GJ for each MWh; in Btu/kWh it is a thousand times that
_ROUNDING = 1e-3  # of the share at which the last step ends


class Prices(NamedTuple):
    """The prices of fuels and of carbon, and the fuels that need none."""

    fuels: NamedSeries | None
    free_fuels: list[str]
    carbon: Values | None


class Cost(NamedTuple):
    """The MW and the cost for a MWh of each block, and the cost of fuel for an hour on line."""

    blocks: list[tuple[float, Floats | float]]
    no_load: float = 0.0


def plant_costs(
    rows: Rows, prices: Prices, units: list[Any], ratings: list[float], least: list[float]
) -> Iterator[Cost]:
    """Each plant's cost, given its `least` output. It also sets the `emissions` of its fuel."""
    burns = bool(prices.fuels) or "fuel_price" in rows
    uses = _fuel_uses(rows) if burns or "fuel_emissions" in rows else [None] * len(rows)
    curves = _curves(rows, ratings, least) if burns else [None] * len(rows)
    factors, costs = rows.numbers("fuel_emissions"), rows.numbers("cost", needed=not burns)
    if prices.carbon is not None and not ("emissions" in rows or "fuel_emissions" in rows):
        raise rows.fault(0, "emissions", "`carbon_price` needs `emissions` or `fuel_emissions`")
    carbon = np.array(prices.carbon or 0.0)
    uses = [curve.at_full_load if curve else use for curve, use in zip(curves, uses, strict=True)]
    for row, price in enumerate(_fuel_prices(rows, prices, units, uses, costs)):
        unit, use, curve, factor = units[row], uses[row], curves[row], factors[row] or 0.0
        if use is None and (np.any(price) or factor):
            raise rows.fault(row, "efficiency", "its fuel needs an `efficiency` or a `heat_rate`")
        cost = costs[row] or 0.0
        if not curve:
            if use and factor:
                unit.setdefault("emissions", factor * use)
            fuel_cost = use * price if use else 0.0
            yield Cost([(ratings[row], cost + fuel_cost + carbon * unit.get("emissions", 0.0))])
            continue
        if "emissions" in unit:
            cost = cost + carbon * unit["emissions"]
        elif factor:
            unit["emissions"], price = factor * curve.at_full_load, price + carbon * factor
        if curve.no_load and np.ptp(price):
            rows.note(
                "a no-load cost from heat-rate steps is at its fuel's mean price over the run"
            )
        steps = zip(curve.mw.tolist(), curve.heat_rates.tolist(), strict=True)
        blocks = [(mw, cost + heat_rate * price) for mw, heat_rate in steps]
        yield Cost(blocks, curve.no_load * max(float(np.mean(price)), 0.0))


def _fuel_prices(
    rows: Rows, prices: Prices, units: list[Any], uses: list[Any], costs: list[Any]
) -> list[Any]:
    """The price of each plant's fuel, which is 0 if it has none."""
    free = {folded(fuel) for fuel in prices.free_fuels}
    named = ["" if is_missing(fuel := unit.get("fuel", "")) else fuel for unit in units]
    fuels = ["" if folded(fuel) in free else fuel for fuel in named]
    series = prices.fuels.of(filter(None, fuels)) if prices.fuels else {}
    found, unnamed = [], []
    for row, (fuel, own) in enumerate(zip(fuels, rows.numbers("fuel_price"), strict=True)):
        price = series.get(fuel) if own is None else own
        if price is None and fuel and prices.fuels:
            if uses[row] or costs[row] is None:
                cause = f"'{fuel}' is in neither `fuel_prices` nor `free_fuels`"
                raise rows.fault(row, "fuel", cause)
            rows.note(f"'{fuel}' has no price, so its plants have only their `cost`")
        if price is None and costs[row] is None and not prices.fuels:
            raise rows.fault(row, "cost", "the cell is empty here")
        if price is None and prices.fuels and not named[row] and (uses[row] or 1) != 1:
            unnamed.append(units[row]["name"])
        found.append(0.0 if price is None else price)
    if unnamed:
        rows.note(f"these burn fuel but name none, so they pay for none: {listed(unnamed)}")
    return found


def _fuel_uses(rows: Rows) -> list[float | None]:
    """The fuel that each plant burns for one MWh. A cell of 0 is taken as blank."""
    uses = []
    pairs = zip(rows.numbers("efficiency"), _heat_rates(rows, "heat_rate"), strict=True)
    for row, (efficiency, heat_rate) in enumerate(pairs):
        if efficiency and heat_rate:
            raise rows.fault(
                row, "heat_rate", "give an efficiency or a heat rate, and `ignore` the other"
            )
        if not 0 <= (efficiency or 0) <= 1:
            raise rows.fault(row, "efficiency", f"{efficiency:g} is no share. Write 0.45 or 45%")
        uses.append(1 / efficiency if efficiency else heat_rate or None)
    return uses


def _heat_rates(rows: Rows, key: str) -> list[Any]:
    for row, heat_rate in enumerate(found := rows.numbers(key)):
        if not 0 <= (heat_rate or 0) <= _MOST_HEAT_RATE:
            advice = "If it is in Btu/kWh, add `measured_in: {heat_rate: Btu/kWh}`"
            raise rows.fault(row, key, f"{heat_rate:g} is no fuel use for one MWh. {advice}")
    return found


def _curves(rows: Rows, ratings: list[float], least: list[float]) -> list[FuelCurve | None]:
    """The fuel curve of each plant that has heat-rate steps."""
    keys = [pair for pair in _STEPS if "up_to_1" in rows and any(key in rows for key in pair)]
    columns = [(rows.numbers(end), _heat_rates(rows, rate)) for end, rate in keys]
    curves: list[FuelCurve | None] = []
    for row, rating in enumerate(ratings):
        steps = [(ends[row], rates[row]) for ends, rates in columns]
        if rating <= 0 or not any(rate for _, rate in steps):
            curves.append(None)
            continue
        ends, rates = _steps(rows, row, keys, steps)
        curves.append(fuel_curve(ends * rating, rates, max(least[row], 0.0)))
    names = rows.names("name")
    if pooled := [
        name for name, own in zip(names, curves, strict=True) if own and not own.is_exact
    ]:
        rows.note(f"steps whose heat rates fall were pooled at their mean for {listed(pooled)}")
    return curves


def _steps(
    rows: Rows, row: int, keys: list[tuple[str, str]], steps: list[tuple[Any, Any]]
) -> tuple[Floats, Floats]:
    """The share at which each of a plant's steps ends, and its heat rate."""
    ends, rates = [0.0], []
    for (end_key, rate_key), (end, rate) in zip(keys, steps, strict=True):
        if not end and not rate:
            continue
        if rate is None:
            raise rows.fault(row, rate_key, f"the step needs its `{rate_key}`")
        if not ends[-1] < (end := 1.0 if end is None else end) <= 1 + _ROUNDING:
            cause = (
                f"steps end at rising shares of the plant's MW, but {end:g} follows {ends[-1]:g}"
            )
            raise rows.fault(row, end_key, cause)
        ends.append(end)
        rates.append(rate)
    if ends[-1] < 1 - _ROUNDING:
        raise rows.fault(row, "up_to_1", f"the last step ends at {ends[-1]:g}, and must end at 1")
    return np.array(ends[1:]) / ends[-1], np.array(rates)
