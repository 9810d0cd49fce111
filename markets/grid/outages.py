"""What the lines carry after some of them fail."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse

from nashgrid.markets.errors import InputError
from nashgrid.markets.grid.network import Network
from nashgrid.markets.numerics.arrays import Bools, Floats, Ints

_BLOCK = 500_000  # factors that are worked on at once
_KEPT = 30_000_000  # past so many factors, they are worked out anew each time
_NO_EFFECT = 1e-9  # MW on a line for each MW that the failed one carried


class Outage(NamedTuple):
    """Some AC lines that fail together."""

    name: str
    lines: tuple[str, ...]


class Block(NamedTuple):
    """The factors of the outages from number `first` on, with a column for each line of the grid.

    They have a row for each of the `failed` lines, and `starts` is each outage's first row. `moves`
    has a row for each outage, and says whether a line stays in service and its flow can change.
    """

    first: int
    failed: Ints
    starts: Ints
    factors: Floats
    moves: Bools

    def by_outage(self, by_failed_line: Floats) -> Floats:
        """Sum some rows over the lines that fail together."""
        singly = len(self.starts) == len(self.failed)
        return by_failed_line if singly else np.add.reduceat(by_failed_line, self.starts)


class OutageFactors:
    """Line outage distribution factors: after `k` fails, line `l` carries `f[l] + factor[k, l] f[k]`.

    For the lines K of one outage they are `H[l, K] (I - H[K, K])^-1`, where `H[l, k]` is the flow on
    `l` for 1 MW sent from one end of `k` to the other. No outage may split an island.
    """

    def __init__(self, grid: Network, outages: Sequence[Outage]) -> None:
        self.grid, self.outages, self.lines = grid, outages, len(grid.lines)
        number = {line.name: i for i, line in enumerate(grid.lines)}
        self.failed = [np.sort([number[name] for name in outage.lines]) for outage in outages]
        self._step = max(_BLOCK // self.lines, 1)
        self._blocks: dict[int, Block] = {}

    def __getstate__(self) -> dict[str, object]:
        """Working the factors out again is quicker than sending them to another process."""
        return vars(self) | {"_blocks": {}}

    def blocks(self) -> Iterator[Block]:
        """Those of all outages, a part at a time."""
        return map(self._block, range(0, len(self.outages), self._step))

    def weights(self, outages: Ints, lines: Ints) -> sparse.csr_array:
        """For each pair, a row that gives the line's flow after the outage from the flows before it."""
        rows, columns, values = [np.arange(len(lines))], [lines], [np.ones(len(lines))]
        firsts = outages - outages % self._step
        for first in np.unique(firsts).tolist():
            block, pairs = self._block(first), np.flatnonzero(firsts == first)
            start, counts = (
                own[outages[pairs] - first]
                for own in (block.starts, np.diff(block.starts, append=len(block.failed)))
            )
            member = np.repeat(start - counts.cumsum() + counts, counts) + np.arange(counts.sum())
            rows.append(pair := np.repeat(pairs, counts))
            columns.append(block.failed[member])
            values.append(block.factors[member, lines[pair]])
        entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
        return sparse.csr_array(entries, (len(lines), self.lines))

    def _block(self, first: int) -> Block:
        if first in self._blocks:
            return self._blocks[first]
        grid, groups = self.grid, self.failed[first : first + self._step]
        failed, starts = np.concatenate(groups), np.cumsum([0, *map(len, groups[:-1])])
        sent = np.zeros((len(failed), len(grid.buses)))
        for row, line in enumerate(grid.lines[k] for k in failed):
            sent[row, [grid.index[line.from_bus], grid.index[line.to_bus]]] = 1.0, -1.0
        factors = np.ascontiguousarray(grid.transfers(sent))
        for number, (start, group) in enumerate(zip(starts, groups, strict=True), first):
            own = factors[start : start + len(group)]
            rest = np.eye(len(group)) - own[:, group]
            if np.linalg.svd(rest, compute_uv=False)[-1] < _NO_EFFECT:
                name = self.outages[number].name
                raise InputError(f"if {name} fails, the other lines' flows are not defined")
            own[:] = np.linalg.inv(rest) @ own
            own[:, group] = -np.eye(len(group))
        factors[np.abs(factors) < _NO_EFFECT] = 0.0
        moves = np.logical_or.reduceat(factors != 0, starts)
        moves[np.repeat(np.arange(len(groups)), list(map(len, groups))), failed] = False
        block = Block(first, failed, starts, factors, moves)
        if len(self.outages) * self.lines <= _KEPT:
            self._blocks[first] = block
        return block


def splitting(grid: Network, outages: Sequence[Outage]) -> list[bool]:
    """Whether each outage would split an island."""
    ends = {line.name: tuple(sorted((line.from_bus, line.to_bus))) for line in grid.lines}
    circuits = Counter(ends.values())
    graph = nx.Graph(list(circuits))
    bridges = {tuple(sorted(pair)) for pair in nx.bridges(graph)}

    def splits(outage: Outage) -> bool:
        lost = Counter(ends[name] for name in outage.lines)
        cut = [pair for pair, count in lost.items() if count == circuits[pair]]
        if len(cut) < 2:
            return any(pair in bridges for pair in cut)
        left = nx.restricted_view(graph, [], cut)
        return not all(nx.has_path(left, *pair) for pair in cut)

    return list(map(splits, outages))
