"""Units of measure in headers: what is converted, and what never is."""

import pandas as pd
import pytest
from pytest import approx
from series_files import column, units

from nashgrid.markets import InputError

START = {"start": "2024-06-17"}


def quarters(header, below=""):
    rows = (f"2024-06-17 00:{15 * i:02};{value}\n" for i, value in enumerate((250, 260, 270, 280)))
    return f"time;{header}\n{below}" + "".join(rows)


@pytest.mark.parametrize(
    ("header", "below", "mw"),
    [
        ("Netzlast [MWh]", "", 1060),
        ("Gesamt (Netzlast) [MWh] Originalauflösungen", "", 1060),
        ("load_kwh", "", 1.06),
        ("Load in GW", "", 265_000),
        ("load (kW)", "", 0.265),
        ("load", ";GWh\n", 1_060_000),
        ("load (MWh/h)", "", 265),
        ("load (MW)", "", 265),
        ("Solar 5 kW", "", 265),
    ],
)
def test_power_and_energy_become_mw(tmp_path, header, below, mw):
    values, notes = column(tmp_path, quarters(header, below), 1, header, **START)
    assert (values, "converted to MW" in notes) == (approx([mw]), mw != 265)


def test_energy_is_spread_over_the_real_length_of_its_row(tmp_path):
    days = "date,load [MWh]\n2025-10-25,240\n2025-10-26,250\n"
    keys = {"start": "2025-10-25 23:00", "timezone": "Europe/Berlin"}
    assert column(tmp_path, days, 26, "load [MWh]", **keys)[0] == approx([10] * 26)
    months = f"month,GWh\n2025-01,{31 * 24}\n2025-02,{28 * 24}\n"
    assert column(tmp_path, months, 2, "GWh", start="2025-01-31 23:00")[0] == approx([1000] * 2)
    assert column(tmp_path, "kWh\n500\n", 1, "kWh", period_minutes=30)[0] == approx([1])


def test_a_scale_stands_in_for_the_header_and_a_stated_unit_goes_with_it(tmp_path):
    text = quarters("load [MWh]")
    values, notes = column(tmp_path, text, 1, "load [MWh]", {"scale": 4}, **START)
    assert (values, "not converted to MW, as `scale` is given" in notes) == ([1060], True)
    options = {"scale": 2, "measured_in": "kWh"}
    assert column(tmp_path, text, 1, "load [MWh]", options, **START)[0] == approx([2.12])
    with pytest.raises(InputError, match="'horses' cannot be converted"):
        column(tmp_path, text, 1, "load [MWh]", {"measured_in": "horses"}, **START)


@pytest.mark.parametrize("header", ["price [MWh]", "eur_mwh", "price (ct/kWh)"])
def test_a_price_is_never_converted(load, header):
    price = f"{{csv: q.csv, column: '{header}'}}"
    firm = f"{{name: f, kind: genco, units: [{{name: G, blocks: [{{mw: 1, price: {price}}}]}}]}}"
    scenario = load(f"start: 2024-06-17\nagents: [{firm}]", q=quarters(header))
    assert (units(scenario)["G"].blocks[0].price, bool(scenario.notes)) == ([265], "ct" in header)


def test_the_columns_of_a_table_of_plants_or_stores(load):
    scenario = load(
        "plants: {csv: p.csv, columns: {mw: capacity_kw}, measured_in: {min_mw: kW}}\nstorage: s.csv",
        p="name,owner,capacity_kw,min_mw,Ramp up (MW/min),Heat rate (Btu/kWh),fuel_price\n"
        "G,f,80000,20000,0.5,9500,4\n",
        s="name,mw,mwh\n,GW,GWh\nlake,0.2,1.5\n",
    )
    unit, store = units(scenario)["G"], scenario.agents[1].storage[0]
    found = unit.blocks[0].mw, unit.commitment.min_mw, unit.ramp_up, unit.blocks[0].price
    assert (*found, store.mw, store.mwh) == approx((80, 20, 30, 38, 200, 1500))
    assert sum("was converted" in note for note in scenario.notes) == 6
    with pytest.raises(InputError, match="`mw` cannot be converted from MWh"):
        load("storage: {csv: s.csv, measured_in: {mw: MWh}}")


def test_a_wide_file_with_a_unit_in_each_header(load):
    times = pd.date_range("2025-01-01", periods=2, freq="30min")
    scenario = load(
        "start: 2025-01-01\nnetwork: {buses: [A, B]}\nloads: {profiles: {csv: l.csv}}",
        l="time,A [kWh],B [kWh]\n" + "".join(f"{time},500,2000\n" for time in times),
    )
    assert [own.blocks[0].mw for own in scenario.agents[0].loads] == approx([1, 4])
    assert len(scenario.notes) == 1
