"""What a study states beside its tables: cover, elasticity, availability, steps and picked rows."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from series_files import column, units

from nashgrid.markets import InputError
from nashgrid.scenarios import load_scenario
from nashgrid.scenarios.changes import changed
from nashgrid.scenarios.importers.heat_rates import fuel_curve
from nashgrid.sim import clear

PLANTS = "name,owner,mw,cost\nA1,Alpha,100,10\nB1,Beta,90,20\nC1,Gamma,80,40\n"
OWN_COVER = "name,owner,mw,cost,contract_cover\nA1,Alpha,100,10,\nB1,Beta,90,20,50%\nB2,Beta,1,9,\n"


def covers(scenario):
    return {agent.name: agent.contract_cover for agent in scenario.agents if agent.contract_cover}


def test_strategic_owners_get_the_cover_and_a_sweep_can_change_it(load):
    text = "plants: {csv: p.csv, strategy: mpec, largest: 2, contract_cover: 0.8}\n"
    scenario = load(text, p=PLANTS)
    assert covers(scenario) == {"Alpha": 0.8, "Beta": 0.8}
    swept = changed(scenario, {"plants.contract_cover": 0.3, "agents.Beta.contract_cover": 1})
    assert covers(swept) == {"Alpha": 0.3, "Beta": 1}
    entries = "agents: [{name: Alpha, strategy: truthful}, {name: Gamma, strategy: markup}]"
    assert covers(load(text + entries)) == {"Beta": 0.8, "Gamma": 0.8}
    assert "none is" in load("plants: {csv: p.csv, contract_cover: 0.8}").notes[0]


def test_a_column_gives_an_owner_its_cover_and_an_entry_has_the_last_word(load):
    text = "plants: {csv: p.csv, strategy: mpec, contract_cover: 0.8}\n"
    assert covers(load(text, p=OWN_COVER)) == {"Alpha": 0.8, "Beta": 0.5}
    assert covers(load(text + "agents: [{name: Beta, contract_cover: 0}]")) == {"Alpha": 0.8}
    with pytest.raises(InputError, match=r"line 4.*'Beta' has a cover of 0\.5 above"):
        load(text, p=OWN_COVER.replace("9,\n", "9,0.6\n"))
    text = "plants: p.csv\nowners: {csv: o.csv, strategy: mpec, contract_cover: 0.7}"
    owners = "unit,owner,contract_cover\nA1,x,\nB1,y,0.2\n"
    assert covers(load(text, p=PLANTS, o=owners)) == {"x": 0.7, "y": 0.2}


def test_a_table_of_contracts(load):
    """The line is full, so the price is 10 at A and 40 at B."""
    text = """
periods: 2
network: {lines: [{from: A, to: B, reactance: 1, limit: 50}]}
plants: p.csv
loads: {profiles: {B: 100}}
contracts: {csv: c.csv, profiles: {peak: [0, 1]}, prices: {indexed: [50, 60]}}
agents: [{name: Beta, contracts: [{mw: 1, price: 0, bus: B}]}]
"""
    plants = "name,owner,bus,mw,cost\nA1,Alpha,A,100,10\nB1,Beta,B,90,40\n"
    contracts = "owner,name,mw,price,bus,from,to,profile\nAlpha,,20,25,A,,,peak\n"
    contracts += "Alpha,,10,,,A,B,\nBeta,indexed,5,,B,,,\nloads,,-30,35,B,,,\n"
    agents = clear(load(text, p=plants, c=contracts)).summary["agents"]
    assert {name: own["contract_payments"] for name, own in agents.items()} == approx(
        {"Alpha": 20 * 15 + 2 * 10 * 30, "Beta": 5 * (10 + 20) - 2 * 40, "loads": 2 * 30 * 5}
    )
    with pytest.raises(InputError, match=r"c\.csv, line 2, column 'owner'.*Did you mean 'Alpha'"):
        load(text, c=contracts.replace("Alpha", "Alfa"))
    with pytest.raises(InputError, match=r"c\.csv, line 5.*unknown bus 'C'"):
        load(text, c=contracts.replace("35,B", "35,C"))
    own = load(
        "plants: p.csv\nagents: [{name: Beta, contracts: {csv: c.csv}}]",
        p=PLANTS,
        c="mw,price\n5,9",
    )
    assert own.agents[0].contracts[0].mw == 5


@pytest.mark.parametrize(
    ("table", "agents"),
    [("csv: l.csv, ", "[]"), ("profiles: {system: 170}, ", "[]"), ("", "[DEMAND]")],
)
def test_an_elasticity_makes_every_load_a_demand_line(load, table, agents):
    """170 MW at 40, with an elasticity of -0.1, is 178.5 MW at Beta's cost of 20."""
    loads = f"loads: {{{table}elasticity: -0.1, reference_price: 40, steps: 1000}}"
    scenario = load(f"plants: p.csv\n{loads}\nagents: {agents}", p=PLANTS, l="name,mw\nD,170\n")
    assert clear(scenario).summary["served_mwh"] == approx(178.5, abs=0.1)
    assert clear(changed(scenario, {"loads.elasticity": 0})).summary["served_mwh"] == approx(170)


