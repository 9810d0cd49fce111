"""Start costs, minimum output, ramps and storage as hourly costs."""

import logging

import numpy as np
import pytest
from games import consumer, genco, market, unit
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import linprog

from nashgrid.markets import InputError
from nashgrid.markets.designs.opportunity import pools
from nashgrid.sim import clear, run

OPPORTUNITY = {"price_floor": -100, "price_cap": 500, "costs": "opportunity"}


def by_hand(**base):
    terms = {"min_mw": 50, "start_cost": 3000, "initially_on": True}
    return market(
        genco("base", unit("B", (100, 20), commitment=terms), **base),
        genco("peak", unit("P", (200, 90))),
        consumer({"name": "D", "blocks": [{"mw": [90, 40, 90]}]}),
        periods=3,
        market=OPPORTUNITY,
    )


def test_a_start_cost_is_priced_in_and_counted_once():
    """In hour 2 one more MW of load keeps 2 MW more on line, which saves 2 x 30 of start cost.

    80% stay on line and 90% are needed in hour 3, so a tenth of a start is paid for.
    """
    results = clear(by_hand())
    assert results.prices.price.tolist() == approx([20, -40, 50], abs=1e-5)
    assert results.summary["production_cost"] == approx(220 * 20 + 300)
    earned = 90 * 20 - 40 * 40 + 90 * 50
    assert results.agents.profit["base"] == approx(earned - 4700, abs=1e-3)
    costs = results.tables["opportunity_costs"]
    assert costs.groupby("period").price.min().tolist() == approx([20, -40, 50], abs=1e-5)


def test_a_firm_plays_on_those_costs_and_the_run_says_so():
    """Up to the peaker's 90 it is a monopolist, in every hour."""
    results = run(by_hand(strategy="mpec"))
    assert results.status == "equilibrium"
    assert results.prices.price.tolist() == approx([90] * 3, abs=0.02)
    assert any("regret is for the game on them" in note for note in results.summary["notes"])


def test_commitment_clearing_refuses_them():
    with pytest.raises(InputError, match="needs `clearing: hourly`"):
        clear(by_hand() | {"market": OPPORTUNITY | {"clearing": "commitment"}})


def fleet(seed, periods, count=4, store=True):
    """Sizes and costs are few and round, so that many are equal."""
    rng = np.random.default_rng(seed)
    plants = [
        (
            size := int(rng.choice([50, 100, 1000])),
            int(rng.choice([10, 20, 20, 35])),
            size * rng.choice([0, 0.25, 0.5]),
            size * int(rng.choice([0, 10, 40])),
        )
        for _ in range(count)
    ]
    total = sum(plant[0] for plant in plants)
    shape = 0.6 - 0.35 * np.cos(np.arange(periods) * np.pi / 12) + rng.uniform(-0.2, 0.2, periods)
    return plants, (total * shape).round().tolist(), total // 10 * store


def as_scenario(plants, load, store_mw, **keys):
    units = [
        unit(f"U{i}", (mw, cost), commitment={"min_mw": least, "start_cost": start})
        for i, (mw, cost, least, start) in enumerate(plants)
    ]
    store = {"name": "S", "mw": store_mw, "mwh": 3 * store_mw, "efficiency": 0.81}
    return market(
        genco("plants", *units, storage=[store] * bool(store_mw)),
        genco("peak", unit("P", (10**6, 120))),
        consumer({"name": "D", "blocks": [{"mw": load}]}),
        periods=len(load),
        market=OPPORTUNITY | {"price_floor": -500},
        **keys,
    )


