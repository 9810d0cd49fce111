"""One period's market as a linear program: all that a best response may know of the grid."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import blake2b
from typing import Any

import numpy as np
from scipy import sparse

from nashgrid.markets.grid.network import Network
from nashgrid.markets.limits.rows import LimitName, Limits, ListedLimits
from nashgrid.markets.numerics.arrays import Floats, Ints, totals
from nashgrid.markets.numerics.program import Rows

_CACHED_ENTRIES = 200_000  # up to here all listed rows are kept in their dense form
_MANY_EQUALITIES = 100  # past this, rows over voltage angles are far smaller than dense ones
# The worst 25 violations, or the worst eighth up to 200, often relieve the rest.
_FEWEST_ADDED, _MOST_ADDED, _PASSES = 25, 200, 8


@dataclass(frozen=True, eq=False)
class LowerLevel:
    """The operator takes the blocks of least stated cost that keep some rows.

    Each block injects at a *price node*, and is paid the rows' duals times that node's column. The
    operator has columns of its own, the *carriers*, such as the flow on a link. Each lies between 0
    and its entry of `sizes`, costs nothing, and loses its entry of `losses`.
    A *point* is the carriers' MW and then the injection at each node.

    Rows are numbered: first the `listed` ones, and then those of `implied`. They may limit flows on
    `grid`, on which `bus` is each node's place, or -1 for a node that is not on it. `part` numbers
    the groups of nodes that no row ties to each other. `mw` is how many real MW count as 1.

    The last so many `unpaid` nodes only tie an asset's offers of energy and reserves together. Nobody is
    paid their prices, and the rule for prices does not count them.
    """

    grid: Network
    bus: Ints
    part: Ints
    sizes: Floats
    losses: Floats
    listed: ListedLimits
    implied: Limits | None = None
    mw: float = 1.0
    unpaid: int = 0

    @property
    def nodes(self) -> int:
        """How many price nodes there are."""
        return len(self.bus)

    @property
    def carriers(self) -> int:
        """How many columns of its own the operator has."""
        return len(self.sizes)

    @cached_property
    def key(self) -> bytes:
        """A digest that is equal for equal periods of one market."""
        matrix, *bounds = self.listed.stated
        implied = getattr(self.implied, "key", b"")
        content = b"".join(
            part.tobytes() for part in (matrix.data, matrix.indices, *bounds, self.sizes)
        )
        return blake2b(content + implied, digest_size=16).digest()

    @cached_property
    def equalities(self) -> Ints:
        """The rows that always bind, such as balances."""
        return np.flatnonzero(self.listed.stated.lower == self.listed.stated.upper)

    @cached_property
    def limited(self) -> Ints:
        """The other listed rows that have a bound."""
        _, lower, upper = self.listed.stated
        return np.flatnonzero((lower < upper) & ((lower > -np.inf) | (upper < np.inf)))

    @cached_property
    def has_limits(self) -> bool:
        """Whether any row may or may not bind."""
        return bool(len(self.limited)) or self.implied is not None

    @cached_property
    def balance(self) -> Ints | None:
        """The one balance that each node is in, if there are no other equalities and no carriers.

        While no limit binds, each balance is then cleared by a merit order.
        """
        if self.carriers:
            return None
        matrix, lower, _ = self.rows(self.equalities)
        plain = np.isin(matrix, (0, 1)).all() and (matrix.sum(axis=0) == 1).all()
        return matrix.argmax(axis=0) if plain and not lower.any() else None

    @property
    def has_one_price(self) -> bool:
        """Whether one merit order always clears it."""
        return self.balance is not None and len(self.equalities) == 1 and not self.has_limits

    @property
    def is_sparse(self) -> bool:
        """Whether programs should state it over voltage angles, as where most lines have losses."""
        return len(self.equalities) > _MANY_EQUALITIES and bool(self.grid.lines)

    def with_rows(self, more: ListedLimits) -> LowerLevel:
        """The same, with some further listed rows."""
        return replace(self, listed=ListedLimits.joined([self.listed, more]))

    def in_units(self, mw: float) -> LowerLevel:
        """The same, where so many MW count as 1."""
        if mw not in (known := vars(self).setdefault("_in_units", {1.0: self})):
            implied = self.implied and self.implied.in_units(mw)
            scaled = {"listed": self.listed.in_units(mw), "sizes": self.sizes / mw}
            known[mw] = replace(self, **scaled, implied=implied, mw=self.mw * mw)  # type: ignore[arg-type]
        level: LowerLevel = known[mw]
        return level

    # The rows.

    def name(self, row: int) -> LimitName:
        """What a row limits."""
        if row < len(self.listed) or self.implied is None:
            return self.listed.name(row)
        return self.implied.name(row - len(self.listed))

    def rows(self, ids: Ints) -> Rows:
        """Some rows, with a dense matrix over a point."""
        if self._cached is not None and ids.max(initial=0) < len(self.listed):
            return self._cached.chosen(ids)
        return self._dense(self.stated(ids))

    def stated(self, ids: Ints) -> Rows:
        """The same rows as they are stated: sparse, over the flows and then a point."""
        is_listed = ids < len(self.listed)
        if self.implied is None or is_listed.all():
            return self.listed.rows(ids)
        parts = (
            self.listed.rows(ids[is_listed]),
            self.implied.rows(ids[~is_listed] - len(self.listed)),
        )
        order = np.argsort(np.argsort(~is_listed, kind="stable"))
        return Rows.stacked(parts, parts[0].matrix.shape[1]).chosen(order)

    def rows_over_angles(self, ids: Ints) -> Rows:
        """The same, sparse, over a point and then the angles that `angle_balances` defines."""
        matrix, lower, upper = self.stated(ids)
        lines, idle = matrix[:, : len(self._idle)], matrix[:, : len(self._idle)] @ self._idle
        parts = [matrix[:, len(self._idle) :], lines @ self._over_angles[1]]
        return Rows(sparse.hstack(parts, format="csr"), lower - idle, upper - idle)

    @property
    def angle_balances(self) -> Rows:
        """For each bus with a free angle: what is injected there is what the angles carry away."""
        return self._over_angles[0]

    def violated(self, point: Floats, margin: float, known: Ints) -> Ints:
        """The worst of the rows, beyond those `known`, that are more than `margin` past a bound."""
        if not self.has_limits:
            return np.zeros(0, int)
        watched = np.concatenate([self.flows(point), point])
        ids, shares = self.listed.violated(watched, margin)
        if self.implied is not None:
            more, further = self.implied.violated(watched, margin)
            ids, shares = np.r_[ids, more + len(self.listed)], np.r_[shares, further]
        if not len(ids):
            return ids
        seen = set(known.tolist())  # far quicker than `np.isin` on so few
        if not (new := [at for at, row in enumerate(ids.tolist()) if row not in seen]):
            return ids[:0]
        count = min(max(len(new) // _PASSES, _FEWEST_ADDED), _MOST_ADDED)
        return ids[new][np.argsort(-shares[new], kind="stable")[:count]]

    def reachable(self, flows: Floats, point: Floats, margin: float) -> Ints:
        """The limits that may come within `margin` of a bound, given ranges for flows and a point.

        Each range is two rows: the least and the most.
        """
        least, most = np.hstack([flows, point])
        ids = np.setdiff1d(self.listed.reachable(least, most, margin), self.equalities)
        if self.implied is None:
            return ids
        return np.r_[ids, self.implied.reachable(least, most, margin) + len(self.listed)]

    # The flows that rows are stated over.

    def flows(self, point: Floats) -> Floats:
        """The flow on each line. A matrix holds one point in each row."""
        if not self.grid.lines:
            return np.zeros((*point.shape[:-1], 0))
        plain = self._to_buses is None
        return self.grid.transfers(point if plain else (self._to_buses @ point.T).T) + self._idle

    def flow_factors(self, nodes: Ints) -> Floats:
        """The MW on each line for 1 MW injected at each of some nodes, with a row for each node."""
        probes = np.zeros((len(nodes), self.carriers + self.nodes))
        probes[np.arange(len(nodes)), self.carriers + nodes] = 1.0
        return self.flows(probes) - self._idle

    @cached_property
    def flow_limits(self) -> Floats:
        """The least and the greatest flow on each line, by the listed rows that hold it alone."""
        matrix, lower, upper = self.listed.stated
        found = np.array([[-np.inf], [np.inf]]) + np.zeros(lines := len(self.grid.lines))
        rows = np.flatnonzero(np.diff(matrix.indptr) == 1)
        line, factor = matrix.indices[matrix.indptr[rows]], matrix.data[matrix.indptr[rows]]
        plain = (line < lines) & (factor == 1)
        np.maximum.at(found[0], line[plain], lower[rows[plain]])
        np.minimum.at(found[1], line[plain], upper[rows[plain]])
        return found

    @cached_property
    def is_passive(self) -> bool:
        """Whether no transfer between two nodes puts more than its own MW on a line."""
        return all(line.reactance > 0 for line in self.grid.lines)

    def by_node(self, nodes: Ints, injection: Floats, carried: Floats | None = None) -> Floats:
        """The point at which some blocks inject at `nodes`."""
        own = np.zeros(self.carriers) if carried is None else carried
        return np.concatenate([own, totals(nodes, injection, self.nodes)])

    @cached_property
    def _idle(self) -> Floats:
        return self.grid.idle_flows / self.mw if self.grid.lines else np.zeros(0)

    @cached_property
    def _to_buses(self) -> Any:
        """The matrix from a point to the injections at the grid's buses, or None if they are equal."""
        buses, on_grid = len(self.grid.buses), np.flatnonzero(self.bus >= 0)
        if not self.carriers and np.array_equal(self.bus, np.arange(buses)):
            return None
        carriers = sparse.csr_array(self.grid.carriers.injection)
        others = sparse.csr_array((buses, self.carriers - carriers.shape[1]))
        entries = np.ones(len(on_grid)), (self.bus[on_grid], on_grid)
        return sparse.hstack(
            [carriers, others, sparse.csr_array(entries, (buses, self.nodes))]
        ).tocsr()

    def _dense(self, rows: Rows) -> Rows:
        lines, matrix = (
            rows.matrix[:, : len(self._idle)],
            rows.matrix[:, len(self._idle) :].toarray(),
        )
        if lines.nnz:
            by_bus = self.grid.factors(lines)
            matrix += by_bus if self._to_buses is None else by_bus @ self._to_buses
        return Rows(matrix, rows.lower - lines @ self._idle, rows.upper - lines @ self._idle)

    @cached_property
    def _cached(self) -> Rows | None:
        small = len(self.listed) * (self.carriers + self.nodes) <= _CACHED_ENTRIES
        return self._dense(self.listed.stated) if small else None

    @cached_property
    def _over_angles(self) -> tuple[Rows, sparse.csr_array]:
        free, injected, flows = self.grid.angle_rows()
        scale = np.median(np.abs(flows.data))  # so that a typical entry is 1
        by_bus = sparse.eye_array(self.nodes).tocsr() if self._to_buses is None else self._to_buses
        matrix, none = sparse.hstack([by_bus[free], -injected / scale]).tocsr(), np.zeros(len(free))
        return Rows(matrix, none, none), flows / scale
