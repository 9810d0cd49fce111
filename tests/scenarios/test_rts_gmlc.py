"""A made-up system of three buses in the layout of RTS-GMLC, whose answers are worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from series_files import units

from nashgrid.markets import InputError
from nashgrid.scenarios import load_scenario
from nashgrid.scenarios.changes import changed
from nashgrid.scenarios.files.text import SEAL
from nashgrid.sim import Results, clear
from nashgrid.sim.report.figures.layout import on_map
from nashgrid.sim.report.html import page

COAL = {
    "PMax MW": 100,
    "PMin MW": 40,
    "MW Inj": 0,
    "Min Down Time Hr": 4.5,
    "Min Up Time Hr": 1,
    "Ramp Rate MW/Min": 1.5,
    "Start Heat Cold MBTU": 300,
    "Non Fuel Start Cost $": 50,
    "Fuel Price $/MMBTU": 2,
    "Output_pct_0": 0.4,
    "Output_pct_1": 0.7,
    "Output_pct_2": 1,
    "Output_pct_3": "NA",
    "HR_avg_0": 12000,
    "HR_incr_1": 8000,
    "HR_incr_2": 10000,
    "VOM": 1,
    "Emissions CO2 Lbs/MMBTU": 200,
}
PLANTS = {
    "1_STEAM_1": COAL,
    "2_WIND_1": {"PMax MW": 50},
    "2_HYDRO_1": {"PMax MW": 20},
    "3_CSP_1": {"PMax MW": 5, "PMin MW": 1},
    "3_STORAGE_1": {"PMax MW": 4, "Pump Load MW": 3, "Storage Roundtrip Efficiency": 81},
    "3_SYNC_COND_1": {},
}
POINTERS = """Simulation,Category,Object,Parameter,Scaling Factor,Data File
DAY_AHEAD,Generator,2_WIND_1,PMax MW,50,../series/ALL/day.csv
DAY_AHEAD,Generator,2_HYDRO_1,PMax MW,20,../series/ALL/day.csv
DAY_AHEAD,Generator,2_HYDRO_1,PMin MW,20,../series/ALL/day.csv
DAY_AHEAD,Generator,3_CSP_HEAD,Natural_Inflow,5,../series/ALL/day.csv
DAY_AHEAD,Area,1,MW Load,40,../series/ALL/day.csv
DAY_AHEAD,Generator,1_STEAM_1,Fuel Price,1,../series/ALL/missing.csv
DAY_AHEAD,Reserve,Spin,Requirement,1,../series/ALL/spin.csv
REAL_TIME,Area,1,MW Load,40,../series/ALL/missing.csv
"""
TABLES = {
    "bus": "Bus ID,Bus Name,MW Load,Area,lat,lng\n1,Ash,30,1,60,10\n2,Elm,10,1,61,10\n3,Oak,0,2,60,12",
    "branch": "UID,From Bus,To Bus,X,Cont Rating,Tr Ratio\nA1,1,2,0.1,500,1.02",
    "dc_branch": "UID,From Bus,To Bus,MW Load\nDC1,1,3,6",
    "storage": "GEN UID,Storage,Max Volume GWh,Initial Volume GWh,position\n"
    "3_CSP_1,3_CSP_HEAD,0.01,0,head\n3_STORAGE_1,3_HEAD,0.02,0.01,head\n"
    "3_STORAGE_1,3_TAIL,0.5,0.5,tail\n2_HYDRO_1,2_LAKE,1,0.5,head",
    "reserves": "Reserve Product,Timeframe (sec),Requirement (MW),Eligible Regions,"
    'Eligible Device SubCategories,Direction\nSpin,600,9,1,"(STEAM,CSP)",Up',
    "timeseries_pointers": POINTERS,
}


@pytest.fixture
def source(tmp_path):
    (folder := tmp_path / "SourceData").mkdir()
    for name, text in TABLES.items():
        (folder / f"{name}.csv").write_text(text)
    plants = pd.DataFrame(PLANTS.values(), PLANTS, dtype=object).fillna(0).rename_axis("GEN UID")
    kinds = [name[2:-2] for name in PLANTS]
    labels = {"Bus ID": [name[0] for name in PLANTS], "Unit Type": kinds}
    plants.assign(**labels, Category=kinds, Fuel=kinds).to_csv(folder / "gen.csv")
    hour = np.arange(48)
    when = {"Year": 2020, "Month": 3, "Day": 7 + hour // 24, "Period": hour % 24 + 1}
    series = {"1": 100 + hour, "2_WIND_1": hour, "2_HYDRO_1": 10, "3_CSP_1": 4}
    (tmp_path / "series" / "All").mkdir(parents=True)
    pd.DataFrame(when | series).to_csv(tmp_path / "series" / "All" / "day.csv", index=False)
    by_hour = {"Year": 2020, "Month": 3, "Day": [7, 8]} | {h + 1: [0, h] for h in range(24)}
    pd.DataFrame(by_hour).to_csv(tmp_path / "series" / "All" / "spin.csv", index=False)
    return {"rts_gmlc": {"file": str(folder)}}


def test_its_reserves_come_with_it(source):
    """At 16:00 coal makes 140 - 40 - 10 - 6 = 84 MW. In ten minutes it reaches 15 of the 16 needed."""
    keys = {"start": "2020-03-08 16:00", "market": {"clearing": "commitment"}}
    results = clear(source | keys)
    assert results.reserve_awards[["asset", "mw"]].to_numpy().tolist() == [["1_STEAM_1", 15]]
    assert results.reserve_shortages.to_numpy()[0, -2:].tolist() == approx([16, 1])
    keys["market"]["reserves"] = []
    assert "reserve_payments" not in clear(source | keys).summary


def test_an_hour_costs_what_its_heat_rates_say(source):
    """Of 126 MW, wind gives 26, hydro 10 and the link 6. Coal starts, and makes 84."""
    scenario = load_scenario(
        source | {"start": "2020-03-08 02:00", "market": {"clearing": "commitment"}}
    )
    results = clear(scenario)
    fuel = 300 + 40 * 12 + 30 * 8 + 14 * 10
    assert results.summary["production_cost"] == approx(2 * fuel + 50 + 84)
    loads = results.dispatch.query("agent == 'loads'")
    assert dict(zip(loads.asset, loads.mw, strict=True)) == approx({"D1": -94.5, "D2": -31.5})


def test_each_plant_has_its_limits_and_notes_say_what_is_left_out(source):
    scenario = load_scenario(source | {"periods": 2})
    coal, wind, hydro, condenser = units(scenario).values()
    assert (coal.ramp_up, coal.commitment.min_mw, coal.commitment.min_down) == (90, 40, 4.5)
    assert (coal.station, coal.emissions) == ("Ash STEAM", approx(10.2 * 200 / 2204.62, rel=1e-5))
    blocks = [(b.mw, b.must_run) for own in (wind, hydro, condenser) for b in own.blocks]
    assert blocks == [([0, 1], False), (10, True), (0, False)]
    stores = [
        (s.mw, s.charge_mw, s.mwh, s.initial_mwh, s.efficiency, s.inflow)
        for s in scenario.agents[1].storage
    ]
    assert stores == [(5, 0, 10, 0, 1, 4), (4, 3, 20, 10, 0.81, 0)]
    assert scenario.grid.lines[0].reactance == approx(0.102)
    notes = " ".join(scenario.notes)
    for words in (
        "reserve products come with it",
        "(1: 2_HYDRO_1)",
        "(1: 3_CSP_1)",
        "fuel price are left out",
        "outages",
    ):
        assert words in notes


def test_a_study_needs_no_other_file(source, tmp_path):
    owners = {
        "csv": str(tmp_path / "SourceData" / "gen.csv"),
        "where": {"Fuel": ["STEAM", "STORAGE"]},
    }
    owners |= {"columns": {"unit": "GEN UID", "owner": "Bus ID"}, "strategy": "mpec"}
    keys = {"loads": {"elasticity": -0.2, "reference_price": 30}, "timezone": "America/Denver"}
    scenario = load_scenario(source | keys | {"owners": owners | {"contract_cover": 0.8}})
    later = changed(scenario, {"start": "2020-03-07 23:00", "periods": 4})  # over a clock change
    by_name = {agent.name: agent for agent in later.agents}
    assert (by_name["1"].contract_cover, by_name["3"].storage[0].name) == (0.8, "3_STORAGE_1")
    assert by_name["loads"].loads[1].demand.mw == approx(np.arange(123, 127) / 4)


def test_the_bare_folder_is_its_first_day_and_is_drawn_as_a_map(source, tmp_path, nashgrid):
    nashgrid("clear", tmp_path, "--out", "out")
    results = Results.load("out")
    assert results.prices.time.iloc[-1] == "2020-03-07 23:00:00"
    assert results.tables["buses"].to_numpy().tolist() == [
        ["1", 10, 60],
        ["2", 10, 61],
        ["3", 12, 60],
    ]
    assert 'alt="The grid"' in page(results)


def test_a_map_is_to_scale_and_finds_a_place_for_each_bus():
    known = {"a": np.array([10.0, 60]), "b": np.array([12.0, 60]), "twin": np.array([10.0, 60])}
    lines = [("a", "new"), ("new", "b")]
    place = on_map([*known, "new"], lines, known, apart=False)
    assert np.array([place[bus] - place["a"] for bus in ("b", "new")]) == approx(
        np.array([[1, 0], [0.5, 0]])
    )
    place = on_map([*known, "new"], lines, known, apart=True)
    assert 0.04 < np.linalg.norm(place["twin"] - place["a"]) < 0.05
    assert on_map([*known, *"uvwx"], lines, known, apart=False) is None


def test_a_bad_folder_or_window_is_refused(source, tmp_path):
    with pytest.raises(InputError, match=r"spin\.csv: no row covers 2020-03-09 00:00"):
        load_scenario(source | {"periods": 49})
    with pytest.raises(InputError, match="not an RTS-GMLC folder"):
        load_scenario({"rts_gmlc": str(tmp_path / "series")})
    (tmp_path / "SourceData" / SEAL).touch()
    (sealed := tmp_path / "SourceData" / "s.yaml").write_text("rts_gmlc: .")
    with pytest.raises(InputError, match=r"day\.csv: cannot be read"):
        load_scenario(sealed)
