"""A second settlement: real time, and a market for redispatch."""

import pickle

import numpy as np
import pytest
from games import builtin, consumer, factors, five_bus_game, genco, market, random_grid, unit
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from nashgrid.agents import Markup, Strategy, StrategyError
from nashgrid.markets import InputError
from nashgrid.scenarios import load_scenario
from nashgrid.scenarios.changes import with_changes
from nashgrid.sim import MarketModel, Results, assess, audit, backtest, clear, compare, run
from nashgrid.sim.envs.arena import repeated
from nashgrid.sim.report.figures.catalogue import sections
from nashgrid.sim.report.wording import meaning

TWO_DAYS = [{"probability": 0.25, "load": 1}, {"probability": 0.75, "load": 1.25}]


def trader(strategy="mpec", **keys):
    virtual = {"positions": [{"name": "V", "max_mw": 50}]}
    return {
        "name": "trader",
        "kind": "virtual_bidder",
        "strategy": strategy,
        "virtual": virtual,
    } | keys


def town(*more, load=120, **keys):
    """Prices are 30 day-ahead, and 30 or 50 in real time, which averages 45."""
    supply = genco("supply", unit("G", (60, 10), (80, 30), (100, 50)))
    demand = consumer({"name": "D", "blocks": [{"mw": load}]})
    return market(*more, supply, demand, **{"real_time": TWO_DAYS} | keys)


def test_a_trader_buys_up_to_the_end_of_the_cheap_step(tmp_path):
    run(town(trader())).save(tmp_path)
    results = Results.load(tmp_path)
    own, summary = results.summary["agents"]["trader"], results.summary
    assert results.second_prices.price.tolist() == [30, 50]
    assert results.spreads.iloc[0, 2:].tolist() == approx([30, 45, -15])
    assert results.virtual.iloc[0, 3:].tolist() == approx([-20, 30, 45, 300], abs=0.01)
    assert own["profit_by_market"] == approx({"first": -600, "second": 900}, abs=0.01)
    assert (own["profit"], own["regret_over"]) == (
        approx(300, abs=0.01),
        "all offers in both markets",
    )
    assert results.second_dispatch.change_mw.tolist() == approx([20, -20, 0, 20, 10, -30], abs=1e-3)
    assert summary["production_cost"] == approx(0.25 * 2400 + 0.75 * 3500)
    assert summary["buyers_bill"] == approx(120 * 30 + 0.75 * 30 * 50)
    for panel in sections(results)["Second market"]:
        assert panel.image(results, 1).startswith("data:image/svg")


def test_a_price_taker_closes_the_spread_from_either_side():
    results = run(town(trader("price_taker")))
    assert (results.status, results.prices.price[0]) == ("equilibrium", 45)
    assert results.virtual.iloc[0][["mw", "profit"]].tolist() == approx([-20, 0])
    assert "prices as they stand" in meaning(results.summary)
    low = [{"probability": 0.5}, {"probability": 0.5, "load": 0.5}]
    results = run(town(trader("price_taker"), load=100, real_time=low))
    assert (results.prices.price[0], results.virtual.mw[0]) == approx((20, 40))


def test_risk_and_beliefs_work_over_the_outcomes():
    """Buying 20 MW at 30 gains 20 in three days of four, and loses 20 in the fourth."""
    days = [{"probability": 0.25, "load": 0.25}, TWO_DAYS[1]]
    for beta, payoff in ((0.25, 20 * (0.75 * 10 - 0.25 * 20)), (0.5, 0)):
        results = run(town(trader(risk={"alpha": 0.8, "beta": beta}), real_time=days))
        assert (results.status, results.agents.payoff["trader"]) == (
            "equilibrium",
            approx(payoff, abs=0.1),
        )
    beliefs = {"real_time_prices": factors((1, 0.5), (1.2, 0.5)), "rival_prices": factors((1.1, 1))}
    own = run(town(trader(beliefs=beliefs))).agents.loc["trader"]
    assert (own.payoff, own.profit) == approx((20 * (49.5 - 33), 300), abs=0.1)


