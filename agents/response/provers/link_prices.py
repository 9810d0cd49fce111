"""Prices on the limits that couple periods. With them the periods can be bounded apart.

Charge each variable for what it uses of the links, and credit the firm with the links' limits. At
any such prices, the best profits of the cases add up to a bound (a Lagrangian relaxation).
"""

from collections.abc import Callable

import numpy as np

from nashgrid.agents.response.problem.subproblem import Case, Point, Subproblem
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.program import Program
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import SOLVER_TOLERANCE

_MOST_STEPS = 20
_FIRST_BOX = 0.3  # of the largest price: how far a step may move each one
_WORTH_A_STEP = 0.1  # of the gap that is left


def charges(sub: Subproblem, prices: Floats) -> tuple[list[Floats], float]:
    """The charge on the variables of each case, and the credit, at prices by scenario and link."""
    lower, upper = (np.where(np.isfinite(end), end, 0.0) for end in sub.links[1:])
    prices = prices.clip(
        np.where(np.isfinite(sub.links.lower), -np.inf, 0.0),
        np.where(np.isfinite(sub.links.upper), np.inf, 0.0),
    )
    prices[np.abs(prices) < SOLVER_TOLERANCE] = 0.0
    by_scenario = (sub.links.matrix.T @ prices.T / sub.probabilities).T
    ends = np.cumsum([len(sub.cases[c].firm.lower) for c in sub.grid[:-1, 0]], dtype=int)
    each = [own for period in np.split(by_scenario, ends, axis=1) for own in period]
    return each, float((prices * np.where(prices > 0, upper, lower)).sum())


def best_prices(
    sub: Subproblem,
    best: Point,
    guesses: list[Floats],
    enough: float,
    search: Callable[[list[Case]], list[Point | None]],
) -> Floats:
    """The prices at which `search` finds the least profit, by cutting planes within a box.

    It stops once that profit is down to `enough`.
    """
    pool = [[own] for own in zip(best.x, best.prices, strict=True)]

    def estimate(prices: Floats) -> float:
        each, credit = charges(sub, prices)
        cases = [case.charged(charge) for case, charge in zip(sub.cases, each, strict=True)]
        for own, point in zip(pool, search(cases), strict=True):
            own += [(point.x[0], point.prices[0])] if point else []
        peaks = [
            max(_value(case, *point) for point in own)
            for case, own in zip(cases, pool, strict=True)
        ]
        return credit + float(sub.chances @ peaks)

    none = np.zeros((len(sub.probabilities), len(sub.links.lower)))
    least, centre = min(((estimate(own), own) for own in [none, *guesses]), key=lambda own: own[0])
    box = _FIRST_BOX * max(np.abs([none, *guesses]).max(), 1.0)
    for _ in range(_MOST_STEPS):
        if least <= enough or (step := _step(sub, pool, centre, box)) is None:
            break
        promised, prices = step
        if least - promised < _WORTH_A_STEP * (least - enough):
            if np.abs(prices - centre).max() < box / 2:
                break
            box *= 2
        if (found := estimate(prices)) < least:
            least, centre = found, prices
        else:
            box /= 1.5
    return centre


def _value(case: Case, x: Floats, prices: Floats) -> float:
    return float(case.outcomes @ case.profits(x, prices))


def _step(
    sub: Subproblem, pool: list[list[tuple[Floats, Floats]]], centre: Floats, box: float
) -> tuple[float, Floats] | None:
    """The best blend of the known points, when a link may be bought or sold at the box's edges."""
    program, columns = Program(), []
    for case, chance, points in zip(sub.cases, sub.chances, pool, strict=True):
        weights, x = program.columns(len(points)), program.columns(len(case.firm.lower), -np.inf)
        program.put(program.rows((), 1.0, 1.0), weights)
        blend = program.constrain((-1, x), lower=0, upper=0)
        program.put_matrix(blend, weights, np.array([own for own, _ in points]).T)
        program.gain(weights, [chance * _value(case, *point) for point in points])
        columns.append(x)
    rows = sub.add_links(program, columns)
    for sign in (1, -1):
        traded = program.columns(rows.shape)
        program.put(rows, traded, sign)
        program.gain(traded, sign * centre - box)
    solution = Solver(program).relaxation()
    return None if solution.row_duals is None else (solution.objective, solution.row_duals[rows])
