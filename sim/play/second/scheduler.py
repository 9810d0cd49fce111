"""Diagonalization over two markets."""

import math
from typing import NamedTuple

import numpy as np

from nashgrid.agents.response.offers.stances import Stance
from nashgrid.agents.response.second.stages import Bids
from nashgrid.agents.response.selection import End
from nashgrid.markets import Offers
from nashgrid.markets.numerics.budget import UNLIMITED
from nashgrid.markets.trade.by_period import changed_periods
from nashgrid.scenarios.sections.schedule import ScheduleSpec
from nashgrid.sim.play.cycles import CycleWatch
from nashgrid.sim.play.game import in_order
from nashgrid.sim.play.reserve import ReserveGame
from nashgrid.sim.play.scheduler import Scheduler, Status
from nashgrid.sim.play.second.game import TwoSettlements
from nashgrid.sim.play.second.settlement import Settlement

# Play goes nowhere if so many rounds in a row do not cut its least regret to this share.
_PATIENCE, _PROGRESS = 5, 0.9
# The stances that restarts take in turn, by the end of the range that is sought.
_RESTARTS: dict[End | None, tuple[Stance, ...]] = {
    None: ("backstop", "limit", "firm", "price"),
    "low": ("limit", "price", "withhold"),
    "high": ("withhold", "price"),
}


class Round(NamedTuple):
    """Everyone's bids and their settlement. `distance` is the largest regret, or else gain found."""

    bids: dict[str, Bids]
    settlement: Settlement
    distance: float
    at_fault: bool


class TwoMarketPlay(Scheduler):
    """Each player in turn answers the others' offers in both markets.

    Where that goes nowhere, `unsettled` holds its last rounds. Play then restarts in the periods that
    still move, in the stances that are `tried`, and ends on the offers with the least regret.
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
        self.unsettled: list[Round] = []
        self.tried: list[Stance] = []
        self.restarted = np.zeros(energy.operator.market.periods, bool)
        self._rounds: list[Round] = []  # the last ones
        self._closest: Round | None = None
        self._by_period = energy.bids, np.full(len(self.restarted), math.inf)  # bids, and regrets
        self._restart_budget, self._restarts_next = UNLIMITED, False
        self._watch: CycleWatch | None = None
        self._least, self._in_vain, self._idle = math.inf, 0, 0

    def advance(self) -> Status:
        if self._restarts_next:
            self._restart()
        self._watch = self._watch or CycleWatch(self._offers(), self.energy.separable())
        self.collect_bids(in_turn=self.schedule.mode == "gauss_seidel")
        self.settle()
        self.measure()
        if not self.standings:
            return "cleared"
        if self._all_settled:
            return "equilibrium"
        self._record()
        self._idle = 0 if self.moved else self._idle + 1
        if self._idle > 1:  # the proofs of one idle round may still find a gain
            return "stalled"
        repeats = self._watch.repeats(self._offers())
        stuck = repeats or (self._in_vain >= _PATIENCE and bool(self.energy.optimisers))
        if stuck and not self.unsettled:
            self.unsettled = self._rounds[-(self._watch.length or _PATIENCE) :]
            self._restart_budget = self.budget.at_most(self.schedule.restart_time_limit)
        may_go_on = self.round < self.schedule.max_rounds and not self.timed_out
        if not self.unsettled:
            return "running" if may_go_on else "stalled" if self.timed_out else "round_limit"
        self._restarts_next = stuck
        if may_go_on and not self._restart_budget.spent and (not stuck or self._untried):
            return "running"
        return self._end_on_the_closest()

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

    @property
    def _all_settled(self) -> bool:
        return all(own.settled for own in self.standings.values())

    @property
    def _untried(self) -> tuple[Stance, ...]:
        allowed = self.schedule.on_cycle == "restart" and self.energy.optimisers
        return _RESTARTS[self.energy.end][len(self.tried) :] if allowed else ()

    def _record(self) -> None:
        last = self._last_round()
        distance = last.distance
        self._rounds = [*self._rounds[-2 * _PATIENCE :], last]
        if self._closest is None or distance < self._closest.distance:
            self._closest = last
        self._keep_the_closest_periods(last.bids)
        if distance < _PROGRESS * self._least:
            self._least, self._in_vain = distance, 0
        else:
            self._in_vain += 1

    def _keep_the_closest_periods(self, bids: dict[str, Bids]) -> None:
        """Where periods are separate games, each may have come closest in another round."""
        game, (kept, least) = self.energy, self._by_period
        each = (game.over_both[agent.name].by_period for agent in game.optimisers)
        if (regrets := [own for own in each if own is not None]) and game.separable():
            closer = (largest := np.max(regrets, axis=0)) < least
            spliced = {name: own.spliced(bids[name], closer) for name, own in kept.items()}
            self._by_period = spliced, np.minimum(least, largest)

    def _restart(self) -> None:
        game, (before, last) = self.energy, (own.bids for own in self._rounds[-2:])
        moving = np.zeros(len(self.restarted), bool)
        for old, new in ((before[agent.name], last[agent.name]) for agent in game.players):
            for pair in zip((old.first, *old.second), (new.first, *new.second), strict=True):
                moving |= changed_periods(*pair, len(moving))
        self.tried.append(stance := self._untried[0])
        self.restarted |= moving
        game.stances = (stance,)
        game.restate(moving)
        self._watch, self._least, self._in_vain, self._restarts_next = None, math.inf, 0, False

    def _end_on_the_closest(self) -> Status:
        closest, last = self._closest, self._rounds[-1]
        by_period, regrets = self._by_period
        assert closest
        if len(regrets) > 1 and np.isfinite(regrets).all():
            last = self._end_round_on(by_period)
        if closest.distance < last.distance:
            self._end_round_on(closest.bids)
        return "equilibrium" if self._all_settled else "cycle"

    def _end_round_on(self, bids: dict[str, Bids]) -> Round:
        for name, own in bids.items():
            self.energy.submit(name, own)
        self.energy.operator.history.pop()
        self.energy.budget = self.budget.at_least(self.schedule.time_limit / 20)
        self.settle()
        self.measure()
        return self._last_round()

    def _last_round(self) -> Round:
        distance = max(own.distance for own in self.standings.values())
        at_fault = any(own.at_fault for own in self.standings.values())
        return Round(self.energy.bids, self.energy.settlement, distance, at_fault)

    def _offers(self) -> dict[str, Offers]:
        """Each player's in each market."""
        markets = enumerate([self.energy.moves, *self.energy.second_moves])
        return {
            f"{m} {a.name}": offers[a.name] for m, offers in markets for a in self.energy.players
        }
