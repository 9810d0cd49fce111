"""`compare`: a market before and after a change, at cost and at both ends of the range."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from nashgrid.markets import InputError
from nashgrid.scenarios import Scenario, load_scenario
from nashgrid.scenarios.changes import changed
from nashgrid.scenarios.loader import Source
from nashgrid.sim.analysis.compared.cases import cases_of, outcome, variant
from nashgrid.sim.analysis.compared.findings import FILES, findings_of
from nashgrid.sim.analysis.compared.ownership import Ownership
from nashgrid.sim.analysis.findings import Findings, check_destination
from nashgrid.sim.analysis.jobs import Jobs, Progress, Task

_JOURNAL = "compare-runs"
_SMALL = 50  # buses times periods: such a market is played before a process could start


def compare(
    before: Source,
    after: Source | None = None,
    merge: Sequence[str] = (),
    divest: Sequence[str] = (),
    changes: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    plugins: Sequence[str | Path] = (),
    on_progress: Progress | None = None,
) -> Findings:
    """Set two scenarios or result folders side by side, or one beside a changed copy of itself.

    The copy has `changes` by path, as in `{"market.price_cap": 200}`. Then the units in `divest` go
    to a new firm, and then the firms in `merge` become one. The table `changes` of the findings has
    a row for each figure: at cost, and at the low and the high end of the range of equilibria.
    The other arguments are as for `assess`.
    """
    start = time.monotonic()
    jobs = Jobs(Path(out, _JOURNAL) if out else None, workers, scheduler, plugins, on_progress)
    merge, divest = ([own] if isinstance(own, str) else list(own or ()) for own in (merge, divest))
    if (after is None) != bool(merge or divest or changes):
        raise InputError(
            "compare takes either two scenarios, or one with --merge, --divest or --set"
        )
    sides = {"before": load_scenario(before)}
    if after is None:
        sides["after"], owners = _changed(sides["before"], changes or {}, divest, merge)
        what = [f"{path} set to {value}" for path, value in (changes or {}).items()]
        what += [f"{', '.join(divest)} divested"] * bool(divest)
        what += [f"{' and '.join(parts)} merged" for parts in owners.parts.values()]
        title = f"{sides['before'].name}, with {'; '.join(what)}"
    else:
        sides["after"], owners = load_scenario(after), Ownership({})
        title = "From {} to {}".format(*map(_name, (before, after), sides.values()))
    if out:
        check_destination(Path(out), FILES)
    if all(len(side.grid.buses) * side.periods <= _SMALL for side in sides.values()):
        jobs.stay_here_by_default()
    keys: dict[tuple[str, str], str] = {}
    tasks: dict[str, Task] = {}
    for case in cases_of(sides.values()):
        for side, scenario in sides.items():
            data = variant(scenario, case).to_dict()
            keys[side, case] = key = jobs.key("played", data)
            tasks[key] = {"scenario": data, "folder": jobs.shared_folder}
    done = jobs.finish("markets played", outcome, tasks)
    outcomes = {place: done[key][0] for place, key in keys.items()}
    findings = findings_of(title, sides, outcomes, owners, time.monotonic() - start)
    if out:
        findings.save(out)
    return findings


def _changed(
    scenario: Scenario, changes: Mapping[str, Any], divest: list[str], merge: list[str]
) -> tuple[Scenario, Ownership]:
    data = changed(scenario, changes).to_dict()
    owners = Ownership(data)
    if divest:
        owners.divest(divest)
    if merge:
        owners.merge(merge)
    return load_scenario(owners.data), owners


def _name(source: Source, scenario: Scenario) -> str:
    return Path(source).name or scenario.name if isinstance(source, str | Path) else scenario.name
