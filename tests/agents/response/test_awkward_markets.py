"""Best responses among ties, outages and empty buses. Each expected figure is worked out by hand."""

import pytest
from games import consumer, genco, unit
from pytest import approx

from nashgrid.sim import MarketModel, clear, run

both_methods = pytest.mark.parametrize(
    "mpec", ["mpec", {"use": "mpec", "method": "kkt"}], ids=["regions", "kkt"]
)
every_method = pytest.mark.parametrize("method", ["regions", "staircases", "kkt"])


def town(mw, **keys):
    return consumer({"name": "D", "blocks": [{"mw": mw}], **keys})


def played(*agents, cap=1000, **keys):
    results = run({"market": {"price_cap": cap}, "agents": list(agents), **keys})
    return results, results.agents.iloc[0]


@both_methods
@pytest.mark.parametrize("wind", [20, 35])
def test_a_firm_tied_at_the_floor_offers_more_than_it_wants_to_sell(mpec, wind):
    """It must lose 20 a MWh on 10 MW in hour 1, to sell 20 MW at the cap in hour 2."""
    firm = genco("firm", unit("G", (50, 20), ramp_up=10, initial_mw=0), strategy=mpec)
    results, firm = played(
        firm, genco("wind", unit("W", (wind, 0))), town([20, 100]), cap=200, periods=2
    )
    assert (results.status, firm.breaches) == ("equilibrium", [])
    assert firm.profit == approx(-20 * 10 + 180 * 20)
    assert results.offers.query("asset == 'G' and period == 1").mw.sum() == approx(wind)


@both_methods
def test_a_firm_that_must_run_more_than_is_wanted_is_told_so(mpec):
    blocks = [{"mw": 60, "price": 10, "must_run": True}, {"mw": 40, "price": 20}]
    results, firm = played(genco("firm", {"name": "G", "blocks": blocks}, strategy=mpec), town(50))
    assert (results.status, firm.profit) == ("stalled", approx(-500))
    assert firm.breaches == ["period 1: G is 10 MW short of what must run"]
    told = "firm's must-run output cannot be taken: the load and the grid leave 10 MWh of it over"
    assert any(note.startswith(told) for note in results.summary["notes"])


def line(a, b, **limits):
    return {"from": a, "to": b, "reactance": 0.1, **limits}


@every_method
def test_a_holder_of_contracts_with_no_plant_has_no_regret(method):
    """The line is just full. Any price from 5 up clears beyond it, and the market takes the cap."""
    contracts = [{"mw": 30, "price": 25, "bus": "C"}]
    firm = genco("firm", contracts=contracts, strategy={"use": "mpec", "method": method})
    network = {"lines": [line("A", "B"), line("B", "C", limit=10)]}
    rival = genco("rival", unit("R", (50, 5), bus="A"))
    results, firm = played(firm, rival, town(10, bus="C"), cap=100, network=network)
    assert (results.status, firm.profit) == ("equilibrium", approx(30 * (25 - 100)))
    assert firm.regret <= firm.allowance


@every_method
def test_a_firm_at_capacity_at_one_of_its_buses_cannot_lower_the_price_there(method):
    """B's 60 MW are just met by the line and the plant there, so B pays 70 whatever is offered.

    The plant at A sells 30 MW at the rival's 20, and the 100 MW sold at 40 lose 30 each.
    """
    units = unit("GA", (30, 10), bus="A"), unit("GB", (20, 10), bus="B")
    keys = {"strategy": {"use": "mpec", "method": method}}
    firm = genco("firm", *units, contracts=[{"mw": 100, "price": 40, "bus": "B"}], **keys)
    rival = genco("rival", unit("RA", (100, 20), bus="A"), unit("RB", (100, 70), bus="B"))
    network = {"lines": [line("A", "B", limit=40)]}
    results, firm = played(firm, rival, town(60, bus="B"), cap=100, network=network)
    assert results.status == "equilibrium"
    assert firm.profit == approx(30 * (20 - 10) + 20 * (70 - 10) - 100 * 30, abs=1)


@every_method
@pytest.mark.parametrize("reverse_limit", [0, 15])
def test_a_line_with_a_lower_limit_the_other_way(method, reverse_limit):
    """The firm leaves the line a sliver short of its 40 MW, and is paid the rival's 50."""
    firm = genco("firm", unit("G", (100, 10), bus="A"), strategy={"use": "mpec", "method": method})
    network = {"lines": [line("A", "B", limit=40, reverse_limit=reverse_limit)]}
    rival = genco("rival", unit("R", (100, 50), bus="B"))
    results, firm = played(firm, rival, town(60, bus="B"), network=network)
    assert (results.status, firm.profit) == ("equilibrium", approx(40 * (50 - 10), abs=1))


