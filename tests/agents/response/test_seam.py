"""A market of the tests' own gets true proofs from every method, through its lower level alone."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from games import consumer, genco, market, unit
from pytest import approx

from nashgrid.agents import Mpec, Offer, Offers
from nashgrid.agents.response.planning import Planning
from nashgrid.agents.response.problem.plan import Bound
from nashgrid.markets import HourlyMarket, Line, Link, Network
from nashgrid.markets.limits.levels import Levels
from nashgrid.scenarios.sections.market import MarketSpec
from nashgrid.sim import MarketModel, run


class CopperPlate(HourlyMarket):
    """Its auction ignores the lines."""

    def __init__(self, network, rules, periods):
        levels = Levels.of(Network(), dict.fromkeys(network.buses, "system"))
        super().__init__(network, rules, periods, levels=levels)


def behind_a_thin_line():
    firm = genco("owner", unit("G", (100, 10)) | {"bus": "A"}, strategy="mpec")
    rival = genco("rival", unit("R", (40, 20), (100, 50)) | {"bus": "B"})
    game = market(firm, rival, consumer(unit("D", (100, 90)) | {"bus": "B"}), cap=100)
    return game | {"network": {"lines": [{"from": "A", "to": "B", "reactance": 0.1, "limit": 5}]}}


@pytest.mark.parametrize("method", [None, "regions", "staircases", "kkt"])
def test_an_auction_that_ignores_the_lines_is_proved(method, monkeypatch):
    """With the line the firm could sell 5 MW. Without, it leaves the rival 40, and sells 60 at 50."""
    monkeypatch.setattr(
        MarketSpec, "build", lambda own, grid, periods, *_: CopperPlate(grid, own.rules, periods)
    )
    model = MarketModel(behind_a_thin_line(), {"owner": Mpec(method)})
    model.step()
    results, view = model.results(), model.view("owner")
    assert results.status == "equilibrium"
    assert view.payoff_bound() == approx(60 * (50 - 10), abs=0.1)
    assert results.flows.mw.tolist() == approx([60], abs=0.01)
    for mw, price in product((5, 59.9, 60, 100), (10, 19.99, 49.99, 90)):
        earned = model.bidders[0].profit(view.clear(Offers([Offer(1, "G", mw, price)])))
        assert earned <= view.payoff_bound() + 1e-6


@pytest.mark.parametrize(
    "branch", [Line("L", "A", "B", 0.1, 40.0), Link("L", "A", "B", 40.0, ((0.0, 0.0),))]
)
def test_a_limit_that_varies_binds_in_its_own_period(branch):
    network = Network(
        **{
            "lines" if isinstance(branch, Line) else "links": [
                replace(branch, limit_factors=(1, 0.25, 2))
            ]
        }
    )
    rows = [("G", 100, 10, "sell", "A"), ("R", 100, 50, "sell", "B"), ("D", 60, 90, "buy", "B")]
    offers = Offers(Offer(t, *row) for t in (1, 2, 3) for row in rows)
    clearing = HourlyMarket(network, MarketSpec().rules, 3).clear({"all": offers})
    assert clearing.flows[:, 0] == approx([40, 10, 60])
    assert clearing.price("B") == approx([50, 50, 10])
    assert clearing.full[:, 0].tolist() == [True, True, False]


def test_a_bound_below_a_payoff_that_really_cleared_gives_no_regret(monkeypatch):
    prove = Planning.prove
    monkeypatch.setattr(
        Planning, "prove", lambda *given: replace(prove(*given), bound=Bound(100.0))
    )
    summary = run(behind_a_thin_line()).summary
    own = summary["agents"]["owner"]
    assert (summary["status"], own["proof"], own["regret"]) == ("stalled", "failed", np.inf)
    assert own["profit"] == approx(5 * (50 - 10), abs=0.1)
    assert any("Please report" in note for note in summary["notes"])


@pytest.mark.parametrize(
    ("method", "proof"), [("regions", "checked"), ("staircases", "checked"), ("kkt", "solver")]
)
def test_the_summary_says_what_a_regret_rests_on(method, proof):
    agents = run(behind_a_thin_line(), {"owner": Mpec(method)}).summary["agents"]
    assert (agents["owner"]["proof"], agents["rival"]["proof"]) == (proof, None)


def test_a_trace_offered_past_capacity_does_not_set_the_price():
    """50 MW and the rival's first 50 just meet the load, so the price is the rival's next: 80."""
    firm = genco("owner", unit("G", (50, 5)), strategy="mpec", contracts=[{"mw": 200, "price": 25}])
    load = consumer({"name": "D", "blocks": [{"mw": 100}]})
    view = MarketModel(market(firm, genco("rival", unit("R", (50, 10), (100, 80))), load)).view(
        "owner"
    )
    assert view.appraise(Offers([Offer(1, "G", 50.0000009, 5)])).payoff == approx(
        50 * 75 - 200 * 55
    )
