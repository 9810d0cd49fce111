"""A firm's best point on the residual demand curve, in many periods at once."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from nashgrid.agents.firm.outcome import Outcome
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.provers.one_price.supply import Supply
from nashgrid.markets import Offers
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.trade.blocks import mw_noise
from nashgrid.markets.trade.by_period import ByChangedPeriods, ByPeriod, side_by_side
from nashgrid.markets.trade.merit_order import MeritOrder

_SLIVER = 1e-5  # MW
_SLIVER_IN_NOISE = 20  # or so many times the MW that the clearing takes for rounding, if more


class Best(NamedTuple):
    """The most that any offers can earn in each period, and the outcome that earns it."""

    profit: Floats
    outcome: Outcome


class OnePrice:
    """It remembers its last answers, and works out again only the periods whose offers have changed."""

    def __init__(self, problem: Problem, supply: Supply) -> None:
        self._firm, self._supply = problem.firm, supply
        self._best = ByChangedPeriods(problem.firm.periods)

    @classmethod
    def of(cls, problem: Problem) -> OnePrice | None:
        """That of a problem, or None where only the general methods are exact.

        They are needed for a limit, carriers or several balances in the lower level, for beliefs
        about the rivals, for CVaR, and for anything that couples a firm's periods or assets.
        """
        firm = problem.firm
        certain = firm.beliefs.rival_prices.values == (1.0,) and not firm.risk.beta
        supply = Supply.of(firm) if certain and problem.market.levels.have_one_price else None
        return cls(problem, supply) if supply else None

    def best(self, others: Mapping[str, Offers]) -> Best | None:
        """The exact optimum against the others' offers, or None if no offers keep the firm's limits."""
        tables = [ByPeriod.of(own, self._firm.periods) for own in others.values()]

        def solve(periods: Ints) -> Floats:
            return self._best_points(periods, *side_by_side(tables, periods)[:2])

        profit, mw, price = self._best.rows(tables, 3, solve).T.copy()
        if np.isinf(profit).any():
            return None
        return Best(profit, Outcome.at_one_price(self._supply.by_asset(mw), price))

    def _best_points(self, periods: Ints, mw: Floats, price: Floats) -> Floats:
        """For each of `periods`: the most profit, and the total injection and the price that give it.

        `mw` and `price` are the others' blocks, with a row for each of the periods. Each step of their
        merit order holds the price still over a range of the firm's injection, and there its profit is
        concave: it would like to produce as a price taker does. Between two steps profit is linear in
        the price, so the steps, the floor, the cap and mitigation's limits are all that need trying.
        Every tie is taken as won, so the profit is also a bound. It is -inf where nothing can clear.
        """
        supply, rules = self._supply, self._firm.rules
        extremes = np.broadcast_to([rules.price_floor, rules.price_cap], (len(periods), 2))
        own_prices = np.hstack([extremes, supply.must_offer.price[periods]])
        others = MeritOrder(
            np.hstack([mw, np.zeros(own_prices.shape)]),
            np.hstack([price, own_prices]).clip(rules.price_floor, rules.price_cap),
        )
        least, most = supply.merit.edges[periods, 0], supply.merit.edges[periods, -1]
        offered = np.abs(mw).sum(axis=1)
        noise, left_over = mw_noise(offered + most - least), -others.edges
        # A step's price holds only while a trace more could be supplied at it, by the others or the
        # firm. Beyond that the market takes the next price up, and at last the cap.
        reach = np.minimum(most + noise, supply.capacity[periods] - mw_noise(offered) / 2)
        reach = np.where(others.price < rules.price_cap, reach[:, None], (most + noise)[:, None])
        row, step = np.nonzero(
            (left_over[:, 1:] <= reach) & (left_over[:, :-1] >= (least - noise)[:, None])
        )
        period, paid = periods[row], others.price[row, step]
        mitigated = supply.must_offer.edges[period, -1] > 0
        forced = np.where(mitigated, supply.must_offer.below(paid, period), -np.inf)
        low = np.maximum(left_over[row, step + 1], np.maximum(forced, least[row]))
        high = np.minimum(left_over[row, step], most[row])
        sold = np.clip(supply.merit.below(paid, period), low, high)
        exposed = sold - supply.sold_forward[period]
        cost = supply.fixed_cost[period] + supply.merit.cost_of(sold, period)
        profit = np.where(low <= high + noise[row], paid * exposed - cost, -np.inf)

        # At a step's end the market takes the higher price. A net buyer stays a sliver inside.
        sliver = np.maximum(_SLIVER, _SLIVER_IN_NOISE * noise[row])
        inside = np.minimum(left_over[row, step + 1] + sliver, high)
        sold = np.where(exposed < 0, np.maximum(sold, inside), sold)
        order = np.lexsort((-profit, row))  # of equal profits, that at the lowest price comes first
        best = order[np.unique(row[order], return_index=True)[1]]
        found = np.tile([-np.inf, 0.0, 0.0], (len(periods), 1))
        found[row[best]] = np.column_stack([profit[best], sold[best], paid[best]])
        return found
