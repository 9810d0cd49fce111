"""One firm's turn: its last offers, and the others' offers that it faces."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nashgrid.agents.firm.outcome import Outcome
from nashgrid.agents.firm.valid_offers import checked
from nashgrid.agents.response.problem.appraisal import Appraisal, hourly_outcome
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.problem.situation import Situation
from nashgrid.markets import Clearing, Offers
from nashgrid.markets.numerics.budget import UNLIMITED, Budget
from nashgrid.markets.trade.market import period_by_period


@dataclass(frozen=True, eq=False)
class Turn:
    """The `budget` is for all that is asked of it.

    `offers` must be valid ones.

    Against rivals who draw their offers at random, `mixture` has each draw with its probability.
    """

    problem: Problem
    offers: Offers
    others: Mapping[str, Offers]
    budget: Budget = UNLIMITED
    mixture: Sequence[tuple[float, Mapping[str, Offers]]] = ()

    @cached_property
    def key(self) -> Hashable:
        """Equal where the same firm, in the same run, faces the same offers."""
        draws = self.mixture or [(1.0, self.others)]
        return self.problem, *((p, *(own.key for own in others.values())) for p, others in draws)

    @cached_property
    def situation(self) -> Situation:
        """The others' blocks in each period and scenario."""
        cases = self.mixture or [(1.0, self.others)]
        return Situation.mixed([(p, self.problem.situation(others)) for p, others in cases])

    @cached_property
    def now(self) -> Appraisal:
        """What the firm's last offers earn."""
        return self.appraise(self.offers)

    def now_given(self, clearing: Clearing) -> Appraisal:
        """The same, read off a clearing of these offers if the firm takes the stated prices as true."""
        firm = self.problem.firm
        if firm.beliefs.rival_prices.values != (1.0,):
            return self.now
        return Appraisal.of(firm, Outcome.stack([firm.outcome_of(clearing)]), np.ones(1))

    def clear(self, offers: Offers) -> Clearing:
        """What the operator would do with `offers` and the others' last offers."""
        firm = self.problem.firm
        return self.problem.market.clear({**self.others, firm.name: checked(firm, offers)})

    def appraise(self, offers: Offers) -> Appraisal:
        """What `offers` would earn when really cleared in each of the firm's scenarios."""
        firm = self.problem.firm
        valid = offers if offers is self.offers else checked(firm, offers)
        chances = np.outer(
            [p for p, _ in self.mixture] or 1.0, firm.beliefs.rival_prices.probabilities
        )
        return Appraisal.of(firm, self.outcome(valid), chances.ravel())

    def outcome(self, offers: Offers) -> Outcome:
        """What really clearing valid offers gives in each scenario."""
        problem, firm = self.problem, self.problem.firm
        if problem.provable:
            certain = firm.beliefs.rival_prices.values == (1.0,) and not self.mixture
            everyone = {**self.others, firm.name: offers}
            if certain and (
                found := period_by_period(problem.market).clear_for(firm.name, everyone)
            ):
                return Outcome.at_one_price(firm.assets.totals(offers, found[0]), found[1])
            return hourly_outcome(problem, offers, self.situation)
        scenarios = ({**others, firm.name: offers} for others in problem.believed(self.others))
        return Outcome.stack([firm.outcome_of(problem.market.clear(own)) for own in scenarios])
