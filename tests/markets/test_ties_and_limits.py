"""Ties, outages and limits in a clearing. Each expected figure is worked out by hand."""

import numpy as np
import pytest
from games import consumer, genco, unit
from pytest import approx
from reference import greatest_price_sum, least_cost

from nashgrid.markets import HourlyMarket, Line, Link, Network, Offer, Offers, Rules, SolverError
from nashgrid.markets.dispatch import dispatch_program, ties
from nashgrid.markets.numerics.solver import Solver
from nashgrid.sim import clear

COMMITMENT = {"clearing": "commitment"}
PRICINGS = ["marginal", "relaxed", "convex_hull"]
both_clearings = pytest.mark.parametrize("rules", [{}, COMMITMENT], ids=["hourly", "commitment"])


def load(mw, name="D", **keys):
    return {"name": name, "blocks": [{"mw": mw}], **keys}


def cleared(units, loads, rules=COMMITMENT, **keys):
    return clear({"market": rules, "agents": [genco("firm", *units), consumer(*loads)], **keys})


def mw_of(results, asset):
    return results.dispatch[results.dispatch.asset == asset].mw.tolist()


def line(a, b, **keys):
    return {"from": a, "to": b, "reactance": 0.1, **keys}


@both_clearings
def test_output_that_must_run_goes_before_free_wind(rules):
    nuclear = {"name": "nuclear", "blocks": [{"mw": 80, "price": 8, "must_run": True}]}
    results = cleared([nuclear, unit("wind", (100, 0))], [load(100)], rules)
    assert mw_of(results, "nuclear") + mw_of(results, "wind") == approx([80, 20])
    assert results.summary["production_cost"] == approx(640)


@both_clearings
def test_equal_links_share_a_flow(rules):
    links = [{"name": name, "from": "A", "to": "B", "limit": 100} for name in ("east", "west")]
    results = cleared(
        [unit("G", (500, 10), bus="A")], [load(60, bus="B")], rules, network={"links": links}
    )
    assert results.flows.mw.tolist() == approx([30, 30])


@both_clearings
@pytest.mark.parametrize("kind", ["lines", "links"])
def test_a_branch_has_a_limit_in_each_direction(kind, rules):
    branch = {"from": "A", "to": "B", "limit": 50, "reverse_limit": 20}
    branch |= {"reactance": 0.1} if kind == "lines" else {}
    units = [unit("a", (200, [10, 40]), bus="A"), unit("b", (200, 30), bus="B")]
    loads = [load(100, bus, bus=bus) for bus in "AB"]
    results = cleared(units, loads, rules, network={kind: [branch]}, periods=2)
    assert results.flows.mw.tolist() == approx([50, -20])
    assert results.summary["congested_lines"] == {results.flows.line[0]: [1, 2]}


@pytest.mark.parametrize("pricing", PRICINGS)
def test_the_order_of_lines_does_not_change_a_commitment(pricing):
    lines = [line("A", "B", limit=20), line("B", "C", limit=50)]
    units = [unit("G1", (50, 10), bus="B", commitment={"min_mw": 0}), unit("G2", (50, 10), bus="A")]
    for order in (lines, lines[::-1]):
        rules = COMMITMENT | {"pricing": pricing}
        results = cleared(units, [load(20, bus="C")], rules, network={"lines": order})
        assert results.prices.price.tolist() == approx([10, 10, 10])
        assert mw_of(results, "G1") + mw_of(results, "G2") == approx([10, 10])


def test_a_committed_unit_may_buy():
    pump = {"name": "pump", "blocks": [{"mw": 30, "price": 50, "side": "buy"}]}
    pump["commitment"] = {"min_mw": 20, "min_up": 2}
    units = [unit("A", (100, 10)), unit("B", (100, 80)), pump]
    results = cleared(units, [load([50, 90, 50])], periods=3)
    assert mw_of(results, "pump") == approx([-30, -20, -30])
    assert 10 * sum(mw_of(results, "A")) + 80 * sum(mw_of(results, "B")) == approx(3400)


