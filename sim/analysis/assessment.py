"""`assess`: each seller's market power when everyone else offers at cost."""

import time
from collections.abc import Collection, Sequence
from pathlib import Path

from nashgrid.agents.firm.firm import Firm
from nashgrid.markets import InputError
from nashgrid.markets.errors import unknown
from nashgrid.scenarios import Scenario, load_scenario
from nashgrid.scenarios.loader import Source
from nashgrid.scenarios.sections.operation.real_time import refuse_mixes
from nashgrid.scenarios.sections.schedule import ScheduleSpec
from nashgrid.sim.analysis.assessed.findings import TABLES, Subject, findings_of
from nashgrid.sim.analysis.assessed.part import assess_part
from nashgrid.sim.analysis.assessed.windows import AssessedWindows
from nashgrid.sim.analysis.baseline import Baseline, truthful
from nashgrid.sim.analysis.findings import Findings, check_destination
from nashgrid.sim.analysis.jobs import Jobs, Progress
from nashgrid.sim.analysis.screens import capacities
from nashgrid.sim.play.horizon.opening import firms_of
from nashgrid.sim.rolling.run import horizon_of

_JOURNAL = "assess-runs"


def assess(
    scenario: Source,
    out: str | Path | None = None,
    firms: Sequence[str] | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    plugins: Sequence[str | Path] = (),
    on_progress: Progress | None = None,
    search: bool = False,
) -> Findings:
    """Find what each seller, or each of `firms`, can gain while everyone else offers at cost.

    The table `firms` of the findings has a row for each. Every gain is found first. The bounds are
    then tightened until `time_limit` seconds have passed in all (by default, the scenario's limit).
    Under a `horizon` each window is assessed given how it began at cost, and has that limit.
    With `out`, the findings are saved there, and stopped work goes on from what was kept.
    `workers`, `scheduler` and `plugins` are as for `sweep`. `on_progress` is called with what is
    being done, the tasks that have ended, and their number. With `search`, the firms share the time
    for the strategy of that name, which also misstates costs and minimum output but proves no bound.
    """
    start = time.monotonic()
    jobs = Jobs(Path(out, _JOURNAL) if out else None, workers, scheduler, plugins, on_progress)
    scenario = load_scenario(scenario)
    refuse_mixes(scenario.second_market, {"`assess`": True})
    if time_limit is not None and not time_limit >= 0:
        raise InputError(f"the time limit must be 0 or more seconds, not {time_limit}")
    if out:
        check_destination(Path(out), ["scenario.yaml", *(f"{name}.csv" for name in TABLES)])
    if all(agent.trades != "energy" for agent in scenario.agents):
        raise InputError(f"{scenario.name}: nobody trades energy, so there is no firm to assess")
    limit = scenario.schedule.time_limit if time_limit is None else time_limit
    at_cost = truthful(scenario)
    if horizon := horizon_of(at_cost):
        everyone: Collection[Firm] = firms_of(at_cost)
        if not scenario.horizon and limit != ScheduleSpec().time_limit:
            limit *= min(jobs.workers / len(horizon.windows), 1)  # it was stated for the whole
        windows = AssessedWindows(horizon, _chosen(scenario, everyone, firms), jobs)
        subject = Subject(scenario, everyone, windows.baseline, horizon)
        parts = windows.parts(limit, search)
    else:
        baseline = Baseline(at_cost)
        subject = Subject(scenario, everyone := baseline.firms.values(), lambda _: baseline)
        names = _chosen(scenario, everyone, firms)
        data, deadline = at_cost.to_dict(), start + limit
        parts = [assess_part(baseline, names, jobs, deadline, data, limit if search else None)]
    findings = findings_of(subject, parts, start)
    if out:
        findings.save(out)
    return findings


def _chosen(
    scenario: Scenario, everyone: Collection[Firm], firms: Sequence[str] | None
) -> list[str]:
    """A fringe is assessed only if it is named."""
    sellers = list(capacities(everyone))
    single = [firm.name for firm in everyone if firm.name in sellers and not firm.is_fringe]
    wanted = [firms] if isinstance(firms, str) else firms or single
    if not wanted:
        but = " but a fringe" * bool(sellers)
        raise InputError(f"{scenario.name}: no agent{but} has any capacity to sell")
    for name in wanted:
        if name not in sellers:
            raise InputError(unknown("selling firm", name, sellers))
    return [name for name in sellers if name in wanted]
