"""Best responses and regret over two markets."""

from itertools import product

import numpy as np
import pytest
from games import consumer, genco, market, random_grid, unit
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from nashgrid.agents import Offer, Offers
from nashgrid.agents.response.second.polygons import corners_of, cut, sections
from nashgrid.agents.response.second.turn import OVER_BOTH, OVER_EACH
from nashgrid.sim import MarketModel, run
from nashgrid.sim.report.wording import meaning

DAYS = [{"probability": 0.4, "load": 0.7}, {"probability": 0.6, "load": 1.3}]


def two_markets(seed, buses, **owner):
    """Even seeds have a zonal auction. Some owners hold a position, and some a contract."""
    scenario = random_grid(seed, buses, **owner) | {"real_time": DAYS}
    own = scenario["agents"][0]
    bus = own["units"][-1]["bus"]
    if seed % 3 == 1:
        own["virtual"] = {"positions": [{"name": "V", "bus": bus, "max_mw": 30}]}
    if seed % 5 == 2:
        own["contracts"] = [{"bus": bus, "mw": 60, "price": 30}]
    return scenario | ({} if seed % 2 else {"zones": "one"})


def tried(market, others, assets, steps):
    """The MW and all prices that a grid of quantities clears at: at any price, and at some others."""
    found = []
    for mw in product(*(np.linspace(a.lowest[0], a.highest[0], steps) for a in assets)):
        for sell, buy in ((0, 200), (25.5, 25.5)):
            offers = Offers(
                Offer(1, a.name, abs(q), *((sell, "sell") if q > 0 else (buy, "buy")), a.bus)
                for a, q in zip(assets, mw, strict=True)
            )
            cleared = market.clear(others | {"owner": offers})
            found.append((cleared.accepted["owner"], cleared.prices[0]))
    return map(np.array, zip(*found, strict=True))


def brute_force(model, steps):
    """The best of (p1 - p2) q1 + p2 q2 - C(q2), over every pair of offers that is tried."""
    game, firm, index = model.energy_game, model.bidders[0], model.network.index
    traded = [a for a in firm.assets if (a.highest - a.lowest).any()]
    sold, prices = tried(game.first.market, game.moves, traded, steps)
    at = [index[a.bus] for a in traded]
    total = (sold * prices[:, at]).sum(axis=1)
    for contract in (a for a in firm.assets if a not in traded):
        total += contract.mw[0] * (contract.price[0] - prices[:, index[contract.bus]])
    for stage, others in zip(game.second, game.second_moves, strict=True):
        made, prices = tried(stage.market, others, firm.units, steps)
        earned = (made * prices[:, at[: len(firm.units)]]).sum(axis=1)
        for own, mw in zip(firm.units, made.T, strict=True):
            cheap = np.minimum(mw, own.mw[0, 0])
            earned -= cheap * own.price[0, 0] + (mw - cheap) * own.price[0, 1]
        total += stage.probability * (earned - sold @ prices[:, at].T).max(axis=1)
    return total.max()


SLOW = [(2, 1), (4, 1), (7, 1), (0, 2), (2, 2), (5, 2), (4, 2)]


@pytest.mark.parametrize(
    ("seed", "buses"),
    [(0, 1), (1, 1), (3, 2), *(pytest.param(*s, marks=pytest.mark.slow) for s in SLOW)],
)
def test_no_pair_of_offers_beats_the_bound_and_mpec_reaches_it(seed, buses):
    model = MarketModel(two_markets(seed, buses))
    at_cost = model.energy_game.standing(owner := model.bidders[0])
    bound, best = at_cost.payoff + at_cost.regret, brute_force(model, 15 if buses == 1 else 6)
    assert at_cost.over == OVER_BOTH and at_cost.payoff < best <= bound + 1e-6
    model.step()
    assert model.status == "equilibrium"
    assert model.profits[owner.name] == approx(bound, abs=at_cost.allowance)


def check_against_plain_proofs(seed, buses):
    model = MarketModel(two_markets(seed, buses))
    game, firm = model.energy_game, model.bidders[0]
    turn, rng = game.turn_over_both(firm), np.random.default_rng(seed)
    (options,) = turn._options
    ends = np.array([firm.lowest[0], firm.highest[0]]) @ turn.problem.at_bus
    for sold in (*ends, rng.uniform(*ends)):
        responders = [turn.problem.in_second(w, sold[None], 0 * sold[None]) for w in range(2)]
        plain = [
            turn._turn(own, offers, offers["owner"])
            for own, offers in zip(responders, game.second_moves, strict=True)
        ]
        earned = [own.best_response().appraisal.payoff for own in plain]
        worth = options.after(sold[None])[0][0]
        assert np.dot([0.4, 0.6], earned) - 1e-4 <= worth
        assert worth <= np.dot([0.4, 0.6], [own.bound() for own in plain]) + 0.5


@settings(max_examples=4)
@given(st.integers(0, 500), st.integers(1, 2))
def test_the_second_market_is_worth_what_the_plain_proof_gives_with_contracts(seed, buses):
    check_against_plain_proofs(seed, buses)