def test_a_stated_real_time_price_and_a_budget_are_kept():
    position = {"name": "V", "max_mw": 50, "real_time_price": 40, "collateral": 2}
    results = run(town(trader(virtual={"positions": [position], "budget": 30})))
    assert results.agents.loc["trader", "profit_by_market"] == approx({"first": 150, "second": 0})
    assert any("of their own" in note for note in results.summary["notes"])


def test_an_outcome_changes_plants_and_series():
    outage = {"probability": 0.5, "changes": {"agents.supply.units.G.blocks.1.mw": 0}}
    days = [{"probability": 0.5, "load": [0.25, 1]}, outage]
    results = clear(town(real_time=days, periods=2, period_minutes=30))
    assert results.second_prices.price.tolist() == [10, 50, 30, 50]
    by_day = 30 * 120 * 2 + np.array([-90 * 10 - 300 - 2400, -2 * (2400 + 2000)])
    assert results.agents.profit["supply"] == approx(by_day.mean() / 2)


def plant(**keys):
    farm = {"name": "W", "scenarios": [{"probability": 0.5, "mw": mw} for mw in (20, 60)]}
    return {"name": "pool", "kind": "vpp", "wind": [farm], **keys}


def test_a_virtual_power_plant_settles_its_shortfall_in_real_time():
    scenario = town(plant(), load=170, real_time=[{"probability": 1, "wind": 0.5}])
    results = run(load_scenario(scenario).to_dict())
    assert results.agents.profit_by_market["pool"] == approx({"first": 40 * 30, "second": -20 * 50})


def test_a_plant_with_its_own_regulation_keeps_its_schedule():
    results = run(town(plant(regulation={"up": 1.5, "down": 0.5}, strategy="mpec"), load=160))
    own = results.second_dispatch.query("agent == 'pool'")
    assert own.change_mw.tolist() == approx([0, 0]) and own.mw.min() > 0
    assert results.status == "equilibrium"
    assert "whose schedule it keeps" in results.agents.regret_over["pool"]


def test_a_store_is_scheduled_afresh():
    store = genco("store", storage=[{"name": "B", "mw": 10, "mwh": 10}])
    store.pop("units")
    days = [{"probability": 1, "load": [0.25, 1.5]}]
    results = clear(town(store, periods=2, load=[120, 110], real_time=days))
    assert results.second_dispatch.query("agent == 'store'").mw.tolist() == approx(
        [-10, 10], abs=1e-4
    )
    assert results.agents.profit["store"] == approx(10 * (50 - 10), abs=0.01)


class Foreseeing(Strategy):
    def bid(self, agent, market):
        return agent.offers_at_cost().replace(price=market.expected_price("system")[0])


class Dear(Foreseeing):
    factor = 2

    def bid_second(self, agent, market):
        assert agent.assets.sold_forward.sum() == approx(120)
        return agent.offers_at_cost().scaled(self.factor if market.outcome else 1)


def test_a_users_strategy_may_bid_in_the_second_market():
    once = town(schedule={"max_rounds": 1})
    results = run(once, {"supply": Foreseeing()})
    assert (results.prices.price[0], *results.second_prices.price) == (45, 30, 50)
    results = run(once, {"supply": (strategy := Dear())})
    assert results.second_prices.price.tolist() == [30, 100]
    # At the cap in both markets it would be paid 200 for all the load that comes.
    best = 200 * 142.5 - (0.25 * 2400 + 0.75 * 3500)
    assert results.agents.regret["supply"] == approx(best - results.agents.profit["supply"], abs=1)
    strategy.factor = 10
    with pytest.raises(StrategyError, match=r"invalid offers in the second market.*above the cap"):
        run(once, {"supply": strategy})