def test_a_loads_own_price_is_its_reference_and_its_negative_mw_stay_fixed(load):
    text = "periods: 2\nloads: {csv: l.csv, profiles: {D: [1, -0.5]}, elasticity: -1}"
    line, output = load(text, l="name,mw,price\nD,10,60\n").agents[0].loads
    assert (line.demand.mw, line.demand.price, output.blocks[0].mw) == ([10, 0], 60, [0, -5])
    with pytest.raises(InputError, match=r"at loads\.elasticity: it needs a `reference_price`"):
        load(text, l="name,mw\nD,10\n")


def test_the_default_availability_scales_the_mw_and_the_minimum_of_the_rest(load):
    scenario = load(
        "periods: 2\nplants: {csv: p.csv, availability: {wind: [1, 0.5]}}",
        p="name,owner,mw,cost,min_mw,availability,start_cost,start_cost_per_mw,station\n"
        "coal,f,100,9,90,,500,20,Hill\nwind,f,10,0,2,,,,\nold,f,100,9,10,0.5,,,Hill\n",
    )
    found = units(changed(scenario, {"plants.default_availability": 0.8}))
    assert {
        name: (u.blocks[0].mw, u.commitment.min_mw, u.station) for name, u in found.items()
    } == {
        "coal": (80, 72, "Hill"),
        "wind": ([10, 5], 2, None),
        "old": (50, 10, "Hill"),
    }
    assert found["coal"].commitment.start_cost == 500 + 20 * 100
    assert units(scenario)["coal"].blocks[0].mw == 100


def test_availability_in_mw_and_in_several_files(load):
    text = "periods: 2\nplants: {csv: p.csv, availability: [{csv: a.csv}, {csv: b.csv, KEY}]}"
    files = {
        "p": "name,owner,mw,cost,availability\nsun,f,20,0,\nlake,f,4,0,\nw1,f,30,0,wind\nw2,f,10,0,wind",
        "a": "hour,sun,lake (kW)\n1,0.5,1000\n2,1,500\n",
        "b": "hour,wind\n1,40\n2,8\n",
    }
    found = units(load(text.replace("KEY", "measured_in: MW"), **files))
    assert np.array([unit.blocks[0].mw for unit in found.values()]) == approx(
        np.array([[10, 20], [1, 0.5], [30, 6], [10, 2]])
    )
    with pytest.raises(InputError, match=r"reaches 40, but is a share of its MW\. For MW add"):
        load(text.replace("KEY", ""))
    with pytest.raises(InputError, match=r"b\.csv: the series of 'sun' is given twice"):
        load(text.replace("KEY", ""), b="hour,sun\n1,1\n2,1\n")


def test_a_load_is_a_share_of_its_areas(load):
    text = "periods: 2\nloads: {csv: l.csv, areas: {csv: a.csv}}"
    files = {"l": "name,mw,area\na,30,1\nb,10,1\nc,5,2\nd,7,\n", "a": "hour,1,2\n1,80,9\n2,40,8\n"}
    found = [own.blocks[0].mw for own in load(text, **files).agents[0].loads]
    assert found == [[60, 30], [20, 10], [9, 8], 7]
    assert load("loads: l.csv").agents[0].loads[0].blocks[0].mw == 30
    with pytest.raises(InputError, match="line 4, column 'area': `areas` has no series named '2'"):
        load(text, a="hour,1\n1,80\n2,40\n")


def test_profiles_with_no_table_give_a_load_at_each_bus(load):
    text = "periods: 2\nnetwork: {buses: [101, 102, 103]}\nloads: {profiles: {csv: l.csv}}"
    scenario = load(text, l="hour,103,101,total\n1,5,-2,3\n2,6,4,10\n")
    found = {own.bus: own.blocks[0].mw for own in scenario.agents[0].loads}
    assert found == {"101": [-2, 4], "103": [5, 6]}
    assert scenario.notes[0].endswith("name no bus, and are not used: total.")
    with pytest.raises(InputError, match="`where` is for a table of loads"):
        load("loads: {profiles: {csv: l.csv}, where: {a: b}}")


STEPS = (
    "name,owner,mw,min_mw,fuel_price,up_to_1,heat_rate_1,up_to_2,heat_rate_2,up_to_3,heat_rate_3\n"
)


@pytest.mark.parametrize(("mw", "fuel"), [(40, 480), (60, 640), (100, 1020)])
def test_heat_rate_steps_burn_what_they_say(load, mw, fuel):
    """40 MW at 12, then 30 at 8, then 30 at 10."""
    text = f"market: {{clearing: commitment}}\nplants: p.csv\nloads: {{profiles: {{system: {mw}}}}}"
    scenario = load(text, p=STEPS + "G,f,100,40,3,0.4,12,0.7,8,,10\n")
    assert clear(scenario).summary["production_cost"] == approx(3 * fuel)
    assert scenario.notes == ()


