"""A market that is settled every round, as load and wind move."""

import numpy as np

from nashgrid.scenarios.sections.schedule import DriftSpec, ScheduleSpec
from nashgrid.sim.play.energy import EnergyGame
from nashgrid.sim.play.reserve import ReserveGame
from nashgrid.sim.play.scheduler import Scheduler, Status


class Drift:
    """The `factors` on all load and on all wind, from round to round."""

    def __init__(self, schedule: ScheduleSpec, seed: int) -> None:
        self.factors, self._schedule = (1.0, 1.0), schedule
        self._noise = np.random.default_rng([seed, 1])  # apart from the stream that strategies use

    def moves(self, round: int) -> bool:
        """Draw the factors of a round. Returns whether they differ from the last."""
        before, schedule = self.factors, self._schedule
        self.factors = self._factor(schedule.load, round), self._factor(schedule.wind, round)
        return self.factors != before

    def _factor(self, drift: DriftSpec, round: int) -> float:
        stated = drift.series[(round - 1) % len(drift.series)]
        return stated * max(1 + drift.noise * self._noise.standard_normal(), 0.0)


class Repeated(Scheduler):
    """Everyone bids at once, knowing its own assets and the past. Regret is in hindsight.

    `history` has each round's load factor, wind factor and mean bus price.
    """

    def __init__(
        self, energy: EnergyGame, reserve: ReserveGame, schedule: ScheduleSpec, seed: int
    ) -> None:
        super().__init__(energy, reserve, schedule, seed)
        self.history: list[tuple[int, float, float, float]] = []
        self._drift = Drift(schedule, seed)

    def advance(self) -> Status:
        schedule = self.schedule
        if self._drift.moves(self.round):
            for game in self.games:
                game.vary(*self._drift.factors)
        self.collect_bids(in_turn=False)
        self.settle()
        mean_price = float(self.energy.clearing.prices.mean())
        self.history.append((self.round, *self._drift.factors, mean_price))
        done, late = self.round >= schedule.max_rounds, self.budget.spent
        self.standings = {}
        if done or late or self.round % schedule.regret_every == 0:
            self.measure()
        return "completed" if done else "stalled" if self.timed_out else "running"
