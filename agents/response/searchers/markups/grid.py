"""The markups open to an agent."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from nashgrid.markets import InputError, Offers, Rules
from nashgrid.markets.errors import unknown
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.tolerances import SOLVER_TOLERANCE

_MOST_POINTS = 10_000_000


@dataclass(frozen=True)
class Grid:
    """Factors from 1 to `most` in steps of `step`, numbered from 0, on one kind of cost."""

    most: float
    step: float
    cost: Literal["variable", "no_load"]

    def __post_init__(self) -> None:
        if not all(isinstance(value, int | float) for value in (self.most, self.step)):
            raise InputError("a markup's `max` and `step` must be numbers")
        if not (self.most >= 1 and self.step > 0):
            raise InputError("a markup's `max` must be 1 or more, and its `step` above 0")
        if not (self.most - 1) / self.step <= _MOST_POINTS:
            raise InputError(
                f"the grid of markups has more than the limit of {_MOST_POINTS:,} points"
            )
        if self.cost not in ("variable", "no_load"):
            raise InputError(unknown("cost", str(self.cost), ["variable", "no_load"]))

    @property
    def last(self) -> int:
        """The number of the greatest markup."""
        return int((self.most - 1) / self.step + SOLVER_TOLERANCE)

    def factor(self, point: float) -> float:
        """The markup at a point, which may lie between two of the grid's."""
        return round(1 + point * self.step, 12)

    def offers(
        self, at_cost: Offers, point: float, rules: Rules, limits: Floats | None = None
    ) -> Offers:
        """The offers at a point. A buyer's prices are left alone, and none passes the floor or cap.

        `limits` are the highest price of each block, where mitigation lowers it.
        """
        factor = self.factor(point)
        if self.cost == "no_load":
            return at_cost.with_terms(
                {
                    name: replace(
                        terms, commitment=replace(c, no_load_cost=c.no_load_cost * factor)
                    )
                    for name, terms in at_cost.terms.items()
                    if (c := terms.commitment)
                }
            )
        marked = np.clip(
            at_cost.price * factor, rules.price_floor, rules.price_cap if limits is None else limits
        )
        return at_cost.replace(price=np.where(_marked(at_cost), marked, at_cost.price))

    def corners(self, at_cost: Offers, rules: Rules, limits: Floats) -> list[float]:
        """The ends of the grid, and where a price meets the floor or its limit. The rest is linear."""
        moves = _marked(at_cost) & (at_cost.price != 0) & (self.cost == "variable")
        prices = at_cost.price[moves]
        points = (np.where(prices > 0, limits[moves], rules.price_floor) / prices - 1) / self.step
        return sorted({0, self.last, *points[(points > 0) & (points < self.last)].tolist()})

    def __str__(self) -> str:
        what = "variable costs" if self.cost == "variable" else "the no-load cost"
        return f"markups on {what} from 1 to {self.most:g} in steps of {self.step:g}"


def _marked(offers: Offers) -> np.ndarray:
    return offers.priced & (offers.side == "sell")
