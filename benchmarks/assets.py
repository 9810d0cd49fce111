"""The speed of storage and contracts, in CPU seconds, as a Markdown table.

python benchmarks/assets.py
"""

import numpy as np
import problems
from measuring import cpu_timed, header, require, row

from nashgrid.scenarios import load_scenario
from nashgrid.sim import MarketModel, run

STORE_BUSES = (10, 37, 59, 80, 100)
REPEATS = 3


def with_batteries(scenario, buses, mw, strategy):
    stores = [
        {"name": f"B{b}", "bus": b, "mw": mw, "mwh": 4 * mw, "efficiency": 0.85} for b in buses
    ]
    others = [agent | {"strategy": "truthful"} for agent in scenario["agents"]]
    owner = {"name": "batteries", "kind": "genco", "strategy": strategy, "storage": stores}
    return load_scenario(scenario | {"agents": [owner, *others]})


def week_on_118_buses():
    """No two of its hours have the same load."""
    scenario, noise = problems.pglib("118_ieee", periods=168), np.random.default_rng(0)
    for agent in scenario["agents"]:
        if "loads" in agent:
            agent["profile"] = (agent["profile"] * noise.uniform(0.98, 1.02, 168)).tolist()
    return with_batteries(scenario, STORE_BUSES, 100, "truthful")


def storage(work, scenario, status):
    seconds, results = cpu_timed(lambda: run(scenario))
    require(results.status == status and not results.agents.breaches.iloc[0], work)
    row(work, f"{seconds:.2f} s")


def best_response(scenario, **keys):
    owner, *others = scenario["agents"]
    views = [
        MarketModel(scenario | {"agents": [owner | keys, *others]}).view(owner["name"])
        for _ in range(REPEATS)
    ]
    return min(cpu_timed(view.best_response)[0] for view in views)


def contracts(work, scenario, variants):
    plain = best_response(scenario)
    for words, keys in variants.items():
        times = best_response(scenario, **keys) / plain
        row(f"{work}, {words}", f"{times:.1f} times {plain:.2f} s")


if __name__ == "__main__":
    header("Work", "CPU time")
    day = with_batteries(problems.builtin("rts24-oligopoly"), [6], 200, "mpec")
    storage("A strategic battery's day on 24 buses, proved", day, "equilibrium")
    storage("A week of five competitive stores on 118 buses", week_on_118_buses(), "cleared")
    covers = {"80% sold": {"contract_cover": 0.8}, "150% sold": {"contract_cover": 1.5}}
    right = {"a right between two other buses": {"contracts": [{"mw": 100, "from": 21, "to": 14}]}}
    contracts("Best response on one bus", problems.one_bus(), covers)
    contracts("Best response at 2 of 24 buses", problems.owner_on_24_buses(2), covers | right)
