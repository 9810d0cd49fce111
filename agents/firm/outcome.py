"""What a clearing means for one agent."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nashgrid.markets.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Outcome:
    """Arrays whose last two axes are the period and the asset. A first axis holds scenarios.

    `on` is the operator's commitment, and NaN where that is the owner's business.
    """

    injection: Floats
    prices: Floats
    on: Floats
    uplift: Floats

    @classmethod
    def hourly(cls, injection: Floats, prices: Floats) -> "Outcome":
        """The outcome of a market with no commitments and no side payments."""
        return cls(injection, prices, np.full(injection.shape, np.nan), np.zeros(injection.shape))

    @classmethod
    def at_one_price(cls, injection: Floats, price: Floats) -> "Outcome":
        """The same as a single scenario, where each period has one price."""
        return cls.hourly(injection[None], np.broadcast_to(price[:, None], injection.shape)[None])

    @classmethod
    def stack(cls, scenarios: Sequence["Outcome"]) -> "Outcome":
        """One outcome with an axis of scenarios."""
        return cls(
            *(np.array([getattr(s, name) for s in scenarios]) for name in cls.__annotations__)
        )

    def __getitem__(self, scenario: int) -> "Outcome":
        return Outcome(*(getattr(self, name)[scenario] for name in type(self).__annotations__))

    @property
    def revenue(self) -> Floats:
        """What the operator pays in each period."""
        return (self.injection * self.prices + self.uplift).sum(axis=-1)
