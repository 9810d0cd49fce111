"""An assessment's tables and summary, from the records of its parts."""

import time
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.firm.firm import Firm
from nashgrid.agents.response.searchers.by_unit.statement import table_of
from nashgrid.markets import Offers
from nashgrid.markets.errors import listed
from nashgrid.scenarios import Scenario
from nashgrid.sim.analysis import screens
from nashgrid.sim.analysis.assessed.wording import sentences
from nashgrid.sim.analysis.baseline import Baseline
from nashgrid.sim.analysis.deviation import statements_in
from nashgrid.sim.analysis.effects import average_price
from nashgrid.sim.analysis.findings import Findings
from nashgrid.sim.play.horizon.windows import Horizon
from nashgrid.sim.results import energy
from nashgrid.sim.results.caveats import notes
from nashgrid.sim.results.tables import with_times
from nashgrid.sim.sweeps.task import Row

TABLES = ("firms", "periods", "withheld", "pivotal_lines", "offers", "stated")
_COLUMNS = [
    *("agent", "capacity_mw", "share", "min_rsi", "pivotal_mwh", "gain", "gain_bound"),
    *("price_rise", "buyers_cost", "withheld_mwh", "lerner"),
    *("pivotal_hours", "pivotal_share", "low_rsi_hours", "low_rsi_share"),
]


@dataclass(frozen=True)
class Subject:
    """The market that is assessed. `baseline` gives each of its parts at cost, by number."""

    scenario: Scenario
    firms: Collection[Firm]
    baseline: Callable[[int], Baseline]
    horizon: Horizon | None = None


def findings_of(subject: Subject, parts: list[Row], start: float) -> Findings:
    """`parts` are from `assess_part`, in order of time. The tables put the greatest gain first."""
    scenario, capacity = subject.scenario, screens.capacities(subject.firms)
    by_period = {name: _table(parts, name, "periods") for name in parts[0]["firms"]}
    names = sorted(by_period, key=lambda name: -by_period[name].gain.sum())
    firms = {name: _figures(scenario, parts, name, by_period[name], capacity) for name in names}
    columns = [*_COLUMNS, *firms[names[0]].keys() & {"reserve_pivotal_mwh"}]
    tables = {"firms": pd.DataFrame({"agent": n, **own} for n, own in firms.items())[columns]}
    for table in TABLES[1:-1]:
        tables[table] = energy.stacked({name: _table(parts, name, table) for name in names})
    del tables["offers"]["priced"]
    if parts[0]["bound_over"] is None:
        tables["stated"] = energy.stacked({name: _stated(parts, name) for name in names})
    paid = sum(part["purchases"]["paid"] for part in parts)
    summary: dict[str, Any] = {
        "analysis": "assess",
        "scenario": scenario.name,
        "hhi": screens.hhi(subject.firms),
        "average_price": average_price(part["purchases"] for part in parts),
        "buyers_payments": paid * scenario.market.rules.hours,
        "bound_over": parts[0]["bound_over"],
        "firms": firms,
        "notes": list(dict.fromkeys(_notes(subject, parts, capacity))),
        "seconds": time.monotonic() - start,
    }
    if subject.horizon:
        summary["windows"] = {"count": len(parts), "apart": not subject.horizon.links_periods}
    summary["sentences"] = sentences(summary, tables["pivotal_lines"])

    def page(findings: Findings) -> str:
        from nashgrid.sim.analysis.assessed.page import Worst, page  # Matplotlib is slow to import

        if not scenario.grid.branches:
            return page(findings, None)
        period, starts = int(by_period[names[0]].gain.to_numpy().argmax()), _starts(parts)
        number = int(np.searchsorted(starts, period, "right")) - 1
        record, period = parts[number]["firms"][names[0]], period - starts[number] + 1
        offers, stated = Offers.from_columns(**record["tables"]["offers"]), statements_in(record)
        return page(findings, Worst(subject.baseline(number), offers, period, stated))

    return Findings(
        summary, with_times(tables, scenario.times), page, {"scenario.yaml": scenario.to_yaml}
    )


def _starts(parts: list[Row]) -> list[int]:
    """The periods that come before each part."""
    return list(np.cumsum([0, *(part["periods"] for part in parts[:-1])]).tolist())


def _table(parts: list[Row], name: str, table: str) -> pd.DataFrame:
    """One of a firm's tables, with the periods of the whole run."""
    each = [pd.DataFrame(part["firms"][name]["tables"][table]) for part in parts]
    filled = [
        own.assign(period=own.period + start)
        for own, start in zip(each, _starts(parts), strict=True)
        if len(own)
    ]
    return pd.concat(filled, ignore_index=True) if filled else each[0].astype(object)


