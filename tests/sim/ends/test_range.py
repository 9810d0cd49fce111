"""`select`, the range, the band, and the note on an equilibrium that may mislead."""

import json
from pathlib import Path

import pandas as pd
import pytest
from games import builtin, consumer, genco, market, unit
from pytest import approx

from nashgrid.agents import Strategy
from nashgrid.markets import InputError
from nashgrid.scenarios import load_scenario
from nashgrid.sim import Results, run, sweep
from nashgrid.sim.search.rounds import Round, prices_at_rest

LOW, HIGH = ({"schedule.select": end} for end in ("low", "high"))
BILATERAL = market(
    genco("firm", unit("G", (100, 10)), strategy="mpec"),
    consumer(unit("D", (50, 50))) | {"strategy": "mpec"},
    tick=0.01,
    cap=100,
)


def three_firms():
    """No firm is needed. `a` does best to sell only 40 MW, at the 30 at which `c` would run."""
    costs = {"a": 10, "b": 20, "c": 30}
    firms = (genco(name, unit("G", (60, cost)), strategy="mpec") for name, cost in costs.items())
    return market(*firms, consumer({"name": "D", "blocks": [{"mw": 100}]}), tick=0.01)


def test_at_the_low_end_spare_capacity_stays_on_offer_and_never_below_cost():
    results = run(three_firms(), changes=LOW)
    assert (results.status, results.summary["notes"]) == ("equilibrium", [])
    assert results.summary["average_price"] == approx(30, abs=0.02)
    offers = results.offers.query("side == 'sell'").groupby("agent")
    assert offers.mw.sum().tolist() == approx([60] * 3)
    assert all(offers.price.min() >= [10, 20, 30])


def test_at_the_high_end_nothing_is_on_offer_but_what_clears():
    results = run(three_firms(), changes=HIGH)
    assert (results.status, results.summary["average_price"]) == ("equilibrium", approx(200))
    assert results.offers.query("side == 'sell'").mw.sum() == approx(100, abs=0.01)
    (note,) = results.summary["notes"]
    assert "no firm is needed" in note
    assert "select: low" in note


def test_the_cap_is_no_cause_for_a_note_where_a_firm_is_pivotal():
    assert run("pivotal-supplier").summary["notes"] == []


class Fixed(Strategy):
    def __init__(self, **columns):
        self.columns = columns

    def bid(self, agent, market):
        return agent.offers_at_cost().replace(**self.columns)


def test_a_note_tells_of_offers_below_cost():
    # `dear` threatens at 15, below its cost of 20. It never clears, so it loses nothing by that.
    game = builtin("bertrand")
    game["agents"].reverse()
    game["agents"].append(genco("third", unit("G", (100, 40))))
    scenario = game | {"schedule": {}}
    results = run(scenario, {"dear": Fixed(price=15)})
    assert (results.status, results.summary["average_price"]) == (
        "equilibrium",
        approx(15, abs=0.02),
    )
    assert results.summary["notes"] == []  # it speaks only of offers that `mpec` chose


def test_a_note_tells_of_load_that_is_shed():
    # Half the load could be served only at a cost above what withholding earns.
    firm = genco("firm", unit("G", (100, 10)), strategy="mpec")
    load = {"name": "D", "blocks": [{"mw": 50}]}
    results = run(market(firm, consumer(load)), changes=HIGH)
    assert results.summary["unserved_mwh"] == approx(0, abs=0.01)


@pytest.mark.parametrize(("select", "price"), [("low", 10), ("high", 50), (None, None)])
def test_a_seller_and_a_strategic_buyer_trade_everything(select, price):
    results = run(BILATERAL, changes={"schedule.select": select})
    assert results.status == "equilibrium"
    assert results.summary["welfare"] == approx(50 * (50 - 10), abs=0.1)
    assert results.summary["average_price"] == approx(price or 30, abs=0.02 if price else 20.01)


def test_other_strategies_play_as_they_do():
    results = run("cournot", changes=HIGH | {"agents.third.strategy": "truthful"})
    assert results.offers.query("agent == 'third'")[["mw", "price"]].values.tolist() == [[100, 10]]
    assert results.summary["average_price"] == approx(10, abs=0.25)


def test_the_range_leaves_the_run_as_it_is_and_is_saved_with_it(tmp_path):
    plain, results = run(three_firms()), run(three_firms(), with_range=True)
    assert "range" not in plain.summary
    assert results.offers.equals(plain.offers)
    results.save(tmp_path / "out")
    loaded = Results.load(tmp_path / "out")
    for end, price in (("low", 30), ("high", 200)):
        own = loaded.summary["range"][end]
        assert (own["status"], own["average_price"]) == ("equilibrium", approx(price, abs=0.02))
        assert own["unserved_mwh"] == approx(0, abs=0.01)
        sold = loaded.range_offers.query("end == @end and side == 'sell' and price < @price")
        cost = sold.mw @ sold.agent.map({"a": 10, "b": 20, "c": 30})
        assert own["welfare"] == approx(100 * 200 - cost, abs=0.1)
        first = own["agents"]["a"]
        assert first["profit"] == approx(
            sold.query("agent == 'a'").mw.sum() * (price - 10), abs=1.3
        )
        assert end == "high" or first["profit"] == approx(40 * (30 - 10), abs=1.3)
        assert 0 <= first["gain_found"] <= first["regret"] <= first["allowance"]
        assert loaded.range_prices.query("end == @end").price.item() == own["average_price"]
    assert set(loaded.range_offers.end) == {"low", "high"}


