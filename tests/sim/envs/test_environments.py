"""The learning environments, and the way from a policy to its proved regret."""

import copy

import gymnasium
import numpy as np
import pytest
from games import builtin, consumer, five_bus_game, genco, market, small_day, unit
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from hypothesis import strategies as st
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pytest import approx

from nashgrid.agents import Truthful
from nashgrid.agents.firm.valid_offers import checked
from nashgrid.markets import InputError
from nashgrid.sim import MarketModel, PolicyStrategy, exploitability, gym_env, parallel_env, run
from nashgrid.sim.envs.controls import ActionSpec, Controls

AT_COST = [0, 1]
PAIR = ["quick-learner", "optimiser"]


def two_units():
    return market(
        genco("a", unit("A1", (40, 10), (20, 20)), unit("A2", (40, 15))),
        genco("b", unit("B", (200, 50))),
        consumer(unit("D", (90, 100))),
    )


def first_step(scenario, agent, action, **options):
    env = gym_env(scenario, agent, **options)
    env.reset(seed=0)
    return env, *env.step(action)[:2]


@pytest.mark.parametrize("per", ["firm", "unit"])
def test_the_libraries_own_tests_pass(per):
    for scenario, agents in (("learners", PAIR), (two_units(), ["a", "demand"])):
        parallel_api_test(parallel_env(scenario, agents, per, max_steps=6), num_cycles=10)
        parallel_seed_test(lambda: parallel_env(scenario, agents, per, max_steps=6))  # noqa: B023
        check_env(gym_env(scenario, agents[0], per))


@pytest.mark.parametrize(
    ("action", "profit"),
    [
        (AT_COST, 0),
        ([0, 0.4], 80 * 20),  # the line is no longer full, so south's 30 sets every price
        ([0.5, 1], 90 * 15),  # it asks 25, and the full line takes 90 MW
        ([1, 1], 0),  # it asks 40, and south serves the town
        ([-3, 7], 0),
    ],
)
def test_the_reward_is_the_profit_by_hand(action, profit):
    assert first_step("three-bus", "north", action)[2] == approx(profit)


def test_a_share_withholds_the_dearest_mw_of_the_firm_or_of_each_unit():
    env, _, profit = first_step(two_units(), "a", [0, 0.7])
    assert env.clearing.offers["a"].mw.tolist() == approx([40, 0, 30])
    assert profit == approx(40 * 40 + 30 * 35)
    env, _, profit = first_step(two_units(), "a", [0, 0.5, 1 / 3, 1], per="unit")
    assert [(o.mw, o.price) for o in env.clearing.offers["a"]] == [(30, 10), (0, 20), (40, 30)]
    assert profit == approx(30 * 40 + 40 * 35)


def test_a_buyer_bids_less_than_its_value():
    env, _, profit = first_step(two_units(), "demand", [1, 0.5])
    assert [(o.mw, o.price) for o in env.clearing.offers["demand"]] == [(45, 25)]
    assert profit == approx(45 * (100 - 15))


def test_the_observation_by_hand():
    seen = first_step("three-bus", "north", AT_COST)[1]
    assert seen == approx([30 / (30 + 10), 10 / (10 + 10), 90 / 200, 200 / (200 + 150)])


def test_a_rivals_secrets_do_not_show():
    other = two_units()
    other["agents"][1]["units"] = [unit("B", (30, 50), (900, 77)), unit("C", (5, 99))]
    envs = [gym_env(scenario, "a") for scenario in (two_units(), other)]
    for ours, theirs in ([e.reset(seed=1) for e in envs], [e.step([0, 0.7]) for e in envs]):
        assert np.array_equal(ours[0], theirs[0]) and ours[1:] == theirs[1:]


def test_the_others_play_their_own_strategies_and_a_policy_bids_as_it_did_in_training():
    def policy(seen):
        return [seen[0] / 9, 1 - seen[3]]

    env = gym_env("learners", "slow-learner", max_steps=8)
    seen, rewards, over = env.reset(seed=7)[0], [], False
    while not over:
        seen, reward, _, over, _ = env.step(policy(seen))
        rewards.append(reward)
    strategies, changes = {"slow-learner": PolicyStrategy(policy)}, {"schedule.max_rounds": 8}
    played = run("learners", strategies, 7, changes=changes).rounds.query("agent == 'slow-learner'")
    assert rewards == approx(played.profit.tolist())
    assert len(set(rewards)) > 4


@pytest.mark.parametrize("scenario", [five_bus_game(1), small_day(1), builtin("five-kinds")])
def test_any_bidder_can_learn_and_is_paid_its_profit(scenario):
    bidders = MarketModel(scenario).bidders
    env = parallel_env(scenario, [bidder.name for bidder in bidders], "unit")
    env.reset(seed=0)
    for _ in range(2):
        rng = np.random.default_rng(_)
        actions = {name: rng.uniform(0.5, 1, env.action_space(name).shape) for name in env.agents}
        seen, rewards, *_ = env.step(actions)
        assert all(env.observation_space(name).contains(own) for name, own in seen.items())
        again = MarketModel(scenario).operator.market.clear(env.clearing.offers)
        assert rewards == approx({bidder.name: bidder.profit(again) for bidder in bidders})


