"""What earlier releases offered on bidders. Nothing in nashgrid uses it."""

from __future__ import annotations

from typing import Any

from nashgrid.agents.firm.outcome import Outcome
from nashgrid.agents.firm.recourse import Schedule
from nashgrid.markets import Offers
from nashgrid.markets.numerics.arrays import Floats, Ints


class FormerBidder:
    """These now belong to its `assets` and its `recourse`."""

    def asset_index(self: Any, offers: Offers) -> Ints:
        """The position in `assets` of each offer's asset."""
        positions: Ints = self.assets.positions(offers)
        return positions

    def by_asset(self: Any, offers: Offers, values: Floats) -> Floats:
        """The sum of a value of each offer, by period and asset."""
        sums: Floats = self.assets.totals(offers, values)
        return sums

    def schedules(self: Any, outcome: Outcome, probabilities: Floats) -> list[Schedule]:
        """How the agent best runs its assets in each scenario, once the market has cleared."""
        return list(self.recourse.schedules(outcome, probabilities))

    def schedule(self: Any, outcome: Outcome) -> Schedule:
        """The same, for one clearing."""
        schedule: Schedule = self.recourse.schedule(outcome)
        return schedule
