"""Commitment clearing, its prices and its side payments."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from games import builtin, consumer, genco, ring, small_day, unit
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from reference import least_cost

from nashgrid.markets import InputError
from nashgrid.markets.designs.commitment import market, shedding
from nashgrid.markets.numerics.solution import Solution
from nashgrid.scenarios import load_scenario
from nashgrid.sim import MarketModel, clear


def one_hour(units, demand, **rules):
    load = consumer({"name": "D", "blocks": [{"mw": demand}]})
    market = {"clearing": "commitment", **rules}
    return {"market": market, "agents": [*(genco(u["name"], u) for u in units), load]}


def machine(name, least, most, price, start):
    return unit(name, (most, price), commitment={"min_mw": least, "start_cost": start})


@pytest.mark.parametrize(
    ("demand", "cost", "price", "uplift"),
    [(10, 65, 44 / 7, 2.143), (40, 254, 101 / 16, 2.438), (61, 388, 101 / 16, 3.875)],
)
def test_scarfs_market_as_in_hogan_and_ring(demand, cost, price, uplift):
    kinds = {"s": (6, 0, 16, 3, 53), "h": (5, 0, 7, 2, 30), "m": (5, 2, 6, 7, 0)}
    units = [machine(f"{k}{i}", *rest) for k, (n, *rest) in kinds.items() for i in range(n)]
    results = clear(one_hour(units, demand, pricing="convex_hull", uplift="lost_opportunity"))
    assert results.summary["production_cost"] == approx(cost)
    assert results.prices.price[0] == approx(price)
    assert results.summary["uplift"] == approx(uplift, abs=1e-3)


@pytest.mark.parametrize(
    ("pricing", "uplift", "price", "payments"),
    [
        ("marginal", "lost_opportunity", 50, [100, 1900]),
        ("convex_hull", "lost_opportunity", 12, [1430, 0]),
        ("relaxed", "make_whole", 12, [1430, 0]),
        ("marginal", "make_whole", 50, [100, 0]),
        ("marginal", "none", 50, [0, 0]),
    ],
)
def test_hua_and_baldicks_first_example(pricing, uplift, price, payments):
    units = [machine("a", 10, 50, 50, 100), machine("b", 50, 50, 10, 100)]
    results = clear(one_hour(units, 35, pricing=pricing, uplift=uplift))
    assert results.prices.price[0] == approx(price)
    assert list(results.agents.uplift) == approx([*payments, -sum(payments)])
    assert results.agents.profit["a"] == approx(35 * (price - 50) - 100 + payments[0])


def test_table_v_of_ye_et_al():
    model = MarketModel(builtin("seven-producers"))
    offers = model.operator.offers
    clearing = model.operator.market.clear(offers | {"P5": offers["P5"].scaled(1.1226)})
    published = [40.70, 72.84, 72.84, 40.70, 39.60, 41.80, 115.63, 123.51, 135.60, 115.63, 115.63]
    published += [115.63, 111.42, 111.42, 111.42, 115.25, 135.60, 135.60, 126.24, 123.51, 115.63]
    assert clearing.prices.ravel() == approx([*published, 105.07, 121.01, 41.80], abs=0.011)
    assert clearing.gap < 1e-9


def allowed(states, terms):
    """Whether each finished run of equal states is long enough."""
    past = [terms["initially_on"]] * 9 + list(states)
    changes = [t for t in range(1, len(past)) if past[t] != past[t - 1]]
    return all(
        end - start >= terms["min_up" if past[start] else "min_down"]
        for start, end in zip(changes, changes[1:], strict=False)  # noqa: RUF007
    )


@settings(max_examples=12)
@given(st.integers(0, 10_000))
def test_the_commitment_on_a_grid_is_the_cheapest_of_all(seed):
    scenario = small_day(seed, periods=3, ramps=False, network=ring(np.random.default_rng(seed)))
    model = MarketModel(scenario)
    units = [agent["units"][0] for agent in scenario["agents"][:3]]
    offers = [offer for own in model.operator.offers.values() for offer in own]

    def hour(t, running):
        off = [u["name"] for u, on in zip(units, running, strict=True) if not on]
        forced, cost, blocks = np.zeros(5), 0.0, []
        for offer in (o for o in offers if o.period == t and o.asset not in off):
            if offer.asset.startswith("U") and offer.price < 20:  # the minimum output
                forced[model.network.index[offer.bus]] -= offer.mw
                cost += offer.mw * offer.price
            else:
                blocks.append(offer)
        rest = least_cost(model.network, blocks, forced)
        return np.inf if rest is None else cost + rest

    costs = {(t, on): hour(t + 1, on) for t in range(3) for on in product((0, 1), repeat=3)}
    options = [[s for s in product((0, 1), repeat=3) if allowed(s, u["commitment"])] for u in units]

    def total(schedule):
        cost = sum(costs[t, on] for t, on in enumerate(zip(*schedule, strict=True)))
        for states, terms in zip(schedule, (u["commitment"] for u in units), strict=True):
            change = np.diff([int(terms["initially_on"]), *states])
            cost += terms["no_load_cost"] * sum(states) + terms["start_cost"] * sum(change > 0)
            cost += terms["stop_cost"] * sum(change < 0)
        return cost

    assert -clear(scenario).summary["welfare"] == approx(min(map(total, product(*options))))


@settings(max_examples=10)
@given(st.integers(0, 10_000))
def test_convex_hull_prices_leave_the_least_lost_opportunity(seed):
    def lost(pricing):
        model = MarketModel(small_day(seed, pricing=pricing, uplift="lost_opportunity"))
        clearing = model.operator.clear()
        bids = clearing.offers["demand"]
        margin = bids.price - clearing.offer_prices("demand")
        missed = np.maximum(margin, 0) @ bids.mw + margin @ clearing.accepted["demand"]
        assert sum(clearing.uplift.values()) == approx(0, abs=1e-6)
        return missed + sum(max(amount, 0) for amount in clearing.uplift.values())

    assert lost("convex_hull") <= min(lost("marginal"), lost("relaxed")) + 1e-5


def test_a_day_that_cannot_be_scheduled_names_the_hour_and_the_unit():
    held = {"min_mw": 40, "min_up": 5, "initial_hours": 1}
    scenario = one_hour([unit("old", (50, 10), initial_mw=45, commitment=held)], [50, 20, 50])
    with pytest.raises(InputError, match=r"hour 2.*20 MW.*old"):
        clear(scenario | {"periods": 3})
    stuck = unit("stuck", (50, 10), initial_mw=10, ramp_up=5, commitment=held)
    with pytest.raises(InputError, match=r"hour 1, the unit 'stuck'"):
        clear(one_hour([stuck], 50) | {"periods": 2})


def test_a_strategy_that_the_clearing_cannot_serve_is_refused():
    scenario = small_day(1)
    scenario["agents"][0]["strategy"] = "mpec"
    with pytest.raises(InputError, match="needs `clearing: hourly`"):
        load_scenario(scenario)
    scenario["agents"][0]["strategy"] = {"use": "markup", "cost": "no_load"}
    with pytest.raises(InputError, match="only under `clearing: commitment`"):
        load_scenario(scenario | {"market": {}})


def nearly_enough():
    """The base plant is 0.5 MW short. A start and its 10 MW cost 400 more, and shedding 500."""
    units = [unit("base", (1000, 20)), machine("peaker", 10, 100, 50, 90)]
    return one_hour(units, 1000.5, price_cap=1000, gap=0.05)


@pytest.fixture
def stops_at_a_schedule_that_sheds(monkeypatch):
    def with_the_peaker_off(solver, watches, effort):
        peaker = np.flatnonzero(solver.integer)
        return replace(solver.with_fixed(peaker, 0 * peaker), bound=solver.relaxation().bound)

    monkeypatch.setattr(market, "commit_within_limits", with_the_peaker_off)


def test_a_gap_sheds_no_load_that_could_be_served(stops_at_a_schedule_that_sheds):
    summary = clear(nearly_enough()).summary
    assert (summary["unserved_mwh"], summary["warnings"]) == (0, [])
    assert summary["average_price"] == approx(20)
    assert summary["production_cost"] == approx(990.5 * 20 + 10 * 50 + 90)


def test_load_shed_for_want_of_time_is_told(stops_at_a_schedule_that_sheds, monkeypatch):
    monkeypatch.setattr(shedding, "commit_within_limits", lambda *_: Solution())
    summary = clear(nearly_enough()).summary
    assert (summary["unserved_mwh"], summary["average_price"]) == approx((0.5, 1000))
    assert "sheds 0.5 MWh" in summary["warnings"][0] and "Time ran out" in summary["warnings"][0]


def test_load_is_still_shed_where_that_is_cheaper_than_a_start():
    game = nearly_enough()
    game["agents"][1]["units"][0]["commitment"]["start_cost"] = 5000
    assert clear(game).summary["unserved_mwh"] == approx(0.5)
