"""The compact program and its search, against the plain program solved to no gap."""

import numpy as np
import pytest
from games import consumer, genco, market, ring, unit
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from nashgrid.markets import InputError
from nashgrid.markets.designs.commitment.large import solve
from nashgrid.markets.designs.commitment.large.pools import pools_of
from nashgrid.markets.numerics.solution import Effort
from nashgrid.sim import MarketModel, clear


def fleet(seed, kinds=3, periods=6):
    """Each kind of unit comes once or twice, with any mix of limits, on one bus or on five."""
    rng = np.random.default_rng(seed)
    buses = 5 if rng.random() < 0.25 else 0

    def at():
        return {"bus": int(rng.integers(buses))} if buses else {}

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    units = []
    for kind in range(kinds):
        least, on = pick(0, 10, 25), pick(True, False)
        terms = {"min_mw": least, "initially_on": on, "initial_hours": pick(1, 2, 9)}
        terms |= {key: pick(1, 1, 2, 4) for key in ("min_up", "min_down")}
        terms |= {f"{key}_cost": pick(0, 40, 150) for key in ("no_load", "start", "stop")}
        terms |= pick({}, {}, {"colder_starts": [{"hours_off": 3, "cost": 400}]}, {"must_run": on})
        keys = {f"ramp_{way}": pick(6, 14, 90) for way in ("up", "down")} | at()
        keys |= {f"{way}_ramp": least + pick(0, 9, 90) for way in ("start", "stop")}
        keys |= pick({}, {"initial_mw": least + pick(0, 15)}) if on else {}
        keys |= pick({}, {}, {"reserves": {}}, {"reserves": {"spin": {"mw": 8, "price": 2}}})
        blocks = (20, pick(10, 15)), (pick(20, 20, 20, [20, 9] * periods), 15), (15, pick(15, 30))
        blocks = [(mw[:periods] if isinstance(mw, list) else mw, price) for mw, price in blocks]
        units += [unit(f"G{kind}{n}", *blocks, commitment=terms, **keys) for n in range(pick(1, 2))]
    load = {"name": "D", "blocks": [{"mw": rng.integers(20, 50 * kinds, periods).tolist()}], **at()}
    sink = {"name": "sink", "blocks": [{"mw": 100 * kinds, "price": 1}], **at()}
    fringe = unit("F", (60, 70), reserves={}, **at())
    scenario = market(genco("a", *units, fringe), consumer(load, sink), periods=periods)
    spin = {
        "name": "spin",
        "mw": pick(0, 25),
        "within_ramps": pick(True, False),
        "shortage_price": 90,
    }
    scenario["market"] |= {"clearing": "commitment", "reserves": [spin]}
    return scenario | ({"network": ring(rng, limits=(60, 150))} if buses else {})


def check(seed, gap):
    operator = MarketModel(fleet(seed)).operator
    day = operator.market.day(operator.offers)
    found = solve.commit_large(day, Effort(1e-6, gap))
    try:
        least = operator.market.commit(day).cost
    except InputError:
        assert found is None
        return
    cost, bound = -found.solution.objective, -found.solution.bound
    assert operator.market.dispatch(day, found.on)[0] == approx(cost)
    assert bound - 1e-4 <= least <= cost + 1e-4
    assert cost - bound <= gap * abs(cost) + 1e-4


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([1e-5, 0.02]))
def test_the_cheapest_commitment_lies_between_its_bound_and_its_cost(seed, gap):
    check(seed, gap)


@pytest.mark.parametrize("seed", range(3))
def test_the_same_where_only_switching_units_are_searched_and_highs_must_finish(seed, monkeypatch):
    monkeypatch.setattr(solve, "_WIDE", 0)
    monkeypatch.setattr(solve, "_NODES", 1)
    check(seed, 1e-5)


def test_equal_units_are_committed_by_their_number():
    """Each makes 10 MW for 150 an hour, and must then stay on for two hours."""
    terms = {"min_mw": 10, "no_load_cost": 50, "min_up": 2}
    units = [unit(f"G{n}", (10, 10), commitment=terms) for n in range(24)]
    load = consumer({"name": "D", "blocks": [{"mw": [100, 200, 150, 50]}]})
    scenario = market(genco("a", *units), load, periods=4)
    scenario["market"] |= {"clearing": "commitment", "gap": 0.001}
    operator = MarketModel(scenario).operator
    assert len(pools_of(operator.market.day(operator.offers))) == 1
    results = clear(scenario)
    assert results.summary["production_cost"] == approx(150 * 50)
    assert results.commitment.groupby("period").on.sum().tolist() == [10, 20, 15, 5]
    assert results.agents.breaches["a"] == []
