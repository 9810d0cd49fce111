"""The game of the energy market."""

import math
from collections.abc import Callable
from dataclasses import replace

from nashgrid.agents import Bidder, MarketView, Mpec, Operator, PriceTaker, Replay
from nashgrid.agents.core.view import read_only
from nashgrid.agents.firm.valid_offers import checked
from nashgrid.agents.response.forced_ramps import WaivedUnitLimits
from nashgrid.agents.response.optimiser import Optimiser
from nashgrid.agents.response.problem import progress
from nashgrid.agents.response.problem.plan import Aim
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.problem.standing import Standing
from nashgrid.agents.response.provers.staircases.planner import work_through
from nashgrid.agents.response.responder import Responder
from nashgrid.agents.response.selection import End, Selecting
from nashgrid.markets import Clearing, Offers
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.tolerances import money_noise
from nashgrid.sim.play.certifier import Certifier
from nashgrid.sim.play.competitive import competitive_offers, mitigate_the_pivotal, sell_forward
from nashgrid.sim.play.game import Game
from nashgrid.sim.play.price_takers import PriceTakers

_FIRST_PROOFS = 0.85  # the share of the time for proofs; the rest is for those that must be finer


class EnergyGame(Game[Bidder]):
    """A move is an agent's offers. The operator holds them."""

    moves: dict[str, Offers]

    def __init__(self, operator: Operator, bidders: list[Bidder], tolerance: float) -> None:
        super().__init__(bidders)
        self.players = list(filter(self.plays, self.players))
        self.operator, self.tolerance = operator, tolerance
        provable = operator.market.lower_level(0) is not None
        self.certifiers = {a.name: Certifier(a.strategy, provable) for a in bidders}
        self.replayers = [a for a in bidders if type(a.strategy) is Replay and a.real_offers]
        self._waived = WaivedUnitLimits()
        self._open()
        for agent in bidders:
            if agent.cover_share:
                sell_forward(agent, operator.market.clear(self._at_cost))
        self.responders = {agent.name: self._responder(agent) for agent in bidders}
        self.moves = operator.offers = self._opening_offers()
        truthful = [agent for agent in bidders if agent not in self.players]
        self.takers = PriceTakers(operator.market, truthful)
        self._varied: dict[str, Offers] = {}
        self.proof_budget: Budget | None = None  # the longer one that fleets' proofs have, if any
        self.end: End | None = None  # of the range of equilibria, if play seeks one
        self.quick = False  # whether fleets now bid after a search near their last offers alone

    def plays(self, agent: Bidder) -> bool:
        """With no second price to foresee, a price taker has nothing to choose."""
        return type(agent.strategy) is not PriceTaker

    @property
    def clearing(self) -> Clearing:
        """That of the last round."""
        return self.operator.history[-1]

    @property
    def departs_from_cost(self) -> bool:
        """Whether anyone plays, or replays other offers than its costs."""
        return bool(self.players or self.replayers)

    def at_cost(self) -> dict[str, Offers]:
        """Everyone's truthful offers."""
        return dict(self._at_cost)

    def answered(self, offers: dict[str, Offers]) -> dict[str, Offers]:
        """`offers`, once truthful storage has answered them, unless the operator schedules it."""
        scheduled = self.operator.market.design.commits_units
        if self.takers.stores and self.departs_from_cost and not scheduled:
            return self.takers.answer(offers)
        return offers

    def prepare(self) -> None:
        """Let the players make the choices that come before any bidding."""
        for agent in self.players:
            with self.blaming(agent):
                agent.prepare(self.view(agent))
        if self.end:
            movers = [agent for agent in self.players if isinstance(agent.strategy, Mpec)]
            self.moves.update(
                {a.name: Selecting.at(self.end, self.turn(a)).opening() for a in movers}
            )

    def separable(self) -> bool:
        """Whether nothing couples one period to another for any player."""
        return all(self.responders[agent.name].problem.separable for agent in self.players)

    def turn(self, agent: Bidder, quick: bool = False) -> Optimiser:
        """The agent's turn at the standing offers. Only that of an `mpec` agent is ever `quick`."""
        turn = Optimiser.of(self.responders[agent.name], self.moves, self.budget)
        if quick and isinstance(agent.strategy, Mpec):
            turn = replace(turn, quick=True)
        if (
            agent.rules.mitigation
            and self.certifiers[agent.name].over_all_offers
            and agent in self.players
        ):
            turn = self._waived.applied(turn)
        return Selecting.at(self.end, turn) if self.end else turn

    def view(self, agent: Bidder) -> MarketView:
        """The market as `agent` sees it now. One whose load or wind has changed starts at cost."""
        turn = self.turn(agent, self.quick)
        if agent.name in self._varied:
            turn = replace(turn, offers=self._varied[agent.name])
        return MarketView.of(turn, self.round, tuple(self.operator.history))

    def bid(self, agent: Bidder) -> Offers:
        progress.report(firm=agent.name, doing="bidding", gap=None)
        with self.blaming(agent):
            offers = agent.strategy.bid(read_only(agent), self.view(agent))
        self._varied.pop(agent.name, None)
        with self.blaming(agent, "made invalid offers"):
            return checked(agent, offers)

    def place(self, offers: dict[str, Offers]) -> None:
        """Make valid offers the standing ones."""
        self.moves.update(offers)
        for name in offers:
            self._varied.pop(name, None)

    def settle(self) -> None:
        self.moves.update(self._varied)
        self._varied = {}
        self.moves.update(self.answered(self.moves))
        self.operator.step()

    def teach(self) -> None:
        """Show each player the round's clearing."""
        for agent in self.players:
            with self.blaming(agent):
                agent.strategy.learn(read_only(agent), self.clearing)

    def standing(self, agent: Bidder) -> Standing:
        return self._measured(agent, self.certifiers[agent.name].standing)

    def _measured(
        self, agent: Bidder, measure: Callable[[Optimiser], Standing], quick: bool = False
    ) -> Standing:
        with self.blaming(agent):
            standing = measure(self.turn(agent, quick))
        standing = standing.times(agent.rules.hours)
        if len(agent.offer_limits):
            return replace(
                standing, over=f"{standing.over}, under mitigation by {agent.rules.mitigation}"
            )
        return standing

    @property
    def fleets(self) -> list[Bidder]:
        """The players whose proofs take much longer than their searches."""
        proved = (agent for agent in self.players if self.certifiers[agent.name].over_all_offers)
        return [agent for agent in proved if self.responders[agent.name].choice.searches_first]

    @property
    def has_quick_turns(self) -> bool:
        """Whether some fleet has rivals to answer, and can do so by a search near its last offers."""
        problems = (self.responders[agent.name].problem for agent in self.fleets)
        return len(self.players) > 1 and any(problem.separable for problem in problems)

    def standings_so_far(self) -> dict[str, Standing]:
        """A quick search, a full one, and the proofs: each only if the last has found no gain."""
        for quick in (True, False) if self.has_quick_turns else (False,):
            found = self.searched(quick)
            if not all(own.may_be_settled for own in found.values()):
                return found
        return self._proved(found)

    def standings(self) -> dict[str, Standing]:
        return self._proved(self.searched())

    def searched(self, quick: bool = False) -> dict[str, Standing]:
        """The standings, with no fleet's proof.

        In a quick round, the fleets after the first firm that gains are not searched. That firm is
        about to move, so they could not use what they found.
        """
        fleets, found, gains = self.fleets, {}, False
        if not quick:
            self._work_for(fleets, "search", self.budget)
        for agent in self.players:
            waits = gains and quick and self.quick and agent in fleets
            certifier = self.certifiers[agent.name]
            measure = Optimiser.standing_unsearched if waits else certifier.standing_so_far
            found[agent.name] = own = self._measured(agent, measure, quick)
            gains |= not own.may_be_settled
        return found

    def _proved(self, found: dict[str, Standing]) -> dict[str, Standing]:
        fleets, playing = self.fleets, self.budget
        budget = max(playing, self.proof_budget or playing, key=lambda own: own.deadline)
        coupled = any(not self.responders[agent.name].problem.separable for agent in fleets)
        self._work_for(fleets, "proof", budget.share(1 / 2 if coupled else _FIRST_PROOFS))
        for done, agent in enumerate(fleets):
            self.budget = budget.share(2 / (len(fleets) - done + 1))
            found[agent.name] = self.standing(agent)
        self.budget = playing
        return found

    def with_gain(self, agent: Bidder, standing: Standing) -> Standing:
        if not math.isnan(standing.gain_found):
            return standing
        if standing.regret <= money_noise(standing.payoff):
            return standing.with_gain(0.0)
        with self.blaming(agent):
            gain = self.turn(agent).gain_found() * agent.rules.hours
        return (self.standing(agent) if gain > standing.regret else standing).with_gain(gain)

    def _work_for(self, fleets: list[Bidder], aim: Aim, budget: Budget) -> None:
        """Search or prove the periods of all these firms at once, so that no core stands idle."""
        turns = [self.turn(agent) for agent in fleets]
        each = (turn.responder.planning(turn.faced).jobs(turn.faced, aim, budget) for turn in turns)
        work_through([job for jobs in each for job in jobs], budget)

    def profit(self, agent: Bidder) -> float:
        return agent.profit(self.clearing)

    def vary(self, load: float, wind: float) -> None:
        """The offers at cost that follow are shown to nobody else until the market clears."""
        changed = [agent for agent in self.agents if agent.vary_load_and_wind(load, wind)]
        if not changed:
            return
        self._open()
        offers = self._opening_offers()
        for agent in self.agents:
            if agent in changed or self.responders[agent.name].is_stale():
                self.responders[agent.name] = self._responder(agent)
            if agent in changed or (self.takers.stores and agent not in self.players):
                self._varied[agent.name] = offers[agent.name]

    def _open(self) -> None:
        """Find the offers at cost, and from them who is mitigated when."""
        market = self.operator.market
        self._at_cost = competitive_offers(market, self.agents)
        if (rule := market.rules.mitigation) and rule.applies_to == "pivotal" and self.agents:
            mitigate_the_pivotal(
                self.agents, market.clear(self._at_cost), market.levels, rule.pivotal_suppliers
            )

    def _opening_offers(self) -> dict[str, Offers]:
        """Those at cost, or the real ones. Unless all are at cost, storage bids its MW alone."""
        if not self.departs_from_cost:
            return self.at_cost()
        offers = {agent.name: agent.offers_at_cost() for agent in self.agents}
        for agent in self.replayers:
            with self.blaming(agent, "made invalid offers"):
                offers[agent.name] = checked(agent, agent.offers_as_made())
        return offers

    def _responder(self, agent: Bidder) -> Responder:
        problem = Problem(agent, self.operator.market, self.tolerance)
        method = self.certifiers[agent.name].method
        return Responder(problem, method)
