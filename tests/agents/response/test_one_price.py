"""The best response at one price, against the general method and against brute force."""

from itertools import product

import pytest
from games import consumer, genco, market, unit
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from nashgrid.agents import Mpec
from nashgrid.agents.response.provers.one_price.residual_demand import OnePrice
from nashgrid.markets import Offer, Offers
from nashgrid.sim import MarketModel

# Few distinct values, so that costs are equal and blocks end together.
MW, PRICE = st.sampled_from([10, 20, 30]), st.sampled_from([0, 10, 20, 40, 100])
BLOCKS = st.lists(st.tuples(MW, PRICE), min_size=1, max_size=3)
MITIGATIONS = [{"offer_cap": 30}, {"cost_plus": 0.5}]


@st.composite
def games(draw, mitigation=None):
    owner = genco("owner", unit("A", *draw(BLOCKS)), unit("B", *draw(BLOCKS)), strategy="mpec")
    if not mitigation and draw(st.booleans()):
        owner = consumer(unit("A", *draw(BLOCKS))) | {"name": "owner", "strategy": "mpec"}
    if sold := draw(st.sampled_from([0, 0, 15, 20, -20])):
        owner["contracts"] = [{"mw": sold, "price": 25}]
    load = unit("D", *draw(BLOCKS))
    load["blocks"].append({"mw": [draw(MW), 2 * draw(MW)]})
    rival = genco("rival", unit("R", *draw(BLOCKS), (35, 50)))
    game = market(owner, rival, consumer(load), periods=2, cap=100)
    game["market"] |= {"price_floor": -10} | ({"mitigation": mitigation} if mitigation else {})
    return game


def turn_of(game, select=None, method=None):
    return MarketModel(game, {"owner": Mpec(method)}, changes={"schedule.select": select}).view(
        "owner"
    )


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.sampled_from([None, None, *MITIGATIONS]).flatmap(games))
def test_its_bound_and_its_clearing_are_those_of_the_general_method(game):
    quick, general = turn_of(game, "low"), turn_of(game, method="regions")
    assert OnePrice.of(quick.optimiser.problem)
    assert quick.payoff_bound() == approx(general.payoff_bound(), abs=0.02)
    offers = quick.optimiser.improved()
    firm = quick.optimiser.problem.firm
    assert quick.appraise(offers).payoff == approx(firm.profit(quick.clear(offers)))
    assert general.appraise(offers).payoff <= quick.payoff_bound() + 1e-6


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.sampled_from(MITIGATIONS).flatmap(games))
def test_under_mitigation_its_bound_is_reached_and_no_offers_beat_it(game):
    turn = turn_of(game, "low")
    bound = turn.payoff_bound()
    assert turn.appraise(turn.optimiser.improved()).payoff >= bound - 1
    most = turn.optimiser.problem.firm.highest[0, :2]
    for share, price in product((0, 0.5, 1), (-10, 14.9, 29.9, 39.9, 100)):
        rows = product((1, 2), zip("AB", most * share, strict=True))
        offers = Offers(Offer(t, name, mw, price) for t, (name, mw) in rows)
        assert turn.optimiser.problem.firm.profit(turn.clear(offers)) <= bound + 1e-6


def test_a_hand_calculation_under_an_offer_cap():
    # The rival's 30 MW clear first, and the firm sells the other 60 at its limit.
    firm = genco("owner", unit("G", (150, 15)), strategy="mpec")
    game = market(firm, genco("rival", unit("R", (30, 40))), consumer(unit("D", (90, 200))))
    game["market"]["mitigation"] = {"offer_cap": 75}
    assert turn_of(game, "low").payoff_bound() == approx(60 * (75 - 15))


def test_it_remembers_no_answer_that_the_offers_have_outdated():
    firm = genco("owner", unit("G", (50, 10)), strategy="mpec")
    game = market(
        firm, genco("rival", unit("R", (100, 40))), consumer(unit("D", (50, 90))), periods=3
    )
    turn = turn_of(game, "low")
    solver, others = OnePrice.of(turn.optimiser.problem), dict(turn.others)
    assert solver.best(others).profit == approx([50 * 30] * 3)
    others["rival"] += Offers([Offer(2, "R", 20, 5, bus="system")])
    assert solver.best(others).profit == approx([50 * 30, 30 * 30, 50 * 30])
    assert solver.best(turn.others).profit == approx([50 * 30] * 3)
    operator = turn.optimiser.problem.market
    assert (
        operator.clear_for("owner", {**turn.others, "owner": turn.offers})[0].tolist() == [50] * 3
    )
    assert operator.clear_for("owner", others | {"owner": turn.offers})[0].tolist() == [50, 30, 50]


@pytest.mark.parametrize(
    "change",
    [
        {"agents.owner.units.G.ramp_up": 5},
        {"agents.owner.beliefs": {"rival_prices": [{"factor": 1.2, "probability": 1}]}},
        {"agents.owner.storage": [{"name": "S", "mw": 5, "mwh": 10, "efficiency": 0.9}]},
    ],
)
def test_it_declines_what_it_cannot_prove(change):
    firm = genco("owner", unit("G", (50, 10)), strategy="mpec")
    model = MarketModel(market(firm, consumer(unit("D", (50, 90))), periods=2), changes=change)
    assert OnePrice.of(model.view("owner").optimiser.problem) is None
