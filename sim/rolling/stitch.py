"""The results of one run, from those of its windows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from io import BytesIO
from typing import Any, cast

import numpy as np
import pandas as pd

from nashgrid.scenarios import Scenario
from nashgrid.sim.results.results import Results
from nashgrid.sim.results.scenario_files import ScenarioFiles
from nashgrid.sim.results.stored_tables import Stored, Tables
from nashgrid.sim.results.tables import with_times
from nashgrid.sim.results.tabulate import timing
from nashgrid.sim.rolling.journal import Journal

Summary = dict[str, Any]
_SETTLED = ("cleared", "equilibrium", "mixed_equilibrium")  # the run takes the last that occurs
_SUMMED = [
    "production_cost",
    "welfare",
    "served_mwh",
    "unserved_mwh",
    "congestion_rent",
    "uplift",
    "losses_mwh",
    "burned_mwh",
    "profit",
    "profit_at_cost",
    "expected_profit",
    "cvar",
    "payoff",
    "contract_payments",
    "regret",
    "gain_found",
    "allowance",
    "sold_mwh",
    "bought_mwh",
    "physical_profit",
    "virtual_profit",
    "collateral",
    "withheld_mwh",
    "attempts",
    "reserve_revenue",
    "reserve_payments",
    "reserve_shortage_mwh",
    "up_mwh",
    "down_mwh",
    "cost",
    "buyers_bill",
    "overload_mwh",
]
_WITH_PERIODS = ("congested_lines", "binding_limits")
_OF_ONE_WINDOW = ("band", "equilibria", "warnings", "unsettled", "restarts", *_WITH_PERIODS)
_THE_SAME_IN_ALL = ("lines", "buses")
_MOST_NOTES = 12


def stitched(
    scenario: Scenario, journal: Journal, count: int, seconds: float, apart: bool
) -> Results:
    """If windows are `apart`, nothing links them, and their regrets add up to the whole run's."""
    records = [journal.record(number) or {} for number in range(count)]
    summary = _joined([record["summary"] for record in records])
    summary |= {"seconds": seconds, "notes": _notes(records, "notes")}
    summary["warnings"] = _notes(records, "warnings")
    summary |= _by_period(records) | timing(scenario)
    cases = {"run": summary, "competitive": summary["competitive"], **summary.get("range", {})}
    for case, figures in cases.items():
        figures["average_price"] = _average_price(records, case)
    for figures in summary["agents"].values():
        if figures["regret_over"] and not apart:
            figures["regret_over"] += ", in each window, given how it began"
        if figures["regret_over"] and figures["regret"] is None:
            figures["regret"] = np.inf
    windows = _windows(records)
    settled = int(windows.status.isin(_SETTLED).sum())
    summary["windows"] = {"count": count, "settled": settled, "apart": apart}
    tables = _tables(journal, records)
    tables |= with_times({"windows": windows}, scenario.times)
    return Results(summary, cast(dict[str, pd.DataFrame], tables), ScenarioFiles(scenario))


def _joined(parts: Sequence[Summary]) -> Summary:
    """Sums of what adds up, the worst status, and else what the last window says."""
    found: Summary = {}
    for key in dict.fromkeys(key for part in parts for key in part if key not in _OF_ONE_WINDOW):
        values = [part[key] for part in parts if key in part]
        if isinstance(values[0], dict):
            found[key] = _joined(values)
        elif key == "status":
            unsettled = Counter(status for status in values if status not in _SETTLED)
            found[key] = (
                unsettled.most_common(1)[0][0] if unsettled else max(values, key=_SETTLED.index)
            )
        elif key == "proof":
            found[key] = next(own for own in ("failed", None, "solver", "checked") if own in values)
        elif key in (*_SUMMED, "seconds"):
            found[key] = None if None in values else sum(values)
        elif key in ("rounds", "timed_out", "gap"):
            found[key] = max((value for value in values if value is not None), default=None)
        elif key == "breaches":
            found[key] = [breach for own in values for breach in own]
        else:
            found[key] = values[-1]
    return found


