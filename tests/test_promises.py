"""What a release promises: its names and its files."""

import json
from pathlib import Path

import jsonschema
import numpy as np
import pyomo.environ as pyo
import pytest
from games import builtin
from public_names import PINS, broken, public_lines
from pytest import approx

from nashgrid.agents import Appraisal, Unit
from nashgrid.agents.firm.outcome import Outcome
from nashgrid.markets import Offers
from nashgrid.markets.trade.unit_model import Commitment, UnitTerms
from nashgrid.scenarios import builtins
from nashgrid.scenarios.schema import json_schema
from nashgrid.sim import MarketModel, Results, run
from nashgrid.sim.report.html import page
from nashgrid.sim.studies.verdicts import Finding, Verdict

ROOT, DATA = Path(__file__).parent.parent, Path(__file__).parent / "data"


def test_every_pinned_name_argument_and_flag_still_works():
    assert list(broken(PINS.read_text().splitlines(), set(public_lines()))) == []


def test_the_check_sees_a_lost_member_a_moved_argument_and_a_new_required_one():
    pinned = ["Firm.name", "run(0: scenario)", "run needs 1", "clear needs 2"]
    now = {"run(1: scenario)", "run needs 2", "clear needs 1"}
    assert list(broken(pinned, now)) == ["Firm.name", "run needs 1", "run(0: scenario)"]


def test_members_of_the_first_release_do_what_they_did():
    model = MarketModel("three-bus")
    firm, clearing = model.bidders[0], model.operator.clear()
    offers, outcome = clearing.offers[firm.name], firm.outcome_of(clearing)
    assert firm.asset_index(offers).tolist() == [0] * len(offers)
    assert firm.by_asset(offers, offers.mw) == approx(firm.highest)
    assert firm.schedule(outcome).costs[:, 0] == approx(firm.true_cost(outcome))
    both = Outcome.stack([outcome, outcome])
    assert len(firm.schedules(both, np.array([0.5, 0.5]))) == 2
    for keyword in ("agent", "firm"):
        found = Appraisal.of(**{keyword: firm}, outcome=both, scenarios=np.array([0.5, 0.5]))
        assert found.payoff == approx(firm.profit(clearing))
    assert len(model.network.detours) == 0
    cleared = model.operator.market.clear_period(
        Offers.join(list(clearing.offers.values())).all_blocks(model.network)
    )
    assert (cleared.prices, cleared.flows) == (
        approx(clearing.prices[0]),
        approx(clearing.flows[0]),
    )
    paper, ours, agrees = Finding("it says", "we find", Verdict.REPRODUCED)
    assert (paper, ours, agrees) == ("it says", "we find", True)


def test_a_unit_of_the_first_release_states_itself_in_pyomo():
    terms = UnitTerms(commitment=Commitment(min_mw=20, start_cost=100))
    unit = Unit(
        "G", "system", np.full((2, 1), 50.0), np.full((2, 1), 10.0), np.ones(1, bool), terms
    )
    block = pyo.ConcreteModel()
    block.periods, block.outcomes, block.part = (
        pyo.RangeSet(2),
        pyo.Set(initialize=[0]),
        pyo.Block(),
    )
    block.cost = pyo.Expression(block.periods, block.outcomes, initialize=0)
    output = unit.add_to(block, block.part)
    block.sold = pyo.Constraint(expr=output[2] >= 5)
    block.least = pyo.Objective(expr=block.cost[1, 0] + block.cost[2, 0])
    pyo.SolverFactory("highs").solve(block)
    assert (pyo.value(block.least), block.part.mw[2, 0].value) == approx((100 + 20 * 10, 20))
    assert block.part.on[2].value == approx(1)
    too_little, on = np.array([0.0, 5.0]), np.array([0.0, 1.0])
    assert (
        unit.breaches(output=too_little, on=on) == unit.breaches(injection=too_little, on=on) != []
    )


def test_a_result_folder_of_format_1_opens_whole_and_reruns():
    stored = Results.load(DATA / "format-1")
    assert set(stored.tables) == {path.stem for path in (DATA / "format-1").glob("*.csv")}
    assert stored.agents.profit["north"] == approx(90 * (30 - 10), abs=2)
    assert run(DATA / "format-1").agents.profit.tolist() == approx(
        stored.agents.profit.tolist(), abs=2
    )
    assert 'alt="The grid"' in page(stored)


def test_a_scenario_of_format_1_with_every_kind_still_settles():
    results = run(DATA / "format-1.yaml", changes={"schedule.restart_time_limit": 500})
    assert results.status == "equilibrium"
    assert results.agents.dropna(subset="regret").kind.nunique() == 5
    assert results.trades.mw.sum() > 0
    assert results.summary["congested_lines"]


def test_the_published_schema_is_current():
    def keys(schema):
        parts = {"": [schema]} | {n: p.get("anyOf", [p]) for n, p in schema["$defs"].items()}
        return {name: [set(p.get("properties", ())) for p in own] for name, own in parts.items()}

    published = json.loads((ROOT / "docs" / "scenario.schema.json").read_text())
    assert keys(published).items() <= keys(json_schema()).items()


@pytest.mark.parametrize("name", builtins())
def test_the_published_schema_takes_every_built_in(name):
    schema = json.loads((ROOT / "docs" / "scenario.schema.json").read_text())
    validator = jsonschema.Draft202012Validator(schema)
    validator.validate(scenario := builtin(name))
    scenario["agents"][0]["stratgy"] = "mpec"
    assert not validator.is_valid(scenario)
