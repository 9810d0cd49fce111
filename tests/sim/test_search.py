"""Restarts, mixtures and many starts."""

import math
from itertools import product

import numpy as np
import pytest
from fleets import awkward_grid
from games import consumer, five_bus_game, genco, market, unit
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from nashgrid.agents import Mpec
from nashgrid.markets import HourlyMarket, Offer, Offers
from nashgrid.markets.numerics.budget import UNLIMITED
from nashgrid.scenarios import load_scenario
from nashgrid.sim import MarketModel, run
from nashgrid.sim.report.figures.catalogue import sections
from nashgrid.sim.report.html import page
from nashgrid.sim.report.wording import meaning
from nashgrid.sim.search import finite
from nashgrid.sim.search.like_periods import LikePeriods
from nashgrid.sim.search.mixing import judge
from nashgrid.sim.search.restarts import Restarts
from nashgrid.sim.search.subgame import fleets_standings, subgames


def rent_war(periods=1, **schedule):
    """Whichever firm sells a little less than the line between them allows takes the rent."""
    ends = ((0, 1, 10), (1, 2, 50), (0, 2, 40))
    loads = [(0, 40, 40), (1, 10, 70), (2, [90, 5, 90][:periods], 80)]
    return market(
        genco("a", unit("A", (60, 10), bus=0), strategy="mpec"),
        genco("b", unit("B", (100, 0), bus=1), strategy="mpec"),
        consumer(*(unit(f"D{bus}", (mw, price), bus=bus) for bus, mw, price in loads)),
        network={"lines": [{"from": a, "to": b, "reactance": 1, "limit": mw} for a, b, mw in ends]},
        tick=0.01,
        periods=periods,
        schedule={"tolerance": 0.03, **schedule},
    )


def duopoly(**schedule):
    firms = (genco(name, unit("G", (100, 0)), strategy="mpec") for name in "ab")
    return market(*firms, consumer(unit("D", (150, 100))), tick=0.01, schedule=schedule)


def offers_in(table):
    return Offers(
        Offer(r.period, r.asset, r.mw, r.price, r.side, r.bus) for r in table.itertuples()
    )


def earned(scenario, profile, firm, cost):
    scenario = load_scenario(scenario)
    cleared = HourlyMarket(scenario.grid, scenario.market.rules, scenario.periods).clear(profile)
    return cleared.revenue(firm).sum() - cost * cleared.accepted[firm].sum()


@pytest.mark.parametrize("seed", [2, 13, 20])
def test_restarts_settle_what_plain_play_cannot(seed):
    assert run(five_bus_game(seed, tolerance=0.01, on_cycle="stop")).status == "cycle"
    results = run(five_bus_game(seed, tolerance=0.01))
    firms = results.agents.dropna(subset="regret")
    assert (results.status, results.summary["restarts"]["periods"]) == ("equilibrium", [1])
    assert (firms.regret <= firms.allowance).all()


@pytest.mark.slow
def test_the_cycling_24_bus_day_is_settled():
    results = run("rts24-cycle", changes={"schedule.restart_time_limit": 500})
    assert results.status == "equilibrium"
    assert 0 < len(results.summary["restarts"]["periods"]) < 24


def test_what_stays_unsettled_is_named():
    results = run(rent_war(3, restart_time_limit=0))
    assert results.status == "cycle"
    assert [part["periods"] for part in results.summary["unsettled"]] == [[1], [3]]
    assert results.agents.regret.max() <= results.rounds.groupby("round").regret.max().min() + 1e-6
    assert "on_cycle: mix" in meaning(results.summary)


def test_restarts_give_up_on_all_periods_together(monkeypatch):
    def in_vain(search, *_):
        search.attempts += 1

    monkeypatch.setattr(Restarts, "attempt", in_vain)
    monkeypatch.setattr(Restarts, "attempt_from", in_vain)
    scenario = rent_war(3)
    scenario["agents"][-1]["loads"][2]["blocks"][0]["mw"][2] = 91
    assert run(scenario).summary["restarts"] == {"periods": [1, 3], "attempts": 48}


def test_a_period_borrows_the_offers_of_the_likest_that_has_settled():
    # At cost G sells 40, 90 and 80 MW. H's MW differ between the periods, so it borrows nothing.
    firm = genco("a", unit("G", (100, 10)), unit("H", ([5, 6, 7], 50)), strategy="mpec")
    model = MarketModel(market(firm, consumer(unit("D", ([40, 90, 80], 100))), periods=3))
    game = model.energy_game
    game.settle()
    searches = [Restarts(part, None) for part in subgames(game)]
    for search, price in zip(searches, (21, 22), strict=False):
        offers = search.best["a"].replace(price=np.array([price, 60.0]))
        search.best, search.settled = search.best | {"a": offers}, True
    like = LikePeriods(game, searches)
    for price in (22, 21):
        start = like.start_for(searches[2])
        assert [(o.asset, o.mw, o.price) for o in start["a"]] == [("G", 100, price), ("H", 7, 50)]
        assert start["demand"].mw.tolist() == [80]
    assert like.start_for(searches[2]) is None


def two_fleets(seed, **schedule):
    scenario = awkward_grid(seed, periods=2)
    for agent in scenario["agents"][:2]:
        agent["strategy"] = {"use": "mpec", "method": "staircases"}
    return scenario | {"schedule": {"select": "low", "tolerance": 0.01, **schedule}}


