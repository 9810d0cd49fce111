"""Germany's prices of 2019: what each addition to the plain model is worth.

    python benchmarks/germany.py FOLDER [fit] [ladder] [year]

FOLDER holds the files that docs/validation.md lists. `fit` goes on from the numbers below, on
every third fitted week, at cost. `ladder` adds one thing at a time, on the same weeks. `year`
back-tests the whole. Only `year` reads the held-out weeks.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import header, row
from scipy import sparse
from scipy.optimize import linprog

from nashgrid.scenarios import load_scenario
from nashgrid.sim import backtest
from nashgrid.sim.analysis.backtested.stretches import prices_in, stretches

HOURS, WEEK = 8760, 168
TRADE_MW, TRADE_STEPS = 12_000, 8  # each way
# Each number's value, the step that shows its effect, and its range.
NUMBERS = {
    "availability": (1.0, 0.03, 0.7, 1.0),  # of gas and oil plants, or of all thermal ones
    "heat_led": (0.202, 0.06, 0.0, 0.6),  # of combined heat and power, in January
    "lignite": (0.6, 0.05, 0.6, 1.0),  # its availability
    "hard coal": (0.975, 0.05, 0.6, 1.0),
    "uranium": (0.877, 0.05, 0.6, 1.0),
    "winter_shortfall": (0.127, 0.03, -0.15, 0.15),  # less in January, and more in July
}
# Not fitted. The slope is the GW more of net exports for each euro below the price at which none flow.
TRADE = {"trade_slope": 0.1, "trade_balance_price": 42.0}


def scenario(folder, work, numbers, reserve=True):
    """The market at cost. A number that is not given leaves its addition out."""
    plants = pd.read_csv(folder / "powerplant_units.csv")
    winter = np.cos(2 * np.pi * (np.arange(HOURS) / 24 - 15) / 365)
    level = numbers["availability"]
    levels = {fuel: numbers.get(fuel, level) for fuel in plants.fuel_type.unique()}
    heat = numbers.get("heat_led", 0.0) * (1 + winter) / 2
    series = {}
    for group, own in levels.items():
        series[group] = np.clip(own - numbers.get("winter_shortfall", 0.0) * winter, 0, 1)
        series[f"{group} chp"] = np.maximum(series[group] - heat, 0)
    chp, thermal = plants.heat_extraction == "yes", plants.fuel_type != "renewable"
    group = plants.fuel_type
    plants["availability"] = (group + np.where(chp, " chp", "")).where(thermal)
    plants["min_power"] *= group.map(levels)
    plants["additional_cost"] += plants.name.str.startswith("Wind") * numbers.get("wind_offer", 0.0)
    plants.to_csv(work / "plants.csv", index=False)

    def file(name, **keys):
        return {"csv": str(folder / f"{name}.csv"), **keys}

    load = {"name": "load", "blocks": [{"mw": file("demand_df", column="demand_EOM")}]}
    agents = [{"name": "load", "kind": "consumer", "loads": [load]}]
    if heat.any():
        block = {"mw": (heat * plants.max_power[chp].sum()).tolist(), "price": 0, "must_run": True}
        agents.append(owner("heat", "genco", "units", [block]))
    if "trade_slope" in numbers:
        mw = TRADE_MW / TRADE_STEPS
        away = (np.arange(TRADE_STEPS) + 0.5) * mw / 1000 / numbers["trade_slope"]
        prices = (numbers["trade_balance_price"] + np.outer([1, -1], away)).clip(-499, 2999)
        sells, buys = ([{"mw": mw, "price": price} for price in own] for own in prices.tolist())
        agents += [
            owner("imports", "genco", "units", sells),
            owner("exports", "consumer", "loads", buys),
        ]
    upward = {
        "name": "up",
        "mw": file("demand_df", column="demand_CRM_pos"),
        "shortage_price": 1000,
    }
    return {
        "name": "Germany 2019",
        "start": "2019-01-01 00:00",
        "periods": HOURS,
        "horizon": {"window": WEEK, "look_ahead": 24},
        "market": {
            "price_floor": -500,
            "price_cap": 3000,
            "costs": "opportunity",
            "reserves": [upward] * reserve,
        },
        "plants": {
            "csv": str(work / "plants.csv"),
            "columns": {
                "owner": "unit_operator",
                "mw": "max_power",
                "min_mw": "min_power",
                "fuel": "fuel_type",
                "cost": "additional_cost",
                "fuel_emissions": "emission_factor",
                "start_cost_per_mw": "warm_start_cost",
            },
            "ignore": ["ramp_up", "ramp_down"],
            "availability": [
                file("availability_df"),
                {k: series[k].tolist() for k in plants.availability.dropna().unique()},
            ],
            "fuel_prices": file("fuel_prices_df"),
            "free_fuels": ["renewable"],
            "carbon_price": file("fuel_prices_df", column="co2"),
        },
        "storage": file("storage_units")
        | {
            "columns": {
                "mw": "max_power_discharge",
                "charge_mw": "max_power_charge",
                "mwh": "capacity",
                "charge_efficiency": "efficiency_charge",
                "discharge_efficiency": "efficiency_discharge",
            }
        },
        "agents": agents,
        "observed": {"prices": file("observed", column="price")},
    }


def owner(name, kind, key, blocks):
    """The others hold no reserve, so that the country's own plants must."""
    return {"name": name, "kind": kind, key: [{"name": name, "blocks": blocks, "reserves": {}}]}


