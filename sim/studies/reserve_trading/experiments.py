"""Three provinces as the paper judges them, as the wind grows; and its bid rules on two provinces."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents import Bne, LinearBne, Strategy, Truthful
from nashgrid.sim.results.results import Results
from nashgrid.sim.runner import run
from nashgrid.sim.studies.study import Announce, Tables
from nashgrid.sim.studies.variants import Data, changed, editable, only_hours

QUICK = "Three provinces run hours 1 to 4 alone, with two levels of wind and the paper's bid rules."
LINEAR, BY_MW, BY_SURPLUS, TRUTHFUL = "linear_bne", "bne by MW", "bne by surplus", "truthful"
ALONE, TRADING, CENTRAL, SAME_TIES = "no trading", "trading", "central", "central, traded room"
BUILT_IN, MORE_HELD = "built-in", "area 3 needs five times the reserve"
WIND_FACTORS = (1.25, 1.5, 2.0)  # on the assumed forecasts, which stay within each farm's capacity
RHOS = (0.01, 0.04)  # half and twice the assumed value
GAP = 0.01  # at which a commitment stops


def conduct(announce: Announce, quick: bool) -> Tables:
    """Every province plays the same strategy. As in the paper, each scenario holds reserve again."""
    strategies = {
        LINEAR: LinearBne(),
        BY_SURPLUS: Bne("surplus"),
        BY_MW: Bne(),
        TRUTHFUL: Truthful(),
    }
    small = {}
    for name in (LINEAR, BY_MW, BY_SURPLUS):
        announce(f"two provinces: {name}")
        small[name] = _played(editable("reserve-two-area"), strategies[name])
    large, runs = editable("reserve-rts73"), {}
    large = _everyone(large, gap=GAP) | {"reserve": large["reserve"] | {"hold_again": True}}
    settings = dict(_settings(only_hours(large, range(1, 5)) if quick else large, quick))
    for setting, scenario in settings.items():
        for name in strategies if setting == BUILT_IN and not quick else (LINEAR,):
            announce(f"three provinces, {setting}: {name}")
            runs[setting, name] = _played(scenario, strategies[name])
    tables = {
        table: pd.concat(
            [r.tables[table].assign(setting=s, strategy=n) for (s, n), r in runs.items()]
        )
        for table in ("trades", "province_costs")
    }
    tables["savings"] = pd.DataFrame(
        {"setting": setting, "strategy": name} | _savings(results)
        for (setting, name), results in runs.items()
    )
    again = []
    for setting in (BUILT_IN,) if quick else (BUILT_IN, wind_setting(max(WIND_FACTORS))):
        announce(f"three provinces, {setting}: committing again")
        again.append({"setting": setting} | _committing_again(settings[setting]))
    tables["committing_again"] = pd.DataFrame(again)
    return tables | {
        table: pd.concat([r.tables[table].assign(strategy=name) for name, r in small.items()])
        for table in ("auctions", "bid_functions")
    }


def wind_setting(factor: float) -> str:
    """The name of the setting with a factor on the wind."""
    return f"wind x {factor:g}"


def _settings(built_in: Data, quick: bool) -> Iterator[tuple[str, Data]]:
    yield BUILT_IN, built_in
    for factor in (1.5,) if quick else WIND_FACTORS:
        windy = built_in
        for agent in built_in["agents"]:
            farms = [
                farm | {"mw": np.minimum(factor * np.array(farm["mw"]), farm["capacity"]).tolist()}
                for farm in agent.get("wind", [])
            ]
            windy = changed(windy, agent["name"], wind=farms)
        yield wind_setting(factor), windy
    for rho in () if quick else RHOS:
        yield f"rho = {rho:g}", _everyone(built_in, forecast={"rho": rho})
    yield MORE_HELD, changed(built_in, "area3", forecast={"kappa": 5})


def _everyone(scenario: Data, **keys: Any) -> Data:
    return scenario | {"agents": [agent | keys for agent in scenario["agents"]]}


def _played(scenario: Data, strategy: Strategy) -> Results:
    return run(scenario, {agent["name"]: strategy for agent in scenario["agents"]})


def _committing_again(scenario: Data) -> dict[str, float]:
    """The savings under the paper's bid rules, and the unit-hours whose state the provinces change."""
    again = scenario | {"reserve": scenario["reserve"] | {"commit_again": True}}
    results = _played(again, LinearBne())
    on = results.province_commitments.set_index(["case", "agent", "asset", "period"]).on
    return _savings(results) | {"changed_hours": int((on[TRADING] != on[ALONE]).sum())}


def _savings(results: Results) -> dict[str, float]:
    """The total cost of each case with the wind as forecast, and what trading changes."""
    costs = results.province_costs
    base = costs[costs.scenario == 0].groupby("case").sum(numeric_only=True)
    expected = (costs.total * costs.probability).groupby(costs.case).sum()
    saved = base.loc[ALONE] - base.loc[TRADING]
    return {
        **base.total,
        "saving": saved.total / base.total[ALONE],
        "expected_saving": 1 - expected[TRADING] / expected[ALONE],
        "curtailment_alone": base.curtailment_cost[ALONE],
        "curtailment_saved": saved.curtailment_cost,
        "reserve_cost_alone": base.reserve_cost[ALONE],
        "reserve_cost_trading": base.reserve_cost[TRADING],
        "traded_mw": results.trades.mw.sum(),
        "held_mw": results.reserves.held_mw.sum(),
    }
