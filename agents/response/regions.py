"""The `regions` method: map the market's prices, then choose a point on the map."""

import math
import time
from dataclasses import replace

import numpy as np

from nashgrid.agents.assets import MW_TOLERANCE
from nashgrid.agents.response import formulation
from nashgrid.agents.response.cells import (
    Staircase,
    blended_cells,
    nesting,
    region_cells,
    staircase_cells,
)
from nashgrid.agents.response.contribution import contribution
from nashgrid.agents.response.explore import along, explore
from nashgrid.agents.response.formulation import Choice
from nashgrid.agents.response.ladder import ladder
from nashgrid.agents.response.price_map import PriceMap
from nashgrid.agents.response.problem import Move, Plan, Problem, Situation, Task, seconds_until
from nashgrid.markets.blocks import Blocks
from nashgrid.markets.memo import Memo
from nashgrid.markets.program import Program
from nashgrid.markets.residual import ResidualMarket

_OVERHANG = 1e-4  # maps reach this far past the bidder's range, to catch regions that touch it
_GRACE = 0.25  # seconds: what it takes to find some plan after the time is up


class Regions:
    """Plans for one agent. It keeps its maps, and its warm LP, from round to round."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._market = ResidualMarket(problem.network, problem.buses)
        scenarios = len(problem.agent.beliefs.rival_prices.values)
        self._maps: Memo[PriceMap] = Memo(2 * problem.agent.periods * scenarios + 64)

    def solve(self, situation: Situation, task: Task, deadline: float) -> Plan:
        """Leave out at first what makes a plan offerable, and add it in the periods that need it."""
        maps = {}
        for t in task.periods:
            share = 0.8 * seconds_until(deadline) / len(situation.probabilities)
            maps[t] = [self._map(t, b, time.monotonic() + share) for b in situation.others[t]]
        exact = set(task.periods) if task.margin else set()
        bound = math.inf
        while True:
            plan = self._solve(situation, task, maps, exact, deadline)
            if all(chart.complete for charts in maps.values() for chart in charts):
                bound = min(bound, plan.bound)
            moves = zip(task.periods, plan.moves or (), strict=False)
            if not (unfit := {t for t, move in moves if not self._offerable(move)} - exact):
                return replace(plan, bound=bound)
            exact |= unfit

    def _map(self, period: int, others: Blocks, deadline: float) -> PriceMap:
        problem, stage = self._problem, self._problem.upper.stages[period]
        lower, upper = stage.span(problem.by_bus(stage.injection))
        key = others.key, lower.tobytes(), upper.tobytes()
        if known := self._maps.get(key):
            return known
        overhang = _OVERHANG * max(np.abs(lower).max(), np.abs(upper).max(), 1.0)
        lower, upper = lower - overhang, upper + overhang
        chart = ladder(problem.network, others, problem.buses, lower, upper)
        chart = chart or explore(self._market, self._market.load(others), lower, upper, deadline)
        if chart is None:
            _, competitive = contribution(problem, stage, self._market, others)
            chart = along(self._market, 0 * competitive, competitive, time.monotonic() + _GRACE)
        return self._maps.keep(key, chart)

    def _solve(
        self,
        situation: Situation,
        task: Task,
        maps: dict[int, list[PriceMap]],
        exact: set[int],
        deadline: float,
    ) -> Plan:
        problem, program = self._problem, Program()
        choices = [self._add_period(program, t, maps[t], t in exact, task.margin) for t in maps]
        for scenario in zip(*choices, strict=True):
            problem.upper.add_links(program, task.periods, np.concatenate([c.x for c in scenario]))
        formulation.maximise(
            program,
            np.array([[choice.profit for choice in period] for period in choices]),
            np.outer(situation.probabilities, problem.agent.outcomes),
            problem.agent.risk if task.risk else None,
        )
        seconds = max(seconds_until(deadline), _GRACE)
        solution = program.solve(seconds, problem.gap(task.periods), problem.relative_gap)
        if (values := solution.values) is None:
            return Plan(None, bound=solution.bound)
        fields = ("x", "injection", "prices")
        moves = [Move(*(values[[getattr(c, f) for c in own]] for f in fields)) for own in choices]
        return Plan(moves, solution.objective, solution.bound)

    def _add_period(
        self, program: Program, period: int, maps: list[PriceMap], exact: bool, margin: float
    ) -> list[Choice]:
        problem, stage = self._problem, self._problem.upper.stages[period]
        below = np.zeros((len(maps), len(maps)), bool)
        if (exact or len(maps) > 1) and all(m.zones == 1 and m.complete for m in maps):
            stairs = [Staircase(chart) for chart in maps]
            cells, below = staircase_cells(stairs, problem.rules, stage.exposed), nesting(stairs)
        elif exact and not margin:
            cells = [blended_cells(chart, problem.rules) for chart in maps]
        else:
            cells = [region_cells(chart) for chart in maps]
        choices = [formulation.add_choice(program, problem, stage, own) for own in cells]
        formulation.order_nested(program, choices, below)
        if exact:
            formulation.order_by_binaries(program, problem, stage, choices, below | below.T, margin)
            formulation.limit_offers(program, problem, stage, choices, margin)
        return choices

    def _offerable(self, move: Move) -> bool:
        """Whether rising curves within the floor and cap pass through a move."""
        rules, injection, prices = self._problem.rules, move.injection, move.prices
        noise = 1e-9 * (rules.price_cap - rules.price_floor)
        sells, buys = injection > MW_TOLERANCE, injection < -MW_TOLERANCE
        falls = (injection[:, None] > injection + MW_TOLERANCE) & (prices[:, None] < prices - noise)
        return not (
            falls.any()
            or (sells & (prices < rules.price_floor - noise)).any()
            or (buys & (prices > rules.price_cap + noise)).any()
            or (sells.any(axis=0) & buys.any(axis=0) & self._problem.one_sided).any()
        )
