"""The prices that a bidder meets, as regions of its injections."""

from dataclasses import dataclass, replace

import numpy as np

from nashgrid.markets.dispatch.residual import Wall
from nashgrid.markets.numerics.arrays import Floats, Ints

_ROUNDING, _NEAR_ZERO = 1e-10, 1e-3  # of the largest injection


@dataclass(frozen=True, eq=False)
class Region:
    """Prices are constant on the convex hull of some of a map's points."""

    prices: Floats
    points: Ints


@dataclass(frozen=True, eq=False)
class PriceMap:
    """Regions over the injection into each *zone*: a set of the bidder's nodes with one price.

    `zone` gives each node's zone. `walls` are where the grid can take no more, each with the
    points on it. A map that is not `complete` holds only true regions, but not all of them.
    In one of a `merit_order`, no price lies past the floor or the cap.
    """

    zone: Ints
    points: Floats
    regions: list[Region]
    walls: list[tuple[Wall, Ints]]
    complete: bool = True
    merit_order: bool = False

    @property
    def zones(self) -> int:
        """How many zones there are."""
        return self.points.shape[1]

    def is_at_zero(self, wall: Wall) -> bool:
        """Whether a wall passes through no injection, or nearly so."""
        return bool(wall.reach < _NEAR_ZERO * np.abs(self.points).max(axis=0).sum())

    def snapped(self, ends: Floats) -> "PriceMap":
        """The map with its points moved onto any of `ends`, a row for each, that they miss by rounding.

        A region that only touches the bidder's range must count, and not be lost to a last digit.
        """
        points, noise = self.points, _ROUNDING * np.abs(self.points).max(initial=0.0)
        for end in ends:
            points = np.where(np.abs(points - end) <= noise, end, points)
        return replace(self, points=points)
