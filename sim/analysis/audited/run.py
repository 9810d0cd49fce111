"""`audit`: what each firm's real offers withheld, what that cost buyers, and what it could have had."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from nashgrid.markets import InputError
from nashgrid.markets.errors import listed
from nashgrid.scenarios import Scenario, load_scenario
from nashgrid.scenarios.loader import Source
from nashgrid.scenarios.sections.operation.real_time import refuse_mixes
from nashgrid.sim.analysis import deviation
from nashgrid.sim.analysis.assessed.part import assess_part
from nashgrid.sim.analysis.audited.conduct import Thresholds
from nashgrid.sim.analysis.audited.cover import all_at_cost, implied_covers
from nashgrid.sim.analysis.audited.firm import AuditedFirm
from nashgrid.sim.analysis.audited.subject import as_offered, chosen
from nashgrid.sim.analysis.audited.wording import sentences
from nashgrid.sim.analysis.baseline import Baseline
from nashgrid.sim.analysis.effects import Purchases, average_price
from nashgrid.sim.analysis.findings import Findings, check_destination
from nashgrid.sim.analysis.jobs import Jobs, Progress, Task
from nashgrid.sim.results.caveats import notes
from nashgrid.sim.results.energy import stacked
from nashgrid.sim.results.tables import with_times
from nashgrid.sim.sweeps.task import Row

_JOURNAL = "audit-runs"
_TABLES = ("firms", "periods", "plants", "plant_periods", "best_offers")
_COLUMNS = [
    *("agent", "output_gap_mwh", "not_offered_mwh", "lerner", "price_impact", "buyers_cost"),
    *("profit", "profit_at_cost", "gain", "gain_bound", "implied_cover_low", "implied_cover_high"),
    *("implied_cover_gain", "sold_mwh", "conduct_mwh", "failed_hours"),
]


def audit(
    scenario: Source,
    out: str | Path | None = None,
    firms: Sequence[str] | None = None,
    conduct: float = 0.25,
    impact: float = 0.05,
    margin: float = 5.0,
    implied_cover: bool = True,
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    plugins: Sequence[str | Path] = (),
    on_progress: Progress | None = None,
) -> Findings:
    """Set the real offers of each seller, or each of `firms`, against its costs.

    An offer fails the test of `conduct` if it passes its cost by that share. A period fails the test
    of `impact` if a price passes, by that share, the one with the firm at cost. Both rises must also
    pass the `margin`, for each MWh. The `implied_cover` takes several more best responses a firm, and
    the `time_limit` of the proofs does not stop it. The other arguments are as for `assess`.
    """
    start, thresholds = time.monotonic(), Thresholds(conduct, impact, margin)
    jobs = Jobs(Path(out, _JOURNAL) if out else None, workers, scheduler, plugins, on_progress)
    scenario = load_scenario(scenario)
    refuse_mixes(scenario.second_market, {"`audit`": True})
    if time_limit is not None and not time_limit >= 0:
        raise InputError(f"the time limit must be 0 or more seconds, not {time_limit}")
    offered, (names, left_out) = as_offered(scenario), chosen(scenario, firms)
    if out:
        check_destination(Path(out), ["scenario.yaml", *(f"{name}.csv" for name in _TABLES)])
    baseline, data = Baseline(offered), offered.to_dict()
    deadline = start + (scenario.schedule.time_limit if time_limit is None else time_limit)
    records = assess_part(baseline, names, jobs, deadline, data)["firms"]
    covers = _covers(baseline, names, jobs, data) if implied_cover else {}
    audited = [AuditedFirm(baseline, name, records[name], thresholds) for name in names]
    figures = {firm.name: firm.figures | covers.get(firm.name, {}) for firm in audited}
    audited.sort(key=lambda firm: -round(figures[firm.name]["buyers_cost"], 6))
    real, at_cost = (
        Purchases.of(baseline.firms.values(), own)
        for own in (baseline.clearing, all_at_cost(baseline))
    )
    summary: dict[str, Any] = {
        "analysis": "audit",
        "scenario": scenario.name,
        "period_minutes": scenario.period_minutes,
        "average_price": average_price([real.totals]),
        "competitive_price": average_price([at_cost.totals]),
        "thresholds": asdict(thresholds),
        "firms": {firm.name: figures[firm.name] for firm in audited},
        "notes": [*scenario.notes, *left_out, *_notes(scenario, baseline, audited)],
        "seconds": time.monotonic() - start,
    }
    summary["sentences"] = sentences(summary)

    def page(findings: Findings) -> str:
        from nashgrid.sim.analysis.audited.page import page  # Matplotlib is slow to import

        return page(findings, baseline, at_cost.prices)

    tables = with_times(_tables(summary["firms"], audited), scenario.times)
    findings = Findings(summary, tables, page, {"scenario.yaml": scenario.to_yaml})
    if out:
        findings.save(out)
    return findings


def _covers(baseline: Baseline, names: list[str], jobs: Jobs, data: Task) -> dict[str, Row]:
    tolerance = baseline.scenario.schedule.tolerance
    common: Task = {"scenario": data, "key": jobs.key(data), "tolerance": tolerance}
    deviation.remember(common["key"], baseline)
    try:
        return implied_covers(baseline, names, jobs, common)
    finally:
        deviation.remember(None, None)


def _tables(figures: dict[str, Row], firms: list[AuditedFirm]) -> dict[str, pd.DataFrame]:
    rows = pd.DataFrame({"agent": name, **own} for name, own in figures.items())
    best = {firm.name: pd.DataFrame(firm.record["tables"]["offers"]) for firm in firms}
    return {
        "firms": rows.reindex(columns=_COLUMNS),
        "periods": stacked({firm.name: firm.periods for firm in firms}),
        "plants": pd.concat([firm.plants for firm in firms], ignore_index=True),
        "plant_periods": stacked({firm.name: firm.plant_periods for firm in firms}),
        "best_offers": stacked(best).drop(columns="priced"),
    }


def _notes(scenario: Scenario, baseline: Baseline, firms: list[AuditedFirm]) -> Iterator[str]:
    yield from notes.on_agents(scenario.grid, baseline.model.bidders, [])
    yield from notes.on_angle_limits(scenario, baseline.clearing)
    yield from notes.on_resistance(scenario)
    if names := [agent.name for agent in scenario.agents if agent.trades != "energy"]:
        yield f"Only the energy market is audited, so these are left out: {listed(names)}."
    if scenario.zones:
        yield "All figures are the zonal auction's. Redispatch, and what it costs, is left out."
    if baseline.model.energy_game.takers.stores:
        yield (
            "Storage is scheduled once, against the real offers. It does not answer a firm's offers at "
            "cost or its best ones, which may overstate impacts and gains."
        )
    if names := [firm.name for firm in firms if firm.record["breaks_limits_at_cost"]]:
        yield (
            f"The real offers of {listed(names)} clear past a ramp or another limit in the scenario. "
            "Better offers must keep those limits, so the gain may be understated."
        )