@settings(max_examples=40)
@given(
    blocks=st.lists(st.tuples(st.integers(1, 3), st.sampled_from([-5, 0, 9, 9, 90])), min_size=1),
    action=st.tuples(st.floats(0, 1), st.floats(0, 1)),
)
def test_any_action_gives_valid_offers_of_that_share_at_or_above_cost(blocks, action):
    units = [unit(f"G{i}", block) for i, block in enumerate(blocks)]
    scenario = market(genco("a", *units)) | {"market": {"price_floor": -10, "price_cap": 200}}
    firm = MarketModel(scenario).bidders[0]
    offers = checked(firm, Controls(firm, ActionSpec()).offers(action))
    assert offers.mw.sum() == approx(action[1] * sum(mw for mw, _ in blocks), abs=1e-9)
    assert (offers.price >= firm.offers_at_cost().price).all()


def test_a_copy_of_an_environment_goes_on_alike():
    env = first_step("learners", "optimiser", AT_COST)[0]
    assert copy.deepcopy(env).step([0.2, 0.9])[1] == approx(env.step([0.2, 0.9])[1])


def test_a_policys_regret_is_what_it_leaves_of_the_best_profit():
    class Trained:
        def predict(self, observation, deterministic):
            return np.array([0, 0.4]), None

    for policy, profit in ((lambda seen: AT_COST, 0), (Trained(), 1600)):
        north = exploitability("three-bus", {"north": PolicyStrategy(policy)}, 2).loc["north"]
        assert north.profit == approx(profit)
        assert north.regret == approx(90 * (30 - 10) - profit, abs=1)


def ramped(**limits):
    """G costs 25, and may rise by 10 MW an hour from 0. The fringe sets 20, and then 70."""
    return market(
        genco("firm", unit("G", (200, 25)) | {"ramp_up": 10, "initial_mw": 0} | limits),
        genco("fringe", unit("F", (100, 20), (300, 70))),
        consumer({"name": "D", "blocks": [{"mw": [50, 130, 240]}]}),
        periods=3,
    )


@pytest.mark.parametrize("penalty", [0, 1000])
def test_a_step_names_its_breaches_and_may_charge_for_them(penalty):
    """At 62.5 it sells 0, 30 and 140 MW, and breaks its ramp twice. Offering 10 MW keeps it."""
    env = gym_env(ramped(), "firm", breach_penalty=penalty)
    env.reset(seed=0)
    _, reward, _, _, info = env.step([0.5, 1])
    assert [text.split(" MW")[0] for text in info["breaches"]] == [
        "period 2: G rises by 30",
        "period 3: G rises by 110",
    ]
    assert (info["profit"], reward) == approx((170 * 37.5, 170 * 37.5 - 2 * penalty))
    both = parallel_env(ramped(), ["firm", "fringe"], breach_penalty=penalty)
    both.reset(seed=0)
    _, rewards, _, _, infos = both.step({"firm": [0, 0.05], "fringe": AT_COST})
    assert (rewards["firm"], infos["firm"]["breaches"]) == (approx(20 * 45), [])


def test_a_breach_that_cannot_be_avoided_is_named_but_costs_nothing():
    """Its capacity falls from 50 MW to 0, far faster than its ramp."""
    outage = {"blocks": [{"mw": [0, 0, 0], "price": 25}], "ramp_down": 10, "initial_mw": 50}
    env = gym_env(ramped(**outage), "firm", breach_penalty=1000)
    env.reset(seed=0)
    _, reward, _, _, info = env.step(AT_COST)
    assert reward == 0 and "cannot be avoided" in info["breaches"][0]


def test_a_policy_that_breaks_its_ramp_is_not_called_unexploitable():
    """Within the ramp it can sell 10, 20 and 30 MW at 20, 70 and 70, which earns 2,200."""

    def row(action):
        return exploitability(ramped(), {"firm": PolicyStrategy(lambda _: action)}, 2).loc["firm"]

    breaking, keeping = row([0.5, 1]), row([0, 0.05])
    assert (breaking.breaches, breaking.regret) == (2, np.inf) and np.isnan(breaking.gain_found)
    assert (keeping.breaches, keeping.profit + keeping.regret) == (0, approx(2200, abs=5))


def test_gymnasium_can_make_it_again_from_its_spec():
    env = gymnasium.make(gym_env("three-bus", "north").spec, render_mode=None)
    env.reset(seed=0)
    assert env.step(np.array([0.5, 1], np.float32))[1] == approx(90 * 15)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: gym_env("three-bus", "north", breach_penalty=-1), "0 or more"),
        (lambda: gym_env("three-bus", "nort"), "north"),
        (lambda: gym_env("three-bus", "north", per="plant"), "firm, unit"),
        (lambda: gym_env("three-bus", "north", max_markup=0.5), "1 or more"),
        (lambda: gym_env("three-bus", "north", max_steps=0), "1 or more"),
        (lambda: gym_env("three-bus", "north", strategies={"north": Truthful()}), "learns"),
        (lambda: gym_env("three-bus", "north").step(AT_COST), "reset"),
        (lambda: parallel_env("three-bus", []), "name the agents"),
        (lambda: first_step("three-bus", "north", [0, np.nan]), "2 numbers"),
        (lambda: first_step("three-bus", "north", [0, 1, 1]), "2 numbers"),
        (lambda: PolicyStrategy(3), "predict"),
    ],
)
def test_mistakes_are_explained(call, words):
    with pytest.raises(InputError, match=words):
        call()
