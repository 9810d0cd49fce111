"""Small PyPSA folders whose answers are worked out by hand, and `nashgrid convert`."""

import sys
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from nashgrid.markets import InputError
from nashgrid.scenarios import load_scenario
from nashgrid.scenarios.files import limits
from nashgrid.sim import clear, run

# The link brings 40 MW at 10 from the north, and the rest costs 50: 400, 900 and 2,400.
FILES = {
    "buses": "name,x\nnorth,1\nsouth,2",
    "snapshots": ",snapshot,objective,stores\n"
    + "\n".join(f"{t},2025-01-01 0{t}:00:00,1,1" for t in range(3)),
    "links": "name,bus0,bus1,p_nom\ncable,north,south,40",
    "generators": "name,bus,p_nom,marginal_cost\n=hydro,north,100,10\n007,south,100,50",
    "loads": "name,bus\ncity,south",
    "loads-p_set": ",city\n0,40\n1,50\n2,80",
}


@pytest.fixture
def folder(tmp_path):
    def written(**changes):
        (path := tmp_path / "net").mkdir(exist_ok=True)
        for name, text in (FILES | {k.replace("__", "-"): v for k, v in changes.items()}).items():
            (path / f"{name}.csv").write_text(text + "\n")
        return path

    return written


def cost(source):
    return clear(source).summary["production_cost"]


def test_a_link_is_one_way_unless_it_says_otherwise(folder):
    assert cost(folder()) == approx(3700)
    assert cost(folder(links="name,bus0,bus1,p_nom\ncable,south,north,40")) == approx(8500)
    both = "name,bus0,bus1,p_nom,p_min_pu\ncable,south,north,40,-1"
    assert cost(folder(links=both)) == approx(3700)


def test_a_links_limit_varies(folder, nashgrid):
    """It carries 20, 50 and no MW, each of which saves 40."""
    path = folder(links__p_max_pu=",cable\n0,0.5\n1,1.5\n2,0")
    nashgrid("convert", path, "--out", "mine")
    assert [cost(path), cost("mine")] == approx([8500 - 70 * 40] * 2)


def test_files_as_spreadsheets_and_old_versions_save_them(folder):
    times = [f"2025-01-01 0{t}:00:00" for t in range(3)]
    path = folder(
        snapshots="name,weightings\n" + "\n".join(f"{time},1" for time in times),
        loads__p_set=f"\ufeffname;city\r\n{times[2]};80,5\r\n{times[0]};40\r\n\r\n{times[1]}; 50",
        network="name,pypsa_version\nold,0.17.0",
        generators="name,bus,p_nom,marginal_cost,p_set\nhydro,north,100,10,0\ngas,south,100,50,0",
    )
    assert cost(path) == approx(3725)


def test_a_scenario_hands_out_its_parts_and_takes_a_window(folder):
    store = "name,bus,p_nom,state_of_charge_initial\nlake,south,10,10"
    path = folder(storage_units=store)
    firm = {"name": "firm", "kind": "genco", "units": ["007"], "storage": ["lake"]}
    data = {"pypsa": str(path), "start": "2025-01-01 01:00", "periods": 1, "agents": [firm]}
    results = run(data)
    assert results.summary["production_cost"] == approx(400)
    assert set(results.dispatch.query("agent == 'firm'").asset) == {"007", "lake"}
    assert run(data, changes={"start": "2025-01-01 02:00"}).summary["production_cost"] == approx(
        1900
    )
    berlin = data | {"start": "2025-01-01 03:00", "timezone": "Europe/Berlin"}
    assert cost(berlin) == approx(1900)
    with pytest.raises(InputError, match="no snapshot is at this time"):
        load_scenario(data | {"start": "2026-01-01"})