@pytest.mark.parametrize("seed", range(3))
def test_play_by_quick_searches_ends_with_true_regrets(seed):
    model = MarketModel(two_fleets(seed, on_cycle="stop", max_rounds=8))
    while model.running:
        model.step()
    game, agents = model.energy_game, model.results().agents
    exact = MarketModel(model.scenario, {agent.name: Mpec("regions") for agent in game.players})
    exact.energy_game.moves.update(game.moves)
    for agent in exact.energy_game.players:
        turn, own = exact.energy_game.turn(agent), agents.loc[agent.name]
        assert turn.gain_found() <= own.regret + 1e-3
        assert own.gain_found <= turn.standing().regret + 1e-3


@pytest.mark.parametrize("quick", [True, False])
def test_a_fleets_gain_by_period_is_the_hand_figure(quick):
    # At cost the rival sets 30. The firm is pivotal only in the second period, when it can sell
    # 50 MW at 200 in place of 80 MW at 30.
    firm = genco("a", unit("G", (80, 10)), strategy={"use": "mpec", "method": "staircases"})
    rival = genco("b", unit("R", (100, 30)))
    scenario = market(firm, rival, consumer(unit("D", ([90, 150], 200))), periods=2)
    game = MarketModel(scenario).energy_game
    if quick:  # a quick turn takes over what a full search has found
        game.searched()
    gains = [own["a"].gain_found for own in fleets_standings(game, 2, quick)]
    assert gains == approx([0, 50 * 190 - 80 * 20], abs=0.5)


def test_three_players_mix_as_the_closed_form_says():
    # Each wins 1 by matching the next on heads, and k on tails, but the last wins by differing.
    payoffs = np.zeros((3, 2, 2, 2))
    for plans, i in product(product((0, 1), repeat=3), range(3)):
        wins = (plans[i] == plans[(i + 1) % 3]) != (i == 2)
        payoffs[(i, *plans)] = wins * (1, i + 2)[plans[i]]
    mixture = finite.solve(payoffs, np.zeros(3), np.random.default_rng(0))
    assert [own[0] for own in mixture] == approx([1 / 5, 2 / 3, 3 / 4])


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(2, 4))
def test_a_finite_games_mixture_leaves_no_better_plan(seed, players):
    rng = np.random.default_rng(seed)
    payoffs = rng.normal(size=(players, *rng.integers(1, 4, players)))
    mixture = finite.solve(payoffs, np.zeros(players), rng)
    chances = math.prod(np.meshgrid(*mixture, indexing="ij"))
    for i, own in enumerate(payoffs):
        against = (
            (own * chances.sum(axis=i, keepdims=True)).swapaxes(0, i).reshape(len(mixture[i]), -1)
        )
        assert against.sum(axis=1).max() <= (own * chances).sum() + 1e-5


@pytest.mark.parametrize(("exponent", "is_equilibrium"), [(1, True), (3, False)])
def test_the_proof_accepts_a_known_mixed_equilibrium(exponent, is_equilibrium):
    # Fabra, von der Fehr and Harbord (2006): with capacities k = 100 and demand d = 150, each firm
    # draws its price from F(p) = (p / 100)^((d - k) / (2k - d)), and earns 100 (d - k).
    (game,) = subgames(MarketModel(duopoly()).energy_game)

    def plans(shift):
        prices = 100 * ((np.arange(20) + shift) / 20) ** (1 / exponent)
        return [(0.05, Offers([Offer(1, "G", 100, p, "sell", "system")])) for p in prices.round(2)]

    standing, _ = judge(game, {"a": plans(0.4), "b": plans(0.6)}, "a", UNLIMITED)
    assert (standing.payoff == approx(5000, 0.03) and standing.regret < 100) == is_equilibrium


@pytest.mark.slow
def test_a_mixed_equilibrium_holds_against_a_grid_of_other_offers():
    scenario = rent_war(2, on_cycle="mix", restart_time_limit=0)
    results = run(scenario)
    assert results.status == "mixed_equilibrium"
    plans = {
        name: [(own.probability.iloc[0], offers_in(own)) for _, own in table.groupby("plan")]
        for name, table in results.plans.groupby("agent")
    }
    assert [sum(chance for chance, _ in own) for own in plans.values()] == approx([1, 1, 1])
    assert results.price_distribution.groupby(
        ["period", "bus"]
    ).probability.sum().tolist() == approx([1] * 6)
    for firm, rival, asset, bus, most, cost in (
        ("a", "b", "A", "0", 60, 10),
        ("b", "a", "B", "1", 100, 0),
    ):

        def expected(offers, firm=firm, rival=rival, cost=cost):
            others = (
                {rival: theirs, "demand": plans["demand"][0][1]} for _, theirs in plans[rival]
            )
            profits = [earned(scenario, own | {firm: offers}, firm, cost) for own in others]
            return np.dot([chance for chance, _ in plans[rival]], profits)

        own = results.agents.loc[firm]
        assert sum(chance * expected(offers) for chance, offers in plans[firm]) == approx(
            own.expected_profit
        )
        rest = plans[firm][0][1].where(plans[firm][0][1].period == 2)
        others = product(np.linspace(0, most, 21) * 0.999, (cost, 69.9))
        best = max(expected(rest + Offers([Offer(1, asset, *b, "sell", bus)])) for b in others)
        assert (
            best <= own.expected_profit + own.regret + 1e-6 <= own.expected_profit + own.allowance
        )
    assert "Mixture" in sections(results)
    assert 'alt="Plans"' in page(results)


def test_many_starts_give_the_range(nashgrid):
    results = run(duopoly(starts=12))
    found = results.summary["equilibria"]
    assert (found["starts"], found["settled"]) == (12, 12)
    assert found["distinct"] == results.equilibria.equilibrium.nunique() >= 2
    assert found["profit"]["a"] == approx(
        [5000, 10_000], abs=2
    )  # one firm or the other holds the price up
    assert 'alt="Range of profits"' in page(results)
    assert "Over the equilibria" in nashgrid("run", "three-bus", "--starts", 3)
