"""Best responses against brute force, against each other, and against published optima."""

from itertools import product

import numpy as np
import pytest
from games import builtin, consumer, genco, market, random_grid, unit
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from nashgrid.agents import Mpec, Offer, Offers
from nashgrid.markets import InputError
from nashgrid.markets.dispatch.dual_bounds import DualBounds
from nashgrid.markets.dispatch.residual import ResidualMarket, Wall
from nashgrid.markets.numerics.budget import Budget
from nashgrid.sim import MarketModel, clear, run

METHODS = ["regions", "kkt"]


def owner(results):
    return results.summary["agents"]["owner"]


def brute_force(scenario, steps):
    """The best profit from one block for each unit, over a grid of MW and of prices."""
    model = MarketModel(scenario)
    agent, standing = model.bidders[0], model.operator.offers
    choices = [
        [
            Offer(1, asset.name, mw, price, bus=asset.bus)
            for mw, price in [
                *product(np.linspace(0, asset.highest[0], steps), [0]),
                *product(asset.highest, [19.999, 29.999, 39.999, 89.999]),
            ]
        ]
        for asset in agent.assets
    ]
    return max(
        agent.profit(model.operator.market.clear(standing | {"owner": Offers(offers)}))
        for offers in product(*choices)
    )


def test_three_bus_gives_its_stated_answers():
    at_cost, played = clear("three-bus"), run("three-bus")
    assert at_cost.prices.price.tolist() == approx([10, 30, 50])
    assert at_cost.dispatch.mw.tolist() == approx([90, 60, -150])
    assert played.status == "equilibrium"
    assert played.prices.price.tolist() == approx([30, 30, 30])
    assert 89.99 < played.dispatch.mw[0] < 90
    assert 1799.9 < played.agents.profit["north"] < 1800
    assert played.summary["congested_lines"] == {}


@pytest.mark.parametrize(("limit", "optimum"), [(500, 83_100.88), (230, 84_708.81)])
def test_six_bus_reaches_its_optima(limit, optimum):
    scenario = builtin("six-bus") | {"schedule": {"tolerance": 0}}
    scenario["network"]["lines"][4]["limit"] = limit
    found = owner(run(scenario))
    assert found["profit"] + found["regret"] == approx(optimum, abs=0.01)
    assert found["regret"] <= found["allowance"] < 15


@pytest.mark.parametrize("buses", [1, 2, 3])
@pytest.mark.parametrize("seed", range(8))
def test_the_methods_agree_with_each_other_and_with_brute_force(seed, buses):
    scenario = random_grid(seed, buses)
    regions, kkt = (owner(run(scenario, {"owner": Mpec(method)})) for method in METHODS)
    bound = regions["profit"] + regions["regret"]
    assert kkt["profit"] + kkt["regret"] == approx(bound, abs=0.02)
    assert max(regions["regret"], kkt["regret"]) <= regions["allowance"]
    if buses < 3:
        assert (
            0.8 * bound - 1e-6 <= brute_force(scenario, 200 if buses == 1 else 15) <= bound + 1e-6
        )


