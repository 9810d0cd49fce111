"""Time a second settlement: `python benchmarks/second.py [A PYPSA NETWORK]`. Times are of the CPU."""

import sys

from measuring import cpu_timed, header, row

from nashgrid.scenarios import load_scenario
from nashgrid.sim import run

LOADS = {0.94: 0.1, 0.97: 0.2, 1.0: 0.4, 1.03: 0.2, 1.06: 0.1}


def real_time_day():
    """The 24-bus oligopoly, with five outcomes of load and two virtual bidders."""
    data = load_scenario("rts24-oligopoly").to_dict()
    data["real_time"] = [{"load": load, "probability": chance} for load, chance in LOADS.items()]
    for bus in (14, 21):
        virtual = {"positions": [{"name": "V", "bus": bus, "max_mw": 100}]}
        trader = {"name": f"trader{bus}", "kind": "virtual_bidder", "virtual": virtual}
        data["agents"].append(trader | {"strategy": "mpec"})
    return data


def one_zone(network, redispatch, strategy):
    """A PyPSA network as one zone, whose sellers all have one strategy."""
    market = {"price_floor": -500, "price_cap": 3000}
    data = {"pypsa": {"file": network}, "market": market, "zones": "one", "redispatch": redispatch}
    scenario = load_scenario(data)
    sellers = (agent.name for agent in scenario.agents if agent.kind == "genco")
    return scenario, {f"agents.{name}.strategy": strategy for name in sellers}


def timed(scenario, changes=None):
    seconds, results = cpu_timed(lambda: run(scenario, changes=changes))
    return results.summary, f"{seconds:.1f} s"


if __name__ == "__main__":
    if len(sys.argv) < 2:
        header("Time", "Status", "Rounds", "First price", "Second price")
        summary, seconds = timed(real_time_day())
        prices = summary["average_price"], summary["second"]["average_price"]
        row(seconds, summary["status"], summary["rounds"], *(f"{own:.2f}" for own in prices))
    else:
        header("Redispatch", "Sellers", "Time", "Price", "MWh up", "Cost", "Buyers' bill")
        for case in (("cost", "truthful"), ("market", "truthful"), ("market", "price_taker")):
            summary, seconds = timed(*one_zone(sys.argv[1], *case))
            amounts = *map(summary["redispatch"].get, ("up_mwh", "cost")), summary["buyers_bill"]
            row(*case, seconds, f"{summary['average_price']:.2f}", *(f"{a:,.0f}" for a in amounts))
