"""Diagonalization: agents answer each other in rounds until nobody has anything left to gain."""

from nashgrid.agents import Mpec
from nashgrid.agents.response.problem.standing import Standing
from nashgrid.markets import Offers
from nashgrid.scenarios.sections.schedule import ScheduleSpec
from nashgrid.sim.play.cycles import CycleWatch
from nashgrid.sim.play.energy import EnergyGame
from nashgrid.sim.play.reserve import ReserveGame
from nashgrid.sim.play.scheduler import Scheduler, Status


class Diagonalization(Scheduler):
    """Gauss-Seidel: each player sees the offers made before it in the round. Jacobi: none does."""

    proves_last = True

    def __init__(
        self, energy: EnergyGame, reserve: ReserveGame, schedule: ScheduleSpec, seed: int
    ) -> None:
        super().__init__(energy, reserve, schedule, seed)
        self._watch: CycleWatch | None = None
        self._idle = 0  # the rounds since anyone moved

    def advance(self) -> Status:
        self._watch = self._watch or CycleWatch(self._state(), self.energy.separable())
        self.collect_bids(in_turn=self.schedule.mode == "gauss_seidel")
        self.settle()
        self.measure()
        if self.timed_out:
            self._take_what_the_proof_found()
        repeats = self._watch.repeats(self._state())
        if not self.standings:
            return "cleared"
        if self.all_settled:
            return "equilibrium"
        idle = self._idle = 0 if self.moved else self._idle + 1
        proof_found_more = idle == 1 and any(own.gain_found > 0 for own in self._unsettled_fleets())
        if (idle and not proof_found_more) or self.timed_out:
            return "stalled"
        if repeats:
            return "cycle"
        return "round_limit" if self.round >= self.schedule.max_rounds else "running"

    @property
    def all_settled(self) -> bool:
        """Whether every player's regret is within its allowance."""
        return all(standing.settled for standing in self.standings.values())

    @property
    def cycle_length(self) -> int:
        """The rounds in the cycle that the offers have just completed, or 0."""
        return self._watch.length if self._watch else 0

    def end_round_on(self, offers: dict[str, Offers]) -> None:
        """Clear and measure other offers, in place of those that this round has cleared."""
        self.energy.operator.history.pop()
        self.energy.moves.update(offers)
        self.settle()
        self.measure()

    def _take_what_the_proof_found(self) -> None:
        """A firm that plays alone needs no time for that, as its bound does not change.

        In a game the move would void its rivals' proofs, with no time to redo them.
        """
        game = self.energy
        alone = len(game.players) == 1 and not game.takers.stores
        if not (alone and isinstance((agent := game.players[0]).strategy, Mpec)):
            return
        if any(own.gain_found > own.allowance for own in self._unsettled_fleets()):
            self.moved.add(agent.name)
            self.end_round_on({agent.name: game.bid(agent)})

    def _unsettled_fleets(self) -> list[Standing]:
        standings = (self.standings[agent.name] for agent in self.energy.fleets)
        return [own for own in standings if not (own.settled or own.awaits_proof)]

    def _state(self) -> dict[str, Offers]:
        return {agent.name: self.energy.moves[agent.name] for agent in self.energy.players}
