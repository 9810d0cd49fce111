"""Many scenarios of one price: the best rising curve through them, by dynamic programming.

Where each scenario's residual demand lies nowhere above the next one's, a rising curve meets them
in that order, at an injection and a price that never fall. Profit is linear between the corners of
the staircases and of the firm's costs, so some best curve meets each scenario at an injection and a
price taken from those corners. That leaves a best path through a finite set of points.
"""

import numpy as np

from nashgrid.agents.firm.firm_period import FirmPeriod
from nashgrid.agents.response.problem.plan import Bound, Move, Plan
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.provers.regions.cells import (
    ResidualDemand,
    distinct,
    nesting,
    price_levels,
    staircases_of,
)
from nashgrid.agents.response.provers.regions.maps.price_map import PriceMap
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.tolerances import MW_DUST
from nashgrid.markets.trade.merit_order import MeritOrder


class _OwnCosts:
    """The cheapest way to each total injection, for a firm whose only limits are its bounds."""

    def __init__(self, firm_period: FirmPeriod, cost: Floats) -> None:
        mw = firm_period.injection.sum(axis=0)
        starts_high = np.where(mw != 0, mw < 0, cost < 0)
        self._start = np.where(starts_high, firm_period.upper, firm_period.lower)
        self._moving = np.flatnonzero((mw != 0) & (firm_period.upper > firm_period.lower))
        self._mw, self._first_cost = mw[self._moving], cost @ self._start
        size = np.abs(self._mw) * (firm_period.upper - firm_period.lower)[self._moving]
        blocks = np.r_[size, 0.0], np.r_[cost[self._moving] / self._mw, 0.0]
        self._merit = MeritOrder(*blocks, mw @ self._start)
        self.edges = self._merit.edges

    def cost_of(self, totals: Floats) -> Floats:
        """The least cost of each total."""
        return self._first_cost + self._merit.cost_of(totals)

    def x(self, total: float) -> Floats:
        """The firm's variables at one total injection."""
        x = self._start.copy()
        x[self._moving] += self._merit.injection_at(np.array([total]))[0, :-1] / self._mw
        return x


def best_chain(
    problem: Problem, firm_period: FirmPeriod, maps: list[PriceMap], probabilities: Floats
) -> Plan | None:
    """The plan of most expected profit for one period, or None if the method does not apply.

    It keeps the firm's total offerable. Whether each asset's part is, the caller must check.
    """
    bounded = np.isfinite(firm_period.lower).all() and np.isfinite(firm_period.upper).all()
    if (
        not bounded
        or len(firm_period.rows)
        or firm_period.integer.any()
        or firm_period.exposed
        or firm_period.must_offer
    ):
        return None
    if not (stairs := staircases_of(maps)):
        return None
    if not ((below := nesting(stairs)) | below.T).all():
        return None

    rules, own = problem.rules, _OwnCosts(firm_period, problem.firm.outcomes @ firm_period.cost)
    totals = np.concatenate([[0.0], own.edges, *(stair.edges for stair in stairs)])
    totals = distinct(totals.clip(own.edges[0], own.edges[-1]))
    levels = price_levels(stairs, rules, firm_period)
    order = np.argsort(-below.sum(axis=1), kind="stable")
    paths: list[tuple[Floats, Floats, Floats]] = []  # points, and the most earned up to each
    for scenario in order:
        mw, price = _points(stairs[scenario], totals, levels)
        unsold = (mw > MW_DUST) & (price < rules.price_floor - rules.price_noise)
        unbought = (mw < -MW_DUST) & (price > rules.price_cap + rules.price_noise)
        profit = price * (mw + firm_period.position.sum()) - own.cost_of(mw)
        earned = probabilities[scenario] * (profit + firm_period.fixed_payment)
        if paths:
            earned += _most_before(paths[-1], mw, price)
        earned[unsold | unbought] = -np.inf
        if not np.isfinite(earned).any():
            return None
        paths.append((mw, price, earned))

    chosen, last = np.empty((len(maps), 2)), (np.inf, np.inf)
    for scenario, (mw, price, earned) in zip(order[::-1], paths[::-1], strict=True):
        best = np.where((mw <= last[0]) & (price <= last[1]), earned, -np.inf).argmax()
        chosen[scenario] = last = mw[best], price[best]
    x, most = np.array([own.x(total) for total in chosen[:, 0]]), float(paths[-1][2].max())
    prices = np.repeat(chosen[:, 1:], len(firm_period.injection), axis=1)
    return Plan([Move(x, x @ firm_period.injection.T, prices)], most, Bound(most))


def _points(stair: ResidualDemand, totals: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """The pairs of a total and a level that lie on a staircase, in order down it."""
    totals = totals[(totals >= stair.edges[0] - MW_DUST) & (totals <= stair.edges[-1] + MW_DUST)]
    highest = stair.risers[np.searchsorted(stair.edges, totals - MW_DUST)]
    lowest = stair.risers[np.searchsorted(stair.edges, totals + MW_DUST, "right")]
    ends = np.searchsorted(levels, highest, "right")
    counts = ends - np.searchsorted(levels, lowest)
    down = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    return np.repeat(totals, counts), levels[np.repeat(ends - 1, counts) - down]


def _most_before(path: tuple[Floats, Floats, Floats], mw: Floats, price: Floats) -> Floats:
    """For each point, the most earned at a point of `path` with no more MW and no higher price."""
    last_mw, last_price, earned = path
    first, end = np.searchsorted(-last_price, -price), np.searchsorted(last_mw, mw, "right")
    most = np.maximum.reduceat(np.r_[earned, -np.inf], np.column_stack([first, end]).ravel())[::2]
    return np.where(first < end, most, -np.inf)