def errors(folder, work, numbers, every, reserve):
    """By hour, in every so many of the fitted weeks."""
    needed = np.arange(HOURS) // WEEK % (2 * every) == 0
    prices = np.full(HOURS, np.nan)
    for stretch in stretches(
        load_scenario(scenario(folder, work, numbers, reserve)), needed, ["system"]
    ):
        for own in prices_in(stretch):
            prices[own["first"] :][: len(own["prices"])] = own["prices"][:, 0]
    found = (prices - pd.read_csv(folder / "observed.csv").price.to_numpy()[:HOURS])[needed]
    return found[~np.isnan(found)]


def fit(folder, work, steps=2):
    """Each step takes the hourly errors as linear in the numbers, and finds their least absolute sum.

    It holds no reserve, which is slow to solve.
    """
    values, step, low, high = np.array(list(NUMBERS.values())).T

    def at(values):
        numbers = dict(zip(NUMBERS, values.round(3).tolist(), strict=True))
        found = errors(folder, work, numbers, every=3, reserve=False)
        print(f"{np.abs(found).mean():.3f}", numbers, flush=True)
        return found

    for _ in range(steps):
        now, moves = at(values), np.diag(np.where(values + step > high, -step, step))
        slopes = np.column_stack([(at(values + move) - now) / move.sum() for move in moves])
        room = np.maximum(low - values, -2 * step), np.minimum(high - values, 2 * step)
        each = sparse.eye_array(len(now))
        values = (
            values
            + linprog(
                np.r_[np.zeros(len(values)), np.ones(2 * len(now))],
                A_eq=sparse.hstack([slopes, each, -each]),
                b_eq=-now,
                bounds=[*zip(*room, strict=True), *[(0, None)] * 2 * len(now)],
            ).x[: len(values)]
        )
    at(values)


def ladder(folder, work):
    fitted = {name: own[0] for name, own in NUMBERS.items()}
    by_fuel = {k: v for k, v in fitted.items() if k not in ("heat_led", "winter_shortfall")}
    header("Model", "MAE")
    for name, numbers, reserve in (
        ("80% of thermal plant is available", {"availability": 0.8}, False),
        ("Availability by fuel", by_fuel, False),
        ("And by season", by_fuel | {"winter_shortfall": fitted["winter_shortfall"]}, False),
        ("And heat-led output", fitted, False),
        ("And upward reserve", fitted, True),
        ("In place of reserve, wind offers below zero", fitted | {"wind_offer": -10.0}, False),
        ("In place of reserve, trade that answers to price", fitted | TRADE, False),
    ):
        row(name, f"{np.abs(errors(folder, work, numbers, 3, reserve)).mean():.2f}")


def year(folder, work):
    """With reserve and trade. With no imports, calm winter evenings run short."""
    numbers = {name: own[0] for name, own in NUMBERS.items()} | TRADE
    findings = backtest(scenario(folder, work, numbers))
    print(pd.DataFrame(findings.summary["errors"]["competitive"]).round(2))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as work:
        for part in sys.argv[2:]:
            {"fit": fit, "ladder": ladder, "year": year}[part](
                Path(sys.argv[1]).resolve(), Path(work)
            )
