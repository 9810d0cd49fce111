"""The `regions` method: map the market's prices, then choose a point on the map."""

import math
from dataclasses import replace

import numpy as np

from nashgrid.agents.firm.beliefs import Risk
from nashgrid.agents.response.problem.plan import Bound, Move, Plan, Planner, Task
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.problem.situation import Situation
from nashgrid.agents.response.provers.contribution import contribution
from nashgrid.agents.response.provers.regions.apart import Apart
from nashgrid.agents.response.provers.regions.ceilings import own_value
from nashgrid.agents.response.provers.regions.cells import region_cells
from nashgrid.agents.response.provers.regions.chain import best_chain
from nashgrid.agents.response.provers.regions.linked import LinkedProgram, LinkedSolver
from nashgrid.agents.response.provers.regions.maps.explore import along, explore
from nashgrid.agents.response.provers.regions.maps.ladder import ladder
from nashgrid.agents.response.provers.regions.maps.price_map import PriceMap
from nashgrid.agents.response.provers.regions.period import FEW_SCENARIOS, Period
from nashgrid.markets.dispatch.residual import ResidualMarket, Wall
from nashgrid.markets.limits.lower_level import LowerLevel
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.memo import Memo
from nashgrid.markets.numerics.solution import Effort, Solution
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import MW_DUST, MW_TOLERANCE
from nashgrid.markets.trade.blocks import Blocks

_OVERHANG = 1e-4  # maps reach this far past the bidder's range, to catch regions that touch it
_MOST_KEPT = 200  # periods
_PROMISING = 4  # regions that are tried first
_MOST_BLENDED = 3  # zones: with more, a program over blends of their prices is the slower way
_LARGE = 10_000  # columns
_GRACE = 0.25  # seconds: what it takes to find some plan after the time is up


