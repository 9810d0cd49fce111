"""`assess` and `compare` under a horizon and on opportunity costs."""

import pandas as pd
import pytest
from games import consumer, genco, market, random_grid, small_day, unit
from pytest import approx

from nashgrid.sim import assess, clear, compare, run
from nashgrid.sim.analysis.assessed import windows
from nashgrid.sim.results.caveats.warnings import NO_CONTRACTS


def rolled(scenario, window, look_ahead=0, **rules):
    horizon = {"window": window, "look_ahead": look_ahead}
    return scenario | {"horizon": horizon, "market": scenario["market"] | rules}


def with_store(**keys):
    """At cost the store charges 20 MWh in the first window, and sells them in the second.

    The firm's 100 MW at 10 then run in full there, and the rest asks 50.
    """
    return market(
        genco("firm", unit("G", (100, 10)), **keys),
        genco("rest", unit("R", (500, 50))),
        genco("store", storage=[{"name": "S", "mw": 20, "mwh": 20, "efficiency": 1}]),
        consumer({"name": "D", "blocks": [{"mw": [50, 50, 150, 150]}]}),
        periods=4,
    )


def test_windows_that_nothing_links_give_the_assessment_of_the_whole(tmp_path):
    scenario = random_grid(3, owner_buses=1, periods=3) | {"start": "2020-01-01 00:00"}
    whole, by_window = (
        assess(scenario, firms="owner"),
        assess(rolled(scenario, 2, 1), tmp_path, "owner"),
    )
    for table in ("firms", "periods", "withheld"):
        pd.testing.assert_frame_equal(by_window.tables[table], whole.tables[table], atol=1e-3)
    assert (tmp_path / "report.html").read_text().count("<img") == 2


def test_each_window_begins_as_it_does_at_cost_and_the_look_ahead_is_not_counted():
    found = assess(rolled(with_store(), 2, 2), firms=["firm", "store"])
    gain = found.periods.pivot(index="period", columns="agent", values="gain")
    assert [gain.firm[:2].sum(), gain.firm[2:].sum()] == approx([(100 + 20) * 40, 0], abs=0.3)
    assert found.firms.gain_bound.tolist() == approx([120 * 40, 0], abs=0.3)
    assert "given how that began" in " ".join(found.summary["sentences"])


@pytest.mark.parametrize("rules", [{"clearing": "commitment"}, {"costs": "opportunity"}], ids=str)
def test_the_market_at_cost_is_that_of_clear(rules):
    look_ahead = 2 * ("costs" in rules)
    scenario = rolled(small_day(1, ramps=False), 2, look_ahead, **{"clearing": "hourly"} | rules)
    at_cost, found = clear(scenario).summary, assess(scenario, firms=["a"]).summary
    assert found["average_price"] == approx(at_cost["average_price"])
    assert found["firms"]["a"]["profit_at_cost"] == approx(at_cost["agents"]["a"]["profit"])
    compared = compare(scenario, changes={"seed": 1}).summary["after"]["at_cost"]
    assert compared["welfare"] == approx(at_cost["welfare"])


@pytest.mark.parametrize("horizon", [None, {"window": 2, "look_ahead": 2}], ids=["whole", "rolled"])
def test_on_opportunity_costs_a_gain_is_what_the_firm_earns_playing_alone(horizon):
    scenario = with_store(strategy="mpec") | {"horizon": horizon}
    scenario["market"]["costs"] = "opportunity"
    alone, found = run(scenario).agents.loc["firm"], assess(scenario, firms="firm")
    assert found.firms.gain[0] == approx(alone.profit - alone.profit_at_cost, abs=0.5)
    assert found.firms.gain[0] > 1000
    assert found.periods.rsi[0] == approx(520 / 50)  # charging is not load
    assert "priced into hourly costs" in " ".join(found.summary["notes"])


def test_a_stopped_assessment_goes_on_from_the_states_that_were_kept(tmp_path, monkeypatch):
    scenario, assessed, assess_window = rolled(with_store(), 2, 2), [], windows.assess_window
    expected = assess(scenario, firms="firm").periods

    def stop(what, done, total):
        if done == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        assess(scenario, tmp_path, "firm", on_progress=stop)
    monkeypatch.setattr(windows, "assess_window", lambda t: assessed.append(t) or assess_window(t))
    pd.testing.assert_frame_equal(assess(scenario, tmp_path, "firm", 7).periods, expected)
    assert [task["time_limit"] for task in assessed] == [7]


def test_a_firm_with_nothing_to_sell_in_a_window_gains_nothing_there():
    scenario = with_store()
    scenario["agents"][0]["units"] = [unit("G", ([0, 0, 0, 200], 10))]
    del scenario["agents"][2]
    found = assess(rolled(scenario, 2), firms="firm")
    assert found.periods.gain.tolist() == approx([0, 0, 0, 150 * 40], abs=0.3)


def test_a_comparison_plays_each_side_window_by_window(tmp_path):
    scenario = rolled(with_store(strategy="mpec"), 2, 2, costs="opportunity")
    found = compare(scenario, changes={"agents.firm.strategy": "truthful"}, out=tmp_path)
    low = run(scenario, changes={"schedule.select": "low"}).summary["average_price"]
    assert found.summary["before"]["low"]["average_price"] == approx(low)
    assert found.prices.period.max() == 4
    assert f"(before) {NO_CONTRACTS}" in found.summary["notes"]
