"""The incremental vertex enumeration, against Qhull."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import HalfspaceIntersection, KDTree

from nashgrid.agents.response.provers.regions.maps.polytope import Epigraph


@given(st.integers(0, 10**6), st.integers(1, 4))
def test_vertices_match_qhull_even_with_degenerate_cuts(seed, size):
    rng = np.random.default_rng(seed)
    planes = np.c_[rng.integers(-2, 3, (12, size)), np.ones(12), rng.integers(-2, 3, 12)]
    walls = np.c_[rng.integers(-1, 2, (2, size)), np.zeros(2), np.ones(2)]
    shape = Epigraph(-np.ones(size), np.ones(size), np.zeros(size), 0.0)
    for row in rng.permutation(np.vstack([planes, walls])):
        shape.cut(row, 1e-10)

    box = np.c_[np.vstack([np.eye(size), -np.eye(size)]), np.zeros(2 * size), np.ones(2 * size)]
    bottom_and_lid = np.c_[np.zeros((2, size)), [1, -1], [0, 100]]
    rows = np.vstack([planes, walls, box, bottom_and_lid])
    expected = HalfspaceIntersection(-rows, np.r_[np.zeros(size), 50]).intersections
    expected = expected[expected[:, -1] < 99]
    found = shape.points[[vertex for vertex in shape.touching if vertex], :-1]
    assert KDTree(found).query(expected)[0].max() < 1e-8
    assert KDTree(expected).query(found)[0].max() < 1e-8
