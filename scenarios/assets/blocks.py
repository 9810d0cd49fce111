"""What the blocks of units and of loads share, and the count of all that is their size."""

from typing import Any, ClassVar, Literal

from pydantic import ValidationInfo, model_validator

from nashgrid.markets.numerics.arrays import Floats
from nashgrid.scenarios.fields.values import (
    Amounts,
    Spec,
    context_of,
    per_period,
)


class CountedSpec(Spec):
    """What takes memory in every period. It is counted before its series are read."""

    counts_as: ClassVar = 1  # blocks

    @model_validator(mode="before")
    @classmethod
    def _counted(cls, data: Any, info: ValidationInfo) -> Any:
        context_of(info).count(cls.counts_as)
        return data


class BlockSpec(CountedSpec):
    """Some MW at one price."""

    mw: Amounts
    side: Literal["sell", "buy", "both"]

    def injection(self, periods: int) -> Floats:
        """The block's MW in each period, negative for a buyer."""
        return per_period(self.mw, periods) * (-1 if self.side == "buy" else 1)