def _by_period(records: Sequence[Summary]) -> Summary:
    """What names periods, with their numbers in the whole run."""
    found: Summary = {"congested_lines": {}}
    for record in records:
        (before, last), summary = record["periods"], record["summary"]
        for key in (key for key in _WITH_PERIODS if key in summary):
            found.setdefault(key, {})
            for line, periods in summary[key].items():
                if kept := [before + t for t in periods if before + t <= last]:
                    found[key].setdefault(line, []).extend(kept)
        for part in summary.get("unsettled", ()):
            if periods := [before + t for t in part["periods"] if before + t <= last]:
                found.setdefault("unsettled", []).append(part | {"periods": periods})
    return found


def _average_price(records: Sequence[Summary], case: str) -> float | None:
    def figures(summary: Summary) -> Summary:
        own: Summary = summary if case == "run" else summary.get(case) or summary["range"][case]
        return own

    prices = [figures(record["summary"])["average_price"] for record in records]
    if None in prices:
        return None
    return float(np.average(prices, weights=[own["bought"][case] + 1e-300 for own in records]))


def _notes(records: Sequence[Summary], key: str) -> list[str]:
    """Those of every window once, and then those of single windows, whose periods count from theirs."""
    each = [record["summary"].get(key, []) for record in records]
    common = [note for note in each[0] if all(note in notes for notes in each)]
    starts: dict[str, list[int]] = {}
    for record, notes in zip(records, each, strict=True):
        for note in (note for note in notes if note not in common):
            starts.setdefault(note, []).append(record["periods"][0] + 1)
    own = [
        f"In the window from period {first}{f', and in {len(rest)} more' * bool(rest)}: {note}"
        for note, (first, *rest) in starts.items()
    ]
    more = [f"{len(own) - _MOST_NOTES} more such {key} are left out."] * (len(own) > _MOST_NOTES)
    return common + own[:_MOST_NOTES] + more


def _windows(records: Sequence[Summary]) -> pd.DataFrame:
    def row(number: int, record: Summary) -> Summary:
        summary, (before, last) = record["summary"], record["periods"]
        proved = [own["regret"] for own in summary["agents"].values() if own["regret_over"]]
        regret = np.inf if None in proved else max(proved, default=np.nan)
        figures = {key: summary[key] for key in ("status", "rounds", "timed_out", "average_price")}
        return {
            "window": number,
            "period": before + 1,
            "last_period": last,
            **figures,
            "largest_regret": regret,
        }

    return pd.DataFrame(row(*each) for each in enumerate(records, 1))


def _tables(journal: Journal, records: Sequence[Summary]) -> Tables:
    tables = Tables()
    for name in dict.fromkeys(name for record in records for name in record["rows"]):
        rows = {
            number: own["rows"][name] for number, own in enumerate(records) if name in own["rows"]
        }
        filled = [number for number, count in rows.items() if count] or list(rows)[:1]
        numbers = filled[:1] if name in _THE_SAME_IN_ALL else filled
        tables[name] = Stored(
            partial(_parts, journal, name, numbers), sum(map(rows.__getitem__, numbers))
        )
    if "rounds" in tables:
        tables["rounds"] = _all_windows(tables["rounds"], ["agent"], "sum")
    if "round_prices" in tables:
        tables["round_prices"] = _all_windows(tables["round_prices"], [], "mean")
    return tables


def _parts(journal: Journal, name: str, numbers: list[int]) -> Iterator[Any]:
    import pyarrow as pa
    from pyarrow import parquet

    for number in numbers:
        part = parquet.ParquetFile(BytesIO(journal.read(number, name))).read(use_threads=False)
        if "period" not in part.column_names and name not in _THE_SAME_IN_ALL:
            part = part.add_column(0, "window", pa.array(np.full(len(part), number + 1)))
        yield part


def _all_windows(table: pd.DataFrame, keys: list[str], how: str) -> pd.DataFrame:
    """A row for each round, in which a window that has ended counts with its last."""
    ended = table.groupby("window")["round"].transform("max")
    rows = [
        table[table["round"] == np.minimum(ended, number)].assign(round=number, over=number > ended)
        for number in sorted(set(table["round"]))
    ]
    long = pd.concat(rows).drop(columns="window")
    moved = {"moved": long.moved & ~long.over} if "moved" in long else {}
    groups = long.assign(**moved).drop(columns="over").groupby(["round", *keys], sort=False)
    joined = groups.sum(min_count=1) if how == "sum" else groups.mean()
    return joined.assign(**{key: joined[key] > 0 for key in moved}).reset_index()