def corridor(**north):
    """The line takes 60 MW of the north's 100, and nobody else is there to set its price."""
    owner = genco("north", unit("G", (100, 20), bus="N", **north), strategy="mpec")
    south = genco("south", unit("gas", (300, 50), bus="S"))
    demand = consumer({"name": "D", "bus": "S", "blocks": [{"mw": 150}]})
    line = {"from": "N", "to": "S", "reactance": 1, "limit": 60}
    return market(owner, south, demand, network={"lines": [line]}, zones="one", redispatch="market")


def test_a_firm_behind_a_full_line_buys_back_at_the_floor():
    own = run(corridor()).agents.loc["north"]
    assert (own.regret_over, own.profit) == (OVER_BOTH, approx(100 * 50 - 60 * 20, abs=0.2))
    assert own.regret <= own.allowance


def test_a_firm_with_ramps_is_proved_in_each_market_and_searched_over_both():
    results = run(corridor(ramp_up=40, initial_mw=0) | {"periods": 2})
    own = results.agents.loc["north"]
    assert (results.status, own.regret_over, own.breaches) == ("equilibrium", OVER_EACH, [])
    # It makes 40 MW at first, where selling more ahead gains nothing, and then it fills the line.
    assert own.profit == approx(40 * 30 + 100 * 50 - 60 * 20, abs=0.5)
    assert max(own.regret_by_market.values()) <= own.allowance
    assert "nothing is proved of them" in meaning(results.summary)


@pytest.mark.parametrize("seed", [3, *(pytest.param(s, marks=pytest.mark.slow) for s in (0, 1, 2))])
def test_the_search_stays_below_the_exact_optimum(seed):
    exact = run(two_markets(seed, 1)).agents.loc["owner"]
    searched = run(two_markets(seed, 1, strategy={"use": "mpec", "method": "regions"}))
    own = searched.agents.loc["owner"]
    assert (searched.status, own.regret_over) == ("equilibrium", OVER_EACH)
    assert own.profit_at_cost < own.profit <= exact.profit + exact.regret + 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("owner", [{"risk": {"alpha": 0.7, "beta": 0.5}}, {"buses": 3}])
def test_a_wary_firm_and_a_larger_one_settle_in_each_market(owner):
    results = run(two_markets(3, **{"buses": 1} | owner))
    own = results.agents.loc["owner"]
    assert (results.status, own.regret_over) == ("equilibrium", OVER_EACH)
    paid = (
        results.second_settlement.query("agent == 'owner'").profit + own.profit_by_market["first"]
    )
    beta = owner.get("risk", {}).get("beta", 0)
    assert own.payoff == approx((1 - beta) * (paid @ [0.4, 0.6]) + beta * paid.min())


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "buses", "beta"), [(3, 1, 0.5), (0, 1, 0.9), (5, 3, 0)])
def test_no_change_in_one_market_beats_its_regret(seed, buses, beta):
    model = MarketModel(two_markets(seed, buses, risk={"alpha": 0.7, "beta": beta}))
    game, firm, index = model.energy_game, model.bidders[0], model.network.index
    payoff, at = game.standing(firm).payoff, [index[own.bus] for own in firm.units]
    regrets, steps = game.over_both["owner"].by_market, 30 if buses == 1 else 4

    def objective(profits):
        return (1 - beta) * (profits @ [0.4, 0.6]) + beta * profits.min(axis=-1)

    def cost(mw):
        return sum(own.cost(mw[..., [u]])[..., 0] for u, own in enumerate(firm.units))

    settled = game.settlement_at_cost()
    own, (sold, prices) = (
        settled.account(firm),
        tried(game.first.market, game.moves, firm.units, steps),
    )
    kept = (own.injection * own.prices).sum(axis=(1, 2)) - own.cost[:, 0]
    first = (sold * prices[:, at]).sum(axis=1)[:, None] - sold @ own.prices[:, 0].T + kept
    second = []
    for stage, others in zip(game.second, game.second_moves, strict=True):
        made, prices = tried(stage.market, others, firm.units, steps)
        earned = ((made - own.scheduled) * prices[:, at]).sum(axis=1) - cost(made)
        second.append(earned.max() + settled.first.revenue("owner")[0])
    gains = {
        "first": objective(first).max() - payoff,
        "second": objective(np.array(second)) - payoff,
    }
    assert max(gains.values()) > 1
    assert all(gain <= regrets[name] + 1e-6 for name, gain in gains.items())


def test_a_square_cut_across_its_corner():
    part = cut(corners_of(np.array([[0.0, 0], [2, 2]])), np.ones(2), 3, 1e-9)
    assert sorted(map(tuple, part)) == [(0, 0), (0, 2), (1, 2), (2, 0), (2, 1)]
    found = sections(part, 0, np.array([-1, 0.5, 1.5, 2]))
    assert np.array(found).tolist() == [[0.5, 1.5, 2], [0, 0, 0], [2, 1.5, 1]]
