"""Where to draw the buses of a grid: on a map if they have coordinates, or else by their lines."""

from collections.abc import Iterable
from functools import lru_cache

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import shortest_path

from nashgrid.markets.numerics.arrays import Floats

_SMALL = 150  # buses: up to here the slower, exact layout is used
_LANDMARKS, _SWEEPS = 50, 60
_GAP = 1.2  # an island's share of the picture, as a multiple of its width
_APART = 0.045  # on a map whose buses are named, the least share of its size between two of them
_CLEAR = 0.5  # of the usual distance between buses: the least from a bus to a line that passes it
_NUDGES = 200


def on_map(
    buses: Iterable[str], lines: Iterable[tuple[str, str]], known: dict[str, Floats], apart: bool
) -> dict[str, Floats] | None:
    """The buses at their `known` points, and others by their neighbours; or None if too few have one.

    With `apart`, those that would hide each other are moved a little.
    """
    names = list(buses)
    place = {bus: known[bus] for bus in names if bus in known}
    if 2 * len(place) < len(names) or not np.ptp([*place.values()], axis=0).any():
        return None
    graph, corner = nx.Graph(lines), np.min([*place.values()], axis=0)
    graph.add_nodes_from(names)
    for layer in nx.bfs_layers(graph, list(place)):
        for bus in (bus for bus in layer if bus not in place):
            place[bus] = np.mean([place[other] for other in graph[bus] if other in place], axis=0)
    points = np.array([place.get(bus, corner) for bus in names])
    if (np.abs(points) <= (180, 85)).all():  # degrees of longitude shrink toward the poles
        points[:, 0] *= np.cos(np.radians(points[:, 1].mean()))
    return dict(zip(names, _apart(points) if apart else points, strict=True))


def _apart(points: Floats) -> Floats:
    least = _APART * np.ptp(points, axis=0).max()
    points = points + np.random.default_rng(0).normal(0, least / 1000, points.shape)
    for _ in range(_NUDGES):
        away = points[:, None] - points
        distance = np.maximum(np.linalg.norm(away, axis=2, keepdims=True), least * 1e-9)
        points += (away * np.maximum(least / distance - 1, 0)).sum(axis=1) / 4
    return points


@lru_cache(maxsize=4)
def layout(buses: tuple[str, ...], lines: tuple[tuple[str, str], ...]) -> dict[str, Floats]:
    """Each connected part is laid out alone, and they stand in rows, the largest first."""
    graph = nx.Graph()
    graph.add_nodes_from(buses)
    graph.add_edges_from(lines)
    place: dict[str, Floats] = {}
    left = top = height = 0.0
    for members in sorted(nx.connected_components(graph), key=len, reverse=True):
        part, size = nx.Graph(), np.sqrt(len(members))
        part.add_nodes_from(bus for bus in buses if bus in members)
        part.add_edges_from(graph.edges(list(part)))
        if left > 2 * _GAP * np.sqrt(len(buses)):
            left, top, height = 0.0, top - height, 0.0
        found = nx.kamada_kawai_layout(part) if len(part) <= _SMALL else _by_landmarks(part)
        found = _clear_of_lines(found, list(part.edges)) if len(part) <= _SMALL else found
        centre = left + _GAP * size, top - _GAP * size
        place |= {bus: size * point + centre for bus, point in found.items()}
        left, height = left + 2 * _GAP * size, max(height, 2 * _GAP * size)
    return place


def _clear_of_lines(place: dict[str, Floats], lines: list[tuple[str, str]]) -> dict[str, Floats]:
    """Move buses off the lines that pass them, as such a line would seem to end there."""
    number = {bus: i for i, bus in enumerate(place)}
    ends = np.array([[number[a], number[b]] for a, b in lines if a != b], int).reshape(-1, 2)
    points, least = np.array(list(place.values())), _CLEAR / np.sqrt(len(place))
    passing = (np.arange(len(place))[:, None, None] != ends).all(axis=2)
    points = points + np.random.default_rng(0).normal(0, least / 1000, points.shape)
    for _ in range(_NUDGES):
        start, along = points[ends[:, 0]], points[ends[:, 1]] - points[ends[:, 0]]
        to_bus = points[:, None] - start
        share = ((to_bus * along).sum(axis=2) / (along**2).sum(axis=1)).clip(0, 1)
        away = to_bus - share[..., None] * along
        distance = np.maximum(np.linalg.norm(away, axis=2), least * 1e-9)
        push = away * (passing * np.maximum(least / distance - 1, 0) / 4)[..., None]
        if np.abs(push).max(initial=0) < least / 1000:
            break
        points += push.sum(axis=1)
        for side, part in enumerate((1 - share, share)):
            np.subtract.at(points, ends[:, side], (push * part[..., None]).sum(axis=0))
    return dict(zip(place, points, strict=True))


def _by_landmarks(graph: nx.Graph) -> dict[str, Floats]:
    """Keep each bus at its distance in lines from its neighbours and from some far-flung landmarks."""
    adjacent = nx.to_scipy_sparse_array(graph, weight=None).astype(float)
    landmarks, rows = [0], []
    for _ in range(_LANDMARKS):
        rows.append(shortest_path(adjacent, unweighted=True, indices=landmarks[-1]))
        landmarks.append(int(np.min(rows, axis=0).argmax()))
    hops = np.array(rows)
    squares = hops**2 - (hops**2).mean(axis=0)
    points = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), False)[2][:2].T
    points *= hops.max() / np.ptp(points)
    points += np.random.default_rng(0).normal(0, 0.1, points.shape)  # parts buses that coincide

    count, near = len(graph), adjacent.tocoo()
    bus = np.r_[near.row, np.tile(np.arange(count), _LANDMARKS)]
    other = np.r_[near.col, np.repeat(landmarks[:-1], count)]
    distance = np.r_[np.ones(near.nnz), hops.ravel()]
    weight = np.r_[np.ones(near.nnz), np.full(hops.size, count / _LANDMARKS / 2)]
    weight *= (distance > 0) / np.maximum(distance, 1) ** 2
    for _ in range(_SWEEPS):
        away = points[bus] - points[other]
        wanted = points[other] + away * (distance / np.maximum(np.hypot(*away.T), 1e-9))[:, None]
        pulls = [np.bincount(bus, weight * axis) for axis in wanted.T]
        points = (points + np.column_stack(pulls) / np.bincount(bus, weight)[:, None]) / 2
    points -= points.mean(axis=0)
    return dict(zip(graph, points / np.abs(points).max(), strict=True))
