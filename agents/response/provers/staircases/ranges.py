"""The market's answer to a firm, as staircases that a few balances tie together."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nashgrid.agents.response.problem.subproblem import PRICE_NOISE, Case
from nashgrid.agents.response.provers.staircases.stairs import Stairs
from nashgrid.markets.dispatch.dispatch_program import DispatchProgram
from nashgrid.markets.dispatch.pricing import tie_weights
from nashgrid.markets.numerics.arrays import Bools, Floats, Ints, totals

_DECIMALS = 11  # nodes whose distribution factors agree to these have one price
_ONE_STEP = 3  # moves from corner to corner: up from minus infinity, along the step, and up again
_MANY_LOADS, _MANY_LIMITS = 10, 70
_MARGIN = 0.02  # ticks


class StairMarket:
    """The market has cleared if each staircase is met, and `matrix @ mw + matrix[:, zones] @ q = 0`.

    Each staircase has a column of `matrix`, and its price is that column times the rows' duals.
    The first staircases are the rows' own slacks, whose prices are the duals themselves. Then come
    the *zones*, which are the nodes that share a price, and the pieces of links and lossy lines.

    The firm injects q into its own `zones`. `own @ x` is the vector of all that is tracked of it:
    its injections by zone, then by asset, its exposure by outcome and zone, and x itself.

    Where the rule for prices matters, `places` are the zones of all the nodes that the grid joins to
    the firm, and `weights` is what each counts for in the sum of prices and in a tie between sums.
    A price that is a `margin` or more past a limit on offers counts as strictly past it.
    """

    def __init__(self, case: Case, rows: Ints, spans: Floats) -> None:
        self.case, level, others, firm_period = case, case.level, case.others, case.firm
        matrix, lower, upper = level.rows(rows)
        carriers, by_node = np.split(matrix, [level.carriers], axis=1)
        joined = np.isin(level.part, level.part[case.nodes]) & case.depends_on_price_rule
        listed = np.r_[case.nodes, others.node, np.flatnonzero(joined)]
        nodes, node = np.unique(listed, return_inverse=True)
        columns = by_node[:, nodes].round(_DECIMALS) + 0.0
        _, first, zone = np.unique(columns, axis=1, return_index=True, return_inverse=True)
        zone, of_joined = np.split(len(rows) + zone.ravel()[node], [len(listed) - joined.sum()])
        self.places, place = np.unique(of_joined, return_inverse=True)
        weights = np.ones(len(place)), tie_weights(level.nodes)[joined]
        self.weights = np.array([totals(place, own, len(self.places)) for own in weights])
        self.margin = _MARGIN * case.rules.tick
        self.matrix = np.hstack([np.eye(len(rows)), by_node[:, nodes[first]], carriers])
        self.rows, self.count = self.matrix.shape
        self._node_of_zone = nodes[first]
        self.zones, self.site = np.unique(zone[: len(case.nodes)][case.site], return_inverse=True)

        sizes, none = level.sizes, np.zeros(level.carriers)
        self._stairs = Stairs.of(
            self.count,
            np.r_[: len(rows), zone[len(case.nodes) :], self.count - len(sizes) : self.count],
            np.r_[-np.minimum(upper, spans[1]), others.lower, none],
            np.r_[-np.maximum(lower, spans[0]), others.upper, sizes],
            np.r_[np.zeros(len(rows)), others.price, none],
        )
        self._duals = np.where([upper <= spans[1], lower >= spans[0]], [[-np.inf], [np.inf]], 0.0)

        to_zones = 1.0 * (self.site == np.arange(len(self.zones))[:, None])
        exposure = to_zones @ firm_period.exposure
        self.position = exposure[..., 0] + to_zones @ firm_period.position
        self.exposed = bool(exposure[..., 1:].any())
        exposure[..., 0] = 0.0
        varying = exposure.reshape(-1, len(firm_period.lower))[: None if self.exposed else 0]
        self.own = np.vstack([to_zones @ firm_period.injection, firm_period.injection, varying])
        ends = np.cumsum([2 * self.count, len(self.zones), len(self.site), len(varying)])
        self.prices, self.amounts = slice(self.count), slice(self.count, ends[0])
        self.by_zone, self.by_asset, self.exposure = map(slice, ends[:-1], ends[1:])
        self.x, self.firm = slice(ends[-1], None), slice(ends[0], None)

    def everything(self) -> "Ranges | None":
        """The ranges before anything is known."""
        firm_period, prices = self.case.firm, self._stairs.prices.copy()
        prices[:, : self.rows] = self._duals
        own = np.hstack([firm_period.span(self.own), [firm_period.lower, firm_period.upper]])
        none = np.zeros(self.count, bool)
        ranges = Ranges(self, self._stairs, own, none, none)
        found = ranges.within(np.hstack([prices, self._stairs.amounts, own]))
        return found and replace(
            found, light=self._served_loads(found.stairs) | self._open_limits(found.stairs)
        )

    def _open_limits(self, stairs: Stairs) -> Bools:
        """The rows that may or may not bind, if they are many."""
        found = stairs.turns & (np.arange(self.count) < self.rows)
        return found & (found.sum() > _MANY_LIMITS)

    def _served_loads(self, stairs: Stairs) -> Bools:
        """The zones that hold one block, bid at the cap, which is served even without the firm."""
        case, found = self.case, np.zeros(self.count, bool)
        zones = self.rows + np.arange(len(self._node_of_zone))
        zones = zones[(stairs.last - stairs.first)[zones] == _ONE_STEP]
        zones = np.setdiff1d(
            zones[stairs.price[stairs.first[zones] + 1] >= case.rules.price_cap], self.zones
        )
        if len(zones) > _MANY_LOADS:
            market = DispatchProgram()
            market.load(case.level, case.others)
            if without := market.solve():
                prices = without.prices[self._node_of_zone[zones - self.rows]]
                found[zones] = prices < case.rules.price_cap - PRICE_NOISE
        return found


@dataclass(frozen=True, eq=False)
class Ranges:
    """What is left open in one case: a part of each staircase, and a range for the firm's `own`.

    A staircase whose MW are fixed, or a line whose dual is, needs a row only if it is `watched`.
    `light` marks staircases of one step that are stated roughly until a relaxation takes advantage of
    that: loads that are most often served, and limits that are most often not reached.
    `near` holds values of all that is tracked, around which the next relaxation is written.
    """

    market: StairMarket
    stairs: Stairs
    own: Floats
    watched: Bools
    light: Bools
    near: Floats | None = None

    @cached_property
    def bounds(self) -> Floats:
        """The least and the greatest value of each price, each staircase's MW, and the firm's own."""
        return np.hstack([self.stairs.prices, self.stairs.amounts, self.own])

    def within(self, bounds: Floats) -> "Ranges | None":
        """Those that also keep `bounds` and the rules for offers, or None if nothing does."""
        market, rules = self.market, self.market.case.conditions
        bounds = np.array(
            [np.maximum(bounds[0], self.bounds[0]), np.minimum(bounds[1], self.bounds[1])]
        )
        price, mw = market.zones[market.site[rules.asset]], market.by_asset.start + rules.asset
        for sign, signed in ((1, bounds), (-1, -bounds[::-1])):
            low, high, these = signed[0], signed[1], rules.sign == sign
            called = these & (low[price] > sign * rules.price)
            np.maximum.at(low, mw[called], sign * rules.mw[called])
            unmet = these & (high[mw] < sign * rules.mw)
            np.minimum.at(high, price[unmet], sign * rules.price[unmet])
            if sign < 0:
                bounds = np.array([np.maximum(bounds[0], -high), np.minimum(bounds[1], -low)])
        stairs = self.stairs.within(bounds[:, market.prices], bounds[:, market.amounts])
        if stairs is None or (bounds[0] > bounds[1]).any():
            return None
        light = self.light & stairs.turns
        return Ranges(market, stairs, bounds[:, market.firm], self.watched.copy(), light, self.near)

    def limited(self, tracked: Ints, values: Floats, above: bool) -> "Ranges | None":
        """Those in which some tracked figures are at least `values`, or else at most."""
        bounds = self.bounds.copy()
        bounds[0 if above else 1, tracked] = values
        return self.within(bounds)