@pytest.mark.parametrize(("keys", "cost"), [({}, 12_600), ({"start_ramp": 40}, 3000)])
def test_a_unit_whose_ramp_is_below_its_minimum_needs_a_start_ramp(keys, cost):
    limits = {"ramp_up": 30, "ramp_down": 30, "initial_mw": 0, "commitment": {"min_mw": 40}}
    units = [unit("coal", (100, 10), **limits, **keys), unit("gas", (100, 70))]
    summary = cleared(units, [load(60)], periods=3).summary
    assert summary["production_cost"] == approx(cost)
    assert any("coal can never start" in note for note in summary["notes"]) == (not keys)


def test_a_stop_ramp_limits_the_last_output_before_a_stop():
    limits = {"initial_mw": 100, "stop_ramp": 50, "commitment": {"min_mw": 40}}
    units = [unit("coal", (100, 10), **limits), unit("gas", (100, 70))]
    assert mw_of(cleared(units, [load([100, 10])], periods=2), "coal") == approx([50, 0])


@pytest.mark.parametrize("pricing", PRICINGS)
def test_an_outage_overrides_the_minimum_up_time_and_the_ramp(pricing):
    held = {"min_mw": 40, "min_up": 8, "initially_on": True, "initial_hours": 2}
    units = [unit("A", ([100, 0, 100], 10), ramp_down=20, commitment=held), unit("B", (200, 30))]
    results = cleared(units, [load(100)], COMMITMENT | {"pricing": pricing}, periods=3)
    assert results.summary["production_cost"] == approx(100 * (10 + 30 + 10))


def test_a_load_below_zero_injects():
    results = cleared([unit("G", (300, 10))], [load([50, -20]), load(100, "works")], {}, periods=2)
    assert results.summary["production_cost"] == approx(10 * (150 + 80))


def test_a_load_that_buys_and_sells_is_valued_for_both():
    both = {"name": "D", "blocks": [{"mw": 100}, {"mw": 20, "side": "sell"}]}
    results = cleared([unit("R", (200, 30))], [both], {})
    assert results.summary["welfare"] == approx(100 * 1000 - 80 * 30)


def test_load_with_no_supply_on_its_island_gets_a_note():
    network = {"buses": ["A", "B", "C"], "links": [{"from": "A", "to": "C", "limit": 50}]}
    loads = [load(10, "cut off", bus="B"), load(20, "linked", bus="C")]
    summary = cleared([unit("G", (50, 10), bus="A")], loads, {}, network=network).summary
    assert summary["unserved_mwh"] == approx(10)
    (note,) = summary["notes"]
    assert "cut off" in note and "bus B" in note


