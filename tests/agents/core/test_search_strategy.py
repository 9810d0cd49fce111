"""The strategy `search`, against a case by hand, brute force and `markup`."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from games import builtin, consumer, genco, market, small_day, unit
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from nashgrid.agents import Markup, Search, Strategy, StrategyError
from nashgrid.markets import InputError
from nashgrid.sim import MarketModel, Results, assess, run

PAGE = Path(__file__).parents[3] / "docs" / "search.md"


def by_hand(**rules):
    text = re.search(r'title="minimum.yaml"\n(.*?)```', PAGE.read_text("utf-8"), re.DOTALL)[1]
    scenario = yaml.safe_load(text)
    scenario["market"] |= rules
    return scenario


def stating(offers, name, **keys):
    terms = offers.terms[name]
    return offers.with_terms({name: replace(terms, commitment=replace(terms.commitment, **keys))})


class Plays(Strategy):
    def __init__(self, change):
        self.change = change

    def bid(self, agent, market):
        return self.change(agent.offers_at_cost())


def test_a_false_minimum_is_made_whole(nashgrid):
    Path("minimum.yaml").write_text(yaml.safe_dump(by_hand()))
    printed = " ".join(nashgrid("run", "minimum.yaml", "--out", "out").split())
    results = Results.load("out")
    own = results.summary["agents"]["firm"]
    assert (own["profit"], own["uplift"], own["profit_at_cost"]) == approx((2500, 2000, 500))
    assert results.stated.iloc[0][["markup", "min_mw", "offered"]].tolist() == [2, 100, True]
    assert results.status == "stalled" and "proves nothing" in printed
    assert (own["regret"], own["proof"], own["gain_found"]) == (None, None, 0)


def test_no_markup_gains_with_the_true_minimum_and_nothing_without_the_payment():
    view = MarketModel(by_hand()).view("firm")
    payoffs = [view.appraise(view.offers.scaled(k)).payoff for k in np.linspace(1, 2, 21)]
    assert (max(payoffs), payoffs[-1]) == approx((500, 250))
    unpaid = run(by_hand(uplift="none"), {"firm": Search(step=0.25)})
    assert unpaid.agents.profit["firm"] == approx(500)
    assert unpaid.stated.min_mw.tolist() == [10]


@pytest.mark.parametrize(("cost_plus", "profit"), [(0.4, 100 * (35 - 25)), (0, 500)])
def test_mitigation_holds_its_prices_and_keeps_it_on_offer(cost_plus, profit):
    results = run(by_hand(mitigation={"cost_plus": cost_plus}), {"firm": Search(step=0.5)})
    assert results.agents.profit["firm"] == approx(profit)
    offers = results.offers.query("agent == 'firm'")
    assert offers.mw.sum() == 100 and offers.price.max() <= 25 * (1 + cost_plus) + 1e-9


def test_it_works_beside_reserves():
    """R's dear block holds the reserve at no cost, so nothing changes."""
    results = run(by_hand(reserves=[{"name": "spin", "mw": 5}]), {"firm": Search(step=0.5)})
    assert results.agents.profit["firm"] == approx(2500)


def two_units(second, **rules):
    """Without the second unit, the price rises from 20 to 90."""
    own = genco("firm", unit("A", (80, 10)), second, strategy={"use": "search", "step": 0.5})
    load = consumer({"name": "D", "blocks": [{"mw": 100}]})
    scenario = market(own, genco("rival", unit("R", (100, 90))), load)
    scenario["market"] |= rules
    return scenario


def test_it_withdraws_a_unit_in_an_hourly_market_where_its_regret_is_proved():
    results = run(two_units(unit("B", (40, 20))))
    own = results.agents.loc["firm"]
    assert own.profit == approx(80 * (90 - 10))
    assert results.stated.offered.tolist() == [True, False]
    assert own.regret == approx(20 * (90 - 20), abs=1) and results.status == "stalled"


