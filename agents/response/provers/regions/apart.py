"""Periods that start-ups join, solved apart all the same. One program over all of them is far slower.

A rough model of the whole gives prices for the links, and a schedule that keeps them. At any such
prices the periods' bounds add up to a bound (a Lagrangian relaxation). Each period is then planned
in turn, with the others held at that schedule.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from nashgrid.agents.response.problem.plan import Bound, Plan
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.provers.regions.linked import LinkedProgram
from nashgrid.agents.response.provers.regions.period import Period
from nashgrid.markets.numerics.arrays import Floats, Ints
from nashgrid.markets.numerics.program import Program, Rows
from nashgrid.markets.numerics.solution import Effort, Solution
from nashgrid.markets.numerics.solver import Solver


class Apart:
    """The `periods` of a `span`. `probabilities` are by scenario and outcome.

    A schedule has a row for each scenario, with the firm's variables of all periods end to end.
    """

    def __init__(
        self,
        problem: Problem,
        span: range,
        periods: list[Period],
        probabilities: Floats,
        effort: Effort,
    ) -> None:
        self._problem, self._span, self._periods, self._effort = problem, span, periods, effort
        self._probabilities, self._links = probabilities, problem.upper.links_within(span)
        starts = problem.upper.starts[span.start : span.stop + 1]
        self._starts = starts - starts[0]

    def plan(self) -> Plan:
        """A plan that keeps the links, if one is found, and a checked bound. They may lie far apart."""
        program, by_period = Program(), []
        for t, period in zip(self._span, self._periods, strict=True):
            if (alone := self._alone(period).values) is None:
                return Plan(None)
            by_period.append(self._add_roughly(program, t, period, period.move(alone).prices))
        schedule = np.hstack(by_period)
        links = np.array([program.impose(self._links, own) for own in schedule])
        rough = Solver(program, presolve=False)
        if (duals := rough.relaxation(self._effort.budget).row_duals) is None:
            return Plan(None)
        bound, values = self.bound(duals[links]), rough.solve(self._effort).values
        plan = Plan(None) if values is None else self._in_turn(values[schedule])
        return replace(plan, bound=bound)

    def bound(self, prices: Floats) -> Bound:
        """Charge for the use of each link, at a price by scenario, and credit its limit."""
        limit = np.where(prices > 0, self._links.upper, self._links.lower)
        prices, limit = np.where(np.isfinite(limit), [prices, limit], 0.0)
        bound = float((prices * limit).sum())
        charges = np.split(prices @ self._links.matrix, self._starts[1:-1], axis=1)
        for period, own in zip(self._periods, charges, strict=True):
            if (alone := self._alone(period, own)).values is None:
                return Bound()
            bound += alone.bound
        return Bound(bound)

    def _alone(self, period: Period, charges: Floats | float = 0.0) -> Solution:
        """The relaxation of one period, with the cells open that it uses."""
        while True:
            period.aim(self._probabilities, charges)
            found = period.solver.relaxation(self._effort.budget)
            if found.values is None or not period.open_used(found.values):
                return found

    def _add_roughly(self, program: Program, t: int, period: Period, prices: Floats) -> Ints:
        """The firm's own limits, and the concave envelope of its income in each scenario alone.

        Its exposure is paid some fixed `prices`. Returns its variables by scenario.
        """
        firm_period, site, found = self._problem.upper.period(t), self._problem.site, []
        for choice, chances, paid in zip(period.choices, self._probabilities, prices, strict=True):
            cells, x = choice.cells, firm_period.add_to(program)
            weights = program.columns(len(cells.cell))
            program.put(program.rows((), 1.0, 1.0), weights)
            by_zone = cells.zone[site] == np.arange(cells.points.shape[1])[:, None]
            matched = program.rows(len(by_zone), 0.0, 0.0)
            program.put_matrix(matched, x, by_zone @ firm_period.injection)
            program.put_matrix(matched, weights, -cells.injection.T)
            program.gain(weights, chances.sum() * cells.income(firm_period, site))
            program.gain(x, chances @ (paid @ firm_period.exposure - firm_period.cost))
            found.append(x)
        return np.array(found)

    def _in_turn(self, schedule: Floats) -> Plan:
        """Replace each period of a schedule by the best that the links to the others allow."""
        moves, objective = [], 0.0
        for period, start, stop in zip(self._periods, self._starts, self._starts[1:], strict=False):
            own = slice(start, stop)
            links = self._links.chosen(np.flatnonzero(abs(self._links.matrix[:, own]).sum(axis=1)))
            schedule[:, own] = 0.0
            room = [
                Rows(links.matrix[:, own], links.lower - used, links.upper - used)
                for used in schedule @ links.matrix.T
            ]
            if (found := self._within(period, room)).values is None:
                return Plan(None)
            moves.append(period.move(found.values))
            schedule[:, own], objective = moves[-1].x, objective + found.objective
        return Plan(moves, objective)

    def _within(self, period: Period, room: list[Rows]) -> Solution:
        """The best of one period, under further limits on the firm's variables in each scenario."""
        whole = self._effort
        effort = Effort(whole.gap / len(self._periods), whole.relative / 2, whole.budget)
        while True:
            period.aim(self._probabilities)
            program = LinkedProgram([period.solver])
            program.gain(program.placed[0], period.solver.gains)
            for choice, limits in zip(period.choices, room, strict=True):
                program.impose(limits, choice.x)
            solver = Solver(program)
            solver.start_from(program.parts)
            relaxed = solver.relaxation(effort.budget).values
            if relaxed is not None and period.open_used(relaxed):
                continue
            if (found := solver.solve(effort)).values is None or not period.open_used(found.values):
                return found
