"""One curve through many scenarios: the dynamic program against the general one."""

import numpy as np
import pytest
from games import consumer, factors, genco, market, unit
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from nashgrid.agents.response.provers.regions import planner
from nashgrid.sim import run

SCENARIOS = 9


def game(seed):
    """Round numbers make steps tie. The seed may add a contract, a buyer, or too little load."""
    rng = np.random.default_rng(seed)

    def blocks(count, dearest):
        return [
            (10 * int(rng.integers(1, 5)), 5 * int(rng.integers(dearest))) for _ in range(count)
        ]

    units = [unit(f"G{i}", *blocks(2, 8)) for i in range(rng.integers(1, 3))]
    if rng.random() < 0.3:
        units.append({"name": "B", "blocks": [{"mw": 20, "price": 30, "side": "buy"}]})
    scales = (0.5 + 0.25 * rng.permutation(SCENARIOS)).tolist()
    keys = {"beliefs": {"rival_prices": factors(*((f, 1 / SCENARIOS) for f in scales))}}
    if rng.random() < 0.4:
        keys["contracts"] = [{"mw": 10 * int(rng.integers(-3, 12)), "price": 25}]
    load = {"name": "D", "blocks": [{"mw": 10 * int(rng.integers(3, 16))}, {"mw": 10, "price": 30}]}
    owner = genco("owner", *units, strategy="mpec", **keys)
    return market(owner, genco("fringe", unit("F", *blocks(5, 12))), consumer(load), cap=120)


@given(st.integers(0, 10**6))
@settings(max_examples=25)
def test_the_bound_is_that_of_the_general_program(seed):
    quick = run(game(seed)).agents.loc["owner"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(planner, "best_chain", lambda *problem: None)
        general = run(game(seed)).agents.loc["owner"]
    assert quick.payoff + quick.regret >= general.payoff - 1e-6
    assert quick.payoff + quick.regret == approx(general.payoff + general.regret, abs=0.02)


def test_a_firm_sells_only_in_the_scenarios_that_pay_its_cost(monkeypatch):
    """The rival asks 10, 20, ... 100. At a cost of 45, 50 MW earn 50 x (5 + 15 + ... + 55) / 10."""
    monkeypatch.setattr(planner, "Period", None)  # so the general program cannot be what answers
    beliefs = {"rival_prices": factors(*((f, 0.1) for f in range(1, 11)))}
    owner = genco("owner", unit("G", (50, 45)), strategy="mpec", beliefs=beliefs)
    load = consumer({"name": "D", "blocks": [{"mw": 100}]})
    own = run(market(owner, genco("rival", unit("R", (200, 10))), load)).agents.loc["owner"]
    assert (own.payoff, own.regret) == approx((900, 0), abs=0.05)