def test_steps_that_fall_are_pooled_and_those_that_do_not_fit_are_refused(load):
    scenario = load("plants: p.csv", p=STEPS + "G,f,100,,3,0.4,12,0.8,8,1,11\n")
    found = [figure for b in units(scenario)["G"].blocks for figure in (b.mw, b.price)]
    assert (found, "pooled" in scenario.notes[0]) == (approx([80, 30, 20, 33]), True)
    for cells, cause in (
        ("0.4,9,0.3,9,1,9", "0.3 follows 0.4"),
        ("0.4,9,0.8,9,,", "must end at 1"),
    ):
        with pytest.raises(InputError, match=f"line 2.*{cause}"):
            load("plants: p.csv", p=f"{STEPS}G,f,100,,3,{cells}\n")


@settings(max_examples=50)
@given(
    st.lists(st.tuples(st.integers(1, 900), st.integers(0, 9)), min_size=1, max_size=5), st.data()
)
def test_a_fuel_curve_rises_and_is_right_at_both_ends(steps, data):
    mw, rates = np.array(steps, float).T
    least = data.draw(st.sampled_from([0, mw[0] / 2, *mw.cumsum()]))
    curve = fuel_curve(mw.cumsum(), rates, least)
    assert (np.diff(curve.heat_rates) > 0).all()

    def burned(output, widths, heat_rates):
        return np.clip(output - (widths.cumsum() - widths), 0, widths) @ heat_rates

    for output in (least, mw.sum()):
        assert curve.no_load + burned(output, *curve[:2]) == approx(burned(output, mw, rates))


def test_rows_are_picked_by_their_cells_and_names_joined(load, tmp_path):
    plants = "Plant,ID,Utility,mw,cost,Status,Zone\n7,1,a,5,1,OP,1.0\n8,1,a,5,1,op,2\n"
    plants += "8,2,a,,,RE,1\n9,1,a,5,1,SB,3\n"
    keys = "csv: p.csv, columns: {name: [Plant, ID], owner: Utility}"
    scenario = load(
        f"plants: {{{keys}, where: {{Status: [OP, SB]}}, unless: {{zone: 1}}}}", p=plants
    )
    assert list(units(scenario)) == ["8 1", "9 1"]
    assert [note.partition("leaves out ")[2] for note in scenario.notes] == [
        "the rows whose 'Status' is RE."
    ]
    with pytest.raises(InputError, match=r"unknown Status 'OPP'\. Did you mean"):
        load(f"plants: {{{keys}, where: {{Status: OPP}}}}")
    with pytest.raises(InputError, match=r"line 3.*'1' is given twice.*join several columns"):
        load("plants: {csv: p.csv, columns: {name: ID, owner: Utility}}")
    long = "time,zone,mw\n" + "".join(
        f"2025-01-01 0{h}:00,{z},{h + z}\n" for h in (0, 1) for z in (5, 7)
    )
    assert column(tmp_path, long, 2, options={"where": {"zone": 7}}, start="2025-01-01")[0] == [
        7,
        8,
    ]


@pytest.mark.parametrize("odd", ["A\u00a0B", "A  B", "A \u200bB", "A\u202fB"])
def test_names_that_look_alike_are_one(load, odd):
    scenario = load(
        "network: {lines: {csv: l.csv}}\nplants: p.csv\nowners: o.csv\n"
        "agents: [{name: A B, strategy: mpec}]",
        l=f"from,to,reactance\nA B,x,1\n{odd},y,1\n",
        p=f"name,bus,mw,cost\nA B,{odd},1,1\nG,x,1,1\n",
        o=f"unit,owner\n{odd},{odd}\nG,A B\n",
    )
    assert (len(scenario.grid.buses), [len(agent.units) for agent in scenario.agents]) == (3, [2])


def test_an_error_in_an_owner_names_the_table_of_owners(load):
    with pytest.raises(
        InputError, match=r"o\.csv, line 2, column 'owner': a name cannot hold a tab"
    ):
        load("plants: p.csv\nowners: o.csv", p=PLANTS, o="unit,owner\nA1,Alpha\tPower\n")


@pytest.mark.parametrize(
    ("key", "item", "count"),
    [("storage", {"mw": 1, "mwh": 1}, 2000), ("contracts", {"mw": 1, "price": 1}, 5000)],
)
def test_stores_and_contracts_count_toward_the_size(load, key, item, count):
    items = [{"name": f"x{i}", **item} for i in range(count)]
    with pytest.raises(InputError, match=r"^.* blocks x periods is more than the limit.*$"):
        load_scenario({"periods": 20_000, "agents": [{"name": "f", "kind": "genco", key: items}]})
    table = f"owner,name,{','.join(item)}\n" + "".join(f"Beta,x{i},1,1\n" for i in range(count))
    with pytest.raises(InputError, match=f"at {key}: .* blocks x periods"):
        load(f"periods: 20000\nplants: p.csv\n{key}: t.csv", p=PLANTS, t=table)
