"""Assess the periods of one market at cost: a whole run, or one of its windows."""

import math
import time
from itertools import groupby
from typing import Any

from nashgrid.agents.response.searchers.markups.choices import MarkupChoices
from nashgrid.sim.analysis import deviation
from nashgrid.sim.analysis.assessed.firm import AssessedFirm, Structure
from nashgrid.sim.analysis.baseline import Baseline
from nashgrid.sim.analysis.jobs import Jobs, Task
from nashgrid.sim.analysis.proofs import tightened
from nashgrid.sim.model import opportunity_costs_of
from nashgrid.sim.results.caveats import notes
from nashgrid.sim.sweeps.task import Row

_TASK_SIZE = 200  # buses times spans: enough work to be worth sending to another process


def assess_part(
    baseline: Baseline,
    names: list[str],
    jobs: Jobs,
    deadline: float,
    data: dict[str, Any] | None = None,
    search: float | None = None,
) -> Row:
    """The named firms' records, and the market's, as plain data.

    `data` is the baseline's scenario. Only `jobs` that go to other processes need it. `search` asks
    for a search by unit in place of any proof, and is the time limit from which `deadline` came.
    """
    scenario = baseline.scenario
    common: Task = {
        "scenario": data,
        "key": jobs.key(data),
        "tolerance": scenario.schedule.tolerance,
    }
    if len(names) * len(scenario.grid.buses) * scenario.periods <= _TASK_SIZE:
        jobs.stay_here_by_default()
    deviation.remember(common["key"], baseline)
    try:
        if search is None:
            found = jobs.finish(
                "best offers", deviation.search, _searches(baseline, names, common, jobs)
            )
            best = tightened(
                [row for rows in found.values() for row in rows], common, jobs, deadline
            )
        else:
            best = _searched_by_unit(names, common, jobs, deadline, search)
    finally:
        deviation.remember(None, None)
    structure, provable = Structure(baseline), baseline.market.lower_level(0) is not None
    over = "all offers" if provable else str(MarkupChoices().grid)
    return {
        "periods": scenario.periods,
        "purchases": structure.purchases.totals,
        "bound_over": over if search is None else None,
        "notes": notes.on_angle_limits(scenario, baseline.clearing),
        "pooled": bool((costs := opportunity_costs_of(baseline.model)) and costs.pools),
        "firms": {
            name: AssessedFirm(structure, list(rows)).record()
            for name, rows in groupby(best, lambda row: row["agent"])
        },
    }


def _searches(baseline: Baseline, names: list[str], common: Task, jobs: Jobs) -> dict[str, Task]:
    """The tasks depend on the market alone, so any number of workers can go on from the same ones."""
    size, tasks = max(_TASK_SIZE // len(baseline.market.network.buses), 1), {}
    for name in names:
        spans = [[span.start, span.stop] for span in baseline.spans(name)]
        for first in range(0, len(spans), size):
            own = {"agent": name, "spans": spans[first : first + size]}
            tasks[jobs.key(common["key"], "search", own)] = common | own
    return tasks


def _searched_by_unit(
    names: list[str], common: Task, jobs: Jobs, deadline: float, limit: float
) -> list[Row]:
    """The firms share the time that is left evenly. Work that was kept counts under the same limit."""
    seconds = max(deadline - time.monotonic(), 0.0) / math.ceil(len(names) / jobs.workers)
    tasks = {
        jobs.key(common["key"], "by unit", name, limit): common
        | {"agent": name, "seconds": seconds}
        for name in names
    }
    return [row for [row] in jobs.finish("searches", deviation.search_by_unit, tasks).values()]
