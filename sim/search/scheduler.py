"""Diagonalization, followed by a search where it does not settle."""

import math

from nashgrid.agents.response.problem.standing import Standing
from nashgrid.markets import Offers
from nashgrid.scenarios.sections.schedule import ScheduleSpec
from nashgrid.sim.play.diagonalization import Diagonalization
from nashgrid.sim.play.energy import EnergyGame
from nashgrid.sim.play.game import in_order
from nashgrid.sim.play.reserve import ReserveGame
from nashgrid.sim.play.scheduler import Status
from nashgrid.sim.search.rescue import Rescue, rescue
from nashgrid.sim.search.rounds import LAST_ROUNDS, Round, prices_at_rest
from nashgrid.sim.search.starts import other_equilibria
from nashgrid.sim.search.subgame import movers

_WANDERING = 20  # rounds: offers that have not settled by then are treated like a cycle
_ADJUSTING = 12  # the most rounds in equilibrium for which quantities may go on adjusting


class EquilibriumSearch(Diagonalization):
    """`rescued` tells what was done about a cycle. `found` holds each start's equilibrium, or None.

    `played` are the rounds of plain play.
    """

    def __init__(
        self, energy: EnergyGame, reserve: ReserveGame, schedule: ScheduleSpec, seed: int
    ) -> None:
        super().__init__(energy, reserve, schedule, seed)
        self.rescued: Rescue | None = None
        self.found: list[dict[str, Offers] | None] = []
        self.played: list[Round] = []
        self._closest = math.inf, dict(energy.moves)
        self._settled: list[dict[str, Offers]] = []  # the equilibria that play went on from
        self._to_confirm = False  # whether the last round got stuck, but with quick searches alone
        energy.end = schedule.select if movers(energy) else None
        order = schedule.order or ("largest_first" if energy.end else "listed")
        energy.players = in_order(energy.players, order, seed)

    def advance(self) -> Status:
        before = self.standings
        quick = self.energy.quick = self._may_be_quick()
        status = super().advance()
        self.energy.quick = False
        if self.energy.players:
            mean_price = float(self.energy.clearing.prices.mean())
            self.played.append(Round(dict(self.energy.moves), self.largest_regret, mean_price))
        if status == "running" and self._going_nowhere(self.played):
            status = "cycle"
        self._to_confirm = quick and status in ("cycle", "stalled") and not self.timed_out
        if self._to_confirm:
            status = "running"
        if self.energy.end == "high":
            status = self._let_quantities_rest(status, before)
        if self._distance() < self._closest[0]:
            self._closest = self._distance(), dict(self.energy.moves)
        stuck = status == "cycle" or (status == "round_limit" and self.round >= _WANDERING)
        if stuck and self.schedule.on_cycle != "stop" and movers(self.energy):
            status = self._rescue(status)
        if status != "running" and self.schedule.starts > 1:
            status = self._start_elsewhere(status)
        return status

    @property
    def largest_regret(self) -> float:
        """That of any player in the energy market, at the standing offers."""
        return max(self.standings[agent.name].regret for agent in self.energy.players)

    @property
    def unsettled_rounds(self) -> int:
        """How many of the last rounds show where play goes: the cycle, or at most the later half."""
        if not self.moved:
            return 1
        return self.cycle_length or max(min(LAST_ROUNDS, self.round // 2), 1)

    def _may_be_quick(self) -> bool:
        """Fleets search in full in the first round, and in any that may end play unsettled."""
        if self.round in (1, self.schedule.max_rounds) or not self.energy.has_quick_turns:
            return False
        return not (self._to_confirm or self._going_nowhere([*self.played, self.played[-1]]))

    def _going_nowhere(self, rounds: list[Round]) -> bool:
        """Whether prices are at rest while firms take profit from each other, with no exact repeat."""
        tick = self.energy.operator.market.rules.tick
        return self.energy.end is not None and prices_at_rest(rounds, tick)

    def _let_quantities_rest(self, status: Status, before: dict[str, Standing]) -> Status:
        """Play on from an equilibrium while profits still move. If that goes wrong, return to it."""
        if status == "equilibrium":
            self._settled.append(dict(self.energy.moves))
            adjusting = self.moved.intersection(movers(self.energy)) and any(
                name not in before or abs(own.payoff - before[name].payoff) > own.allowance
                for name, own in self.standings.items()
            )
            rounds_left = self.round < self.schedule.max_rounds and len(self._settled) < _ADJUSTING
            return "running" if adjusting and rounds_left and not self.timed_out else status
        if status == "running" or not self._settled:
            return status
        self._adopt(self._settled[-1])
        return "equilibrium" if self.all_settled else status

    def _rescue(self, status: Status) -> Status:
        """The round ends on the best that the search finds, or else on the best round played."""
        self.rescued = rescue(self.energy, self.schedule, self.seed)
        self._adopt(self.rescued.offers)
        if self.rescued.mixtures:
            self.standings |= self.rescued.standings
            return "mixed_equilibrium" if self.all_settled else "stalled"
        if self.all_settled:
            return "equilibrium"
        if self._closest[0] < self._distance():
            self._adopt(self._closest[1])
        self.rescued = self.rescued.reviewed(self.energy)
        return status

    def _start_elsewhere(self, status: Status) -> Status:
        own = dict(self.energy.moves) if status in ("equilibrium", "cleared") else None
        self.found = [own, *other_equilibria(self.energy, self.schedule.starts - 1, self.seed)]
        first = next(filter(None, self.found), None)
        if first is None or own is not None or status == "mixed_equilibrium":
            return status
        self._adopt(first)
        self.rescued = None
        return "equilibrium" if self.all_settled else status

    def _adopt(self, offers: dict[str, Offers]) -> None:
        longer = max(self.budget, self.energy.budget, key=lambda budget: budget.deadline)
        self.energy.budget = longer.extended(self.schedule.time_limit / 20)
        self.end_round_on(offers)

    def _distance(self) -> float:
        own = (self.standings[agent.name] for agent in self.energy.players)
        return max((s.distance for s in own), default=0.0)
