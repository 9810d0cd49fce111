"""A DC network: its topology on networkx, and its power transfer distribution factors."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from nashgrid.markets.errors import InputError
from nashgrid.markets.grid.branches import Line, Link, limits_by_period, limits_of
from nashgrid.markets.grid.carriers import Carriers
from nashgrid.markets.grid.former import FormerNetwork
from nashgrid.markets.numerics.arrays import Floats, Ints, frozen, name_ranks
from nashgrid.markets.numerics.tolerances import SMALLEST_ENTRY

SYSTEM_BUS = "system"
_SORTED_BY = ("from_bus", "to_bus", "reactance", "limit", "shift_mw", "losses", "reverse_limit")
_DENSE_ENTRIES = 100_000  # up to here a dense PTDF is quicker than a sparse solve


@dataclass(frozen=True, eq=False, init=False)
class Network(FormerNetwork):
    """Buses, AC lines and HVDC links. With none, it is the single bus `system`.

    An island is what AC lines alone connect.
    """

    lines: tuple[Line, ...]
    buses: tuple[str, ...]
    links: tuple[Link, ...]

    def __init__(
        self, lines: Iterable[Line] = (), buses: Iterable[str] = (), links: Iterable[Link] = ()
    ) -> None:
        object.__setattr__(self, "lines", tuple(lines))
        object.__setattr__(self, "links", tuple(links))
        ends = (bus for branch in self.branches for bus in (branch.from_bus, branch.to_bus))
        object.__setattr__(self, "buses", tuple(dict.fromkeys([*buses, *ends])) or (SYSTEM_BUS,))

    def __getstate__(self) -> dict[str, object]:
        """SciPy's factors cannot be pickled, so a copy works them out again."""
        return {name: own for name, own in vars(self).items() if not isinstance(own, SuperLU)}

    @cached_property
    def branches(self) -> tuple[Line | Link, ...]:
        """The lines, and then the links."""
        return (*self.lines, *self.links)

    @cached_property
    def carriers(self) -> Carriers:
        """The flows that the operator chooses, or that are charged with losses."""
        return Carriers(self.branches, self.index)

    @cached_property
    def in_order(self) -> tuple["Network", Ints, Ints]:
        """The same network sorted, and where each of its own buses and branches lies in that.

        A program over the sorted network does not depend on the order of a file.
        """

        def content(number: int) -> tuple[object, ...]:
            branch = self.branches[number]
            figures = [repr(getattr(branch, key, None)) for key in _SORTED_BY]
            return isinstance(branch, Link), *figures, branch.name

        order = sorted(range(len(self.branches)), key=content)
        lines = [self.lines[i] for i in order[: len(self.lines)]]
        links = [self.links[i - len(self.lines)] for i in order[len(self.lines) :]]
        return Network(lines, sorted(self.buses), links), name_ranks(self.buses), np.argsort(order)

    @property
    def graph(self) -> nx.MultiGraph:
        """The topology as a new graph, whose edges are keyed by the branches' names."""
        graph = nx.MultiGraph()
        graph.add_nodes_from(self.buses)
        for branch in self.branches:
            graph.add_edge(branch.from_bus, branch.to_bus, branch.name, **vars(branch))
        return graph

    @cached_property
    def index(self) -> Mapping[str, int]:
        """The position of each bus in `buses`."""
        return MappingProxyType({bus: i for i, bus in enumerate(self.buses)})

    @cached_property
    def island(self) -> Ints:
        """The number of the island that each bus lies in."""
        island, alternating = np.zeros(len(self.buses), int), self.graph
        alternating.remove_edges_from(
            (link.from_bus, link.to_bus, link.name) for link in self.links
        )
        for number, members in enumerate(nx.connected_components(alternating)):
            island[[self.index[bus] for bus in members]] = number
        return frozen(island, int)

    @cached_property
    def islands(self) -> int:
        """How many islands there are."""
        return int(self.island.max()) + 1

    @cached_property
    def connected(self) -> Ints:
        """For each bus, the number of the part that lines and links together connect it to."""
        joined = nx.empty_graph(self.islands)
        ends = ((self.index[link.from_bus], self.index[link.to_bus]) for link in self.links)
        joined.add_edges_from((self.island[a], self.island[b]) for a, b in ends)
        part = np.zeros(self.islands, int)
        for number, members in enumerate(nx.connected_components(joined)):
            part[list(members)] = number
        return frozen(part[self.island], int)

    @cached_property
    def limits(self) -> Floats:
        """The most MW that each line carries forward."""
        return frozen([line.limit for line in self.lines])

    @cached_property
    def reverse_limits(self) -> Floats:
        """The most MW that each line carries back."""
        return frozen([limits_of(line)[1] for line in self.lines])

    @cached_property
    def limited(self) -> Ints:
        """The lines that have a limit in either direction."""
        return frozen(np.flatnonzero(np.minimum(self.limits, self.reverse_limits) < np.inf), int)

    @cached_property
    def varies(self) -> bool:
        """Whether any limit changes from period to period."""
        return any(branch.limit_factors or branch.reverse_factors for branch in self.branches)

    def limits_in(self, period: int) -> Floats:
        """The most MW that each branch carries in a period counted from 0: forward, and then back."""
        return self._limits_by_period[min(period, len(self._limits_by_period) - 1)]

    @cached_property
    def _limits_by_period(self) -> Floats:
        each = [limits for branch in self.branches for limits in limits_by_period(branch)]
        periods = max(map(len, each), default=1)
        limits = np.reshape([np.broadcast_to(own, periods) for own in each], (-1, 2, periods))
        return frozen(limits.T)

    def overload(self, flows: Floats) -> Floats:
        """The MW by which each flow is past its line's limit. It is negative within the limits."""
        return np.maximum(flows - self.limits, -flows - self.reverse_limits)

    def ptdf(self, lines: Ints | None = None) -> Floats:
        """MW on each line for 1 MW put in at each bus and taken at its island's first bus."""
        lines = np.arange(len(self.lines)) if lines is None else lines
        if self._dense is not None:
            return self._dense[lines]
        return self._solve_ptdf(self._flow_of_angles[lines])

    def factors(self, weights: sparse.csr_array) -> Floats:
        """The same for weighted sums of the lines' flows, with a row of `weights` for each sum."""
        if self._dense is not None:
            return np.asarray(weights @ self._dense)
        return self._solve_ptdf(weights @ self._flow_of_angles)

    def flows(self, injection: Floats, carried: Floats | None = None) -> Floats:
        """Line flows for the agents' injections by bus. A matrix holds one case in each row."""
        if carried is not None and len(self.carriers):
            injection = injection + (self.carriers.injection @ carried.T).T
        return self.transfers(injection) + self.idle_flows

    def angle_rows(self) -> tuple[Ints, sparse.csr_array, sparse.csr_array]:
        """The buses with a free angle, and what those angles inject at them and drive along lines.

        This sparse form says the same as the dense `ptdf`.
        """
        flows = self._flow_of_angles
        return self._free, sparse.csr_array(self._incidence[:, self._free].T @ flows), flows

    def transfers(self, injection: Floats) -> Floats:
        """What injections by bus add to the flows."""
        if self._dense is not None:
            return injection @ self._dense.T
        angles = self._factors.solve(injection[..., self._free].T)
        return (self._flow_of_angles @ angles).T

    def _solve_ptdf(self, of_angles: sparse.csr_array) -> Floats:
        ptdf = np.zeros((of_angles.shape[0], len(self.buses)))
        if len(ptdf):
            ptdf[:, self._free] = self._factors.solve(of_angles.toarray().T).T
        ptdf[np.abs(ptdf) < SMALLEST_ENTRY] = 0.0
        return ptdf

    @cached_property
    def _dense(self) -> Floats | None:
        if len(self.lines) * len(self.buses) > _DENSE_ENTRIES:
            return None
        if not self.lines:
            return np.zeros((0, len(self.buses)))
        return self._solve_ptdf(self._flow_of_angles)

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
    def idle_flows(self) -> Floats:
        """What phase shifters and standing losses drive through the lines when no agent injects."""
        shift = np.array([line.shift_mw for line in self.lines], float)
        return shift + self.transfers(self.carriers.standing - self._incidence.T @ shift)
