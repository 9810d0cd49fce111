"""Gauss-Seidel again, from other offers, in other orders, and with other ways to withhold."""

import math
from collections.abc import Mapping

import numpy as np

from nashgrid.agents.firm.valid_offers import checked
from nashgrid.agents.response.offers.stances import Stance, restated
from nashgrid.agents.response.optimiser import Optimiser
from nashgrid.agents.response.problem.standing import Standing
from nashgrid.agents.response.selection import END_STANCES, End, in_stance
from nashgrid.markets import Offers
from nashgrid.markets.numerics.arrays import Bools
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.trade.by_period import changed_periods
from nashgrid.sim.play.cycles import CycleWatch
from nashgrid.sim.search.subgame import Profile, Subgame

_ROUNDS = 10
_PROGRESS = 0.9  # an attempt helps if it cuts the least regret to this share
_SHRUNK = 0.8  # a round of fleets helps if it cuts their least gain to this share
# The stances that restarts take in turn, by the end of the range that is sought.
_TURNS: dict[End | None, tuple[Stance, ...]] = {
    None: ("backstop", "limit", "firm", "withhold"),
    "low": ("standby", "price", "withhold"),
    "high": ("quantity", "price", "withhold"),
}
# Fleets that withhold their spare capacity make each other pivotal, and settle at the cap.
_LOW_TURNS_OF_FLEETS: tuple[Stance, ...] = ("standby", "price")
_STRIDES = (0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002)


