"""Back-tests: their errors by hand, gaps in what was observed, and fits that cannot cheat."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from games import consumer, genco, market, unit
from pytest import approx

from nashgrid.markets import InputError
from nashgrid.scenarios import load_scenario
from nashgrid.sim import backtest, clear, run
from nashgrid.sim.analysis.backtested import trials
from nashgrid.sim.analysis.backtested.stretches import prices_in, stretches

COST = "agents.a.units.dear.blocks.1.price"


def two_plants(load, observed, **keys):
    """The price is 10 up to a load of 100, and then 30."""
    plants = genco("a", unit("cheap", (100, 10), fuel="coal"), unit("dear", (100, 30), fuel="gas"))
    demand = consumer({"name": "D", "blocks": [{"mw": load}]})
    return market(plants, demand, periods=len(load), observed=observed, **keys)


def four_weeks(prices):
    return two_plants([50, 150] * 14, {"prices": prices}, period_minutes=1440, start="2025-01-06")


def test_errors_are_those_worked_by_hand_and_gaps_are_counted():
    observed = {"prices": [12, 26, None, 10], "output": {"GAS": [0, 40, 60, None]}}
    found = backtest(two_plants([50, 150, 150, 50], observed))
    errors = found.summary["errors"]["competitive"]
    expected = {"mae": 2, "rmse": (20 / 3) ** 0.5, "bias": 2 / 3, "count": 3}
    assert errors["all"] == approx(expected | {"correlation": 200 / (800 / 3 * 152) ** 0.5})
    assert errors["held_out"]["mae"] is None
    assert found.summary["gaps"] == {"prices": 1, "output": 1}
    assert " ".join(found.prices) == "period time bus observed competitive strategic held_out"
    assert found.output.strategic.tolist() == [0, 50, 50, 0]


def test_a_file_may_lack_rows_and_cells_and_have_a_column_for_each_bus(tmp_path):
    rows = "01:00;10,5;30;x", "01:30;11,5;n/e;", "02:00;10;31;", "03:00;9;29;", "03:30;9;29;"
    (tmp_path / "seen.csv").write_text("time;A;B;note" + "".join(f"\n2025-01-01 {r}" for r in rows))
    scenario = market(
        genco("a", unit("G", (200, 10), bus="A"), unit("H", (200, 30), bus="B")),
        consumer({"name": "D", "bus": "B", "blocks": [{"mw": 100}]}),
        periods=5,
        start="2025-01-01 00:00",
        network={"lines": [{"from": "A", "to": "B", "reactance": 1, "limit": 50}]},
        observed={"prices": {"csv": str(tmp_path / "seen.csv")}},
    )
    loaded = load_scenario(scenario)
    assert loaded.observed.prices == {"A": [None, 11, None, 9, None], "B": [None] * 3 + [29, None]}
    assert load_scenario(loaded.to_dict()).observed == loaded.observed
    summary = backtest(scenario).summary
    assert (summary["errors"]["strategic"]["all"]["mae"], summary["gaps"]["prices"]) == (
        approx(1),
        7,
    )
    one_series = backtest(scenario | {"observed": {"prices": 28}})
    assert one_series.summary["errors"]["strategic"]["all"]["bias"] == approx(2)


def test_a_fit_never_sees_the_held_out_weeks():
    seen = np.array([10.0, 42] * 14)
    other = np.where(np.arange(28) // 7 % 2, seen + 100, seen)
    first, second = (backtest(four_weeks(list(own)), fit={COST: (20, 60)}) for own in (seen, other))
    assert first.summary["fitted"] == second.summary["fitted"] == {COST: approx(42, abs=0.2)}
    assert second.summary["errors"]["strategic"]["held_out"]["mae"] == approx(100, abs=0.1)
    assert "100." in second.summary["sentences"][0] or "99.9" in second.summary["sentences"][0]
    assert second.summary["naive"]["held_out"]["bias"] == approx(-100 - 32 / 7)
    named = backtest(four_weeks(list(seen)), held_out=["2025-01-07..2025-01-08", "28"])
    assert named.prices.query("held_out").period.tolist() == [2, 3, 28]


def test_values_that_do_the_same_are_not_told_apart_and_an_idle_one_is_not_determined():
    scenario = four_weeks([10, 30] * 14)
    plants = [unit("x", (50, 1)), unit("y", (50, 2)), unit("idle", (10, 150))]
    plants += [unit("steps", *((5, 10 + step) for step in range(40)))]
    scenario["agents"][0]["units"] = plants
    scenario["agents"][1]["loads"][0]["blocks"][0]["mw"] = list(np.linspace(170, 230, 28))
    scenario["observed"]["prices"] = clear(scenario).prices.price.tolist()
    x, y, idle = (f"agents.a.units.{name}.blocks.1.mw" for name in ("x", "y", "idle"))
    summary = backtest(scenario, fit={x: (20, 70), y: (30, 80), idle: (0, 50)}, runs=30).summary
    assert [pair["paths"] for pair in summary["fit"]["alike"]] == [[x, y]]
    assert not summary["fit"]["values"][idle]["determined"]
    assert summary["fitted"][idle] == 10  # the scenario's own
    assert summary["fitted"][x] + summary["fitted"][y] == approx(100, abs=3)


def test_a_fit_of_tables_is_kept_and_writes_a_file_that_runs_anywhere(nashgrid, monkeypatch):
    Path("plants.csv").write_text("name,owner,mw,cost\n" + "".join(
        f"P{i},firm,10,{10 + i}\n" for i in range(30)))  # fmt: skip
    load = np.linspace(21, 200, 14).round(1)
    Path("seen.csv").write_text("load,price\n" + "".join(f"{mw},{10 + mw // 8}\n" for mw in load))
    Path("m.yaml").write_text(
        "periods: 14\nperiod_minutes: 1440\nplants: plants.csv\n"
        "agents: [{name: d, kind: consumer, loads: [{name: D, blocks: "
        "[{mw: {csv: seen.csv, column: load}}]}]}]\n"
        "observed: {prices: {csv: seen.csv, column: price}}\n"
    )
    command = "backtest", "m.yaml", "--out", "out", "--fit", "plants.default_availability=0.7:1"
    nashgrid(*command)
    fitted = json.loads(Path("out/summary.json").read_text())["fitted"]
    assert fitted == {"plants.default_availability": approx(0.8, abs=0.03)}
    monkeypatch.setattr(trials, "stretches", None)  # a second go plays no trial again
    nashgrid(*command)
    monkeypatch.chdir("out")
    assert "default_availability" in Path("fitted.yaml").read_text()
    modelled = pd.read_csv("prices.csv").strategic.tolist()
    assert run("fitted.yaml").prices.price.tolist() == approx(modelled)


@pytest.mark.parametrize("costs", ["opportunity", "stated"])
def test_stretches_that_are_led_in_give_the_rolled_runs_prices(costs):
    load = list(100 + 60 * np.tile([-1, -0.5, 1, 0.6], 6) + np.arange(24) / 3)
    scenario = two_plants(load, None, period_minutes=360, horizon={"window": 4, "look_ahead": 4})
    scenario["market"] |= {"costs": costs}
    scenario["agents"][0]["storage"] = [{"name": "S", "mw": 10, "mwh": 60, "efficiency": 0.81}]
    needed = np.arange(24) // 8 != 1
    rows = [row for own in stretches(load_scenario(scenario), needed, []) for row in prices_in(own)]
    assert [row["first"] for row in rows] == [0, 4, 16, 20]
    prices = np.concatenate([row["prices"][:, 0] for row in rows])
    assert prices == approx(run(scenario).prices.price[needed], abs=1e-4)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fit": {COST: (60, 20)}}, "must rise"),
        ({"fit": {COST: (20, 900)}}, "at 900.*price_cap"),
        ({"fit": {"observed.prices": (0, 1)}}, "no part of the model"),
        ({"fit": {"market.cap": (0, 1)}}, "unknown key 'cap'"),
        ({"fit": {COST: (20, 60)}, "held_out": ["1..28"]}, "nothing to fit to"),
        ({"held_out": ["2030-01-01"]}, "no period of the run"),
        ({"held_out": ["July"]}, "two dates or periods"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        backtest(four_weeks([10] * 28), **options)


def test_what_cannot_be_tested_is_refused():
    with pytest.raises(InputError, match="needs what happened"):
        backtest("three-bus")
    with pytest.raises(InputError, match="no observed price is held out"):
        backtest(two_plants([50], {"prices": 10}), fit={COST: (20, 60)})
    with pytest.raises(InputError, match="unknown fuel, owner or plant 'oil'"):
        backtest(two_plants([50], {"prices": 10, "output": {"oil": 3}}))
