"""Run the chosen methods for one firm, in units that suit the solver."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from nashgrid.agents.response.choose import Choice
from nashgrid.agents.response.nearby import Nearby
from nashgrid.agents.response.problem.method import Method, Name
from nashgrid.agents.response.problem.plan import Aim, Bound, Plan, Planner
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.problem.situation import Situation
from nashgrid.agents.response.provers.periods import Doubt, PeriodPlanner
from nashgrid.agents.response.provers.regions.maps.ladder import ladder
from nashgrid.agents.response.provers.regions.planner import Regions
from nashgrid.agents.response.provers.staircases.jobs import Job
from nashgrid.agents.response.provers.staircases.planner import Staircases, work_through
from nashgrid.markets.numerics.budget import Budget

_GRACE = 0.5  # seconds past the budget in which a search may still find some plan
_FEW_BLOCKS = 400  # up to here the first prover leaves some of the time to a second
_FIRST_SHARE = 0.6  # of the time
_MARGIN = 1.5  # ticks: two prices this far apart have a whole tick strictly between them


class Planning:
    """It takes situations and gives plans in real MW and money. `first` decides the units within."""

    def __init__(self, problem: Problem, method: Method, choice: Choice, first: Situation) -> None:
        assert choice.prover is not None
        self._problem, self._method, self._choice = problem.in_units_for(first), method, choice
        self._prover: Name = choice.prover
        self._start_afresh()

    def search(self, situation: Situation, budget: Budget) -> Plan:
        """A good plan, with no proof."""
        return self._planned("staircases", situation, budget, "search")

    def search_nearby(self, situation: Situation, budget: Budget) -> Plan:
        """The same, but only near what the firm injects now."""
        units = self._problem.units
        return self._nearby.plan(situation.in_units(units), budget).out_of(units)

    def prove(self, situation: Situation, budget: Budget, aim: Aim, known: Plan | None) -> Plan:
        """The best plan and the bound. A search helps where the prover is slow or falls short."""
        problem, choice = self._problem, self._choice
        if known is None and (choice.searches_first or choice.fleet):
            known = self.search(situation, budget)
        blocks = sum(len(others) for period in situation.others for others in period)
        share = _FIRST_SHARE if choice.second_prover and blocks <= _FEW_BLOCKS else 1
        plan = self._planned(self._prover, situation, budget.share(share), aim)
        if known is not None:
            return plan.or_better(known)
        gap = (plan.bound.value - plan.objective) / problem.units.money
        if plan.moves and gap <= problem.allowance(plan.objective / problem.units.money):
            return plan
        return plan.or_better(self.search(situation, budget.at_least(_GRACE)))

    def prove_again(self, situation: Situation, budget: Budget, doubted: frozenset[int]) -> Plan:
        """With a second prover where the first left a gap, and in the `doubted` periods."""
        if (second := self._choice.second_prover) is None:
            return Plan(None)
        doubt = Doubt(doubted, self._new_planner(second))
        return self._planned(self._prover, situation, budget, "proof", doubt=doubt)

    def clear_of_ties(self, situation: Situation, budget: Budget) -> Plan:
        """The best plan that counts on no tie, for when no offers win those of the best of all."""
        name: Name = "regions" if self._prover == "staircases" else self._prover
        return self._planned(name, situation, budget, "proof", _MARGIN * self._problem.rules.tick)

    def jobs(self, situation: Situation, aim: Aim, budget: Budget) -> list[tuple[Staircases, Job]]:
        """The part of a plan by `staircases` that can be done beside other firms' work."""
        jobs = self._staircases.jobs(situation.in_units(self._problem.units), aim, budget)
        seconds = self._method.time_limit / max(math.ceil(len(jobs) / budget.cores), 1)
        return [(self._staircases, replace(job, seconds=seconds)) for job in jobs]

    def _planned(
        self,
        name: Name,
        situation: Situation,
        budget: Budget,
        aim: Aim,
        margin: float = 0.0,
        doubt: Doubt | None = None,
    ) -> Plan:
        """Plan, and plan again while the firm finds its upper level too hopeful there."""
        problem, units = self._problem, self._problem.units
        bound, effort = Bound(), problem.effort(range(problem.firm.periods))
        situation = situation.in_units(units)
        if name == "staircases" and self._has_one_price(situation):
            name = "regions"
        while True:
            plan = self._best_plan(name, situation, budget, aim, margin, doubt).out_of(units)
            bound = bound.or_lower(plan.bound)
            if plan.moves is None or budget.spent:
                break
            injection = np.stack([move.injection for move in plan.moves], axis=1)
            size = abs(bound.value if math.isfinite(bound.value) else plan.objective)
            gap = max(effort.gap * units.money, effort.relative * size)
            if not problem.firm.refine_costs(injection, gap):
                break
            problem.firm.forget_upper_level()
            self._start_afresh()
        return replace(plan, bound=bound)

    def _best_plan(
        self,
        name: Name,
        situation: Situation,
        budget: Budget,
        aim: Aim,
        margin: float,
        doubt: Doubt | None,
    ) -> Plan:
        if name == "staircases":
            apart = budget.share(
                1 / 2 if self._problem.firm.links_periods and aim != "search" else 1
            )
            jobs = self._staircases.jobs(situation, aim, apart)
            work_through([(self._staircases, job) for job in jobs], apart)
        if name not in self._planners:
            self._planners[name] = PeriodPlanner(self._problem, self._new_planner(name))
        planner = self._planners[name].doubting(doubt) if doubt else self._planners[name]
        return planner.best_plan(situation, budget, margin, aim)

    def _has_one_price(self, situation: Situation) -> bool:
        """Whether a coupled fleet, with no method named, can fill no line. `regions` is then exact."""
        problem = self._problem
        if self._method.name or not self._choice.searches_first:
            return False
        if not (problem.firm.links_periods or len(situation.probabilities) > 1):
            return False
        for t, scenarios in enumerate(situation.others):
            firm_period = problem.upper.period(t)
            span = firm_period.span(problem.by_node(firm_period.injection))
            if not all(ladder(situation.levels[t], own, problem.nodes, *span) for own in scenarios):
                return False
        return True

    def _start_afresh(self) -> None:
        self._staircases = Staircases(self._problem)
        self._nearby = Nearby(self._staircases)
        self._planners: dict[Name, PeriodPlanner] = {
            "staircases": PeriodPlanner(self._problem, self._staircases, remembers=False)
        }

    def _new_planner(self, name: Name) -> Planner:
        if name == "staircases":
            return self._staircases
        if name == "regions":
            return Regions(self._problem, self._staircases)
        from nashgrid.agents.response.papers.kkt.planner import Kkt  # Pyomo is slow to import

        otherwise = self._new_planner("staircases" if self._choice.fleet else "regions")
        return Kkt(self._problem, self._method.solver, otherwise)
