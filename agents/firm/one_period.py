"""A firm as it is in one period, for games whose periods nothing couples."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from nashgrid.agents.assets.parts.breach import as_record
from nashgrid.agents.firm.ancillary.with_reserves import with_reserves
from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.firm.outcome import Outcome
from nashgrid.agents.firm.upper_level import UpperLevel
from nashgrid.markets import Clearing, Offers
from nashgrid.markets.numerics.arrays import Floats


def periods_apart(firm: Firm, clearing: Clearing) -> list["OnePeriod"]:
    """A stand-in for the firm in each period, given any clearing that it is in."""
    firm = with_reserves(firm)
    day = firm.outcome_of(clearing)
    at_cost, curves = firm.offers_at_cost(), firm.cost_curves()
    return [OnePeriod(firm, t, day, at_cost, curves) for t in range(firm.periods)]


class OnePeriod(Firm):
    """It asks the real firm about a day that differs from `day` in this period alone."""

    def __init__(
        self, firm: Firm, period: int, day: Outcome, at_cost: Offers, curves: Offers
    ) -> None:
        super().__init__(firm.name, firm.assets, firm.rules, 1, firm.beliefs, firm.risk)
        self._firm, self._period, self._day = firm, period, day
        self._at_cost, self._curves = at_cost, curves
        self._upper: tuple[UpperLevel, UpperLevel] | None = None  # the firm's, and this part of it
        here = slice(period, period + 1)
        self.assets.lowest, self.assets.highest = (
            firm.assets.lowest[here],
            firm.assets.highest[here],
        )
        self.assets.sold_forward = firm.assets.sold_forward[here]
        self.assets.fixed_payment = firm.assets.fixed_payment[here]

    @property
    def outcomes(self) -> Floats:
        return self._firm.outcomes

    @property
    def upper(self) -> UpperLevel:
        whole = self._firm.upper
        if self._upper is None or self._upper[0] is not whole:
            self._upper = whole, whole.of_period(self._period)
        return self._upper[1]

    def offers_at_cost(self) -> Offers:
        return self._at_cost.in_period(self._period)

    def cost_curves(self) -> Offers:
        return self._curves.in_period(self._period)

    @cached_property
    def offer_limits(self) -> Offers:
        return self._firm.offer_limits.in_period(self._period)

    def forget_upper_level(self) -> None:
        self._firm.forget_upper_level()

    def costs(self, outcome: Outcome, probabilities: Floats) -> Floats:
        days = Outcome.stack([self._whole(outcome[s]) for s in range(len(probabilities))])
        return self._firm.costs(days, probabilities)[:, [self._period]]

    def true_cost(self, outcome: Outcome) -> Floats:
        return self._firm.true_cost(self._whole(outcome))[[self._period]]

    def breaches(self, outcome: Outcome) -> list[str]:
        found = map(as_record, self._firm.breaches(self._whole(outcome)))
        return [breach for breach in found if breach.period in (self._period + 1, None)]

    def refine_costs(self, injection: Floats, gap: float) -> bool:
        days = np.array([self._spliced(self._day.injection, own) for own in injection])
        return self._firm.refine_costs(days, gap * self._firm.periods)

    def _whole(self, outcome: Outcome) -> Outcome:
        injection = self._spliced(self._day.injection, outcome.injection)
        prices = self._spliced(self._day.prices, outcome.prices)
        return replace(self._day, injection=injection, prices=prices)

    def _spliced(self, day: Floats, hour: Floats) -> Floats:
        return np.vstack([day[: self._period], hour, day[self._period + 1 :]])
