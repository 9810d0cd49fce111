"""Users' own strategies: how they are found, what they see, and how they fail."""

import sys

import pytest
from games import builtin
from pytest import approx

from nashgrid.agents import Offer, Strategy, StrategyError
from nashgrid.agents.core import strategy
from nashgrid.markets import InputError
from nashgrid.sim import run


class Calling(Strategy):
    def __init__(self, function):
        self.function = function

    def bid(self, agent, market):
        return self.function(agent, market)


def play(function):
    return run("three-bus", {"north": Calling(function)})


def test_a_list_of_offers_is_placed_at_the_assets_buses():
    results = play(lambda agent, market: [Offer(period=1, asset="N1", mw=50, price=0)])
    assert results.agents.profit["north"] == approx(50 * 20)
    assert results.agents.regret["north"] == approx(800)


def test_a_strategy_sees_the_past_and_can_try_offers():
    seen = []

    def look(agent, market):
        offers = agent.offers_at_cost().scaled(2)
        past = [clearing.price("A")[0] for clearing in market.history]
        seen.append((market.round, past, list(market.others), market.appraise(offers).payoff))
        assert market.clear(offers).price("C") == approx([40])
        return offers

    play(look)
    assert seen == [
        (1, [], ["south", "city"], approx(900)),
        (2, [20], ["south", "city"], approx(900)),
    ]


def test_a_strategy_can_ask_for_the_best_response():
    assert play(lambda agent, market: market.best_response()).status == "equilibrium"


def test_an_entry_point_names_a_strategy(tmp_path, monkeypatch):
    (tmp_path / "shy_plugin.py").write_text(
        "from nashgrid.agents import Strategy\n"
        "class Shy(Strategy):\n"
        "    def bid(self, agent, market):\n"
        "        return agent.offers_at_cost().replace(mw=10)\n"
    )
    (info := tmp_path / "shy-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: shy\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[nashgrid.strategies]\nshy = shy_plugin:Shy\n")
    monkeypatch.syspath_prepend(tmp_path)
    scenario = builtin("three-bus")
    scenario["agents"][0]["strategy"] = "shy"
    assert run(scenario).agents.profit["north"] == approx(200)


@pytest.mark.parametrize(
    "attack",
    [
        lambda agent, market: agent.assets[0].mw.fill(999),
        lambda agent, market: setattr(agent.assets[0], "bus", "C"),
        lambda agent, market: setattr(agent, "name", "south"),
        lambda agent, market: agent.model,
        lambda agent, market: market.others["south"].price.fill(0),
        lambda agent, market: market.others.pop("south"),
        lambda agent, market: market.network.limits.fill(0),
        lambda agent, market: setattr(market.network, "lines", ()),
        lambda agent, market: market.clear(market.offers).prices.fill(0),
    ],
)
def test_what_a_strategy_sees_is_read_only(attack):
    with pytest.raises(StrategyError, match=r"failed: (Value|Attribute|FrozenInstance)Error"):
        play(attack)


@pytest.mark.parametrize(
    ("offers", "cause"),
    [
        (None, "but got NoneType"),
        ([Offer(1, "S1", 5, 5)], "unknown asset 'S1'"),
        ([Offer(0, "N1", 5, 5)], "periods are 1 to 1"),
        ([Offer(1, "N1", -5, 5)], "MW must be a number, 0 or more"),
        ([Offer(1, "N1", 5, float("nan"))], "the price must be a number"),
        ([Offer(1, "N1", 5, 201)], "above the cap of 200"),
        ([Offer(1, "N1", 5, -1)], "below the floor of 0"),
        ([Offer(1, "N1", 5, 5, bus="C")], "wrong bus"),
        ([Offer(1, "N1", 5, 5, "buy")], "can buy at most 0"),
        ([Offer(1, "N1", 150, 5)] * 2, "300 MW in period 1, but can sell at most 200"),
    ],
)
def test_invalid_offers_stop_the_run(offers, cause):
    with pytest.raises(StrategyError, match=f"agent 'north', round 1: .*invalid offers: .*{cause}"):
        play(lambda agent, market: offers)


@pytest.mark.parametrize(
    ("fail", "cause"), [(lambda: 1 / 0, "ZeroDivision"), (sys.exit, "SystemExit")]
)
def test_an_exception_names_the_agent_the_round_and_the_cause(fail, cause):
    with pytest.raises(StrategyError, match=f"agent 'north', round 2: .*{cause}"):
        play(lambda agent, market: market.offers.scaled(2) if market.round == 1 else fail())


def test_a_built_in_name_cannot_be_taken():
    with pytest.raises(InputError, match="built-in"):
        type("Impostor", (Calling,), {"name": "mpec"})


def test_an_error_in_an_inherited_bid_names_its_file_and_line(tmp_path, monkeypatch):
    (tmp_path / "base_strategy.py").write_text(
        "from nashgrid.agents import Strategy\n"
        "class Base(Strategy):\n"
        "    def bid(self, agent, market):\n"
        "        return 1 / 0\n"
    )
    monkeypatch.syspath_prepend(tmp_path)

    class Derived(__import__("base_strategy").Base):
        pass

    with pytest.raises(StrategyError, match=r"base_strategy\.py, line 4"):
        run("three-bus", strategies={"north": Derived()})


@pytest.mark.parametrize("taken", ["replay", "search"])
def test_a_users_strategy_keeps_a_name_that_a_later_built_in_took(taken, monkeypatch):
    monkeypatch.setitem(strategy._known, taken, strategy.find_strategy(taken))

    class Own(Strategy):
        name = taken

        def bid(self, agent, market):
            return [Offer(period=1, asset="N1", mw=50, price=0)]

    scenario = builtin("three-bus")
    scenario["agents"][0]["strategy"] = taken
    assert run(scenario).agents.regret["north"] == approx(800)
