"""The operator's linear program, kept warm, with line limits added as they are broken."""

from dataclasses import dataclass

import numpy as np

from nashgrid.markets.arrays import Floats, Ints, totals
from nashgrid.markets.blocks import Blocks
from nashgrid.markets.network import Network
from nashgrid.markets.solver import Status, new_highs, run

_LINES_AT_ONCE = 25  # the worst overloads usually relieve the rest


@dataclass(frozen=True)
class Dispatch:
    """One optimum: each block's injection, the flows, and one set of optimal duals."""

    injection: Floats
    flows: Floats
    prices: Floats
    rows: Ints
    row_duals: Floats


class DispatchProgram:
    """min price @ injection, with each block within its bounds and the network's rows in theirs.

    A column is tied to a bus and to nothing else. New blocks therefore only change costs and
    bounds, and the basis and the lines found so far carry over to the next solve.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self._highs = new_highs(
            presolve="off", primal_feasibility_tolerance=1e-9, dual_feasibility_tolerance=1e-9
        )
        self._column_bus: Ints = np.zeros(0, int)
        self._slots: Ints = np.zeros((len(network.buses), 0), np.int32)
        self._columns: Ints = np.zeros(0, np.int32)
        self._rows: Ints = np.zeros(0, int)
        self._matrix = np.zeros((0, len(network.buses)))
        self._unwatched_limits = network.limits.copy()
        self._noise = 0.0
        self._add_rows(np.arange(network.islands))

    def load(self, blocks: Blocks) -> None:
        """Replace the blocks."""
        self._columns = self._columns_for(blocks.bus)
        self._noise = blocks.mw_noise / 10
        width = len(self._column_bus)
        price, lower, upper = np.zeros((3, width))
        price[self._columns] = blocks.price
        lower[self._columns] = blocks.lower
        upper[self._columns] = blocks.upper
        everything = np.arange(width, dtype=np.int32)
        self._highs.changeColsCost(width, everything, price)
        self._highs.changeColsBounds(width, everything, lower, upper)

    def set_bounds(self, blocks: Ints, lower: Floats, upper: Floats) -> None:
        """Change what some of the loaded blocks may inject."""
        self._highs.changeColsBounds(len(blocks), self._columns[blocks], lower, upper)

    def solve(self) -> Dispatch | None:
        """An optimum, or None if the lines cannot carry any dispatch."""
        network = self._network
        while run(self._highs) == Status.kOptimal:
            solution = self._highs.getSolution()
            values = np.array(solution.col_value)
            flows = network.flows(totals(self._column_bus, values, len(network.buses)))
            overload = np.abs(flows) - self._unwatched_limits
            broken = np.flatnonzero(overload > self._noise)
            if not len(broken):
                duals = np.array(solution.row_dual)
                prices = duals @ self._matrix
                return Dispatch(values[self._columns], flows, prices, self._rows, duals)
            worst = broken[np.argsort(-overload[broken] / network.limits[broken])[:_LINES_AT_ONCE]]
            self._unwatched_limits[worst] = np.inf
            self._add_rows(worst + network.islands)
        return None

    def _columns_for(self, bus: Ints) -> Ints:
        """A column for each block: the n-th block at a bus takes that bus's n-th column."""
        order = np.argsort(bus, kind="stable")
        rank = np.empty(len(bus), int)
        rank[order] = np.arange(len(bus)) - np.searchsorted(bus[order], bus[order])
        if (more := rank.max() + 1 - self._slots.shape[1]) > 0:
            self._slots = np.pad(self._slots, ((0, 0), (0, more)), constant_values=-1)
        new = self._slots[bus, rank] < 0
        if count := int(new.sum()):
            self._slots[bus[new], rank[new]] = len(self._column_bus) + np.arange(count)
            self._column_bus = np.r_[self._column_bus, bus[new]]
            zeros = np.zeros(count)
            self._highs.addCols(count, zeros, zeros, zeros, *_packed(self._matrix[:, bus[new]].T))
        return self._slots[bus, rank]

    def _add_rows(self, rows: Ints) -> None:
        matrix = self._network.rows(rows)
        lower, upper = self._network.row_bounds
        entries = _packed(matrix[:, self._column_bus])
        self._highs.addRows(len(rows), lower[rows], upper[rows], *entries)
        self._rows = np.r_[self._rows, rows]
        self._matrix = np.vstack([self._matrix, matrix])


def _packed(vectors: Floats) -> tuple[int, Ints, Ints, Floats]:
    """The nonzeros of each row of `vectors`, as HiGHS takes them."""
    vector, index = np.nonzero(vectors)
    starts = np.searchsorted(vector, np.arange(len(vectors))).astype(np.int32)
    return len(index), starts, index.astype(np.int32), vectors[vector, index]
