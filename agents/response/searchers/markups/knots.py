"""Find the few points of a grid between which a clearing is linear in the markup."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.tolerances import SOLVER_TOLERANCE, SUM_ROUNDING


class Probe(NamedTuple):
    """A clearing at one markup: the figures that may change in a line, and those that cannot."""

    costs_and_prices: Floats
    dispatch: Floats


def knots(
    probe: Callable[[int], Probe], seeds: Iterable[float], budget: Budget
) -> tuple[dict[int, Probe], bool]:
    """What `probe` gives at enough points to interpolate the rest, and whether time allowed that.

    The clearing's cost, and that of the LP that sets the prices, are concave in the markup. So where
    a point between two others lies on their chord, each is linear, and the same dispatches are
    optimal at every point inside. The greatest sum of prices is then concave too, and the same test
    covers it. A tie at either end may be shared otherwise, so the three dispatches must be equal.
    The markup must act linearly between `seeds`.
    """
    points = sorted({bound(seed) for seed in seeds for bound in (math.floor, math.ceil)})
    found = {point: probe(point) for point in points if point == 0 or not budget.spent}
    spans = deque(pairwise(points))
    while spans and not budget.spent:
        low, high = spans.popleft()
        if high - low > 1:
            found[middle] = inside = probe(middle := (low + high) // 2)
            left, right, share = found[low], found[high], (middle - low) / (high - low)
            chord = (1 - share) * left.costs_and_prices + share * right.costs_and_prices
            pairs = [
                (inside.costs_and_prices, chord),
                *((inside.dispatch, end.dispatch) for end in (left, right)),
            ]
            if not all(np.allclose(*pair, SUM_ROUNDING, SOLVER_TOLERANCE) for pair in pairs):
                spans += [(low, middle), (middle, high)]
    return dict(sorted(found.items())), not spans
