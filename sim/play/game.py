"""What the energy market and the reserve auction share, so that one scheduler plays both."""

import traceback
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from nashgrid.agents import Bidder, Replay, ReserveTrader, Strategy, StrategyError, Truthful
from nashgrid.agents.core.strategy import name_of
from nashgrid.agents.response.problem.standing import Standing
from nashgrid.markets import InputError, SolverError
from nashgrid.markets.numerics.budget import UNLIMITED
from nashgrid.scenarios.sections.schedule import Order

A = TypeVar("A", Bidder, ReserveTrader)


class Game(ABC, Generic[A]):
    """`players` are the agents that choose their moves, in playing order. They start at cost.

    `moves` holds each agent's standing move, by name.
    """

    def __init__(self, agents: Sequence[A]) -> None:
        self.agents: list[A] = list(agents)
        self.players: list[A] = [a for a in agents if type(a.strategy) not in (Truthful, Replay)]
        self.moves: dict[str, Any] = {}
        self.round = 0
        self.budget = UNLIMITED

    @abstractmethod
    def bid(self, agent: A) -> Any:
        """The agent's checked answer to the standing moves."""

    @abstractmethod
    def settle(self) -> None:
        """Clear the standing moves."""

    @abstractmethod
    def standing(self, agent: A) -> Standing:
        """The agent's payoff and regret at the standing moves."""

    def standings(self) -> dict[str, Standing]:
        """Those of all players."""
        return {agent.name: self.standing(agent) for agent in self.players}

    def standings_so_far(self) -> dict[str, Standing]:
        """The same, but long proofs may wait while somebody is known to gain."""
        return self.standings()

    def with_gain(self, agent: A, standing: Standing) -> Standing:
        """The standing with the gain that was found, which is the regret where that is exact."""
        return standing.with_gain(standing.regret)

    @abstractmethod
    def profit(self, agent: A) -> float:
        """The agent's profit in the last clearing."""

    @abstractmethod
    def vary(self, load: float, wind: float) -> None:
        """Take all load and wind to be factors times those stated."""

    @contextmanager
    def blaming(self, agent: A, fault: str = "failed") -> Iterator[None]:
        """Report whatever goes wrong with the agent, the round and the cause."""
        name = name_of(agent.strategy)
        who = f"agent '{agent.name}', round {self.round}"
        try:
            yield
        except SolverError as error:
            raise SolverError(f"{who}: {error}") from error
        except InputError as error:
            raise StrategyError(f"{who}: the strategy '{name}' {fault}: {error}") from error
        except (Exception, SystemExit) as error:
            cause = f"{type(error).__name__}: {error}{_origin(error, agent.strategy)}"
            raise StrategyError(f"{who}: the strategy '{name}' {fault}: {cause}") from error


def in_order(players: Sequence[Bidder], order: Order, seed: int) -> list[Bidder]:
    """The players in the order in which they move. Only `listed` depends on the order given."""

    def size(firm: Bidder) -> tuple[float, float, str]:
        return -round(firm.highest.sum(), 3), round(firm.lowest.sum(), 3), firm.name

    if order == "listed":
        return list(players)
    ranked = sorted(players, key=size, reverse=order == "smallest_first")
    if order == "shuffled":
        return [ranked[i] for i in np.random.default_rng([seed, 4]).permutation(len(ranked))]
    return ranked


def _origin(error: BaseException, strategy: Strategy) -> str:
    """The last line that the error passed through in the files of the strategy and its bases."""
    classes = [own for own in type(strategy).__mro__ if not own.__module__.startswith("nashgrid.")]
    methods = (
        getattr(method, "__code__", None) for own in classes for method in vars(own).values()
    )
    files = {code.co_filename for code in methods if code}
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.filename in files]
    return f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
