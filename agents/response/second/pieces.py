"""All that a firm at one or two buses can bring about in one market: its injections and prices."""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np

from nashgrid.agents.response.provers.regions.maps.explore import explore
from nashgrid.agents.response.provers.regions.maps.ladder import ladder
from nashgrid.agents.response.provers.regions.maps.price_map import PriceMap
from nashgrid.agents.response.second.polygons import corners_of, cut, within_box
from nashgrid.markets import InputError, Rules
from nashgrid.markets.dispatch.residual import ResidualMarket
from nashgrid.markets.limits.lower_level import LowerLevel
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.tolerances import MW_DUST, Units
from nashgrid.markets.trade.blocks import Blocks

_OVERHANG = 1e-4  # maps reach this far past the firm's range, to catch regions that touch it


class Piece(NamedTuple):
    """The `prices` by bus hold all over the hull of the `corners`, which are injections by bus."""

    prices: Floats
    corners: Floats


class Pieces:
    """For one firm in one market. `nodes` gives the price node of each of its buses.

    The firm is paid for its injection less some MW that it has sold before. Where regions meet, its
    own offers may set any blend of their prices, but that pays no more than the best of them.
    At a wall they may push prices further, which pays if the MW sold before lie beyond the wall.
    """

    def __init__(self, nodes: Ints, rules: Rules, units: Units) -> None:
        self._nodes, self._rules, self._units = nodes, rules, units
        distinct, self._site = np.unique(nodes, return_inverse=True)
        self._market = ResidualMarket(distinct)

    def of(
        self, level: LowerLevel, others: Blocks, box: Floats, sold: Floats, budget: Budget
    ) -> list[Piece] | None:
        """Pieces that pay at least what any offers do, or None if none were found.

        `box` and `sold` are two rows: the least and the most that it injects, and has sold before.
        """
        plain = self._mapped(level, others, box, sold, budget)
        if plain is not None and all(self._is_offerable(piece) for piece in plain):
            return plain
        # Nothing sells below the floor. So where the firm sells, a buyer at the floor changes no
        # outcome, and it takes the walls away. So does a seller at the cap, where the firm buys.
        found, rules, size = [], self._rules, 2 * np.abs(box).sum() + 1
        for each in product(*map(_signs, *box)):
            signs = np.array(each)
            price = np.where(signs > 0, rules.price_floor, rules.price_cap).astype(float)
            backstops = Blocks(self._nodes, -signs * size, price, np.ones(len(signs), bool))
            faced = Blocks.join([others, backstops[signs != 0]]).merged()[0]
            part = np.where(box * signs > 0, box, 0.0)
            if (pieces := self._mapped(level, faced, part, sold, budget)) is None:
                return plain
            found += pieces
        return found

    def _is_offerable(self, piece: Piece) -> bool:
        rules, noise = self._rules, self._rules.price_noise
        sells, buys = piece.corners.max(axis=0) > 0, piece.corners.min(axis=0) < 0
        low, high = piece.prices < rules.price_floor - noise, piece.prices > rules.price_cap + noise
        return not ((sells & low) | (buys & high)).any()

    def _mapped(
        self, level: LowerLevel, others: Blocks, box: Floats, sold: Floats, budget: Budget
    ) -> list[Piece] | None:
        """The regions within a box. None if the map is not whole, or a wall would pay more."""
        mw, price = self._units
        if (chart := self._chart(level, others, box / mw, budget)) is None:
            return None
        zone, noise = chart.zone[self._site], others.mw_noise
        for wall, _ in chart.walls:
            if (wall.normal[zone] * sold).max(axis=0).sum() > wall.reach * mw + MW_DUST:
                return None
        found, ones = [], np.ones(len(zone))
        for region in chart.regions:
            points = chart.points[region.points] * mw
            if chart.zones < len(zone):  # one price for both buses, by their total
                below = cut(corners_of(box), ones, points.max(), noise)
                corners = cut(below, -ones, -points.min(), noise)
            else:
                corners = within_box(points[:, zone], box, noise)
            if len(corners):
                found.append(Piece(region.prices[zone] * price, corners))
        return found

    def _chart(
        self, level: LowerLevel, others: Blocks, box: Floats, budget: Budget
    ) -> PriceMap | None:
        """The box and the map are in the solver's units."""
        market, level = self._market, level.in_units(self._units.mw)
        others = others.in_units(self._units)
        span = box @ (self._site[:, None] == np.arange(len(market.nodes)))
        overhang = _OVERHANG * max(np.abs(span).max(), 1.0)
        lower, upper = span[0] - overhang, span[1] + overhang
        if chart := ladder(level, others, market.nodes, lower, upper):
            return chart
        try:
            first = market.load(level, others)
        except InputError:  # the market cannot clear without the firm
            return None
        chart = explore(market, first, lower, upper, budget)
        return chart and chart.snapped(np.vstack([0 * lower, span]))


def _signs(least: float, most: float) -> list[int]:
    return [-1] * bool(least < 0) + [0] * bool(least <= 0 <= most) + [1] * bool(most > 0)
