"""The `staircases` method: search first, and prove only when asked to."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from nashgrid.agents.response.problem import progress
from nashgrid.agents.response.problem.plan import Aim, Plan, Task
from nashgrid.agents.response.problem.problem import Problem
from nashgrid.agents.response.problem.situation import Situation
from nashgrid.agents.response.problem.subproblem import Case, Subproblem, better
from nashgrid.agents.response.provers.link_prices import best_prices, charges
from nashgrid.agents.response.provers.staircases.jobs import SMALL, Gap, Job, Result, do, proved
from nashgrid.agents.response.provers.staircases.relaxation import Ceiling
from nashgrid.agents.response.searchers.coupled import search_together
from nashgrid.agents.response.searchers.trials import Judge
from nashgrid.markets.numerics.arrays import Floats
from nashgrid.markets.numerics.budget import Budget
from nashgrid.markets.numerics.memo import Memo

_GAP_SHARES = {"proof": 0.75, "fine": 0.02}  # of the allowance
_WORTH_WORKERS = 30_000  # blocks over all searches, where a proof counts ten times: seconds of work
_MOST_IN_A_TREE = 4_000  # blocks over all cases, past which coupled cases are not branched on


class Staircases:
    """Plans for one firm. It remembers each case, so that a proof starts where the search ended."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        cases = problem.firm.periods * len(problem.firm.beliefs.rival_prices.values)
        self._results: Memo[Result] = Memo(8 * cases + 256)

    def jobs(self, situation: Situation, aim: Aim, budget: Budget) -> list[Job]:
        """What is still to do in each period and scenario, taken apart."""
        found = []
        for t in range(self.problem.firm.periods):
            task = Task(range(t, t + 1), aim=aim)
            cases = Subproblem.of(self.problem, situation, task).cases
            starts = self._starts(situation, task)
            found += self._jobs(cases, starts, self._gap(cases, task), budget)
        return found

    def keep(self, job: Job, result: Result) -> None:
        """Remember what a job gave."""
        self._results.keep(job.case.key, result)
        self.problem.troubles.failed_solves += result.failures - (
            job.known.failures if job.known else 0
        )

    def solve(self, situation: Situation, task: Task, budget: Budget) -> Plan:
        """Take the cases apart first. If their plans fit together, nothing more is needed."""
        sub = Subproblem.of(self.problem, situation, replace(task, risk=None))
        gap = self._gap(sub.cases, task)
        for_apart = budget if len(sub.cases) == 1 else budget.share(3 / 4)
        apart = self._apart(sub.cases, self._starts(situation, task), gap, for_apart)
        bound = float(sub.chances @ [own.bound for own in apart])
        points = [own.best for own in apart if own.best]
        whole = Subproblem.of(self.problem, situation, task) if task.risk else sub
        known = Result(bound=bound)
        if len(points) == len(apart):
            x, prices = [own.x[0] for own in points], np.vstack([own.prices for own in points])
            known = Result(whole.point(x, prices), bound)
        if task.risk or (len(sub.cases) > 1 and known.best is None):
            key = task.periods, task.risk, situation.key(task.periods)
            known = self._together(key, whole, sub, apart, known, gap, budget)
        return replace(
            whole.plan(known.best, known.bound), tight=gap is None or known.bound < math.inf
        )

    def _together(
        self,
        key: Hashable,
        whole: Subproblem,
        mean: Subproblem,
        apart: list[Result],
        known: Result,
        gap: Gap | None,
        budget: Budget,
    ) -> Result:
        """`mean` is the same subproblem without risk. CVaR never exceeds the mean, so it bounds both."""
        if (kept := self._results.get(key)) and kept.is_tight_enough(gap):
            return kept
        injection = [
            case.injection @ own.best.x[0] if own.best else case.hedged
            for case, own in zip(mean.cases, apart, strict=True)
        ]
        best, guesses = None, list[Floats]()
        if not (kept and kept.frontier):
            best, guesses = search_together(Judge(whole), np.array(injection), budget)
        best = better(better(known.best, best), kept.best if kept else None)
        known = Result(best, min(known.bound, kept.bound if kept else math.inf))
        known = replace(known, frontier=kept.frontier if kept else None)
        if gap is None:
            return self._results.keep(key, known)
        whole_gap = replace(gap, ticks=gap.ticks * len(mean.grid))
        enough = best.value + whole_gap(best.value) if best else -math.inf
        bounds = np.array([own.bound for own in apart])
        ceilings = [Ceiling(c, np.zeros(1), own) for c, own in enumerate(bounds)]
        branches = sum(len(case.others) for case in mean.cases) <= _MOST_IN_A_TREE
        if best and guesses and known.bound > enough and len(mean.links.lower):
            for_prices, no_start = budget.share(1 / 2 if branches else 1), [None] * len(apart)
            searched = for_prices.share(1 / 2)
            prices = best_prices(
                mean,
                best,
                guesses,
                (best.value + enough) / 2,
                lambda cases: [own.best for own in self._apart(cases, no_start, None, searched)],
            )
            each, credit = charges(mean, prices)
            cases = [case.charged(own) for case, own in zip(mean.cases, each, strict=True)]
            finer = replace(gap, share=gap.share / 2)
            charged = [own.bound for own in self._apart(cases, no_start, finer, for_prices)]
            ceilings += map(Ceiling, range(len(cases)), each, charged)
            known = replace(known, bound=min(known.bound, credit + float(mean.chances @ charged)))
        closed = known.bound <= enough
        frontier = None if closed else known.frontier
        known = replace(known, tried=gap.share, closed=closed, frontier=frontier)
        if branches and not known.closed:
            least = np.full(len(bounds), -math.inf)
            if best and np.isfinite(bounds).all():
                least = bounds - (mean.chances @ bounds - best.value) / mean.chances
            usable = [own for own in ceilings if math.isfinite(own.bound)]
            known = proved(whole, known, whole_gap, least.tolist(), usable, budget)
            self.problem.troubles.failed_solves += known.failures
        return self._results.keep(key, known)

    def _apart(
        self, cases: list[Case], starts: Sequence[Floats | None], gap: Gap | None, budget: Budget
    ) -> list[Result]:
        results = {case.key: self._results.get(case.key) for case in cases}
        while True:  # proofs that ran out of their shares go on in the time that the rest have left
            jobs = self._jobs(cases, starts, gap, budget)
            done = work_through([(self, job) for job in jobs], budget)
            results |= {job.case.key: result for job, result in zip(jobs, done, strict=True)}
            if gap is None or budget.spent or not any(result.frontier for result in done):
                break
        return [results[case.key] or Result() for case in cases]

    def _jobs(
        self, cases: list[Case], starts: Sequence[Floats | None], gap: Gap | None, budget: Budget
    ) -> list[Job]:
        each = zip(cases, starts, strict=True)
        jobs = (Job(case, start, self._results.get(case.key), gap, budget) for case, start in each)
        return [job for job in jobs if not (job.known and job.known.is_tight_enough(gap))]

    def _gap(self, cases: list[Case], task: Task) -> Gap | None:
        """That of one period."""
        if task.aim == "search":
            return None
        share = _GAP_SHARES["fine" if len(cases[0].others) <= SMALL else task.aim]
        ticks = self.problem.tick_allowance[task.periods.start : task.periods.stop].mean()
        return Gap(share, self.problem.tolerance, float(ticks))

    def _starts(self, situation: Situation, task: Task) -> list[Floats | None]:
        """What the firm's last offers inject by node, in each case."""
        scenarios, last = range(len(situation.probabilities)), situation.last_injection
        cells = ((s, t) for t in task.periods for s in scenarios)
        return [None if last is None else self.problem.by_node(last[own]) for own in cells]


def work_through(jobs: Sequence[tuple[Staircases, Job]], budget: Budget) -> list[Result]:
    """Do the jobs of any firms, on all cores if they are large.

    Each may take about three times its even share of the time that is left.
    """
    size = sum(len(job.case.others) * (10 if job.gap else 1) for _, job in jobs)
    budget = budget if len(jobs) > 1 and size > _WORTH_WORKERS else budget.on_one_core()
    distinct = {(id(planner), job.case.key): (planner, job) for planner, job in reversed(jobs)}
    order = list(reversed(distinct))
    timed = []
    for i, key in enumerate(order):
        after = (len(order) - i - 1) // budget.cores
        timed.append(replace(distinct[key][1], share=min(3 / (3 + after), 1.0)))
    answers, results = budget.map(do, timed), {}
    for i, key in enumerate(order):
        planner, job = distinct[key]
        count = f" ({i + 1} of {len(order)})" * (len(order) > 1)
        doing = ("proving" if job.gap else "searching") + count
        progress.report(firm=planner.problem.firm.name, doing=doing, gap=None)
        results[key] = next(answers)
        planner.keep(job, results[key])
    return [results[id(planner), job.case.key] for planner, job in jobs]
