"""Redispatch at cost: move as little as makes the real grid feasible."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from nashgrid.markets.designs.hourly.market import HourlyMarket
from nashgrid.markets.grid.network import Network
from nashgrid.markets.limits.levels import Levels
from nashgrid.markets.numerics.arrays import Floats, Ints, totals
from nashgrid.markets.numerics.tolerances import MW_DUST
from nashgrid.markets.trade.clearing import Clearing
from nashgrid.markets.trade.offers import Offers
from nashgrid.markets.trade.rules import Rules

_EACH_MWH = 1e-7  # of the range of prices: of equally cheap moves, the fewest MWh are taken
_LAST_RESORT = 4  # ranges of prices: what it costs to cut a schedule that is not to be moved


class RedispatchedMarket(HourlyMarket):
    """An hourly auction on some `levels`, after which the operator keeps the `physical` ones.

    Whoever is moved is paid, or pays back, its true cost. So profits are the auction's.
    """

    def __init__(
        self, network: Network, rules: Rules, periods: int, levels: Levels, physical: Levels
    ) -> None:
        super().__init__(network, rules, periods, levels=levels)
        self._redispatch = AtCost(HourlyMarket(network, rules, periods, levels=physical))

    def clear(self, offers: Mapping[str, Offers]) -> Clearing:
        return replace(super().clear(offers), redispatch=self._redispatch)


class AtCost:
    """Raising a block counts as max(cost - price, 0), and lowering it as max(price - cost, 0).

    Their sum is minimised, and then the MWh moved. So nothing moves unless a limit needs it. That is
    one more clearing, on the real grid, of blocks whose prices are those weights.
    """

    def __init__(self, grid: HourlyMarket) -> None:
        self._grid, self._range = grid, grid.rules.price_cap - grid.rules.price_floor

    def __call__(self, auction: Clearing, movable: Mapping[str, Offers]) -> Clearing:
        offers = {name: self._moves(auction, name, own) for name, own in movable.items()}
        return self._grid.clear(offers)

    def _moves(self, auction: Clearing, agent: str, at_cost: Offers) -> Offers:
        """Each block's scheduled part, priced to stay, and its other part, priced to stay out."""
        sold, accepted = auction.offers[agent], auction.accepted[agent]
        names = {name: i for i, name in enumerate(dict.fromkeys([*at_cost.asset, *sold.asset]))}
        cell, sold_cell = (
            own.labels("asset").numbered(names) * auction.periods + own.period - 1
            for own in (at_cost, sold)
        )
        taken = _cheapest(at_cost, cell, totals(sold_cell, accepted, len(names) * auction.periods))
        bus = at_cost.labels("bus").numbered(auction.network.index)
        sign = np.where(at_cost.side == "sell", 1.0, -1.0)
        margin = sign * (auction.prices[at_cost.period - 1, bus] - at_cost.price)
        each = _EACH_MWH * self._range
        is_held = ~np.isin(sold_cell, cell)
        parts = [
            at_cost.restated(taken, -sign * (np.maximum(margin, 0) + each)),
            at_cost.restated(at_cost.mw - taken, sign * (np.maximum(-margin, 0) + each)),
            sold.restated(np.abs(accepted), -np.sign(accepted) * _LAST_RESORT * self._range).where(
                is_held
            ),
        ]
        return Offers.join([own.where(own.mw > MW_DUST) for own in parts])


def _cheapest(blocks: Offers, cell: Ints, injection: Floats) -> Floats:
    """The cheapest MW of each block for the `injection` of each cell: an asset in a period."""
    order = np.lexsort((blocks.priced, blocks.price, cell))
    size, lower, cell = blocks.mw[order], np.minimum(blocks.injection[order], 0), cell[order]
    before = size.cumsum() - size
    before -= before[np.searchsorted(cell, cell)]
    raised = np.clip((injection - totals(cell, lower, len(injection)))[cell] - before, 0, size)
    taken = np.empty(len(order))
    taken[order] = np.abs(lower + raised)
    return taken
