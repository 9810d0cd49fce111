"""Find every price region in a box of injections, with warm LP solves."""

from collections import defaultdict
from collections.abc import Iterator
from functools import reduce
from operator import and_

import numpy as np

from nashgrid.agents.response.provers.regions.maps.polytope import Epigraph
from nashgrid.agents.response.provers.regions.maps.price_map import PriceMap, Region
from nashgrid.markets.dispatch.residual import ResidualMarket, Tangent, Wall
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.budget import Budget

MOST_NODES = 10  # past this, the corners of the box alone are too many
_MOST_VERTICES = 200_000
_HAIRS = (1e-10, 1e-9, 1e-8, 1e-7, 1e-6)  # as shares of the injection
_MOST_GAP = 1e3  # in rounding errors
_NOISE = 2e-11  # relative rounding error allowed in a cost or a distance


def explore(
    market: ResidualMarket, first: Tangent, lower: Floats, upper: Floats, budget: Budget
) -> PriceMap | None:
    """The complete map, or None if it is too large to find in time.

    The tangents found so far lie below the market's cost. If the cost meets them at each of their
    vertices then, being convex, it equals them everywhere. So probe a vertex, add the tangent or
    wall found there if it cuts the vertex off, and go on until none is left.
    """
    if len(lower) > MOST_NODES:
        return None
    reach = np.maximum(np.abs(lower), np.abs(upper))
    shape = Epigraph(lower, upper, -first.prices, first.intercept)
    cuts: dict[int, Tangent | Wall] = {shape.constraints - 1: first}
    waiting = dict.fromkeys(vertex for vertex in shape.touching if vertex)
    while waiting:
        if budget.spent or len(shape.touching) > _MOST_VERTICES:
            return None
        point = shape.points[waiting.popitem()[0]]
        if (found := _probe(market, point[:-2], 10 * _NOISE * reach.sum())) is None:
            return None
        if isinstance(found, Wall):
            row, noise = np.array([*-found.normal, 0.0, found.reach]), _NOISE * reach.sum()
        else:
            row = np.array([*found.prices, 1.0, -found.intercept])
            noise = _NOISE * ((np.abs(found.prices) + 1) @ reach + abs(found.intercept))
            if found.gap > _MOST_GAP * noise:  # its duals do not bear out the cost at this vertex
                return None
        if row @ point < -10 * noise:
            cuts[shape.constraints] = found
            new, lost = shape.cut(row, noise)
            for vertex in lost:
                waiting.pop(vertex, None)
            waiting.update(dict.fromkeys(new))
    return _map_of(shape, cuts)


def _probe(market: ResidualMarket, injection: Floats, noise: float) -> Tangent | Wall | None:
    """A tangent at a vertex, or a wall that cuts it off.

    The solver may refuse a vertex that lies on a wall. Its cost is then still unchecked, so the
    tangent is taken a hair inside. None if even that fails.
    """
    found = market.probe(injection)
    if isinstance(found, Tangent) or found.normal @ injection - found.reach > noise:
        return found
    for hair in _HAIRS:
        for inward in (injection, found.normal * max(np.abs(injection).max(), 1.0)):
            if isinstance(inside := market.probe(injection - hair * inward), Tangent):
                return inside
    return None


def along(market: ResidualMarket, start: Floats, end: Floats, budget: Budget) -> PriceMap:
    """The regions on one segment between two injections that the grid can take."""
    points, regions = [start], []
    left = market.probe(start)
    ahead = [(end, market.probe(end))]
    while ahead and isinstance(left, Tangent) and isinstance(right := ahead[-1][1], Tangent):
        here, there = points[-1], ahead[-1][0]
        noise = _NOISE * (np.abs(left.prices) @ np.abs(end - start) + abs(left.intercept) + 1)
        below, above = left.at(here) - right.at(here), right.at(there) - left.at(there)
        if min(below, above) <= noise:
            prices = left.prices if above <= noise else right.prices
            regions.append(Region(prices, np.array([len(points) - 1, len(points)])))
        elif not budget.spent:
            middle = here + (there - here) * below / (below + above)
            ahead.append((middle, market.probe(middle)))
            continue
        else:
            regions.append(Region(right.prices, np.array([len(points)])))
        points.append(ahead.pop()[0])
        left = right
    return PriceMap(np.arange(len(start)), np.array(points), regions, [], complete=False)


def _map_of(shape: Epigraph, cuts: dict[int, Tangent | Wall]) -> PriceMap:
    vertices = [vertex for vertex in shape.touching if vertex]
    touching = [shape.touching[vertex] for vertex in vertices]
    members = defaultdict(list)
    for point, bits in enumerate(touching):
        for constraint in _set_bits(bits):
            members[constraint].append(point)

    regions, walls = [], []
    for number, cut in cuts.items():
        points = members[number]
        if points and isinstance(cut, Wall):
            walls.append((cut, np.array(points)))
        elif points and isinstance(cut, Tangent):
            # A tangent that touches only a face of another's region is a blend of its neighbours.
            covering = _set_bits(reduce(and_, (touching[point] for point in points)))
            tangents = (other for other in covering if isinstance(cuts.get(other), Tangent))
            if max(tangents, key=lambda other: len(members[other])) == number:
                regions.append(Region(cut.prices, np.array(points)))
    return PriceMap(np.arange(shape.dimensions), shape.points[vertices, :-2], regions, walls)


def _set_bits(bits: int) -> Iterator[int]:
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest
