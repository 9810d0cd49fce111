"""Play one window, and keep what concerns its own periods."""

from __future__ import annotations

import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import numpy as np

from nashgrid.agents import Strategy
from nashgrid.agents.assets.parts.breach import Breach, as_record
from nashgrid.scenarios import Scenario
from nashgrid.scenarios.windows import window_of
from nashgrid.sim.ends import play_with_ends
from nashgrid.sim.model import MarketModel
from nashgrid.sim.play.horizon.opening import States, states_after_play
from nashgrid.sim.play.horizon.windows import with_opportunity_costs
from nashgrid.sim.results import energy
from nashgrid.sim.results.results import plain
from nashgrid.sim.results.stored_tables import parquet_bytes

RECORD = "window.json"


@dataclass(frozen=True)
class Job:
    """The first `kept` periods of `scenario` count, and `before` periods of the run came earlier.

    `after` are the states that it leaves, if they are known before play. `tables` picks some of them.
    """

    scenario: Scenario
    before: int
    kept: int
    with_range: bool = False
    after: States | None = None
    strategies: Mapping[str, Strategy] | None = None
    tables: tuple[str, ...] | None = None


def play(job: Job) -> bytes:
    """A zip file of the window's tables, with a record of its summary and the states that it leaves."""
    scenario, after = job.scenario, job.after
    if after is None and scenario.market.costs == "opportunity":
        opening, after = with_opportunity_costs(scenario, job.kept)
        scenario = opening.given_to(window_of(scenario, range(job.kept)))
    model = MarketModel(scenario, job.strategies)
    results = play_with_ends(model, job.strategies, job.with_range)
    summary, game = results.summary, model.energy_game
    if job.kept < scenario.periods:
        _cut_summary(summary, results.tables, model, job.kept)
    for firm in model.bidders:
        found = map(as_record, firm.breaches(firm.outcome_of(game.clearing)))
        summary["agents"][firm.name]["breaches"] = [
            str(Breach(own.what, own.period + job.before))
            if own.period
            else f"from period {job.before + 1}: {own}"
            for own in found
            if (own.period or 0) <= job.kept
        ]
    prices, content, rows = results.tables["average_prices"][: job.kept], BytesIO(), {}
    with zipfile.ZipFile(content, "w") as packed:
        for name, table in results.tables.items():
            if job.tables is not None and name not in job.tables:
                continue
            if "period" in table:
                table = table[table.period <= job.kept] if job.kept < scenario.periods else table
                table = table.assign(period=table.period + job.before)
            rows[name] = len(table)
            packed.writestr(name, parquet_bytes(table))
        record = {
            "summary": summary,
            "periods": [job.before, job.before + job.kept],
            "bought": _bought(prices, results.tables, job.kept),
            "rows": rows,
            "after": states_after_play(model.bidders, game.clearing, job.kept)
            if after is None
            else after,
        }
        packed.writestr(RECORD, json.dumps(plain(record)))
    return content.getvalue()


def _bought(prices: Any, tables: Mapping[str, Any], kept: int) -> dict[str, float]:
    """The MW that weigh the window's average prices: its own, that at cost, and each end's."""
    found = {"run": prices.bought_mw.sum(), "competitive": prices.competitive_bought_mw.sum()}
    if (ends := tables.get("range_average_prices")) is not None:
        found |= ends[ends.period <= kept].groupby("end").bought_mw.sum().to_dict()
    return found


def _cut_summary(
    summary: dict[str, Any], tables: Mapping[str, Any], model: MarketModel, kept: int
) -> None:
    """Leave the look-ahead out of all but regrets and allowances, which are those of the game played."""
    game, hours = model.energy_game, model.rules.hours
    final, at_cost = game.clearing, game.operator.market.clear(game.at_cost())
    summary |= energy.totals(game.agents, final, kept)
    summary["competitive"] = energy.totals(game.agents, at_cost, kept)
    summary["burned_mwh"] = float(final.burned[:kept].sum()) * hours
    if (past := tables.get("overloads")) is not None:
        summary["overload_mwh"] = float(past.overload_mw[past.period <= kept].sum()) * hours
    for firm in game.agents:
        figures, outcome = summary["agents"][firm.name], firm.outcome_of(final)
        by_period = {
            "profit": energy.profits(firm, final),
            "profit_at_cost": energy.profits(firm, at_cost),
            "expected_profit": game.turn(firm).now_given(final).by_period,
            "uplift": outcome.uplift.sum(axis=1),
            "contract_payments": firm.contract_payments(outcome),
            "withheld_mwh": energy.withheld(firm, at_cost, final),
        }
        if final.reserves:
            by_period["reserve_revenue"] = final.reserves.money_of(firm.name)[0]
        ahead = float(by_period["expected_profit"][kept:].sum()) * hours
        figures |= {
            key: figures[key] - ahead for key in ("payoff", "cvar") if figures.get(key) is not None
        }
        figures |= {
            key: float(own[:kept].sum()) * hours
            for key, own in by_period.items()
            if figures.get(key) is not None
        }
        for key, sign in (("sold_mwh", 1), ("bought_mwh", -1)):
            figures["decision"][key] = (
                float(np.maximum(sign * outcome.injection[:kept], 0).sum()) * hours
            )
    for end, figures in summary.get("range", {}).items():
        if figures["average_price"] is not None:
            ends = tables["range_average_prices"]
            by_period_of_end = ends[(ends.end == end) & (ends.period <= kept)]
            weights = by_period_of_end.bought_mw + 1e-300
            figures |= {"average_price": float(np.average(by_period_of_end.price, weights=weights))}
            figures |= dict.fromkeys(("welfare", "unserved_mwh"))
            for own in figures["agents"].values():
                own["profit"] = None
