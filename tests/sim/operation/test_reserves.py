"""Reserves that are cleared with energy, against hand calculations and a plain LP."""

import pickle

import numpy as np
import pytest
from games import consumer, genco, market, unit
from hypothesis import given, settings
from hypothesis import strategies as st
from mixed_games import check, mixed_game, with_operators_rules, with_reserves
from pytest import approx
from scipy.optimize import linprog

from nashgrid.agents import Strategy, StrategyError
from nashgrid.markets import InputError, Offer, Offers
from nashgrid.scenarios import load_scenario
from nashgrid.scenarios.export import as_tables
from nashgrid.sim import assess, clear, run

DESIGNS = {
    "hourly": {},
    "commitment": {"clearing": "commitment"},
    "opportunity": {"costs": "opportunity"},
}


def two_units(design="hourly", needed=30, load=120, price=0, **keys):
    a = genco("a", unit("A", (100, 20), reserves={"spin": {"mw": 50, "price": price}}))
    b = genco("b", unit("B", (100, 50), reserves={"spin": {"mw": 10}}))
    scenario = market(a, b, consumer({"name": "D", "blocks": [{"mw": load}]}), **keys)
    scenario["market"] |= DESIGNS[design] | {"reserves": [{"name": "spin", "mw": needed}]}
    return scenario


@pytest.mark.parametrize("design", DESIGNS)
def test_reserve_is_priced_at_the_profit_that_it_forgoes(design):
    results = clear(two_units(design, price=2))
    assert results.dispatch.mw.tolist() == approx([80, 40, -120])
    assert results.reserve_awards.mw.tolist() == approx([20, 10])
    assert results.prices.price.tolist() == approx([50], abs=1e-3)
    assert results.reserve_prices.to_numpy().tolist() == [[1, "spin", approx(32, abs=1e-3)]]
    assert results.summary["production_cost"] == approx(3640)
    assert results.agents.profit.tolist()[:2] == approx([3000, 320], abs=0.01)
    assert results.agents.reserve_revenue.tolist() == approx([640, 320, 0], abs=0.01)


def drawn(seed):
    """Tied costs, a huge unit, nested and local products, ramps and steps of shortage."""
    rng = np.random.default_rng(seed)
    plants = [
        unit(
            f"G{i}",
            (
                float(rng.choice([40, 80, 5000], p=[0.5, 0.4, 0.1])),
                int(rng.choice([10, 10, 30, 60])),
            ),
            bus="NS"[i % 2],
        )
        for i in range(5)
    ]
    plants[0] |= {"fuel": "Wind Onshore"}
    plants[1] |= {"ramp_up": 60.0, "ramp_down": 30.0}
    plants[2] |= {"reserves": {"slow": {"mw": 25, "price": 4}}}
    products = [
        {
            "name": "fast",
            "mw": int(rng.integers(5, 40)),
            "minutes": 10,
            "buses": ["S"],
            "counts_toward": "slow",
        },
        {
            "name": "slow",
            "mw": int(rng.integers(10, 120)),
            "shortage_price": [{"mw": 10, "price": 15}, {"price": 70}],
        },
        {
            "name": "down",
            "mw": int(rng.integers(5, 60)),
            "direction": "down",
            "minutes": 20,
            "shortage_price": 90,
        },
    ]
    load = consumer({"name": "D", "bus": "S", "blocks": [{"mw": int(rng.integers(30, 200))}]})
    line = {"from": "N", "to": "S", "reactance": 1, "limit": 70}
    scenario = market(genco("g", *plants), load, network={"lines": [line]})
    scenario["market"]["reserves"] = products
    return scenario


