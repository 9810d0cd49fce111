"""Diagonalization over two markets."""

from collections import deque

from nashgrid.markets import Offers
from nashgrid.scenarios.sections.schedule import ScheduleSpec
from nashgrid.sim.play.cycles import CycleWatch
from nashgrid.sim.play.game import in_order
from nashgrid.sim.play.reserve import ReserveGame
from nashgrid.sim.play.scheduler import Scheduler, Status
from nashgrid.sim.play.second.game import TwoSettlements
from nashgrid.sim.play.second.settlement import Settlement

_REMEMBERED = 12  # rounds


class TwoMarketPlay(Scheduler):
    """Each player in turn answers the others' offers in both markets.

    `played` holds the last rounds' settlements, each with its largest regret.
    """

    proves_last = True
    energy: TwoSettlements

    def __init__(
        self, energy: TwoSettlements, reserve: ReserveGame, schedule: ScheduleSpec, seed: int
    ) -> None:
        super().__init__(energy, reserve, schedule, seed)
        energy.end = schedule.select
        order = schedule.order or ("largest_first" if energy.end else "listed")
        energy.players = in_order(energy.players, order, seed)
        self.played: deque[tuple[Settlement, float]] = deque(maxlen=_REMEMBERED)
        self._watch: CycleWatch | None = None
        self._idle = 0  # the rounds since anyone moved

    @property
    def cycle_length(self) -> int:
        """The rounds in the cycle that the offers have just completed, or 0."""
        return self._watch.length if self._watch else 0

    def advance(self) -> Status:
        self._watch = self._watch or CycleWatch(self._offers(), self.energy.separable())
        self.collect_bids(in_turn=self.schedule.mode == "gauss_seidel")
        self.settle()
        self.measure()
        standings = self.standings.values()
        if not standings:
            return "cleared"
        self.played.append((self.energy.settlement, max(own.regret for own in standings)))
        if all(own.settled for own in standings):
            return "equilibrium"
        self._idle = 0 if self.moved else self._idle + 1
        if self._idle > 1 or self.timed_out:  # the proofs of one idle round may still find a gain
            return "stalled"
        if self._watch.repeats(self._offers()):
            return "cycle"
        return "round_limit" if self.round >= self.schedule.max_rounds else "running"

    def collect_bids(self, in_turn: bool) -> None:
        game, answers = self.energy, {}
        self.moved = set()
        for agent in game.players:
            if self.round == 1 or not self.budget.spent:
                answers[agent.name] = answer = game.bid_in_both(agent)
                if answer != game.bids[agent.name]:
                    self.moved.add(agent.name)
                if in_turn:
                    game.submit(agent.name, answer)
        for name, answer in answers.items():
            game.submit(name, answer)

    def _offers(self) -> dict[str, Offers]:
        """Each player's in each market."""
        markets = enumerate([self.energy.moves, *self.energy.second_moves])
        return {
            f"{m} {a.name}": offers[a.name] for m, offers in markets for a in self.energy.players
        }
