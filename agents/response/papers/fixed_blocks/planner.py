"""The best prices for a whole day: periods apart, and together only where that breaks a link."""

import math

import numpy as np

from nashgrid.agents.firm.beliefs import Risk
from nashgrid.agents.response.papers.fixed_blocks.program import PeriodModel, PricedPeriod
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.problem.situation import Situation
from nashgrid.markets import Offers
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solution import Solution
from nashgrid.markets.numerics.solver import Solver

_MOST_PASSES = 8
_MOST_BETA = 0.999  # the rest of the weight lets expected profit break ties in CVaR


class BlockPlanner:
    """CVaR is the least of some weighted means of profit, and each such mean splits by period.

    So each pass gives every period one more candidate. A small program mixes the candidates, and
    its duals give the next weights (Dantzig-Wolfe decomposition). They swing widely, so they are
    averaged with those that gave the least bound so far.
    """

    def __init__(
        self,
        problem: Problem,
        situation: Situation,
        blocks: list[Offers],
        budget: Budget,
        strict: bool,
    ) -> None:
        self._strict = strict
        self._problem, self._situation, self._blocks = problem, situation, blocks
        self._day, self._budget = range(problem.firm.periods), budget
        self._chances = np.outer(situation.probabilities, problem.firm.outcomes)
        self._risk = Risk(problem.firm.risk.alpha, min(problem.firm.risk.beta, _MOST_BETA))
        self._effort = problem.effort(self._day, large=True)

    def best(self) -> tuple[list[PricedPeriod], float]:
        """The plan, empty if none was found, and its relative gap to the best that the model allows."""
        passes, weights, bound = list[list[PricedPeriod]](), self._chances, math.inf
        centre = weights
        while len(passes) < _MOST_PASSES and not self._budget.spent:
            parts = [self._solve(range(t, t + 1), Risk(), weights) for t in self._day]
            if not all(own for own, _ in parts):
                break
            passes.append([own[0] for own, _ in parts])
            if (least := sum(solution.bound for _, solution in parts)) < bound:
                bound, centre = least, weights
            mixed, duals = self._mix(passes)
            weights = (centre + duals) / 2
            if not self._risk.beta or self._effort.closes(mixed, bound):
                break
        if not passes:
            return [], math.inf
        plan, found = self._choose(passes)
        if not plan:
            plan, found = self._solve(self._day, self._risk, self._chances)
            bound = min(bound, found.bound)
        return plan, Solution(objective=found.objective, bound=bound).gap if plan else math.inf

    def _solve(
        self, span: range, risk: Risk, weights: Floats
    ) -> tuple[list[PricedPeriod], Solution]:
        problem, program = self._problem, Program()
        periods = [
            PeriodModel(program, problem, self._situation, t, self._blocks[t], self._strict)
            for t in span
        ]
        for x in np.hstack([period.x for period in periods]):
            problem.upper.add_links(program, span, x)
        risk.maximise(program, np.array([period.profit for period in periods]), weights)
        found = Solver(program).solve(problem.effort(span, self._budget, large=len(span) > 1))
        return [] if found.values is None else [own.read(found.values) for own in periods], found

    def _mix(self, passes: list[list[PricedPeriod]]) -> tuple[float, Floats]:
        """The payoff of the best mix of candidates, and the weight that it puts on each scenario."""
        program, _, totals = self._master(passes, whole=False)
        mixed = Solver(program).relaxation()
        mixed.require("mixing the candidates of each period")
        assert mixed.row_duals is not None
        return mixed.objective, np.abs(mixed.row_duals[totals])

    def _choose(self, passes: list[list[PricedPeriod]]) -> tuple[list[PricedPeriod], Solution]:
        """One candidate in each period, within the links. None may keep them."""
        program, taken, _ = self._master(passes, whole=True)
        by_period = []
        for t in self._day:
            candidates = np.array([own[t].x for own in passes])
            by_period.append(x := program.columns(candidates.shape[1:], -np.inf))
            rows = program.constrain((-1, x), lower=0, upper=0)
            program.put(rows, taken[:, t, None, None], candidates)
        for x in np.hstack(by_period):
            self._problem.upper.add_links(program, self._day, x)
        found = Solver(program).solve(self._problem.effort(self._day))
        if found.values is None:
            return [], found
        return [passes[k][t] for t, k in enumerate(found.values[taken].argmax(axis=0))], found

    def _master(self, passes: list[list[PricedPeriod]], whole: bool) -> tuple[Program, Ints, Ints]:
        """The program, the share of each pass in each period, and the rows that total the profits."""
        program = Program()
        taken = program.columns((len(passes), len(self._day)), 0.0, 1.0, integer=whole)
        program.put(program.rows(len(self._day), 1.0, 1.0), taken)
        profit = program.columns(self._chances.shape, -np.inf)
        totals = program.constrain((-1, profit), lower=0, upper=0)
        program.put(totals, taken[..., None, None], [[p.profit for p in own] for own in passes])
        self._risk.maximise(program, profit[None], self._chances)
        return program, taken, totals
