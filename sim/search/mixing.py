"""Mixed equilibria by double oracle (McMahan, Gordon and Blum, 2003)."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from nashgrid.agents.firm.valid_offers import checked
from nashgrid.agents.response.optimiser import Optimiser
from nashgrid.agents.response.problem.standing import Standing
from nashgrid.markets import Offers
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.budget import UNLIMITED, Budget
from nashgrid.sim.search import finite
from nashgrid.sim.search.restarts import bolder
from nashgrid.sim.search.subgame import Profile, Subgame

Plans = list[tuple[float, Offers]]  # with their probabilities, the likeliest first
_MOST_PASSES = 60
_MOST_PROFILES = 1500  # in the finite game; past it, the plans longest unused are dropped


def profiles(offers: Profile, mixtures: Mapping[str, Plans]) -> Iterator[tuple[float, Profile]]:
    """Each combination of plans, among the `offers` of those who do not mix, and its probability."""
    for drawn in product(*mixtures.values()):
        chosen = {name: own for name, (_, own) in zip(mixtures, drawn, strict=True)}
        yield math.prod(chance for chance, _ in drawn), offers | chosen


def judge(
    game: Subgame, mixtures: Mapping[str, Plans], name: str, budget: Budget
) -> tuple[Standing, Optimiser]:
    """A player's standing. The others' mixture is a set of scenarios, like any other belief."""
    rivals = {other: plans for other, plans in mixtures.items() if other != name}
    cases = tuple(profiles({k: v for k, v in game.offers.items() if k != name}, rivals))
    plans = mixtures.get(name, [(1.0, game.offers[name])])
    turn = replace(game.turn(name, cases[0][1] | {name: plans[0][1]}, budget), mixture=cases)
    appraisals = [turn.appraise(offers) for _, offers in plans]
    payoff = sum(chance * each.payoff for (chance, _), each in zip(plans, appraisals, strict=True))
    return turn.standing_at(payoff, any(each.at_fault for each in appraisals)), turn


class DoubleOracle:
    """Solve the finite game among the plans so far, add best responses to its mixture, and repeat."""

    def __init__(self, game: Subgame, start: Profile, rng: np.random.Generator) -> None:
        self._game, self._rng = game, rng
        self._plans = {name: [start[name]] for name in game.movers}  # the last used come last
        self._payoffs: dict[tuple[bytes, ...], list[float]] = {}

    def solve(self, budget: Budget) -> dict[str, Plans] | None:
        """A mixture that leaves every mover within its allowance, if one is found in time."""
        slack = np.zeros(len(self._plans))
        for _ in range(_MOST_PASSES):
            if (payoffs := self._finite_game(budget)) is None:
                return None
            mixtures = {}
            for (name, own), chances in zip(
                self._plans.items(), finite.solve(payoffs, slack, self._rng), strict=True
            ):
                order = np.argsort(-chances, kind="stable")[: np.count_nonzero(chances)]
                mixtures[name] = [(float(chances[a]), own[a]) for a in order]
                own[:] = [own[a] for a in np.argsort(chances > 0, kind="stable")]
            settled, grew = True, False
            for i, (name, own) in enumerate(self._plans.items()):
                standing, turn = judge(self._game, mixtures, name, budget.share(1 / 5))
                settled, slack[i] = settled and standing.settled, standing.allowance / 4
                if not standing.settled and (best := turn.best_response()):
                    offers = checked(
                        turn.problem.firm,
                        bolder(
                            turn,
                            best.offers,
                            standing.payoff,
                            np.ones(turn.problem.firm.periods, bool),
                        ),
                    )
                    grew |= offers not in own
                    own += [offers] * (offers not in own)
            if settled or not grew:
                return mixtures if settled else None
            while math.prod(map(len, self._plans.values())) > _MOST_PROFILES:
                del max(self._plans.values(), key=len)[0]
        return None

    def _finite_game(self, budget: Budget) -> Floats | None:
        rows = []
        for drawn in product(*self._plans.values()):
            if budget.spent:
                return None
            if (key := tuple(offers.key for offers in drawn)) not in self._payoffs:
                self._payoffs[key] = self._earned(
                    self._game.offers | dict(zip(self._plans, drawn, strict=True))
                )
            rows.append(self._payoffs[key])
        return np.array(rows).T.reshape(len(self._plans), *map(len, self._plans.values()))

    def _earned(self, offers: Profile) -> list[float]:
        """One clearing serves all the movers that take the others' prices as stated."""
        turns = [self._game.turn(name, offers, UNLIMITED) for name in self._plans]
        cleared = turns[0].problem.market.clear(offers)
        return [turn.now_given(cleared).payoff for turn in turns]
