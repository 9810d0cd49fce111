"""Best responses that steer play toward one end of the range of equilibria.

A selection only chooses among offers that earn the same. Regret is still over all offers.
"""

from dataclasses import dataclass, field, fields
from typing import Literal

import numpy as np

from nashgrid.agents.firm.valid_offers import checked
from nashgrid.agents.response.offers.stances import Stance, restated
from nashgrid.agents.response.optimiser import Optimiser
from nashgrid.agents.response.problem.turn import Turn
from nashgrid.agents.response.provers.one_price.residual_demand import Best
from nashgrid.markets import Offers
from nashgrid.markets.numerics.arrays import Bools, Floats
from nashgrid.markets.trade.by_period import changed_periods

End = Literal["low", "high"]
ENDS: tuple[End, ...] = ("low", "high")
# A period takes the first of these that costs the firm nothing.
END_STANCES: dict[End, tuple[Stance, ...]] = {"low": ("standby", "backstop"), "high": ("quantity",)}
_NEGLIGIBLE = 0.01  # the share of its allowance that a firm counts as no gain or loss at all


@dataclass(frozen=True, eq=False)
class Selecting(Optimiser):
    """A turn under `select`.

    At the `low` end, what does not clear stays on offer just above the price, and a firm within its
    allowance stays put. At the `high` end firms offer bare quantities. Profit is flat near the best
    quantity, so they go on adjusting within their allowances, or they would stop short of Cournot's.
    """

    end: End = field(kw_only=True)

    @classmethod
    def at(cls, end: End, turn: Optimiser) -> "Selecting":
        """The same turn, steered toward one end."""
        return cls(**{own.name: getattr(turn, own.name) for own in fields(Optimiser)}, end=end)

    def opening(self) -> Offers:
        """Where the firm starts, given that everyone's offers are at cost."""
        if self.end == "low":
            return self.offers
        firm, outcome = self.problem.firm, self.now.outcome
        return checked(firm, restated(firm, self.offers, outcome, ["quantity"] * firm.periods))

    @property
    def stance(self) -> Stance:
        return END_STANCES[self.end][0]

    def improved(self) -> Offers:
        if self.optimum and (offers := self.improved_at_one_price(self.optimum)) is not None:
            return offers
        offers = self.improved_by_solver()
        if offers is self.offers and self.end == "high":
            offers = self._adjusted()
        if offers is self.offers:
            return offers
        changed = changed_periods(self.offers, offers, self.problem.firm.periods)
        with self.problem.troubles.counting_failures():
            return in_stance(self, offers, END_STANCES[self.end], changed)
        return offers

    def improved_at_one_price(self, best: Best) -> Offers | None:
        if self.end == "low":
            return super().improved_at_one_price(best)
        earned = self.now.by_period
        moved = self.moved_to(best, best.profit - earned > _negligible(self, earned))
        return moved.offers if self.reaches(best, moved) else None

    def _adjusted(self) -> Offers:
        """A best response where it gains anything worth counting, though the firm is settled."""
        now, best = self.now, self.search()
        if best is None or best.appraisal.at_fault:
            return self.offers
        if self.problem.separable:
            gains = best.appraisal.by_period - now.by_period > _negligible(self, now.by_period)
            return self.offers.spliced(best.offers, gains) if gains.any() else self.offers
        enough = now.payoff + _NEGLIGIBLE * self.problem.allowance(now.payoff)
        return best.offers if best.appraisal.payoff > enough else self.offers


def in_stance(turn: Turn, offers: Offers, stances: tuple[Stance, ...], periods: Bools) -> Offers:
    """The offers, with each of `periods` restated in the first stance that costs the firm nothing."""
    firm, now = turn.problem.firm, turn.appraise(offers)
    least = now.payoff - _NEGLIGIBLE * turn.problem.allowance(now.payoff)
    for stance in stances:
        if not periods.any():
            break
        other = restated(firm, offers, now.outcome, [stance] * firm.periods)
        then = turn.appraise(trial := offers.spliced(other, periods))
        harmless = periods & (then.by_period >= now.by_period - _negligible(turn, now.by_period))
        if (harmless != periods).any():
            then = turn.appraise(trial := offers.spliced(other, harmless))
        if then.payoff >= least and then.at_fault <= now.at_fault:
            offers, periods = trial, periods & ~harmless
    return checked(firm, offers)


def _negligible(turn: Turn, profits: Floats) -> Floats:
    return _NEGLIGIBLE * (turn.problem.tolerance * np.abs(profits) + turn.problem.tick_allowance)
