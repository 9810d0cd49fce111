"""The search or the proof of one case, as a job that any process can do."""

import math
from dataclasses import dataclass, replace

from nashgrid.agents.response.problem.subproblem import Case, Point, Subproblem
from nashgrid.agents.response.provers.staircases.ranges import StairMarket
from nashgrid.agents.response.provers.staircases.relaxation import Ceiling, Node
from nashgrid.agents.response.provers.staircases.screen import screen
from nashgrid.agents.response.provers.staircases.tree import Frontier, Tree
from nashgrid.agents.response.searchers.climb import search_alone
from nashgrid.agents.response.searchers.trials import Judge
from nashgrid.markets import SolverError
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.budget import Budget

SMALL = 60  # blocks in a case
_GRACE = 0.05  # seconds that the screen of a small case may take once the time is up


@dataclass(frozen=True)
class Gap:
    """How far a bound may lie above a profit: at most a `share` of the allowance for that profit.

    The allowance's `ticks` are mostly left for the offers, which may need them to win ties.
    """

    share: float
    tolerance: float
    ticks: float

    def __call__(self, profit: float) -> float:
        return self.share * max(self.tolerance * abs(profit), self.ticks / 3)


@dataclass(frozen=True, eq=False)
class Result:
    """The best point, and the least bound. `tried` is the share of the finest `Gap` that was sought.

    A small proof that ran out of time keeps its `frontier`, and can go on from there.
    """

    best: Point | None = None
    bound: float = math.inf
    tried: float = math.inf
    closed: bool = True
    failures: int = 0
    frontier: Frontier | None = None

    def is_tight_enough(self, gap: Gap | None) -> bool:
        """Whether there is no use in more work. A proof that did not close will not close finer."""
        if gap is not None and self.frontier is not None:
            return False
        return gap is None or self.tried <= gap.share or not self.closed


@dataclass(frozen=True, eq=False)
class Job:
    """With no `gap` it is only a search. It may take a `share` of the time left when it starts."""

    case: Case
    start: Floats | None
    known: Result | None
    gap: Gap | None
    budget: Budget
    share: float = 1.0
    seconds: float = math.inf


def do(job: Job) -> Result:
    """The result depends on the job alone, unless time runs out."""
    budget = job.budget.share(job.share).at_most(job.seconds)
    try:
        known = job.known or Result(search_alone(job.case, job.start, budget))
    except SolverError:
        known = Result(failures=1)
    if job.gap is None:
        return known
    least = known.best.value if known.best else -math.inf
    return proved(Subproblem.alone(job.case), known, job.gap, [least], [], budget)


def proved(
    sub: Subproblem,
    known: Result,
    gap: Gap,
    least_profits: list[float],
    ceilings: list[Ceiling],
    budget: Budget,
) -> Result:
    """Screen and branch. Every plan that beats the known one earns `least_profits` in the cases."""
    if sub.cases[0].level.is_sparse:  # its dense rows would be far too large
        return replace(known, tried=gap.share, closed=False)
    if budget.spent:
        return known
    try:
        if (start := known.frontier or _root(sub, known.bound, least_profits, budget)) is None:
            return replace(known, tried=gap.share, closed=False)
        tree = Tree(Judge(sub), known.best, gap, ceilings, budget)
        end = tree.grow(start)
    except SolverError:
        return Result(known.best, known.bound, gap.share, False, known.failures + 1)
    goes_on = end.nodes and budget.spent and len(sub.cases[0].others) <= SMALL
    found = tree.best, min(end.bound, known.bound), gap.share, end.bound <= tree.cutoff
    return Result(*found, known.failures + tree.failures, end if goes_on else None)


def _root(
    sub: Subproblem, bound: float, least_profits: list[float], budget: Budget
) -> Frontier | None:
    """All that the screen leaves, or None if it runs out of time."""
    ranges = []
    for case, least in zip(sub.cases, least_profits, strict=True):
        small = len(case.others) <= SMALL
        if (screened := screen(case, least, budget.at_least(_GRACE * small))) is None:
            return None
        ranges.append(StairMarket(case, *screened).everything())
    return Frontier(() if None in ranges else (Node(tuple(filter(None, ranges)), bound=bound),))
