"""Runs that are played window by window."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from games import consumer, genco, market, random_grid, small_day, unit
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from nashgrid.markets import InputError
from nashgrid.scenarios import load_scenario
from nashgrid.sim import MarketModel, Results, clear, run
from nashgrid.sim.rolling import run as rolling


def rolled(scenario, window, look_ahead=0):
    return scenario | {"horizon": {"window": window, "look_ahead": look_ahead}}


def with_store(load, **store):
    """Power costs 10 up to 100 MW, and then 50."""
    return market(
        genco("plants", unit("G", (100, 10), (500, 50))),
        genco("store", storage=[{"name": "S", "mw": 20, **store}]),
        consumer({"name": "D", "blocks": [{"mw": load}]}),
        periods=len(load),
    )


def output(results, asset):
    rows = results.dispatch[results.dispatch.asset == asset]
    return rows.set_index("period").mw.reindex(results.prices.period.unique(), fill_value=0)


def test_a_store_carries_its_energy_into_the_next_window():
    """It can only gain by charging in one window for the next."""
    scenario = with_store([50, 50, 150, 150], mwh=20)
    dear = 2 * 50 * 10 + 2 * (100 * 10 + 50 * 50)
    assert clear(rolled(scenario, 2, 2)).summary["production_cost"] == approx(dear - 20 * 40)


def test_a_reservoir_keeps_its_water_for_a_peak_beyond_the_look_ahead():
    """With no target it would run at once, and save 10 a MWh where it can save 50."""
    scenario = with_store([50] * 8 + [150] * 4, mwh=80, initial_mwh=80, charge_mw=0)
    results = clear(rolled(scenario, 2, 1))
    assert output(results, "S").tolist() == approx([0] * 8 + [20] * 4, abs=1e-6)


@pytest.mark.parametrize("costs", ["stated", "opportunity"])
def test_a_cyclic_store_ends_the_run_as_it_began(costs):
    scenario = with_store([150, 50] * 6, mwh=20, cyclic=True)
    scenario["market"]["costs"] = costs
    assert output(clear(rolled(scenario, 4, 2)), "S").sum() == approx(0, abs=1e-5)


@settings(max_examples=6)
@given(st.integers(0, 1000))
def test_commitment_with_all_in_sight_rolls_to_the_whole_optimum(seed):
    scenario = small_day(seed, periods=6)
    whole, by_window = clear(scenario), clear(rolled(scenario, 2, 4))
    assert by_window.summary["welfare"] == approx(whole.summary["welfare"], rel=1e-7)


@settings(max_examples=6)
@given(st.integers(0, 1000))
def test_ramps_and_minimum_times_hold_across_windows(seed):
    scenario = small_day(seed, periods=8)
    results, cost = clear(rolled(scenario, 2, 2)), 0
    for firm in scenario["agents"][:3]:
        (own,) = firm["units"]
        terms, (least, more) = own["commitment"], own["blocks"]
        mw = output(results, own["name"]).to_numpy()
        on = np.r_[terms["initially_on"], mw > 1e-6].astype(int)
        assert np.abs(np.diff(mw)).max() <= own["ramp_up"] + 1e-6
        changes = np.flatnonzero(np.diff(on))
        for at, length in zip(changes, np.diff(changes), strict=False):
            assert length >= terms["min_up" if on[at + 1] else "min_down"]
        cost += on[1:].sum() * (terms["no_load_cost"] + least["mw"] * least["price"])
        cost += (mw - on[1:] * least["mw"]).sum() * more["price"]
        cost += sum(terms["start_cost" if on[at + 1] else "stop_cost"] for at in changes)
    fringe = output(results, "F")
    cost += 47 * fringe.sum() + 14 * (fringe - 30).clip(lower=0).sum()
    assert results.summary["production_cost"] == approx(cost)


def test_periods_that_nothing_links_give_the_same_run_in_windows():
    scenario = random_grid(4, periods=5)
    whole, by_window = run(scenario), run(rolled(scenario, 2))
    for table in ("prices", "dispatch", "flows"):
        pd.testing.assert_frame_equal(by_window.tables[table], whole.tables[table])
    for key in ("welfare", "average_price", "production_cost", "congestion_rent"):
        assert by_window.summary[key] == approx(whole.summary[key])
    assert by_window.summary["congested_lines"] == whole.summary["congested_lines"]
    assert by_window.agents.profit.tolist() == approx(whole.agents.profit.tolist())


def test_regret_is_for_each_window_and_says_so():
    results = run(rolled(random_grid(1, periods=4, ramp=20), 2, 1))
    assert results.tables["windows"].status.tolist() == ["equilibrium"] * 2
    assert "given how it began" in results.summary["agents"]["owner"]["regret_over"]
    assert results.summary["agents"]["owner"]["breaches"] == []


def test_what_cannot_be_rolled_is_refused_by_name():
    scenario = rolled(small_day(0), 2)
    with pytest.raises(InputError, match="one model cannot hold them all"):
        MarketModel(scenario)
    scenario["agents"][0]["units"][0]["commitment"]["max_starts"] = 1
    with pytest.raises(InputError, match="`horizon` does not work with the `max_starts`"):
        clear(scenario)


@pytest.mark.parametrize("costs", ["stated", "opportunity"])
def test_the_same_command_goes_on_after_a_stop(nashgrid, monkeypatch, costs):
    scenario = rolled(with_store([50, 50, 150, 150] * 3, mwh=20), 2, 2)
    scenario["market"]["costs"] = costs
    Path("long.yaml").write_text(yaml.safe_dump(scenario))
    play, played = rolling.play, []

    def stopping(job):
        played.append(job.before)
        if played == [0, 2, 4, 6]:
            raise InputError("stopped")
        return play(job)

    monkeypatch.setattr(rolling, "play", stopping)
    nashgrid("clear", "long.yaml", "--out", "out", code=2)
    assert "3 of 6 windows were kept" in nashgrid("clear", "long.yaml", "--out", "out")
    assert played == [0, 2, 4, 6, 6, 8, 10]
    assert not Path("out/windows").exists()
    assert Results.load("out").dispatch.mw.tolist() == approx(clear(scenario).dispatch.mw.tolist())


def test_parquet_holds_what_csv_does(nashgrid):
    scenario = rolled(random_grid(2, periods=4), 2) | {"start": "2020-03-01 00:00"}
    Path("long.yaml").write_text(yaml.safe_dump(scenario))
    for format in ("csv", "parquet"):
        nashgrid("run", "long.yaml", "--out", format, "--format", format)
    text, packed = Results.load("csv"), Results.load("parquet")
    assert not list(Path("parquet").glob("*.csv"))
    assert list(text.tables) == list(packed.tables)
    for name, table in text.tables.items():
        pd.testing.assert_frame_equal(packed.tables[name], table, check_dtype=False, obj=name)
    assert load_scenario("parquet/scenario.yaml").periods == 4
    nashgrid("report", "parquet")
    assert json.loads(Path("parquet/summary.json").read_text())["windows"]["settled"] == 2


def test_a_run_warns_of_periods_at_the_cap_and_of_no_contracts(nashgrid):
    """The firm is pivotal in one period of 40, and can add at most 1 in the others."""
    scenario = market(
        genco("firm", unit("G", (100, 10)), strategy="mpec"),
        genco("fringe", unit("F", (100, 11))),
        consumer({"name": "D", "blocks": [{"mw": [50] * 39 + [190]}]}),
        periods=40,
        cap=1000,
    )
    Path("peak.yaml").write_text(yaml.safe_dump(scenario))
    said = " ".join(nashgrid("run", "peak.yaml", "--out", "out", "--no-range").split())
    warnings = Results.load("out").summary["warnings"]
    assert [("1 hour at the price cap" in own, "contract" in own) for own in warnings] == [
        (True, False),
        (False, True),
    ]
    assert f"{190 * 989 / (190 * 989 + 39 * 50 * 1):.0%}" in warnings[0]
    assert all(own in said for own in warnings)


@pytest.mark.slow
def test_windows_on_other_cores_and_on_a_cluster_give_the_same_run(monkeypatch):
    distributed = pytest.importorskip("distributed")
    scenario = load_scenario(rolled(random_grid(4, periods=6), 2))
    here = run(scenario)
    monkeypatch.setattr(rolling, "_WORTH_WORKERS", 0)
    with distributed.LocalCluster(
        1, processes=False, protocol="tcp", dashboard_address=None
    ) as own:
        for how in (rolling.Rolling(), rolling.Rolling(scheduler=own.scheduler_address)):
            there = rolling.run_windows(scenario, rolling.horizon_of(scenario), how)[0]
            pd.testing.assert_frame_equal(there.dispatch, here.dispatch)
