"""Scenarios for the tests, as plain data."""

import numpy as np
import yaml

from nashgrid.scenarios import builtins


def builtin(name):
    return yaml.safe_load(builtins()[name].read_text(encoding="utf-8"))


def unit(name, *blocks, **keys):
    return {"name": name, "blocks": [{"mw": mw, "price": price} for mw, price in blocks], **keys}


def genco(name, *units, **keys):
    return {"name": name, "kind": "genco", "units": list(units), **keys}


def consumer(*loads):
    return {"name": "demand", "kind": "consumer", "loads": list(loads)}


def market(*agents, periods=1, tick=0.001, cap=200, **keys):
    return {
        "periods": periods,
        "market": {"price_floor": 0, "price_cap": cap, "tick": tick},
        "schedule": {"tolerance": 0},
        "agents": list(agents),
    } | keys


def ring(rng, buses=5, limits=(15, 80)):
    """A ring with one chord and tight limits."""
    ends = [(i, (i + 1) % buses) for i in range(buses)] + [(0, 2)]
    return {
        "lines": [
            {
                "from": a,
                "to": b,
                "reactance": round(rng.uniform(0.05, 0.3), 2),
                "limit": int(rng.integers(*limits)),
            }
            for a, b in ends
        ]
    }


def random_grid(seed, owner_buses=2, periods=1, ramp=None, **owner):
    """One owner, a fringe and stepped demand on a congested five-bus grid."""
    rng = np.random.default_rng(seed)

    def block(low, high):
        return int(rng.integers(20, 70)), int(rng.integers(low, high))

    def demand(bus):
        firm = rng.integers(20, 90, periods).tolist()
        blocks = [{"mw": firm} | ({"price": 90} if seed % 2 else {}), {"mw": 15, "price": 40 + bus}]
        return {"name": f"D{bus}", "bus": bus, "blocks": blocks}

    ramps = {"ramp_up": ramp, "ramp_down": ramp, "initial_mw": 0} if ramp else {}
    own = [
        unit(f"G{bus}", block(1, 15), block(15, 30), bus=bus, **ramps)
        for bus in rng.permutation(5)[:owner_buses].tolist()
    ]
    fringe = [
        unit(f"F{bus}", block(2, 30), block(30, 60), bus=bus)
        for bus in rng.permutation(5)[:3].tolist()
    ]
    return market(
        genco("owner", *own, **{"strategy": "mpec", **owner}),
        genco("fringe", *fringe),
        consumer(*map(demand, rng.permutation(5)[:3].tolist())),
        network=ring(rng),
        periods=periods,
    )


def five_bus_game(seed, **schedule):
    """Three firms with two blocks at each of two buses, a fringe and stepped demand."""
    rng = np.random.default_rng(seed)

    def two_blocks(name, bus, low, high):
        prices = np.sort(rng.uniform(low, high, 2).round(2)).tolist()
        return unit(name, *zip(rng.integers(20, 71, 2).tolist(), prices, strict=True), bus=bus)

    def sites(count):
        return rng.permutation(5)[:count].tolist()

    firms = [
        genco(name, *(two_blocks(f"G{bus}", bus, 5, 40) for bus in sites(2)), strategy="mpec")
        for name in "abc"
    ]
    fringe = genco("fringe", *(two_blocks(f"F{bus}", bus, 30, 60) for bus in sites(2)))
    loads = [
        unit(f"D{bus}", *((int(rng.integers(20, 60)), p) for p in (100, 70, 45, 25)), bus=bus)
        for bus in sites(3)
    ]
    network = ring(rng, limits=(30, 111))
    return market(*firms, fringe, consumer(*loads), network=network, tick=0.01, schedule=schedule)


def factors(*pairs):
    return [{"factor": factor, "probability": probability} for factor, probability in pairs]


def uncertain_grid(seed, owner_buses=2, periods=1, ramp=None, virtual=False, beta=0):
    """A random grid whose owner holds beliefs, and perhaps a virtual position."""
    rng = np.random.default_rng([seed, 1])
    beliefs = {"rival_prices": factors((0.7, 0.3), (1, 0.5), (1.4, 0.2))}
    risk = {"alpha": 0.6, "beta": beta}
    scenario = random_grid(seed, owner_buses, periods, ramp, beliefs=beliefs, risk=risk)
    if virtual:
        beliefs["real_time_prices"] = factors((0.8, 0.5), (1.3, 0.5))
        position = {"name": "V", "bus": int(rng.integers(5)), "max_mw": 30, "collateral": 1}
        position["real_time_price"] = rng.integers(20, 60, periods).tolist()
        scenario["agents"][0]["virtual"] = {"positions": [position], "budget": 20 * periods}
    return scenario


def small_day(seed, periods=4, ramps=True, network=None, **rules):
    """Three committed units, whose first block is their minimum output, and a dear fringe."""
    rng = np.random.default_rng(seed)

    def at():
        return {"bus": int(rng.integers(5))} if network else {}

    def firm(name):
        least, more = rng.integers(10, 40, 2).tolist()
        terms = {"min_mw": least, "initially_on": bool(rng.integers(2))}
        terms |= {key: int(rng.integers(1, 4)) for key in ("min_up", "min_down")}
        terms |= {f"{key}_cost": rng.uniform(0, 200) for key in ("no_load", "start", "stop")}
        limits = dict.fromkeys(("ramp_up", "ramp_down"), least + 10) if ramps else {}
        blocks = (least, rng.uniform(10, 19)), (more, rng.uniform(20, 40))
        return genco(name, unit(f"U{name}", *blocks, commitment=terms, **limits, **at()))

    load = {"name": "D", "blocks": [{"mw": rng.integers(30, 150, periods).tolist()}], **at()}
    fringe = genco("fringe", unit("F", (30, 47), (200, 61), **at()))
    scenario = market(*map(firm, "abc"), fringe, consumer(load), periods=periods)
    scenario["market"] |= {"clearing": "commitment", **rules}
    return scenario | ({"network": network} if network else {})
