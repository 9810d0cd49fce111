"""What every schedule does in a round."""

import math
import time
from abc import ABC, abstractmethod
from typing import Any, Literal

from nashgrid.agents.response.problem import progress
from nashgrid.agents.response.problem.standing import Standing
from nashgrid.markets.numerics.budget import UNLIMITED, Budget
from nashgrid.scenarios.sections.schedule import ScheduleSpec
from nashgrid.sim.play.energy import EnergyGame
from nashgrid.sim.play.game import Game
from nashgrid.sim.play.reserve import ReserveGame

Status = Literal[
    "running",
    "equilibrium",
    "mixed_equilibrium",
    "stalled",
    "cycle",
    "round_limit",
    "cleared",
    "completed",
]

# Shares of the time limit at which play among fleets stops early, and at which their proofs do.
_FOR_PROOFS, _FOR_RESULTS = 0.5, 0.03
_LAST_BOUND = 0.02  # seconds that it takes to bound a fleet's period once the time is up


class Scheduler(ABC):
    """In each round the players bid, the energy market clears, and then the reserve auction.

    `rows` are those of `rounds.csv`. A schedule that `proves_last` proves fleets' regrets only
    when nobody finds a gain, or at the end.
    """

    proves_last = False

    def __init__(
        self, energy: EnergyGame, reserve: ReserveGame, schedule: ScheduleSpec, seed: int
    ) -> None:
        self.energy, self.reserve, self.schedule, self.seed = energy, reserve, schedule, seed
        self.games: tuple[Game[Any], ...] = energy, reserve
        self.status: Status = "running"
        self.standings: dict[str, Standing] = {}
        self.moved: set[str] = set()
        self.profits: dict[str, float] = {}
        self.rows: list[tuple[Any, ...]] = []
        self.round, self.seconds, self.budget = 0, 0.0, UNLIMITED
        self.timed_out = False

    def play_round(self) -> None:
        """Play one round, and record it."""
        start = time.monotonic()
        self.round += 1
        self.budget = Budget.of(self.schedule.time_limit - self.seconds)
        progress.report(round=self.round, deadline=self.budget.deadline)
        if self.energy.fleets and self.proves_last:
            limit = self.schedule.time_limit
            bounds = len(self.energy.fleets) * self.energy.operator.market.periods
            kept_back = max(_FOR_RESULTS * limit, _LAST_BOUND * bounds)
            self.energy.proof_budget = self.budget.extended(-min(kept_back, limit / 3))
            self.budget = self.budget.extended(-_FOR_PROOFS * limit)
        for game in self.games:
            game.round, game.budget = self.round, self.budget
        if self.round == 1:
            self.energy.prepare()
        self.status = self.advance()
        if self.status != "running":
            self._conclude()
            if self.status == "equilibrium" and not all(s.settled for s in self.standings.values()):
                self.status = "stalled"  # the last search for a gain has refuted a proof
        self.energy.teach()
        self.profits = {a.name: game.profit(a) for game in self.games for a in game.agents}
        for name, profit in self.profits.items():
            own = self.standings.get(name)
            figures = (own.payoff, own.regret, own.allowance) if own else (math.nan,) * 3
            gain = own.gain_found if own else math.nan
            self.rows.append((self.round, name, profit, *figures, name in self.moved, gain))
        self.seconds += time.monotonic() - start

    @abstractmethod
    def advance(self) -> Status:
        """The round itself."""

    def collect_bids(self, in_turn: bool) -> None:
        """Each player sees the bids made before it in the round only if they bid `in_turn`."""
        self.moved = set()
        for game in self.games:
            answers = {}
            for agent in game.players:
                if self.round == 1 or not self.budget.spent:
                    answers[agent.name] = answer = game.bid(agent)
                    if answer != game.moves[agent.name]:
                        self.moved.add(agent.name)
                if in_turn:
                    game.moves.update(answers)
            game.moves.update(answers)

    def settle(self) -> None:
        """Clear the standing moves of each game."""
        for game in self.games:
            game.settle()

    def measure(self, final: bool = False) -> None:
        """Find each player's payoff and regret."""
        waits = self.proves_last and not final
        each = (game.standings_so_far() if waits else game.standings() for game in self.games)
        self.standings = {name: standing for found in each for name, standing in found.items()}
        self.timed_out = self.budget.spent

    def _conclude(self) -> None:
        """Prove what is still awaited, and set the gain that each player can find beside its regret."""
        if any(own.awaits_proof for own in self.standings.values()):
            timed_out = self.timed_out
            self.measure(final=True)
            self.timed_out = timed_out or (self.energy.proof_budget or self.budget).spent
        for game in self.games if self.status != "mixed_equilibrium" else ():
            for agent in game.players:
                if standing := self.standings.get(agent.name):
                    self.standings[agent.name] = game.with_gain(agent, standing)
