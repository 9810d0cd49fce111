"""Diagonalization: agents answer each other in rounds until nobody has anything left to gain."""

import time
from typing import Literal

from nashgrid.agents.strategy import Standing
from nashgrid.markets import Offers
from nashgrid.scenarios.market_specs import ScheduleSpec
from nashgrid.sim.cycles import CycleWatch
from nashgrid.sim.game import Game

Status = Literal["running", "equilibrium", "stalled", "cycle", "round_limit", "cleared"]


class Diagonalization:
    """Gauss-Seidel: each player sees the offers made before it in the round. Jacobi: none does."""

    def __init__(self, game: Game, schedule: ScheduleSpec) -> None:
        self.status: Status = "running"
        self.standings: dict[str, Standing] = {}
        self.moved: set[str] = set()
        self.seconds = 0.0
        self.timed_out = False
        self._game = game
        self._schedule = schedule
        self._watch: CycleWatch | None = None

    def play_round(self) -> None:
        """Let every player bid, clear the market, and measure every regret."""
        game, start = self._game, time.monotonic()
        game.deadline = start + self._schedule.time_limit - self.seconds
        game.round += 1
        if self._watch is None:
            game.prepare()
            self._watch = CycleWatch(self._state(), game.separable())

        before, answers = dict(game.operator.offers), {}
        for agent in game.players:
            if game.round == 1 or time.monotonic() < game.deadline:
                answers[agent.name] = game.bid(agent)
            if self._schedule.mode == "gauss_seidel":
                game.operator.offers.update(answers)
        game.operator.offers.update(answers)
        self.moved = {name for name, offers in answers.items() if offers != before[name]}
        game.operator.step()
        self.standings = {agent.name: game.standing(agent) for agent in game.players}

        self.timed_out = time.monotonic() >= game.deadline
        self.status = self._status(self._watch.repeats(self._state()))
        self.seconds += time.monotonic() - start

    def _state(self) -> dict[str, Offers]:
        return {agent.name: self._game.operator.offers[agent.name] for agent in self._game.players}

    def _status(self, repeats: bool) -> Status:
        if not self.standings:
            return "cleared"
        if all(standing.settled for standing in self.standings.values()):
            return "equilibrium"
        if not self.moved or self.timed_out:
            return "stalled"
        if repeats:
            return "cycle"
        return "round_limit" if self._game.round >= self._schedule.max_rounds else "running"
