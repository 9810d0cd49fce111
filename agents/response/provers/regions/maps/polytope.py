"""An outer approximation of a convex function, whose vertices are kept as cuts arrive.

This is the double-description method. Qhull would start again at each cut, and cannot take a
domain with no interior, which is what a bidder at a dead end of the grid has.
"""

from itertools import combinations, product

import numpy as np

from nashgrid.markets.numerics.arrays import Floats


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
            self.points[self._add(faces | 1 << 2 * size, 0)] = [*q, intercept + slope @ q, 1.0]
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

        crossed = [
            (v, other) for v in lost for other in self._neighbours[v] if slack[other] > noise
        ]
        outer, inner = np.array(crossed, int).reshape(-1, 2).T
        rise = np.where(inner == 0, row[-2], slack[inner])
        points = rise[:, None] * self.points[outer] - slack[outer, None] * self.points[inner]
        new = [
            self._add(self.touching[v] & self.touching[other] | bit, other) for v, other in crossed
        ]
        self.points[new] = points / points[:, -1:]
        for vertex in lost:
            self._remove(vertex)
        self.points[lost] = 0.0
        self._join(facet + new, bit)
        return new, lost

    def _join(self, facet: list[int], bit: int) -> None:
        """Two vertices of a facet are neighbours if no third touches all that both touch."""
        touching = {vertex: self.touching[vertex] for vertex in facet}
        crowded = [v for v, bits in touching.items() if bits.bit_count() > self.dimensions + 1]
        pairs = [
            (first, second)
            for first, second in combinations(crowded, 2)
            if (shared := touching[first] & touching[second]).bit_count() >= self.dimensions
            and sum(other & shared == shared for other in touching.values()) == 2
        ]
        # A simple vertex has an edge for each constraint that it lets go of.
        edges: dict[int, int] = {}
        for vertex, bits in touching.items():
            rest = bits ^ bit if bits.bit_count() == self.dimensions + 1 else 0
            while rest:
                lowest = rest & -rest
                rest ^= lowest
                if (other := edges.pop(bits ^ lowest, None)) is None:
                    edges[bits ^ lowest] = vertex
                else:
                    pairs.append((vertex, other))
        pairs += [
            (v, end) for edge, v in edges.items() for end in crowded if touching[end] & edge == edge
        ]
        for first, second in pairs:
            self._neighbours[first].add(second)
            self._neighbours[second].add(first)

    def _add(self, touching: int, neighbour: int) -> int:
        if not self._unused:
            self._unused = list(range(2 * len(self.points) - 1, len(self.points) - 1, -1))
            self.points = np.vstack([self.points, np.zeros_like(self.points)])
        vertex = self._unused.pop()
        self.touching[vertex] = touching
        self._neighbours[vertex] = {neighbour}
        self._neighbours[neighbour].add(vertex)
        return vertex

    def _remove(self, vertex: int) -> None:
        for other in self._neighbours.pop(vertex):
            self._neighbours[other].discard(vertex)
        del self.touching[vertex]
        self._unused.append(vertex)