@both_methods
def test_an_outage_forces_one_breach_and_no_more(mpec):
    units = unit("A", ([50, 0, 0], 10), ramp_down=20, initial_mw=50), unit("C", (100, 15))
    rival = genco("rival", unit("R", (100, 30)))
    results, firm = played(
        genco("firm", *units, strategy=mpec), rival, town(150), cap=200, periods=3
    )
    assert (results.status, firm.profit) == ("equilibrium", approx(50 * 190 + 2 * 50 * 185, abs=2))
    (breach,) = firm.breaches
    assert breach.startswith("period 2: A falls by 50 MW")


@both_methods
def test_a_unit_that_buys_and_sells_is_costed_for_both(mpec):
    blocks = [{"mw": 50, "price": 10}, {"mw": 20, "price": 50, "side": "buy"}]
    firm = genco("firm", {"name": "G", "blocks": blocks}, strategy=mpec)
    results, firm = played(firm, genco("rival", unit("R", (200, 30))), town(100))
    assert (results.status, firm.profit) == ("equilibrium", approx(50 * 20 + 20 * 20))


@both_methods
@pytest.mark.parametrize("far", [[], [{"from": "B", "to": "C", "limit": 10}]], ids=["bus", "link"])
def test_buses_that_a_firm_cannot_reach_do_not_matter(mpec, far, caplog):
    firm = genco("firm", unit("G", (100, 10), bus="A"), strategy=mpec)
    results, firm = played(
        firm, town(50, bus="A"), network={"buses": ["A", "B", "C"], "links": far}
    )
    assert (results.status, firm.profit) == ("equilibrium", approx(50 * 990))
    assert not caplog.records


def test_a_buyer_outbids_a_rival_without_walking_down_from_the_cap():
    other = {"name": "other", "kind": "consumer", "loads": [unit("E", (20, 100))]}
    buyer = town(50) | {"strategy": "mpec"}
    results, buyer = played(buyer, genco("supply", unit("G", (50, 20))), other, cap=9000)
    assert (results.status, results.summary["timed_out"]) == ("equilibrium", False)
    assert buyer.profit == approx(50 * (9000 - 100), abs=1)


def tied_commitments(markup, bus, cost, least, pricing):
    """The line from A is just full if R1 is off, so the prices hang on which tie is taken."""
    rivals = (
        unit("R1", (50, 10), bus="B", commitment={"min_mw": least[0]}),
        unit("R2", (50, 10), bus="A"),
    )
    rivals[1].update({"commitment": {"min_mw": least[1]}} if least[1:] else {})
    lines = [
        {"from": a, "to": b, "reactance": 0.1, "limit": mw}
        for a, b, mw in (("B", "C", 50), ("A", "B", 20))
    ]
    firm = genco("firm", unit("G", (10, cost), bus=bus), strategy=markup)
    return {
        "market": {"clearing": "commitment", "pricing": pricing},
        "network": {"lines": lines},
        "agents": [firm, genco("rival", *rivals), town(30, bus="B")],
    }


@pytest.mark.parametrize("pricing", ["marginal", "relaxed", "convex_hull"])
@pytest.mark.parametrize("method", ["trace", "enumeration"])
@pytest.mark.parametrize(("bus", "cost", "least"), [("B", 8, [0]), ("C", 4, [10, 0])])
def test_no_markup_cleared_afresh_beats_the_claim(bus, cost, least, method, pricing):
    game = tied_commitments(
        {"use": "markup", "step": 0.25, "method": method}, bus, cost, least, pricing
    )
    results, profits = run(game), []
    for markup in (1, 1.25, 1.5, 1.75, 2):
        model = MarketModel(game)
        firm, operator = model.bidders[0], model.operator
        offers = operator.offers | {"firm": firm.offers_at_cost().scaled(markup)}
        profits.append(firm.profit(operator.market.clear(offers)))
    claim = results.agents.loc["firm"]
    assert (results.status, claim.regret, claim.profit) == ("equilibrium", 0, approx(max(profits)))
    assert clear(game).agents.profit["firm"] == approx(profits[0])
