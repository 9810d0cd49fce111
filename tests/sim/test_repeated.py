"""Many rounds, learning, and Mesa's own tools."""

import gc
import tracemalloc

import mesa
import pandas as pd
import pytest
from games import consumer, genco, market, unit
from pytest import approx

from nashgrid.agents import Strategy
from nashgrid.sim import MarketModel, run


def repeated(rounds, strategy="truthful", **schedule):
    return market(
        genco("a", unit("A", (100, 10)), strategy=strategy),
        genco("b", unit("B", (100, 31))),
        consumer({"name": "D", "blocks": [{"mw": 50}]}),
        schedule={"mode": "repeated", "max_rounds": rounds, **schedule},
    )


def test_agents_see_only_the_past_and_learn_each_result():
    class Watching(Strategy):
        def __init__(self):
            self.seen, self.sold = [], []

        def bid(self, agent, market):
            self.seen.append(market.others["demand"].mw[0])
            return agent.offers_at_cost()

        def learn(self, agent, clearing):
            self.sold.append(clearing.accepted["a"].sum())

    results = run(
        repeated(4, load={"series": [0.5, 1.5, 3]}, regret_every=3), {"a": (own := Watching())}
    )
    assert (results.status, own.seen, own.sold) == (
        "completed",
        [50, 25, 75, 150],
        [25, 75, 100, 25],
    )
    regret = results.rounds.query("agent == 'a'").regret
    # With 150 MW of load, selling 50 at the cap of 200 beats selling 100 at 31.
    assert regret.fillna(-1).tolist() == approx([-1, -1, 50 * 190 - 2100, 25 * 21])


def test_noise_follows_the_seed():
    one, same, other = (
        run(repeated(5, "roth_erev", load={"noise": 0.2}), seed=s) for s in (1, 1, 2)
    )
    assert one.rounds.equals(same.rounds)
    assert not one.history.equals(other.history)


def test_roth_erev_finds_the_best_markups():
    results = run(repeated(400, {"use": "roth_erev", "max": 5, "step": 1}, regret_every=1000))
    profits = results.rounds.query("agent == 'a'").profit
    assert profits[-100:].mean() > 1.5 * (0 + 500 + 1000) / 5  # what drawing at random earns


def test_every_kind_follows_load_and_wind():
    drift = {"series": [1, 0.8]}
    schedule = {
        "mode": "repeated",
        "max_rounds": 2,
        "load": drift,
        "wind": drift,
        "regret_every": 2,
    }
    results = run("five-kinds", changes={"schedule": schedule})
    assert results.offers.query("period == 1 and asset == 'coast'").mw.tolist() == approx(
        [110 * 0.6 * 0.8]
    )
    assert results.portfolio.query("asset == 'farm'").mw.iloc[0] == approx(0.8 * (3 + 28))
    assert results.reserves.query("agent == 'lowland'").need_mw.iloc[0] == approx(0.03 * 900 * 0.8)


@pytest.mark.slow
def test_memory_grows_only_by_the_rows_kept():
    model = MarketModel(repeated(10**6, "roth_erev", load={"noise": 0.1}, regret_every=10**6))
    sizes = []
    tracemalloc.start()
    for rounds in (600, 300):
        for _ in range(rounds):
            model.step()
        gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert (sizes[1] - sizes[0]) / 300 < 2000


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_batch_run():
    changes = [{"agents.b.units.B.blocks.1.price": price} for price in (20, 30)]
    parameters = {"scenario": [repeated(3, "mpec")], "changes": changes, "seed": [0, 1]}
    rows = pd.DataFrame(mesa.batch_run(MarketModel, parameters, display_progress=False))
    assert set(rows.status) == {"completed"}
    assert rows["profit.a"].tolist() == approx([500, 500, 1000, 1000], abs=0.1)
