"""A firm's assets taken together."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from nashgrid.agents.assets.asset import Asset
from nashgrid.agents.assets.contract import Contract
from nashgrid.agents.firm.outcome import Outcome
from nashgrid.markets import Offers, Rules
from nashgrid.markets.numerics.arrays import Bools, Floats, Ints, frozen, totals
from nashgrid.markets.trade.offers import ENERGY


class Assets(tuple[Asset, ...]):
    """A tuple of assets that also gives their sums. Arrays are by period and asset."""

    @cached_property
    def lowest(self) -> Floats:
        """The least injection."""
        return frozen(np.column_stack([asset.lowest for asset in self]))

    @cached_property
    def highest(self) -> Floats:
        """The greatest injection."""
        return frozen(np.column_stack([asset.highest for asset in self]))

    @cached_property
    def one_sided(self) -> Bools:
        """Whether each asset must keep to one side in a period."""
        return frozen([asset.one_sided for asset in self], bool)

    @cached_property
    def contracts(self) -> Bools:
        """Whether each asset is a contract."""
        return frozen([isinstance(asset, Contract) for asset in self], bool)

    @cached_property
    def stores(self) -> Bools:
        """Whether each asset's MW need energy behind them, as those of storage do."""
        return frozen([asset.energy_limited for asset in self], bool)

    @cached_property
    def sold_forward(self) -> Floats:
        """The MW of the contracts."""
        none = np.zeros(len(self.highest))
        return frozen(np.column_stack([a.mw if isinstance(a, Contract) else none for a in self]))

    @cached_property
    def fixed_payment(self) -> Floats:
        """The MW of the contracts times their own prices, by period."""
        paid = (asset.mw * asset.price for asset in self if isinstance(asset, Contract))
        return frozen(sum(paid, np.zeros(len(self.highest))))

    def positions(self, offers: Offers) -> Ints:
        """The position of each offer's asset."""
        if offers.has_reserves:
            places = {(asset.name, asset.product): i for i, asset in enumerate(self)}
            return np.array(
                [places[key] for key in zip(offers.asset, offers.product, strict=True)], int
            )
        index = {asset.name: i for i, asset in enumerate(self) if asset.product == ENERGY}
        return offers.labels("asset").numbered(index)

    def totals(self, offers: Offers, values: Floats) -> Floats:
        """The sum of a value of each offer."""
        cell = (offers.period - 1) * len(self) + self.positions(offers)
        return totals(cell, values, self.highest.size).reshape(self.highest.shape)

    def offers_at_cost(self, rules: Rules) -> Offers:
        """Those of all the assets. They are made once."""
        if rules not in (known := vars(self).setdefault("_at_cost", {})):
            known[rules] = Offers.join([asset.offers_at_cost(rules) for asset in self])
        return known[rules]

    def cost_curves(self, rules: Rules) -> Offers:
        """Those of all the assets."""
        if all(type(asset).cost_curve is Asset.cost_curve for asset in self):
            return self.offers_at_cost(rules)
        return Offers.join([asset.cost_curve(rules) for asset in self])

    def cost(self, outcome: Outcome, only_production: bool = False) -> Floats:
        """The true cost in each period."""
        costs = (
            asset.cost(mw, on)
            for asset, mw, on in self._with(outcome)
            if asset.produces or not only_production
        )
        return sum(costs, np.zeros(outcome.injection.shape[:-1]))

    def costs_by_outcome(self, outcome: Outcome, outcomes: int) -> Floats:
        """The same, with a last axis for the owner's outcomes."""
        costs = (asset.costs_by_outcome(mw, on) for asset, mw, on in self._with(outcome))
        return sum(costs, np.zeros((*outcome.injection.shape[:-1], outcomes)))

    def breaches(self, outcome: Outcome) -> list[str]:
        """The limits that one clearing breaks, in words."""
        return [text for asset, mw, on in self._with(outcome) for text in asset.breaches(mw, on)]

    def _with(self, outcome: Outcome) -> Iterator[tuple[Asset, Floats, Floats]]:
        return ((own, outcome.injection[..., a], outcome.on[..., a]) for a, own in enumerate(self))
