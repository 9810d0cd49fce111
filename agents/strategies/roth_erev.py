"""A strategy that learns from its profits alone."""

from typing import Any

import numpy as np

from nashgrid.agents.core.strategy import Strategy
from nashgrid.agents.core.view import MarketView
from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.response.searchers.markups.grid import Grid
from nashgrid.markets import Clearing, InputError, Offers

_LEAST_PROPENSITY = 1e-12  # so that no markup ever becomes impossible


class RothErev(Strategy):
    """Reinforcement learning over markups from 1 to `max` in steps of `step` (Roth and Erev, 1995).

    A markup is drawn in proportion to its propensity. Each round all propensities fade by `recency`.
    The one played gains its reward, but for the share `experimentation`, which its two neighbours
    get. The reward is the profit, scaled from 0 to 1 between the worst and the best seen so far.
    """

    name = "roth_erev"

    def __init__(
        self,
        max: float = 2.0,
        step: float = 0.1,
        recency: float = 0.05,
        experimentation: float = 0.1,
    ) -> None:
        if not (0 <= recency < 1 and 0 <= experimentation <= 1):
            raise InputError("`recency` and `experimentation` are shares, and `recency` is below 1")
        self._grid, self._recency, self._experimentation = (
            Grid(max, step, "variable"),
            recency,
            experimentation,
        )
        self._propensities = np.ones(self._grid.last + 1)
        self._played, self._worst, self._best = 0, np.inf, -np.inf

    def bid(self, agent: Any, market: MarketView) -> Offers:
        chances = self._propensities / self._propensities.sum()
        self._played = int(agent.rng.choice(len(chances), p=chances))
        return self._grid.offers(agent.offers_at_cost(), self._played, market.rules)

    def learn(self, agent: Firm, clearing: Clearing) -> None:
        profit = agent.profit(clearing)
        self._worst, self._best = min(self._worst, profit), max(self._best, profit)
        reward = (profit - self._worst) / ((self._best - self._worst) or 1.0)
        self._propensities = np.maximum(self._propensities * (1 - self._recency), _LEAST_PROPENSITY)
        neighbours = np.clip([self._played - 1, self._played + 1], 0, self._grid.last)
        np.add.at(self._propensities, neighbours, reward * self._experimentation / 2)
        self._propensities[self._played] += reward * (1 - self._experimentation)

    def decision(self) -> dict[str, Any]:
        likeliest = int(self._propensities.argmax())
        return {
            "markup": self._grid.factor(self._played),
            "likeliest_markup": self._grid.factor(likeliest),
            "its_probability": float(self._propensities[likeliest] / self._propensities.sum()),
        }
