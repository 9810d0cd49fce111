"""The markup strategy, against the checked optima and against clearing every markup."""

import numpy as np
import pytest
from games import builtin, consumer, five_bus_game, genco, market, ring, small_day, unit
from pytest import approx

from nashgrid.agents import Markup, Truthful
from nashgrid.sim import MarketModel, run


@pytest.mark.parametrize(
    ("producer", "markup", "profit", "at_cost"),
    [("P4", 1.0631, 1_527_767, 1_494_219), ("P5", 1.2030, 427_648, 330_684)],
)
@pytest.mark.slow
def test_the_checked_optima_of_seven_producers(producer, markup, profit, at_cost):
    strategies = {"P4": Truthful(), producer: Markup(step=0.0001)}
    own = run(builtin("seven-producers"), strategies).summary["agents"][producer]
    assert (own["profit"], own["profit_at_cost"]) == approx((profit, at_cost), abs=1)
    assert own["decision"]["markup"] == approx(markup)
    assert own["decision"]["clearings"] <= 100
    assert own["decision"]["proved"]


def every_profit(scenario, name, step, offers=None):
    model = MarketModel(scenario)
    agent = next(agent for agent in model.bidders if agent.name == name)
    others = offers or model.operator.offers
    marked = (agent.offers_at_cost().scaled(k) for k in np.arange(1, 2 + 1e-9, step).round(9))
    return [agent.profit(model.operator.market.clear({**others, name: own})) for own in marked]


@pytest.mark.parametrize(
    ("seed", "pricing", "uplift", "grid"),
    [
        (1, "marginal", "none", False),
        (2, "marginal", "make_whole", True),
        (3, "marginal", "lost_opportunity", False),
        (4, "relaxed", "none", True),
        (5, "relaxed", "make_whole", False),
        (6, "convex_hull", "lost_opportunity", False),
        (7, "convex_hull", "none", True),
    ],
)
def test_the_trace_finds_the_best_of_every_markup(seed, pricing, uplift, grid):
    network = ring(np.random.default_rng(seed)) if grid else None
    scenario = small_day(seed, network=network, pricing=pricing, uplift=uplift)
    own = run(scenario, {"a": Markup(step=0.025)}).agents.loc["a"]
    assert own.profit == approx(max(every_profit(scenario, "a", 0.025)))
    assert own.decision["proved"]


@pytest.mark.parametrize("seed", range(4))
def test_a_markup_in_an_hourly_market(seed):
    scenario = five_bus_game(seed)
    own = run(scenario, {"a": Markup(), "b": Truthful(), "c": Truthful()}).agents.loc["a"]
    assert own.profit == approx(max(every_profit(scenario, "a", 0.01)))


@pytest.mark.parametrize("method", ["enumeration", "convex", "primal_dual"])
def test_the_papers_methods_are_judged_by_a_real_clearing(method):
    scenario = small_day(3, periods=2)
    own = run(scenario, {"a": Markup(step=0.05, method=method, bits=3)}).agents.loc["a"]
    profits = every_profit(scenario, "a", 0.05)
    assert own.profit == approx(profits[round((own.decision["markup"] - 1) / 0.05)])
    assert own.regret == approx(max(profits) - own.profit, abs=1e-6)


def test_a_primal_dual_solve_says_whether_it_was_finished():
    def decided(**options):
        results = run(small_day(3, periods=2), {"a": Markup(method="primal_dual", **options)})
        return results.agents.decision["a"], [n for n in results.summary["notes"] if "dual" in n]

    done, notes = decided()
    assert (done["status"], done["solved"], notes) == ("optimal", True, [])
    assert done["gap"] <= 0.00101
    stopped, notes = decided(time_limit=1e-9)
    assert (stopped["status"], stopped["solved"], len(notes)) == ("time_limit", False, 1)


@pytest.mark.parametrize("relaxation", ["tight", "paper"])
@pytest.mark.parametrize(
    ("penalty", "markup", "profit", "gap"), [(1000, (1.8, 2), 0, 0), (2, (1.8, 1.8), 800, 160)]
)
def test_a_primal_dual_program_by_hand(relaxation, penalty, markup, profit, gap):
    """Relaxed, G's cost is 20 k + 4 a MW. Really, its 60 MW cost 1,200 k + 400, and R's cost 2,400.

    While G runs, the gap is 160 and the price at most R's 40, which it reaches at k = 1.8: a profit
    of 800, and 480 at W = 2. With R running there is no profit, and from k = 1.8 no gap.
    """
    firm = genco("a", unit("G", (100, 20), commitment={"no_load_cost": 400}))
    load = consumer({"name": "D", "blocks": [{"mw": 60}]})
    scenario = market(firm, genco("b", unit("R", (100, 40))), load)
    scenario["market"]["clearing"] = "commitment"
    strategy = Markup(step=0.05, method="primal_dual", penalty=penalty, relaxation=relaxation)
    found = run(scenario, {"a": strategy}).agents.decision["a"]
    assert found["solved"]
    assert (found["estimated_profit"], found["duality_gap"]) == approx((profit, gap), abs=1e-4)
    assert markup[0] <= found["markup"] <= markup[1]


def test_several_markups_settle_and_say_what_their_regret_is_over():
    scenario = small_day(8)
    model = MarketModel(scenario, {name: Markup(step=0.05) for name in "ab"})
    model.run_model()
    results = model.results()
    assert results.status == "equilibrium"
    for name, own in results.agents.loc[["a", "b"]].iterrows():
        assert own.regret_over == "markups on variable costs from 1 to 2 in steps of 0.05"
        best = max(every_profit(scenario, name, 0.05, model.operator.offers))
        assert best <= own.profit + own.allowance


def test_a_trace_that_runs_out_of_time_claims_no_proof():
    results = run(small_day(1), {"a": Markup(step=0.001, time_limit=1e-9)})
    assert results.status == "stalled"
    assert results.agents.regret["a"] == np.inf
