"""Turn the state of a run into its summary and tables."""

import math
import platform
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents import Bidder
from nashgrid.agents.strategy import Standing
from nashgrid.markets import Clearing
from nashgrid.markets.clearing import by_period
from nashgrid.scenarios import Scenario
from nashgrid.sim.game import Game
from nashgrid.sim.results import FORMAT, Results
from nashgrid.sim.scheduler import Diagonalization

_PACKAGES = ("nashgrid", "highspy", "mesa", "networkx", "numpy", "pandas", "pyomo", "scipy")


def round_rows(
    bidders: list[Bidder], game: Game, scheduler: Diagonalization
) -> list[dict[str, Any]]:
    """The rows of `rounds.csv` for the round just played."""
    rows = []
    for agent in bidders:
        standing = scheduler.standings.get(agent.name)
        rows.append(
            {
                "round": game.round,
                "agent": agent.name,
                "profit": agent.profit(game.operator.history[-1]),
                "payoff": standing.appraisal.payoff if standing else math.nan,
                "regret": standing.regret if standing else math.nan,
                "allowance": standing.allowance if standing else math.nan,
                "moved": agent.name in scheduler.moved,
            }
        )
    return rows


def tabulate(
    scenario: Scenario,
    bidders: list[Bidder],
    game: Game,
    scheduler: Diagonalization,
    rounds: list[dict[str, Any]],
) -> Results:
    """The results of the last round, beside those of everyone bidding at cost."""
    final = game.operator.history[-1]
    at_cost = final
    if game.players:
        at_cost = game.operator.market.clear({a.name: a.offers_at_cost() for a in bidders})
    lines = zip(final.network.branches, final.full.T, strict=True)
    summary = {
        "format": FORMAT,
        "scenario": scenario.name,
        "status": scheduler.status,
        "rounds": game.round,
        "seconds": scheduler.seconds,
        "timed_out": scheduler.timed_out,
        **_totals(bidders, final),
        "gap": final.gap if scenario.market.clearing == "commitment" else None,
        "burned_mwh": float(final.burned.sum()),
        "competitive": _totals(bidders, at_cost),
        "congested_lines": {
            line.name: (np.flatnonzero(full) + 1).tolist() for line, full in lines if full.any()
        },
        "agents": {
            agent.name: _agent(agent, game, scheduler.standings.get(agent.name), final, at_cost)
            for agent in bidders
        },
        "seed": scenario.seed,
        "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
    }
    tables = {
        "prices": final.price_table(),
        "dispatch": _stacked({agent.name: _dispatch(agent, final) for agent in bidders}),
        "flows": final.flow_table(),
        "offers": _stacked({name: offers.to_frame() for name, offers in final.offers.items()}),
        "rounds": pd.DataFrame(rounds),
        "settlement": _stacked({agent.name: _settlement(agent, final) for agent in bidders}),
        "competitive_prices": at_cost.price_table(),
    }
    if any(branch.losses for branch in final.network.branches):
        tables["losses"] = final.flow_table().assign(
            mw=final.losses.ravel(), burned_mw=final.burned.ravel()
        )
    if final.on:
        tables["commitment"] = _stacked({a.name: _commitment(a, final) for a in bidders})
    own = {a.name: a.tables(a.outcome_of(final)) | a.strategy._tables() for a in bidders}
    for name in dict.fromkeys(name for by_name in own.values() for name in by_name):
        tables[name] = _stacked({agent: each[name] for agent, each in own.items() if name in each})
    return Results(summary, tables, scenario.to_yaml)


def _totals(bidders: list[Bidder], clearing: Clearing) -> dict[str, float]:
    outcomes = [(agent, agent.outcome_of(clearing)) for agent in bidders]
    bought = sum(np.maximum(-o.injection, 0).sum() for _, o in outcomes)
    paid = sum((np.maximum(-o.injection, 0) * o.prices).sum() for _, o in outcomes)
    return {
        "production_cost": sum(agent.production_cost(o) for agent, o in outcomes),
        "welfare": -sum(float(agent.true_cost(o).sum()) for agent, o in outcomes),
        "unserved_mwh": float(clearing.unserved.sum()),
        "congestion_rent": float(clearing.congestion_rent.sum()) + 0.0,
        "uplift": sum(max(amount, 0.0) for amount in clearing.uplift.values()) + 0.0,
        "losses_mwh": float(clearing.losses.sum()),
        "average_price": float(paid / bought if bought else clearing.prices.mean()),
    }


def _agent(
    agent: Bidder, game: Game, standing: Standing | None, final: Clearing, at_cost: Clearing
) -> dict[str, Any]:
    outcome = agent.outcome_of(final)
    appraisal = (
        standing.appraisal if standing else game.view(agent).appraise(final.offers[agent.name])
    )
    with game.blaming(agent):
        decision = agent.decision(outcome) | agent.strategy.decision()
    return {
        "kind": agent.kind,
        "strategy": getattr(agent.strategy, "name", type(agent.strategy).__name__),
        "profit": agent.profit(final),
        "profit_at_cost": agent.profit(at_cost),
        "expected_profit": agent._expected_profit(
            appraisal.outcome, appraisal.probabilities.sum(axis=1)
        ),
        "cvar": appraisal.cvar,
        "payoff": appraisal.payoff,
        "regret": standing.regret if standing else None,
        "allowance": standing.allowance if standing else None,
        "regret_over": standing.over if standing else None,
        "uplift": float(outcome.uplift.sum()),
        "decision": decision,
        "breaches": list(dict.fromkeys([*agent.breaches(outcome), *appraisal.breaches])),
    }


def _dispatch(agent: Bidder, clearing: Clearing) -> pd.DataFrame:
    return by_period(
        "asset", [a.name for a in agent.assets], "mw", agent.outcome_of(clearing).injection
    )


def _settlement(agent: Bidder, clearing: Clearing) -> pd.DataFrame:
    outcome = agent.outcome_of(clearing)
    return pd.DataFrame(
        {
            "period": np.arange(clearing.periods) + 1,
            "revenue": clearing.revenue(agent.name),
            "uplift": outcome.uplift.sum(axis=1),
            "profit": outcome.revenue - agent.true_cost(outcome),
        }
    )


def _commitment(agent: Bidder, clearing: Clearing) -> pd.DataFrame:
    table = by_period("asset", [a.name for a in agent.assets], "on", agent.outcome_of(clearing).on)
    return table.dropna().astype({"on": int})


def _stacked(by_agent: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """One table in order of its first column, with the agent as its second column."""
    frames = [frame.assign(agent=name) for name, frame in by_agent.items()]
    table = pd.concat([frame for frame in frames if len(frame)] or frames[:1])
    table.insert(1, "agent", table.pop("agent"))
    return table.sort_values(table.columns[0], kind="stable", ignore_index=True)
