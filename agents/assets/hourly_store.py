"""A store that trades at its water value, in a market of opportunity costs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nashgrid.agents.assets.blocks import BlockAsset
from nashgrid.agents.assets.parts.model import AssetModel
from nashgrid.agents.assets.storage import Storage
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.trade.clearing import by_period


@dataclass(frozen=True, eq=False)
class HourlyStore(BlockAsset):
    """It stands in for `storage`, whose schedule at cost is `scheduled`, and leaves it `level` MWh.

    Energy that it takes out beyond that schedule costs it the water value.
    """

    fixed_cost: Floats
    storage: Storage
    scheduled: Floats
    level: Floats

    produces = True
    consumes = False

    def cost(self, injection: Floats, on: Floats | None = None) -> Floats:
        return super().cost(injection) + self.fixed_cost

    def model(self) -> AssetModel:
        return replace(super().model(), fixed_cost=self.fixed_cost)

    def tables(self, injection: Floats, prices: Floats) -> dict[str, pd.DataFrame]:
        """`stored_mwh` is the schedule's, and what this dispatch has added to that or taken from it."""
        stored_by = self.storage.terms.stored_by
        level = self.level + (stored_by(injection) - stored_by(self.scheduled)).cumsum()
        table = by_period("asset", [self.name], "charge_mw", np.maximum(-injection, 0)[:, None])
        figures = {"discharge_mw": np.maximum(injection, 0), "stored_mwh": level.round(6) + 0.0}
        return {"storage": table.assign(**figures, spilled_mw=np.nan, price=prices)}