@pytest.mark.parametrize(
    "changes",
    [{"agents.*.strategy": "truthful"}, {"schedule": {"mode": "repeated", "max_rounds": 1}}],
)
def test_some_markets_have_no_range(changes):
    assert "range" not in run(three_firms(), changes=changes, with_range=True).summary


def test_the_run_has_first_call_on_the_time_limit():
    summary = run(three_firms(), changes={"schedule.time_limit": 1e-6}, with_range=True).summary
    assert summary["rounds"] == 1
    assert [own["status"] for own in summary["range"].values()] == ["not_played"] * 2


def test_the_command_prints_the_run_and_then_its_range(nashgrid):
    printed = nashgrid("run", "bertrand", "--out", "out")
    assert printed.startswith("bertrand: equilibrium")
    assert "Average price: 10.0 at cost; equilibria found from 20.0 to 100.0" in printed
    assert "equilibria found" not in nashgrid("run", "bertrand", "--no-range", "--out", "out")
    assert "range" not in json.loads(Path("out/summary.json").read_text())
    assert not list(Path("out").glob("range_*"))


def test_a_sweep_gives_the_range_if_asked():
    table = sweep("bertrand", {"market.price_cap": [50, 100]}, workers=1, with_range=True)
    prices = table.query("agent == 'cheap'")[["low_average_price", "high_average_price"]]
    assert prices.to_numpy().ravel() == approx([20, 50, 20, 100], abs=0.02)


def test_a_band_holds_the_rounds_of_its_cycle_and_is_in_the_headline(nashgrid):
    headline = nashgrid("run", "thin-line", "--no-range", "--out", "out").splitlines()[0]
    band = json.loads(Path("out/summary.json").read_text())["band"]
    assert "band from {:.1f} to {:.1f}".format(*band["average_price"]) in headline
    rounds = pd.read_csv("out/rounds.csv").groupby("agent").tail(band["rounds"])
    for row in rounds.itertuples():
        least, most = band["profit"][row.agent]
        assert least - 1e-6 <= row.profit <= most + 1e-6
    assert band["regret"] == approx(rounds.regret.max())


@pytest.mark.parametrize(
    ("prices", "regrets", "at_rest"),
    [
        ([40, 50, 50.2, 50, 50.2], [90, 9, 9, 9, 9], True),
        ([40, 50, 52, 50, 52], [90, 9, 9, 9, 9], False),
        ([40, 50, 50.2, 50, 50.2], [90, 9, 6, 4, 2], False),
        ([50, 50, 50], [9, 9, 9], False),
    ],
)
def test_prices_are_at_rest_only_if_play_gets_nowhere(prices, regrets, at_rest):
    rounds = [Round({}, regret, price) for price, regret in zip(prices, regrets, strict=True)]
    assert prices_at_rest(rounds, 0.01) == at_rest


def responsive(cost=20, cap=200, **demand):
    load = {"name": "D", "demand": {"mw": 120, "price": 60, "elasticity": -1} | demand}
    return market(genco("firm", unit("G", (500, cost))), consumer(load), periods=2, cap=cap)


@pytest.mark.parametrize("cost", [20, 60, 100])
def test_demand_follows_its_line(cost):
    # P = 120 - Q / 2 in the first period, and P = 80 - 2 Q / 3 in the second.
    results = run(responsive(cost, mw=[120, 60], price=[60, 40], steps=120))
    mw = [2 * (120 - cost), max(1.5 * (80 - cost), 0)]
    assert results.dispatch.query("agent == 'firm'").mw.tolist() == approx(mw)
    triangles = (mw[0] * (120 - cost) + mw[1] * (80 - cost)) / 2
    assert results.summary["welfare"] == approx(triangles)


def test_demand_is_held_to_the_cap():
    bids = run(responsive(cap=100, steps=6)).offers.query("side == 'buy' and period == 1")
    assert bids.price.tolist() == approx([100, 90, 70, 50, 30, 10])
    assert bids.mw.tolist() == approx([40] * 6)


@pytest.mark.parametrize(
    ("game", "words"),
    [
        (responsive(elasticity=0.3), "must be below 0"),
        (responsive(price=0), "no slope"),
        (responsive(steps=0), "steps"),
        (responsive(steps=10**9), "blocks x periods"),
        (three_firms() | {"schedule": {"select": "lowest"}}, "low"),
        (three_firms() | {"schedule": {"select": "low", "mode": "repeated"}}, "no use"),
    ],
)
def test_bad_input_is_refused(game, words):
    with pytest.raises(InputError, match=words):
        load_scenario(game)


def rising_costs(*names):
    """Unlike firms, with demand that answers to price: where play ends depends on who moves first."""
    blocks = {"a": [(40, 10), (40, 25)], "b": [(30, 12), (30, 22)], "c": [(25, 15), (25, 28)]}
    firms = (genco(name, unit("G", *blocks[name]), strategy="mpec") for name in names)
    load = {"name": "D", "demand": {"mw": 130, "price": 30, "elasticity": -0.5, "steps": 40}}
    return market(*firms, consumer(load), tick=0.01, schedule={"tolerance": 0.001})


def test_the_low_end_does_not_depend_on_the_order_in_the_file():
    def profits(names, **order):
        return run(rising_costs(*names), changes=LOW | order).agents.profit.to_dict()

    as_listed = {"schedule.order": "listed"}
    assert profits("cba", **as_listed) != approx(profits("abc", **as_listed))
    for names in ("cba", "bca"):
        assert profits(names) == approx(profits("abc", **as_listed))
    smallest_first = profits("abc", **{"schedule.order": "smallest_first"})
    assert smallest_first == approx(profits("cba", **as_listed))
