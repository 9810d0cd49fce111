"""Start-ups priced, and the periods solved apart, against one program over all of them."""

import numpy as np
import pytest
from fleets import awkward_grid
from games import consumer, genco, market, unit
from pytest import approx

from nashgrid.agents import Mpec
from nashgrid.agents.response.provers.regions import planner
from nashgrid.agents.response.provers.regions.apart import Apart
from nashgrid.sim import run


def test_a_unit_stays_on_through_a_cheap_hour_with_no_program_over_the_day(monkeypatch):
    """50 MW at a cost of 20 earn 1,500 in each hour at 50. Its least 10 MW lose 100 in the hour at 10.

    That is less than a second start, so the day earns 3,000 - 100 - 400.
    """
    monkeypatch.setattr(planner, "_LARGE", 0)
    monkeypatch.setattr(planner, "LinkedSolver", None)
    own = unit("G", (50, 20)) | {"commitment": {"start_cost": 400, "min_mw": 10}}
    load = consumer({"name": "D", "blocks": [{"mw": [200, 60, 200]}]})
    rival = genco("rival", unit("R", (100, 10), (200, 50)))
    scenario = market(genco("owner", own), rival, load) | {"periods": 3}
    found = run(scenario, {"owner": Mpec("regions")}).summary["agents"]["owner"]
    assert (found["payoff"], found["regret"]) == approx((2500, 0), abs=found["allowance"])
    assert found["proof"] == "checked"


@pytest.mark.parametrize("seed", [10, 19, 63])  # games whose best periods break a link
def test_any_prices_on_the_links_give_a_true_bound(seed, monkeypatch):
    scenario = awkward_grid(seed, periods=3, commits=True, sites=2)
    exact = run(scenario, {"owner": Mpec("regions")}).summary["agents"]["owner"]
    rng, bound, bounds = np.random.default_rng(seed), Apart.bound, []

    def least_of_several(apart, prices):
        trials = (prices + rng.normal(0, size, prices.shape) for size in (0, 0.1, 10, 1000))
        bounds[:] = [bound(apart, own) for own in trials]
        return min(bounds, key=lambda found: found.value)

    monkeypatch.setattr(planner, "_LARGE", 0)
    monkeypatch.setattr(Apart, "bound", least_of_several)
    found = run(scenario, {"owner": Mpec("regions")}).summary["agents"]["owner"]
    assert bounds
    assert found["payoff"] + found["regret"] >= exact["payoff"] - 1e-4
    assert found["payoff"] == approx(exact["payoff"], abs=exact["allowance"])
    assert found["breaches"] == exact["breaches"]
