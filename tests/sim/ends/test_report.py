"""What a run says, in words and figures."""

import base64
import re
from itertools import product

import numpy as np
import pytest
from games import builtin, consumer, genco, market, unit
from pytest import approx

from nashgrid.markets import InputError
from nashgrid.scenarios import load_scenario
from nashgrid.sim import run
from nashgrid.sim.report.clock import during
from nashgrid.sim.report.figures.catalogue import panel_named
from nashgrid.sim.report.figures.layout import layout
from nashgrid.sim.report.html import account, page, period_at
from nashgrid.sim.report.plotting import panels
from nashgrid.sim.report.price_range import on_the_range, price_line
from nashgrid.sim.report.wording import percent


def peak(**keys):
    """Against 60 MW at 20 and more at 50, the firm sells only what those 60 leave of the load."""
    return market(
        genco("big", unit("G", (100, 10)), strategy="mpec"),
        genco("rest", unit("R", (60, 20), (200, 50))),
        consumer({"name": "D", "blocks": [{"mw": [300, 150, 120]}]}),
        periods=3,
        cap=50,
        **keys,
    )


@pytest.fixture(scope="module")
def clocked():
    return run(peak(start="2020-08-26 16:30", period_minutes=30))


def test_what_a_firm_withholds_is_in_the_summary_and_by_period(clocked):
    assert clocked.withheld.withheld_mwh.tolist() == approx([0, 10 / 2, 40 / 2], abs=0.01)
    assert clocked.agents.withheld_mwh.dropna().to_dict() == approx({"big": 25}, abs=0.01)
    assert "Withheld MWh" in account(clocked.summary)


def test_a_rolled_run_keeps_its_clock_and_counts_no_look_ahead():
    summary = run(peak(start="2020-08-26 16:00", horizon={"window": 1, "look_ahead": 1})).summary
    assert summary["agents"]["big"]["withheld_mwh"] == approx(50, abs=0.01)
    assert summary["agents"]["rest"]["withheld_mwh"] is None
    assert during(summary, [2, 3]) == "at 17:00-19:00"


def test_a_firm_is_drawn_when_it_withholds_most_and_an_hour_may_be_a_time(clocked):
    assert period_at(clocked, None, "big") == 3
    assert [period_at(clocked, hour) for hour in ("17:00", "2020-08-26 17:30", "1", 2)] == [
        2,
        3,
        1,
        2,
    ]
    for hour, words in (("9:00", "the first begins at 2020-08-26 16:30"), ("noon", "is no hour")):
        with pytest.raises(InputError, match=words):
            period_at(clocked, hour)


@pytest.mark.slow
def test_the_report_has_those_figures_and_suits_a_phone(clocked):
    written = page(clocked)
    drawn = re.search(r'alt="A firm\'s offers" src="[^,]*,([^"]*)"', written)[1]
    assert "big's offers at 17:30" in base64.b64decode(drawn).decode()
    assert 'alt="Withheld by hour"' in written and 'name="viewport"' in written


def test_periods_are_told_by_the_clock_even_when_it_changes():
    summary = {"start": "2021-03-27 22:00", "timezone": "Europe/Berlin", "period_minutes": 60}
    summary["periods"] = 6
    assert during(summary, [2, 4, 5]) == "at 27 Mar 23:00-24:00, 28 Mar 01:00-04:00"
    assert during(summary, [2, 3]) == "at 27 Mar 23:00-28 Mar 01:00"
    assert during({}, [1, 2, 4]) == "in periods 1-2, 4"


def test_a_change_that_rounds_to_nothing_has_no_sign():
    assert [percent(share) for share in (-4e-4, 4e-4, -0.013)] == ["0.0%", "0.0%", "-1.3%"]


@pytest.mark.slow
def test_a_cycle_says_how_many_hours_settled_and_is_drawn_as_a_band():
    """Only in the second hour is there any demand to fight over."""
    scenario = builtin("thin-line") | {"periods": 3}
    scenario["schedule"] = {"select": "low", "restart_time_limit": 0.2}  # no restart can succeed
    for agent in scenario["agents"][:2]:
        agent["units"][0]["blocks"][0]["mw"] = [0, 100, 0]
    results = run(scenario)
    band = results.band_prices.set_index("period")
    move = band.greatest[2] - band.least[2]
    assert move > 1 and (band.greatest - band.least)[[1, 3]].tolist() == [0, 0]
    assert f"2 of 3 hours (in the rest the price moves by at most {move:.2f})" in price_line(
        results.summary
    )
    with panels() as (_, [axes]):
        panel_named("Prices by hour").draw(axes, results)
    [drawn] = [own.get_data() for own in axes.patches if "band" in own.get_label()]
    assert (drawn.values - drawn.baseline).tolist() == approx([0, move, 0])


def test_prices_beyond_the_ends_are_explained():
    ends = {"low": 20.0, "high": 30.0}
    summary = {
        "status": "equilibrium",
        "average_price": 31.0,
        "range": {end: {"status": "equilibrium", "average_price": p} for end, p in ends.items()},
        "equilibria": {"average_price": [15.0, 31.0]},
    }
    below, above = on_the_range(summary)
    assert below.startswith("One of the starts ends at 15.00, below the low end's 20.00")
    assert above.startswith("This run ends at 31.00, above the high end's 30.00")


@pytest.mark.slow
def test_a_start_that_rests_on_offers_below_cost_has_a_note():
    results = run("supply-functions", changes={"schedule.starts": 5})
    noted = re.findall(r"Equilibrium (\d) of the starts", " ".join(results.summary["notes"]))
    assert noted
    costs = results.competitive_offers.query("side == 'sell'")
    costs = costs.assign(end=costs.groupby(["period", "agent"]).mw.cumsum())
    for number in noted:
        offers = results.equilibrium_offers.query(f"equilibrium == {number} and side == 'sell'")
        offers = offers.sort_values("price", kind="stable")
        offers = offers.assign(end=offers.groupby(["period", "agent"]).mw.cumsum())
        both = offers.merge(costs, on=["period", "agent"], suffixes=("", "_cost"))
        assert ((both.end > both.end_cost - both.mw_cost) & (both.price < both.price_cost)).any()


def test_no_line_of_the_24_bus_grid_passes_behind_a_bus():
    grid = load_scenario("rts24-oligopoly").grid
    lines = tuple((line.from_bus, line.to_bus) for line in grid.lines)
    place = layout(tuple(grid.buses), lines)
    width = np.ptp(list(place.values()), axis=0).max()
    for bus, (a, b) in product(place, lines):
        if bus not in (a, b):
            along = np.linspace(place[a], place[b], 200)
            assert np.linalg.norm(along - place[bus], axis=1).min() > width / 25, (bus, a, b)
