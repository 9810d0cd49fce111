"""The results of a whole run, from those of its parts."""

import math
import platform
from functools import cache
from importlib.metadata import version
from typing import Any

import pandas as pd

from nashgrid.agents.core.strategy import name_of
from nashgrid.scenarios import Scenario
from nashgrid.scenarios.windows import is_window
from nashgrid.sim.play.horizon.opportunity import OpportunityCosts
from nashgrid.sim.play.repeated import Repeated
from nashgrid.sim.play.scheduler import Scheduler
from nashgrid.sim.play.second.scheduler import TwoMarketPlay
from nashgrid.sim.results import energy, grid, reserve, search
from nashgrid.sim.results.ancillary.tables import on_shedding
from nashgrid.sim.results.caveats import notes
from nashgrid.sim.results.caveats.band import band, on_moving_prices
from nashgrid.sim.results.caveats.credibility import on_equilibrium
from nashgrid.sim.results.caveats.warnings import on_prices
from nashgrid.sim.results.results import FORMAT, Results
from nashgrid.sim.results.scenario_files import ScenarioFiles
from nashgrid.sim.results.second.summary import add_second
from nashgrid.sim.results.tables import with_times
from nashgrid.sim.search.scheduler import EquilibriumSearch

_PACKAGES = ("nashgrid", "highspy", "mesa", "networkx", "numpy", "pandas", "pyomo", "scipy")
_ROUNDS = ["round", "agent", "profit", "payoff", "regret", "allowance", "moved", "gain_found"]
_HISTORY = ["round", "load_factor", "wind_factor", "mean_price"]


def tabulate(
    scenario: Scenario, scheduler: Scheduler, costs: OpportunityCosts | None = None
) -> Results:
    """The results of the last round, beside those of everyone bidding at cost."""
    game, final = scheduler.energy, scheduler.energy.clearing
    at_cost = game.operator.market.clear(game.at_cost()) if game.departs_from_cost else final
    summary: dict[str, Any] = {
        "format": FORMAT,
        "scenario": scenario.name,
        **timing(scenario),
        "status": scheduler.status,
        "rounds": scheduler.round,
        "seconds": scheduler.seconds,
        "timed_out": scheduler.timed_out,
        **energy.totals(game.agents, final),
        "gap": final.gap if scenario.market.clearing == "commitment" else None,
        "burned_mwh": float(final.burned.sum()) * scenario.market.rules.hours,
        "competitive": energy.totals(game.agents, at_cost),
        "congested_lines": energy.congested_lines(grid.delivered(game.agents, final)),
        "agents": {spec.name: {} for spec in scenario.agents},
        "warnings": [*final.warnings, *on_shedding(final)],
        "notes": _notes(scenario, scheduler),
        "seed": scenario.seed,
        "versions": dict(_versions()),
    }
    for own in scheduler.games:
        for agent in own.agents:
            summary["agents"][agent.name] = {
                "kind": agent.kind,
                "strategy": name_of(agent.strategy),
            }
    for agent in game.agents:
        summary["agents"][agent.name] |= energy.figures(agent, game, at_cost)
    tables = energy.tables(game, at_cost) | {
        "rounds": pd.DataFrame(scheduler.rows, columns=_ROUNDS)
    }
    if "constraints" in tables and (scenario.security or scenario.zones):
        summary["binding_limits"] = grid.binding_limits(tables["constraints"])
    if scenario.zones and game.agents:
        grid.add_zones(scenario, game.agents, final, summary, tables)
    if isinstance(scheduler, TwoMarketPlay):
        add_second(summary, tables, scheduler, redispatch=not scenario.real_time)
    if costs is not None:
        tables["opportunity_costs"] = energy.cost_table(at_cost, list(costs.by_asset))
        summary["notes"] += notes.on_opportunity_costs(bool(costs.pools))
    if points := [(bus, *at) for bus, at in scenario.network.coordinates.items()]:
        tables["buses"] = pd.DataFrame(points, columns=["bus", "x", "y"])
    if scheduler.reserve.agents:
        tables |= reserve.report(summary, scenario, scheduler.reserve, final, at_cost)
    for name, figures in summary["agents"].items():
        summary["notes"] += notes.on_decision(name, figures["decision"])
        standing = scheduler.standings.get(name)
        figures |= {"payoff": standing.payoff} if standing else {}
        for key, field in (
            ("regret", "regret"),
            ("gain_found", "gain_found"),
            ("allowance", "allowance"),
            ("regret_over", "over"),
        ):
            figures[key] = getattr(standing, field, None)
        proved = standing and (standing.regret < math.inf or standing.proof == "failed")
        figures["proof"] = standing.proof if standing and proved else None
    if isinstance(scheduler, Repeated):
        tables["history"] = pd.DataFrame(scheduler.history, columns=_HISTORY)
        for name, rounds in tables["rounds"].groupby("agent"):
            summary["agents"][name] |= {
                "mean_profit": float(rounds.profit.mean()),
                "mean_regret": float(rounds.regret.mean()) if rounds.regret.notna().any() else None,
            }
    if isinstance(scheduler, EquilibriumSearch):
        tables |= search.report(summary, scheduler)
        if cycle := band(scheduler):
            summary["band"], tables["band_prices"] = cycle
        summary["warnings"] += on_moving_prices(scheduler)
    if scheduler.status == "equilibrium" and not scenario.second_market:
        summary["notes"] += on_equilibrium(game, at_cost)
    if game.players and not is_window(scenario):
        rules = scenario.market.rules
        summary["warnings"] += on_prices(
            summary, tables["average_prices"], rules.price_cap, rules.hours
        )
    return Results(summary, with_times(tables, scenario.times), ScenarioFiles(scenario))


def timing(scenario: Scenario) -> dict[str, Any]:
    """The keys of the summary that say when the periods fall."""
    keys = {key: getattr(scenario, key) for key in ("periods", "period_minutes", "timezone")}
    return keys | {"start": scenario.start and scenario.start.isoformat(" ")}


def _notes(scenario: Scenario, scheduler: Scheduler) -> list[str]:
    bidders, traders = scheduler.energy.agents, scheduler.reserve.agents
    found = [*scenario.notes, *notes.on_agents(scenario.grid, bidders, traders)]
    found += notes.on_resistance(scenario)
    found += notes.on_proofs(scheduler.energy.responders)
    found += notes.on_assets(bidders, scheduler.energy.clearing)
    found += notes.on_must_run(scheduler.energy.clearing, scenario.market.rules.hours)
    found += notes.on_angle_limits(scenario, scheduler.energy.clearing)
    return found + [note for trader in traders for note in notes.on_reserve_held(trader)]


@cache
def _versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
