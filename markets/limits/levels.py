"""The lower level of each period, for a market that prices each bus of a grid."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from nashgrid.markets.grid.network import Network
from nashgrid.markets.limits.lower_level import LowerLevel
from nashgrid.markets.limits.rows import LimitName, ListedLimits
from nashgrid.markets.numerics.arrays import totals
from nashgrid.markets.numerics.memo import Memo
from nashgrid.markets.numerics.program import Rows

_KEPT = 256  # periods
BALANCE = LimitName("", kind="balance")


@dataclass(frozen=True, eq=False)
class PriceNodes:
    """Where offers go: `index` gives each bus's node."""

    index: Mapping[str, int]


class Levels:
    """A lower level for each period, counted from 0. All have the same `nodes` and the same rows.

    If they `vary`, the rows' figures differ from period to period. Equal periods share one level.
    """

    def __init__(self, nodes: PriceNodes, make: Callable[[int], LowerLevel], vary: bool) -> None:
        self.nodes, self.vary, self._make = nodes, vary, make
        self._made: Memo[LowerLevel] = Memo(2 * _KEPT)

    @classmethod
    def of(cls, grid: Network, home: Mapping[str, str] | None = None) -> Levels:
        """Those of a grid under its own limits. `home` may put the buses of another on its buses.

        The grid is sorted first, so that no order in a file can break a tie.
        """
        in_order, make = grid.in_order[0], partial(nodal_level, grid.in_order[0])
        if home is not None:
            index = {bus: in_order.index[at] for bus, at in home.items()}
            return cls(PriceNodes(index), make, grid.varies)
        levels: Levels = vars(grid).setdefault(
            "_levels", cls(PriceNodes(in_order.index), make, grid.varies)
        )
        return levels

    @property
    def have_one_price(self) -> bool:
        """Whether one merit order clears every period."""
        return not self.vary and self.at(0).has_one_price

    def at(self, period: int) -> LowerLevel:
        """That of one period."""
        if known := self._made.get(period := period * self.vary):
            return known
        level = self._make(period)
        return self._made.keep(
            period, self._made.get(level.key) or self._made.keep(level.key, level)
        )

    def starting_at(self, first: int) -> Levels:
        """Those of a market whose first period is one of these."""
        return Levels(self.nodes, partial(_later, self, first), True) if self.vary else self


def _later(levels: Levels, first: int, period: int) -> LowerLevel:
    return levels.at(first + period)


def nodal_level(grid: Network, period: int = 0) -> LowerLevel:
    """A balance for each island, and then a row for each line.

    The flow on a line with losses equals that of its carriers, whose sizes then limit it.
    """
    carriers, lines, buses = grid.carriers, len(grid.lines), len(grid.buses)
    forward, back = grid.limits_in(period)
    islands = sparse.csr_array((np.ones(buses), (grid.island, np.arange(buses))))
    lossy = np.array([bool(line.losses) for line in grid.lines], bool)
    matrix = sparse.block_array(
        [
            [None, islands @ sparse.csr_array(carriers.injection), islands],
            [sparse.eye_array(lines), -carriers.to_flows[:lines], None],
        ],
        format="csr",
    )
    matrix.eliminate_zeros()
    balance = -totals(grid.island, carriers.standing, grid.islands)
    lower, upper = (np.r_[balance, np.where(lossy, 0.0, most[:lines])] for most in (-back, forward))
    names: list[str | LimitName] = [*[BALANCE] * grid.islands, *(line.name for line in grid.lines)]
    listed = ListedLimits(Rows(matrix, lower, upper), names)
    sizes = carriers.sizes_within(forward, back)
    return LowerLevel(grid, np.arange(buses), grid.connected, sizes, carriers.slope, listed)
