"""What users of Mesa take for granted. CI runs this folder under the newest Mesa too."""

import copy
import inspect
import pickle

import ipyvuetify
import ipywidgets
import mesa
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
import solara
from games import builtin, consumer, five_bus_game, genco, market, small_day, unit
from holdings import held_game
from mesa.visualization import SolaraViz, make_space_component
from pytest import approx

from nashgrid.agents.firm.pyomo_block import PyomoUpperLevel
from nashgrid.markets import InputError
from nashgrid.markets.numerics.highs import new_highs
from nashgrid.scenarios import Scenario
from nashgrid.sim import MarketModel

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning:mesa")
SHORT = {"schedule.max_rounds": 4}
COPIES = [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))]


def profits(**options):
    model = MarketModel("learners", changes=SHORT, **options)
    model.run_model()
    return model.datacollector.get_model_vars_dataframe()["profit.quick-learner"].tolist()


def names_on(model):
    return {
        data["name"]: {agent.name for agent in data["agent"]}
        for data in model.grid.G.nodes.values()
    }


def test_bidders_stand_on_their_buses():
    assert names_on(MarketModel("three-bus")) == {"A": {"north"}, "B": {"south"}, "C": {"city"}}
    scenario = builtin("three-bus")
    scenario["agents"][0]["units"].append(unit("N2", (300, 50), bus="C"))
    model = MarketModel(scenario)
    assert names_on(model) == {"A": {"north"}, "B": {"south"}, "C": {"city", "north"}}
    assert model.grid.G.nodes[model.bidders[0].pos]["name"] == "C"


@pytest.mark.parametrize("name", ["three-bus", "learners", "reserve-two-area"])
def test_mesa_draws_the_space(name):
    _, context = solara.render(make_space_component()(MarketModel(name)), handle_error=False)
    assert len(context.find(ipywidgets.Image)) == 1
    context.close()


def test_rng_is_the_seed_by_another_name():
    assert profits(rng=3) == profits(seed=3) == profits(rng="3") != profits(rng=4)
    drawn = MarketModel("learners", rng=np.random.default_rng(1)).scenario
    assert isinstance(drawn, Scenario)
    assert profits(rng=np.random.default_rng(1)) == profits(seed=drawn.seed) != profits()
    for wrong in ({"seed": 1, "rng": 2}, {"rng": object()}, {"rng": -1}):
        with pytest.raises(InputError, match=r"rng|seed"):
            MarketModel("three-bus", **wrong)


@pytest.mark.parametrize("given", ["seed", "rng", "as an argument"])
def test_batch_run_keeps_its_seeds_and_gives_a_row_for_each(given):
    parameters, options = {"scenario": "learners", "changes": [SHORT]}, {"display_progress": False}
    if given != "as an argument":
        parameters[given] = [3, 4]
    elif "rng" in inspect.signature(mesa.batch_run).parameters:
        options[given := "rng"] = [3, 4]
    else:
        pytest.skip("batch_run takes `rng` from Mesa 3.4")
    rows = pd.DataFrame(mesa.batch_run(MarketModel, parameters, **options))
    assert rows[given].tolist() == [3, 4]
    expected = [profits(seed=seed)[-1] for seed in (3, 4)]
    assert rows["profit.quick-learner"].tolist() == expected != expected[::-1]


@pytest.mark.parametrize(("period", "rounds"), [(-1, 1), (1, 4)])
def test_agent_rows_belong_to_the_round_of_their_model_row(period, rounds):
    parameters = {"scenario": "learners", "changes": [SHORT], "agent_data": True}
    rows = mesa.batch_run(
        MarketModel, parameters, data_collection_period=period, display_progress=False
    )
    assert len(rows) == 5 * rounds
    assert all(row["profit"] == row[f"profit.{row['name']}"] for row in rows)
    assert rows[-1]["status"] == "completed"


def test_the_agents_table():
    model = MarketModel("three-bus", agent_data=True)
    model.step()
    table = COPIES[1](model).datacollector.get_agent_vars_dataframe().loc[1].set_index("name")
    assert table.strategy.to_dict() == {"north": "mpec", "south": "truthful", "city": "truthful"}
    assert table.profit["north"] == approx(90 * (30 - 10), abs=2)


