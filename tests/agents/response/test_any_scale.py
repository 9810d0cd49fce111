"""Profits and bounds scale with a game's MW and prices, and no cleared offers beat a bound."""

import pytest
from games import consumer, genco, market, unit
from mixed_games import check
from pytest import approx

from nashgrid.sim import run


@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(12, 36))]
)
def test_a_game_in_other_units(seed):
    endings, deviations = check(seed)
    assert deviations or "equilibrium" not in endings


def test_a_wary_firm_in_a_national_market_under_kkt():
    """4,000 MW leave the price at 2,119 x 1.49 in the worse scenario, and cost 2,487 each."""
    beliefs = {"rival_prices": [{"factor": f, "probability": 0.5} for f in (1.56, 1.49)]}
    keys = {"strategy": {"use": "mpec", "method": "kkt"}, "beliefs": beliefs, "risk": {"beta": 1}}
    rivals = genco("rivals", unit("R", (50_000, 64), (7_000, 2_119)))
    load = consumer({"name": "D", "blocks": [{"mw": 54_000}]})
    own = run(market(genco("owner", unit("G", (5_500, 2_487)), **keys), rivals, load, cap=10_000))
    own = own.summary["agents"]["owner"]
    assert own["payoff"] == approx(4_000 * (2_119 * 1.49 - 2_487), rel=1e-4)
    assert 0 <= own["regret"] <= own["allowance"]
