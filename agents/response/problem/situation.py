"""What a bidder faces: each period's lower level, and the others' blocks in it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nashgrid.markets.limits.lower_level import LowerLevel
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.tolerances import Units
from nashgrid.markets.trade.blocks import Blocks


@dataclass(frozen=True, eq=False)
class Situation:
    """`levels` are by period, and `others` by period and then by scenario.

    `last_injection`, by scenario, period and asset, is where a search may also start.
    """

    probabilities: Floats
    levels: list[LowerLevel]
    others: list[list[Blocks]]
    last_injection: Floats | None = None

    @classmethod
    def mixed(cls, cases: list[tuple[float, Situation]]) -> Situation:
        """One of several situations in the same market, each with a probability."""
        periods = zip(*(case.others for _, case in cases), strict=True)
        return cls(
            np.concatenate([chance * case.probabilities for chance, case in cases]),
            cases[0][1].levels,
            [[blocks for case in period for blocks in case] for period in periods],
        )

    def key(self, periods: range | None = None) -> bytes:
        """A digest that is equal where the bidder faces the same in `periods`, or in all."""
        span = slice(None) if periods is None else slice(periods.start, periods.stop)
        keys = [level.key for level in self.levels[span]]
        keys += [blocks.key for period in self.others[span] for blocks in period]
        return self.probabilities.tobytes() + b"".join(keys)

    def in_units(self, units: Units) -> Situation:
        """The same in other units."""
        if units == Units():
            return self
        return Situation(
            self.probabilities,
            [level.in_units(units.mw) for level in self.levels],
            [[blocks.in_units(units) for blocks in period] for period in self.others],
            None if self.last_injection is None else self.last_injection / units.mw,
        )
