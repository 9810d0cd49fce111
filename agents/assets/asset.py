"""What every asset answers for, and the connection, which leaves the answers to its owner."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from nashgrid.agents.assets.parts.model import AssetModel
from nashgrid.markets import Offers, Rules
from nashgrid.markets.numerics.arrays import Floats, frozen
from nashgrid.markets.trade.offers import ENERGY
from nashgrid.markets.trade.storage_model import Store


@dataclass(frozen=True, eq=False)
class Asset:
    """Anything that trades at a bus. In each period its injection lies in `lowest` to `highest`.

    Where a method takes an `injection`, its last axis is the period. `on` is the operator's
    commitment, in the same shape, and is NaN where that is the owner's business.
    """

    name: str
    bus: str

    money_columns: ClassVar[tuple[str, ...]] = ()  # in its `tables`, where they are for an hour
    produces: ClassVar[bool] = False  # its cost counts as production cost
    one_sided: ClassVar[bool] = False  # in one period it may offer to sell or to buy, but not both
    consumes: ClassVar[bool] = True  # what it buys is load served, and is not sold again
    energy_limited: ClassVar[bool] = False  # its spare MW have no energy behind them

    @property
    def product(self) -> str:
        """What it trades."""
        return ENERGY

    @property
    def lowest(self) -> Floats:
        """Minus the most that it can buy."""
        raise NotImplementedError

    @property
    def highest(self) -> Floats:
        """The most that it can sell."""
        raise NotImplementedError

    def offers_at_cost(self, rules: Rules) -> Offers:
        """What a truthful owner offers."""
        return Offers()

    def cost_curve(self, rules: Rules) -> Offers:
        """The prices at which an optimiser would like to state its MW. They need not be valid offers."""
        return self.offers_at_cost(rules)

    def model(self) -> AssetModel | None:
        """Its part of the upper level, or None if its owner states that."""
        return None

    def cost(self, injection: Floats, on: Floats | None = None) -> Floats:
        """The true cost in each period. Value counts as negative."""
        return np.zeros(injection.shape)

    def costs_by_outcome(self, injection: Floats, on: Floats) -> Floats:
        """The same as its owner expects it, with a last axis for the owner's outcomes."""
        return self.cost(injection, on)[..., None]

    def breaches(self, injection: Floats, on: Floats) -> list[str]:
        """Its own limits that one clearing breaks, each as a `Breach` or in words."""
        return []

    def tables(self, injection: Floats, prices: Floats) -> dict[str, pd.DataFrame]:
        """Its rows of result tables, by the table's name."""
        return {}

    def notes(self, injection: Floats) -> list[str]:
        """What a reader should know of how it was run, each as the rest of "its owner's ..."."""
        return []

    def store(self) -> Store | None:
        """What it takes to schedule it, if its offers at cost follow from the rest of the market."""
        return None

    def varied(self, load: float, wind: float) -> Self:
        """The asset when all load and wind are factors times those stated."""
        return self


@dataclass(frozen=True, eq=False)
class Connection(Asset):
    """A point at which an agent trades, whatever lies behind it."""

    least: Floats
    most: Floats

    def __post_init__(self) -> None:
        object.__setattr__(self, "least", frozen(self.least))
        object.__setattr__(self, "most", frozen(self.most))

    @property
    def lowest(self) -> Floats:
        return self.least

    @property
    def highest(self) -> Floats:
        return self.most