def _stated(parts: list[Row], name: str) -> pd.DataFrame:
    """What a firm's units state, from the first `period` of each part on."""
    each = [table_of(statements_in(part["firms"][name])) for part in parts]
    for table, start in zip(each, _starts(parts), strict=True):
        table.insert(0, "period", start + 1)
    return pd.concat(each, ignore_index=True)


def _figures(
    scenario: Scenario, parts: list[Row], name: str, table: pd.DataFrame, capacity: dict[str, float]
) -> dict[str, Any]:
    """A firm's row of `firms.csv`, and what the summary adds to that. `table` is by period."""
    records, hours = [part["firms"][name] for part in parts], scenario.market.rules.hours
    sums = {key: sum(own["sums"][key] for own in records) for key in records[0]["sums"]}
    share, gain = capacity[name] / sum(capacity.values()), float(table.gain.sum())
    pivotal, low_rsi = table.pivotal_mwh > 0, table.rsi.round(9) < screens.RSI_SCREEN
    before, after = (average_price(own["purchases"] for own in each) for each in (parts, records))
    allowance = scenario.schedule.tolerance * abs(sums["profit_at_cost"]) + sums["ticks"]
    return {
        "capacity_mw": capacity[name],
        "share": share,
        "min_rsi": float(table.rsi.min()),
        "pivotal_mwh": float(table.pivotal_mwh.sum()),
        "gain": gain,
        "gain_bound": gain + sums["unproved"],
        "price_rise": after - before,
        "buyers_cost": float(table.buyers_cost.sum()),
        "withheld_mwh": float(table.withheld_mwh.sum()),
        "lerner": sums["margin"] / sums["output"] if sums["output"] > 0 else np.nan,
        "pivotal_hours": float(pivotal.sum()) * hours,
        "pivotal_share": float(pivotal.mean()),
        "low_rsi_hours": float(low_rsi.sum()) * hours,
        "low_rsi_share": float(low_rsi.mean()),
        **{key: float(table[key].sum()) for key in ("reserve_pivotal_mwh",) if key in table},
        "profit_at_cost": sums["profit_at_cost"],
        "allowance": allowance,
        "can_gain": gain > allowance,
        "proved": all(own["proved"] for own in records),
        "screens_passed": screens.screens_passed(share, float(table.rsi.min())),
        **_effort([own["search"] for own in records if "search" in own]),
    }


def _effort(searches: list[Row]) -> dict[str, Any]:
    trials, finished = ([own[key] for own in searches] for key in ("trials", "finished"))
    return {"trials": sum(trials), "finished": all(finished)} if searches else {}


def _notes(subject: Subject, parts: list[Row], capacity: dict[str, float]) -> Iterator[str]:
    scenario, firms = subject.scenario, {firm.name: firm for firm in subject.firms}
    assessed = list(parts[0]["firms"])
    yield from scenario.notes
    yield from notes.on_agents(scenario.grid, list(subject.firms), [])
    yield from [note for part in parts for note in part["notes"]][:1]
    if scenario.market.costs == "opportunity":
        yield from notes.on_opportunity_costs(any(part["pooled"] for part in parts), "each gain")
    elif (
        scenario.market.clearing == "commitment"
        and scenario.horizon
        and scenario.horizon.look_ahead
    ):
        yield (
            "Each window is assessed without its look-ahead, so toward its end the commitment at "
            "cost may differ from that of `clear`."
        )
    if names := [agent.name for agent in scenario.agents if agent.trades != "energy"]:
        yield f"Only the energy market is assessed, so these are left out: {listed(names)}."
    if names := [agent.name for agent in scenario.agents if agent.with_real_offers]:
        yield (
            f"The real offers of {listed(names)} play no part here. To judge those, use "
            "`nashgrid audit`."
        )
    fringes = [name for name in capacity if firms[name].is_fringe]
    if names := [name for name in fringes if name not in assessed]:
        yield f"Left out of the ranking and the HHI, as a fringe of many owners: {listed(names)}."
    if names := [name for name in fringes if name in assessed]:
        yield f"Marked as a fringe, but assessed as one firm because it was named: {listed(names)}."
    largest = max(assessed, key=capacity.__getitem__)
    strategic = {agent.name for agent in scenario.agents if agent.strategy.plays}
    if strategic and largest not in {*strategic, *fringes} and len(firms[largest].assets) > 1:
        yield (
            f"{largest} offers at cost in the scenario, and counts as one firm here and in the HHI. "
            "If it stands for many small owners, give it `fringe: true`."
        )
    if names := [n for n in assessed if any(p["firms"][n]["breaks_limits_at_cost"] for p in parts)]:
        yield (
            f"Offering at cost breaks a ramp or another limit of {listed(names)}. Better offers must "
            "keep those limits, so the gain is measured from a profit that cannot quite be had."
        )
