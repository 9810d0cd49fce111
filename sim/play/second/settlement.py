"""Both markets' clearings, and what they pay each firm."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nashgrid.agents.assets.virtual import VirtualPosition
from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.kinds.holder import is_sum_of_assets
from nashgrid.agents.response.second.stages import Stage
from nashgrid.agents.response.second.stand_ins import settled_in_second
from nashgrid.markets import Clearing
from nashgrid.markets.numerics.arrays import Floats


class Account(NamedTuple):
    """One firm's part, with money for an hour.

    `scheduled` is the first market's injection, by period and asset. The second's `injection`, its
    `change` from that and its `prices` are by outcome too. `first` is the profit by period if the
    schedule were delivered as it is. `cost` and `second`, the further profit, are by outcome and period.
    """

    scheduled: Floats
    injection: Floats
    change: Floats
    prices: Floats
    cost: Floats
    first: Floats
    second: Floats

    @property
    def revenue(self) -> Floats:
        """What the second market pays, by outcome and period."""
        return (self.change * self.prices).sum(axis=-1)


@dataclass(frozen=True, eq=False)
class Settlement:
    """`second` has a clearing for each of the `stages`."""

    first: Clearing
    second: Sequence[Clearing]
    stages: Sequence[Stage]
    _accounts: dict[str, Account] = field(default_factory=dict, repr=False)

    @property
    def probabilities(self) -> Floats:
        """That of each outcome."""
        return np.array([stage.probability for stage in self.stages])

    def profit(self, firm: Firm) -> float:
        """What a firm expects from both markets, in real money."""
        own = self.account(firm)
        return float((own.first + self.probabilities @ own.second).sum()) * firm.rules.hours

    def account(self, firm: Firm) -> Account:
        """That of one firm. It is worked out once."""
        if firm.name not in self._accounts:
            self._accounts[firm.name] = self._account(firm)
        return self._accounts[firm.name]

    def _account(self, firm: Firm) -> Account:
        before, place = firm.outcome_of(self.first), {a.name: i for i, a in enumerate(firm.assets)}
        planned = kept = firm.true_cost(before)
        if is_sum_of_assets(
            firm
        ):  # only a position with a real-time price of its own keeps its cost
            each = zip(firm.assets, before.injection.T, strict=True)
            virtual = (own.cost(mw) for own, mw in each if isinstance(own, VirtualPosition))
            kept = sum(virtual, np.zeros(firm.periods))
        injection, prices = np.zeros((2, len(self.stages), *before.injection.shape))
        cost = np.tile(kept, (len(self.stages), 1))
        for w, (stage, clearing) in enumerate(zip(self.stages, self.second, strict=True)):
            prices[w] = clearing.prices[:, [clearing.network.index[a.bus] for a in firm.assets]]
            if physical := stage.firms.get(firm.name):
                after = physical.outcome_of(clearing)
                injection[w][:, [place[own.name] for own in physical.assets]] = after.injection
                cost[w] += physical.true_cost(after)
        change = injection - before.injection * settled_in_second(firm)
        first, second = (
            firm.income(before) - planned,
            (change * prices).sum(axis=-1) + planned - cost,
        )
        return Account(before.injection, injection, change, prices, cost, first, second)
