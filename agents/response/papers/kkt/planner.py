"""The `kkt` method: the bilevel problem as one mixed-integer program in Pyomo."""

from itertools import permutations
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from nashgrid.agents.assets.parts.algebra import dot, restate, times_price, variables
from nashgrid.agents.response.papers.kkt.lower_level import add_lower_level
from nashgrid.agents.response.papers.kkt.pyomo_solver import PyomoSolver
from nashgrid.agents.response.problem.method import NoBigM
from nashgrid.agents.response.problem.plan import Bound, Move, Plan, Planner, Task
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.problem.situation import Situation
from nashgrid.markets.dispatch.dual_bounds import DualBounds
from nashgrid.markets.limits.lower_level import LowerLevel
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.program import Rows
from nashgrid.markets.trade.blocks import Blocks


class Kkt:
    """It shares the upper level and the lower level's rows with `regions`, and nothing else."""

    def __init__(self, problem: Problem, solver: str, otherwise: Planner) -> None:
        self._problem, self._otherwise = problem, otherwise
        self._solver = PyomoSolver(solver)

    def solve(self, situation: Situation, task: Task, budget: Budget) -> Plan:
        """Where a price has no bound, the task is left to the other method."""
        try:
            return self._solve(situation, task, budget)
        except NoBigM:
            if budget.spent:
                return Plan(None)
            self._problem.troubles.left_kkt = True
            return self._otherwise.solve(situation, task, budget)

    def _solve(self, situation: Situation, task: Task, budget: Budget) -> Plan:
        """Build and solve one program, with a `case` for each period and scenario."""
        if budget.spent:
            return Plan(None)
        problem, scenarios = self._problem, range(len(situation.probabilities))
        model = pyo.ConcreteModel()
        model.case = pyo.Block(task.periods, scenarios)
        model.limits = pyo.ConstraintList()
        model.flags = pyo.VarList(domain=pyo.Binary)
        cases = [[model.case[t, s] for s in scenarios] for t in task.periods]
        for t, own in zip(task.periods, cases, strict=True):
            for case, others in zip(own, situation.others[t], strict=True):
                self._add_case(case, t, situation.levels[t], others, bool(task.risk), budget)
            self._make_offerable(model, t, own, task.margin)
        self._add_links(model, task.periods, cases)
        self._add_objective(model, situation, task)

        found, bound = self._solver.maximise(model, problem.effort(task.periods, budget))
        if not found:
            return Plan(None, bound=Bound(bound, from_milp=True))
        moves = [self._move(t, own) for t, own in zip(task.periods, cases, strict=True)]
        objective = pyo.value(model.objective)
        return Plan(moves, objective, Bound(bound, from_milp=True))

    def _add_case(
        self,
        case: pyo.Block,
        period: int,
        level: LowerLevel,
        others: Blocks,
        risk: bool,
        budget: Budget,
    ) -> None:
        problem, firm_period = self._problem, self._problem.upper.period(period)
        case.x = variables(firm_period.lower, firm_period.upper, firm_period.integer)
        case.x.set_values(
            dict(enumerate(np.clip(0, firm_period.lower, firm_period.upper).tolist()))
        )
        case.limits = pyo.ConstraintList()
        rows = Rows(
            sparse.csr_array(firm_period.rows), firm_period.row_lower, firm_period.row_upper
        )
        restate(rows, list(case.x.values()), case.limits)

        by_node = problem.by_node(firm_period.injection)
        nodes = problem.nodes
        lowest, highest = firm_period.span(by_node)
        bounds = DualBounds(level, problem.rules, others, nodes, lowest, highest, budget)
        case.market = pyo.Block()
        add_lower_level(case.market, bounds, nodes, [dot(q, case.x) for q in by_node])
        # Without CVaR only the mean matters, which takes one product in place of one an outcome.
        exposure = np.array([problem.by_node(own) for own in firm_period.exposure])
        if not risk:
            exposure = np.tensordot(problem.firm.outcomes, exposure, 1)[None]
        case.paid = pyo.Block(nodes.tolist())
        prices = [case.market.price[node] for node in problem.asset_nodes.tolist()]
        paid = [firm_period.fixed_payment + dot(firm_period.position, prices)] * len(exposure)
        for price in case.market.price.values() if firm_period.position.any() else ():
            price.setlb(min(max(price.lb, bounds.lowest_price), price.ub))
        for i, node in enumerate(nodes.tolist() if firm_period.exposed else ()):
            spans = zip(
                exposure[:, i],
                *(end.tolist() for end in firm_period.span(exposure[:, i])),
                strict=True,
            )
            amounts = [(dot(row, case.x), least, most) for row, least, most in spans]
            products = times_price(
                case.paid[node], case.market.price[node], amounts, problem.rules.tick / 4
            )
            paid = [total + product for total, product in zip(paid, products, strict=True)]
        case.profit = pyo.Expression(
            range(len(firm_period.cost)),
            rule=lambda _, w: (
                case.market.revenue + paid[w % len(paid)] - dot(firm_period.cost[w], case.x)
            ),
        )

    def _make_offerable(
        self, model: pyo.Model, period: int, cases: list[Any], margin: float
    ) -> None:
        """Rising curves that keep the offer rules must pass through every scenario's outcome.

        Each M is the range of the injection or of the prices that it frees.
        """
        problem, firm_period = self._problem, self._problem.upper.period(period)
        floor, cap = problem.rules.price_floor + margin, problem.rules.price_cap - margin
        lowest, highest = (bound.tolist() for bound in firm_period.span(firm_period.injection))
        higher: dict[tuple[int, int, int], Any] = {}
        for a, node in enumerate(problem.asset_nodes.tolist()):
            mw = [dot(firm_period.injection[a], case.x) + 0 * case.x[0] for case in cases]
            prices = [case.market.price[node] for case in cases]
            ruled = firm_period.must_offer.asset == a
            side = model.flags.add() if problem.one_sided[a] else None
            for injection, price in zip(mw, prices, strict=True):
                if highest[a] > 0 and price.lb < floor:
                    sells = model.flags.add()
                    model.limits.add(injection <= highest[a] * sells)
                    model.limits.add(price >= price.lb + (floor - price.lb) * sells)
                if lowest[a] < 0 and price.ub > cap:
                    buys = model.flags.add()
                    model.limits.add(injection >= lowest[a] * buys)
                    model.limits.add(price <= price.ub + (cap - price.ub) * buys)
                for _, limit, amount in zip(
                    *(own[ruled] for own in firm_period.must_offer), strict=True
                ):
                    if price.ub > limit:
                        above = model.flags.add()
                        model.limits.add(price <= float(limit) + float(price.ub - limit) * above)
                        model.limits.add(injection >= lowest[a] + float(amount - lowest[a]) * above)
                if side is not None:
                    model.limits.add(injection <= highest[a] * side)
                    model.limits.add(injection >= lowest[a] * (1 - side))
            for i, j in permutations(range(len(cases)), 2):
                if (node, i, j) not in higher:
                    flag = higher[node, i, j] = model.flags.add()
                    drop = prices[i].ub - prices[j].lb + margin
                    model.limits.add(prices[j] - prices[i] >= margin - drop * (1 - flag))
                    if (node, j, i) in higher:
                        model.limits.add((0 if margin else 1, flag + higher[node, j, i], 1))
                model.limits.add(mw[j] - mw[i] <= (highest[a] - lowest[a]) * higher[node, i, j])

    def _add_links(self, model: pyo.Model, periods: range, cases: list[list[Any]]) -> None:
        links = self._problem.upper.links_within(periods)
        for scenario in zip(*cases, strict=True):
            restate(links, [x for case in scenario for x in case.x.values()], model.limits)

    def _add_objective(self, model: pyo.Model, situation: Situation, task: Task) -> None:
        firm = self._problem.firm
        chance = np.outer(situation.probabilities, firm.outcomes)
        profits = [
            sum(model.case[t, s].profit[w] for t in task.periods)
            for s, w in np.ndindex(chance.shape)
        ]
        objective = dot(chance.ravel(), profits)
        if task.risk:
            model.value_at_risk = pyo.Var()
            model.shortfall = pyo.Var(range(len(profits)), domain=pyo.NonNegativeReals)
            for i, profit in enumerate(profits):
                model.limits.add(model.shortfall[i] >= model.value_at_risk - profit)
            cvar = model.value_at_risk - dot(
                chance.ravel() / (1 - task.risk.alpha), model.shortfall
            )
            objective = (1 - task.risk.beta) * objective + task.risk.beta * cvar
        model.objective = pyo.Objective(expr=objective, sense=pyo.maximize)

    def _move(self, period: int, cases: list[Any]) -> Move:
        problem = self._problem
        x = np.array([[variable.value for variable in case.x.values()] for case in cases], float)
        prices = [
            [c.market.price[node].value for node in problem.asset_nodes.tolist()] for c in cases
        ]
        return Move(x, x @ problem.upper.period(period).injection.T, np.array(prices, float))
