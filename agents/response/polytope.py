"""An outer approximation of a convex function, whose vertices are kept as cuts arrive.

This is the double-description method. Qhull would start again at each cut, and cannot take a
domain with no interior, which is what a bidder at a dead end of the grid has.
"""

from itertools import combinations, product

import numpy as np

from nashgrid.markets.arrays import Floats


class Epigraph:
    """The points (q, v) with q in a box and v above a plane, less what has been cut off.

    A vertex is a row (q, v, 1) of `points`. Row 0 is the direction straight up, (0, 1, 0).
    `touching[vertex]` has one bit for each constraint that holds with equality there.
    """

    def __init__(self, lower: Floats, upper: Floats, slope: Floats, intercept: float) -> None:
        self.dimensions = size = len(lower)
        self.constraints = 2 * size + 1  # the faces of the box, then the plane
        self.points = np.zeros((2**size + 64, size + 2))
        self.points[0, size] = 1.0
        self.touching = {0: (1 << 2 * size) - 1}
        self._neighbours: dict[int, set[int]] = {0: set()}
        self._unused = list(range(len(self.points) - 1, 0, -1))
        for corner in product((0, 1), repeat=size):
            q = np.where(corner, upper, lower)
            faces = sum(1 << 2 * axis + side for axis, side in enumerate(corner))
            self._add(np.r_[q, intercept + slope @ q, 1.0], faces | 1 << 2 * size, 0)
        for vertex in range(1, 2**size + 1):
            self._neighbours[vertex] |= {((vertex - 1) ^ 1 << axis) + 1 for axis in range(size)}

    def cut(self, row: Floats, noise: float) -> tuple[list[int], list[int]]:
        """Keep the points with `row @ (q, v, 1) >= 0`. Returns the new and the lost vertices."""
        bit = 1 << self.constraints
        self.constraints += 1
        slack = self.points @ row
        if slack[0] > 0:
            slack[0] = max(slack[0], 2 * noise)
        lost = np.flatnonzero(slack < -noise).tolist()  # unused rows are all zero
        beside = {other for vertex in lost for other in self._neighbours[vertex]}
        facet = [vertex for vertex in beside if abs(slack[vertex]) <= noise]
        for vertex in facet:
            self.touching[vertex] |= bit

        new = []
        for vertex in lost:
            for other in self._neighbours[vertex]:
                if slack[other] > noise:
                    rise = row[-2] if other == 0 else slack[other]
                    point = rise * self.points[vertex] - slack[vertex] * self.points[other]
                    shared = self.touching[vertex] & self.touching[other]
                    new.append(self._add(point / point[-1], shared | bit, other))
        for vertex in lost:
            self._remove(vertex)
        self._join(facet + new)
        return new, lost

    def _join(self, facet: list[int]) -> None:
        """Two vertices of a facet are neighbours if no third touches all that both touch."""
        touching = [self.touching[vertex] for vertex in facet]
        for (i, first), (j, second) in combinations(enumerate(touching), 2):
            shared = first & second
            if shared.bit_count() < self.dimensions:
                continue
            simple = min(first.bit_count(), second.bit_count()) == self.dimensions + 1
            if simple or sum(other & shared == shared for other in touching) == 2:
                self._neighbours[facet[i]].add(facet[j])
                self._neighbours[facet[j]].add(facet[i])

    def _add(self, point: Floats, touching: int, neighbour: int) -> int:
        if not self._unused:
            self._unused = list(range(2 * len(self.points) - 1, len(self.points) - 1, -1))
            self.points = np.vstack([self.points, np.zeros_like(self.points)])
        vertex = self._unused.pop()
        self.points[vertex] = point
        self.touching[vertex] = touching
        self._neighbours[vertex] = {neighbour}
        self._neighbours[neighbour].add(vertex)
        return vertex

    def _remove(self, vertex: int) -> None:
        for other in self._neighbours.pop(vertex):
            self._neighbours[other].discard(vertex)
        del self.touching[vertex]
        self.points[vertex] = 0.0
        self._unused.append(vertex)
