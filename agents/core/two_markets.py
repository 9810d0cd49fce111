"""What a strategy is shown where a second market follows the first."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from nashgrid.agents.core.view import MarketView
from nashgrid.markets import Clearing
from nashgrid.markets.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class TwoMarketView(MarketView):
    """One of the two markets, while the agent's offers in the other stay as they are.

    `first` is the clearing of the standing offers in the first market, and `second` has one for each
    outcome, with `probabilities`. `outcome` is the place among those of the market that is shown,
    or None for the first.
    """

    first: Clearing = field(repr=False)
    second: Sequence[Clearing] = field(repr=False)
    probabilities: Sequence[float]
    outcome: int | None = None

    def expected_price(self, bus: str) -> Floats:
        """That of the second market at one bus, in each period."""
        return np.array(self.probabilities) @ [own.price(bus) for own in self.second]
