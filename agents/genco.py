"""Generating companies: agents that own units, at any buses."""

import pyomo.environ as pyo

from nashgrid.agents.assets import Unit
from nashgrid.agents.bidder import Bidder
from nashgrid.markets import Offers
from nashgrid.markets.arrays import Floats


class GenCo(Bidder):
    """Its profit is what its units earn at their buses, less what they cost to run."""

    kind = "genco"
    assets: tuple[Unit, ...]

    def offers_at_cost(self) -> Offers:
        return Offers.join([unit.offers_at_cost(self.rules) for unit in self.assets])

    def upper_level(self, block: pyo.Block) -> None:
        for unit in self.assets:
            unit.add_to(block)

    def costs(self, injection: Floats, prices: Floats, probabilities: Floats) -> Floats:
        by_unit = [unit.cost(injection[..., i]) for i, unit in enumerate(self.assets)]
        return sum(by_unit[1:], by_unit[0])[..., None]

    def breaches(self, injection: Floats) -> list[str]:
        return [text for i, u in enumerate(self.assets) for text in u.breaches(injection[:, i])]
