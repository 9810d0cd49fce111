"""A firm as it stands in one of the two markets, while its offers in the other are held."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nashgrid.agents.assets.asset import Asset
from nashgrid.agents.assets.contract import Contract
from nashgrid.agents.assets.parts.model import AssetModel
from nashgrid.agents.assets.virtual import VirtualPosition
from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.firm.outcome import Outcome
from nashgrid.markets import Offers, Rules
from nashgrid.markets.numerics.arrays import Bools, Floats
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE

_DIGITS = 9  # of an expected price, so that a solver's rounding breaks no tie


def settled_in_second(firm: Firm) -> Bools:
    """Whether what each asset sells in the first market is bought back at the second's price."""
    return np.array([not isinstance(a, VirtualPosition) or a.follows_market for a in firm.assets])


@dataclass(frozen=True, eq=False)
class ForwardSale(Asset):
    """What an `asset` trades in the first market. Only its size limits that, as nothing is delivered.

    Each MW costs `price`, by period and outcome. `fixed_cost` is by period, and perhaps by outcome.
    """

    asset: Asset
    price: Floats
    expected_price: Floats
    fixed_cost: float | Floats = 0.0

    @property
    def one_sided(self) -> bool:  # type: ignore[override]
        return self.asset.one_sided

    @property
    def lowest(self) -> Floats:
        return self.asset.lowest

    @property
    def highest(self) -> Floats:
        return self.asset.highest

    @property
    def collateral(self) -> Floats:
        """What each MW that clears ties up."""
        virtual = self.asset if isinstance(self.asset, VirtualPosition) else None
        return virtual.collateral if virtual else np.zeros(len(self.price))

    def cost_curve(self, rules: Rules) -> Offers:
        """Each side that it has, at the expected price."""
        mw = np.column_stack([self.highest, -self.lowest])
        period, side = np.nonzero(mw)
        price = self.expected_price.round(_DIGITS).clip(rules.price_floor, rules.price_cap)
        return Offers.from_columns(
            period=period + 1,
            asset=self.name,
            bus=self.bus,
            side=np.array(["sell", "buy"], object)[side],
            mw=mw[period, side],
            price=price[period],
        )

    def model(self) -> AssetModel:
        """What it sells, and what it buys if it can."""
        sides = np.array([1.0, -1.0] if self.lowest.any() else [1.0])
        most = np.column_stack([self.highest, -self.lowest])[:, : len(sides)]
        return AssetModel(
            np.zeros(most.shape),
            most,
            sides,
            self.price[..., None] * sides,
            self.fixed_cost,
            collateral=np.outer(self.collateral, np.abs(sides)),
        )

    def cost(self, injection: Floats, on: Floats | None = None) -> Floats:
        return injection * self.expected_price

    def costs_by_outcome(self, injection: Floats, on: Floats) -> Floats:
        return injection[..., None] * self.price


class InFirstMarket(Firm):
    """`price` is what each MW sold costs to buy back, by period, outcome and asset.

    `earned` is what the firm makes of its output in the second market, by period and outcome. With
    that, its payoff here is its whole payoff.
    """

    def __init__(self, firm: Firm, price: Floats, earned: Floats, probabilities: Floats) -> None:
        self._firm, self._earned, self._probabilities = firm, earned, probabilities
        fixed: float | Floats = -earned if firm.risk.beta else -earned @ probabilities
        assets = list(firm.assets)
        for a in np.flatnonzero(~firm.assets.contracts):
            own, paid = assets[a], price[..., a]
            assets[a] = ForwardSale(own.name, own.bus, own, paid, paid @ probabilities, fixed)
            fixed = 0.0
        super().__init__(firm.name, assets, firm.rules, firm.periods, firm.beliefs, firm.risk)
        self.collateral_budget = firm.collateral_budget

    @property
    def outcomes(self) -> Floats:
        return self._probabilities

    def offers_at_cost(self) -> Offers:
        return self._firm.offers_at_cost()

    def cost_curves(self) -> Offers:
        return self.assets.cost_curves(self.rules)

    def costs(self, outcome: Outcome, probabilities: Floats) -> Floats:
        return super().costs(outcome, probabilities) - self._earned

    def true_cost(self, outcome: Outcome) -> Floats:
        return super().true_cost(outcome) - self._earned @ self.outcomes

    def breaches(self, outcome: Outcome) -> list[str]:
        if (budget := self.collateral_budget) == np.inf:
            return []
        sales = [(a, own) for a, own in enumerate(self.assets) if isinstance(own, ForwardSale)]
        used = sum(own.collateral @ np.abs(outcome.injection[:, a]) for a, own in sales)
        slack = MW_TOLERANCE * (1 + max(own.collateral.max() for _, own in sales))
        past = f"collateral of {used:,.2f} is past the budget of {budget:,.2f}"
        return [past] if used > budget + slack else []


def in_second_market(physical: Firm, sold: Mapping[str, tuple[Floats, Floats]]) -> Firm:
    """The firm in one outcome, with a contract for the MW and price of its first sales at each bus."""
    assets = list(physical.assets)
    for bus, (mw, price) in sold.items():
        name = f"first@{bus}"
        while any(asset.name == name for asset in assets):
            name += "'"
        assets.append(Contract(name, bus, mw, price))
    return Firm(physical.name, assets, physical.rules, physical.periods)
