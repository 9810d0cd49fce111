"""The game of two markets: a move is a firm's offers in the first, and in each outcome of the second."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from nashgrid.agents import Bidder, MarketView, Mpec, Operator, PriceTaker, Strategy
from nashgrid.agents.core.two_markets import TwoMarketView
from nashgrid.agents.core.view import read_only
from nashgrid.agents.firm.valid_offers import checked
from nashgrid.agents.kinds.holder import is_sum_of_assets
from nashgrid.agents.response.offers.stances import Stance
from nashgrid.agents.response.optimiser import Optimiser
from nashgrid.agents.response.problem import progress
from nashgrid.agents.response.problem.standing import Standing
from nashgrid.agents.response.second.problem import TwoMarketProblem
from nashgrid.agents.response.second.stages import Bids, Stage
from nashgrid.agents.response.second.turn import TwoMarketResponder, TwoMarketTurn
from nashgrid.agents.response.selection import END_STANCES, Selecting
from nashgrid.markets import Offers
from nashgrid.markets.numerics.arrays import Bools
from nashgrid.markets.numerics.tolerances import money_noise
from nashgrid.sim.play.competitive import competitive_offers
from nashgrid.sim.play.energy import EnergyGame
from nashgrid.sim.play.price_takers import PriceTakers
from nashgrid.sim.play.second.outcomes import Scheduled, schedule_of
from nashgrid.sim.play.second.settlement import Settlement

AS_PRICES_STAND = "all trades in the first market, at both markets' prices as they stand"
ON_SCHEDULE = "all offers in the first market, whose schedule it keeps in the second"


class TwoSettlements(EnergyGame):
    """`moves` are the first market's offers, and `second_moves` those in each outcome.

    `over_both` serves each firm that trades in both. The others keep their first schedule, so their
    game is the plain one.
    """

    settlement: Settlement  # that of the last round
    stances: tuple[Stance, ...] = ()  # in which `mpec` states its offers

    def __init__(
        self, operator: Operator, bidders: list[Bidder], tolerance: float, second: Sequence[Stage]
    ) -> None:
        super().__init__(operator, bidders, tolerance)
        self.first, self.second = Stage(operator.market, {a.name: a for a in bidders}), second
        self.over_both = {
            a.name: TwoMarketResponder(
                TwoMarketProblem(
                    self.responders[a.name].problem,
                    self.first,
                    second,
                    self.certifiers[a.name].method,
                )
            )
            for a in bidders
            if is_sum_of_assets(a)
        }
        self._scheduled = [agent for agent in bidders if agent.name not in self.over_both]
        for agent in self._scheduled:
            schedule = schedule_of(agent, self.first.clear(self.at_cost()))
            for firm in (stage.firms[agent.name] for stage in second):
                assert isinstance(firm, Scheduled)
                firm.schedule = schedule
        self._second_at_cost = [competitive_offers(s.market, [*s.firms.values()]) for s in second]
        movers = {agent.name for agent in self.players if self._bids_twice(agent)}
        self._stores = [
            PriceTakers(stage.market, [f for name, f in stage.firms.items() if name not in movers])
            for stage in second
            if movers or (self._scheduled and self.departs_from_cost)
        ]
        opening = self._second_at_cost
        if self._stores:  # unless all offers are at cost, storage bids its MW alone
            opening = [{name: f.offers_at_cost() for name, f in s.firms.items()} for s in second]
        self.second_moves = [self._of_everyone(offers) for offers in opening]

    def plays(self, agent: Bidder) -> bool:
        return is_sum_of_assets(agent) or super().plays(agent)

    @property
    def bids(self) -> dict[str, Bids]:
        """Everyone's standing offers."""
        return {
            name: Bids(own, tuple(offers[name] for offers in self.second_moves))
            for name, own in self.moves.items()
        }

    def submit(self, name: str, bids: Bids) -> None:
        """Make valid bids the standing ones."""
        self.moves[name] = bids.first
        for offers, own in zip(self.second_moves, bids.second, strict=True):
            offers[name] = own

    def settlement_at_cost(self) -> Settlement:
        """That of everyone's truthful offers in both markets."""
        return self._settled(self.at_cost(), [self._of_everyone(o) for o in self._second_at_cost])

    def separable(self) -> bool:
        plain = (self.over_both.get(a.name, self.responders[a.name]) for a in self.players)
        return all(own.problem.separable for own in plain)

    def turn_over_both(self, agent: Bidder) -> TwoMarketTurn:
        """The turn of a firm that trades in both markets, at the standing offers."""
        return TwoMarketTurn(self.over_both[agent.name], self.bids, self.budget, self.stances)

    def prepare(self) -> None:
        for agent in self._scheduled:
            if agent in self.players:
                with self.blaming(agent):
                    agent.prepare(self.view(agent))
        self.stances = END_STANCES[self.end] if self.end else ()
        if self.end == "high":
            self.restate(np.ones(self.operator.market.periods, bool))
            for agent in (own for own in self._scheduled if isinstance(own.strategy, Mpec)):
                self.moves[agent.name] = Selecting.at(self.end, self.turn(agent)).opening()

    @property
    def optimisers(self) -> list[Bidder]:
        """The players that `mpec` serves in both markets."""
        return [a for a in self.players if a.name in self.over_both and _optimises(a.strategy)]

    def restate(self, periods: Bools) -> None:
        """Put the optimisers' offers of some periods in the game's stances, where that costs nothing."""
        for agent in self.optimisers:
            with self.blaming(agent):
                turn = self.turn_over_both(agent)
                self.submit(
                    agent.name, turn.restated(turn.now, [periods] * (1 + len(self.second))).bids
                )

    def view(self, agent: Bidder) -> MarketView:
        if agent.name not in self.over_both:
            return super().view(agent)
        turn = self.turn_over_both(agent)
        return self._view(turn, turn.in_first(turn.now))

    def bid_in_both(self, agent: Bidder) -> Bids:
        """The agent's checked answer to the standing offers."""
        strategy, last = agent.strategy, self.bids[agent.name]
        if agent in self.optimisers:
            progress.report(firm=agent.name, doing="bidding", gap=None)
            with self.blaming(agent):
                bids = self.turn_over_both(agent).improved()
                return bids._replace(first=checked(agent, bids.first))
        bids = last._replace(first=self.bid(agent))
        if not self._bids_twice(agent):
            return bids
        turn, second = (
            replace(self.turn_over_both(agent), everyone=self.bids | {agent.name: bids}),
            [],
        )
        for w, own in enumerate(turn.in_second(turn.now)):
            with self.blaming(agent):
                offers = strategy.bid_second(read_only(own.problem.firm), self._view(turn, own, w))
            with self.blaming(agent, "made invalid offers in the second market"):
                second.append(checked(self.second[w].firms[agent.name], offers))
        return bids._replace(second=tuple(second))

    def settle(self) -> None:
        super().settle()
        schedules = {agent.name: schedule_of(agent, self.clearing) for agent in self._scheduled}
        for w, offers in enumerate(self.second_moves):
            offers.update(schedules)
            if self._stores and self._stores[w].stores:
                offers.update(self._stores[w].answer(offers))
        self.settlement = self._settled(self.moves, self.second_moves)

    def profit(self, agent: Bidder) -> float:
        return self.settlement.profit(agent)

    @property
    def fleets(self) -> list[Bidder]:
        proved = (a for a in self.players if not isinstance(a.strategy, PriceTaker))
        return [agent for agent in proved if self._searches_first(agent)]

    def standing(self, agent: Bidder) -> Standing:
        return self._standing(agent, TwoMarketTurn.standing, Optimiser.standing)

    def standings_so_far(self) -> dict[str, Standing]:
        found = self._quick_standings()
        return self._with_proofs(found) if all(s.may_be_settled for s in found.values()) else found

    def standings(self) -> dict[str, Standing]:
        return self._with_proofs(self._quick_standings())

    def with_gain(self, agent: Bidder, standing: Standing) -> Standing:
        if agent.name not in self.over_both:
            return replace(super().with_gain(agent, standing), over=standing.over)
        if isinstance(agent.strategy, PriceTaker):
            return standing.with_gain(standing.regret)
        if not math.isnan(standing.gain_found):
            return standing
        if standing.regret <= money_noise(standing.payoff):
            return standing.with_gain(0.0)
        with self.blaming(agent):
            gain = self.turn_over_both(agent).gain_found() * agent.rules.hours
        problem = self.responders[agent.name].problem
        if gain > standing.regret + 2 * problem.rounding(standing.payoff) * agent.rules.hours:
            amounts = (standing.payoff + standing.regret, standing.payoff + gain)
            problem.troubles.refuted = (
                amounts[0] / agent.rules.hours,
                amounts[1] / agent.rules.hours,
            )
            standing = replace(standing, regret=math.inf, proof="failed")
        return standing.with_gain(gain)

    def _quick_standings(self) -> dict[str, Standing]:
        measures = TwoMarketTurn.standing_so_far, Optimiser.standing_so_far
        return {agent.name: self._standing(agent, *measures) for agent in self.players}

    def _with_proofs(self, found: dict[str, Standing]) -> dict[str, Standing]:
        playing = self.budget
        budget = max(playing, self.proof_budget or playing, key=lambda own: own.deadline)
        waiting = [agent for agent in self.players if found[agent.name].awaits_proof]
        for done, agent in enumerate(waiting):
            self.budget = budget.share(2 / (len(waiting) - done + 1))
            found[agent.name] = self.standing(agent)
        self.budget = playing
        return found

    def _standing(
        self,
        agent: Bidder,
        over_both: Callable[[TwoMarketTurn], Standing],
        in_first: Callable[[Optimiser], Standing],
    ) -> Standing:
        with self.blaming(agent):
            if agent.name not in self.over_both:
                standing = replace(in_first(self.turn(agent)), over=ON_SCHEDULE)
            elif isinstance(agent.strategy, PriceTaker):
                standing = self._as_price_taker(agent)
            else:
                standing = over_both(self.turn_over_both(agent))
        return standing.times(agent.rules.hours)

    def _as_price_taker(self, agent: Bidder) -> Standing:
        """What other trades would earn more, if no price moved. It can offer within the limits only."""
        turn, rules, outcome = (
            self.turn_over_both(agent),
            agent.rules,
            agent.outcome_of(self.clearing),
        )
        assets, ones = turn.now.in_first.problem.firm.assets, np.ones(agent.periods)
        expected = np.column_stack([asset.cost(ones) for asset in assets])
        spread = outcome.prices - expected.clip(rules.price_floor, rules.price_cap)
        best = np.maximum(spread * agent.lowest, spread * agent.highest)
        regret, payoff = float((best - spread * outcome.injection).sum()), turn.now.payoff
        return Standing(payoff, max(regret, 0.0), turn.problem.allowance(payoff), AS_PRICES_STAND)

    def _bids_twice(self, agent: Bidder) -> bool:
        """Whether it chooses its offers in the second market too."""
        written = type(agent.strategy).bid_second is not Strategy.bid_second
        delivers = agent.name in self.over_both and agent.name in self.second[0].firms
        return delivers and (written or _optimises(agent.strategy))

    def _searches_first(self, agent: Bidder) -> bool:
        if responder := self.over_both.get(agent.name):
            return responder.problem.searches_first
        return self.responders[agent.name].choice.searches_first

    def _of_everyone(self, offers: dict[str, Offers]) -> dict[str, Offers]:
        return {agent.name: offers.get(agent.name, Offers()) for agent in self.agents}

    def _settled(self, first: dict[str, Offers], second: list[dict[str, Offers]]) -> Settlement:
        cleared = [stage.clear(own) for stage, own in zip(self.second, second, strict=True)]
        return Settlement(self.first.clear(first), cleared, self.second)

    def _view(
        self, turn: TwoMarketTurn, shown: Optimiser, outcome: int | None = None
    ) -> MarketView:
        history = tuple(self.operator.history) if outcome is None else ()
        return TwoMarketView(
            **vars(MarketView.of(shown, self.round, history)),
            first=self.first.clear({name: own.first for name, own in turn.everyone.items()}),
            second=tuple(turn.now.second),
            probabilities=tuple(stage.probability for stage in self.second),
            outcome=outcome,
        )


def _optimises(strategy: Strategy) -> bool:
    """Whether it is `mpec`, and no subclass has rewritten how it bids."""
    kind = type(strategy)
    return kind.bid is Mpec.bid and kind.bid_second is Strategy.bid_second
