"""From the relaxation to a commitment that is proved to lie within the gap."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from nashgrid.markets.designs.commitment.day import Day
from nashgrid.markets.designs.commitment.large.best_first import BestFirst
from nashgrid.markets.designs.commitment.large.compact import CompactProgram
from nashgrid.markets.designs.commitment.large.pools import pools_of
from nashgrid.markets.limits.in_program import solve_within_limits
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.solution import Effort, Solution
from nashgrid.markets.numerics.solver import Solver
from nashgrid.markets.numerics.tolerances import MW_TOLERANCE, WHOLE

_WIDE = 50_000  # columns: past this, a first commitment is sought among the units that switch
_NODES = 300  # of our own search. What these do not settle needs the cuts of HiGHS's.


class Committed(NamedTuple):
    """The states of all units end to end, their `solution`, and whether that sheds any load."""

    on: Floats
    solution: Solution
    sheds: bool


def commit_large(day: Day, effort: Effort) -> Committed | None:
    """None if no commitment was found. Should a pool promise too much, its members are then parted."""
    best, bound, known = None, np.inf, None
    for together in (True, False):
        program = CompactProgram(day, pools_of(day, together), known)
        found = _search(program, effort)
        bound, known = min(bound, found.bound), program.grid.known
        real = None if found.values is None else _really(program, found.values)
        if real and (not best or real.solution.objective > best.solution.objective):
            best = real
        closed = best and effort.closes(best.solution.objective, bound)
        if closed or effort.budget.spent or all(len(own.members) == 1 for own in program.pools):
            break
    if best is None:
        return None
    return best._replace(solution=replace(best.solution, bound=max(bound, best.solution.objective)))


def _search(program: CompactProgram, effort: Effort) -> Solution:
    solver, grids = Solver(program), [program.grid]
    relaxed = solve_within_limits(solver, grids)
    if relaxed.values is None:
        return relaxed
    best = Solution(bound=relaxed.bound)
    if solver.unsettled(relaxed.values).any():
        hurried = replace(effort.share(1 / 4), target=effort.enough(relaxed.bound))
        if program.width > _WIDE:
            best = best.or_better(_among_those_that_switch(program, relaxed.values, hurried))
        else:
            settled = solver.integer & ~solver.unsettled(relaxed.values)
            near = partial(solver.search, settled, relaxed.values, hurried)
            best = best.or_better(solve_within_limits(solver, grids, near))
    best = _own_search(program, solver, effort.share(1 / 2), best)
    if effort.closes(best.objective, best.bound):
        return best
    least_seconds = effort.budget.seconds / 10  # a search that must be done again gets this

    def by_highs() -> Solution:
        again = solve_within_limits(solver, grids)
        return solver.finish(
            again, best, replace(effort, budget=effort.budget.at_least(least_seconds))
        )

    return solve_within_limits(solver, grids, by_highs)


def _own_search(
    program: CompactProgram, solver: Solver, effort: Effort, best: Solution
) -> Solution:
    families = np.arange(program.width)
    for columns in (*program.counts, *program.others.values()):
        families[columns] = columns[:1]
    relax = partial(solve_within_limits, solver, [program.grid])
    return BestFirst(solver, relax, program.sizes(), families).search(effort, _NODES, best)


def _among_those_that_switch(program: CompactProgram, relaxed: Floats, effort: Effort) -> Solution:
    """A commitment in which each pool that the relaxation leaves in one state stays in it.

    Of its values, only the states are known.
    """
    counts = relaxed[program.counts]
    steady = (np.abs(counts - counts[:, :1].round()) <= WHOLE).all(axis=1)
    fixed = {int(i): counts[i].round() for i in np.flatnonzero(steady)}
    small = CompactProgram(program.day, program.pools, program.grid.known, fixed)
    found = _own_search(small, Solver(small), effort, Solution())
    if found.values is None:
        return Solution()
    states = np.zeros(program.width)
    states[program.counts] = found.values[small.counts]
    for number, on in program.others.items():
        states[on] = found.values[small.others[number]]
    return Solution(states, found.objective)


def _really(pooled: CompactProgram, values: Floats) -> Committed | None:
    """What a commitment costs once each unit keeps its own limits, or None if they cannot."""
    day, states = pooled.day, pooled.states(values)
    pools = pools_of(day, together=False)
    fixed = {i: states[pool.members[0]] for i, pool in enumerate(pools)}
    program = CompactProgram(day, pools, pooled.grid.known, fixed)
    solver = Solver(program)
    for number, on in program.others.items():
        if len(on):
            solver.set_bounds(on, states[number], states[number])
    found = solve_within_limits(solver, [program.grid])
    if found.values is None:
        return None
    loads = ~day.blocks.priced & (day.blocks.mw < 0)
    shed = (found.values[program.plain] - day.blocks.mw)[loads].sum()
    end_to_end = np.concatenate(list(states.values()))
    return Committed(end_to_end, found, bool(shed > MW_TOLERANCE))
