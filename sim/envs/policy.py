"""A trained policy as a strategy, and how much a best response would gain over it."""

import math
from collections import Counter
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import pandas as pd

from nashgrid.agents import MarketView, Strategy
from nashgrid.markets import InputError, Offers, SolverError
from nashgrid.scenarios.loader import Source
from nashgrid.sim.envs.arena import repeated
from nashgrid.sim.envs.breaches import at_fault, breaches
from nashgrid.sim.envs.controls import MAX_MARKUP, ActionSpec, Controls, Per
from nashgrid.sim.model import MarketModel
from nashgrid.sim.results.energy import totals

_FIGURES = ["profit", "gain_found", "regret", "allowance"]


class PolicyStrategy(Strategy):
    """Bids what a policy chooses, with the observations and actions of the learning environments.

    `policy` is a function from an observation to an action, or an object with a `predict` method
    as in Stable-Baselines3. Give `per` and `max_markup` as they were in training.
    """

    def __init__(self, policy: Any, per: Per = "firm", max_markup: float = MAX_MARKUP) -> None:
        if not (hasattr(policy, "predict") or callable(policy)):
            raise InputError("a policy is a function of the observation, or has a `predict` method")
        self._policy: Any = policy
        self._spec = ActionSpec(per, max_markup)

    def bid(self, agent: Any, market: MarketView) -> Offers:
        controls = Controls(agent, self._spec)
        observation = controls.observe(market.history[-1] if market.history else None)
        if hasattr(self._policy, "predict"):
            return controls.offers(self._policy.predict(observation, deterministic=True)[0])
        return controls.offers(self._policy(observation))


def exploitability(
    scenario: Source,
    strategies: Mapping[str, Strategy],
    rounds: int = 10,
    warm_up: int = 1,
    seed: int | None = None,
) -> pd.DataFrame:
    """Play `rounds` of a repeated market, and prove what each strategic agent could have gained.

    The table has a row for each agent, with means over the rounds: its `profit`, the `gain_found` by
    the best other offers, the proved `regret` that no offers exceed, and its `allowance`. Each is
    for one round, against the others' real offers. `average_price` is the market's.

    `breaches` is the number of its own limits, such as ramps, that it breaks in a round. One that
    breaks any that it could have kept is paid for a schedule that it cannot run. Nothing is then
    proved: its `regret` is infinite, and its `gain_found` is NaN.

    First `warm_up` rounds are played and left out, as a policy starts out having seen nothing.
    """
    for name, count, least in (("rounds", rounds, 1), ("warm_up", warm_up, 0)):
        if not (isinstance(count, Integral) and count >= least):
            raise InputError(f"`{name}` must be a whole number, {least} or more, not {count!r}")
    total = int(warm_up + rounds)
    model = MarketModel(repeated(scenario, total), strategies, seed)
    game, prices, broken, faulty = model.energy_game, [], Counter[str](), set[str]()
    while model.running:
        model.step()
        prices.append(totals(model.bidders, game.clearing)["average_price"])
        for agent in game.players if model.steps > warm_up else ():
            broken[agent.name] += len(found := breaches(game, agent))
            in_its_beliefs = game.turn(agent).now_given(game.clearing).at_fault
            if in_its_beliefs or (found and at_fault(game, agent)):
                faulty.add(agent.name)
    if model.steps < total:
        raise SolverError(
            f"time ran out after {model.steps} of {total} rounds. "
            "Raise `schedule.time_limit`, or ask for fewer rounds"
        )
    played = model.results().rounds
    played = played[(played["round"] > warm_up) & played.allowance.notna()]
    means = played.groupby("agent", sort=False)[[c for c in _FIGURES if c in played]].mean()
    means.loc[means.index.isin(faulty), ["gain_found", "regret"]] = math.nan, math.inf
    return means.assign(
        average_price=sum(prices[warm_up:]) / rounds,
        breaches=[broken[name] / rounds for name in means.index],
    )