def least_cost(scenario, more=(0, 0, 0)):
    """Columns: each unit's energy, fast, slow and down; load shed; and four kinds of shortage."""
    plants, load = (
        scenario["agents"][0]["units"],
        scenario["agents"][1]["loads"][0]["blocks"][0]["mw"],
    )
    sizes, costs = np.array([[own["blocks"][0][key] for own in plants] for key in ("mw", "price")])
    south, eye, none = np.arange(5) % 2, np.eye(5), np.zeros((5, 5))
    most = np.array([sizes, sizes * south, sizes, sizes])
    most[1:, 0], most[[1, 3], 1], most[1:, 2] = 0, 10, [0, 25, 0]
    needs = np.array([[0, 1, 0, 0], [0, 1, 1, 0], [0, 0, 0, 1]]).repeat(5, axis=1)
    short = np.array([[0, 1, 0, 0, 0], [0, 0, 1, 1, 0], [0, 0, 0, 0, 1]])
    rows = [np.hstack([eye, eye, eye, none, none]), np.hstack([-eye, none, none, eye, none])]
    rows += [-np.hstack([needs, short]), np.r_[1 - south, np.zeros(20)][None]]
    required = np.array([own["mw"] for own in scenario["market"]["reserves"]]) + more
    return linprog(
        np.r_[costs, np.zeros(5), 4 * eye[2], np.zeros(5), 200, 200, 15, 70, 90],
        np.vstack(rows),
        np.r_[sizes, np.zeros(5), -required, 70],
        np.r_[np.ones(5), np.zeros(15), 1, np.zeros(4)][None],
        [load],
        [(0, mw) for mw in (*most.ravel(), load, None, 10, None, None)],
    ).fun


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from(list(DESIGNS)))
def test_cost_and_prices_are_those_of_a_plain_program(seed, design):
    scenario = drawn(seed)
    scenario["market"] |= DESIGNS[design]
    results, least = clear(scenario), least_cost(scenario)
    down, fast, slow = results.reserve_shortages.shortage_mw
    penalty = (
        90 * down
        + 200 * (fast + results.summary["unserved_mwh"])
        + 15 * slow
        + 55 * max(slow - 10, 0)
    )
    assert results.summary["production_cost"] + penalty == approx(least, abs=0.02)
    price, held = (
        own.set_index("product") for own in (results.reserve_prices, results.reserve_awards)
    )
    for name, more in (("slow", [0, 1, 0]), ("down", [0, 0, 1]), ("fast", [1, 1, 0])):
        below, above = (
            (least_cost(scenario, h * np.array(more)) - least) / h for h in (-0.01, 0.01)
        )
        assert below - 0.01 <= price.price[name] <= above + 0.01
    assert held.mw.filter(like="down").sum() + down == approx(
        scenario["market"]["reserves"][2]["mw"]
    )


def test_under_commitment_only_a_unit_on_line_spins_and_uplift_counts_its_reserve():
    scenario = two_units("commitment", needed=10, load=100)
    scenario["agents"][1]["units"][0]["commitment"] = {"min_mw": 5, "start_cost": 100}
    scenario["market"]["uplift"] = "make_whole"
    results = clear(scenario)
    assert results.dispatch.mw.tolist() == approx([95, 5, -100])
    assert results.summary["production_cost"] == approx(95 * 20 + 5 * 50 + 100)
    assert results.agents.uplift["b"] == approx(100 + 5 * (50 - 20))
    scenario["market"]["uplift"] = "lost_opportunity"
    assert clear(scenario).agents.profit["b"] == approx(0, abs=1e-6)


def test_mpec_withholds_reserve_and_is_proved():
    """Alone able to meet the need, it takes the shortage price for 20 MW and sells the rest at 50."""
    scenario = two_units()
    scenario["market"]["reserves"][0]["shortage_price"] = 120
    scenario["agents"][1]["units"][0]["blocks"][0]["mw"] = 500
    scenario["agents"][0]["strategy"] = "mpec"
    results = run(scenario)
    assert results.status == "equilibrium"
    assert results.agents.profit["a"] == approx(80 * 30 + 20 * 120, abs=0.5)
    found = assess(scenario).firms.set_index("agent")
    assert found.loc["a", ["gain", "gain_bound", "reserve_pivotal_mwh"]].tolist() == approx(
        [1800, 1800, 20], abs=0.5
    )
    assert found.reserve_pivotal_mwh["b"] == 0


class Doubles(Strategy):
    def bid(self, agent, market):
        assert not market.others["b"].has_reserves
        return agent.offers_at_cost().scaled(2)


class Holds(Strategy):
    def __init__(self, product="spin", mw=20):
        self.offer = Offer(1, "A", mw, 7, product=product)

    def bid(self, agent, market):
        return [Offer(1, "A", 80, 20), self.offer]


