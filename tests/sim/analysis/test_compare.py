"""`compare`, against Cournot's closed form and hand calculations."""

import json
from pathlib import Path

import pandas as pd
import pytest
from games import builtin, consumer, genco, market, unit
from pytest import approx

from nashgrid.markets import InputError
from nashgrid.scenarios import load_scenario
from nashgrid.sim import clear, compare, run
from nashgrid.sim.analysis import comparison
from nashgrid.sim.analysis.compared.ownership import Ownership
from nashgrid.sim.analysis.compared.wording import grid
from nashgrid.sim.runner import at_cost


def cournot(*names, **keys):
    """P = 100 - Q, and firms of 100 MW at 10. With n firms, Cournot's price is 10 + 90 / (n + 1)."""
    load = {"name": "D", "demand": {"mw": 50, "price": 50, "elasticity": -1, "steps": 200}}
    firms = [genco(name, unit("G", (100, 10)), strategy="mpec", **keys) for name in names]
    return market(*firms, consumer(load), tick=0.01, schedule={"tolerance": 0.001})


def two_units():
    """One firm has both cheap units. Either can serve the load, and a third costs 50."""
    return market(
        genco("big", unit("one", (100, 10)), unit("two", (100, 10)), strategy="mpec"),
        genco("rest", unit("R", (200, 50))),
        consumer({"name": "D", "blocks": [{"mw": 80}]}),
    )


def figure(found, measure, agent=""):
    table = found.changes
    return table[(table.measure == measure) & (table.agent == agent)].set_index("case")


def test_a_merger_of_three_to_two_raises_only_the_high_end():
    found = compare(cournot("a", "b", "c"), merge=["a", "b"])
    price = figure(found, "average_price")
    assert price.before.tolist() == approx([10, 10, 32.5], abs=1.5)
    assert price.after.tolist() == approx([10, 10, 40], abs=1.5)
    assert price.within_allowance.tolist() == [True, True, False]
    assert figure(found, "hhi").iloc[0][["before", "after"]].tolist() == approx([1e4 / 3, 5e4 / 9])
    merged = figure(found, "profit", "a+b").loc["high"]
    assert (merged.before, merged.after) == approx((2 * 22.5**2, 30**2), rel=0.08)
    assert figure(found, "buyers_payments").before["at_cost"] == approx(10 * 90, rel=0.01)


def test_a_divested_unit_competes_with_its_old_owner():
    found = compare(two_units(), divest=["two"])
    assert figure(found, "average_price").loc["low", "before":"after"].tolist() == approx(
        [50, 10], abs=0.01
    )
    assert figure(found, "hhi").change.iloc[0] == approx(3750 - 5000)
    assert figure(found, "buyers_payments").change["low"] == approx(-40 * 80, abs=1)


def test_it_says_when_the_sign_depends_on_the_end():
    """A monopolist's price of 55 is cut by a cap on offers, at both ends. Two firms' is 10 to 40."""
    capped = cournot("a")
    capped["market"]["mitigation"] = {"offer_cap": 25}
    found = compare(cournot("a", "b"), capped)
    assert figure(found, "average_price").change[["low", "high"]].tolist() == approx(
        [15, -15], abs=1.5
    )
    assert figure(found, "average_price").sign_depends_on_end.all()
    assert "depends on the end of the range for: average price" in " ".join(
        found.summary["sentences"]
    )


def test_it_says_when_a_side_did_not_settle():
    found = compare(cournot("a", "b"), changes={"schedule.max_rounds": 1})
    assert figure(found, "welfare").settled[["at_cost", "high"]].tolist() == [True, False]
    assert "after the change did not settle at the high end" in " ".join(found.summary["sentences"])


def test_it_says_when_a_change_is_within_the_allowances():
    scenario = two_units() | {"schedule": {"tolerance": 0.001}}
    found = compare(scenario, changes={"agents.rest.units.R.blocks.1.price": 50.02})
    assert figure(found, "average_price").change["low"] == approx(0.02, abs=0.003)
    assert "50.02, which is within the allowances" in found.summary["sentences"][1]


def test_result_folders_compare_and_finished_work_is_kept(tmp_path, monkeypatch):
    run(two_units()).save(tmp_path / "old")
    run(two_units(), changes={"agents.big.strategy": "truthful"}).save(tmp_path / "new")
    first = compare(tmp_path / "old", tmp_path / "new", out=tmp_path / "out")
    assert figure(first, "average_price").change.tolist()[:2] == approx([0, -40], abs=0.01)
    assert "after the change has no `mpec` agent" in " ".join(first.summary["notes"])
    monkeypatch.setattr(comparison, "outcome", None)
    again = compare(tmp_path / "old", tmp_path / "new", out=tmp_path / "out")
    pd.testing.assert_frame_equal(again.changes, first.changes)


