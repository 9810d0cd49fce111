"""The optimising strategy: an exact best response to the others' last offers."""

from typing import Literal

import numpy as np

from nashgrid.agents.bidder import Bidder
from nashgrid.agents.response import Appraisal, Method
from nashgrid.agents.response.responder import NEEDS_HOURLY
from nashgrid.agents.strategy import Standing, Strategy
from nashgrid.agents.view import MarketView
from nashgrid.markets import InputError, Offers


class Mpec(Strategy):
    """Solve the agent's bilevel problem, by price `regions` or by the `kkt` conditions.

    `solver` names the Pyomo solver for `kkt`. `time_limit` is in seconds for each best response.
    """

    name = "mpec"

    def __init__(
        self,
        method: Literal["regions", "kkt"] = "regions",
        solver: str = "highs",
        time_limit: float = Method.time_limit,
    ) -> None:
        self._method = Method(method, solver, time_limit)

    def bid(self, agent: Bidder, market: MarketView) -> Offers:
        standing = self._standing(market)
        if standing.settled:
            return market.offers
        now, bound = market._now, market._plan(self._method).bound
        best = market._response(self._method)
        if best is None or not best.appraisal.beats(now):
            return market.offers

        # Leave the periods that have settled alone, if the rest is enough.
        moves = best.appraisal.by_period - now.by_period > _allowances(agent, market, now)
        kept = market.offers.where(~moves[market.offers.period - 1])
        mixed = kept + best.offers.where(moves[best.offers.period - 1])
        mixed = mixed.where(np.argsort(mixed.period, kind="stable"))
        then = market.appraise(mixed)
        enough = not then.breaches and bound - then.payoff <= market.allowance(then)
        return mixed if enough else best.offers

    def _best_offers(self, market: MarketView) -> Offers:
        best = market._response(self._method)
        return market.offers if best is None else best.offers

    def _check(self, clearing: str) -> None:
        super()._check(clearing)
        if clearing != "hourly":
            raise InputError(NEEDS_HOURLY)

    def _standing(self, market: MarketView) -> Standing:
        return Standing.below(market._plan(self._method).bound, market)


def _allowances(agent: Bidder, market: MarketView, now: Appraisal) -> np.ndarray:
    """The agent's allowance, shared among the periods as if each were a game of its own."""
    ticks = market.rules.tick * np.maximum(agent.highest, -agent.lowest).sum(axis=1)
    shares = market.tolerance * np.abs(now.by_period) + ticks
    return shares * market.allowance(now) / max(shares.sum(), 1e-300)
