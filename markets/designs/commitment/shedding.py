"""A commitment that is only within a gap of the cheapest must not shed load that could be served.

A few MWh shed cost less than the gap, yet they take a whole period's price to the cap.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from nashgrid.markets.designs.commitment.day import Day, DayProgram
from nashgrid.markets.limits.in_program import commit_within_limits, solve_within_limits
from nashgrid.markets.numerics.arrays import Floats, totals
from nashgrid.markets.numerics.solution import Effort, Solution
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE

_EXACT = 1e-8  # a relative gap at which a commitment counts as the cheapest


def without_needless_shedding(
    day: Day, program: DayProgram, found: Solution, effort: Effort
) -> tuple[Solution, bool]:
    """The solution or a better one, and whether it may still shed needlessly for want of time.

    One that serves as much as the relaxation is taken if it is within the gap too. Failing that,
    the search goes on with no gap: shedding may really be cheaper than a start.
    """
    loads = ~day.blocks.priced & (day.blocks.mw < 0)
    columns, wanted = program.plain[loads], day.blocks.mw[loads]
    period = day.blocks.node[loads] // day.levels[0].nodes

    def shed(solution: Solution) -> Floats:
        return totals(period, solution.require("committing")[columns] - wanted, day.periods)

    if found.gap <= _EXACT or shed(found).max() <= MW_TOLERANCE:
        return found, False
    again = DayProgram(day, program.grid.known)
    solver = Solver(again)
    served = shed(solve_within_limits(solver, [again.grid])) <= MW_TOLERANCE
    if shed(found)[served].max(initial=0.0) <= MW_TOLERANCE:
        return found, False
    held = served[period]
    solver.set_bounds(columns[held], wanted[held], wanted[held])
    serving = commit_within_limits(solver, [again.grid], effort.share(1 / 2))
    if serving.bound == -np.inf:  # no commitment serves it all
        return found, False
    best = found.or_better(serving)
    if serving.objective >= found.objective or effort.closes(serving.objective, found.bound):
        return replace(serving, bound=best.bound), False
    solver.set_bounds(columns[held], wanted[held], 0.0)
    exact = commit_within_limits(solver, [again.grid], replace(effort, relative=_EXACT / 2))
    best = replace(best.or_better(exact), bound=min(best.bound, exact.bound))
    return best, bool(best.gap > _EXACT and shed(best)[served].max() > MW_TOLERANCE)
