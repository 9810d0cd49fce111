"""Narrow the ranges to what a plan that beats the cutoff can reach."""

from dataclasses import replace

import numpy as np

from nashgrid.agents.response.provers.staircases.hull import Hull
from nashgrid.agents.response.provers.staircases.ranges import Ranges
from nashgrid.agents.response.provers.staircases.relaxation import Relaxation
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.solution import Solution
from nashgrid.markets.numerics.tolerances import MONEY_GAP, SOLVER_TOLERANCE

_SAFETY = 1e-5  # every new end of a range is moved outward by this, and by this share of itself
_WORTHWHILE = 0.1  # an end gets an LP only if it may move by this share of the range
_NARROW = 1e-3  # a range no wider than this is left alone
_MOST_ANCHORS = 40  # zones by way of which the other prices are bounded
_MOST_ZONES = 20  # of the most violated staircases, whose prices get programs of their own


def tightened(relaxation: Relaxation, best: Solution, cutoff: float) -> tuple[Ranges, ...] | None:
    """The ranges of each case after one pass, or None if no plan is left in them."""
    cases = [Narrowing(hull) for hull in relaxation.hulls]
    for case in cases:
        case.learn(best, best.bound - cutoff)
    if cutoff > -np.inf:
        relaxation.require_profit(cutoff)
    for case in cases:
        for side, tracked in case.targets(best):
            if not case.may_move(side, tracked):
                continue
            sign, (columns, gains) = 2 * side - 1, case.hull.objective(tracked)
            found = relaxation.most(columns, sign * gains)
            if found.values is not None:
                case.learn(found, found.bound - sign * case.bounds[1 - side, tracked])
                case.limit(side, tracked, sign * found.bound)
            elif relaxation.direction is not None:
                case.learn_endless(relaxation.direction)
    ranges = [case.ranges() for case in cases]
    return None if None in ranges else tuple(filter(None, ranges))


