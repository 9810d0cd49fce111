"""Generating companies and virtual bidders: agents with units, virtual positions or both."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import mesa
import numpy as np
import pandas as pd
import pyomo.environ as pyo

from nashgrid.agents.assets import Unit
from nashgrid.agents.beliefs import Beliefs, Risk
from nashgrid.agents.bidder import Bidder
from nashgrid.agents.virtual import VirtualBook
from nashgrid.markets import Offers
from nashgrid.markets.arrays import Floats
from nashgrid.markets.clearing import by_period

if TYPE_CHECKING:
    from nashgrid.agents.strategy import Strategy


class GenCo(Bidder):
    """Its assets are its `units` and then its `virtual` positions.

    Its outcomes are its scenarios of real-time prices. At cost it offers its units alone: a
    virtual position has nothing to sell and no need to meet.
    """

    kind = "genco"

    def __init__(
        self,
        model: mesa.Model,
        name: str,
        units: Sequence[Unit],
        strategy: "Strategy",
        beliefs: Beliefs | None = None,
        risk: Risk | None = None,
        virtual: VirtualBook | None = None,
    ) -> None:
        self.units = tuple(units)
        self.virtual = virtual or VirtualBook()
        super().__init__(model, name, [*units, *self.virtual.positions], strategy, beliefs, risk)

    @property
    def outcomes(self) -> Floats:
        return np.array(self.beliefs.real_time_prices.probabilities)

    def offers_at_cost(self) -> Offers:
        return Offers.join([unit.offers_at_cost(self.rules) for unit in self.units])

    def cost_curves(self) -> Offers:
        factor = float(self.outcomes @ self.beliefs.real_time_prices.values)
        return Offers.join(
            [self.offers_at_cost(), *(p.curve(factor) for p in self.virtual.positions)]
        )

    def upper_level(self, block: pyo.Block) -> None:
        for unit in self.units:
            unit.add_to(block)
        self.virtual.add_to(block, self.beliefs.real_time_prices.values)

    def costs(self, injection: Floats, prices: Floats, probabilities: Floats) -> Floats:
        undoing = self.virtual.cost(self._virtual(injection))
        factors = np.array(self.beliefs.real_time_prices.values)
        return self._running_cost(injection)[..., None] + undoing[..., None] * factors

    def true_cost(self, injection: Floats, prices: Floats) -> Floats:
        """Positions are settled at the real-time prices that the scenario states."""
        return self._running_cost(injection) + self.virtual.cost(self._virtual(injection))

    def production_cost(self, injection: Floats, prices: Floats) -> float:
        return float(self._running_cost(injection).sum())

    def breaches(self, injection: Floats) -> list[str]:
        ramps = [
            text for i, unit in enumerate(self.units) for text in unit.breaches(injection[:, i])
        ]
        return ramps + self.virtual.breaches(self._virtual(injection))

    def decision(self, injection: Floats, prices: Floats) -> dict[str, Any]:
        decision = super().decision(injection, prices)
        if self.virtual.positions:
            virtual = float(self.tables(injection, prices)["virtual"].profit.sum())
            total = float((injection * prices).sum() - self.true_cost(injection, prices).sum())
            decision |= {
                "physical_profit": total - virtual,
                "virtual_profit": virtual,
                "collateral": self.virtual.collateral(self._virtual(injection)),
            }
        return decision

    def tables(self, injection: Floats, prices: Floats) -> dict[str, pd.DataFrame]:
        if not (positions := self.virtual.positions):
            return {}
        table = by_period("asset", [p.name for p in positions], "mw", self._virtual(injection))
        table["price"] = self._virtual(prices).ravel()
        table["real_time_price"] = np.column_stack([p.real_time_price for p in positions]).ravel()
        table["profit"] = table.mw * (table.price - table.real_time_price) + 0.0
        return {"virtual": table}

    def _running_cost(self, injection: Floats) -> Floats:
        by_unit = (unit.cost(injection[..., i]) for i, unit in enumerate(self.units))
        return sum(by_unit, np.zeros(injection.shape[:-1]))

    def _virtual(self, by_asset: Floats) -> Floats:
        return by_asset[..., len(self.units) :]


class VirtualBidder(GenCo):
    """A purely financial trader: it has positions and no units."""

    kind = "virtual_bidder"
