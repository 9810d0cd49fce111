"""A quick search for a fleet: one climb from what it injects now, in each period.

While firms answer each other, the best offers mostly lie near the last ones. The full search climbs
from dozens of other starts too.
"""

from nashgrid.agents.response.problem.plan import Plan, Task
from nashgrid.agents.response.problem.situation import Situation
from nashgrid.agents.response.problem.subproblem import Subproblem
from nashgrid.agents.response.provers.staircases.jobs import Job
from nashgrid.agents.response.provers.staircases.planner import Staircases
from nashgrid.agents.response.searchers.climb import LAST_SHARES, Climb
from nashgrid.agents.response.searchers.trials import Judge
from nashgrid.markets import SolverError
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.memo import Memo

_WORTH_WORKERS = 100_000  # blocks over all climbs: seconds of work


class Nearby:
    """For uncoupled periods, in one scenario. Those that `full` has searched keep its plans."""

    def __init__(self, full: Staircases) -> None:
        self._full = full
        self._climbed: Memo[Plan] = Memo(2 * full.problem.firm.periods + 8)

    def plan(self, situation: Situation, budget: Budget) -> Plan:
        """It has no bound, and no moves if some period's climb found none."""
        problem = self._full.problem
        unsearched = {job.case.key: job for job in self._full.jobs(situation, "search", budget)}
        climbed = self._climb(unsearched, budget)
        moves, objective = [], 0.0
        for t in range(problem.firm.periods):
            task = Task(range(t, t + 1), aim="search")
            (case,) = Subproblem.of(problem, situation, task).cases
            part = climbed.get(case.key) or self._full.solve(situation, task, budget)
            if part.moves is None:
                return Plan(None)
            moves += part.moves
            objective += part.objective
        return Plan(moves, objective)

    def _climb(self, jobs: dict[bytes, Job], budget: Budget) -> dict[bytes, Plan]:
        found = {key: known for key in jobs if (known := self._climbed.get(key))}
        new = [job for key, job in jobs.items() if key not in found]
        if len(new) < 2 or sum(len(job.case.others) for job in new) <= _WORTH_WORKERS:
            budget = budget.on_one_core()
        for job, plan in zip(new, budget.map(_climbed, new), strict=True):
            found[job.case.key] = self._climbed.keep(job.case.key, plan)
        return found


def _climbed(job: Job) -> Plan:
    assert job.start is not None
    sub = Subproblem.alone(job.case)
    try:
        climb = Climb(Judge(sub), job.budget)
        climb.up_from(job.start[None], LAST_SHARES)
    except SolverError:  # the full search then takes over, and counts its own failures
        return Plan(None)
    return sub.plan(climb.best)
