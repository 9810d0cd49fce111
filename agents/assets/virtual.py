"""Virtual positions: day-ahead trades that are undone at the real-time price."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nashgrid.agents.assets.asset import Asset
from nashgrid.agents.assets.parts.model import AssetModel
from nashgrid.markets import Offers, Rules
from nashgrid.markets.numerics.arrays import Floats, frozen
from nashgrid.markets.trade.clearing import by_period


@dataclass(frozen=True, eq=False)
class VirtualPosition(Asset):
    """In each period an INC (it sells) or a DEC (it buys) of up to `max_mw`.

    Each MW that clears, on either side, ties up `collateral`. In each of its owner's outcomes the
    real-time price is one of `factors` times that stated; `mean_factor` is their expectation.
    At cost it offers nothing: it has nothing to sell and no need to meet.
    One that `follows_market` is undone in a second market, and its own real-time price is 0.
    """

    max_mw: Floats
    real_time_price: Floats
    collateral: Floats
    factors: tuple[float, ...] = (1.0,)
    mean_factor: float = 1.0
    follows_market: bool = False

    one_sided = True
    consumes = False
    money_columns = ("profit",)

    def __post_init__(self) -> None:
        for name in ("max_mw", "real_time_price", "collateral"):
            object.__setattr__(self, name, frozen(getattr(self, name)))

    @property
    def lowest(self) -> Floats:
        return -self.max_mw

    @property
    def highest(self) -> Floats:
        return self.max_mw

    def cost_curve(self, rules: Rules) -> Offers:
        """Both sides, at the expected real-time price."""
        inc = Offers.from_columns(
            period=np.arange(len(self.max_mw)) + 1,
            asset=self.name,
            mw=self.max_mw,
            price=self.mean_factor * self.real_time_price,
        )
        return inc + inc.replace(side="buy")

    def model(self) -> AssetModel:
        """The INC and the DEC."""
        sides = np.array([1.0, -1.0])
        most, collateral = (np.column_stack([own, own]) for own in (self.max_mw, self.collateral))
        cost = np.outer(self.real_time_price, self.factors)[..., None] * sides
        return AssetModel(np.zeros(most.shape), most, sides, cost, collateral=collateral)

    def cost(self, injection: Floats, on: Floats | None = None) -> Floats:
        """What it costs to undo the position, at the real-time prices that the scenario states."""
        return injection * self.real_time_price

    def costs_by_outcome(self, injection: Floats, on: Floats) -> Floats:
        return self.cost(injection)[..., None] * np.array(self.factors)

    def tables(self, injection: Floats, prices: Floats) -> dict[str, pd.DataFrame]:
        table = by_period("asset", [self.name], "mw", injection[:, None])
        profit = injection * (prices - self.real_time_price) + 0.0
        figures = {"price": prices, "real_time_price": self.real_time_price, "profit": profit}
        return {"virtual": table.assign(**figures)}
