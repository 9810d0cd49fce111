"""Tables of plants, owners, loads, storage and lines."""

import csv
import io
from pathlib import Path

import openpyxl
import pytest
import yaml
from pytest import approx
from series_files import units

from nashgrid.markets import InputError
from nashgrid.scenarios import load_scenario
from nashgrid.sim import MarketModel, clear

PLANTS = "name,owner,mw,cost\nA1,Alpha,60,10.5\nB1,Beta,100,20\nA2,Alpha,50,30\nC1,Gamma,10,40\n"


def strategies(scenario):
    return {agent.name: agent.strategy.use for agent in scenario.agents}


@pytest.mark.parametrize(
    "text",
    [
        PLANTS,
        "Plants by owner\n\n"
        + PLANTS.replace(",", " ; ").replace(".", ",").replace("name", "NAME"),
        PLANTS.replace("mw,cost\n", "MW,Cost (EUR/MWh)\n,,MW,EUR/MWh\n").replace("10.5", "€10.50"),
        None,
    ],
)
def test_a_plant_table_however_it_is_saved(load, tmp_path, text):
    book = openpyxl.Workbook()
    for row in csv.reader(io.StringIO(PLANTS)):
        book.active.append([float(cell) if cell[0].isdigit() else cell for cell in row])
    book.save(tmp_path / "p.xlsx")
    file = "p.csv" if text else "p.xlsx"
    summary = clear(load(f"plants: {{csv: {file}}}\nagents: [DEMAND]", p=text or "")).summary
    assert summary["production_cost"] == approx(60 * 10.5 + 100 * 20 + 10 * 30)
    assert summary["agents"]["Alpha"]["profit"] == approx(60 * (30 - 10.5))
    assert summary["notes"] == []


def test_the_largest_owners_play_and_an_entry_changes_a_firm(load):
    text = "plants: {csv: p.csv, strategy: {use: markup, max: 2}, largest: 2}\n"
    scenario = load(text, p=PLANTS)
    assert strategies(scenario) == {"Alpha": "markup", "Beta": "markup", "Gamma": "truthful"}
    assert (
        strategies(MarketModel(scenario, changes={"plants.largest": 1}).scenario)["Beta"]
        == "truthful"
    )
    entries = """agents:
      - name: Alpha
        strategy: mpec
        units: [{name: A2, ramp_up: 5}, {name: A3, blocks: [{mw: 1, price: 1}]}]
      - {name: Beta, units: [C1]}"""
    scenario = load(text + entries)
    assert strategies(scenario) == {"Alpha": "mpec", "Beta": "markup"}
    assert [{u.name for u in a.units} for a in scenario.agents] == [
        {"A1", "A2", "A3"},
        {"B1", "C1"},
    ]
    assert (units(scenario)["A2"].ramp_up, units(scenario)["A2"].blocks[0].mw) == (5, 50)
    assert load_scenario(yaml.safe_load(scenario.to_yaml())).to_dict() == scenario.to_dict()


def test_costs_follow_fuel_and_carbon_and_output_follows_availability(load):
    scenario = load(
        """
start: 2025-01-01
periods: 2
plants:
  csv: p.csv
  columns: {owner: Operator, fuel_emissions: co2}
  ignore: [ramp_up]
  availability: {csv: a.csv}
  fuel_prices: {csv: f.csv}
  free_fuels: [wind]
  carbon_price: 50
""",
        p="name,operator,mw,cost,fuel,efficiency,heat_rate,co2,ramp_up,availability,town\n"
        "ccgt,A,100,2,Gas,50%,,0.2,5,0.9,x\ngt,A,50,,gas,,2.5,0.2,5,,x\n"
        "farm,B,200,1,wind,1,,0,,,x\nhill,B,10,0,wind,,,,,farm,x\n",
        a="time,farm,fram\n2025-01-01 00:00,0.5,0\n2025-01-01 01:00,0.25,0\n",
        f="time,gas\n2025-01-01 00:00,20\n2025-01-01 01:00,30\n",
    )
    found = {name: (own.blocks[0].mw, own.blocks[0].price) for name, own in units(scenario).items()}
    assert found == {
        "ccgt": (90, approx([2 + (20 + 10) / 0.5, 2 + (30 + 10) / 0.5])),
        "gt": (50, approx([2.5 * 30, 2.5 * 40])),
        "farm": ([100, 50], 1),
        "hill": ([5, 2.5], 0),
    }
    assert (units(scenario)["ccgt"].emissions, units(scenario)["ccgt"].ramp_up) == (0.4, None)
    assert [note.rpartition(": ")[2] for note in scenario.notes] == ["fram.", "town."]


def test_commitment_data(load):
    scenario = load(
        "market: {clearing: commitment}\nplants: {csv: p.csv}\nagents: [DEMAND]",
        p="name,owner,mw,cost,Min MW,start_cost,min_up\nbig,A,300,10,200,,\nmid,A,200,20,0,500,2\n",
    )
    assert clear(scenario).summary["production_cost"] == approx(170 * 20 + 500)


