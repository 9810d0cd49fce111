"""An assessment's tables and summary."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import pandas as pd

from nashgrid.agents.response.searchers.markups.choices import MarkupChoices
from nashgrid.markets.errors import listed
from nashgrid.scenarios import Scenario
from nashgrid.sim.analysis.assessed.firm import AssessedFirm, Structure
from nashgrid.sim.analysis.assessed.wording import sentences
from nashgrid.sim.analysis.baseline import Baseline
from nashgrid.sim.analysis.findings import Findings
from nashgrid.sim.analysis.screens import hhi
from nashgrid.sim.results import energy
from nashgrid.sim.results.caveats import notes
from nashgrid.sim.results.tables import with_times
from nashgrid.sim.sweeps.task import Row

TABLES = ("firms", "periods", "withheld", "pivotal_lines", "offers")
_COLUMNS = [
    *("agent", "capacity_mw", "share", "min_rsi", "pivotal_mwh", "gain", "gain_bound"),
    *("price_rise", "buyers_cost", "withheld_mwh", "lerner"),
]


def findings_of(
    scenario: Scenario, baseline: Baseline, rows: list[Row], seconds: float
) -> Findings:
    """`rows` are in order of firm and span. The tables put the greatest gain first."""
    structure, over = Structure(baseline), "all offers"
    if baseline.market.lower_level(0) is None:
        over = str(MarkupChoices().grid)
    by_firm = groupby(rows, lambda row: row["agent"])
    firms = [AssessedFirm(structure, list(own)) for _, own in by_firm]
    firms.sort(key=lambda firm: -firm.figures["gain"])
    tables = {
        "firms": pd.DataFrame({"agent": f.name, **f.figures} for f in firms)[_COLUMNS],
        "periods": energy.stacked({firm.name: firm.by_period for firm in firms}),
        "withheld": energy.stacked({firm.name: firm.withheld for firm in firms}),
        "pivotal_lines": energy.stacked({firm.name: firm.lines for firm in firms}),
        "offers": energy.stacked({f.name: f.clearing.offers[f.name].to_frame() for f in firms}),
    }
    summary: dict[str, Any] = {
        "analysis": "assess",
        "scenario": scenario.name,
        "hhi": hhi(structure.capacity),
        "average_price": structure.purchases.average_price,
        "buyers_payments": float(structure.purchases.paid.sum()) * baseline.market.rules.hours,
        "bound_over": over,
        "firms": {firm.name: firm.figures for firm in firms},
        "notes": list(_notes(scenario, baseline, firms)),
        "seconds": seconds,
    }
    summary["sentences"] = sentences(summary, tables["pivotal_lines"])

    def page(findings: Findings) -> str:
        from nashgrid.sim.analysis.assessed.page import page  # Matplotlib is slow to import

        return page(findings, baseline, firms[0].clearing)

    return Findings(
        summary, with_times(tables, scenario.times), page, {"scenario.yaml": scenario.to_yaml}
    )


def _notes(scenario: Scenario, baseline: Baseline, firms: list[AssessedFirm]) -> Iterator[str]:
    yield from scenario.notes
    yield from notes.on_agents(scenario.grid, baseline.model.bidders, [])
    yield from notes.on_angle_limits(scenario, baseline.clearing)
    if names := [agent.name for agent in scenario.agents if agent.trades != "energy"]:
        yield f"Only the energy market is assessed, so these are left out: {listed(names)}."
    largest = max(firms, key=lambda firm: firm.figures["share"]).name
    strategic = {agent.name for agent in scenario.agents if agent.strategy.use != "truthful"}
    if strategic and largest not in strategic and len(baseline.firms[largest].assets) > 1:
        yield (
            f"{largest} offers at cost in the scenario, and counts as one firm here and in the HHI. "
            "If it stands for many small owners, its figures overstate theirs."
        )
    if names := [firm.name for firm in firms if firm.breaks_limits_at_cost]:
        yield (
            f"Offering at cost breaks a ramp or another limit of {listed(names)}. Better offers must "
            "keep those limits, so the gain is measured from a profit that cannot quite be had."
        )
