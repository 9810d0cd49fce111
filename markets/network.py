"""A DC network: its topology on networkx, and its power transfer distribution factors."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from nashgrid.markets.arrays import Floats, Ints, frozen
from nashgrid.markets.errors import InputError

SYSTEM_BUS = "system"
_DENSE_ENTRIES = 100_000  # up to here a dense PTDF is quicker than a sparse solve
_ZERO_FACTOR = 1e-12


@dataclass(frozen=True)
class Line:
    """An AC branch. `shift_mw` is what a phase shifter drives through it at equal bus angles."""

    name: str
    from_bus: str
    to_bus: str
    reactance: float
    limit: float = math.inf
    shift_mw: float = 0.0


@dataclass(frozen=True, eq=False, init=False)
class Network:
    """Buses and lines. With neither, it is the single bus `system`.

    The market sees a network as linear *rows* over the net injections at its buses: first one
    balance for each island, then one flow for each line. Clearing, pricing and both
    best-response methods are all written against `rows` and `row_bounds`.
    """

    lines: tuple[Line, ...]
    buses: tuple[str, ...]

    def __init__(self, lines: Iterable[Line] = (), buses: Iterable[str] = ()) -> None:
        object.__setattr__(self, "lines", tuple(lines))
        ends = (bus for line in self.lines for bus in (line.from_bus, line.to_bus))
        object.__setattr__(self, "buses", tuple(dict.fromkeys([*buses, *ends])) or (SYSTEM_BUS,))

    @property
    def graph(self) -> nx.MultiGraph:
        """The topology as a new graph, whose edges are keyed by line name."""
        graph = nx.MultiGraph()
        graph.add_nodes_from(self.buses)
        for line in self.lines:
            graph.add_edge(
                line.from_bus, line.to_bus, line.name, reactance=line.reactance, limit=line.limit
            )
        return graph

    @cached_property
    def index(self) -> Mapping[str, int]:
        """The position of each bus in `buses`."""
        return MappingProxyType({bus: i for i, bus in enumerate(self.buses)})

    @cached_property
    def island(self) -> Ints:
        """The number of the island that each bus lies in."""
        island = np.zeros(len(self.buses), int)
        for number, members in enumerate(nx.connected_components(self.graph)):
            island[[self.index[bus] for bus in members]] = number
        return frozen(island, int)

    @cached_property
    def islands(self) -> int:
        """How many islands there are."""
        return int(self.island.max()) + 1

    @cached_property
    def limits(self) -> Floats:
        """The limit of each line, in MW."""
        return frozen([line.limit for line in self.lines])

    def ptdf(self, lines: Ints | None = None) -> Floats:
        """MW on each line for 1 MW put in at each bus and taken at its island's first bus."""
        lines = np.arange(len(self.lines)) if lines is None else lines
        return self._solve_ptdf(lines) if self._dense is None else self._dense[lines]

    def flows(self, injection: Floats) -> Floats:
        """Line flows for net injections by bus. A matrix holds one case in each row."""
        return self._transfers(injection) + self._loop_flows

    def rows(self, rows: Ints) -> Floats:
        """The coefficients of the chosen rows, one column for each bus."""
        matrix = (rows[:, None] == self.island).astype(float)
        is_line = rows >= self.islands
        if is_line.any():
            matrix[is_line] = self.ptdf(rows[is_line] - self.islands)
        return matrix

    @cached_property
    def row_bounds(self) -> tuple[Floats, Floats]:
        """The lower and upper bound of every row."""
        balance = np.zeros(self.islands)
        return (
            frozen(np.r_[balance, -self.limits - self._loop_flows]),
            frozen(np.r_[balance, self.limits - self._loop_flows]),
        )

    def _transfers(self, injection: Floats) -> Floats:
        if self._dense is not None:
            return injection @ self._dense.T
        angles = self._factors.solve(injection[..., self._free].T)
        return (self._flow_of_angles @ angles).T

    def _solve_ptdf(self, lines: Ints) -> Floats:
        ptdf = np.zeros((len(lines), len(self.buses)))
        if len(lines):
            ptdf[:, self._free] = self._factors.solve(self._flow_of_angles[lines].toarray().T).T
        ptdf[np.abs(ptdf) < _ZERO_FACTOR] = 0.0
        return ptdf

    @cached_property
    def _dense(self) -> Floats | None:
        if len(self.lines) * len(self.buses) > _DENSE_ENTRIES:
            return None
        return self._solve_ptdf(np.arange(len(self.lines)))

    @cached_property
    def _free(self) -> Ints:
        """The buses whose angle is free: all but the first of each island."""
        references = np.unique(self.island, return_index=True)[1]
        return np.delete(np.arange(len(self.buses)), references)

    @cached_property
    def _incidence(self) -> sparse.csr_array:
        count = len(self.lines)
        ends = [self.index[bus] for line in self.lines for bus in (line.from_bus, line.to_bus)]
        entries = np.tile([1.0, -1.0], count), (np.repeat(np.arange(count), 2), np.array(ends, int))
        return sparse.csr_array(entries, shape=(count, len(self.buses)))

    @cached_property
    def _flow_of_angles(self) -> sparse.csr_array:
        susceptance = sparse.diags_array([1 / line.reactance for line in self.lines])
        return sparse.csr_array(susceptance @ self._incidence[:, self._free])

    @cached_property
    def _factors(self) -> SuperLU:
        try:
            return splu(sparse.csc_array(self._incidence[:, self._free].T @ self._flow_of_angles))
        except RuntimeError:
            raise InputError("the lines' reactances cancel, so flows are not defined") from None

    @cached_property
    def _loop_flows(self) -> Floats:
        """What the phase shifters drive round the grid when nothing is injected."""
        shift = np.array([line.shift_mw for line in self.lines], float)
        return shift - self._transfers(self._incidence.T @ shift) if shift.any() else shift
