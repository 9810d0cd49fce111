"""The limits that have a shadow price in a clearing."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nashgrid.markets.limits.lower_level import LowerLevel
from nashgrid.markets.limits.rows import LimitName
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.tolerances import SOLVER_TOLERANCE


class Binding(NamedTuple):
    """The `rows` of one period's lower level that have `shadow_prices`, positive at an upper bound."""

    period: int
    level: LowerLevel
    rows: Ints
    shadow_prices: Floats

    def limits(self) -> Iterator[tuple[LimitName, float, float]]:
        """Each limit with its flow, and what one more MW of it would be worth."""
        level, (_, lower, upper) = self.level, self.level.stated(self.rows)
        lossy = {line.name for line in level.grid.lines if line.losses}
        for row, low, high, price in zip(self.rows, lower, upper, self.shadow_prices, strict=True):
            name = level.name(int(row))
            is_of_carriers = name == LimitName(name.line) and name.line in lossy
            if name.kind not in ("balance", "reserve") and not is_of_carriers:
                yield name, float(high if price > 0 else low), abs(float(price))
        yield from self._full_branches()

    def _full_branches(self) -> Iterator[tuple[LimitName, float, float]]:
        """A link, or a line with losses, binds one way if even its last piece would carry more."""
        level, carriers = self.level, self.level.grid.carriers
        if not len(carriers):
            return
        worth = -(self.shadow_prices @ level.rows(self.rows).matrix)[: len(carriers)]
        way = 2 * carriers.branch + (carriers.direction > 0)
        for number in np.setdiff1d(way, way[worth <= SOLVER_TOLERANCE]).tolist():
            pieces, (branch, forward) = np.flatnonzero(way == number), divmod(number, 2)
            kind = "line" if branch < len(level.grid.lines) else "link"
            flow = level.sizes[pieces].sum() * (1 if forward else -1)
            name = LimitName(level.grid.branches[branch].name, kind=kind)
            yield name, float(flow), float(worth[pieces].min())