class Restarts:
    """The search in one subgame. `best` are the offers with the least regret seen so far.

    `in_vain` counts the attempts since that regret last fell by much.

    Where the subgame has several periods, an attempt disturbs only those that the last left moving.
    """

    def __init__(self, game: Subgame, rng: np.random.Generator, end: End | None = None) -> None:
        self.game, self._rng, self._end = game, rng, end
        self.best, self.regret, self.settled = game.offers, math.inf, False
        self.standings: dict[str, Standing] = {}
        self.attempts = self.in_vain = 0
        self._last = game.offers
        self._stances: list[Stance] = ["withhold"] * len(game.periods)
        self._stance: Stance = "withhold"
        self._tried_at_the_price = False
        self._moving = np.ones(len(game.periods), bool)

    def consider(
        self, offers: Profile, budget: Budget, known: Mapping[str, Standing] | None = None
    ) -> None:
        """Keep `offers` if they are an equilibrium, or nearer to one. Some standings may be `known`."""
        for quick in (True, False) if self.game.has_fleets else (False,):
            standings, regret, settled = {}, 0.0, True
            for name in self.game.movers:
                own = (known or {}).get(name)
                own = own or self.game.turn(name, offers, budget, quick).standing_so_far()
                standings[name], regret = own, max(regret, own.distance)
                settled = settled and own.may_be_settled
                if not settled and regret >= self.regret and self.standings:
                    return
            if not settled:
                break
        if regret < _PROGRESS * self.regret:
            self.in_vain = 0
        self.best, self.regret, self.settled, self.standings = offers, regret, settled, standings

    @property
    def begins_a_lap(self) -> bool:
        """Whether the next attempt is in the first of the stances that they take in turn."""
        return self.attempts % len(self._turns) == 0

    @property
    def _turns(self) -> tuple[Stance, ...]:
        low_fleets = self._end == "low" and self.game.has_fleets
        return _LOW_TURNS_OF_FLEETS if low_fleets else _TURNS[self._end]

    def attempt_from(self, offers: Profile, budget: Budget) -> None:
        """Play one period from these offers, in the first stance."""
        self._stance = self._stances[0] = self._turns[0]
        self.attempts += 1
        self.in_vain += 1
        self._play(dict(offers), list(self.game.movers), budget, near=True, bold=False)
        if not budget.spent:
            self.consider(self._last, budget)

    def attempt(self, budget: Budget, stance: Stance | None = None, anywhere: bool = False) -> None:
        """Play until the offers settle or repeat. The mildest stances and starts come first."""
        game, turns = self.game, self._turns
        lap, self._stance = self.attempts // len(turns), stance or turns[self.attempts % len(turns)]
        for t in np.flatnonzero(self._moving):
            self._stances[t] = self._stance
        self.attempts += 1
        self.in_vain += 1
        order, offers = list(game.movers), dict(self._last if len(game.periods) > 1 else self.best)
        # A war between buyer and seller has shrunk the trade, so this stance first starts afresh.
        afresh = self._stance == "price" and not self._tried_at_the_price
        self._tried_at_the_price |= afresh
        if far := bool(lap or anywhere or afresh):
            self._rng.shuffle(order)
            for name in order:
                start = self._start(name, not afresh and (anywhere or lap > 1))
                offers[name] = offers[name].spliced(start, self._moving)
        if afresh and self._end == "high":  # sellers name their price before buyers can
            order.sort(key=lambda name: game.responders[name].problem.firm.assets.lowest.any())
        else:
            for name in order:
                turn = game.turn(name, offers, budget)
                offers[name] = self._stated(turn, offers[name], self._moving)
        self._play(offers, order, budget, near=not far, bold=lap % 2 == 1)
        if not budget.spent:
            self.consider(self._last, budget)

    def _play(
        self, offers: Profile, order: list[str], budget: Budget, *, near: bool, bold: bool
    ) -> None:
        """Until nobody moves, the offers repeat, or all that a round gains is taken back in the next.

        Fleets search in full once their quick searches find nothing, and at first unless the offers
        are `near` good ones. Their rounds are dear, so they also stop when gains no longer shrink.
        """
        game, watch = self.game, CycleWatch(offers, separate=True)
        quick, payoffs = near and game.has_fleets, dict.fromkeys(order, math.inf)
        gains: list[float] = []  # the fleets' total, in each round with a move
        for _ in range(_ROUNDS):
            before, taken_back, gain = dict(offers), True, 0.0
            for name in order:
                if budget.spent:
                    return
                turn = game.turn(name, offers, budget, quick)
                earlier, payoffs[name] = payoffs[name], turn.now.payoff
                taken_back &= abs(payoffs[name] - earlier) <= turn.problem.allowance(payoffs[name])
                offers[name] = self._answer(turn, bold)
                if game.has_fleets and offers[name] is not turn.offers:
                    gain += turn.appraise(offers[name]).payoff - payoffs[name]
            self._last = dict(offers)
            moved = np.any(
                [changed_periods(before[n], offers[n], len(game.periods)) for n in order], axis=0
            )
            self._moving = moved | ~moved.any()
            if not moved.any():
                if not quick:
                    return
                quick, payoffs = False, dict.fromkeys(order, math.inf)
                continue
            no_nearer = game.has_fleets and len(gains) > 1 and gain > _SHRUNK * min(gains)
            if taken_back or no_nearer or watch.repeats(offers):
                return
            gains.append(gain)
            quick = game.has_fleets

    def _start(self, name: str, scattered: bool) -> Offers:
        """At cost, or with each asset withholding a random share."""
        agent = self.game.responders[name].problem.firm
        offers = agent.offers_at_cost()
        if not scattered:
            return offers
        kept = np.clip(self._rng.uniform(-0.25, 1.25, len(agent.assets)), 0, 1)
        return offers.replace(
            mw=offers.mw * np.where(offers.priced, kept[agent.assets.positions(offers)], 1)
        )

    def _answer(self, turn: Optimiser, bold: bool) -> Offers:
        if (offers := turn.improved()) is turn.offers:
            return offers
        changed = changed_periods(turn.offers, offers, turn.problem.firm.periods)
        if bold:
            offers = bolder(turn, offers, turn.now.payoff, changed)
        return self._stated(turn, offers, changed)

    def _stated(self, turn: Optimiser, offers: Offers, periods: Bools) -> Offers:
        """The offers restated in some periods, unless that costs the agent."""
        if self._end:
            stances = dict.fromkeys((self._stance, *END_STANCES[self._end]))
            return in_stance(turn, offers, tuple(stances), periods)
        agent, now = turn.problem.firm, turn.appraise(offers)
        other = offers.spliced(restated(agent, offers, now.outcome, self._stances), periods)
        then = turn.appraise(other)
        harmless = (
            then.payoff >= now.payoff - turn.problem.allowance(now.payoff) / 100
            and not then.at_fault
        )
        return checked(agent, other if harmless else offers)


def bolder(turn: Optimiser, best: Offers, payoff: float, periods: Bools) -> Offers:
    """The best response, with as much more withheld in `periods` as keeps half of its gain.

    Two firms may take a congestion rent from each other a sliver at a time. This takes strides.
    """
    enough = (turn.appraise(best).payoff + payoff) / 2
    for share in _STRIDES:
        offers = best.replace(mw=best.mw * (1 - share * periods[best.period - 1]))
        if (then := turn.appraise(offers)).payoff >= enough and not then.at_fault:
            return offers
    return best
