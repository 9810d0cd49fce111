"""Contracts move money and no power."""

import pytest
from games import builtin, consumer, genco, market, unit
from pytest import approx

from nashgrid.markets import InputError
from nashgrid.scenarios import load_scenario
from nashgrid.sim import run

DEMAND = {"name": "D", "demand": {"mw": 120, "price": 60, "elasticity": -1, "steps": 400}}
TWO_BUSES = {"lines": [{"from": "A", "to": "B", "reactance": 0.1, "limit": 50}]}


def congested(**keys):
    """At cost the prices are 10 at A and 30 at B, and the line carries 50 MW."""
    north = genco("north", unit("N", (200, 10), bus="A"), **keys)
    south = genco("south", unit("S", (200, 30), bus="B"))
    return market(north, south, consumer(unit("D", (120, 100), bus="B")), network=TWO_BUSES)


def test_a_forward_sale_lowers_cournots_price():
    """P - 20 = (q1 - 60) / 2 = q2 / 2, and P = 120 - (q1 + q2) / 2."""
    firms = [genco(name, unit("G", (300, 20)), strategy="mpec") for name in "ab"]
    firms[0]["contracts"] = [{"mw": 60, "price": 40}]
    results = run({"schedule": {"select": "high"}, "agents": [*firms, consumer(DEMAND)]})
    assert results.status == "equilibrium"
    assert results.summary["average_price"] == approx(130 / 3, abs=0.3)


@pytest.mark.parametrize("cover", [0, 0.5, 1.2])
def test_cover_takes_its_share_off_cournots_markup(cover):
    changes = {"agents.*.contract_cover": cover, "schedule.select": "high"}
    results = run("forward-contracts", changes=changes)
    assert results.status == "equilibrium"
    assert results.summary["average_price"] == approx(20 + 100 * (1 - cover) / 3, abs=0.3)


def test_payments_are_settled_apart_and_stay_out_of_welfare():
    contracts = [{"mw": 40, "price": 25, "bus": "B"}, {"mw": -5, "price": 12, "bus": "A"}]
    contracts.append({"name": "right", "mw": 30, "from": "A", "to": "B"})
    plain, held = run(congested()), run(congested(contracts=contracts))
    paid = 40 * (25 - 30) - 5 * (12 - 10) + 30 * (30 - 10)
    north = held.settlement.set_index("agent").loc["north"]
    assert (north.revenue, north.contracts, north.profit) == approx((500, paid, paid))
    assert held.summary["agents"]["north"]["contract_payments"] == approx(paid)
    assert held.tables["contracts"].payment.sum() == approx(paid)
    assert held.dispatch.equals(plain.dispatch)
    for key in ("welfare", "production_cost", "congestion_rent", "average_price"):
        assert held.summary[key] == plain.summary[key]
    assert "contracts" not in plain.settlement


def test_cover_is_sold_at_each_bus_at_the_competitive_price():
    scenario = congested(contract_cover=0.8)
    scenario["agents"][0]["units"].append(unit("M", (20, 5), bus="B"))
    table = run(scenario).tables["contracts"]
    assert table[["bus", "mw", "price"]].values.tolist() == [["A", 40, 10], ["B", 16, 30]]


@pytest.mark.parametrize("method", ["regions", "staircases", "kkt"])
def test_an_over_contracted_firm_drives_the_price_to_the_floor(method):
    """Serving all 50 MW at 0 costs 1,000, and its 200 MW sold at 30 then pay 6,000."""
    keys = {"strategy": {"use": "mpec", "method": method}, "contracts": [{"mw": 200, "price": 30}]}
    firms = genco("firm", unit("G", (100, 20)), **keys), genco("rival", unit("R", (100, 25)))
    results = run(market(*firms, consumer(unit("D", (50, 100)))))
    assert results.status == "equilibrium"
    assert results.agents.profit["firm"] == approx(5000, abs=0.2)
    assert results.agents.profit["firm"] + results.agents.regret["firm"] == approx(5000)


@pytest.mark.parametrize("method", ["regions", "staircases", "kkt"])
def test_a_price_just_past_its_capacity_is_not_counted_as_regret(method):
    """With all 60 MW sold the rival's cheap block is just full, and one more MW costs 40."""
    keys = {"strategy": {"use": "mpec", "method": method}, "contracts": [{"mw": 200, "price": 40}]}
    firms = genco("firm", unit("G", (60, 20)), **keys), genco("rival", unit("R", (40, 5), (99, 40)))
    results = run(market(*firms, consumer(unit("D", (100, 100)))))
    assert results.agents.profit["firm"] == approx(1200)
    assert results.status == "equilibrium"


def test_a_transmission_right_makes_congestion_worth_keeping():
    """Without the right, north holds back until its price is 30. With 80 MW, 0 at A pays more."""
    right = [{"mw": 80, "from": "A", "to": "B"}]
    results = run(congested(strategy="mpec", contracts=right))
    assert results.status == "equilibrium"
    assert results.agents.profit["north"] == approx(80 * 30 - 50 * 10, abs=0.2)


def test_a_markup_is_chosen_with_its_contracts_in_mind():
    def markup(sold):
        keys = {
            "strategy": {"use": "markup", "step": 0.1},
            "contracts": [{"mw": sold, "price": 25}],
        }
        firms = genco("firm", unit("G", (100, 20)), **keys), genco("rival", unit("R", (99, 35)))
        results = run(market(*firms, consumer(unit("D", (50, 100)))))
        return results.summary["agents"]["firm"]["decision"]["markup"]

    assert (markup(40), markup(60)) == (1.7, 1.0)


def test_a_saved_scenario_keeps_its_contracts():
    scenario = load_scenario(congested(contracts=[{"mw": 30, "from": "A", "to": "B"}]))
    assert run(scenario.to_dict()).agents.profit["north"] == approx(600)


def test_the_built_in_holds_its_cover_when_load_drifts():
    schedule = {"mode": "repeated", "max_rounds": 2, "load": {"series": [1, 0.5]}}
    results = run(builtin("forward-contracts") | {"schedule": schedule})
    assert results.tables["contracts"].mw.tolist() == approx([50, 50], abs=0.2)


@pytest.mark.parametrize(
    ("contract", "words"),
    [
        ({"mw": 1, "bus": "A"}, "needs a `price`"),
        ({"mw": 1, "price": 1}, "`bus` is needed"),
        ({"mw": 1, "price": 1, "bus": "Z"}, "'Z'"),
        ({"mw": 1, "from": "A"}, "`from` and `to`"),
        ({"mw": 1, "from": "A", "to": "A"}, "two different buses"),
        ({"mw": [1, 2], "price": 1, "bus": "A"}, "2 values"),
    ],
)
def test_a_bad_contract_is_named(contract, words):
    with pytest.raises(InputError, match=rf"agents\[north\].contracts\[hedge\].*{words}"):
        load_scenario(congested(contracts=[{"name": "hedge", **contract}]))
