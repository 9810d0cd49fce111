"""Set the program up for one agent, and say how its solve ended."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from nashgrid.agents.response.papers.primal_dual.relaxation import papers_relaxation
from nashgrid.agents.response.papers.primal_dual.sides import Dual, OwnColumns, Primal, Region
from nashgrid.agents.response.papers.primal_dual.tree import Tree
from nashgrid.agents.response.searchers.markups.grid import Grid
from nashgrid.markets import CommitmentMarket, InputError, Offers
from nashgrid.markets.designs.commitment.day import DayProgram
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.solution import Effort, Solution

Relaxation = Literal["tight", "paper"]
_GAP = 1e-3  # as in the paper
_SMALL_AMOUNT = 0.01  # of money: a gap this small is closed, even at an objective of 0
_LEAST_PENALTY = 1e-6  # the sides are divided by it


def primal_dual(
    market: CommitmentMarket,
    agent: str,
    offers: Mapping[str, Offers],
    grid: Grid,
    penalty: float,
    relaxation: Relaxation,
    budget: Budget,
) -> dict[str, Any]:
    """The best solution found, with the solve's `status` and its relative `gap` to the bound.

    Only the status `optimal` is `solved`. With no solution, the markup is 1 and the rest is None.

    The operator's MILP and the dual of its `relaxation` must both be feasible. As in the paper, the
    agent's prices lie between the floor and the dearest price that can be offered.
    """
    rules, day, penalty = market.rules, market.day(offers), max(penalty, _LEAST_PENALTY)
    if set(offers[agent].asset) - offers[agent].terms.keys() or not len(offers[agent]):
        raise InputError(
            "`method: primal_dual` needs ramps or a `commitment` on each of the agent's units"
        )
    program = DayProgram(day, known := day.levels[0].limited)
    relaxed = papers_relaxation(day, known) if relaxation == "paper" else program
    own = OwnColumns(day, program, agent, grid)
    primal = Primal(program, own, penalty)
    dual = Dual(relaxed, OwnColumns(day, relaxed, agent, grid))

    dearest = max(unit.price.max() for unit in day.units) * grid.most
    dearest = min(rules.price_cap, day.blocks.price[day.blocks.mw > 0].max(initial=dearest))
    prices = np.sort(np.outer([rules.price_floor, dearest], own.sign), axis=0)
    effort = Effort(_SMALL_AMOUNT / penalty, _GAP, budget)
    tree = Tree(primal, dual, Region(0, grid.last, *prices), penalty, effort)
    tree.search()

    found = {"markup": 1.0, "clearings": primal.solves, "status": "time_limit", "solved": False}
    if (best := tree.best) is None:
        status = "time_limit" if budget.spent else "infeasible"
        return (
            found | dict.fromkeys(["estimated_profit", "duality_gap", "gap"]) | {"status": status}
        )
    left = Solution(objective=best.score * penalty, bound=tree.bound * penalty).gap
    solved = effort.closes(best.score, tree.bound)
    return found | {
        "markup": grid.factor(best.point),
        "estimated_profit": best.profit * rules.hours,
        "duality_gap": float(best.duality_gap) * rules.hours,
        "gap": float(left) if left < math.inf else None,
        "status": "optimal" if solved else "time_limit",
        "solved": bool(solved),
    }