class Regions:
    """Plans for one agent. It keeps its maps, and its warm programs, from round to round.

    Where its own offers set prices that a map cannot list, it leaves the task to `otherwise`.
    """

    def __init__(self, problem: Problem, otherwise: Planner) -> None:
        self._problem, self._otherwise = problem, otherwise
        self._market = ResidualMarket(problem.nodes)
        periods = min(problem.firm.periods, _MOST_KEPT)
        scenarios = len(problem.firm.beliefs.rival_prices.values)
        self._maps: Memo[PriceMap] = Memo(2 * periods * scenarios + 256)
        self._periods: Memo[Period] = Memo(periods + 1)

    def solve(self, situation: Situation, task: Task, budget: Budget) -> Plan:
        """Leave out at first what makes a plan offerable, and add it in the periods that need it."""
        maps = {}
        for t in task.periods:
            share = 0.8 * budget.seconds / len(situation.probabilities)
            maps[t] = [
                self._map(t, situation.levels[t], b, budget.at_most(share))
                for b in situation.others[t]
            ]
        if empty := [chart for charts in maps.values() for chart in charts if not chart.regions]:
            # The grid cannot take what the bidder must inject, so no plan keeps its limits.
            return Plan(
                None, bound=Bound(-math.inf if any(c.complete for c in empty) else math.inf)
            )
        unfit = {t for t in task.periods if task.margin or self._sets_prices(t, maps[t])}
        first = maps[start := task.periods.start]
        if len(maps) == 1 and len(first) > FEW_SCENARIOS and not (task.risk or task.margin):
            firm_period = self._problem.upper.period(start)
            plan = best_chain(self._problem, firm_period, first, situation.probabilities)
            if plan and plan.moves and self._offerable(start, plan.moves[0]):
                return plan
        if not unfit and (plan := self._among_the_promising(situation, task, first, budget)):
            return plan
        periods: dict[int, Period] = {}
        bound = Bound()
        while True:
            if not task.margin and not all(self._lists_all_prices(t, maps[t]) for t in unfit):
                plan = self._otherwise.solve(situation, task, budget)
                return replace(plan, bound=plan.bound.or_lower(bound))
            for t in sorted(unfit if periods else maps):
                periods[t] = self._period(situation, t, maps[t], t in unfit, task.margin)
            plan = self._solve(situation, task, list(periods.values()), budget)
            if all(chart.complete for charts in maps.values() for chart in charts):
                bound = bound.or_lower(plan.bound)
            moves = zip(task.periods, plan.moves or (), strict=False)
            unfit = {
                t for t, move in moves if not periods[t].exact and not self._offerable(t, move)
            }
            if not unfit:
                return replace(plan, bound=bound)

    def _sets_prices(self, period: int, maps: list[PriceMap]) -> bool:
        """Whether to start with the prices that the bidder's own offers set.

        They are needed at a wall along which contracts gain more than the injection loses. Under
        mitigation they are likely to be, and in one zone they cost little.
        """
        must_offer = self._problem.upper.period(period).must_offer
        if must_offer and all(chart.zones == 1 for chart in maps):
            return True
        return any(self._gains(period, chart, wall) for chart in maps for wall, _ in chart.walls)

    def _gains(self, period: int, chart: PriceMap, wall: Wall) -> bool:
        """Whether the firm can gain as prices run away along a wall."""
        firm_period = self._problem.upper.period(period)
        normal = wall.normal[chart.zone[self._problem.site]]
        exposed = firm_period.span(normal @ firm_period.exposure)[0].min()
        return bool(wall.reach + normal @ firm_period.position + exposed < -MW_DUST)

    def _lists_all_prices(self, period: int, maps: list[PriceMap]) -> bool:
        """Whether a few cells hold all the prices that the bidder's own offers can set.

        Along a wall through no injection, the floor and the cap do not limit them.
        """
        free = [(own, wall) for own in maps for wall, _ in own.walls if own.is_at_zero(wall)]
        if all(chart.zones == 1 and chart.complete for chart in maps):
            return not any(self._gains(period, *own) for own in free if not own[0].merit_order)
        return not free and all(chart.zones <= _MOST_BLENDED for chart in maps)

    def _among_the_promising(
        self, situation: Situation, task: Task, maps: list[PriceMap], budget: Budget
    ) -> Plan | None:
        """Alone in one period and scenario, a bidder can drop each region whose ceiling is beaten."""
        problem, firm_period, chart = (
            self._problem,
            self._problem.upper.period(task.periods.start),
            maps[0],
        )
        alone = len(task.periods) == len(maps) == 1 and not (task.risk or task.margin)
        if (
            not alone
            or not chart.complete
            or len(chart.regions) <= 4 * _PROMISING
            or firm_period.loose.any()
        ):
            return None
        cells = region_cells(chart)
        peaks = np.maximum.reduceat(
            own_value(problem, firm_period, cells).ceilings(cells, problem.site), cells.first_corner
        )
        order, count = np.argsort(-peaks, kind="stable"), _PROMISING
        while count < len(order):
            few = replace(chart, regions=[chart.regions[i] for i in order[:count]])
            plan = self._solve(
                situation, task, [Period(problem, firm_period, [few], False, 0.0)], budget
            )
            if plan.moves and peaks[order[count]] <= plan.bound.value:
                return plan if self._offerable(task.periods.start, plan.moves[0]) else None
            count *= 8
        return None

    def _map(self, period: int, level: LowerLevel, others: Blocks, budget: Budget) -> PriceMap:
        problem, firm_period = self._problem, self._problem.upper.period(period)
        lower, upper = span = np.array(firm_period.span(problem.by_node(firm_period.injection)))
        most = float(problem.offerable(period)[1].sum()) if firm_period.position.any() else math.inf
        key = level.key, others.key, lower.tobytes(), upper.tobytes(), most
        if known := self._maps.get(key):
            return known
        overhang = _OVERHANG * max(np.abs(lower).max(), np.abs(upper).max(), 1.0)
        lower, upper = lower - overhang, upper + overhang
        chart = ladder(level, others, problem.nodes, lower, upper, most)
        if chart is None:
            chart = explore(self._market, self._market.load(level, others), lower, upper, budget)
            chart = chart and chart.snapped(np.vstack([0 * lower, span]))
        if chart is None:
            _, competitive = contribution(problem, period, level, others, budget.at_least(_GRACE))
            chart = along(self._market, 0 * competitive, competitive, Budget.of(_GRACE))
        return self._maps.keep(key, chart)

    def _solve(
        self, situation: Situation, task: Task, periods: list[Period], budget: Budget
    ) -> Plan:
        """Where start-ups join periods into a large program, try to do without it."""
        problem = self._problem
        probabilities = np.outer(situation.probabilities, problem.firm.outcomes)
        if task.risk or not (_is_large(periods) and self._has_starts(task.periods)):
            return self._together(task, periods, probabilities, budget)
        effort = problem.effort(task.periods, budget.share(1 / 2), large=True)
        plan = Apart(problem, task.periods, periods, probabilities, effort).plan()
        if effort.closes(plan.objective, plan.bound.value):
            return plan
        return plan.or_better(self._together(task, periods, probabilities, budget))

    def _has_starts(self, periods: range) -> bool:
        """Whether a link among some periods holds an integer, as a unit's start-ups do."""
        upper = self._problem.upper
        integer = np.concatenate([upper.period(t).integer for t in periods])
        return len(periods) > 1 and bool(upper.links_within(periods).matrix[:, integer].nnz)

    def _together(
        self, task: Task, periods: list[Period], probabilities: Floats, budget: Budget
    ) -> Plan:
        """Open cells until neither the relaxation nor the solution uses a closed one."""
        problem, bound = self._problem, Bound()
        while True:
            effort = problem.effort(task.periods, budget.at_least(_GRACE), _is_large(periods))
            solver, placed = self._assemble(task, periods, probabilities, effort)
            solution = solver.relaxation(effort.budget)
            in_time = not budget.spent
            if in_time and _open_used(periods, placed, solution):
                continue
            solution = solver.solve(effort)
            bound = bound.or_lower(Bound(solution.bound, solution.from_milp))
            if (values := solution.values) is None:
                return Plan(None, bound=bound)
            moves = [own.move(values[at]) for own, at in zip(periods, placed, strict=True)]
            exposed = any(problem.upper.period(t).exposed for t in task.periods)
            if not (exposed and in_time and _open_used(periods, placed, solution)):
                return Plan(moves, solution.objective, bound)

    def _assemble(
        self, task: Task, periods: list[Period], probabilities: Floats, effort: Effort
    ) -> tuple[Solver, list[Ints]]:
        """The task's program, and the columns of each period in it."""
        for period in periods:
            period.aim(probabilities)
        if len(periods) == 1 and not task.risk:
            return periods[0].solver, [np.arange(periods[0].solver.program.width)]
        for period in periods:
            period.solver.relaxation(effort.budget)
        program = LinkedProgram([period.solver for period in periods])
        for x in np.hstack(_columns(periods, program.placed, "x")):
            self._problem.upper.add_links(program, task.periods, x)
        profit = np.array(_columns(periods, program.placed, "profit"))
        (task.risk or Risk()).maximise(program, profit, probabilities)
        return LinkedSolver(program), program.placed

    def _period(
        self, situation: Situation, period: int, maps: list[PriceMap], exact: bool, margin: float
    ) -> Period:
        key = period, situation.key(range(period, period + 1)), margin
        if (known := self._periods.get(key)) and known.exact >= exact:
            return known
        firm_period = self._problem.upper.period(period)
        return self._periods.keep(key, Period(self._problem, firm_period, maps, exact, margin))

    def _offerable(self, period: int, move: Move) -> bool:
        """Whether rising curves that keep the floor, the cap and any mitigation pass through a move."""
        rules, injection, prices = self._problem.rules, move.injection, move.prices
        noise = rules.price_noise
        least = self._problem.upper.period(period).must_offer.least_injection(prices, noise)
        sells, buys = injection > MW_TOLERANCE, injection < -MW_TOLERANCE
        falls = (injection[:, None] > injection + MW_TOLERANCE) & (prices[:, None] < prices - noise)
        return not (
            falls.any()
            or (injection < least - MW_DUST).any()
            or (sells & (prices < rules.price_floor - noise)).any()
            or (buys & (prices > rules.price_cap + noise)).any()
            or (sells.any(axis=0) & buys.any(axis=0) & self._problem.one_sided).any()
        )


def _is_large(periods: list[Period]) -> bool:
    return sum(period.solver.program.width for period in periods) > _LARGE


def _columns(periods: list[Period], placed: list[Ints], field: str) -> list[Ints]:
    """For each period, where one field of its choices lies, with a row for each scenario."""
    return [
        own[np.array([getattr(choice, field) for choice in period.choices])]
        for period, own in zip(periods, placed, strict=True)
    ]


def _open_used(periods: list[Period], placed: list[Ints], solution: Solution) -> bool:
    if (values := solution.values) is None:
        return False
    opened = [period.open_used(values[own]) for period, own in zip(periods, placed, strict=True)]
    return any(opened)
