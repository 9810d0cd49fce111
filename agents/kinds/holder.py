"""Storage and contracts for a kind of bidder that knows nothing of them."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.assets.asset import Asset
from nashgrid.agents.core.bidder import Bidder
from nashgrid.agents.core.view import MarketView
from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.firm.outcome import Outcome
from nashgrid.agents.firm.portfolio import Assets
from nashgrid.agents.firm.upper_level import Statement, UpperLevel
from nashgrid.agents.kinds.consumer import Consumer
from nashgrid.agents.kinds.genco import GenCo
from nashgrid.agents.kinds.virtual_bidder import VirtualBidder
from nashgrid.agents.kinds.vpp.pooled import PooledPlant
from nashgrid.markets import Offers
from nashgrid.markets.numerics.arrays import Floats


def is_sum_of_assets(firm: Firm) -> bool:
    """Whether its kind adds no costs or limits to those of its assets."""
    return type(firm) in (GenCo, Consumer, VirtualBidder, PooledPlant)


def holding(bidder: Bidder, assets: Sequence[Asset]) -> Bidder:
    """The bidder with further assets. One that only sums over its assets takes them on itself."""
    owner = bidder if is_sum_of_assets(bidder) else Holder(bidder)
    owner.hold(assets)
    return owner


class Holder(Bidder):
    """It takes the place of a `business`, which goes on seeing only its own assets. These come first."""

    costed_by_assets = False

    def __init__(self, business: Bidder) -> None:
        self.business, self._own = business, len(business.assets)
        attitude = business.beliefs, business.risk
        super().__init__(
            business.model, business.name, business.assets, business.strategy, *attitude
        )
        business.remove()

    def __getattr__(self, name: str) -> Any:
        """Its `kind`, and whatever else that kind shows to strategies."""
        if name == "business" or name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.business, name)

    @property
    def outcomes(self) -> Floats:
        return self.business.outcomes

    @property
    def links_periods(self) -> bool:
        return self.business.links_periods or super().links_periods

    def offers_at_cost(self) -> Offers:
        return self.business.offers_at_cost() + self._held.offers_at_cost(self.rules)

    def cost_curves(self) -> Offers:
        return self.business.cost_curves() + self._held.cost_curves(self.rules)

    def offers_to_mitigate(self) -> Offers:
        return self.business.offers_to_mitigate()

    def own_upper_level(self) -> UpperLevel:
        statement = self.business.upper.statement
        if models := [model for asset in self._held if (model := asset.model())]:
            statement = statement.beside(Statement.of(models, len(self.outcomes), np.inf))
        return UpperLevel(statement)

    def costs(self, outcome: Outcome, probabilities: Floats) -> Floats:
        own = self.business.costs(self._as_weighed(outcome), probabilities)
        return own + self._held.cost(self._parts(outcome)[1])[..., None]

    def true_cost(self, outcome: Outcome) -> Floats:
        own, held = self._parts(outcome)
        return self.business.true_cost(own) + self._held.cost(held)

    def production_cost(self, outcome: Outcome) -> float:
        own, held = self._parts(outcome)
        return self.business.production_cost(own) + float(self._held.cost(held).sum())

    def breaches(self, outcome: Outcome) -> list[str]:
        own, held = self._parts(outcome)
        return self.business.breaches(own) + self._held.breaches(held)

    def decision(self, outcome: Outcome) -> dict[str, Any]:
        return self.business.decision(self._parts(outcome)[0]) | Firm.decision(self, outcome)

    def tables(self, outcome: Outcome) -> dict[str, pd.DataFrame]:
        return self.business.tables(self._parts(outcome)[0]) | Firm.tables(self, outcome)

    def reported_profit(self, outcome: Outcome, probabilities: Floats) -> float | None:
        return self.business.reported_profit(self._as_weighed(outcome), probabilities)

    def prepare(self, market: MarketView) -> None:
        """The business makes its choices as if it held nothing else."""
        own = np.isin(market.offers.asset, [asset.name for asset in self.business.assets])
        turn = replace(market.optimiser.for_variant(self.business), offers=market.offers.where(own))
        self.business.prepare(MarketView.of(turn, market.round, market.history))
        self.forget_upper_level()

    def vary_load_and_wind(self, load: float, wind: float) -> bool:
        if changed := self.business.vary_load_and_wind(load, wind):
            self.replace_assets([*self.business.assets, *self._held])
        return changed

    def refine_costs(self, injection: Floats, gap: float) -> bool:
        if refined := self.business.refine_costs(injection[..., : self._own], gap):
            self.business.forget_upper_level()
        return refined

    @property
    def _held(self) -> Assets:
        return Assets(self.assets[self._own :])

    def _parts(self, outcome: Outcome) -> list[Outcome]:
        """The outcome of the business, and that of what is held beside it."""
        spans = slice(self._own), slice(self._own, None)
        arrays = [getattr(outcome, field.name) for field in fields(outcome)]
        return [Outcome(*(array[..., span] for array in arrays)) for span in spans]

    def _as_weighed(self, outcome: Outcome) -> Outcome:
        """The outcome of the business, with the profit of the rest as a side payment.

        That profit decides which scenarios are the bad ones, and so how a wary business is run.
        """
        own, held = self._parts(outcome)
        rest = held.revenue + self.contract_payments(outcome) - self._held.cost(held)
        return replace(own, uplift=own.uplift + rest[..., None] / self._own)
