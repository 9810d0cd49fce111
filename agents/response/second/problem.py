"""What stays the same in every turn of one firm that trades in two markets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nashgrid.agents.assets.virtual import VirtualPosition
from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.firm.outcome import Outcome
from nashgrid.agents.response.choose import choose
from nashgrid.agents.response.problem.appraisal import Appraisal
from nashgrid.agents.response.problem.method import Method
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.responder import Responder
from nashgrid.agents.response.second.stages import Bids, Stage
from nashgrid.agents.response.second.stand_ins import (
    InFirstMarket,
    in_second_market,
    settled_in_second,
)
from nashgrid.markets import Clearing
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.memo import Memo
from nashgrid.markets.numerics.tolerances import TINY
from nashgrid.markets.trade.market import Market

_KEPT = 6  # stand-ins in each market, with their plans


@dataclass(frozen=True, eq=False)
class Valued:
    """A firm's `bids`, and what they earn over both markets when really cleared.

    The appraisal's outcome is the first market's. `in_first` serves the firm there while the
    `second` clearings stay as they are.
    """

    bids: Bids
    appraisal: Appraisal
    second: Sequence[Clearing]
    in_first: Responder

    @property
    def payoff(self) -> float:
        """The firm's objective."""
        return self.appraisal.payoff

    def beats(self, other: Valued) -> bool:
        """Whether these are the better bids."""
        return self.appraisal.beats(other.appraisal)