def mesh(seed, buses, prices, links=()):
    """A grid whose limits lie just above the flows of one dispatch, so all load can be served."""
    rng, names = np.random.default_rng(seed), [f"b{i}" for i in range(buses)]
    ends = [(i, int(rng.integers(i))) for i in range(1, buses)]
    ends += [tuple(rng.choice(buses, 2, replace=False)) for _ in range(buses // 2)]
    lines = [
        Line(f"l{k}", names[a], names[b], rng.uniform(0.01, 0.3)) for k, (a, b) in enumerate(ends)
    ]
    demand, size = rng.uniform(5, 60, buses), rng.uniform(50, 150, buses)
    output = size * rng.random(buses)
    flows = Network(lines, names).flows(output * demand.sum() / output.sum() - demand)
    limited = [
        Line(**vars(own) | {"limit": abs(f) + 2}) for own, f in zip(lines, flows, strict=True)
    ]
    offers = [
        Offer(1, "G", 2 * mw, rng.choice(prices), "sell", b)
        for b, mw in zip(names, size, strict=True)
    ]
    offers += [
        Offer(1, "D", mw, 1000, "buy", b, False) for b, mw in zip(names, demand, strict=True)
    ]
    return Network(limited, names, links), Offers(offers)


def in_one_hour(network, offers):
    return HourlyMarket(network, Rules()).clear({"all": offers})


def test_hundreds_of_units_with_one_cost_clear():
    network, offers = mesh(0, 300, [1.0])
    clearing = in_one_hour(network, offers)
    assert clearing.unserved == approx([0], abs=1e-6)
    assert clearing.prices == approx(np.ones((1, 300)))
    assert network.overload(clearing.flows[0]).max() < 1e-6
    assert clearing.full.sum() > 10


def test_a_failure_in_sharing_a_tie_does_not_lose_the_clearing(monkeypatch):
    def fail(*_):
        raise SolverError("no luck")

    class Failing(Solver):
        relaxation = fail

    monkeypatch.setattr(ties, "Solver", Failing)
    network, offers = mesh(1, 20, [10.0, 20.0])
    clearing = in_one_hour(network, offers)
    assert offers.price @ clearing.accepted["all"] == approx(least_cost(network, list(offers)))
    assert network.overload(clearing.flows[0]).max() < 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_a_crowded_grid_clears_over_angles_in_any_order(seed, monkeypatch):
    monkeypatch.setattr(dispatch_program, "_DENSE_LIMITS", 0)
    links = [Link("hvdc", "b3", "b17", 15.0, ((0.02, 0.1),))] * (seed % 2)
    network, offers = mesh(seed, 30, [10.0, 20.0, 30.0], links)
    clearing = in_one_hour(network, offers)
    assert offers.price @ clearing.accepted["all"] == approx(least_cost(network, list(offers)))
    assert clearing.prices.sum() == approx(greatest_price_sum(network, list(offers)), rel=1e-5)
    assert network.overload(clearing.flows[0, : len(network.lines)]).max() < 1e-6
    other = in_one_hour(Network(network.lines[::-1], network.buses[::-1], links), offers)
    assert other.accepted["all"] == approx(clearing.accepted["all"], abs=1e-5)


def test_prices_are_the_highest_where_over_a_hundred_lines_bind():
    """Each of 120 towns takes just what its line carries, so its own dear unit sets its price."""
    lines = [Line(f"l{i}", "hub", f"t{i}", 0.1, 10.0 + (i > 0)) for i in range(120)]
    offers = [Offer(1, "G", 5000, 5, "sell", "hub")]
    for i in range(120):
        offers += [Offer(1, "G", 50, 20 + i, "sell", f"t{i}")]
        offers += [Offer(1, "D", 20 if i else 10, 1000, "buy", f"t{i}", False)]
    prices = in_one_hour(Network(lines), Offers(offers)).prices[0]
    assert prices == approx([5, *range(20, 140)])


def test_a_price_that_nothing_bounds_passes_the_cap_only_as_far_as_it_must():
    """With A to C full, a MW at C takes two from B and one less from A: 2 x 900 - 10.

    Nothing can reach D, which could sell to C at that price. E has nothing at all.
    """
    lines = [Line("ab", "A", "B", 0.1), Line("bc", "B", "C", 0.1), Line("ac", "A", "C", 0.1, 10.0)]
    lines += [Line("cd", "C", "D", 0.1, 0.0, reverse_limit=50.0)]
    network = Network(lines, ["A", "B", "C", "D", "E"])
    offers = [Offer(1, "G", 99, 10, "sell", "A"), Offer(1, "D", 99, 900, "buy", "B")]
    prices = in_one_hour(network, Offers(offers)).prices[0]
    assert prices == approx([10, 900, 1790, 1790, 1000])


def test_prices_that_could_run_apart_at_an_equal_sum_stop_at_the_cap():
    """Nothing may flow from A to C, so any prices there that average B's 10 clear."""
    lines = [Line("ab", "A", "B", 0.1), Line("bc", "B", "C", 0.1), Line("ac", "A", "C", 0.1, 0.0)]
    offers = [Offer(1, "G", 99, 10, "sell", "B"), Offer(1, "D", 50, 900, "buy", "B")]
    assert in_one_hour(Network(lines), Offers(offers)).prices[0] == approx([1000, 10, -980])
