"""The price map where no limit can bind: the residual demand curve."""

from __future__ import annotations

import numpy as np

from nashgrid.agents.response.provers.regions.maps.price_map import PriceMap, Region
from nashgrid.markets.dispatch.residual import Wall
from nashgrid.markets.limits.lower_level import LowerLevel
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.tolerances import SMALLEST_ENTRY
from nashgrid.markets.trade.blocks import Blocks
from nashgrid.markets.trade.merit_order import MeritOrder


def ladder(
    level: LowerLevel,
    others: Blocks,
    nodes: Ints,
    lower: Floats,
    upper: Floats,
    most: float = np.inf,
) -> PriceMap | None:
    """The map of one zone, or None if a limit might bind for injections in `lower` to `upper`.

    A step that begins at `most`, all that the bidder can inject, is left out. With no MW to spare
    it cannot bring that price about, as the market takes the highest that clears.
    """
    if (balance := level.balance) is None or (level.has_limits and balance.any()):
        return None
    others = others[balance[others.node] == balance[nodes[0]]]
    if np.ptp(balance[nodes]) or not len(others):
        return None
    merit = MeritOrder(others.mw, others.price)
    rising_prices, supplied = merit.steps()
    edges, prices = -supplied[::-1], rising_prices[::-1]
    steps = np.flatnonzero((edges[1:] >= lower.sum()) & (edges[:-1] <= upper.sum()))
    if not len(steps):
        return None
    points = np.clip(edges[steps[0] : steps[-1] + 2], lower.sum(), upper.sum())
    if level.has_limits:
        injection = np.zeros((level.nodes, len(points)))
        np.add.at(injection, others.node, merit.injection_at(-points).T)
        if _may_bind(level, nodes, np.array([lower, upper]), points, injection.T):
            return None
    beyond = most - others.mw_noise
    steps = steps[: max(int((edges[steps] < beyond).sum()), 1)]
    regions = [Region(prices[[step]], np.array([i, i + 1])) for i, step in enumerate(steps)]
    ends = (
        (-1.0, 0, edges[0] > lower.sum()),
        (1.0, len(steps), edges[-1] < min(upper.sum(), beyond)),
    )
    walls = [(Wall(np.array([s]), s * points[i]), np.array([i])) for s, i, hit in ends if hit]
    return PriceMap(np.zeros(len(nodes), int), points[:, None], regions, walls, merit_order=True)


def _may_bind(level: LowerLevel, nodes: Ints, box: Floats, totals: Floats, others: Floats) -> bool:
    """Whether some spread of a total over the bidder's nodes may pass a limit.

    Write a flow as its value with the whole total at one of those nodes, plus the effect of
    moving injections from there to the rest. The first is linear along a step, so it peaks at an
    end; the second is bounded by the box. Any of the nodes gives a valid bound.
    """
    factors, flows, ranges = level.flow_factors(nodes), level.flows(others), []
    for sign in (-1, 1):
        worst = np.full((len(totals) - 1, flows.shape[1]), np.inf)
        for factor in factors:
            spread = (sign * (factors - factor) * box[..., None]).max(axis=0).sum(axis=0)
            ends = sign * (flows + totals[:, None] * factor) + spread
            worst = np.minimum(worst, np.maximum(ends[:-1], ends[1:]))
        ranges.append(sign * worst.max(axis=0))
    point = np.array([others.min(axis=0), others.max(axis=0)])
    point[:, nodes] += box
    return bool(len(level.reachable(np.array(ranges), point, -SMALLEST_ENTRY)))
