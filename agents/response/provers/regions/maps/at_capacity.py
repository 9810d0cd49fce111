"""Prices that a bidder meets only with all its MW sold, and so cannot bring about."""

from dataclasses import replace

import numpy as np

from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.provers.regions.maps.price_map import PriceMap
from nashgrid.markets.dispatch.residual import ResidualMarket, Tangent
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.trade.blocks import Blocks

_STEP = 1e-3  # MW less than capacity, at which a node's price is at least the highest at capacity


def within_reach(
    chart: PriceMap,
    problem: Problem,
    period: int,
    market: ResidualMarket,
    others: Blocks,
    span: Floats,
) -> PriceMap:
    """The map without the regions and walls that begin just where the bidder's capacity ends.

    Their low prices would suit a firm that has sold more than it has. But with nothing to spare,
    its offers only bound prices from below. So if the market then takes the highest price at each
    of its nodes, it does whatever those offers are. `span` is the least and the most by node.
    """
    (lower, upper), rules = span, problem.rules
    trades = upper > lower
    if not trades.any() or not isinstance(inside := market.probe(upper - _STEP * trades), Tangent):
        return chart

    def beyond(normal: Floats, points: Floats) -> bool:
        past = (points - upper) @ normal / max(np.abs(normal).max(), rules.price_noise)
        return bool((normal[trades] > rules.price_noise).all() and past.min() > -others.mw_noise)

    regions = [
        r for r in chart.regions if not beyond(inside.prices - r.prices, chart.points[r.points])
    ]
    walls = [(wall, on) for wall, on in chart.walls if not beyond(wall.normal, chart.points[on])]
    if not regions or (len(regions), len(walls)) == (len(chart.regions), len(chart.walls)):
        return chart
    count = len(upper)
    flood = Blocks(problem.nodes, upper, np.full(count, rules.price_floor), np.ones(count, bool))
    cleared = problem.clear(period, Blocks.join([flood, others]))
    real = cleared.prices[problem.nodes]
    if np.abs(cleared.injection[:count] - upper).max() > others.mw_noise or (upper < 0).any():
        return chart
    for node in np.flatnonzero(trades):
        less = market.probe(upper - _STEP * (np.arange(count) == node))
        if not isinstance(less, Tangent) or less.prices[node] > real[node] + rules.price_noise:
            return chart
    same = np.abs(real - inside.prices).max() <= rules.price_noise
    return replace(chart, regions=regions, walls=walls) if same else chart
