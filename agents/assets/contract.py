"""Contracts, which move money and no power."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nashgrid.agents.assets.asset import Asset
from nashgrid.agents.assets.parts.model import AssetModel
from nashgrid.markets.numerics.arrays import Floats, frozen
from nashgrid.markets.trade.clearing import by_period


@dataclass(frozen=True, eq=False)
class Contract(Asset):
    """A contract for difference: in each period its holder gets `mw` x (`price` - the bus price).

    A transmission right is two of them at one price: sold at its source, and bought at its sink.
    """

    mw: Floats
    price: Floats

    money_columns = ("payment",)

    def __post_init__(self) -> None:
        for name in ("mw", "price"):
            object.__setattr__(self, name, frozen(getattr(self, name)))

    @property
    def lowest(self) -> Floats:
        return np.zeros(len(self.mw))

    @property
    def highest(self) -> Floats:
        return np.zeros(len(self.mw))

    def tables(self, injection: Floats, prices: Floats) -> dict[str, pd.DataFrame]:
        table = by_period("asset", [self.name], "mw", self.mw[:, None])
        payment = self.mw * (self.price - prices) + 0.0
        figures = {"price": self.price, "bus_price": prices, "payment": payment}
        return {"contracts": table.assign(bus=self.bus, **figures)}

    def model(self) -> AssetModel:
        """It leaves its holder nothing to choose."""
        none = np.zeros((len(self.mw), 0))
        return AssetModel(none, none, np.zeros(0), none[:, None])
