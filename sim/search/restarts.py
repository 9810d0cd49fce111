"""Gauss-Seidel again, from other offers, in other orders, and with other ways to withhold."""

import math
import time

import numpy as np

from nashgrid.agents import MarketView
from nashgrid.agents.operator import checked
from nashgrid.agents.response import Response
from nashgrid.agents.response.stances import STANCES, Stance, restated
from nashgrid.markets import Offers
from nashgrid.sim.play.cycles import CycleWatch
from nashgrid.sim.search.subgame import Profile, Subgame

_ROUNDS = 10
_STRIDES = (0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002)


class Restarts:
    """The search in one subgame. `best` are the offers with the least regret seen so far."""

    def __init__(self, game: Subgame, rng: np.random.Generator) -> None:
        self.game, self._rng = game, rng
        self.best, self.regret, self.settled = game.offers, math.inf, False
        self.attempts = 0

    def consider(self, offers: Profile, deadline: float) -> None:
        """Keep `offers` if they are an equilibrium, or nearer to one."""
        regret, settled = 0.0, True
        for name in self.game.movers:
            standing = self.game.standing(name, self.game.view(name, offers, deadline))
            regret = max(regret, 1e300 if standing.at_fault else standing.regret)
            settled &= standing.settled
            if not settled and regret >= self.regret:
                return
        self.best, self.regret, self.settled = offers, regret, settled

    def attempt(
        self, deadline: float, stance: Stance | None = None, anywhere: bool = False
    ) -> None:
        """Play until the offers settle or repeat. The mildest stances and starts come first."""
        game, lap = self.game, self.attempts // len(STANCES)
        stance = stance or STANCES[(self.attempts + 1) % len(STANCES)]
        self.attempts += 1
        order = list(game.movers)
        offers = dict(self.best)
        if lap or anywhere:
            self._rng.shuffle(order)
            offers |= {name: self._start(name, anywhere or lap > 1) for name in order}
        for name in order:
            offers[name] = _in_stance(game.view(name, offers, deadline), offers[name], stance)
        watch = CycleWatch(offers, separate=False)
        for _ in range(_ROUNDS):
            before = dict(offers)
            for name in order:
                if time.monotonic() > deadline:
                    return
                offers[name] = self._answer(name, offers, stance, lap % 2 == 1, deadline)
            self.consider(dict(offers), deadline)
            if self.settled or offers == before or watch.repeats(offers):
                return

    def _start(self, name: str, scattered: bool) -> Offers:
        """At cost, or with each asset withholding a random share."""
        agent = self.game.responders[name].agent
        offers = agent.offers_at_cost()
        if not scattered:
            return offers
        kept = np.clip(self._rng.uniform(-0.25, 1.25, len(agent.assets)), 0, 1)
        return offers.replace(
            mw=offers.mw * np.where(offers.priced, kept[agent.asset_index(offers)], 1)
        )

    def _answer(
        self, name: str, offers: Profile, stance: Stance, bold: bool, deadline: float
    ) -> Offers:
        view = self.game.view(name, offers, deadline)
        if self.game.standing(name, view).settled:
            return offers[name]
        best = view._response(self.game.movers[name])
        if best is None or not best.appraisal.beats(view._now):
            return offers[name]
        return _in_stance(
            view, bolder(view, best, view._now.payoff) if bold else best.offers, stance
        )


def bolder(view: MarketView, best: Response, payoff: float) -> Offers:
    """The best response with as much more withheld as keeps half of its gain over `payoff`.

    Two firms may take a congestion rent from each other a sliver at a time. This takes strides.
    """
    enough = (best.appraisal.payoff + payoff) / 2
    for share in _STRIDES:
        offers = best.offers.replace(mw=best.offers.mw * (1 - share))
        if (then := view.appraise(offers)).payoff >= enough and not then.breaches:
            return offers
    return best.offers


def _in_stance(view: MarketView, offers: Offers, stance: Stance) -> Offers:
    """The offers restated, unless that costs the agent."""
    agent, now = view._responder.agent, view.appraise(offers)
    other = checked(agent, restated(agent, offers, now.outcome, stance))
    then = view.appraise(other)
    harmless = then.payoff >= now.payoff - view.allowance(now) / 100 and not then.breaches
    return other if harmless else checked(agent, offers)
