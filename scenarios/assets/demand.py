"""Demand that responds to the price along a straight line."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from nashgrid.markets import Rules
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.tolerances import TINY
from nashgrid.scenarios.fields.values import (
    Amounts,
    Fault,
    Number,
    Series,
    Spec,
    context_of,
    per_period,
    require_range,
)


class DemandSpec(Spec):
    """A straight line through `mw` at `price`, with that `elasticity` there, in equal `steps`."""

    mw: Amounts
    price: Series
    elasticity: Number
    steps: Annotated[int, Field(ge=1)] = 100

    @model_validator(mode="after")
    def _slopes_down(self, info: ValidationInfo) -> Self:
        if self.elasticity >= 0:
            raise Fault(
                f"the elasticity must be below 0, not {self.elasticity:g}: demand falls as the "
                "price rises. For demand that does not respond, use `blocks`",
                "elasticity",
            )
        require_range(self.price, TINY, math.inf, "is not above 0, so it gives no slope", "price")
        context_of(info).count(self.steps)
        return self

    def blocks(self, periods: int, rules: Rules) -> tuple[Floats, Floats]:
        """The MW and the value of each step, by period, from no demand down to a price of 0.

        A step is worth the line's price at its middle, or the cap if that is less. One worth less
        than the floor is left out.
        """
        mw, price = (per_period(own, periods)[:, None] for own in (self.mw, self.price))
        middle = (np.arange(self.steps) + 0.5) / self.steps
        value = price * (1 - 1 / self.elasticity) * (1 - middle)
        size = mw * (1 - self.elasticity) / self.steps * (value >= rules.price_floor)
        return size, value.clip(rules.price_floor, rules.price_cap)