def test_a_merger_keeps_each_firms_contracts_and_storage():
    scenario = two_units()
    big, rest, _ = scenario["agents"]
    big |= {"contract_cover": 0.5, "contracts": [{"mw": 5, "price": 30}]}
    rest["storage"] = [{"name": "one", "mw": 5, "mwh": 5, "efficiency": 1}]
    owners = Ownership(load_scenario(scenario).to_dict())
    owners.merge(["rest,big"])
    results = clear(owners.data)
    assert sorted(results.contracts.mw) == approx([5, 40])
    assert set(results.dispatch.asset) == {"big/one", "rest/one", "two", "R", "D"}
    assert owners.agents[0]["strategy"] == {"use": "mpec"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"merge": ["a", "z"]}, "unknown firm 'z'.*Known: a, b, demand"),
        ({"merge": ["a", "a"]}, "two or more different firms"),
        ({"merge": ["a", "demand"]}, "'demand' is a consumer"),
        ({"divest": ["G"]}, "unknown unit 'G'.*Known: a/G, b/G"),
        ({}, "either two scenarios"),
        ({"after": "three-bus", "merge": ["a", "b"]}, "either two scenarios"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        compare(cournot("a", "b"), **options)


def test_the_command_prints_a_table_and_writes_a_page(nashgrid):
    scenario = two_units()
    scenario["agents"][1]["name"] = name = "=<i>, Inc."
    Path("m.yaml").write_text(json.dumps(scenario))
    printed = nashgrid(
        "compare", "m.yaml", "--merge", f"{name},big", "--set", "market.price_cap=90"
    )
    assert "rises from 50.00 to 90.00" in printed and "Buyers' payments" in printed
    assert "<i>" not in Path("results/compare/report.html").read_text()
    assert f"'{name}+big" in set(pd.read_csv("results/compare/changes.csv").agent)
    assert "give one value" in nashgrid("compare", "m.yaml", "--set", "seed=1,2", code=2)


def test_a_note_that_both_markets_share_is_given_once():
    scenario = builtin("bertrand") | {"notes": ["Costs are guesses."]}
    found = compare(scenario, changes={"market.price_cap": 90}, workers=1)
    assert found.summary["notes"].count("Costs are guesses.") == 1


def test_a_change_to_both_sides_is_made_with_each_value(tmp_path):
    """Selling a unit takes the price from what the rest asks down to 10."""
    path = "agents.rest.units.R.blocks.1.price"
    found = compare(two_units(), divest=["two"], both={path: [50, 30]}, out=tmp_path, orders=1)
    low = figure(found, "average_price").loc["low"]
    assert low.setting.tolist() == [f"{path}=50", f"{path}=30"]
    assert [*low.before, *low.after] == approx([50, 30, 10, 10], abs=0.01)
    assert found.summary["changed"] == {"after": [], "both": [path]}
    assert "set to 50, 30 on both sides" in found.summary["title"]
    assert (tmp_path / "report.html").read_text().count("<img") == 2


def test_a_sale_to_a_rival_that_offers_at_cost_and_a_change_of_one_side():
    found = compare(two_units(), divest="two", buyer="rest", changes={"market.price_cap": 90})
    assert figure(found, "average_price").after["low"] == approx(10, abs=0.01)
    assert figure(found, "hhi").after.iloc[0] == approx(25**2 + 75**2)
    assert "price_cap set to 90 only after; two sold to rest" in found.summary["title"]
    assert "Only the market after has the new market.price_cap" in found.summary["sentences"][-1]


def test_a_firm_that_sells_all_its_plant_can_still_be_named_in_the_merger():
    owners = Ownership(load_scenario(cournot("a", "b", "c")).to_dict())
    owners.divest(["b/G"])
    owners.merge(["a,b"])
    assert [agent["name"] for agent in owners.agents] == ["a+b", "c", "demand", "divested"]


def test_the_low_end_is_the_lowest_order_and_a_change_within_their_spread_is_marked(monkeypatch):
    prices = {
        100: {"largest_first": 31, "smallest_first": 30, "shuffled": 32},
        200: {"largest_first": 33, "smallest_first": 12, "shuffled": 31.5},
    }
    outcome = comparison.outcome
    [row] = outcome({"scenario": at_cost(load_scenario(cournot("a", "b", "c")))})

    def played(task):
        scenario = task["scenario"]
        price = prices[scenario.market.price_cap].get(scenario.schedule.order, 10)
        cut_short = price == 12
        status = "stalled" if cut_short else "equilibrium"
        return [row | {"average_price": price, "status": status, "timed_out": cut_short}]

    monkeypatch.setattr(comparison, "outcome", played)
    found = compare(
        cournot("a", "b", "c"), changes={"market.price_cap": 200}, both={"market.price_cap": 100}
    )
    low = figure(found, "average_price").loc["low"]
    assert low[["before", "after", "spread", "within_spread"]].tolist() == [30, 31.5, 2, True]
    assert "the order of moves alone could explain" in found.summary["sentences"][1]


def test_two_files_whose_firms_differ_show_no_profit_falling_to_nothing():
    before, after = two_units(), two_units()
    big, rest, _ = after["agents"]
    big["name"], rest["name"], rest["units"][0]["name"] = "renamed", "entrant", "new"
    found = compare(before, after)
    assert figure(found, "profit", "renamed").change["low"] == approx(0)
    rows = {row[0]: row[2:] for row in grid(found.changes).rows}
    assert rows["Profit of rest"] == ["0", "-", "-", "only before"]
    assert rows["Profit of entrant"] == ["-", "0", "-", "only after"]


def test_each_case_is_told_and_kept_as_it_ends(tmp_path):
    told = []

    def stop(line):
        told.append(line)
        if "low end" in line:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        compare(two_units(), divest="two", out=tmp_path, on_case=stop)
    assert told[-1].startswith("before, low end: average price 50.00 (equilibrium")
    assert len(list(tmp_path.glob("compare-runs/*.json"))) == 3


def test_the_terminals_table_has_the_merged_firm_however_little_it_gains():
    table = pd.DataFrame({"agent": ["", "a+b", "c", "d"], "change": [0, 1, 9, 5]})
    flags = dict.fromkeys(("within_allowance", "within_spread", "sign_depends_on_end"), False)
    table = table.assign(
        measure="profit", case="low", before=0, after=1, settled=True, only="", **flags
    )
    assert [row[0] for row in grid(table, 2, ["a+b"]).rows][1:] == ["Profit of a+b", "Profit of c"]
