"""The offers that a unit or a load really made, beside its costs."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import ValidationInfo, model_validator

from nashgrid.agents import Unit
from nashgrid.markets import Offers, Rules
from nashgrid.scenarios.assets.blocks import BlockSpec
from nashgrid.scenarios.fields.values import Series, context_of, per_period, require_offerable


class OfferSpec(BlockSpec):
    """Some MW that were offered at one price."""

    side: Literal["sell", "buy"] = "sell"
    price: Series

    @model_validator(mode="after")
    def _offerable(self, info: ValidationInfo) -> Self:
        require_offerable(self.price, context_of(info).rules, "price")
        return self


def real_offers(
    asset: str, bus: str, blocks: Sequence[OfferSpec], periods: int, rules: Rules
) -> Offers:
    """Those of one asset. A bid at the cap counts as load with no price."""
    if not blocks:
        return Offers()
    mw = np.column_stack([block.injection(periods) for block in blocks])
    price = np.column_stack([per_period(block.price, periods) for block in blocks])
    offers = Unit(asset, bus, mw, price, np.ones(len(blocks), bool)).offers_at_cost(rules)
    return offers.replace(priced=(offers.injection > 0) | (offers.price < rules.price_cap))