class TwoMarketProblem:
    """`plain` is the firm's problem as if there were only the first market.

    `physical` is the firm in each outcome of the second, or is empty if it delivers nothing.
    `buses` are those of its assets, and `at_bus` has a row for each asset with a 1 at its bus.
    """

    def __init__(
        self, plain: Problem, first: Stage, second: Sequence[Stage], method: Method
    ) -> None:
        self.plain, self.first, self.second, self.method = plain, first, second, method
        self.firm = firm = plain.firm
        self.physical = [stage.firms[firm.name] for stage in second if firm.name in stage.firms]
        self.probabilities = np.array([stage.probability for stage in second])
        self.buses = list(dict.fromkeys(asset.bus for asset in firm.assets))
        site = {bus: i for i, bus in enumerate(self.buses)}
        self.at_bus = np.eye(len(self.buses))[[site[asset.bus] for asset in firm.assets]]
        # Each market gets half of the tolerance, so that both together stay within it.
        self._tolerance = plain.tolerance / (2 if self.physical else 1)
        self._responders: Memo[Responder] = Memo(_KEPT * (1 + len(second)))
        self._valued: Memo[Valued] = Memo(_KEPT)

    @cached_property
    def tick_allowance(self) -> Floats:
        """By period, a tick on each MW that the firm can trade in each of the two markets."""
        if not self.physical:
            return self.plain.tick_allowance
        sizes = [np.maximum(f.highest, -f.lowest).sum(axis=1) for f in (self.firm, *self.physical)]
        return self.plain.tick_allowance + self.firm.rules.tick * np.max(sizes, axis=0)

    def allowance(self, payoff: float) -> float:
        """The regret that counts as none."""
        return self.plain.tolerance * abs(payoff) + float(self.tick_allowance.sum())

    def allowance_by_period(self, appraisal: Appraisal) -> Floats:
        """The same, shared among the periods."""
        shares = self.plain.tolerance * np.abs(appraisal.by_period) + self.tick_allowance
        return shares * self.allowance(appraisal.payoff) / max(shares.sum(), TINY)

    @cached_property
    def separable(self) -> bool:
        """Whether the firm's periods have nothing to do with each other."""
        linked = self.firm.risk.beta or self.firm.collateral_budget < np.inf
        return not linked and not any(own.links_periods for own in self.physical)

    @cached_property
    def searches_first(self) -> bool:
        """Whether its proofs, in either market, take much longer than its searches."""
        problems = self.plain, Problem(self.firm, self.second[0].market, self._tolerance)
        chosen = (choose(own, self.method) for own in problems[: 1 + bool(self.physical)])
        return any(choice.searches_first for choice in chosen)

    @cached_property
    def bought_back(self) -> Floats:
        """By factor of `beliefs.real_time_prices` and by asset: the second prices that a MW costs."""
        virtual = [isinstance(asset, VirtualPosition) for asset in self.firm.assets]
        factors = np.array(self.firm.beliefs.real_time_prices.values)[:, None]
        return np.where(virtual, factors, 1.0) * settled_in_second(self.firm)

    def valued(self, everyone: Mapping[str, Bids]) -> Valued:
        """The firm's part in everyone's bids."""
        key = tuple(own.key for own in everyone.values())
        return self._valued.get(key) or self._valued.keep(key, self._value(everyone))

    def in_first(self, prices: Floats, earned: Floats) -> Responder:
        """The firm in the first market. The second's `prices` are by outcome, period and asset.

        `earned` is what its output makes in the second, by outcome and period.
        """
        key = prices.tobytes(), earned.tobytes()
        if known := self._responders.get(key):
            return known
        firm, factors = self.firm, self.firm.beliefs.real_time_prices
        price = np.einsum("wta,fa->twfa", prices, self.bought_back)
        for a, asset in enumerate(firm.assets):
            if isinstance(asset, VirtualPosition) and not asset.follows_market:
                price[..., a] = np.outer(asset.real_time_price, factors.values)[:, None]
        stand_in = InFirstMarket(
            firm,
            price.reshape(firm.periods, -1, len(firm.assets)),
            np.repeat(earned.T, len(factors.values), axis=1),
            np.outer(self.probabilities, factors.probabilities).ravel(),
        )
        return self._responders.keep(key, self._responder(stand_in, self.first.market))

    def in_second(self, outcome: int, sold: Floats, prices: Floats) -> Responder:
        """The firm in one outcome, given the first market's MW and prices by period and bus."""
        key = outcome, sold.tobytes(), prices.tobytes()
        if known := self._responders.get(key):
            return known
        by_bus = zip(self.buses, sold.T, prices.T, strict=True)
        contracts = {bus: (mw, price) for bus, mw, price in by_bus if mw.any()}
        stand_in = in_second_market(self.physical[outcome], contracts)
        return self._responders.keep(key, self._responder(stand_in, self.second[outcome].market))

    def positions(self, valued: Valued) -> Floats:
        """The MW to buy back, by scenario of the rivals' prices, real-time factor, period and bus."""
        injection = valued.appraisal.outcome.injection
        return np.asarray(injection[:, None] * self.bought_back[:, None] @ self.at_bus)

    def expected_sales(self, valued: Valued) -> tuple[Floats, Floats]:
        """Their mean, and the first market's mean prices, both by period and bus."""
        beliefs = self.firm.beliefs
        rivals, factors = beliefs.rival_prices.probabilities, beliefs.real_time_prices.probabilities
        prices = np.tensordot(rivals, valued.appraisal.outcome.prices, 1)
        mw = np.einsum("s,f,sftb->tb", rivals, factors, self.positions(valued))
        return mw, prices[:, self.at_bus.argmax(axis=0)]

    def _responder(self, stand_in: Firm, market: Market) -> Responder:
        problem = Problem(stand_in, market, self._tolerance)
        problem.troubles = self.plain.troubles
        return Responder(problem, self.method)

    def _value(self, everyone: Mapping[str, Bids]) -> Valued:
        firm, bids = self.firm, everyone[self.firm.name]
        second = [
            stage.clear({name: own.second[w] for name, own in everyone.items()})
            for w, stage in enumerate(self.second)
        ]
        earned, breaches = np.zeros((len(second), firm.periods)), []
        for w, physical in enumerate(self.physical):
            outcome = physical.outcome_of(second[w])
            earned[w] = outcome.revenue - physical.true_cost(outcome)
            breaches += physical.breaches(outcome)
        prices = [own.prices[:, [own.network.index[a.bus] for a in firm.assets]] for own in second]
        in_first = self.in_first(np.array(prices), earned)
        offers = {name: own.first for name, own in everyone.items()}
        rivals, scenarios = firm.beliefs.rival_prices, [offers]
        if rivals.values != (1.0,):
            scenarios = [{**own, firm.name: bids.first} for own in self.plain.believed(offers)]
        outcome = Outcome.stack([firm.outcome_of(self.first.clear(own)) for own in scenarios])
        appraisal = Appraisal.of(in_first.problem.firm, outcome, np.array(rivals.probabilities))
        broken = tuple(dict.fromkeys([*appraisal.breaches, *breaches]))
        return Valued(bids, replace(appraisal, breaches=broken), second, in_first)