@pytest.mark.parametrize(
    ("changes", "price", "mwh", "cost"),
    [
        ({"redispatch": "cost"}, 40, 1000, 47_500 - 31_000),
        ({"agents.*.strategy": "truthful"}, 40, 1000, 1000 * (55 - 25)),
        ({}, 55, 1200, 1200 * (55 - 25)),
    ],
)
def test_the_inc_dec_game(changes, price, mwh, cost):
    results = run("inc-dec", changes=changes)
    summary = results.summary
    assert summary["redispatch"] == approx({"up_mwh": mwh, "down_mwh": mwh, "cost": cost})
    assert (summary["average_price"], summary["buyers_bill"]) == approx(
        (price, 3400 * price + cost)
    )
    assert summary["production_cost"] == approx(3000 + 13_000 + 59_500)
    assert results.redispatch.payment.sum() == approx(cost)
    assert (summary["warnings"], summary["congested_lines"]) == ([], {"North-South": [1]})


def test_compare_sets_the_market_beside_nodal_prices():
    findings = compare("inc-dec", changes={"zones": None})
    assert not any("Only the market" in own for own in findings.summary["sentences"])
    table = findings.tables["changes"]
    bill = table.query("measure == 'buyers_payments' and case == 'as_played'").iloc[0]
    assert (bill.before, bill.after) == approx((3400 * 55 + 36_000, 3400 * 55))


def traders(count):
    names = ("first", "second", "third")[count:]
    return with_changes(
        builtin("virtual-spread"), {f"agents.{n}.strategy": "truthful" for n in names}
    )


@pytest.mark.parametrize(
    "count", [0, 1, *(pytest.param(n, marks=pytest.mark.slow) for n in (2, 3))]
)
def test_more_traders_close_the_spread_further(count):
    results = run(traders(count))
    assert results.status in ("equilibrium", "cleared")
    assert results.summary["second"]["spread"] == approx(-12 / (count + 1), abs=0.51)  # one step


def test_a_transmission_right_pays_for_bidding_at_a_loss():
    """It maximises V (12 - V / 10) + 200 V / 10, so V is 160."""
    scenario = traders(1)
    scenario["agents"][0]["contracts"] = [{"from": "Plain", "to": "City", "mw": 200}]
    results = run(scenario)
    own = results.summary["agents"]["first"]
    assert (results.status, results.virtual.mw[0]) == ("equilibrium", approx(-160, abs=5.01))
    assert own["decision"]["virtual_profit"] == approx(-160 * 4, abs=100)
    assert own["profit"] == approx(200 * 46 - 160 * 4, rel=0.01)


def test_a_plant_gives_the_same_motive():
    """With 200 MW of the city's supply, its net sale q earns q (40 + (200 - q) / 10 - 52) more."""
    scenario = traders(0) | {"real_time": [{"probability": 1, "wind": 0.4}]}
    scenario["agents"][3]["units"][1]["blocks"][0]["mw"] = 200
    river = {"name": "G", "bus": "City", "blocks": [{"mw": 200, "price": 0, "must_run": True}]}
    scenario["agents"].append(genco("owner", river, strategy="mpec"))
    results = run(scenario)
    assert results.dispatch.query("agent == 'owner'").mw.sum() == approx(40, abs=5.01)
    assert results.spreads.query("bus == 'City'").spread.item() == approx(56 - 52, abs=0.51)


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from(["truthful", "price_taker"]), st.booleans())
def test_profits_and_the_operators_rent_add_up_to_welfare(seed, strategy, zonal):
    scenario = random_grid(seed, periods=2, strategy=strategy) | {"real_time": TWO_DAYS}
    results = run(scenario | ({"zones": "one"} if zonal else {}))
    summary, chance = results.summary, results.outcomes.set_index("outcome").probability
    kept = summary["congestion_rent"] - summary["second"]["payments"]
    assert results.agents.profit.sum() + kept == approx(summary["welfare"])
    second = results.second_settlement
    by_table = results.settlement.profit.sum() + second.profit @ second.outcome.map(chance)
    assert by_table == approx(results.agents.profit.sum())
    nodal = clear(random_grid(seed, periods=2))
    assert results.second_prices.query("outcome == 1").price.tolist() == approx(
        nodal.prices.price.tolist()
    )