def relaxed_cost(plants, load, store_mw, prices=None):
    """With `prices`, power can be traded at them without limit. Only optimal duals then save nothing.

    The columns are each plant's output and shares on line and started; then peak, in, out and level.
    """
    periods, count = len(load), len(plants)
    same, step = np.eye(periods), np.eye(periods) - np.eye(periods, k=-1)

    def rows(parts):
        return np.hstack([parts.get(i, 0 * same) for i in range(3 * count + 4)])

    limits, costs, bounds = [], [], []
    for i, (mw, cost, least, start) in enumerate(plants):
        output, on, started = 3 * i, 3 * i + 1, 3 * i + 2
        limits += [rows({output: same, on: -mw * same}), rows({output: -same, on: least * same})]
        limits.append(rows({on: step, started: -same}))
        costs, bounds = [*costs, cost, 0, start], [*bounds, mw, 1, 1]
    peak, charge, discharge, level = range(3 * count, 3 * count + 4)
    supply = dict.fromkeys([*range(0, peak + 1, 3), discharge], same) | {charge: -same}
    stored = {level: step, charge: -0.9 * same, discharge: same / 0.9}
    tops = np.repeat([*bounds, 1e6, store_mw, store_mw, 3 * store_mw], periods)
    paid, balanced = (np.zeros(periods), 1) if prices is None else (np.array(prices), 0)
    solved = linprog(
        np.repeat([*costs, 120, 0, 0, 0], periods) - paid @ rows(supply),
        np.vstack(limits),
        np.zeros(len(limits) * periods),
        np.vstack([balanced * rows(supply), rows(stored)]),
        np.r_[balanced * np.array(load), np.zeros(periods)],
        np.column_stack([0 * tops, tops]),
    )
    return solved.fun + paid @ load


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.booleans())
def test_cost_and_prices_are_those_of_the_relaxed_schedule(seed, store):
    plants, load, store_mw = fleet(seed, 8, store=store)
    results, least = (
        clear(as_scenario(plants, load, store_mw)),
        relaxed_cost(plants, load, store_mw),
    )
    assert results.summary["production_cost"] == approx(least, rel=1e-6)
    assert relaxed_cost(plants, load, store_mw, results.prices.price) == approx(least, rel=1e-5)
    profits = results.agents.profit.drop("demand").sum()
    assert profits == approx(results.prices.price @ load - least, abs=1e-6 * least)


def test_a_rolled_week_costs_what_the_whole_week_does():
    week = fleet(3, 168)
    whole = clear(as_scenario(*week))
    rolled = clear(as_scenario(*week, horizon={"window": 24, "look_ahead": 24}))
    assert whole.summary["production_cost"] == approx(relaxed_cost(*week), rel=1e-6)
    assert rolled.summary["production_cost"] == approx(whole.summary["production_cost"], rel=1e-5)
    assert rolled.summary["average_price"] == approx(whole.summary["average_price"], rel=0.01)


def test_pooling_alike_plants_is_said_and_hardly_moves_prices(monkeypatch):
    rng = np.random.default_rng(0)
    sizes = rng.uniform(100, 600, 60).round()
    plants = [(mw, rng.uniform(10, 60), 0.4 * mw, mw * rng.uniform(30, 33)) for mw in sizes]
    load = (sizes.sum() * (0.55 - 0.3 * np.cos(np.arange(48) * np.pi / 12))).tolist()
    exact = clear(as_scenario(plants, load, 0))
    monkeypatch.setattr(pools, "_SMALL", 0)
    pooled = clear(as_scenario(plants, load, 0))
    assert (
        pooled.prices.price - exact.prices.price
    ).abs().mean() < 0.01 * exact.prices.price.mean()
    assert ["pooled" in str(own.summary["notes"]) for own in (exact, pooled)] == [False, True]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_week_agrees_with_pypsas_linearised_commitment():
    pypsa = pytest.importorskip("pypsa")
    logging.getLogger("linopy").setLevel(logging.ERROR)
    plants, load, store_mw = week = fleet(5, 168, count=8)
    network = pypsa.Network(snapshots=range(168))
    network.add("Bus", "bus")
    network.add("Load", "D", bus="bus", p_set=load)
    network.add("Generator", "P", bus="bus", p_nom=1e6, marginal_cost=120)
    legs = {"efficiency_store": 0.9, "efficiency_dispatch": 0.9}
    network.add("StorageUnit", "S", bus="bus", p_nom=store_mw, max_hours=3, **legs)
    for i, (mw, cost, least, start) in enumerate(plants):
        terms = {"p_min_pu": least / mw, "start_up_cost": start, "up_time_before": 0}
        network.add(
            "Generator", f"U{i}", bus="bus", p_nom=mw, marginal_cost=cost, committable=True, **terms
        )
    network.optimize(linearized_unit_commitment=True, solver_options={"output_flag": False})
    rolled = clear(as_scenario(*week, horizon={"window": 24, "look_ahead": 24}))
    assert rolled.summary["production_cost"] == approx(network.objective, rel=1e-5)