def test_a_unit_is_not_withdrawn_within_its_minimum_up_time():
    held = {"min_mw": 5, "min_up": 3, "initially_on": True, "initial_hours": 1}
    scenario = two_units(unit("B", (40, 20), commitment=held), clearing="commitment")
    withdrawn = Plays(lambda offers: offers.where(offers.asset == "A"))
    assert run(scenario, {"firm": withdrawn}).agents.breaches["firm"] == [
        "B breaks its minimum up time"
    ]
    results = run(scenario)
    assert results.agents.breaches["firm"] == []
    assert results.commitment.on.tolist() == [1]


@pytest.mark.parametrize(("cost", "column"), [("start_cost", 0), ("no_load_cost", 1)])
def test_a_false_fixed_cost_is_made_whole(cost, column):
    """Its energy costs nothing, and it stays the cheaper one up to 1,500: twice 600 is paid."""
    own = genco("firm", unit("G", (100, 0), commitment={cost: 600}), strategy="search")
    load = consumer({"name": "D", "blocks": [{"mw": 50}]})
    scenario = market(own, genco("rival", unit("R", (100, 30))), load)
    scenario["market"] |= {"clearing": "commitment", "uplift": "make_whole"}
    results = run(scenario, {"firm": Search(step=0.25)})
    assert results.agents.profit["firm"] == approx(600)
    assert results.stated[["start_markup", "no_load_markup"]].iloc[0, column] == 2


@pytest.mark.parametrize("least", [5, 101, np.nan])
def test_a_minimum_below_the_true_one_or_above_the_unit_is_refused(least):
    with pytest.raises(StrategyError, match=r"G states a minimum output of .* only 10 to 100"):
        run(by_hand(), {"firm": Plays(lambda offers: stating(offers, "G", min_mw=least))})


def test_a_search_with_no_time_offers_at_cost_and_says_so():
    own = run(by_hand(), {"firm": Search(time_limit=1e-9)}).agents.loc["firm"]
    assert own.profit == approx(500) and own.decision["finished"] is False
    with pytest.raises(InputError, match="time_limit"):
        Search(time_limit=0)


@pytest.mark.slow
@settings(max_examples=4)
@given(st.integers(0, 1000), st.sampled_from(["none", "make_whole", "lost_opportunity"]))
def test_it_earns_no_less_than_a_markup(seed, uplift):
    scenario = small_day(seed, periods=3, uplift=uplift)
    own = run(scenario, {"a": Search(step=0.25)}).agents.loc["a"]
    assert own.profit >= run(scenario, {"a": Markup(step=0.25)}).agents.profit["a"] - 1e-6
    assert own.breaches == [] and own.decision["finished"]


def test_assess_searches_on_request(nashgrid):
    assert assess(by_hand(), firms=["firm"]).firms.gain.tolist() == [0]
    Path("minimum.yaml").write_text(yaml.safe_dump(by_hand()))
    printed = nashgrid("assess", "minimum.yaml", "--search", "--firm", "firm", "--out", "out")
    own = pd.read_csv("out/firms.csv").iloc[0]
    assert (own.gain, own.gain_bound) == approx((2000, np.inf))
    assert pd.read_csv("out/stated.csv").min_mw.tolist() == [100]
    assert "proves no bound" in " ".join(printed.split())


@pytest.mark.slow
def test_a_search_goes_window_by_window():
    scenario = by_hand() | {"periods": 2, "horizon": {"window": 1, "look_ahead": 0}}
    results = run(scenario, {"firm": Search(step=0.5)})
    assert results.agents.profit["firm"] == approx(2 * 2500)
    found = assess(scenario, firms=["firm"], search=True, workers=1)
    assert found.firms.gain.tolist() == approx([2 * 2000])
    assert found.stated.period.tolist() == [1, 2]


@pytest.mark.slow
def test_on_seven_producers_it_earns_no_less_than_the_best_markup():
    results = run(builtin("seven-producers"), {"P4": Search(1.1, 0.0001, time_limit=20)})
    assert results.agents.profit["P4"] >= 1_527_767 - 1  # the best of 10,001 markups, at 1.0631
