"""Statuses and regrets of whole runs."""

import numpy as np
import pytest
from games import builtin, consumer, five_bus_game, genco, market, unit
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from nashgrid.agents import Strategy
from nashgrid.sim import MarketModel, run


class Rotating(Strategy):
    def __init__(self, factors):
        self.factors = factors

    def bid(self, agent, market):
        return agent.offers_at_cost().scaled(self.factors[market.round % len(self.factors)])


def duopoly(**schedule):
    demand = unit("D", *((10, price) for price in range(100, 0, -5)))
    return market(
        genco("a", unit("A", (150, 10)), strategy="mpec"),
        genco("b", unit("B", (150, 12)), strategy="mpec"),
        consumer(demand),
        schedule=schedule,
    )


def best_one_bus_profit(blocks, others):
    """Try every quantity at which the price or the marginal cost changes."""
    sells = others[others.side == "sell"]
    buys = others[others.side == "buy"]
    best = 0
    for price in others.price.unique():
        room = buys.mw[buys.price >= price].sum() - sells.mw[sells.price < price].sum()
        profit = 0
        for mw, cost in sorted(blocks, key=lambda block: block[1]):
            profit += max(min(mw, room), 0) * max(price - cost, 0)
            room -= mw
        best = max(best, profit)
    return best


def test_the_24_bus_oligopoly_ends_in_a_certified_equilibrium():
    results = run("rts24-oligopoly")
    firms = results.agents.dropna(subset="regret")
    assert results.status == "equilibrium"
    assert len(firms) == 3
    assert (firms.regret <= firms.allowance).all()
    assert (firms.profit > firms.profit_at_cost).all()
    assert results.summary["welfare"] < results.summary["competitive"]["welfare"]
    assert "14-16" in results.summary["congested_lines"]


@given(st.integers(0, 10**6), st.integers(1, 30))
@settings(max_examples=40)
def test_regret_is_the_true_gain_whatever_the_status(seed, max_rounds):
    rng = np.random.default_rng(seed)
    firms = {
        f"f{i}": list(zip(rng.integers(20, 70, 2).tolist(), rng.uniform(5, 50, 2), strict=True))
        for i in range(rng.integers(2, 6))
    }
    demand = unit("D", *((int(rng.integers(10, 60)), price) for price in (90, 70, 55, 40, 30)))
    agents = (genco(name, unit("G", *blocks), strategy="mpec") for name, blocks in firms.items())
    results = run(market(*agents, consumer(demand), schedule={"max_rounds": max_rounds}))
    assert results.status == "equilibrium" or results.summary["rounds"] == max_rounds
    for name, blocks in firms.items():
        best = best_one_bus_profit(blocks, results.offers[results.offers.agent != name])
        assert results.agents.profit[name] + results.agents.regret[name] == approx(best, abs=1e-4)


def test_with_no_strategic_agent_the_market_is_cleared():
    results = run(market(genco("a", unit("A", (9, 10))), consumer(unit("D", (5, 30)))))
    assert results.status == "cleared"
    assert results.summary["welfare"] == approx(100)
    assert results.summary["production_cost"] == approx(50)
    assert results.summary["agents"]["a"]["regret"] is None


@pytest.mark.parametrize(
    ("factors", "max_rounds", "status", "rounds"),
    [([1.5], 9, "stalled", 2), ([1.5, 1.2, 1.1], 9, "cycle", 4), ([1.5, 1.2], 2, "round_limit", 2)],
)
def test_statuses_short_of_equilibrium(factors, max_rounds, status, rounds):
    scenario = builtin("three-bus") | {"schedule": {"max_rounds": max_rounds}}
    results = run(scenario, {"north": Rotating(factors)})
    assert (results.status, results.summary["rounds"]) == (status, rounds)
    last_factor = factors[rounds % len(factors)]
    assert results.agents.regret["north"] == approx(1800 - 90 * 10 * (last_factor - 1))


def test_a_war_of_slivers_is_a_cycle():
    results = run(five_bus_game(2, on_cycle="stop"))
    assert results.status == "cycle"
    assert results.summary["rounds"] < 15


@pytest.mark.parametrize(
    ("schedule", "cause"), [({"time_limit": 1e-9}, "Time"), ({"max_rounds": 1}, "The rounds")]
)
def test_play_that_is_cut_off_gives_a_warning_and_no_band(schedule, cause):
    """In its one round the firm doubles its offer, and so the price, from 10 to 20."""
    agents = genco("a", unit("A", (100, 10))), consumer(unit("D", (50, 90)))
    summary = run(market(*agents, schedule=schedule), {"a": Rotating([2])}).summary
    assert "band" not in summary
    assert summary["warnings"][0].startswith(
        f"{cause} ran out while prices still moved: the last round took the average from 10.00 to 20.00"
    )


def test_the_time_limit_stops_a_run_with_honest_regrets():
    results = run(duopoly(time_limit=1e-9))
    assert (results.status, results.summary["timed_out"]) == ("stalled", True)
    best = best_one_bus_profit([(150, 10)], results.offers[results.offers.agent != "a"])
    assert results.agents.profit["a"] + results.agents.regret["a"] >= best - 1e-6


@pytest.mark.parametrize(("mode", "price_seen"), [("gauss_seidel", 20), ("jacobi", 10)])
def test_only_gauss_seidel_shows_offers_of_the_same_round(mode, price_seen):
    class Watching(Strategy):
        def bid(self, agent, market):
            self.seen = market.others["a"].price[0]
            return market.offers

    watcher = Watching()
    MarketModel(duopoly(mode=mode), {"a": Rotating([2]), "b": watcher}).step()
    assert watcher.seen == price_seen


def test_the_same_input_gives_the_same_results():
    first, second = run(duopoly()), run(duopoly())
    assert all(table.equals(second.tables[name]) for name, table in first.tables.items())
