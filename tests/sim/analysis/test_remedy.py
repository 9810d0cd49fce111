"""The search for a merger's remedy, against hand calculations and brute force."""

import json
from itertools import combinations
from pathlib import Path

import pandas as pd
import pytest
from games import consumer, genco, market, unit
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from nashgrid.markets import InputError
from nashgrid.sim import compare, run


def three_firms(a=(60, 40), b=(25, 15), load=130, **labels):
    """All plants cost 10, and c has 100 MW. So the price is 10, unless the load needs some firm.

    Before the merger it needs none. After, c and the buyer must have 130 MW: a sale of over 30.
    """

    def firm(name, sizes):
        units = (unit(f"{name}{mw}", (mw, 10), station=labels.get(f"{name}{mw}")) for mw in sizes)
        return genco(name, *units, strategy="mpec")

    demand = consumer({"name": "D", "blocks": [{"mw": load}]})
    return market(firm("a", a), firm("b", b), firm("c", [100]), demand, tick=0.01)


def remedy(scenario, **options):
    return compare(scenario, merge="a,b", find_remedy=True, orders=1, **options)


def test_it_sells_the_fewest_mw_that_leave_nobody_pivotal():
    found = remedy(three_firms(b=(25, 12)))
    best = found.summary["remedy"]
    assert (best["units"], best["mw"]) == (["b25", "b12"], 37)
    assert best["average_price"] == approx(10, abs=0.02)
    assert found.summary["after"]["low"]["average_price"] == approx(200, abs=0.02)
    assert found.remedies.restores.tolist() == [True, False, False]


@pytest.mark.slow
def test_a_station_is_sold_whole():
    found = remedy(three_firms(a40="Quay", b25="Quay"))
    assert (found.summary["remedy"]["units"], found.summary["remedy"]["mw"]) == (["a60"], 60)
    found = remedy(three_firms(a=(70, 30), a30="Quay", b15="Quay"))
    assert found.summary["remedy"]["sold"] == ["Quay"]
    assert found.summary["remedy"]["units"] == ["a30", "b15"]


def test_a_buyer_that_becomes_pivotal_itself_is_no_remedy():
    """c must take over 30 MW to free the load of a+b, and under 10 to leave it free of c."""
    found = remedy(three_firms(), buyer="c", tries=3)
    assert found.summary["remedy"]["units"] is None
    assert not found.remedies.restores.any()
    assert "No remedy was found: no sale to c of the 3 tried" in found.summary["sentences"][-1]


@pytest.mark.slow
def test_plant_behind_a_full_line_is_no_remedy():
    scenario = three_firms(a=(60, 45), b=(35, 5))
    scenario["network"] = {"lines": [{"from": "town", "to": "hill", "reactance": 1, "limit": 28}]}
    for agent in scenario["agents"]:
        for own in agent.get("units") or agent["loads"]:
            own["bus"] = "hill" if own["name"] == "b35" else "town"
    found = remedy(scenario, tries=1)
    assert found.summary["remedy"]["units"] == ["b35", "b5"]


def test_a_merger_within_the_allowed_rise_needs_none():
    found = remedy(three_firms(load=90))
    assert found.summary["remedy"]["units"] == []
    assert "No remedy is needed" in found.summary["sentences"][-1]


@pytest.mark.slow
@settings(max_examples=5)
@given(st.lists(st.integers(11, 49), min_size=4, max_size=4, unique=True))
def test_no_smaller_sale_leaves_the_load_free_of_every_firm(sizes):
    load = 100.5 + min(sum(sizes[:2]), sum(sizes[2:])) // 2
    scenario = three_firms(sizes[:2], sizes[2:], load)
    scenario["agents"][2]["strategy"] = "truthful"
    sales = [sum(own) for count in (1, 2, 3) for own in combinations(sizes, count)]
    enough = [mw for mw in sales if 100 + min(mw, sum(sizes) - mw) > load]
    assert remedy(scenario, tries=3).summary["remedy"]["mw"] == min(enough)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"buyer": "z"}, "--buyer: unknown generating company 'z'"),
        ({"buyer": "a"}, "one of the merging firms"),
        ({"divest": ["a60"]}, "does not work with --divest"),
        ({"within": 5}, "as in 0.01 for 1%"),
        ({"both": {"seed": [1, 2]}}, "one value for each path"),
        ({"both": {"agents.*.strategy": "truthful"}}, "no `mpec` agent"),
    ],
)
def test_bad_requests_are_refused_before_any_play(options, message):
    with pytest.raises(InputError, match=message):
        remedy(three_firms(), on_case=pytest.fail, **options)


@pytest.mark.slow
def test_the_command_names_a_sale_that_can_be_played_again(nashgrid):
    scenario = three_firms(a=(70, 30), b=(25, 15), a30="=<i>", b15="=<i>")
    Path("m.yaml").write_text(json.dumps(scenario))
    printed = nashgrid("compare", "m.yaml", "--merge", "a,b", "--find-remedy", "--out", "out")
    assert "Remedy: selling =<i> (45 MW)" in printed
    assert pd.read_csv("out/remedies.csv").sold[0] == "'=<i>"
    assert "<i>" not in Path("out/report.html").read_text()
    assert run("out/remedy.yaml").summary["average_price"] == approx(10, abs=0.02)
    assert "an option of --find-remedy" in nashgrid("compare", "m.yaml", "--within", "0.1", code=2)