def oligopoly(**schedule):
    scenario = builtin("cournot") | {"schedule": {"select": "low"} | schedule}
    scenario["agents"][3]["loads"][0]["demand"]["steps"] = 100
    return scenario | {"real_time": [{"probability": 0.5, "load": own} for own in (0.9, 1.1)]}


def test_a_cycle_ends_on_its_least_regret_with_a_band():
    results = run(oligopoly(on_cycle="stop"))
    assert results.status == "cycle"
    assert results.agents.regret.max() == approx(results.rounds.groupby("round").regret.max().min())
    low, high = results.summary["band"]["average_price"]
    assert low <= results.summary["average_price"] <= high


@pytest.mark.slow
def test_each_period_ends_on_its_own_closest_round():
    scenario = five_bus_game(2, on_cycle="stop") | {"periods": 3, "real_time": TWO_DAYS}
    results = run(scenario, changes={"agents.demand.profile": [1, 0.9, 0.8]})
    *played, final = results.rounds.groupby("round").regret.max()
    assert results.status == "cycle" and final < min(played)


@pytest.mark.slow
def test_restarts_settle_it_and_both_ends_are_played():
    results = run(oligopoly(), with_range=True)
    assert (results.status, results.summary["restarts"]["periods"]) == ("equilibrium", [1])
    ends = results.summary["range"]
    assert (ends["low"]["status"], ends["high"]["status"]) == ("equilibrium", "equilibrium")
    assert ends["low"]["average_price"] < ends["high"]["average_price"]
    table = compare(oligopoly(), merge=["first", "second"]).tables["changes"]
    assert set(table.case) == {"at_cost", "low", "high"}


def test_a_model_is_pickled_between_steps():
    model = MarketModel(town(trader()), changes={"agents.supply.strategy": "mpec"})
    model.step()
    copy = pickle.loads(pickle.dumps(model))
    for own in (model, copy):
        own.step()
    assert copy.profits == model.profits


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"market.clearing": "commitment"},
            "`clearing: commitment` does not work with `real_time`",
        ),
        ({"market.costs": "opportunity"}, "`costs: opportunity` does not"),
        ({"market.mitigation": {"offer_cap": 100}}, "`mitigation` does not"),
        ({"market.reserves": [{"name": "spin", "mw": 5}]}, "`market.reserves` does not"),
        ({"horizon": {"window": 1}}, "`horizon` does not"),
        ({"schedule.mode": "repeated"}, "`mode: repeated` does not"),
        ({"schedule.starts": 2}, "`starts` does not"),
        ({"schedule.on_cycle": "mix"}, "`on_cycle: mix` does not"),
        ({"redispatch": "cost"}, "`redispatch` does not"),
        ({"agents.supply.strategy": "markup"}, "the strategy 'markup' does not"),
        ({"real_time": None}, "`real_time_price` is missing"),
        ({"real_time.1.probability": 0.5}, "sum to 1.25"),
        ({"real_time.2.wind": 0.5}, r"real_time\[2\]: `wind` finds nothing"),
        ({"real_time.2.changes": {"market.tick": 1}}, "only plants, loads and the grid"),
        (
            {"real_time.2.changes": {"agents.suply.units": 1}},
            r"real_time\[2\].*unknown item 'suply'",
        ),
        (
            {"real_time.2.changes": {"agents.supply.units.G.name": "H"}},
            "cannot add, remove, rename",
        ),
        (
            {"agents.trader.strategy": "price_taker", "agents.trader.virtual.budget": 1},
            "no `budget`",
        ),
    ],
)
def test_what_does_not_fit_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        MarketModel(town(trader()), changes=changes)


@pytest.mark.parametrize(
    "job",
    [assess, audit, backtest, lambda s: repeated(s, 2), lambda s: run(s, {"north": Markup()})],
)
def test_tools_for_one_market_refuse_two(job):
    with pytest.raises(InputError, match="does not work with `redispatch: market`"):
        job("inc-dec")
