"""The moves of the game: asking an agent for offers, and measuring what it could still gain."""

import math
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nashgrid.agents import Bidder, MarketView, Operator, StrategyError, Truthful
from nashgrid.agents.operator import checked
from nashgrid.agents.response import Responder
from nashgrid.agents.strategy import Standing
from nashgrid.agents.view import read_only
from nashgrid.markets import InputError, Offers, SolverError


class Game:
    """Everyone starts at cost. `players` are the agents that are not truthful, in playing order."""

    def __init__(self, operator: Operator, bidders: list[Bidder], tolerance: float) -> None:
        self.operator = operator
        self.players = [agent for agent in bidders if type(agent.strategy) is not Truthful]
        self.round = 0
        self.deadline = math.inf
        self._tolerance = tolerance
        self._responders = {a.name: Responder(a, operator.market, tolerance) for a in bidders}
        operator.offers = {agent.name: agent.offers_at_cost() for agent in bidders}

    def prepare(self) -> None:
        """Let the players make the choices that come before any bidding."""
        for agent in self.players:
            with self.blaming(agent):
                agent.prepare(self.view(agent))

    def separable(self) -> bool:
        """Whether nothing couples one period to another for any player."""
        return all(self._responders[agent.name].separable for agent in self.players)

    def view(self, agent: Bidder) -> MarketView:
        """The market as `agent` sees it now."""
        operator, market = self.operator, self.operator.market
        return MarketView(
            market.network,
            market.rules,
            market.periods,
            self._tolerance,
            self.round,
            operator.offers[agent.name],
            {name: offers for name, offers in operator.offers.items() if name != agent.name},
            tuple(operator.history),
            self._responders[agent.name],
            self.deadline,
        )

    def bid(self, agent: Bidder) -> Offers:
        """The agent's checked answer to the standing offers."""
        with self.blaming(agent):
            offers = agent.strategy.bid(read_only(agent), self.view(agent))
        with self.blaming(agent, "made invalid offers"):
            return checked(agent, offers)

    def standing(self, agent: Bidder) -> Standing:
        """The agent's payoff and regret at the standing offers."""
        with self.blaming(agent):
            return agent.strategy._standing(self.view(agent))

    @contextmanager
    def blaming(self, agent: Bidder, fault: str = "failed") -> Iterator[None]:
        """Report whatever goes wrong with the agent, the round and the cause."""
        name = getattr(agent.strategy, "name", type(agent.strategy).__name__)
        who = f"agent '{agent.name}', round {self.round}"
        try:
            yield
        except SolverError as error:
            raise SolverError(f"{who}: {error}") from error
        except InputError as error:
            raise StrategyError(f"{who}: the strategy '{name}' {fault}: {error}") from error
        except (Exception, SystemExit) as error:
            cause = f"{type(error).__name__}: {error}{_origin(error, agent)}"
            raise StrategyError(f"{who}: the strategy '{name}' {fault}: {cause}") from error


def _origin(error: BaseException, agent: Bidder) -> str:
    """The last line of the strategy's own file that the error passed through."""
    code = getattr(type(agent.strategy).bid, "__code__", None)
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if code and frame.filename == code.co_filename]
    return f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
