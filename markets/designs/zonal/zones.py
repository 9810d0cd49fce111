"""The smaller grid that a zonal auction sees."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from nashgrid.markets.grid.branches import Link
from nashgrid.markets.grid.network import Network
from nashgrid.markets.limits.levels import BALANCE, Levels, PriceNodes
from nashgrid.markets.limits.lower_level import LowerLevel
from nashgrid.markets.limits.rows import LimitName, ListedLimits
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.program import Rows


@dataclass(frozen=True, eq=False)
class FlowBased:
    """In each period, `factors @ net positions <= margins`, with a row for each of `names`.

    `factors` are by period, limit and zone, in order of name. A limit that is absent has no margin: inf.
    """

    names: Sequence[str]
    factors: Floats
    margins: Floats


@dataclass(frozen=True, eq=False)
class Zones:
    """`zone_of` gives each bus's zone. Zones trade over `transfers`, or within a `flow_based` domain."""

    zone_of: Mapping[str, str]
    transfers: Sequence[Link] = ()
    flow_based: FlowBased | None = None

    @cached_property
    def names(self) -> list[str]:
        """The zones, in order."""
        return sorted(set(self.zone_of.values()))

    def levels(self) -> Levels:
        """The lower levels of the auction, with a price node for each zone."""
        grid = Network(buses=self.names, links=self.transfers)
        if self.flow_based is None:
            return Levels.of(grid, self.zone_of)
        nodes = PriceNodes({bus: grid.index[zone] for bus, zone in self.zone_of.items()})
        vary = len(self.flow_based.margins) > 1
        return Levels(nodes, partial(_flow_based_level, grid, self.flow_based), vary)


def _flow_based_level(grid: Network, domain: FlowBased, period: int) -> LowerLevel:
    """One balance for all zones, and then the published limits."""
    zones, margins = len(grid.buses), domain.margins[period]
    matrix = sparse.csr_array(np.vstack([np.ones(zones), domain.factors[period]]))
    rows = Rows(matrix, np.r_[0.0, np.full(len(margins), -np.inf)], np.r_[0.0, margins])
    names = [BALANCE, *(LimitName(name, kind="flow-based limit") for name in domain.names)]
    none = np.zeros(0)
    return LowerLevel(
        grid, np.arange(zones), np.zeros(zones, int), none, none, ListedLimits(rows, names)
    )
