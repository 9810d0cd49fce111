"""A bound on profit that is quick at any size: what the bidder adds to welfare."""

import numpy as np

from nashgrid.agents.firm.firm_period import FirmPeriod
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.markets.dispatch.dual_bounds import DualBounds
from nashgrid.markets.dispatch.residual import ResidualMarket, Tangent, Wall
from nashgrid.markets.limits.lower_level import LowerLevel
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.budget import UNLIMITED, Budget
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.trade.blocks import Blocks

_CLOSE = 1e-6  # the relative gap at which no more cuts are added
_MOST_CUTS = 40


def contribution(
    problem: Problem, period: int, level: LowerLevel, others: Blocks, budget: Budget = UNLIMITED
) -> tuple[float, Floats]:
    """The bound for one period and scenario, and an injection by node that comes close to it.

    The market's cost is convex, so prices never pay a bidder more than the cost that it saves the
    market. That saving, less its own cost, is concave, and cutting planes bound it from above.
    """
    firm_period, market = problem.upper.period(period), ResidualMarket(problem.nodes)
    injection = problem.by_node(firm_period.injection)
    outcomes = problem.firm.outcomes
    cuts: list[Tangent | Wall] = [market.load(level, others)]
    bound, best, best_value = -np.inf, np.zeros(len(injection)), -np.inf
    for _ in range(_MOST_CUTS):
        program = Program()
        x, saving = firm_period.add_to(program), program.columns((), -np.inf)
        for cut in cuts:
            if isinstance(cut, Wall):
                program.put(program.rows((), upper=cut.reach), x, cut.normal @ injection)
            else:
                program.put(
                    program.constrain((-1, saving), lower=cut.intercept), x, cut.prices @ injection
                )
        program.gain(saving)
        program.gain(x, -outcomes @ firm_period.cost)
        solution = Solver(program, checked=True).relaxation()
        if solution.values is None:
            return solution.bound, best
        bound, trial = solution.bound, injection @ solution.values[x]
        if budget.spent:
            break
        cuts.append(found := market.probe(trial))
        if isinstance(found, Tangent):
            value = bound - float(solution.values[saving]) - found.at(trial)
            if value > best_value:
                best, best_value = trial, value
        if bound - best_value <= _CLOSE * (1 + abs(bound)):
            break
    paid = _most_from_contracts(problem, firm_period, market)
    if paid == np.inf:
        paid = _most_from_exposure(problem, firm_period, level, others, budget)
    return bound + firm_period.fixed_payment + paid, best


def _most_from_contracts(
    problem: Problem, firm_period: FirmPeriod, market: ResidualMarket
) -> float:
    """What contracts add to the bound, or infinity if this argument does not apply.

    With some MW sold forward, prices pay only for the injection beyond those. So the saving is
    measured from the market's cost at those MW, if the grid can take them.
    """
    if firm_period.exposed:
        return np.inf
    if not (hedged := -problem.by_node(firm_period.position)).any():
        return 0.0
    found = market.probe(hedged)
    return found.at(hedged) + found.gap if isinstance(found, Tangent) else np.inf


def _most_from_exposure(
    problem: Problem, firm_period: FirmPeriod, level: LowerLevel, others: Blocks, budget: Budget
) -> float:
    """The extremes of the exposure and the position at the extremes of the price."""
    if level.is_sparse or budget.spent:  # the dense rows of a sparse level would be far too large
        return np.inf
    span = firm_period.span(problem.by_node(firm_period.injection))
    bounds = DualBounds(level, problem.rules, others, problem.nodes, span[0], span[1], budget)
    by_node = np.array([bounds.span(bounds.market.by_node[:, node]) for node in problem.nodes])
    prices = by_node[problem.site].T
    amounts = np.array(
        firm_period.span(np.tensordot(problem.firm.outcomes, firm_period.exposure, 1))
    )
    amounts += firm_period.position
    paid = np.where(amounts != 0, prices[:, None], 0.0) * amounts
    return float(paid.max(axis=(0, 1)).sum())