class Narrowing:
    """What one pass finds out about one case. Side 0 is the low end of a range, and 1 the high."""

    def __init__(self, hull: Hull) -> None:
        self.hull, self.bounds = hull, hull.ranges.bounds.copy()
        self._seen = np.array([[np.inf], [-np.inf]]) + np.zeros(self.bounds.shape)
        self._near: Floats | None = None
        self._needed = np.zeros(hull.market.count, bool)  # light staircases, to be stated in full
        self._anchors: dict[int, None] = {}

    def targets(self, best: Solution) -> list[tuple[int, int]]:
        """The duals, the lines' flows, the firm's prices and MW, and the most violated zones.

        Of the light limits, only those count that the solution takes advantage of.
        """
        hull, market = self.hull, self.hull.market
        lines = hull.moving[hull.moving < market.rows]
        zones = hull.moving
        if best.values is not None:
            self._needed = np.abs(hull.light_violations(best.values)) > MONEY_GAP
            violations = hull.violations(best.values)
            zones = zones[
                np.argsort(-violations)[: min(_MOST_ZONES, (violations > MONEY_GAP).sum())]
            ]
        zones = zones[zones >= market.rows]
        own = np.r_[market.by_zone, market.exposure]
        duals = np.flatnonzero((~hull.light | self._needed)[: market.rows])
        figures = np.r_[duals, market.zones, zones, market.count + lines, own].tolist()
        return [(side, tracked) for side in (1, 0) for tracked in dict.fromkeys(figures)]

    def may_move(self, side: int, tracked: int) -> bool:
        """Whether no solution so far has come near that end."""
        low, high = self.bounds[:, tracked].tolist()
        end, seen = (low, high)[side], float(self._seen[side, tracked])
        if not high - low > _NARROW or seen == end:
            return False
        width = high - low if high - low < np.inf else 1.0
        return np.isinf(end) or (2 * side - 1) * (end - seen) > _WORTHWHILE * width

    def limit(self, side: int, tracked: int, value: float) -> None:
        """Take a proved end of a range."""
        self._narrow(side, np.array([tracked]), np.array([value]))
        if self.hull.market.rows <= tracked < self.hull.market.count:
            self._anchors[tracked] = None

    def learn(self, solution: Solution, room: float) -> None:
        """Note where a solution lies, and cut off corners that would cost its objective over `room`.

        A weight's reduced cost is the least that the objective loses for each unit of it.
        """
        if solution.values is None or solution.reduced_costs is None:
            return
        hull, market, stairs = self.hull, self.hull.market, self.hull.ranges.stairs
        tracked = hull.tracked(solution.values)
        self._near = tracked if self._near is None else self._near
        np.minimum(self._seen[0], tracked, out=self._seen[0])
        np.maximum(self._seen[1], tracked, out=self._seen[1])
        if not np.isfinite(room) or not len(hull.moving):
            return
        room = max(room, 0.0) * (1 + _SAFETY) + _SAFETY
        loss = np.maximum(-solution.reduced_costs[hull.weights] - SOLVER_TOLERANCE, 0.0)
        cheap = np.flatnonzero((loss <= room) & ~hull.ray)
        changes = np.flatnonzero(np.diff(hull.place[cheap]))
        for side, inner in enumerate((cheap[np.r_[0, changes + 1]], cheap[np.r_[changes, -1]])):
            step, corner = 2 * side - 1, hull.corners[inner]
            owner = stairs.owner[corner]
            cut = corner != (stairs.first, stairs.last)[side][owner]
            inner, corner, owner = inner[cut], corner[cut], owner[cut]
            ray, spare = hull.ray[inner + step], room - loss[inner]
            with np.errstate(divide="ignore"):
                way = spare / (loss[inner + step] - np.where(ray, 0.0, loss[inner]))
            price, mw = stairs.price[corner], stairs.mw[corner]
            rise = np.where(ray, step, stairs.price[corner + step] - price)
            self._narrow(side, owner, price + way * rise)
            more = np.where(ray, 0.0, way) * (stairs.mw[corner + step] - mw)
            self._narrow(side, market.count + owner, mw + more)

    def learn_endless(self, direction: Floats) -> None:
        """Note the prices that run without end along a direction: no LP will bound them."""
        way, seen = self.hull.running(direction), self._seen[:, self.hull.market.prices]
        seen[0, way < 0], seen[1, way > 0] = -np.inf, np.inf

    def ranges(self) -> Ranges | None:
        """The narrowed ranges, with each price also bounded by way of others near it."""
        market, before = self.hull.market, self.hull.ranges
        duals = self.bounds[:, : market.rows]
        known = np.isfinite(duals[0]) & np.isfinite(duals[1])
        middle, radius = duals[:, known].mean(axis=0), np.diff(duals[:, known], axis=0)[0] / 2
        zones = np.unique(np.r_[self.hull.moving, market.zones, np.flatnonzero(self.hull.light)])
        used = known & duals.any(axis=0)
        middle, radius = middle[used[known]], radius[used[known]]
        for anchor in [-1, *list(self._anchors)[:_MOST_ANCHORS]]:
            apart = market.matrix[:, zones] - (anchor >= 0) * market.matrix[:, [anchor]]
            tied = ~apart[~known].any(axis=0)
            shift, spread = middle @ apart[used], radius @ np.abs(apart[used])
            ends = self.bounds[:, anchor] if anchor >= 0 else np.zeros(2)
            for side, sign in enumerate((-1, 1)):
                self._narrow(side, zones[tied], (ends[side] + shift + sign * spread)[tied])
        narrowed = before.within(self.bounds)
        return narrowed and replace(narrowed, near=self._near, light=narrowed.light & ~self._needed)

    def _narrow(self, side: int, tracked: Ints, values: Floats) -> None:
        safe = values + (2 * side - 1) * _SAFETY * (1 + np.abs(values) / 10)
        tighter = np.minimum if side else np.maximum
        self.bounds[side, tracked] = tighter(self.bounds[side, tracked], safe)