def test_what_is_not_modelled_is_named_and_counted(folder):
    notes = " ".join(load_scenario(folder(shunt_impedances="name,bus\ns1,north\ns2,south")).notes)
    assert "shunt_impedances are not used, and play no part in PyPSA's optimum (2: s1, s2)" in notes
    buses, newer = "name,v_mag_pu_max\nnorth,1\nsouth,2", "name,pypsa_version\nn,1.12.0"
    assert (
        "2 buses: v_mag_pu_max. They cannot change" in load_scenario(folder(buses=buses)).notes[0]
    )
    assert "may change" in load_scenario(folder(buses=buses, network=newer)).notes[0]


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"processes": "name,bus0,bus1\nkiln,north,south"}, "processes"),
        ({"global_constraints": "name,constant\nco2,5"}, "global_constraints"),
        ({"links__marginal_cost": ",cable\n0,0\n1,0\n2,1"}, "links.marginal_cost"),
        ({"links__p_min_pu": ",cable\n0,0\n1,0.5\n2,0.25"}, "links.p_min_pu"),
        ({"generators__marginal_cost__pw": "name,007\nattribute,p_pu"}, "generators.marginal_cost"),
        ({"snapshots": "snapshot,objective\na,0.5\nb,1\nc,1.5"}, "snapshot_weightings"),
        (
            {"links": "name,bus0,bus1,p_nom,p_nom_extendable\ncable,north,south,40,True"},
            "links.p_nom_extendable",
        ),
    ],
)
def test_what_would_change_the_answer_is_refused_unless_ignored(folder, changes, key):
    path = folder(**changes)
    with pytest.raises(InputError, match=rf"(?s)would change the answer.*ignore: \[{key}\]"):
        load_scenario({"pypsa": {"file": str(path), "ignore": ["something else"]}})
    summary = clear({"pypsa": {"file": str(path), "ignore": [key]}}).summary
    assert summary["production_cost"] == approx(3700)
    assert any(f"{key} is ignored" in note for note in summary["notes"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"loads": "name,bus\ncity,east"}, "loads 'city': there is no bus 'east'"),
        ({"loads": "name,bus\ncity,south\ncity,north"}, "two loads are named 'city'"),
        ({"loads__p_set": ",city\n0,40\n1,\n2,80"}, "no p_set at 2025-01-01 01:00"),
        ({"loads__p_set": ",city\n0,40\n1,lots\n2,80"}, "'city': p_set is 'lots'"),
        ({"loads__p_set": ",city\n0,40\n1,50"}, "its 2 rows are not the 3 snapshots"),
        ({"snapshots": ",period,timestep\n0,2030,a"}, "investment periods"),
        ({"lines": "name,bus0,bus1,type\nl,north,south,rope"}, "the type 'rope' is not known"),
    ],
)
def test_a_bad_network_is_refused_with_its_place(folder, changes, message):
    with pytest.raises(InputError, match=rf"net.*{message}"):
        load_scenario(folder(**changes))


def test_a_folder_past_the_limit_is_refused(folder, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", 200)
    with pytest.raises(InputError, match="bytes is more than the limit of 200"):
        load_scenario(folder())


def test_a_missing_extra_gets_its_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(InputError, match=r"pip install 'nashgrid\[pypsa\]'"):
        load_scenario(tmp_path / "n.nc")


def test_converted_tables_can_be_edited_and_are_never_overwritten(folder, nashgrid):
    nashgrid("convert", str(folder()), "--out", "mine")
    assert cost("mine") == approx(3700)
    assert set(clear("mine").dispatch.asset) == {"=hydro", "007", "city"}
    plants = pd.read_csv("mine/plants.csv", dtype=str)
    assert plants.name.tolist() == ["'=hydro", "007"]
    plants.assign(cost=[10, 60], owner=["a", "b"]).to_csv("mine/plants.csv", index=False)
    assert cost("mine") == approx(4200)
    nashgrid("convert", "net", "--out", "mine", code=2)
    assert cost("mine") == approx(4200)


@pytest.mark.parametrize("source", [Path(__file__).parents[1] / "data" / "traps.m", "six-bus"])
def test_a_converted_scenario_clears_alike(source, nashgrid):
    nashgrid("convert", str(source), "--out", "mine")
    before, after = clear(source), clear("mine")
    for key in ("production_cost", "welfare", "average_price"):
        assert after.summary[key] == approx(before.summary[key])
    ours, theirs = (own.dispatch.groupby(["agent", "asset"]).mw.sum() for own in (after, before))
    assert ours.to_dict() == approx(theirs.to_dict())


def test_carriers_and_coordinates_are_kept_and_converted(folder, nashgrid):
    generators = "name,bus,p_nom,marginal_cost,carrier\nhydro,north,100,10,water\ngas,south,100,50,"
    path = folder(generators=generators, buses="name,x,y\nnorth,9,54\nsouth,11,48\nunplaced,0,0")
    nashgrid("convert", path, "--out", "mine")
    for scenario in map(load_scenario, (path, "mine")):
        assert [unit.fuel for unit in scenario.agents[0].units] == ["water", None]
        assert scenario.network.coordinates == {"north": [9, 54], "south": [11, 48]}


@pytest.mark.parametrize(
    ("changes", "saved"),
    [
        ({"stores": "name,bus,e_nom,e_initial,e_min_pu\ntank,south,50,40,0.2"}, 30 * 50),
        ({"stores": "name,bus,e_nom,e_cyclic\ntank,north,50,True"}, 0),
        # Its initial 10 MWh lose nothing in the first hour, and half in the second.
        ({"stores": "name,bus,e_nom,e_initial,standing_loss\ntank,south,10,10,0.5"}, 5 * 50),
    ],
)
def test_a_store_has_no_limit_on_its_mw(folder, changes, saved):
    assert cost(folder(**changes)) == approx(3700 - saved)
