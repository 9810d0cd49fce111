"""The rounds of an episode, with no library of reinforcement learning."""

import copy
import math
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

from numpy.typing import ArrayLike

from nashgrid.agents import MarketView, Strategy
from nashgrid.agents.firm.firm import Firm
from nashgrid.markets import Clearing, InputError, Offers
from nashgrid.markets.errors import unknown
from nashgrid.scenarios import Scenario, load_scenario
from nashgrid.scenarios.loader import Source
from nashgrid.scenarios.sections.operation.real_time import refuse_mixes
from nashgrid.scenarios.sections.schedule import ScheduleSpec
from nashgrid.sim.envs.breaches import at_fault, breaches
from nashgrid.sim.envs.controls import ActionSpec, Observation, current
from nashgrid.sim.model import MarketModel
from nashgrid.sim.play.repeated import Drift

_KEPT = ("tolerance", "time_limit", "load", "wind")


def repeated(source: Source, rounds: int) -> Scenario:
    """The scenario as a repeated market of so many rounds, with its own drift of load and wind."""
    scenario = load_scenario(source)
    refuse_mixes(scenario.second_market, {"a learning environment": True})
    kept = {key: getattr(scenario.schedule, key) for key in _KEPT}
    schedule = ScheduleSpec().model_copy(update={"mode": "repeated", "max_rounds": rounds} | kept)
    return scenario.model_copy(update={"schedule": schedule})


class _Learner(Strategy):
    """Makes an agent a player. The arena places its offers, which need no check."""

    def bid(self, agent: Firm, market: MarketView) -> Offers:
        return market.offers


class Arena:
    """A repeated market in which the `learners` act from outside, and no regret is measured.

    The others play their own strategies, or those in `strategies`, afresh in each episode.
    """

    scenario: Scenario
    spec: ActionSpec
    learners: list[str]
    running: bool
    _breach_penalty: float
    _strategies: dict[str, Strategy]

    def __init__(
        self,
        source: Source,
        learners: Sequence[str] | None,
        spec: ActionSpec,
        max_steps: int | None,
        strategies: Mapping[str, Strategy] | None,
        breach_penalty: float = 0.0,
    ) -> None:
        if not (isinstance(breach_penalty, Real) and 0 <= breach_penalty < math.inf):
            raise InputError(
                f"`breach_penalty` must be a number, 0 or more, not {breach_penalty!r}"
            )
        self._breach_penalty = float(breach_penalty)
        scenario = load_scenario(source)
        steps = scenario.schedule.max_rounds if max_steps is None else max_steps
        if not (isinstance(steps, Integral) and steps >= 1):
            raise InputError(f"`max_steps` must be a whole number, 1 or more, not {steps!r}")
        self.scenario, self.spec = repeated(scenario, int(steps)), spec
        self._strategies = dict(strategies or {})
        self.learners = _checked_learners(scenario, learners, self._strategies)
        self._start(scenario.seed)
        self.running = False

    @property
    def clearing(self) -> Clearing | None:
        """That of the last step."""
        return self._game.clearing if self._game.operator.history else None

    def reset(self, seed: int) -> dict[str, Observation]:
        """Begin an episode. Returns each learner's observation."""
        self._start(seed)
        self.running = True
        return self._next_round()

    def step(
        self, actions: Mapping[str, ArrayLike]
    ) -> tuple[dict[str, Observation], dict[str, float], dict[str, dict[str, Any]]]:
        """Everyone bids at once, and the market clears. Returns observations, rewards and infos."""
        if not self.running:
            raise InputError("no episode is running: call `reset` first")
        if set(actions) != set(self.learners):
            raise InputError(
                f"a step needs an action for each of {', '.join(self.learners)}, "
                f"but got them for {', '.join(map(str, actions)) or 'nobody'}"
            )
        game = self._game
        offers = {name: own.offers(actions[name]) for name, own in self.controls.items()}
        if game.round == 1:
            game.prepare()
        game.place({a.name: game.bid(a) for a in game.players if a.name not in offers} | offers)
        game.settle()
        game.teach()
        rewards, infos = {}, {}
        for name, firm in self._firms.items():
            rewards[name], broken = game.profit(firm), breaches(game, firm)
            infos[name] = {"profit": rewards[name], "breaches": broken}
            if broken and self._breach_penalty and at_fault(game, firm):
                rewards[name] -= self._breach_penalty * len(broken)
        self.running = game.round < self.scenario.schedule.max_rounds
        return self._next_round(), rewards, infos

    def _start(self, seed: int) -> None:
        strategies = copy.deepcopy(self._strategies) | {name: _Learner() for name in self.learners}
        model = MarketModel(self.scenario.model_copy(update={"seed": seed}), strategies)
        self.scenario = model.scenario  # it holds the network, which need not be built again
        self._game, self._drift = model.energy_game, Drift(self.scenario.schedule, seed)
        bidders = {bidder.name: bidder for bidder in model.bidders}
        self._firms = {name: bidders[name] for name in self.learners}
        self.controls = {name: current(None, own, self.spec) for name, own in self._firms.items()}

    def _next_round(self) -> dict[str, Observation]:
        """Load and wind move first, so that a learner sees its own assets as they will be."""
        self._game.round += 1
        if self._drift.moves(self._game.round):
            self._game.vary(*self._drift.factors)
        for name, firm in self._firms.items():
            self.controls[name] = current(self.controls[name], firm, self.spec)
        return {name: own.observe(self.clearing) for name, own in self.controls.items()}


def _checked_learners(
    scenario: Scenario, names: Sequence[str] | None, replaced: Mapping[str, Strategy]
) -> list[str]:
    """With no names, the energy bidders that are not truthful learn."""
    bidders = {spec.name: spec for spec in scenario.agents if spec.trades == "energy"}
    if names is None:
        strategic = (name for name, spec in bidders.items() if spec.strategy.plays)
        names = [name for name in strategic if name not in replaced]
    learners = [names] if isinstance(names, str) else list(dict.fromkeys(names))
    if not learners:
        raise InputError(
            f"name the agents that learn. The energy bidders are: {', '.join(bidders)}"
        )
    for name in learners:
        if name not in bidders:
            raise InputError(unknown("energy bidder", str(name), bidders))
        if name in replaced:
            raise InputError(f"'{name}' learns, so it cannot also be given a strategy")
    return learners
