"""Price maps as cells: the pieces on which a bidder's revenue is linear.

A cell is the convex hull of its corners, and a corner is an injection with prices that clear it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nashgrid.agents.firm.firm_period import FirmPeriod
from nashgrid.agents.response.provers.regions.maps.price_map import PriceMap
from nashgrid.markets import Rules
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.tolerances import MW_DUST, SUM_ROUNDING


@dataclass(frozen=True, eq=False)
class Cells:
    """Corners, each in one `cell` and at one of `points`, with a row of `prices` by zone.

    Where cells are `blended`, any mix of cells that hold the same injection is allowed.
    """

    zone: Ints
    points: Floats
    cell: Ints
    point: Ints
    prices: Floats
    blended: bool = False

    @classmethod
    def of(
        cls, zone: Ints, points: Floats, cells: Iterable[tuple[Floats, Ints]], blended: bool = False
    ) -> "Cells":
        """Cells from the prices (one row, or one for each corner) and the points of each."""
        prices, corners = zip(*cells, strict=True)
        sizes = [len(own) for own in corners]
        rows = [
            np.broadcast_to(p, (n, points.shape[1])) for p, n in zip(prices, sizes, strict=True)
        ]
        cell = np.repeat(np.arange(len(sizes)), sizes)
        return cls(zone, points, cell, np.concatenate(corners), np.vstack(rows), blended)

    @property
    def count(self) -> int:
        """How many cells there are."""
        return int(self.cell[-1]) + 1

    @property
    def injection(self) -> Floats:
        """The injection into each zone at each corner."""
        return self.points[self.point]

    @property
    def first_corner(self) -> Ints:
        """The position of each cell's first corner."""
        return np.searchsorted(self.cell, np.arange(self.count))

    def income(self, firm_period: FirmPeriod, site: Ints) -> Floats:
        """What the market and the contracts pay at each corner. `site` is each asset's bus."""
        contracts = (
            self.prices[:, self.zone[site]] @ firm_period.position + firm_period.fixed_payment
        )
        return (self.prices * self.injection).sum(axis=1) + contracts


def region_cells(chart: PriceMap) -> Cells:
    """One cell for each region. Alone in one scenario, a bidder with no contracts needs no more."""
    return Cells.of(chart.zone, chart.points, ((r.prices, r.points) for r in chart.regions))


def blended_cells(chart: PriceMap, rules: Rules) -> Cells:
    """Every price that clears, including those that the bidder's own offers set.

    Where regions meet, those are the blends of their prices. At a wall they also run away along
    its normal, losing `reach` in revenue for each step. Offers lie within the floor and cap, so
    revenue has a lower bound, and so the number of steps has an upper one. So the map must have no
    wall through no injection.
    """
    cells = [(region.prices, region.points) for region in chart.regions]
    prices = np.array([region.prices for region in chart.regions])
    spread = max(prices.max(), rules.price_cap) - min(prices.min(), rules.price_floor)
    most = np.abs(chart.points).max(axis=0).sum()
    for wall, points in chart.walls:
        for region in chart.regions:
            if len(shared := np.intersect1d(region.points, points)):
                cells.append((region.prices - spread * most / wall.reach * wall.normal, shared))
    return Cells.of(chart.zone, chart.points, cells, blended=True)


class ResidualDemand:
    """A complete map of one zone: step i has `prices[i]` from `edges[i]` to `edges[i + 1]`.

    At `edges[i]` the price falls from `risers[i]` to `risers[i + 1]`, and at a wall without end.
    """

    def __init__(self, chart: PriceMap) -> None:
        steps = sorted(chart.regions, key=lambda region: -region.prices[0])
        self.zone = chart.zone
        self.prices = np.array([step.prices[0] for step in steps])
        self.edges = np.array([chart.points.min(), *(chart.points[s.points].max() for s in steps)])
        walls = {int(np.sign(wall.normal[0])) for wall, _ in chart.walls}
        top = np.inf if -1 in walls else self.prices[0]
        bottom = -np.inf if 1 in walls else self.prices[-1]
        self.risers = np.r_[top, self.prices, bottom]

    def price_at(self, injection: Floats) -> Floats:
        """The price at injections that lie on no edge; infinite where they cannot be taken."""
        return np.r_[np.inf, self.prices, -np.inf][np.searchsorted(self.edges, injection)]


def staircases_of(maps: Sequence[PriceMap]) -> list[ResidualDemand]:
    """One for each map, or none unless all are complete and of one zone."""
    plain = all(chart.zones == 1 and chart.complete for chart in maps)
    return [ResidualDemand(chart) for chart in maps] if plain else []


def price_levels(stairs: Sequence[ResidualDemand], rules: Rules, firm_period: FirmPeriod) -> Floats:
    """The prices that a best curve may set: those of any scenario, and the limits on offers."""
    limits = np.r_[rules.price_floor, rules.price_cap, firm_period.must_offer.price]
    return np.unique(np.concatenate([limits, *(stair.prices for stair in stairs)]))


def staircase_cells(
    stairs: Sequence[ResidualDemand], rules: Rules, firm_period: FirmPeriod
) -> list[Cells]:
    """The steps and risers of each scenario's staircase, cut at the edges and prices of all.

    On a riser the bidder's own offer sets the price. It takes the best that its other scenarios
    allow, which is one of their prices or a limit on its offers. Where the price decides the
    worth of an exposure, or what must be offered, each of those is a cell of its own.
    """
    edges = distinct(np.concatenate([stair.edges for stair in stairs]))
    flat = firm_period.exposed or bool(firm_period.must_offer)
    levels = price_levels(stairs, rules, firm_period)
    result = []
    for stair in stairs:
        own = np.abs(edges[:, None] - stair.edges).argmin(axis=0)
        cells = [
            (np.array([price]), np.arange(start, end + 1))
            for price, (start, end) in zip(stair.prices, pairwise(own), strict=True)
        ]
        for edge, (high, low) in zip(own, pairwise(stair.risers), strict=True):
            between = levels[(levels > low) & (levels < high), None]
            if flat:
                cells += [(price, np.array([edge])) for price in between]
            elif len(between):
                cells.append((between, np.full(len(between), edge)))
        result.append(Cells.of(stair.zone, edges[:, None], cells))
    return result


def nesting(stairs: Sequence[ResidualDemand]) -> np.ndarray:
    """Whether each staircase lies nowhere above each other one.

    A rising curve meets the lower of two such staircases first, so their order needs no binary.
    """
    edges = distinct(np.concatenate([stair.edges for stair in stairs]))
    prices = np.array([stair.price_at((edges[:-1] + edges[1:]) / 2) for stair in stairs])
    return np.all(prices[:, None] <= prices[None], axis=2)


def distinct(values: Floats) -> Floats:
    """The sorted values, without those that differ from the one before by rounding alone."""
    values = np.sort(values)
    return values[
        np.diff(values, prepend=-np.inf) > MW_DUST / 100 + SUM_ROUNDING * np.abs(values).max()
    ]
