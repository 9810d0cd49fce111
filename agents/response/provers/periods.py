"""Solve periods apart, and together only where a link between them or CVaR makes it matter."""

import copy
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nashgrid.agents.response.problem.plan import Aim, Bound, Plan, Planner, Task
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.problem.situation import Situation
from nashgrid.agents.response.provers.contribution import contribution
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.memo import Memo

_MOST_TIE_WEIGHT = 1e-3  # on expected profit, where only CVaR counts
_GRACE = 0.25  # seconds past the budget in which the bound by contribution may still improve
_LOCAL_PASSES = 2  # of joining only the periods whose links are broken


class Doubt(NamedTuple):
    """Periods whose plans no offers delivered, and another method to try there."""

    periods: frozenset[int]
    planner: Planner


class PeriodPlanner:
    """Runs one method for one firm, and `remembers` what it has solved unless the method does."""

    def __init__(self, problem: Problem, planner: Planner, remembers: bool = True) -> None:
        self._problem = problem
        self._planner = planner
        self._solved: Memo[Plan] = Memo((8 * problem.firm.periods + 16) * remembers)
        self._doubt: Doubt | None = None

    def doubting(self, doubt: Doubt) -> "PeriodPlanner":
        """The same, with a second method where there is doubt or the first leaves a gap."""
        twin = copy.copy(self)
        twin._doubt = doubt
        return twin

    def best_plan(self, situation: Situation, budget: Budget, margin: float, aim: Aim) -> Plan:
        """The best plan for all periods, with a bound that holds even if time runs out.

        Dropping links relaxes the problem, and CVaR never exceeds the mean. So the bounds of
        every pass are valid, and a pass whose plan breaks no link has found the optimum.
        """
        problem, firm = self._problem, self._problem.firm
        groups = [range(t, t + 1) for t in range(firm.periods)]
        day = Task(range(firm.periods), margin=margin, aim=aim)
        parts = self._solve_each(situation, groups, budget, day)
        bound = apart = Bound.total(
            self._bound(situation, g, p, budget) for g, p in zip(groups, parts, strict=True)
        )
        if firm.risk.beta > 0 and len(situation.probabilities) * len(firm.outcomes) > 1:
            # Keep beta just below 1, so that expected profit breaks ties in CVaR. No bound falls by it.
            weight = min(problem.effort(day.periods).gap / (1 + abs(apart.value)), _MOST_TIE_WEIGHT)
            risk = replace(firm.risk, beta=min(firm.risk.beta, 1 - weight))
            whole = self._solve(situation, replace(day, risk=risk), budget)
            if whole.moves is not None or whole.bound.value == -math.inf:
                return replace(whole, bound=_usable(bound.or_lower(whole.bound), apart))
            bound = bound.or_lower(whole.bound)

        # A start-up is free at the edge of a group, so it would only move there, pass after pass.
        patience = (
            0
            if any(firm_period.loose.any() for firm_period in problem.upper.by_period)
            else _LOCAL_PASSES
        )
        while all(part.moves is not None for part in parts):
            moves = [move for part in parts for move in part.moves or ()]
            broken = problem.upper.broken_links(np.hstack([move.x for move in moves]))
            if len(broken) and patience <= 0:
                broken = np.arange(len(problem.upper.link_first))
            patience -= 1
            joined = _joined(
                groups, problem.upper.link_first[broken], problem.upper.link_last[broken]
            )
            if joined == groups:
                return Plan(moves, sum(part.objective for part in parts), _usable(bound, apart))
            groups, parts = joined, self._solve_each(situation, joined, budget, day)
            bound = bound.or_lower(Bound.total(part.bound for part in parts))
        return Plan(None, bound=_usable(bound, apart))

    def _solve_each(
        self, situation: Situation, groups: list[range], budget: Budget, day: Task
    ) -> list[Plan]:
        """A group may take up to three times its even share of the time that is left."""
        parts = []
        for group in groups:
            left = self._problem.firm.periods - group.start
            share = budget.share(min(0.9, 3 * len(group) / left))
            parts.append(self._solve(situation, replace(day, periods=group), share))
        return parts

    def _solve(self, situation: Situation, task: Task, budget: Budget) -> Plan:
        alone = len(task.periods) == 1  # equal periods are then solved once
        own = self._problem.upper.period(task.periods.start).key if alone else task.periods
        key = own, task.risk, task.margin, situation.key(task.periods)
        if not (plan := self._solved.get(key)):
            plan = self._solved.keep(key, self._attempt(self._planner, situation, task, budget))
        if (doubt := self._doubt) is None:
            return plan
        doubted = not doubt.periods.isdisjoint(task.periods)
        if not doubted and self._closes(task.periods, plan):
            return plan
        second = self._attempt(doubt.planner, situation, task, budget)
        if doubted and second.moves:
            plan = replace(plan, objective=-math.inf)
        return plan.or_better(second)

    def _closes(self, periods: range, plan: Plan) -> bool:
        return self._problem.effort(periods, large=True).closes(plan.objective, plan.bound.value)

    def _bound(self, situation: Situation, period: range, plan: Plan, budget: Budget) -> Bound:
        """The plan's bound, or the bidder's contribution to welfare where that says more."""
        problem = self._problem
        if plan.tight or self._closes(period, plan):
            return plan.bound
        t, budget = period.start, budget.extended(_GRACE)
        with problem.troubles.counting_failures():
            each = [
                contribution(problem, t, situation.levels[t], others, budget)[0]
                for others in situation.others[t]
            ]
            return plan.bound.or_lower(Bound(float(situation.probabilities @ each)))
        return plan.bound

    def _attempt(self, planner: Planner, situation: Situation, task: Task, budget: Budget) -> Plan:
        with self._problem.troubles.counting_failures():
            return planner.solve(situation, task, budget)
        return Plan(None)


def _usable(bound: Bound, apart: Bound) -> Bound:
    """If no plan keeps the links at all, the agent is measured as if it had none."""
    return apart if not bound.value > -math.inf else bound


def _joined(groups: list[range], first: np.ndarray, last: np.ndarray) -> list[range]:
    """The groups, merged wherever a span from `first` to `last` crosses from one to the next."""
    starts = [g.start for g in groups if not np.any((first < g.start) & (g.start <= last))]
    return [range(a, b) for a, b in zip(starts, [*starts[1:], groups[-1].stop], strict=True)]