@given(st.integers(0, 10**6), st.integers(1, 4))
@settings(max_examples=40)
def test_the_promised_profit_is_paid_in_whole_ticks(seed, buses):
    results = run(random_grid(seed, buses))
    assert results.status == "equilibrium"
    ticks = results.offers[results.offers.agent == "owner"].price / 0.001
    assert ticks.tolist() == approx(ticks.round().tolist(), abs=1e-6)
    paid = results.settlement.set_index("agent").revenue
    assert paid.sum() == approx(-results.summary["congestion_rent"], abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_ramp_makes_the_owner_sell_at_a_loss_first(method):
    """From 0 it can reach 40 and then 80 MW: 40 x (5 - 10) + 80 x (50 - 10) = 3,000."""
    scenario = market(
        genco("owner", unit("G", (100, 10), ramp_up=40, ramp_down=40, initial_mw=0)),
        genco("rival", unit("R", (500, [5, 50]))),
        consumer({"name": "D", "blocks": [{"mw": 200}]}),
        periods=2,
    )
    results = run(scenario, {"owner": Mpec(method)})
    assert results.dispatch[results.dispatch.asset == "G"].mw.tolist() == approx([40, 80])
    assert owner(results)["profit"] == approx(3000)
    assert owner(clear(scenario))["breaches"] == [
        "period 2: G rises by 100 MW, past its ramp of 40"
    ]


@pytest.mark.parametrize("seed", range(3))
def test_the_methods_agree_under_ramps_and_congestion(seed):
    scenario = random_grid(seed, periods=3, ramp=20)
    found = [run(scenario, {"owner": Mpec(method)}) for method in METHODS]
    assert owner(found[0])["profit"] == approx(owner(found[1])["profit"], abs=0.6)
    for results in found:
        assert results.status == "equilibrium"
        output = results.dispatch[results.dispatch.agent == "owner"]
        steps = np.diff(output.pivot(index="asset", columns="period", values="mw"), prepend=0)
        assert np.abs(steps).max() <= 20 + 1e-6


@pytest.mark.parametrize("method", METHODS)
def test_the_floor_limits_how_far_an_owner_can_congest(method):
    """With A-C full, prices obey C = 2B - A. The rival sets B to 30 and the owner's own offer sets
    A, no lower than the floor of 0, so C is 60 at most. It sells 45 MW at A and its 100 at C."""
    lines = [
        {"from": "A", "to": "B", "reactance": 1},
        {"from": "B", "to": "C", "reactance": 1},
        {"from": "A", "to": "C", "reactance": 1, "limit": 80},
    ]
    scenario = market(
        genco("owner", unit("GA", (200, 0), bus="A"), unit("GC", (100, 0), bus="C")),
        genco("rival", unit("R", (500, 30), bus="B"), unit("S", (500, 150), bus="A")),
        consumer({"name": "D", "bus": "C", "blocks": [{"mw": 295, "price": 70}]}),
        network={"lines": lines},
    )
    found = owner(run(scenario, {"owner": Mpec(method)}))
    assert found["profit"] + found["regret"] == approx(100 * 60, abs=0.02)
    assert found["regret"] <= found["allowance"]


def test_an_owner_with_nobody_to_sell_to_earns_nothing():
    scenario = market(
        genco("owner", unit("G", (50, 1), bus="A"), unit("H", (50, 1), bus="C"), strategy="mpec"),
        consumer({"name": "D", "bus": "B", "blocks": [{"mw": 20, "price": 9}]}),
        network={"buses": ["A", "B", "C"], "lines": [{"from": "A", "to": "B", "reactance": 1}]},
    )
    results = run(scenario)
    assert results.dispatch.mw.tolist() == approx([20, 0, -20])
    assert owner(results)["profit"] == approx(160, abs=0.03)


def test_a_consumer_can_be_strategic():
    """Buying 50 MW at 10 beats buying 60 at 30, when the MW are worth 40."""
    scenario = market(
        consumer(unit("D", (60, 40))) | {"name": "owner", "strategy": "mpec"},
        genco("rival", unit("R", (50, 10), (50, 30))),
    )
    assert owner(run(scenario))["profit"] == approx(1500, abs=0.06)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(4))
def test_regret_is_not_understated_when_time_runs_out(seed, method):
    scenario = random_grid(seed, 3)
    best = owner(run(scenario))["profit"]
    hurried = owner(run(scenario, {"owner": Mpec(method, time_limit=1e-6)}))
    assert best - 1e-6 <= hurried["profit"] + hurried["regret"] < np.inf


def test_another_pyomo_solver_can_be_named():
    scenario = random_grid(1)
    other = owner(run(scenario, {"owner": Mpec("kkt", solver="appsi_highs")}))
    assert other["profit"] == approx(owner(run(scenario))["profit"], abs=0.2)
    with pytest.raises(InputError, match="cannot find the solver 'nonesuch'"):
        Mpec("kkt", solver="nonesuch")


@pytest.mark.parametrize("seed", range(12))
def test_a_solver_that_refuses_the_very_edge_of_the_grid_changes_no_bound(seed, monkeypatch):
    def bound():
        owner = run(random_grid(seed, owner_buses=1 + seed % 2)).agents.loc["owner"]
        return owner.profit + owner.regret

    def strict(market, injection):
        beyond = exact(market, injection * (1 + 1e-7))
        return beyond if isinstance(beyond, Wall) else exact(market, injection)

    expected, exact = bound(), ResidualMarket.probe
    monkeypatch.setattr(ResidualMarket, "probe", strict)
    assert bound() == approx(expected, abs=0.01)


@pytest.mark.parametrize("select", [None, "low", "high"])
@pytest.mark.parametrize(
    ("buses", "grid", "prover"), [(1, False, None), (2, True, "regions"), (5, True, "staircases")]
)
def test_the_method_follows_from_the_problem_and_not_from_the_end_sought(
    buses, grid, prover, select
):
    game = random_grid(0, owner_buses=buses)
    for line in [] if grid else game["network"]["lines"]:
        del line["limit"]
    turn = MarketModel(game, changes={"schedule.select": select}).view("owner").optimiser
    assert (None if turn.optimum else turn.responder.choice.prover) == prover


@pytest.mark.parametrize("method", ["regions", "staircases", "kkt"])
@pytest.mark.parametrize("sold", [30, 5_000], ids=["within the grid", "past it"])
def test_once_time_is_up_few_programs_are_solved_and_the_bound_holds(method, sold, monkeypatch):
    """Bounding the prices that contracts are paid once took a program for each pair of buses."""
    game = random_grid(1, owner_buses=3, contracts=[{"mw": sold, "price": 30, "bus": 0}])
    best = run(game).agents.loc["owner"].payoff
    turn = MarketModel(game, {"owner": Mpec(method)}).view("owner").optimiser
    monkeypatch.setattr(DualBounds, "span", lambda *_: pytest.fail("a price was bounded"))
    monkeypatch.setattr(Budget, "spent", True)
    assert best <= turn.bound()
    assert (turn.bound() < np.inf) == (sold == 30)