@pytest.mark.parametrize(
    ("old", "new", "keys", "message"),
    [
        (
            "owner",
            "firm",
            "",
            r"p.csv, line 1: there is no column 'owner'.*columns: \{owner: HEADER",
        ),
        ("100,20", "N/A,20", "", "p.csv, line 3, column 'mw': 'N/A' is not a number"),
        (
            "100,20",
            "-100,20",
            "",
            r"p.csv, line 3, at agents\[Beta\].units\[B1\].*-100 is negative",
        ),
        ("100,20", "100,1e6", "", "p.csv, line 3.*above the market's price_cap"),
        ("B1,Beta", "A1,Beta", "", "line 3, column 'name': 'A1' is given twice, first on line 2"),
        ("B1,Beta", "B1,", "", "line 3, column 'owner': the owner is missing"),
        ("Beta", "Beta, Inc.", "", "line 3: 5 cells under 4 headers. Put quotes"),
        ("", "", "columns: {capacity: mw}", "s.yaml, line 1.*unknown column 'capacity'"),
        ("", "", "largest: 2", "`strategy`, which is missing"),
        ("", "", "strategy: mepc", "s.yaml.*Did you mean 'mpec'"),
        ("", "", "carbon_price: 9", "`carbon_price` needs `emissions`"),
        (
            "cost",
            "efficiency",
            "fuel_prices: {x: 1}, columns: {fuel: owner, owner: name}",
            "line 2.*no share",
        ),
        ("", "", "availability: {A1: 80}", "line 2: the availability of A1 reaches 80"),
    ],
)
def test_a_bad_table_names_its_line(load, old, new, keys, message):
    with pytest.raises(InputError, match=message):
        load(f"plants: {{csv: p.csv, {keys}}}", p=PLANTS.replace(old, new))


def test_a_misspelt_firm_or_fuel_is_refused(load):
    with pytest.raises(InputError, match=r"line 2.*unknown owner 'Alfa'. Did you mean 'Alpha'"):
        load("plants: p.csv\nagents: [{name: Alfa, strategy: mpec}]", p=PLANTS)
    with pytest.raises(InputError, match="line 2, column 'fuel': 'gaz' is in neither"):
        load(
            "plants: {csv: p.csv, fuel_prices: {gas: 9}}",
            p="name,owner,mw,fuel,efficiency\nA,a,1,gaz,0.5",
        )


def test_owners_hand_out_the_units_of_a_case(load):
    case = f"matpower: {Path(__file__).parents[1] / 'data' / 'traps.m'}\n"
    plain = load(case)
    first, second, *others = units(plain)
    text = case + "owners: {csv: o.csv, strategy: mpec}\nagents: [{name: b, strategy: markup}]"
    scenario = load(text, o=f"Unit,Owner\n{first},a\n{second[1:]},b\n")
    owned = {a.name: [u.name for u in a.units] for a in scenario.agents if a.kind == "genco"}
    assert owned == {"a": [first], "b": [second]} | ({"generators": others} if others else {})
    assert (strategies(scenario)["a"], strategies(scenario)["b"]) == ("mpec", "markup")
    assert clear(scenario).prices.price.tolist() == approx(clear(plain).prices.price.tolist())
    with pytest.raises(InputError, match="line 2, column 'unit': unknown unit in service 'G99'"):
        load(text, o="unit,owner\nG99,a\n")


@pytest.mark.parametrize(
    "efficiency", ["efficiency\n0.72", "charge_efficiency,discharge_efficiency\n0.8,0.9"]
)
def test_a_market_of_nothing_but_tables(load, efficiency):
    """The line brings 50 MW at 10. A store of 9 MWh moves some of them into the second hour."""
    header, cells = efficiency.split("\n")
    scenario = load(
        """
periods: 2
network: {lines: {csv: lines.csv, columns: {reactance: x}}}
plants: {csv: p.csv}
loads: {csv: loads.csv, profiles: {csv: shapes.csv}}
storage: {csv: stores.csv}
""",
        lines="from,to,x,limit\nhill,town,0.1,50\n",
        p="name,owner,bus,mw,cost\ndam,A,hill,200,10\ngas,B,town,200,40\n",
        loads="bus,mw,profile\ntown,100,homes\n",
        shapes="hour,homes\n1,0.2\n2,1\n",
        stores=f"name,owner,bus,mw,mwh,{header}\ncell,B,town,30,9,{cells}\n",
    )
    out = 9 * (0.9 if "," in cells else 0.72**0.5)
    cost = 10 * (20 + out / 0.72 + 50) + 40 * (50 - out)
    assert clear(scenario).summary["production_cost"] == approx(cost)


def test_an_agents_own_table(load):
    text = "agents: [{name: town, kind: consumer, loads: {csv: l.csv, profile: 2}}]"
    (agent,) = load(text, l="name,mw,price\nhomes,5,\nmill,7,60\n").agents
    assert [(own.blocks[0].mw, own.blocks[0].price) for own in agent.loads] == [
        (10, None),
        (14, 60),
    ]


@pytest.mark.parametrize(
    ("branches", "flows"),
    [
        ("lines: [{from: A, to: B, reactance: 1, limit: [10, 20, 30]}]", [10, 20, -30]),
        ("links: [{from: A, to: B, limit: [10, 0, 30], reverse_limit: 5}]", [10, 0, -5]),
        ("links: [{from: A, to: B, limit: 10, reverse_limit: [1, 2, 3]}]", [10, 10, -3]),
        ("lines: {csv: l.csv, limits: {csv: r.csv}, reverse_limits: {tie: 7}}", [40, 50, -7]),
    ],
)
def test_limits_that_vary(load, branches, flows):
    """Power is cheaper at A in the first two hours, and at B in the third."""
    scenario = load(
        f"""
start: 2025-01-01 01:00
periods: 3
network: {{{branches}}}
plants: {{csv: p.csv, fuel_prices: {{gas: [1, 1, 9]}}}}
loads: {{profiles: {{A: 100, B: 100}}}}
""",
        l="name,from,to,reactance,limit\ntie,A,B,1,99\n",
        r="time,tie\n" + "".join(f"2025-01-01 0{h}:00,{30 + 10 * h}\n" for h in range(5)),
        p="name,owner,bus,mw,cost,fuel,efficiency\na,f,A,300,0,gas,1\nb,f,B,300,5,,\n",
    )
    assert clear(scenario).flows.mw.tolist() == approx(flows)