@pytest.mark.parametrize("design", ["hourly", "commitment"])
def test_an_old_strategy_offers_reserves_at_cost_and_a_new_one_names_them(design):
    scenario = two_units(design, price=2)
    assert run(scenario, {"a": Doubles()}).reserve_offers.price.tolist() == [2, 0]
    assert run(scenario, {"a": Holds()}).reserve_offers[["mw", "price"]].to_numpy().tolist() == [
        [20, 7],
        [10, 0],
    ]
    for wrong, words in (
        (Holds("fast"), "unknown product 'fast'"),
        (Holds(mw=60), "as spin, offers to sell 60"),
    ):
        with pytest.raises(StrategyError, match=words):
            run(scenario, {"a": wrong})
    scenario["agents"][0]["strategy"] = {"use": "markup", "step": 0.5}
    assert run(scenario).reserve_offers.price.tolist() == [2, 0]


def test_an_offer_is_still_a_tuple_of_seven():
    offer = Offer(1, "A", 5, 7, product="spin")
    assert len(offer) == 7 and offer != Offer(1, "A", 5, 7) == (1, "A", 5, 7, "sell", None, True)
    assert list(Offers([offer._replace(mw=5.0)])) == [pickle.loads(pickle.dumps(offer))] == [offer]


@pytest.mark.parametrize("design", DESIGNS)
def test_a_store_holds_reserve_only_if_it_says_so_and_windows_add_up(design):
    scenario = two_units(design, needed=[30, 60, 0], periods=3)
    scenario["agents"][1]["storage"] = [{"name": "S", "mw": 20, "mwh": 0}]
    assert clear(scenario).reserve_prices.price.tolist()[0] == approx(30, abs=1e-3)
    scenario["agents"][1]["storage"][0]["reserves"] = {"spin": {"price": 1}}
    whole, rolled = (
        clear(scenario | own).summary for own in ({}, {"horizon": {"window": 1, "look_ahead": 1}})
    )
    assert whole["production_cost"] == approx(3 * 3000 + 2 * 20 + 30 * 30, abs=0.01)
    for key in ("production_cost", "reserve_payments"):
        assert rolled[key] == approx(whole[key], abs=0.01)


def test_a_virtual_power_plant_and_a_load_hold_what_they_state():
    scenario = two_units(needed=75)
    plant = {
        "name": "v",
        "kind": "vpp",
        "units": [unit("U", (30, 90))],
        "reserves": {"spin": {"mw": 12}},
    }
    scenario["agents"].append(plant | {"strategy": "mpec"})
    scenario["agents"][2]["loads"][0]["reserves"] = {"spin": {"mw": 5}}
    held = clear(scenario).reserve_awards.set_index("agent").mw
    assert held.to_dict() == approx({"a": 48, "b": 10, "demand": 5, "v": 12})
    assert run(scenario).status == "equilibrium"


def test_a_plant_table_has_columns_for_them_and_a_conversion_keeps_them(tmp_path):
    (tmp_path / "p.csv").write_text(
        "name,owner,mw,cost,Spin MW,spin_price\nA,a,100,20,50,2\nB,b,100,50,10,\n"
    )
    scenario = two_units(price=2)
    from_table = scenario | {"agents": scenario["agents"][2:], "plants": str(tmp_path / "p.csv")}
    assert clear(from_table).summary["production_cost"] == approx(3640)
    assert "'spin': {'mw': 50" in str(as_tables(load_scenario(from_table))[0]["agents"])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"mitigation": {"offer_cap": 50}}, "do not work with `mitigation`"),
        ({"price_floor": 5}, "`price_floor` above 0"),
        ({"reserves": [{"name": "other", "mw": 5}]}, "unknown reserve 'spin'"),
        ({"reserves": [{"name": "spin", "mw": 5, "buses": ["X"]}]}, "unknown bus 'X'"),
        (
            {"reserves": [{"name": "spin", "mw": 5, "shortage_price": 900}]},
            "above the market's price_cap",
        ),
        ({"reserves": [{"name": "spin", "mw": 5, "counts_toward": "x"}]}, "unknown reserve 'x'"),
    ],
)
def test_what_cannot_be_cleared_is_refused(keys, words):
    scenario = two_units()
    with pytest.raises(InputError, match=words):
        load_scenario(scenario | {"market": scenario["market"] | keys})


@pytest.mark.parametrize(
    "seed", [*range(2), *(pytest.param(s, marks=pytest.mark.slow) for s in range(2, 12))]
)
def test_no_cleared_deviation_beats_a_bound_with_reserves_at_any_scale(seed):
    game = with_operators_rules(mixed_game(seed), seed) if seed % 2 else mixed_game(seed)
    endings, tried = check(seed, 10, with_reserves(game, seed))
    assert tried or set(endings) <= {"refused", "at fault"}
