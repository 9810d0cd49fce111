"""Limits that keep the grid safe: on each line after an outage, and on sums of flows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from nashgrid.markets.grid.network import Network
from nashgrid.markets.grid.outages import Block, Outage, OutageFactors
from nashgrid.markets.limits.levels import Levels, PriceNodes, nodal_level
from nashgrid.markets.limits.lower_level import LowerLevel
from nashgrid.markets.limits.rows import LimitName, ListedLimits
from nashgrid.markets.numerics.arrays import Bools, Floats, Ints
from nashgrid.markets.numerics.program import Rows
from nashgrid.markets.numerics.tolerances import TINY

_VAST = 1e30  # stands in for an endless flow, so that a factor of 0 times it is 0


@dataclass(frozen=True, eq=False)
class Interface:
    """The sum of some branches' flows times their `weights` lies from `lower` to `upper`.

    Those have a value for each period, or one for all.
    """

    name: str
    weights: Mapping[str, float]
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Security:
    """After an outage a line may carry its entry of `emergency_limits`, or `rating` times its limit."""

    outages: Sequence[Outage] = ()
    rating: float = 1.0
    emergency_limits: Mapping[str, float] = field(default_factory=dict)
    interfaces: Sequence[Interface] = ()

    def levels(self, network: Network) -> Levels:
        """The lower levels of a grid under its own limits and these."""
        grid, outages = network.in_order[0], tuple(sorted(self.outages))
        known = vars(grid).setdefault("_outage_factors", {})
        if outages and outages not in known:
            known[outages] = OutageFactors(grid, outages)
        vary = grid.varies or any(max(len(i.lower), len(i.upper)) > 1 for i in self.interfaces)
        return Levels(PriceNodes(grid.index), partial(self._level, grid, known.get(outages)), vary)

    def _level(self, grid: Network, factors: OutageFactors | None, period: int) -> LowerLevel:
        level = nodal_level(grid, period)
        if self.interfaces:
            level = level.with_rows(self._interface_rows(grid, period))
        if factors is None:
            return level
        normal = grid.limits_in(period)[:, : len(grid.lines)]
        own = np.array([self.emergency_limits.get(line.name, np.nan) for line in grid.lines])
        forward, back = emergency = np.where(np.isnan(own), self.rating * normal, own)
        tighter = np.asarray((emergency < normal).any(axis=0))
        width = level.listed.stated.matrix.shape[1]
        return replace(level, implied=AfterOutages(factors, -back, forward, tighter, width))

    def _interface_rows(self, grid: Network, period: int) -> ListedLimits:
        """A line's flow is watched as it is, and a link's is that of its carriers."""
        interfaces, lines = sorted(self.interfaces, key=lambda own: own.name), len(grid.lines)
        weights = np.array(
            [[i.weights.get(b.name, 0.0) for b in grid.branches] for i in interfaces]
        )
        by_carrier = weights[:, lines:] @ grid.carriers.to_flows[lines:]
        matrix = np.hstack(
            [weights[:, :lines], by_carrier, np.zeros((len(weights), len(grid.buses)))]
        )
        ends = [[end[min(period, len(end) - 1)] for end in (i.lower, i.upper)] for i in interfaces]
        names = [LimitName(own.name, kind="interface") for own in interfaces]
        return ListedLimits(Rows(sparse.csr_array(matrix), *np.array(ends, float).T), names)


@dataclass(frozen=True, eq=False)
class AfterOutages:
    """A row for each outage and line, numbered `outage x lines + line`. None of them is stored.

    A line that an outage does not move needs no row for it, unless its emergency limit is `tighter`
    than its normal one. `width` is that of what the operator watches.
    """

    factors: OutageFactors
    lower: Floats
    upper: Floats
    tighter: Bools
    width: int

    @cached_property
    def key(self) -> bytes:
        """It is equal for equal periods of one market."""
        return self.lower.tobytes() + self.upper.tobytes()

    def rows(self, ids: Ints) -> Rows:
        outage, line = np.divmod(ids, self.factors.lines)
        weights = self.factors.weights(outage, line)
        weights.resize(len(ids), self.width)
        return Rows(weights, self.lower[line], self.upper[line])

    def name(self, row: int) -> LimitName:
        outage, line = divmod(row, self.factors.lines)
        return LimitName(self.factors.grid.lines[line].name, self.factors.outages[outage].name)

    def violated(self, watched: Floats, margin: float) -> tuple[Ints, Floats]:
        flows, ids, shares = watched[: self.factors.lines], [], []
        for block, counts in self._blocks():
            after = block.by_outage(block.factors * flows[block.failed, None])
            after += flows
            past = (after > self.upper + margin) | (after < self.lower - margin)
            cells = np.flatnonzero(past & counts)
            flow, line = after.ravel()[cells], cells % len(flows)
            excess = np.maximum(flow - self.upper[line], self.lower[line] - flow)
            ids.append(block.first * len(flows) + cells)
            shares.append(excess / np.maximum(np.abs(flow), TINY))
        return np.concatenate(ids), np.concatenate(shares)

    def reachable(self, least: Floats, most: Floats, margin: float) -> Ints:
        low, high = (own[: self.factors.lines].clip(-_VAST, _VAST) for own in (least, most))
        found = []
        for block, counts in self._blocks():
            ends = [block.factors * end[block.failed, None] for end in (low, high)]
            falls, rises = (block.by_outage(way(*ends)) for way in (np.minimum, np.maximum))
            near = (low + falls <= self.lower + margin) | (high + rises >= self.upper - margin)
            found.append(block.first * len(low) + np.flatnonzero(near & counts))
        return np.concatenate(found)

    def in_units(self, mw: float) -> AfterOutages:
        return replace(self, lower=self.lower / mw, upper=self.upper / mw)

    def _blocks(self) -> Iterator[tuple[Block, Bools]]:
        """Each block, and the rows that count. A line that is not moved needs just one."""
        waiting = self.tighter.copy()
        for block in self.factors.blocks():
            counts = block.moves
            if waiting.any():
                unmoved = ~np.logical_or.reduceat(block.factors != 0, block.starts) & waiting
                counts = counts | (unmoved & (unmoved.cumsum(axis=0) == 1))
                waiting &= ~unmoved.any(axis=0)
            yield block, counts
