"""The primal-dual program of Ye et al. (2019): profit, less a penalty on the duality gap."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from nashgrid.agents.assets.parts.algebra import dot, restate, variables
from nashgrid.agents.response.papers.kkt.pyomo_solver import PyomoSolver
from nashgrid.agents.response.searchers.markups.grid import Grid
from nashgrid.markets import CommitmentMarket, InputError, Offers
from nashgrid.markets.designs.commitment.day import DayProgram
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.solution import Effort, Solution

_GAP = 1e-3  # as in the paper
_SOLVED = 1.01 * _GAP  # the objective is read after its integers are rounded


def primal_dual(
    market: CommitmentMarket,
    agent: str,
    offers: Mapping[str, Offers],
    grid: Grid,
    penalty: float,
    bits: int,
    budget: Budget,
) -> dict[str, Any]:
    """The best solution found, with the solve's `status` and its relative `gap` to the bound.

    Only the status `optimal` is `solved`. With no solution, the markup is 1 and the rest is None.

    The operator's MILP and the dual of its relaxation must both be feasible. The agent's blocks are
    written in binary, which makes their products with the price and with the markup linear.
    """
    rules, day = market.rules, market.day(offers)
    own = [i for i, unit in enumerate(day.units) if unit.agent == agent]
    if set(offers[agent].asset) - offers[agent].terms.keys() or not own:
        raise InputError(
            "`method: primal_dual` needs ramps or a `commitment` on each of the agent's units"
        )
    program = DayProgram(day, day.levels[0].limited)
    cost, marked = -program.gains(), np.zeros(program.width)
    for columns in (program.units[i] for i in own):
        which = columns.blocks if grid.cost == "variable" else columns.on
        marked[which] = cost[which]

    model = pyo.ConcreteModel()
    model.markup = pyo.Var(bounds=(1, grid.most))
    model.limits = pyo.ConstraintList()
    model.digits = pyo.VarList(domain=pyo.Binary)
    model.products = pyo.VarList()
    model.x = variables(*program.column_bounds())
    restate(program.constraints(), list(model.x.values()), model.limits)
    dual_objective = _add_dual(model, program, cost, marked)

    def times(binary: Any, other: Any, least: float, most: float) -> Any:
        product = model.products.add()
        model.limits.add(product >= least * binary)
        model.limits.add(product <= most * binary)
        model.limits.add(product >= other - most * (1 - binary))
        model.limits.add(product <= other - least * (1 - binary))
        return product

    dearest = max(unit.price.max() for unit in day.units) * grid.most
    low, high = (
        rules.price_floor,
        min(rules.price_cap, max(dearest, day.blocks.price[day.blocks.mw > 0].max(initial=0))),
    )
    profit, markup_cost = 0, 0
    for unit, columns in ((day.units[i], program.units[i]) for i in own):
        for (t, b), column in np.ndenumerate(columns.blocks):
            price = model.multiplier[int(program.grid.balance[t, unit.node])]
            sizes = unit.mw[t, b] / (2**bits - 1) * 2.0 ** np.arange(bits)
            digits = [model.digits.add() for _ in sizes]
            model.limits.add(model.x[int(column)] == dot(sizes, digits))
            profit += dot(sizes, [times(digit, price, low, high) for digit in digits])
            if marked[column]:
                extra = [times(digit, model.markup - 1, 0, grid.most - 1) for digit in digits]
                markup_cost += dot(marked[column] * sizes, extra)
        for column in columns.on[marked[columns.on] != 0].tolist():
            markup_cost += marked[column] * times(
                model.x[column], model.markup - 1, 0, grid.most - 1
            )
        spent = np.r_[columns.blocks.ravel(), columns.switches.ravel()]
        profit -= dot(cost[spent], [model.x[column] for column in spent.tolist()])

    gap = dot(cost, model.x) + markup_cost - dual_objective
    model.objective = pyo.Objective(expr=profit - penalty * gap, sense=pyo.maximize)
    found, bound = PyomoSolver("highs").maximise(model, Effort(0.0, _GAP, budget))
    figures = {"estimated_profit": profit, "duality_gap": gap}
    if not found:
        status = "infeasible" if bound == -math.inf else "time_limit"
        return dict.fromkeys([*figures, "gap"]) | {"markup": 1, "status": status, "solved": False}
    left = Solution(objective=pyo.value(model.objective), bound=bound).gap
    return {name: float(pyo.value(own)) * rules.hours for name, own in figures.items()} | {
        "markup": pyo.value(model.markup),
        "gap": left if left < math.inf else None,
        "status": "optimal" if left <= _SOLVED else "time_limit",
        "solved": left <= _SOLVED,
    }


def _add_dual(model: pyo.Model, program: DayProgram, cost: np.ndarray, marked: np.ndarray) -> Any:
    """cost = A' dual + reduced cost. A multiplier pays its lower bound if positive, else its upper."""
    model.multiplier = pyo.Var(range(program.height))
    model.reduced = pyo.Var(range(program.width))
    model.paid = pyo.VarList()
    matrix = program.matrix()
    for j in range(program.width):
        span = slice(matrix.indptr[j], matrix.indptr[j + 1])
        worth = dot(matrix.data[span], [model.multiplier[i] for i in matrix.indices[span].tolist()])
        model.limits.add(worth + model.reduced[j] == cost[j] + marked[j] * (model.markup - 1))
    total = 0
    for multipliers, bounds in (
        (model.multiplier, program.row_bounds()),
        (model.reduced, program.column_bounds()),
    ):
        for multiplier, lower, upper in zip(
            multipliers.values(), bounds[0], bounds[1], strict=True
        ):
            multiplier.bounds = (None if upper < np.inf else 0, None if lower > -np.inf else 0)
            finite = [float(bound) for bound in {lower, upper} if np.isfinite(bound)]
            if len(finite) == 2:
                paid = model.paid.add()
                for bound in finite:
                    model.limits.add(paid <= bound * multiplier)
                total += paid
            elif finite:
                total += finite[0] * multiplier
    return total