def test_a_users_own_solara_viz_resets():
    model = solara.reactive(first := MarketModel("learners"))
    page = SolaraViz(model, components=[], model_params={"scenario": "three-bus", "rng": 5})
    _, context = solara.render(solara.AppLayout(children=[page]), handle_error=False)
    context.find(ipyvuetify.Btn, children=["Reset"]).widget.click()
    assert model.value is not first
    assert (model.value.scenario.name, model.value.scenario.seed) == ("three-bus", 5)
    context.close()


def under_commitment():
    scenario = small_day(1)
    scenario["agents"][0]["strategy"] = "markup"
    return scenario


def repeated(scenario, rounds=2):
    return scenario | {"schedule": {"mode": "repeated", "max_rounds": rounds}}


def by_staircases():
    scenario = five_bus_game(11, on_cycle="stop", max_rounds=2)
    for agent in scenario["agents"][:3]:
        agent["strategy"] = {"use": "mpec", "method": "staircases"}
    return scenario


EVERY_HOLDING = held_game(2, "contracts mitigation storage", periods=2, beliefs=True)
COPIED = {
    "learners": repeated(builtin("learners"), 6),
    "grid": five_bus_game(11, on_cycle="stop"),
    "commitment": repeated(under_commitment()),
    "holdings": repeated(EVERY_HOLDING),
    "staircases": by_staircases(),
    "high": five_bus_game(11, select="high", on_cycle="stop"),
    "low": five_bus_game(11, select="low", on_cycle="stop", max_rounds=2),
}


@pytest.mark.parametrize(
    "scenario",
    [
        *(pytest.param(scenario, id=name) for name, scenario in COPIED.items()),
        pytest.param(repeated(builtin("five-kinds")), id="five-kinds", marks=pytest.mark.slow),
    ],
)
def test_a_copy_goes_on_to_the_same_result(scenario):
    model = MarketModel(scenario)
    model.step()
    assert model.running
    copies = [copied(model) for copied in COPIES]
    model.run_model()
    for other in copies:
        assert other.steps == 1
        other.run_model()
        assert (other.status, other.steps) == (model.status, model.steps)
        assert other.profits == approx(model.profits, abs=1e-6)
        assert other.regrets == approx(model.regrets, abs=1e-6)
        assert other.results().prices.price.tolist() == approx(
            model.results().prices.price.tolist()
        )


def test_a_deep_copy_does_not_follow_a_later_change_to_the_original():
    model = MarketModel(repeated(EVERY_HOLDING))
    firm = model.bidders[0]
    assert firm.upper.periods == 2
    other = copy.deepcopy(model).bidders[0]
    firm.mitigate_in(np.array([False, False]))
    assert not len(firm.upper.period(0).must_offer.mw)
    assert len(other.upper.period(0).must_offer.mw)


def test_a_copy_before_the_first_step_leaves_the_original_alone():
    model = MarketModel(market(genco("a", unit("A", (9, 5))), consumer(unit("D", (4, 20)))))
    for copied in COPIES:
        (other := copied(model)).step()
        assert other.profits["demand"] == approx(4 * (20 - 5))
    assert (model.steps, model.profits) == (0, {})


@pytest.mark.parametrize("copied", COPIES)
def test_a_warm_solver_is_copied_with_its_options_and_basis(copied):
    highs = new_highs(presolve="off", primal_feasibility_tolerance=1e-9)
    highs.addCols(2, [1.0, 2.0], [0, 0], [3, 9], 0, [], [], [])
    highs.addRows(1, [5], [5], 2, [0], [0, 1], [1.0, 1.0])
    highs.run()
    (other := copied(highs)).run()
    assert other.getSolution().col_value == approx([3, 2])
    assert other.getInfo().simplex_iteration_count == 0
    assert other.getOptionValue("primal_feasibility_tolerance")[1] == 1e-9


def test_an_upper_level_written_with_lambdas_is_pickled():
    def state(block):
        block.x = pyo.Var(block.periods, bounds=lambda _, t: (0, t))
        block.most = pyo.Constraint(block.periods, rule=lambda own, t: own.x[t] <= 1.5)

    upper = COPIES[1](PyomoUpperLevel("a", state, 2, ["A"], 1))
    assert upper.block.x[2].bounds == (0, 2)
    assert upper.columns(upper.block.x).tolist() == [1, 3]
