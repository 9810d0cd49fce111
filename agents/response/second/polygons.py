"""Convex sets on a line or in a plane, each held as some points whose hull it is."""

from itertools import product

import numpy as np

from nashgrid.markets.numerics.arrays import Floats


def corners_of(box: Floats) -> Floats:
    """Those of a box, which is two rows: the least and the most."""
    return np.array(list(product(*box.T)))


def cut(points: Floats, normal: Floats, reach: float, noise: float) -> Floats:
    """The part with `normal @ point <= reach`. A point within `noise` of that is kept."""
    past = points @ normal - reach
    kept, within = past <= noise, past < 0
    if kept.all() or not within.any():
        return points[kept]
    start, short = points[within][:, None], past[within][:, None]
    shares = short / (short - past[~kept])
    crossings = (start + shares[..., None] * (points[~kept] - start)).reshape(-1, len(normal))
    along = crossings[:, -1] * normal[0] - crossings[:, 0] * normal[-1]
    return np.vstack([points[kept], crossings[[along.argmin(), along.argmax()]]])


def within_box(points: Floats, box: Floats, noise: float) -> Floats:
    """The part that lies in a box. It has no points if there is none."""
    if (points < box[0]).any() or (points > box[1]).any():
        for axis, least, most in zip(np.eye(box.shape[1]), box[0], box[1], strict=True):
            points = cut(cut(points, axis, most, noise), -axis, -least, noise)
    return points.clip(*box)


def sections(points: Floats, axis: int, values: Floats) -> tuple[Floats, Floats, Floats]:
    """Those of the `values` on one axis that cross a polygon, and its range there on the other."""
    x, y = points[:, axis], points[:, 1 - axis]
    left, right = np.nonzero(x[:, None] < x)
    values = values[(values >= x.min()) & (values <= x.max())]
    if not len(left):
        return values[:1], np.full(len(values[:1]), y.min()), np.full(len(values[:1]), y.max())
    shares = (values[:, None] - x[left]) / (x[right] - x[left])
    heights, crosses = y[left] + shares * (y[right] - y[left]), (shares >= 0) & (shares <= 1)
    least = np.where(crosses, heights, np.inf).min(axis=1)
    return values, least, np.where(crosses, heights, -np.inf).max(axis=1)
